"""The loop that sleeps until something is due, claims it, and records what came of it."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from itertools import takewhile

from scheduler.clock import Clock
from scheduler.delivery import UNDELIVERED, Delivery
from scheduler.dispatch import due, notices, results
from scheduler.dispatch.attempt import Attempt
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.pacing import slots
from scheduler.outcomes import Outcome
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.rooms import Room
from scheduler.store import Agenda, Store, StoreUnavailable

log = logging.getLogger(__name__)

BATCH = 500  # rows a transaction, and sends in flight for each platform
POLL = 5.0  # seconds: the longest sleep, for changes that no wake-up announces and clock steps
RETRY = 1.0  # seconds before the database is tried again
CONTENDED = timedelta(milliseconds=5)  # the wait when another worker has locked what is ready
LONGEST_LEAD = timedelta(milliseconds=120)  # a crash leaves in doubt all that is claimed
BACKLOG = timedelta(seconds=1)  # a head that has been ready for this long is one of many
CLOCK_STEP = timedelta(seconds=5)  # time going back by more than this is a step, not jitter
LAST_TRIES = 10  # to record results at shutdown; after that, the next start finds them uncertain


class Dispatcher:
    def __init__(
        self, store: Store, clock: Clock, policy: Policy, platforms: Mapping[str, Platform]
    ) -> None:
        self._store = store
        self._clock = clock
        self._policy = policy
        self._platforms = platforms
        self._sending: dict[asyncio.Task[None], Attempt] = {}
        self._finished: list[Attempt] = []
        self._wake = asyncio.Event()
        self._stopping = False
        self._recovered = False
        self._slowness = timedelta()  # how long the slower of the recent steps took
        self._renewed_at = self._rescued_at = clock.now()
        self._latest = clock.now()  # the furthest that the clock has been seen to go
        self.last_step = clock.now()  # older than a few polls, the dispatcher is stuck
        self.observers: list[Callable[[Delivery, Outcome], None]] = []

    async def run(self) -> None:
        """Deliver until `stop`, then let the sends in flight finish and record them."""
        tries, fault = LAST_TRIES, None
        with self._store.watch("work") as self._wake:
            while tries and (not self._stopping or self._sending or self._finished):
                self._wake.clear()
                try:
                    wake_at = await self.step()
                except Exception as error:
                    expected = isinstance(error, StoreUnavailable)
                    if fault != (fault := str(error)):
                        log.error("Delivery is waiting: %s", fault, exc_info=not expected)
                    tries -= self._stopping
                    await self._clock.sleep(RETRY)
                else:
                    if fault is not None and not self._finished:
                        log.info("Delivery goes on")
                        fault = None
                    wait = (wake_at - self._now()).total_seconds() if wake_at else POLL
                    if wait > 0 and (self._sending or not self._stopping):
                        await self._clock.sleep(min(wait, POLL), self._wake)

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    async def drain(self) -> datetime | None:
        """Instead of `run`: do all that can be done at this instant, and say when there is more."""
        while True:
            wake_at = await self.step()
            if self._finished or (wake_at and wake_at <= self._now()):
                continue
            if not self._sending:
                return wake_at
            await asyncio.wait(list(self._sending), return_when=asyncio.FIRST_COMPLETED)

    async def step(self) -> datetime | None:
        """Do one round of work. Returns when there is more, as far as is known."""
        await self._recover()
        started = self._now()
        async with self._store.read() as tx:
            agenda = await tx.queue.agenda(self._platforms)
        busy = await self._update(agenda)
        wake_at = [] if self._stopping else [agenda.due, agenda.resume, agenda.check]
        for name, ready_at in () if self._stopping else agenda.ready.items():
            if name in agenda.paced:
                ready_at = max(ready_at, agenda.paced[name] - self._lead(self._platforms[name]))
            space = BATCH - sum(each.platform.name == name for each in self._sending.values())
            if space and ready_at <= self._now():
                busy |= await self._claim(self._platforms[name], space)
                ready_at = self._now() + CONTENDED
            if space:
                wake_at.append(ready_at)
        if self._sending:
            wake_at.append(self._renewed_at + self._policy.delivery.lease / 3)
        self.last_step = self._now()
        if busy:
            self._slowness = min(max(self.last_step - started, self._slowness * 0.9), LONGEST_LEAD)
        return self.last_step if busy else min(filter(None, wake_at), default=None)

    def _lead(self, platform: Platform) -> timedelta:
        """How long before its slot a post is claimed. Without this, any step that takes longer
        than a slot (a slow disk, a busy host) would forfeit some of the platform's rate."""
        return min(3 * self._slowness, LONGEST_LEAD) if platform.rate else timedelta()

    def _now(self) -> datetime:
        now = self._clock.now()
        self._latest = max(self._latest, now)
        return now

    async def _recover(self) -> None:
        """Put right what a crash, or a clock that stepped back, has left in the queue."""
        if not self._recovered:
            async with self._store.write() as tx:
                if self._store.single_worker:  # whoever held these leases is gone
                    await tx.queue.rescue(None)
                self._latest = max(self._latest, await tx.queue.last_active() or self._latest)
            self._recovered = True
        now = self._now()
        if now < self._latest - CLOCK_STEP:
            log.warning("The clock went back by %s", self._latest - now)
            async with self._store.write() as tx:
                await tx.queue.rewind(now, now + self._policy.delivery.lease)
            self._latest = self._renewed_at = self._rescued_at = now

    async def _update(self, agenda: Agenda) -> bool:
        """One transaction for results, leases and what has fallen due. False if there is none."""
        now, lease = self._now(), self._policy.delivery.lease
        if not self._sending:
            self._renewed_at = now
        renew = now >= self._renewed_at + lease / 3
        backlog = any(each <= now - BACKLOG for each in agenda.ready.values())
        rescue = backlog and now >= self._rescued_at + lease / 3
        resume, expand, check = (
            not self._stopping and each is not None and each <= now
            for each in (agenda.resume, agenda.due, agenda.check)
        )
        if not (self._finished or renew or rescue or resume or expand or check):
            return False

        async with self._store.write() as tx:
            batch = Batch(tx, self._now(), self._policy, self._platforms)
            finished, sending = self._finished[:], list(self._sending.values())
            if renew:
                claims = {each.delivery.id: each.delivery.claims for each in sending}
                await tx.queue.renew(claims, batch.now + lease)
            recorded = await results.record(batch, finished) if finished else []
            await batch.flush()
            if rescue:
                await tx.queue.rescue(batch.now)
            if check:
                await _check(batch)
            if resume:
                await due.end_pauses(batch, BATCH)
            if expand:
                await due.queue_occurrences(batch, BATCH)
            await batch.flush()
        del self._finished[: len(finished)]
        if renew:
            self._renewed_at = batch.now
        if rescue:
            self._rescued_at = batch.now
        for delivery, outcome in recorded:
            for observe in self.observers:
                observe(delivery, outcome)
        return True

    async def _claim(self, platform: Platform, space: int) -> bool:
        lease = self._policy.delivery.lease
        async with self._store.claiming() as tx:
            pace = await tx.queue.platform_pace(platform.name)
            now = self._now()
            horizon = now + 2 * self._lead(platform)  # several slots to a transaction
            if pace.until > horizon:
                return True  # it moved since the agenda was read
            if (self._sending or self._finished) and now >= self._renewed_at + lease:
                return True  # renew first, or this worker would take over its own sends
            coming = slots(platform.rate, pace, now) if platform.rate else ()
            free = list(takewhile(lambda each: each[0] <= horizon, coming))
            limit = min(space, len(free)) if free else space
            claimed = await tx.queue.claim(platform.name, now, now + lease, limit)
            if not claimed:
                return False
            if free:
                await tx.queue.save_paces({platform.name: free[len(claimed) - 1][1]})
            schedules = await tx.schedules.get({each.schedule_id or 0 for each in claimed})
            homes = {each.room for each in schedules.values()}
            rooms = await tx.rooms.get(homes | {each.room for each in claimed})
        for index, delivery in enumerate(claimed):
            schedule = schedules.get(delivery.schedule_id or 0)
            # Only a notice goes to a room that was never seen: its author's DM.
            room = rooms.get(delivery.room) or Room(delivery.room, "dm")
            home = rooms.get(schedule.room, room) if schedule else room
            attempt = Attempt(
                platform, delivery, schedule, room, home, free[index][0] if free else None
            )
            task = asyncio.create_task(attempt.run(self._store, self._clock))
            self._sending[task] = attempt
            task.add_done_callback(self._collect)
        return True

    def _collect(self, task: asyncio.Task[None]) -> None:
        self._finished.append(self._sending.pop(task))
        self._wake.set()


async def _check(batch: Batch) -> None:
    deliveries = await batch.tx.deliveries.to_check(batch.now, BATCH)
    if any(each.state in UNDELIVERED for each in deliveries):
        await notices.report_failures(batch)
    for each in deliveries:
        if each.state not in UNDELIVERED:
            due.check(batch, each)
    await batch.flush()
