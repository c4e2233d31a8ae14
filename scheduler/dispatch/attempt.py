"""One claimed delivery's attempt: hand its next part to the platform, and record the outcome."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from scheduler.changes import notices, reminders
from scheduler.changes.agenda import agendas_for
from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import UNEXPECTED
from scheduler.changes.readers import reader_for
from scheduler.changes.results import count_posts, not_sent, replace_chores
from scheduler.changes.rooms import NOT_ALLOWED, may_post, name_in
from scheduler.content import Post
from scheduler.delivery import Amended, Chore, Delivery, Payload, State
from scheduler.dispatch.author_checks import AuthorChecks
from scheduler.dispatch.isolation import alert_about_delivery, why_set_aside
from scheduler.errors import log_fault
from scheduler.i18n import _
from scheduler.outcomes import (
    Held,
    Outcome,
    Permanent,
    Sent,
    Skipped,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsent,
    Unsettled,
)
from scheduler.platform import Correction, Job, Platform
from scheduler.posts.ahead import as_notice, is_still_announced
from scheduler.posts.render import agendas_in, render
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.store import Store, StoreUnavailable, read_file

log = logging.getLogger(__name__)

BACK_TO_LANE = Throttled(0)
# A post of several parts is stored whole, and no quota counts it. So a schedule keeps only this
# many in each room. An older one is made again from the schedule, as a short post is.
KEPT_WORDINGS = 3

_FREE = (Throttled, Unreachable, Held, Skipped, Unsent, Unsettled)  # these cost no attempt


@dataclass(slots=True)
class Attempt:
    core: Core
    authors: AuthorChecks
    platform: Platform
    delivery: Delivery  # as claimed; its `ready_at` is the end of the lease
    schedule: Schedule | None
    room: Room
    home: Room  # the schedule's own room
    departure: datetime | None = None  # when the platform's rate lets it leave
    author_changes: int = 0  # `AuthorChecks.changes` from before the schedule was read

    # Filled in by `run`.
    outcome: Outcome | None = None
    post: Post | None = None
    part: int = 0
    parts: int = 1
    requested: bool = False  # the platform was asked
    is_faulty: bool = False  # a bug or a damaged row stopped it, which the admins should know
    admins: Sequence[str] = ()  # whom the platform named, for a referral

    async def run(self) -> None:
        try:
            self.outcome = await self._wait_to_leave() or await self._request()
        except StoreUnavailable as error:
            reason = _("The database was unavailable: {error}", error=str(error))
            self.outcome = Uncertain(reason) if self.requested else Transient(reason)
        except Exception as error:
            log_fault(log, error, "Delivery %d met an unexpected error", self.delivery.id)
            self.is_faulty = True
            self.outcome = Uncertain(UNEXPECTED) if self.requested else Permanent(UNEXPECTED)

    async def _wait_to_leave(self) -> Outcome | None:
        """Wait for its departure. Returns an outcome if it must not leave after all."""
        delivery = self.delivery
        # What may have been posted already is settled, whatever has happened since.
        if delivery.ahead_of and (why := self._why_not_announced(delivery.ahead_of)):
            return Skipped(why)
        schedule = self.schedule if delivery.kind == "post" and not delivery.doubted_at else None
        if schedule:
            if not await may_post(self.core, self.home, self.room):
                return NOT_ALLOWED
            self.authors.start(schedule, self.home, self.room)
        if self.departure:
            await self.platform.rate_limiter.wait_to_post(self.core.clock, self.departure)
        if schedule and await self.authors.has_changed(schedule, self.room, self.author_changes):
            return BACK_TO_LANE
        now = self.core.clock.now()
        # The end of its lease, its late limit, and the post that it announces.
        ends = (delivery.ready_at, delivery.deadline, delivery.ahead_of)
        if any(end and end <= now for end in ends) or delivery.interrupt == "withdrawn":
            return BACK_TO_LANE  # Each of these cases is dealt with there.
        return None

    def _why_not_announced(self, post_at: datetime) -> str | None:
        if post_at <= self.core.clock.now():
            return _("The post that it announced was already due")
        if self.schedule and not is_still_announced(self.schedule, post_at, self.delivery.due_at):
            return _("The post that it announced has been moved or stopped")
        return None

    async def _request(self) -> Outcome:
        delivery, payload = self.delivery, self.delivery.payload
        name_of = partial(name_in, self.core, self.schedule)
        if payload and payload.damaged:
            self.is_faulty = True
            return Permanent(_("What was stored of it can no longer be read"))
        if delivery.kind == "referral":
            return await self._ask_for_admins()
        if delivery.kind == "edit":
            assert payload and payload.post
            post = await self.platform.with_names(payload.post, name_of)
            self.requested = True
            return await self.platform.edit(Correction(self.room, post, *payload.message_ids))
        if delivery.kind != "post" and delivery.kind != "notice":
            self.requested = True
            message_ids = payload.message_ids if payload else ()
            return await self.platform.tend(delivery.kind, self.room, message_ids)

        if self.room.kind == "list":  # It stood in for the members when there were none.
            return Permanent(_("Nobody was on the list when it was due"))
        if payload and payload.post:
            self.post = await self._worded(payload.post, payload)
        elif self.schedule is None:
            return Permanent(_("Its schedule has been erased"))
        elif self.schedule.damaged:
            self.is_faulty = True
            return Permanent(why_set_aside(self.schedule))
        else:
            await self._fix_agendas(self.schedule)
            post = self._render(self.schedule, self.core.clock.now())
            self.post = await self.platform.with_names(post, name_of)
        return await self._send_next_part(self.post)

    async def _ask_for_admins(self) -> Outcome:
        try:
            self.admins = await self.platform.admins_of(self.room)
        except Exception as error:
            return Transient(
                _("The room's admins could not be looked up ({error})", error=type(error).__name__)
            )
        return Sent()

    async def _worded(self, post: Post, payload: Payload) -> Post:
        """A notice in its recipient's language, with commands as their platform spells them."""
        if not payload.words:
            return post
        async with self.core.store.read() as tx:
            reader = await reader_for(tx, self.core.policy, self.core.platforms, self.room.id)
        text, *labels = payload.words
        buttons = zip(post.buttons, labels, strict=True)
        return replace(
            post,
            content=replace(post.content, text=reader.text(text)),
            buttons=tuple(replace(each, label=reader.plain(label)) for each, label in buttons),
            language=reader.language,
        )

    async def _fix_agendas(self, schedule: Schedule) -> None:
        """They are stored before anything is sent, so that each later attempt says the same."""
        delivery, at = self.delivery, self.delivery.ahead_of or self.delivery.due_at
        if agendas_in(schedule.message, delivery.number) <= delivery.agendas.keys():
            return
        agendas = await agendas_for(self.core, schedule, at, delivery.number, self.home, self.room)
        delivery.payload = replace(delivery.payload or Payload(), agendas=agendas)
        async with self.core.store.write() as tx:
            stored = (await tx.deliveries.get([delivery.id])).get(delivery.id)
            if stored and stored.claims == delivery.claims:
                await tx.deliveries.forget_wording(stored, keep=KEPT_WORDINGS - 1)
                await tx.deliveries.save([replace(stored, payload=delivery.payload)])

    def _render(self, schedule: Schedule, now: datetime) -> Post:
        delivery, due_at, post_at = self.delivery, self.delivery.due_at, self.delivery.ahead_of
        at = post_at or due_at
        post = render(schedule, at, delivery.number, self.home, self.room, delivery.agendas)
        if post_at:
            post = as_notice(schedule, post, post_at, due_at, now)
        if schedule.author_status in ("left", "barred"):
            return replace(post, pings=self.platform.personal_pings(post.pings))
        return post

    async def _send_next_part(self, post: Post) -> Outcome:
        delivery, parts = self.delivery, self.platform.split(post, self.room)
        self.parts = len(parts)
        missing = [index for index in range(len(parts)) if index not in delivery.parts]
        if not missing:
            return Sent() if delivery.parts else Permanent(_("Nothing of it can be shown there"))
        self.part = missing[0]
        part = parts[self.part]
        if part.content.attachments:
            part = await _with_bytes(self.core.store, part)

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


