"""The loop that sleeps until something is due, claims it, and records what came of it."""

import asyncio
import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import takewhile

from scheduler.changes.batch import Core
from scheduler.changes.pacing import departures
from scheduler.changes.readers import reader_for
from scheduler.changes.rooms import release_held
from scheduler.clock import Clock
from scheduler.content import Content, Post
from scheduler.delivery import Delivery
from scheduler.dispatch.attempt import Attempt
from scheduler.dispatch.author_checks import AuthorChecks
from scheduler.dispatch.due import follow_zone_rules
from scheduler.dispatch.rounds import BATCH, DUTIES, Round, has_come
from scheduler.errors import log_fault
from scheduler.i18n import Reader, _
from scheduler.outcomes import Outcome, Throttled, Transient, Unreachable
from scheduler.platform import Job, Platform
from scheduler.policy import Policy
from scheduler.rooms import Room, platform_of
from scheduler.store import Agenda, Store, StoreUnavailable

log = logging.getLogger(__name__)

POLL = 5.0  # seconds: the longest sleep, for changes that no wake-up announces and clock steps
RETRY = 1.0  # seconds before the database is tried again
CONTENDED = timedelta(milliseconds=5)  # the wait when another worker has locked what is ready
# This is short, because after a crash every claimed delivery may or may not have been sent.
LONGEST_HEAD_START = timedelta(milliseconds=120)
# A delivery that has been ready for this long shows that there is a backlog.
BACKLOG = timedelta(seconds=1)
CLOCK_STEP = timedelta(seconds=5)  # time going back by more than this is a step, not jitter
LAST_TRIES = 10  # to record results at shutdown; after that, the next start finds them uncertain
STUCK_AFTER = timedelta(minutes=1)
# A clock that steps forward makes the last step look old, but only until the next one.
LOOKS = 3
READ_TIMEOUT = 2.0  # seconds to learn an admin's language; the database may be what is stuck


