"""Looking up the authors of the posts that are about to go out, beside the posts themselves."""

import asyncio
import logging
from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.changes import authors
from scheduler.changes.batch import Core
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Schedule

log = logging.getLogger(__name__)

AHEAD = timedelta(seconds=10)  # Longer than the dispatcher's longest sleep.
FRESH = timedelta(seconds=30)  # An answer, or the check made when scheduling, holds this long.
SECOND = timedelta(seconds=1)
PER_SECOND = 5  # look-ups; a platform may count them against the rate that the posts need
MOST_WAITING = 1_000
TIMEOUT = 20.0  # seconds for one look-up
# A post that nobody saw coming, as after a restart, waits this many seconds for its look-up.
GRACE = 0.5

Key = tuple[str, str]  # a room and an author


@dataclass(slots=True)
class _Check:
    task: asyncio.Task[None]
    started_at: datetime
    grace_ends: float  # on the event loop's clock
    change: int = 0  # the value of `AuthorChecks.changes` after it changed a schedule

    def holds(self, now: datetime) -> bool:
        return _is_within(self.started_at, FRESH, now) or not self.task.done()


class AuthorChecks:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._checks: dict[Key, _Check] = {}
        self._waiting: dict[Key, tuple[Room, bool]] = {}  # True: a schedule has an author status
        self._failed_at: dict[str, datetime] = {}  # by platform
        self._scanned_at: datetime | None = None
        self.changes = 0

    async def look_ahead(self, *next_due: datetime | None) -> datetime | None:
        """Start the look-ups for what is due soon. Returns when there are more to start."""
        now = self._core.clock.now()
        is_soon = any(each is not None and now < each <= now + AHEAD for each in next_due)
        if is_soon and not _is_within(self._scanned_at, SECOND, now):
            self._scanned_at = now
            async with self._core.store.read() as tx:
                coming = await tx.schedules.authors_due(now + AHEAD, now - FRESH, MOST_WAITING)
                rooms = await tx.rooms.get({each[0] for each in coming}) if coming else {}
            for room, author, has_status in coming:
                self._want(rooms.get(room) or Room(room), author, has_status)
        self._start_waiting(now)
        return now + SECOND if self._waiting else None

    def start(self, schedule: Schedule, home: Room, target: Room) -> None:
        """Look up who stands behind a post that is about to leave, unless that was done lately."""
        now = self._core.clock.now()
        if not _is_within(schedule.created_at, FRESH, now):
            self._want(home, schedule.author, schedule.author_status is not None)
            if schedule.posts_also_in(target.id):
                self._want(target, schedule.message.rooms_by, False)
            self._start_waiting(now)

    async def has_changed(self, schedule: Schedule, target: Room, since: int) -> bool:
        """Whether a look-up has changed the schedule since `changes` had the given value."""
        keys = [(schedule.room, schedule.author)]
        if schedule.posts_also_in(target.id):
            keys.append((target.id, schedule.message.rooms_by))
        return any([await self._change_by(key) > since for key in keys])

    async def _change_by(self, key: Key) -> int:
        if (check := self._checks.get(key)) is None:
            return 0
        now, platform = self._core.clock.now(), platform_of(key[0])
        grace = check.grace_ends - asyncio.get_running_loop().time()
        is_failing = _is_within(self._failed_at.get(platform), FRESH, now)
        if grace > 0 and not check.task.done() and not is_failing:
            await asyncio.wait([check.task], timeout=grace)
            if not check.task.done():
                self._failed_at[platform] = now
        return check.change

    async def finish(self) -> bool:
        """Wait for the look-ups that have just been started. True if there were any."""
        now = asyncio.get_running_loop().time()
        running = [
            c.task for c in self._checks.values() if c.grace_ends > now and not c.task.done()
        ]
        if running:
            await asyncio.wait(running, timeout=GRACE)
        return bool(running)

    async def close(self) -> None:
        if running := [check.task for check in self._checks.values() if check.task.cancel()]:
            await asyncio.wait(running)

    def _want(self, room: Room, author: str, has_status: bool) -> None:
        now, key = self._core.clock.now(), (room.id, author)
        check = self._checks.get(key)
        if check and check.holds(now):
            return
        can_end = authors.can_be_asked_about(*key) and author not in self._core.policy.admins
        if can_end and len(self._waiting) < MOST_WAITING:
            had_status = key in self._waiting and self._waiting[key][1]
            self._waiting[key] = room, has_status or had_status

    def _start_waiting(self, now: datetime) -> None:
        if not self._waiting or self._started_lately(now) >= PER_SECOND:
            return
        self._checks = {key: check for key, check in self._checks.items() if check.holds(now)}
        grace_ends = asyncio.get_running_loop().time() + GRACE
        for key in list(self._waiting)[: PER_SECOND - self._started_lately(now)]:
            task = asyncio.create_task(self._check(key, *self._waiting.pop(key)))
            self._checks[key] = _Check(task, now, grace_ends)

    def _started_lately(self, now: datetime) -> int:
        """In the last second. The checks are kept in the order in which they were started."""
        latest = zip(range(PER_SECOND), reversed(self._checks.values()), strict=False)
        return sum(_is_within(check.started_at, SECOND, now) for _index, check in latest)

    async def _check(self, key: Key, room: Room, has_status: bool) -> None:
        try:
            async with asyncio.timeout(TIMEOUT):
                finding = await authors.look_up(self._core, room, key[1])
            if finding is None or (finding == "entitled" and not has_status):
                return
            async with self._core.batch() as batch:
                is_changed = await authors.act_on(batch, *key, finding)
        except Exception as error:
            log.info("An author in %s could not be looked up (%s)", key[0], type(error).__name__)
            self._failed_at[platform_of(key[0])] = self._core.clock.now()
            return
        if is_changed:
            self.changes += 1
            self._checks[key].change = self.changes


def _is_within(then: datetime | None, span: timedelta, now: datetime) -> bool:
    """False also if the clock has stepped back since then."""
    return then is not None and then <= now < then + span
