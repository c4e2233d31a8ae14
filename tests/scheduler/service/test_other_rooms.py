"""One schedule in several rooms, and correcting or deleting what it has posted."""

from datetime import timedelta

import pytest

from scheduler.content import Content
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.outcomes import Permanent, Throttled, Transient
from scheduler.roles import Role
from scheduler.service import Change
from scheduler.text import Text
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM, open_world

THIRD = "fake:third"


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        await world.add_room(THIRD)
        yield world


def reached(world):
    jobs = (job for _, job in world.platform.posted if job.delivery.kind == "post")
    return sorted(f"{job.room.id}/{job.delivery.thread}".rstrip("/") for job in jobs)


async def test_each_room_gets_one_delivery_and_follows_a_new_id(any_database, clock):
    async with open_world(any_database, clock) as world:
        await world.add_room(THIRD)
        await world.service.rooms.link(world.caller(ADMIN), OTHER, THIRD)
        rooms = (f"{OTHER}/7", ROOM, THIRD, THIRD)
        schedule_id = await world.schedule("in 60 days", also_in=rooms)
        await world.service.rooms.move(OTHER, "fake:new")
        world.platform.roles[MODERATOR, "fake:new"] = Role.MODERATOR
        world.platform.script[THIRD].append(Permanent("No"))
        await world.run_for(days=61)
        assert reached(world) == ["fake:new/7", ROOM]
        assert sorted(await world.states(schedule_id)) == ["failed", "sent", "sent"]
        assert world.platform.texts(MODERATOR, "notice")[0].startswith("#1 in Third, due")
        assert (await world.get(schedule_id)).send_count == 1


async def test_whoever_writes_it_must_be_able_to_post_in_every_room(world):
    world.platform.roles[MODERATOR, OTHER] = Role.MEMBER
    for rooms in ((OTHER,), ("fake:unknown",), (f"{THIRD}/1", f"{THIRD}/2"), (THIRD,) * 20):
        with pytest.raises(Invalid):
            await world.schedule("in 1 hour", also_in=rooms)
    schedule_id = await world.schedule("in 1 hour", by=AUTHOR, also_in=(OTHER,))
    with pytest.raises(Invalid, match="may not schedule in Other"):
        await world.service.schedules.edit(world.caller(), schedule_id, Change(text=Text("Mine")))
    await world.service.schedules.edit(world.caller(), schedule_id, Change(also_in=()))
    await world.run_for(hours=2)
    assert reached(world) == [ROOM]


async def test_a_waiting_post_follows_a_change_of_rooms_and_is_not_doubled(world):
    schedule_id = await world.schedule("in 1 minute", also_in=(OTHER,))
    world.platform.script[OTHER].append(Throttled(60))
    await world.run_for(seconds=61)
    await world.service.schedules.edit(world.caller(), schedule_id, Change(also_in=(THIRD,)))
    await world.run_for(minutes=5)
    assert reached(world) == [ROOM, THIRD]


async def test_a_room_is_dropped_when_the_right_to_post_there_ends(world):
    await world.schedule("every day at 13:00", by=AUTHOR, also_in=(OTHER, THIRD))
    world.platform.roles[AUTHOR, OTHER] = Role.MEMBER
    await world.run_for(days=2)
    assert reached(world) == [ROOM, ROOM, THIRD, THIRD]
    assert world.platform.texts(AUTHOR, "notice") == ["#1 no longer posts in Other."]


async def test_only_a_visited_rooms_moderator_or_the_author_ends_the_visit(world):
    schedule_id = await world.schedule("in 1 hour", by=AUTHOR, also_in=(OTHER,))
    for who, room in ((MEMBER, OTHER), (MODERATOR, THIRD)):
        with pytest.raises(NotFound):
            await world.service.other_rooms.leave(world.caller(who), room, schedule_id)
    await world.service.other_rooms.leave(world.caller(), OTHER, schedule_id)
    await world.run_for(hours=2)
    assert reached(world) == [ROOM]


async def test_a_correction_reaches_every_room_once_and_outlasts_a_restart(any_database, clock):
    async with open_world(any_database, clock) as world:
        schedule_id = await world.schedule("in 1 minute", "Tpyo", also_in=(OTHER,))
        await world.run_for(minutes=2)
        world.platform.script[f"{OTHER} chores"].append(Transient("Busy"))
        for _ in range(2):
            caller = world.caller(request="once")
            await world.service.amendments.correct(caller, schedule_id, Text("Typo in {room}"))
        world.restart()
        await world.run_for(minutes=1)
        assert [(room, text) for room, _, text in world.platform.edited] == [
            (ROOM, "Typo in Room"),
            (OTHER, "Typo in Other"),
        ]
        assert [each.amended for each in await world.deliveries(schedule_id)] == ["corrected"] * 2
        assert (await world.get(schedule_id)).message.content == Content(Text("Typo in {room}"))


