from scheduler.schedule import Query
from tests.world import AUTHOR

STAFF, NEWS, AWAY = "fake:staff", "fake:news", "fake:away"


async def test_own_schedules_in_the_same_server_are_found_but_not_read_out(world):
    await world.add_room("fake:server", "server")
    for room, parent in ((STAFF, "fake:server"), (NEWS, "fake:server"), (AWAY, None)):
        await world.add_room(room, parent=parent)
    here = await world.schedule("in 1h", room=STAFF, by=AUTHOR)
    mine = await world.schedule("in 2h", room=NEWS)
    await world.schedule("in 3h", room=NEWS, by=AUTHOR)
    await world.schedule("in 4h", room=AWAY)

    async def found(**more):
        query = Query(own_elsewhere=True)
        page = await world.service.lookup.find(world.caller(**more), STAFF, query)
        return [each.id for each in page.schedules], page.total

    assert await found() == ([here, mine], 2)
    assert await found(audience=STAFF) == ([here], 1)