async def record(batch: Batch, attempts: Sequence[Attempt]) -> list[tuple[Delivery, Outcome]]:
    """Record the results of those whose claim nobody has taken over, and return them."""
    current = await batch.tx.deliveries.get([attempt.delivery.id for attempt in attempts])
    recorded, posted, tried = [], [], []
    for attempt in attempts:
        delivery, outcome = current.get(attempt.delivery.id), attempt.outcome
        if delivery is None or outcome is None:
            continue
        if delivery.state is not State.SENDING or delivery.claims != attempt.delivery.claims:
            log.warning("The lease on delivery %d passed to another worker", delivery.id)
            continue
        recorded.append((delivery, outcome))
        tried.append(attempt.delivery)  # An edit that has ended does not say what it changed.
        if attempt.requested and not isinstance(outcome, _FREE):
            delivery.attempts += 1
        if isinstance(outcome, Sent | Uncertain | Unsettled) and delivery.lane == delivery.room:
            messages = len(outcome.message_ids) if isinstance(outcome, Sent) else 1  # an album
            rates = attempt.platform.room_rates(attempt.room)
            batch.pacing.count(delivery.lane, rates, messages or 1)
        if attempt.is_faulty:
            await alert_about_delivery(batch, delivery)
        if not isinstance(outcome, Sent):
            own_limit = attempt.schedule and attempt.schedule.message.options.late_limit
            await not_sent(batch, delivery, outcome, has_own_limit=bool(own_limit))
        elif await _sent(batch, delivery, attempt, outcome):
            posted.append(delivery)
    await replace_chores(batch, tried)
    await count_posts(batch, posted, 1)
    return recorded