class Dispatcher:
    def __init__(
        self, store: Store, clock: Clock, policy: Policy, platforms: Mapping[str, Platform]
    ) -> None:
        self._core = Core(store, clock, policy, platforms)
        self._authors = AuthorChecks(self._core)
        self._sending: dict[asyncio.Task[None], Attempt] = {}
        self._finished: list[Attempt] = []
        self._agenda: Agenda | None = None  # as it was last read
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
        try:
            await self._run()
        finally:
            await self._authors.close()

    async def _run(self) -> None:
        tries, fault = LAST_TRIES, None
        with self._core.store.watch("work") as self._wake:
            while tries and (not self._stopping or self._sending or self._finished):
                self._wake.clear()
                try:
                    wake_at = await self.step()
                except Exception as error:
                    is_expected = isinstance(error, StoreUnavailable)
                    logged, fault = fault, str(error) if is_expected else type(error).__qualname__
                    if fault != logged and is_expected:  # A fault that lasts is logged once.
                        log.error("Delivery is waiting: %s", fault)
                    elif fault != logged:
                        log_fault(log, error, "Delivery is waiting")
                    if self._stopping:
                        tries -= 1
                    await self._core.clock.sleep(RETRY)
                else:
                    if fault is not None and not self._finished:
                        log.info("Delivery goes on")
                        fault = None
                    wait = (wake_at - self._now()).total_seconds() if wake_at else POLL
                    if wait > 0 and (self._sending or not self._stopping):
                        await self._core.clock.sleep(min(wait, POLL), self._wake)

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    async def drain(self) -> datetime | None:
        """Instead of `run`: do all that can be done at this instant, and say when there is more."""
        while True:
            changes = self._authors.changes
            wake_at = await self.step()
            if self._finished or (wake_at and wake_at <= self._now()):
                continue
            if self._sending:
                await asyncio.wait(list(self._sending), return_when=asyncio.FIRST_COMPLETED)
            elif not await self._authors.finish() and changes == self._authors.changes:
                return wake_at

    async def step(self) -> datetime | None:
        """Do one round of work. Returns when there is more, as far as is known."""
        await self._recover()
        started = self._now()
        # What the last agenda foresaw needs no reading first, as a round looks for its own rows.
        busy = self._agenda is not None and await self._update(self._agenda)
        agenda = await self._read_agenda()
        if not busy and (busy := await self._update(agenda)):
            agenda = await self._read_agenda()
        for name, platform in self._core.platforms.items():
            if platform.rate:
                platform.rate_limiter.has_backlog = has_come(agenda.ready.get(name), self._now())
        wake_at = []
        if not self._stopping:
            wake_at = [duty.due_at(agenda) for duty in DUTIES]
            wake_at.append(await self._authors.look_ahead(agenda.due, agenda.ahead))
        for name, ready_at in () if self._stopping else agenda.ready.items():
            if name in agenda.paced:
                ready_at = max(
                    ready_at, agenda.paced[name] - self._head_start(self._core.platforms[name])
                )
            space = BATCH - sum(each.platform.name == name for each in self._sending.values())
            if space and ready_at <= self._now():
                more_at = await self._claim(self._core.platforms[name], space)
                busy, ready_at = busy or bool(more_at), more_at or self._now() + CONTENDED
            if space:
                wake_at.append(ready_at)
        if self._sending:
            wake_at.append(self._renewed_at + self._core.policy.delivery.lease / 3)
        self.last_step = self._now()
        if busy:
            self._slowness = min(
                max(self.last_step - started, self._slowness * 0.9), LONGEST_HEAD_START
            )
        return min(filter(None, wake_at), default=None)

    async def _read_agenda(self) -> Agenda:
        async with self._core.store.read() as tx:
            self._agenda = await tx.lanes.agenda(self._core.platforms)
        return self._agenda

    def _head_start(self, platform: Platform) -> timedelta:
        """How long before its departure a post is claimed. Without this, a step that outlasts the
        gap between two (a slow disk, a busy host) would forfeit some of the platform's rate."""
        return min(3 * self._slowness, LONGEST_HEAD_START) if platform.rate else timedelta()

    def _now(self) -> datetime:
        now = self._core.clock.now()
        self._latest = max(self._latest, now)
        return now

    async def _recover(self) -> None:
        """Put right what a crash, or a clock that stepped back, has left in the lanes."""
        if not self._recovered:
            await follow_zone_rules(self._core)
            async with self._core.batch(wakes=False) as batch:
                if self._core.store.single_worker:  # Whoever held these leases is gone.
                    await batch.tx.lanes.rescue(None)
                self._latest = max(self._latest, await batch.tx.lanes.last_active() or self._latest)
                await release_held(batch)
            self._recovered = True
        now = self._now()
        if now < self._latest - CLOCK_STEP:
            log.warning("The clock went back by %s", self._latest - now)
            async with self._core.store.write() as tx:
                await tx.lanes.rewind(now, now + self._core.policy.delivery.lease)
            self._latest = self._renewed_at = self._rescued_at = now

    async def _update(self, agenda: Agenda) -> bool:
        """One transaction for results, leases and what has fallen due. False if there is none."""
        now, lease = self._now(), self._core.policy.delivery.lease
        if not self._sending:
            self._renewed_at = now
        renew = now >= self._renewed_at + lease / 3
        backlog = any(each <= now - BACKLOG for each in agenda.ready.values())
        rescue = backlog and now >= self._rescued_at + lease / 3
        duties = [
            duty for duty in DUTIES if not self._stopping and has_come(duty.due_at(agenda), now)
        ]
        if not (self._finished or renew or rescue or duties):
            return False

        sending = [attempt.delivery for attempt in self._sending.values()] if renew else []
        claims = {delivery.id: delivery.claims for delivery in sending}
        work = Round(finished=self._finished[:], renew=claims, rescue=rescue, duties=duties)
        await work.run(self._core)
        del self._finished[: len(work.finished)]
        if renew:
            self._renewed_at = now
        if rescue:
            self._rescued_at = now
        for delivery, outcome in work.recorded:
            for observe in self.observers:
                observe(delivery, outcome)
        return True

    async def _claim(self, platform: Platform, space: int) -> datetime | None:
        """Returns when more may be claimed, or None if it found nothing."""
        lease, author_changes = self._core.policy.delivery.lease, self._authors.changes
        async with self._core.store.claiming() as tx:
            pace = await tx.lanes.platform_pace(platform.name)
            now = self._now()
            horizon = now + 2 * self._head_start(platform)  # several posts to a transaction
            if pace.until > horizon:
                return now  # The pace has moved since the agenda was read.
            if (self._sending or self._finished) and now >= self._renewed_at + lease:
                return now  # Renew first, or this worker would take over its own sends.
            coming = departures(platform.rate, pace, now) if platform.rate else ()
            free = list(takewhile(lambda each: each[0] <= horizon, coming))
            limit = min(space, len(free)) if free else space
            claimed = await tx.lanes.claim(platform.name, now, now + lease, limit)
            if not claimed:
                return None
            if free:
                pace = free[len(claimed) - 1][1]
                await tx.lanes.save_paces({platform.name: pace})
            schedules = await tx.schedules.get({delivery.schedule_id or 0 for delivery in claimed})
            homes = {schedule.room for schedule in schedules.values()}
            rooms = await tx.rooms.get(homes | {delivery.room for delivery in claimed})
        for index, delivery in enumerate(claimed):
            schedule = schedules.get(delivery.schedule_id or 0)
            # Only a notice goes to a room that was never seen: its author's DM.
            room = rooms.get(delivery.room) or Room(delivery.room, "dm")
            home = rooms.get(schedule.room, room) if schedule else room
            attempt = Attempt(self._core, self._authors, platform, delivery, schedule, room, home)
            attempt.departure = free[index][0] if free else None
            attempt.author_changes = author_changes
            task = asyncio.create_task(attempt.run())
            self._sending[task] = attempt
            task.add_done_callback(self._collect)
        return max(now, pace.until - self._head_start(platform))

    def _collect(self, task: asyncio.Task[None]) -> None:
        self._finished.append(self._sending.pop(task))
        self._wake.set()


