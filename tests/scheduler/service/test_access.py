"""Rooms outside `allowed_rooms`, and how often a room is looked up."""

from dataclasses import replace

import pytest

from scheduler.errors import Forbidden, NotFound
from scheduler.roles import Person, Role
from scheduler.rooms import Address, Room
from scheduler.schedule import Query, Status
from scheduler.service import Change
from tests.world import ADMIN, MEMBER, OTHER, ROOM, open_world


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


def allow_only(world, room):
    world.restart(replace(world.policy, allowed_rooms=frozenset([room])))


async def test_an_admin_manages_what_is_outside_but_adds_nothing_there(world):
    first, second = [await world.schedule("in 1 hour", room=OTHER) for _ in range(2)]
    allow_only(world, ROOM)
    service, admin = world.service, world.caller(ADMIN)
    assert await service.lookup.count(admin, OTHER, Query()) == 2
    with pytest.raises(NotFound):
        await service.lifecycle.cancel(world.caller(), first)
    assert (await service.lifecycle.cancel(admin, first)).schedule.status is Status.CANCELLED
    await service.schedules.edit(admin, second, Change(address=Address(ROOM)))
    for attempt in (
        service.schedules.edit(admin, second, Change(address=Address(OTHER))),
        world.schedule("in 1 hour", room=OTHER, by=ADMIN),
        service.rooms.link(admin, ROOM, OTHER),
    ):
        with pytest.raises(Forbidden, match="has not allowed"):
            await attempt


async def test_outsiders_store_nothing_and_are_answered_rarely(world):
    allow_only(world, ROOM)
    access, rooms = world.service.access, [Room(f"fake:{n}", "dm") for n in range(40)]
    await world.service.rooms.meet(rooms[:1], Person(rooms[0].id))
    assert await world.service.rooms.known([rooms[0].id]) == {}
    assert access.is_outsider(MEMBER, rooms[:1])
    assert not access.is_outsider(ADMIN, rooms[:1])
    assert not access.is_outsider(MEMBER, [Room("fake:thread", parent=ROOM)])

    answered = []
    for _ in range(120):
        answered += [room for room in rooms if access.refusal_for_outsider(room)]
        world.clock.advance(seconds=1)
    assert answered == rooms[:12]


async def test_one_request_looks_a_room_up_once_and_sees_its_own_changes(world):
    service, caller = world.service, world.caller()
    with service.access.one_request(caller):
        place = await service.access.enter(caller, ROOM)
        assert await service.access.enter(caller, ROOM) is place
        assert (await service.access.enter(world.caller(MEMBER), ROOM)).role is Role.MEMBER
        await service.rooms.configure(caller, ROOM, zone="Asia/Tokyo")
        assert (await service.access.enter(caller, ROOM)).zone == "Asia/Tokyo"
    del world.platform.roles[caller.id, ROOM]
    assert await service.access.place(caller, ROOM) is None


async def test_meeting_again_writes_only_what_changed(world, monkeypatch):
    meet, writes, write = world.service.rooms.meet, [], world.database.write
    monkeypatch.setattr(world.database, "write", lambda: writes.append(1) or write())
    for name in ("Mia", "Mia", "Mia", "Maria"):
        await meet([Room(ROOM, title="Room")], Person(MEMBER, name))
    assert len(writes) == 2
