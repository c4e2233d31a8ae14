"""A queue in an export."""

from bot.transfer.export import export
from tests.bot.transfer.files import imported, planned
from tests.scheduler.service.test_queue import add, set_slots
from tests.world import AUTHOR, OTHER, ROOM


async def exported_queue(world):
    await set_slots(world)
    await add(world, "abc")
    await world.service.queue.move(world.caller(), 3, 1)
    return (await export(world.service, world.caller(), ROOM, "json")).data


async def waiting(world):
    posts = (await world.service.queue.get(world.caller(), OTHER)).posts
    return [f"{each.message.content.text.plain} {each.next_at:%a %H}" for each in posts]


async def test_the_slots_and_the_order_come_along_once(world):
    data = await exported_queue(world)
    assert await imported(world, data, ROOM) == []
    for _ in range(2):
        await imported(world, data, OTHER)
        assert await waiting(world) == ["c Mon 09", "a Mon 17", "b Tue 09"]


async def test_a_room_keeps_its_own_slots(world):
    data = await exported_queue(world)
    await world.service.queue.set_slots(world.caller(), OTHER, world.rule("daily 8am"), "UTC")
    assert "keeps its own slots" in (await planned(world, data, OTHER)).notes[-1]
    await imported(world, data, OTHER)
    assert await waiting(world) == ["c Sun 08", "a Mon 08", "b Tue 08"]


async def test_an_author_imports_the_posts_at_their_times_but_no_slots(world):
    added = await imported(world, await exported_queue(world), OTHER, by=AUTHOR)
    assert [(each.queued, each.next_at.hour) for each in added] == [(False, h) for h in (9, 17, 9)]
