"""Rate limits, kept in the database so that they hold across restarts and workers."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from scheduler.clock import Clock
from scheduler.platform import Platform, Rate
from scheduler.rooms import Room
from scheduler.store import Pace, Queue

# A slot that was missed by this much may still be used, or late wake-ups would eat the rate.
SLACK = timedelta(milliseconds=15)
OUTAGE = timedelta(seconds=2)  # a longer wait is the platform's own, not a queue of replies


async def wait_for_slot(clock: Clock, slot: datetime) -> None:
    """Bounded, since the clock may have stepped back after the slot was given."""
    if (wait := min(slot - clock.now(), OUTAGE)) > timedelta():
        await clock.sleep(wait.total_seconds())


class Slots:
    """A platform's overall rate, as evenly spaced instants at which one request may leave."""

    def __init__(self, rate: float, pace: Pace, now: datetime) -> None:
        self._step = timedelta(seconds=1 / rate)
        self._first = max(pace.until, now - SLACK)

    def __getitem__(self, index: int) -> datetime:
        return self._first + index * self._step

    def up_to(self, instant: datetime) -> int:
        return max(0, (instant - self._first) // self._step + 1)


class Pacing:
    """Collects one transaction's waits and sends, then moves the paces once."""

    def __init__(self, queue: Queue, now: datetime) -> None:
        self._queue = queue
        self._now = now
        self._waits: dict[str, datetime] = {}
        self._sends: dict[str, tuple[Sequence[Rate], int]] = {}

    def wait(self, name: str, seconds: float) -> None:
        """Hold back a lane, or a whole platform."""
        until = self._now + timedelta(seconds=seconds)
        self._waits[name] = max(until, self._waits.get(name, until))

    def count(self, lane: str, rates: Sequence[Rate], messages: int = 1) -> None:
        """So many messages have gone to this lane's room."""
        if rates:
            self._sends[lane] = rates, messages

    async def reserve(self, platform: Platform, room: Room) -> datetime:
        """Count a reply, and return the instant at which it may leave."""
        self.count(room.id, platform.room_rates(room))
        if platform.rate is None:
            return self._now
        slots = Slots(platform.rate, await self._queue.platform_pace(platform.name), self._now)
        if slots[0] > self._now + OUTAGE:  # a command came in, so its reply may as well try
            return self._now
        await self._queue.save_paces({platform.name: Pace(slots[1], (self._now,))})
        return slots[0]

    async def flush(self) -> None:
        names = self._waits.keys() | self._sends.keys()
        if not names:
            return
        stored = await self._queue.paces(names)
        paces = {name: stored.get(name) or Pace(self._now) for name in names}
        for name, until in self._waits.items():
            paces[name].until = max(paces[name].until, until)
        for name, (rates, messages) in self._sends.items():
            pace = paces[name]
            longest = max(rate.count for rate in rates)
            pace.recent = (*pace.recent, *[self._now] * messages)[-longest:]
            for rate in rates:
                if len(pace.recent) >= rate.count:
                    window_end = pace.recent[-rate.count] + timedelta(seconds=rate.seconds)
                    pace.until = max(pace.until, window_end)
        await self._queue.save_paces(paces)
        await self._queue.delay_heads(paces)
        self._waits, self._sends = {}, {}
