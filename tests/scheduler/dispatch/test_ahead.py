"""Notices ahead follow their schedule, and are never sent after the post that they announce."""

from datetime import timedelta

import pytest

from scheduler.content import Campaign, Content, Options, Poll
from scheduler.errors import Conflict, Invalid
from scheduler.outcomes import Held, Permanent, Throttled
from scheduler.schedule import Status
from scheduler.service import Change
from scheduler.text import Text
from tests.world import MODERATOR, OTHER, ROOM, open_world

DAY, HOUR, QUARTER = timedelta(days=1), timedelta(hours=1), timedelta(minutes=15)


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


def ahead(*leads, **more):
    return Options(ahead=leads, **more)


def posted(world):
    return [
        f"{at:%d %H:%M} {job.post.content.text.plain}"
        for at, job in world.platform.posted
        if job.delivery.kind == "post"
    ]


async def test_each_post_is_announced_with_its_own_text(any_database, clock):
    async with open_world(any_database, clock) as world:
        campaign = Campaign((Text("Ash {n}"), Text("Elm {weekday}")), rotate=True)
        options = ahead(QUARTER, DAY, pin=True)
        schedule_id = await world.schedule("every day at 20:00", campaign=campaign, options=options)
        await world.run_for(days=1, hours=9)
        assert posted(world) == [
            "19 19:45 In 15 minutes: Ash 1",
            "19 20:00 Ash 1",
            "19 20:00 In 1 day: Elm Sunday",
            "20 19:45 In 15 minutes: Elm Sunday",
            "20 20:00 Elm Sunday",
            "20 20:00 In 1 day: Ash 3",
        ]
        assert (await world.get(schedule_id)).send_count == 2
        assert [(chore, ids) for chore, _, ids in world.platform.tended] == [
            ("pin", ("2",)),
            ("unpin", ("2",)),
            ("pin", ("5",)),
        ]


@pytest.mark.parametrize("is_waiting", [False, True])
@pytest.mark.parametrize("how", ["cancel", "pause", "skip", "move", "remove"])
async def test_a_change_takes_the_notices_along(world, how, is_waiting):
    schedule_id = await world.schedule("every Saturday at 14:00", "Quiz", options=ahead(HOUR))
    if is_waiting:
        world.platform.script[ROOM].append(Throttled(600))
        await world.run_for(minutes=61)
    changes = {"move": Change(rule=world.rule("at 18:00")), "remove": Change(options={"ahead": ()})}
    if how in changes:
        await world.service.schedules.edit(world.caller(), schedule_id, changes[how])
    else:
        await getattr(world.service.lifecycle, how)(world.caller(), schedule_id)
    await world.run_for(days=1)
    expected = {
        "move": ["19 17:00 In 1 hour: Quiz", "19 18:00 Quiz"],
        "remove": ["19 14:00 Quiz"],
    }
    assert posted(world) == expected.get(how, [])


async def test_a_waiting_notice_neither_blocks_sending_now_nor_hurries_a_moved_post(world):
    hurried = await world.schedule("at 14:00", "Now", options=ahead(HOUR))
    moved = await world.schedule("at 14:00", "Moved", options=ahead(HOUR))
    world.platform.script[ROOM].append(Throttled(600))
    await world.run_for(minutes=61)
    await world.service.lifecycle.send_now(world.caller(), hurried)
    elsewhere = Change(address=world.draft("at 14:00", room=OTHER).address)
    await world.service.schedules.edit(world.caller(), moved, elsewhere)
    await world.run_for(hours=2)
    assert posted(world) == ["19 13:10 Now", "19 14:00 Moved"]


@pytest.mark.parametrize(
    ("down", "expected"),
    [
        (80, ["19 13:20 In 40 minutes: Quiz", "19 13:45 In 15 minutes: Quiz"]),
        (110, ["19 13:50 In 10 minutes: Quiz"]),
        (121, []),
    ],
)
async def test_after_downtime_a_notice_gives_the_true_time_or_is_missed(world, down, expected):
    schedule_id = await world.schedule("at 14:00", "Quiz", options=ahead(HOUR, QUARTER))
    world.clock.advance(minutes=down)
    await world.run_for(hours=2)
    *notices, post = posted(world)
    assert (notices, post[9:]) == (expected, "Quiz")
    assert (await world.get(schedule_id)).status is Status.COMPLETED
    if not expected:
        assert "a notice ahead of #1" in world.platform.texts(MODERATOR, "notice")[0]
        missed = next(
            each for each in await world.deliveries(schedule_id) if each.state == "missed"
        )
        with pytest.raises(Conflict, match="too late"):
            await world.service.lifecycle.retry(world.caller(), schedule_id, missed.id)


@pytest.mark.parametrize("obstacle", ["throttled", "held", "refused"])
async def test_a_notice_that_cannot_go_in_time_never_follows_its_post(world, obstacle):
    schedule_id = await world.schedule(
        "at 14:00", "Quiz", options=ahead(QUARTER, late_limit="always")
    )
    outcomes = {
        "throttled": Throttled(1200),
        "held": Held("Closed", world.clock.now() + DAY),
        "refused": Permanent("No"),
    }
    world.platform.script[ROOM].append(outcomes[obstacle])
    await world.run_for(hours=3)
    assert world.platform.texts() == ["Quiz"]
    assert (await world.get(schedule_id)).status is Status.COMPLETED


async def test_notices_of_a_pause_are_not_caught_up(world):
    schedule_id = await world.schedule("every day at 14:00", "Quiz", options=ahead(HOUR))
    await world.service.lifecycle.pause(world.caller(), schedule_id, world.clock.now() + 1.5 * HOUR)
    await world.run_for(hours=3)
    assert posted(world) == ["19 14:00 Quiz"]


async def test_a_notice_keeps_a_private_text_and_names_a_post_without_one(world):
    await world.schedule("at 14:00", "Secret", title="Party", options=ahead(HOUR, private=True))
    poll = Content(poll=Poll("Lunch?", ("Yes", "No")))
    await world.schedule("at 14:00", content=poll, options=ahead(HOUR))
    await world.run_for(minutes=90)
    assert world.platform.texts() == ["In 1 hour: Party", "In 1 hour: Lunch?"]
    assert not any(job.post.content.poll for _, job in world.platform.posted)


@pytest.mark.parametrize(
    ("when", "leads", "cause"),
    [
        ("at 14:00", [HOUR * n for n in range(1, 7)], "The limit is 5"),
        ("at 14:00", [-HOUR], "must be between 1 second and"),
        ("at 14:00", [DAY * 400], "must be between 1 second and"),
        ("every minute", [DAY], "repeats too often"),
    ],
)
async def test_leads_are_bounded(world, when, leads, cause):
    with pytest.raises(Invalid, match=cause):
        await world.schedule(when, options=ahead(*leads))
