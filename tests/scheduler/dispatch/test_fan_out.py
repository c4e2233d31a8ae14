"""Lists, linked rooms, and the chores that follow a post."""

from datetime import timedelta

from scheduler.content import Options
from scheduler.outcomes import Permanent, Transient
from scheduler.platform import Review
from scheduler.service import Change
from tests.world import ADMIN, MODERATOR, OTHER, ROOM


async def make_list(world, *members):
    await world.add_room("fake:ferns", "list")
    for member in members:
        await world.add_room(member, "dm")
        await world.service.rooms.set_member("fake:ferns", member, True)


async def test_each_member_and_link_gets_a_delivery_and_the_post_counts_once(world):
    await make_list(world, "fake:ada", "fake:bo")
    for target in (OTHER, "fake:ferns"):
        await world.service.rooms.link(world.caller(ADMIN), ROOM, target)
    schedule_id = await world.schedule("in 1 minute", "{name} in {room}")
    world.platform.script["fake:bo"].append(Transient("Busy"))
    await world.run_for(minutes=5)

    assert sorted(world.platform.texts()) == [
        "Ada in Room",
        "Bo in Room",
        "Other in Other",
        "Room in Room",
    ]
    assert (await world.get(schedule_id)).send_count == 1


async def test_send_now_reaches_only_those_who_did_not_get_it(world):
    await make_list(world, "fake:ada", "fake:bo", "fake:cy")
    schedule_id = await world.schedule("in 1 minute", "Hi {name}", "fake:ferns")
    for member in ("fake:bo", "fake:cy"):
        world.platform.script[member].append(Permanent("Refused"))
    await world.run_for(minutes=5)
    failed = [each for each in await world.deliveries(schedule_id) if each.state == "failed"]
    await world.service.lifecycle.retry(world.caller(), schedule_id, failed[0].id)
    await world.run_for(minutes=5)
    assert sorted(world.platform.texts()) == ["Hi Ada", "Hi Bo", "Hi Cy"]


async def test_an_empty_list_is_reported(world):
    await make_list(world)
    await world.schedule("in 1 minute", room="fake:ferns")
    await world.run_for(minutes=2)
    assert "Nobody is on the list" in world.platform.texts(MODERATOR, "notice")[0]


async def test_a_pin_replaces_the_series_last_pin(world):
    await world.schedule("every hour", options=Options(pin=True))
    await world.run_for(hours=2)
    assert world.platform.tended == [
        ("pin", ROOM, ("1",)),
        ("unpin", ROOM, ("1",)),
        ("pin", ROOM, ("2",)),
    ]


async def test_posts_are_deleted_later_even_after_a_restart_and_an_erase(world):
    schedule_id = await world.schedule(
        "in 1 minute", options=Options(delete_after=timedelta(hours=5))
    )
    await world.run_for(hours=5)
    await world.service.lifecycle.erase(world.caller(), schedule_id)
    world.restart()
    assert world.platform.tended == []
    await world.run_for(minutes=1)
    assert world.platform.tended == [("delete", ROOM, ("1",))]


async def test_a_failing_chore_delays_no_post_and_is_reported(world):
    await world.schedule("every minute 3 times", options=Options(delete_previous=True))
    world.platform.script[f"{ROOM} chores"] += [Transient("Busy")] * 5
    await world.run_for(minutes=3)
    assert len(world.platform.texts()) == 3

    await world.run_for(minutes=5)
    assert world.platform.tended[-1] == ("delete", ROOM, ("2",))
    assert world.platform.texts(MODERATOR, "notice") == [
        "I could not delete a post of #1 in Room: Busy (5 attempts)."
    ]


async def test_each_room_gets_the_pings_of_its_own_review(world):
    async def review(proposal):
        return Review(pings=(f"{proposal.caller.name} in {proposal.room.name}",))

    world.platform.review = review
    await world.service.rooms.link(world.caller(ADMIN), ROOM, OTHER)
    schedule_id = await world.schedule("in 1 hour")
    change = Change(rule=world.rule("in 1 minute"))  # which lends it none of the admin's rights
    await world.service.schedules.edit(world.caller(ADMIN), schedule_id, change)
    await world.run_for(minutes=1)
    assert {job.room.id: job.post.pings for _, job in world.platform.posted} == {
        ROOM: ("Mod in Room",),
        OTHER: ("Mod in Other",),
    }