async def _sent(batch: Batch, delivery: Delivery, attempt: Attempt, outcome: Sent) -> bool:
    """True when that was the last part of a post that counts, which a repeat does not."""
    delivery.parts.setdefault(attempt.part, outcome.message_ids)
    delivery.link = delivery.link or outcome.link
    delivery.failures, delivery.doubted_at, delivery.deadline = 0, None, None
    if len(delivery.parts) < attempt.parts:
        if delivery.kind == "post" and not (delivery.payload and delivery.payload.post):
            await batch.tx.deliveries.forget_wording(delivery, keep=KEPT_WORDINGS - 1)
        # The rest must match what has gone, whatever is edited meanwhile.
        delivery.payload = replace(delivery.payload or Payload(), post=attempt.post, words=())
        batch.enqueue(delivery)
        return False
    delivery.sent_at = batch.now
    if delivery.payload and delivery.payload.post_id:
        amended: Amended = "corrected" if delivery.kind == "edit" else "deleted"
        await batch.tx.deliveries.set_amended(delivery.payload.post_id, amended)
    is_withdrawn = delivery.interrupt == "withdrawn"
    batch.close(delivery, State.SENT, outcome.substitute)
    if delivery.kind == "referral":
        await notices.pass_on(batch, delivery, attempt.admins)
    if delivery.kind != "post" or attempt.schedule is None:
        return False

    options, previous = attempt.schedule.message.options, None
    if options.reminder:
        await batch.tx.notes.delete(reminders.closed_chat_note(delivery.room))
    if options.delete_after:
        batch.hold(_chore(batch, "delete", delivery), "", batch.now + options.delete_after)
    if delivery.ahead_of:
        return False
    if options.pin or options.delete_previous:
        previous = await batch.tx.deliveries.last_sent(attempt.schedule.id, delivery.room)
    if previous:
        batch.enqueue(_chore(batch, "delete" if options.delete_previous else "unpin", previous))
    if previous and options.delete_previous and options.ahead and not options.delete_after:
        for notice in await batch.tx.deliveries.notices_of(previous):
            batch.enqueue(_chore(batch, "delete", notice))
    if options.delete_after and options.ahead and (changed_at := attempt.schedule.changed_at):
        for notice in await batch.tx.deliveries.notices_of(delivery):
            if notice.due_at <= changed_at:  # It may have gone out before the option was set.
                batch.hold(_chore(batch, "delete", notice), "", batch.now + options.delete_after)
    if options.pin:
        batch.enqueue(_chore(batch, "pin", delivery))
    if options.publish:
        batch.enqueue(_chore(batch, "publish", delivery))
    if options.until_done and not is_withdrawn:
        await reminders.repeat_until_done(batch, attempt.schedule, delivery)
    return not reminders.repeat_of(delivery)


def _chore(batch: Batch, kind: Chore, post: Delivery) -> Delivery:
    message_ids = post.message_ids[:1] if kind in ("pin", "unpin") else post.message_ids
    return Delivery(
        kind=kind,
        schedule_id=post.schedule_id,
        room=post.room,
        due_at=batch.now,
        number=post.number,
        payload=Payload(message_ids=message_ids, post_id=post.id if kind == "delete" else None),
    )
