"""A large occurrence is queued and cancelled in slices, and nobody can tell."""

from collections import Counter

import pytest

from scheduler.changes import batch
from scheduler.schedule import Status
from tests.world import ADMIN

LIST, MEMBERS = "fake:ferns", [f"fake:member-{number}" for number in range(8)]


@pytest.fixture(autouse=True)
async def large_list(world, monkeypatch):
    monkeypatch.setattr(batch, "SLICE", 2)
    await world.add_room(LIST, "list")
    for member in MEMBERS:
        await world.add_room(member, "dm")
        await world.service.rooms.set_member(LIST, member, True)


def received(world):
    return [world.platform.texts(each) for each in MEMBERS]


async def begin(world, phrase="in 1 hour"):
    """A post falls due, and one transaction's worth of it is queued."""
    key = await world.schedule(phrase, room=LIST)
    world.clock.advance(hours=1)
    platform = world.platforms.pop("fake")  # or the step would claim them too
    await world.dispatcher.step()
    world.platforms["fake"] = platform
    assert Counter(await world.states(key)) == {"held": 1, "queued": 2}
    return key


async def wait_for_the_platform(world):
    """All of a post is queued, and none of it has left."""
    key = await world.schedule("in 1 hour", room=LIST)
    platform = world.platforms.pop("fake")
    await world.run_for(hours=1)
    world.platforms["fake"] = platform
    assert await world.states(key) == ["queued"] * len(MEMBERS)
    return key


async def test_a_restart_in_the_middle_reaches_everybody_once(world):
    key = await begin(world)
    world.restart()
    for member in MEMBERS:
        await world.service.outbox.release(member)
    await world.run_for(minutes=1)
    assert received(world) == [["Hello"]] * len(MEMBERS)
    schedule = await world.get(key)
    assert (schedule.status, schedule.send_count) == (Status.COMPLETED, 1)


async def test_posts_that_are_due_together_keep_their_order(world):
    for text in "abc":
        await world.schedule("in 1 hour", text, room=LIST)
    await world.run_for(hours=2)
    assert received(world) == [list("abc")] * len(MEMBERS)


async def test_a_cancel_in_the_middle_stops_the_rest(world):
    key = await begin(world)
    await world.service.lifecycle.cancel(world.caller(), key)
    await world.run_for(minutes=1)
    assert not any(received(world))
    assert set(await world.states(key)) == {"cancelled"}


async def test_a_long_outage_in_the_middle_is_reported_for_everybody(world):
    key = await begin(world)
    world.clock.advance(days=1)
    await world.run_for(minutes=1)
    assert not any(received(world))
    assert await world.states(key) == ["missed"] * len(MEMBERS)


async def test_what_a_cancel_only_marked_never_leaves(world):
    key = await wait_for_the_platform(world)
    await world.service.lifecycle.cancel(world.caller(), key)
    assert Counter(await world.states(key)) == {"cancelled": 2, "queued": 6}
    await world.run_for(minutes=1)
    assert not any(received(world))
    assert await world.states(key) == ["cancelled"] * len(MEMBERS)


async def test_erasing_leaves_the_members_queues_working(world):
    key = await wait_for_the_platform(world)
    other = await world.schedule("in 1 day", "Next", room=LIST)
    platform = world.platforms.pop("fake")
    await world.service.lifecycle.send_now(world.caller(ADMIN), other)
    await world.run_for(seconds=1)
    world.platforms["fake"] = platform
    await world.service.lifecycle.erase(world.caller(), key)
    await world.run_for(minutes=1)
    assert received(world) == [["Next"]] * len(MEMBERS)
