"""Rate limits, kept in the database so that they hold across restarts and workers."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta

from scheduler.platform import LONGEST_WAIT, Platform, Rate
from scheduler.recurrence.rule import DAWN
from scheduler.rooms import Room
from scheduler.store import Cooldown, Lanes

IDLE = timedelta(seconds=1)
# After an idle spell a request must first open a connection, and arrives this much later than its
# departure. Unless that is allowed for, a burst's first second holds too many.
WARM_UP = timedelta(milliseconds=150)


def departures(rate: float, pace: Cooldown, now: datetime) -> Iterator[tuple[datetime, Cooldown]]:
    """A platform's overall rate, as evenly spaced instants at which one request may leave.

    With each comes the platform's pace once it is taken.
    """
    step, a_second = timedelta(seconds=1 / rate), math.ceil(rate)
    while True:
        departure = max(pace.until, now)
        arrival = departure + WARM_UP if pace.until < departure - IDLE else departure
        recent = (*pace.recent, arrival)[-a_second:]
        until = departure + step
        if len(recent) == a_second:
            until = max(until, recent[0] + a_second * step)
        pace = Cooldown(until, recent)
        yield departure, pace


class Pacing:
    """Collects one transaction's waits and sends, then moves the paces once."""

    def __init__(self, lanes: Lanes, now: datetime) -> None:
        self._lanes = lanes
        self._now = now
        self._waits: dict[str, datetime] = {}
        self._sends: dict[str, tuple[Sequence[Rate], int]] = {}
        self._read: dict[str, Cooldown] = {}

    def wait(self, name: str, seconds: float) -> None:
        """Hold back a lane, or a whole platform."""
        until = self._now + timedelta(seconds=seconds)
        self._waits[name] = max(until, self._waits.get(name, until))

    def count(self, lane: str, rates: Sequence[Rate], messages: int = 1) -> None:
        """So many messages have gone to this lane's room. Its next head will wait for that."""
        if rates:
            self._sends[lane] = rates, messages

    async def starved_post(self, platform: Platform, room: Room) -> datetime | None:
        """If the room's limit is used up and a post is waiting for it: when that post may go."""
        windows = [rate for rate in platform.room_rates(room) if rate.count > 1]
        if not windows:
            return None
        self._read |= await self._lanes.paces([room.id, platform.name])  # `reserve` needs both.
        pace = self._read.setdefault(room.id, Cooldown(self._now))
        if any(_window_end(pace, rate) > self._now for rate in windows):
            return await self._lanes.head_ready_at(room.id)
        return None

    async def reserve(self, platform: Platform, room: Room) -> datetime | None:
        """Count a reply, and return its departure if it must wait for one."""
        if rates := platform.room_rates(room):
            self.count(room.id, rates)
            self.wait(room.id, 0)  # The lane may have a head already.
        if platform.rate is None:
            return None
        stored = self._read.get(platform.name) or await self._lanes.platform_pace(platform.name)
        departure, pace = next(departures(platform.rate, stored, self._now))
        # The platform is marked as down, but it just delivered a command, so try the reply.
        if departure > self._now + LONGEST_WAIT:
            return None
        self._read[platform.name], self._waits[platform.name] = pace, pace.until
        return departure

    async def flush(self) -> None:
        names = self._waits.keys() | self._sends.keys()
        if not names:
            return
        unread = names - self._read.keys()
        stored = self._read | (await self._lanes.paces(unread) if unread else {})
        paces = {name: stored.get(name) or Cooldown(self._now) for name in names}
        for name, until in self._waits.items():
            paces[name].until = max(paces[name].until, until)
        for name, (rates, messages) in self._sends.items():
            pace = paces[name]
            longest = max(rate.count for rate in rates)
            pace.recent = (*pace.recent, *[self._now] * messages)[-longest:]
            pace.until = max(pace.until, *(_window_end(pace, rate) for rate in rates))
        await self._lanes.save_paces(paces)
        await self._lanes.delay_heads({name: paces[name] for name in self._waits})
        self._waits, self._sends, self._read = {}, {}, {}


def _window_end(pace: Cooldown, rate: Rate) -> datetime:
    """When the recent sends leave space for one more under this rate."""
    if len(pace.recent) < rate.count:
        return DAWN
    return pace.recent[-rate.count] + timedelta(seconds=rate.seconds)