async def test_an_earlier_post_of_a_series_is_amended_alone(world):
    schedule_id, amendments = (
        await world.schedule("every hour", "Post {n}"),
        world.service.amendments,
    )
    await world.run_for(hours=2)
    first, _ = await world.deliveries(schedule_id)
    await amendments.correct(world.caller(), schedule_id, Text("First of {n}"), first.id)
    await amendments.delete(world.caller(), schedule_id)
    await world.run_for(hours=1)
    assert world.platform.edited == [(ROOM, "1", "First of 1")]
    assert world.platform.tended == [("delete", ROOM, ("2",))]
    assert world.platform.texts()[-1] == "Post 3"
    assert [each.number for each in await amendments.posts(world.caller(), schedule_id, 9)] == [
        3,
        1,
    ]


async def test_what_cannot_be_amended_is_refused_with_its_cause(world):
    schedule_id, amendments = (
        await world.schedule("in 1 minute", "a" * 15),
        world.service.amendments,
    )
    other = await world.schedule("in 1 minute", by=AUTHOR)
    world.platform.length = 10
    with pytest.raises(Conflict, match="no post"):
        await amendments.delete(world.caller(), schedule_id)
    await world.run_for(minutes=2)
    with pytest.raises(Forbidden):
        await amendments.delete(world.caller(AUTHOR), schedule_id)
    with pytest.raises(NotFound):
        await amendments.delete(
            world.caller(AUTHOR), other, (await world.deliveries(schedule_id))[0].id
        )
    with pytest.raises(Conflict, match="different number of messages"):
        await amendments.correct(world.caller(), schedule_id, Text("b" * 25))
    world.platform.deletable_for = timedelta(seconds=30)
    with pytest.raises(Conflict, match="too old"):
        await amendments.delete(world.caller(), schedule_id)

    world.platform.script[f"{ROOM} chores"].append(Permanent("It is gone"))
    await amendments.correct(world.caller(), schedule_id, Text("b" * 12))
    world.platform.length = 4096
    await world.run_for(minutes=1)
    assert [text for _, _, text in world.platform.edited] == ["bb"]
    assert world.platform.texts(MODERATOR, "notice") == [
        "I could not correct a post of #1 in Room: It is gone."
    ]


async def test_a_room_that_was_dropped_gets_neither_a_correction_nor_a_retry(world):
    schedule_id = await world.schedule("every hour", by=AUTHOR, also_in=(OTHER, THIRD))
    world.platform.script[THIRD].append(Permanent("No"))
    await world.run_for(minutes=61)
    for room in (OTHER, THIRD):
        world.platform.roles[AUTHOR, room] = Role.MEMBER
        await world.service.authors.recheck(room, AUTHOR)
    author = world.caller(AUTHOR)
    with pytest.raises(Conflict):
        await world.service.lifecycle.retry(
            author, schedule_id, (await world.deliveries(schedule_id))[0].id
        )
    done = await world.service.amendments.correct(author, schedule_id, Text("Spam"))
    await world.run_for(minutes=1)
    assert ([room for room, _, _ in world.platform.edited], len(done.notes)) == ([ROOM], 1)


async def test_corrections_cannot_pile_up_in_a_slow_room(world, monkeypatch):
    monkeypatch.setattr("scheduler.service.amendments.MOST_WAITING", 2)
    schedule_id, correct = await world.schedule("every hour"), world.service.amendments.correct
    await world.run_for(hours=3)
    one, two, three = await world.deliveries(schedule_id)
    for text, post in (("a", one), ("replaced", two), ("b", two)):
        await correct(world.caller(), schedule_id, Text(text), post.id)
    with pytest.raises(Conflict, match="still waiting"):
        await correct(world.caller(), schedule_id, Text("c"), three.id)
    await world.run_for(minutes=1)
    await correct(world.caller(), schedule_id, Text("d"))
    await world.run_for(minutes=1)
    assert [text for _, _, text in world.platform.edited] == list("abd")


async def test_history_keeps_the_wording_of_only_the_latest_long_posts(any_database, clock):
    async with open_world(any_database, clock) as world:
        world.platform.length = 10
        schedule_id = await world.schedule("every hour", "a" * 15, also_in=(OTHER,))
        await world.run_for(hours=6)
        posts = await world.deliveries(schedule_id)
        for room in (ROOM, OTHER):
            kept = [each.payload.post is not None for each in posts if each.room == room]
            assert kept == [False] * 3 + [True] * 3
        await world.service.amendments.correct(
            world.caller(), schedule_id, Text("b" * 12), posts[0].id
        )
        await world.run_for(minutes=1)
        assert len(world.platform.edited) == 4
