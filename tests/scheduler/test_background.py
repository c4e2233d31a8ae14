import asyncio
import weakref

from scheduler.background import free_in_turns


class Thing:
    pass


async def test_parts_outlast_their_owner_and_are_then_freed_a_few_at_a_time():
    owner = Thing()
    owner.parts = [Thing() for _ in range(1_000)]
    alive = weakref.WeakSet(owner.parts)
    free_in_turns(owner, [*owner.parts])
    del owner
    counts = []
    for _ in range(10):
        counts.append(len(alive))
        await asyncio.sleep(0)
    assert counts[0] > counts[1] > counts[2] > counts[-1] == 0