class Watchdog:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._core = dispatcher._core
        self._last_step = dispatcher.last_step
        self._looks = 0  # in a row that found the same last step
        self._told: set[str] = set()

    async def look(self) -> None:
        """Each admin hears once that delivery has stopped, and once that it goes on."""
        if self._dispatcher.last_step != self._last_step:
            self._last_step, self._looks = self._dispatcher.last_step, 0
            for admin in self._told:
                await self._tell(admin, _("I am delivering posts again."))
            self._told.clear()
            return
        self._looks += 1
        if self._looks < LOOKS or self._core.clock.now() - self._last_step < STUCK_AFTER:
            return
        text = _("I have been unable to deliver posts for over a minute. My log says why.")
        for admin in self._core.policy.admins:
            if admin not in self._told and await self._tell(admin, text):
                self._told.add(admin)

    async def _tell(self, admin: str, text: str) -> bool:
        """False if it is worth trying again."""
        platform, now = self._core.platforms.get(platform_of(admin)), self._core.clock.now()
        if platform is None:
            return True
        reader = Reader.of(self._core.policy.language)
        with suppress(Exception):
            async with asyncio.timeout(READ_TIMEOUT), self._core.store.read() as tx:
                reader = await reader_for(tx, self._core.policy, self._core.platforms, admin)
        post = Post(Content(reader.text(text)), link_preview=False, language=reader.language)
        # It is never stored, and a negative id keeps its key apart from those that are.
        notice = Delivery(id=-int(now.timestamp()), kind="notice", room=admin, due_at=now)
        try:
            outcome = await platform.send(Job(notice, Room(admin, "dm"), post))
        except Exception as error:
            log_fault(log, error, "%s could not be told about the dispatcher", admin)
            return True
        return not isinstance(outcome, Throttled | Transient | Unreachable)
