import asyncio
from datetime import timedelta

from scheduler.platform import RateLimiter
from tests.fakes.clock import START, FakeClock


class StillClock(FakeClock):
    """Here a sleep passes no time, so that several can wait at once."""

    async def sleep(self, seconds, wake=None):
        await super().sleep(seconds, asyncio.Event())


def at(seconds):
    return START + timedelta(seconds=seconds)


async def test_a_reply_trades_slots_with_the_next_post():
    clock, rate_limiter, left = StillClock(), RateLimiter(10), {}

    async def leave(name, let, seconds):
        await let(clock, at(seconds))
        left[name] = clock.now()

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(leave("first post", rate_limiter.wait_to_post, 0.1))
        tasks.create_task(leave("second post", rate_limiter.wait_to_post, 0.2))
        tasks.create_task(leave("reply", rate_limiter.wait_to_reply, 0.3))
        for tenths in range(4):
            clock.set(at(tenths / 10))
            for _ in range(10):
                await asyncio.sleep(0)
    assert left == {"reply": at(0.1), "second post": at(0.2), "first post": at(0.3)}


async def test_those_that_a_stall_made_late_do_not_crowd_the_next_second(clock):
    rate_limiter, left = RateLimiter(2), []
    clock.set(at(1))  # three slots have come by now
    for index in range(5):
        await rate_limiter.wait_to_post(clock, at(index / 2))
        left.append((clock.now() - START).total_seconds())
    assert left == [1, 1, 1, 2.25, 2.25]


async def test_a_slot_from_before_the_clock_stepped_back_is_not_waited_for(clock):
    await RateLimiter(10).wait_to_post(clock, at(3600))
    assert clock.now() == START
