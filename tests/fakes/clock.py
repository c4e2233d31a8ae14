import asyncio
from datetime import UTC, datetime, timedelta

START = datetime(2026, 12, 19, 12, 0, tzinfo=UTC)  # a Saturday


class FakeClock:
    """Moves only when told. A sleep that nothing can wake simply passes its time."""

    def __init__(self, now=START):
        self._now = now
        self._moved = asyncio.Event()

    def now(self):
        return self._now

    def set(self, instant):
        self._now = instant
        self._moved.set()
        self._moved = asyncio.Event()

    def advance(self, **span):
        self.set(self._now + timedelta(**span))

    async def sleep(self, seconds, wake=None):
        until = self._now + timedelta(seconds=seconds)
        if wake is None:
            self.set(until)
            await asyncio.sleep(0)
            return
        while self._now < until and not wake.is_set():
            waits = [asyncio.create_task(event.wait()) for event in (wake, self._moved)]
            try:
                await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for each in waits:
                    each.cancel()


async def run_until(dispatcher, clock, end):
    """Let a dispatcher live through the time up to `end`, doing each thing at its instant."""
    while True:
        wake_at = await dispatcher.drain()
        if clock.now() >= end:
            return
        clock.set(min(wake_at or end, end))


async def run_for(dispatcher, clock, **span):
    await run_until(dispatcher, clock, clock.now() + timedelta(**span))
