"""One claimed delivery's turn: make its next part, and hand it to the platform."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.ahead import as_notice, is_still_announced
from scheduler.clock import Clock
from scheduler.content import Post
from scheduler.delivery import Delivery, Payload
from scheduler.dispatch.allowed_rooms import NOT_ALLOWED, may_post
from scheduler.dispatch.author_checks import AuthorChecks
from scheduler.dispatch.isolation import UNEXPECTED, why_set_aside
from scheduler.faults import log_fault
from scheduler.i18n import _
from scheduler.outcomes import Outcome, Permanent, Sent, Skipped, Throttled, Transient, Uncertain
from scheduler.platform import Correction, Job, Platform
from scheduler.policy import Policy
from scheduler.readers import reader_for
from scheduler.render import render
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.store import Store, StoreUnavailable, read_file

log = logging.getLogger(__name__)

BACK_TO_QUEUE = Throttled(0)


@dataclass(frozen=True, slots=True)
class Services:
    """What all of one dispatcher's attempts share."""

    store: Store
    clock: Clock
    policy: Policy
    authors: AuthorChecks


@dataclass(slots=True)
class Attempt:
    platform: Platform
    delivery: Delivery  # as claimed; its `ready_at` is the end of the lease
    schedule: Schedule | None
    room: Room
    home: Room  # the schedule's own room
    slot: datetime | None = None  # when the platform's rate lets it leave
    author_changes: int = 0  # `AuthorChecks.changes` from before the schedule was read

    # Filled in by `run`.
    outcome: Outcome | None = None
    post: Post | None = None
    part: int = 0
    parts: int = 1
    requested: bool = False  # the platform was asked
    is_faulty: bool = False  # a bug or a damaged row stopped it, which the admins should know
    admins: Sequence[str] = ()  # whom the platform named, for a referral

    async def run(self, services: Services) -> None:
        try:
            self.outcome = await self._wait_to_leave(services) or await self._request(services)
        except StoreUnavailable as error:
            reason = _("The database was unavailable: {error}", error=str(error))
            self.outcome = Uncertain(reason) if self.requested else Transient(reason)
        except Exception as error:
            log_fault(log, error, "Delivery %d met an unexpected error", self.delivery.id)
            self.is_faulty = True
            self.outcome = Uncertain(UNEXPECTED) if self.requested else Permanent(UNEXPECTED)

    async def _wait_to_leave(self, services: Services) -> Outcome | None:
        """Wait for its slot. Returns an outcome if it must not leave after all."""
        delivery = self.delivery
        # What may have been posted already is settled, whatever has happened since.
        if delivery.ahead_of and (why := self._why_not_announced(delivery.ahead_of, services)):
            return Skipped(why)
        schedule = self.schedule if delivery.kind == "post" and not delivery.doubted_at else None
        if schedule:
            if not await may_post(services.store, services.policy, self.home, self.room):
                return NOT_ALLOWED
            services.authors.start(schedule, self.home, self.room)
        if self.slot:
            await self.platform.rate_limiter.wait_to_post(services.clock, self.slot)
        if schedule and await services.authors.has_changed(
            schedule, self.room, self.author_changes
        ):
            return BACK_TO_QUEUE
        now = services.clock.now()
        lease_passed = delivery.ready_at is not None and delivery.ready_at <= now
        too_late = delivery.deadline is not None and delivery.deadline <= now
        is_over = delivery.ahead_of is not None and delivery.ahead_of <= now
        if lease_passed or too_late or is_over or delivery.interrupt == "withdrawn":
            return BACK_TO_QUEUE  # The queue knows what to do in each of these cases.
        return None

    def _why_not_announced(self, post_at: datetime, services: Services) -> str | None:
        if post_at <= services.clock.now():
            return _("The post that it announced was already due")
        if self.schedule and not is_still_announced(self.schedule, post_at, self.delivery.due_at):
            return _("The post that it announced has been moved or stopped")
        return None

    async def _request(self, services: Services) -> Outcome:
        delivery, payload = self.delivery, self.delivery.payload
        if payload and payload.damaged:
            self.is_faulty = True
            return Permanent(_("What was stored of it can no longer be read"))
        if delivery.kind == "referral":
            return await self._ask_for_admins()
        if delivery.kind == "edit":
            assert payload and payload.post
            self.requested = True
            return await self.platform.edit(
                Correction(self.room, payload.post, *payload.message_ids)
            )
        if delivery.kind != "post" and delivery.kind != "notice":
            self.requested = True
            message_ids = payload.message_ids if payload else ()
            return await self.platform.tend(delivery.kind, self.room, message_ids)

        if self.room.kind == "list":  # It stood in for the members when there were none.
            return Permanent(_("Nobody was on the list when it was due"))
        if payload and payload.post:
            self.post = await self._worded(services, payload.post, payload)
        elif self.schedule is None:
            return Permanent(_("Its schedule has been erased"))
        elif self.schedule.damaged:
            self.is_faulty = True
            return Permanent(why_set_aside(self.schedule))
        else:
            self.post = self._render(self.schedule, services.clock.now())
        return await self._send_next_part(services.store, self.post)

    async def _ask_for_admins(self) -> Outcome:
        try:
            self.admins = await self.platform.admins_of(self.room)
        except Exception as error:
            return Transient(
                _("The room's admins could not be looked up ({error})", error=type(error).__name__)
            )
        return Sent()

    async def _worded(self, services: Services, post: Post, payload: Payload) -> Post:
        """A notice in its recipient's language, with commands as their platform spells them."""
        if not payload.words:
            return post
        platforms = {self.platform.name: self.platform}
        async with services.store.read() as tx:
            reader = await reader_for(tx, services.policy, platforms, self.room.id)
        text, *labels = payload.words
        buttons = zip(post.buttons, labels, strict=True)
        return replace(
            post,
            content=replace(post.content, text=reader.text(text)),
            buttons=tuple(replace(each, label=reader.plain(label)) for each, label in buttons),
            language=reader.language,
        )

    def _render(self, schedule: Schedule, now: datetime) -> Post:
        due_at, post_at = self.delivery.due_at, self.delivery.ahead_of
        post = render(schedule, post_at or due_at, self.delivery.number, self.home, self.room)
        if post_at:
            post = as_notice(schedule, post, post_at, due_at, now)
        if schedule.author_status in ("left", "barred"):
            return replace(post, pings=self.platform.personal_pings(post.pings))
        return post

    async def _send_next_part(self, store: Store, post: Post) -> Outcome:
        delivery, parts = self.delivery, self.platform.split(post, self.room)
        self.parts = len(parts)
        missing = [index for index in range(len(parts)) if index not in delivery.parts]
        if not missing:
            return Sent() if delivery.parts else Permanent(_("Nothing of it can be shown there"))
        self.part = missing[0]
        part = parts[self.part]
        if part.content.attachments:
            part = await _with_bytes(store, part)

        job = Job(delivery, self.room, part, self.part, post, self.schedule)
        self.requested = True
        if delivery.doubted_at:
            return await self.platform.settle(job)
        return await self.platform.send(job)


async def _with_bytes(store: Store, post: Post) -> Post:
    """Read the files first, so that a database fault is never mistaken for a lost response."""
    files = {digest: await read_file(store, digest) for digest in post.content.digests}

    async def read(digest: str) -> bytes:
        return files[digest]

    return replace(post, content=post.content.reading_from(read))
