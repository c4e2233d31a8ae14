"""The last step of pacing, in this process: leaving at one's time of departure."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta

from scheduler.clock import Clock

LONGEST_WAIT = timedelta(seconds=2)  # any departure further off dates from before a clock step
# Of a platform's rate while posts are waiting. It is under half, as a departure is sometimes lost.
REPLY_SHARE = 0.4


@dataclass(slots=True, eq=False)
class _Ticket:
    departure: datetime


class RateLimiter:
    """Departures come from the database, which shares a platform's rate among the workers.

    The argument `slot` is a departure. Its name is part of the public surface.
    """

    def __init__(self, rate: float) -> None:
        count = math.ceil(rate) + 1
        self._left: deque[datetime] = deque(maxlen=count)
        self._window = timedelta(seconds=(count - 0.5) / rate)
        self._posts: list[_Ticket] = []
        self._step = timedelta(seconds=1 / rate)
        self._replies = asyncio.Lock()  # It lets those who wait for it through in order.
        self._last_reply: datetime | None = None
        self.has_backlog = False  # The dispatcher says here whether posts are waiting.

    async def admit_reply(self, clock: Clock) -> None:
        """Wait until a reply may ask for a departure, so that a flood of them cannot take all.

        This needs no database, because one worker answers all of a platform's commands.
        """
        async with self._replies:
            gap = self._step / REPLY_SHARE if self.has_backlog or self._posts else self._step
            wait = self._last_reply + gap - clock.now() if self._last_reply else timedelta()
            if timedelta() < wait <= gap:
                await clock.sleep(wait.total_seconds())
            self._last_reply = clock.now()

    async def wait_to_post(self, clock: Clock, slot: datetime) -> None:
        ticket = _Ticket(slot)
        self._posts.append(ticket)
        try:
            await self._wait_to_leave(clock, ticket)
        finally:
            self._posts.remove(ticket)

    async def wait_to_reply(self, clock: Clock, slot: datetime) -> None:
        """Somebody is waiting for it, so it trades places with the post that would leave next."""
        ticket = _Ticket(slot)
        first = min(self._posts, key=lambda each: each.departure, default=ticket)
        if first.departure < slot:
            first.departure, ticket.departure = slot, first.departure
        await self._wait_to_leave(clock, ticket)

    let_post, let_reply = wait_to_post, wait_to_reply  # Older names.

    async def _wait_to_leave(self, clock: Clock, ticket: _Ticket) -> None:
        while True:
            now, leave_at = clock.now(), ticket.departure
            # After a stall several leave at once, and must not crowd the second that follows.
            if len(self._left) == self._left.maxlen:
                leave_at = max(leave_at, self._left[0] + self._window)
            if not now < leave_at <= now + LONGEST_WAIT:
                self._left.append(now)
                return
            await clock.sleep((leave_at - now).total_seconds())
