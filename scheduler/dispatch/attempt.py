"""One claimed delivery's turn: make its next part, and hand it to the platform."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.clock import Clock
from scheduler.content import Post
from scheduler.delivery import Delivery
from scheduler.outcomes import Outcome, Permanent, Sent, Throttled, Transient, Uncertain
from scheduler.platform import Job, Platform
from scheduler.render import render
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.store import Store, StoreUnavailable, read_file

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Attempt:
    platform: Platform
    delivery: Delivery  # as claimed; its `ready_at` is the end of the lease
    schedule: Schedule | None
    room: Room
    home: Room  # the schedule's own room
    slot: datetime | None = None  # when the platform's rate lets it leave

    # Filled in by `run`.
    outcome: Outcome | None = None
    post: Post | None = None
    part: int = 0
    parts: int = 1
    requested: bool = False  # the platform was asked

    async def run(self, store: Store, clock: Clock) -> None:
        if self.slot:
            await self.platform.rate_limiter.wait_to_post(clock, self.slot)
        delivery, now = self.delivery, clock.now()
        lease_passed = delivery.ready_at is not None and delivery.ready_at <= now
        too_late = delivery.deadline is not None and delivery.deadline <= now
        if lease_passed or too_late or delivery.interrupt == "withdrawn":
            self.outcome = Throttled(0)  # back to the queue, which knows what to do with each
            return
        try:
            self.outcome = await self._request(store)
        except StoreUnavailable as error:
            reason = f"The database was unavailable: {error}"
            self.outcome = Uncertain(reason) if self.requested else Transient(reason)
        except Exception:
            log.exception("Delivery %d met an unexpected error", delivery.id)
            reason = "The bot met an unexpected error; its log has more"
            self.outcome = Uncertain(reason) if self.requested else Permanent(reason)

    async def _request(self, store: Store) -> Outcome:
        delivery, payload = self.delivery, self.delivery.payload
        if delivery.kind != "post" and delivery.kind != "notice":
            self.requested = True
            message_ids = payload.message_ids if payload else ()
            return await self.platform.tend(delivery.kind, self.room, message_ids)

        if self.room.kind == "list":  # it stood in for members when there were none
            return Permanent("Nobody was on the list when it was due")
        if payload and payload.post:
            self.post = payload.post
        elif self.schedule:
            self.post = render(
                self.schedule, delivery.due_at, delivery.number, self.home, self.room
            )
        else:
            return Permanent("Its schedule has been erased")
        parts = self.platform.split(self.post, self.room)
        self.parts = len(parts)
        missing = [index for index in range(len(parts)) if index not in delivery.parts]
        if not missing:
            return Sent() if delivery.parts else Permanent("Nothing of it can be shown there")
        self.part = missing[0]
        part = parts[self.part]
        if part.content.attachments:
            part = await _with_bytes(store, part)

        job = Job(delivery, self.room, part, self.part)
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
