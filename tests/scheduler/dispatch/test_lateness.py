"""Points 6 and 7 of the delivery promise: downtime, and telling the author."""

from dataclasses import replace
from datetime import timedelta

import pytest

from scheduler.content import Options
from scheduler.outcomes import Permanent, Throttled
from scheduler.schedule import Status
from tests.world import ADMIN, AUTHOR, MODERATOR, OTHER, ROOM


@pytest.mark.parametrize(
    ("limit", "late", "state"),
    [
        (None, timedelta(hours=1), "sent"),
        (None, timedelta(hours=1, seconds=1), "missed"),
        (timedelta(minutes=5), timedelta(minutes=6), "missed"),
        ("always", timedelta(days=40), "sent"),
    ],
)
async def test_after_downtime_the_late_limit_decides(world, limit, late, state):
    schedule_id = await world.schedule("in 1 minute", options=Options(late_limit=limit))
    world.clock.advance(minutes=1, seconds=late.total_seconds())
    await world.run_for(minutes=1)

    assert await world.states(schedule_id) == [state]
    assert len(world.platform.texts(MODERATOR, "notice")) == (state == "missed")


async def test_a_series_posts_only_its_latest_overdue_occurrence_and_goes_on(world):
    schedule_id = await world.schedule("every day at 13:00 10 times", "{n} of {total}")
    world.clock.advance(days=3, minutes=90)
    await world.run_for(days=1)

    assert world.platform.texts() == ["4 of 10", "5 of 10"]
    assert await world.states(schedule_id) == ["missed"] * 3 + ["sent"] * 2
    assert len(world.platform.texts(MODERATOR, "notice")) == 1


async def test_a_year_of_downtime_leaves_a_bounded_history(world):
    schedule_id = await world.schedule("every minute")
    world.clock.advance(days=365)
    await world.run_for(seconds=30)
    deliveries = await world.deliveries(schedule_id)
    assert (len(deliveries), len(world.platform.texts())) == (51, 1)
    assert "later ones too" in deliveries[-2].reason


async def test_a_post_stuck_behind_a_throttle_is_missed_and_reported(world):
    stuck, series = await world.schedule("in 1 minute"), await world.schedule("every 50 minutes")
    world.platform.script[ROOM].append(Throttled(6000))
    await world.run_for(minutes=102)

    assert await world.states(stuck) == ["missed"]
    assert await world.states(series) == ["missed", "sent"]
    assert "slow down" in world.platform.texts(MODERATOR, "notice")[0]


async def test_the_author_gets_the_reason_and_a_button_that_sends_it(world):
    schedule_id = await world.schedule("at 13:00", "Secret words")
    world.platform.script[ROOM].append(Permanent("I may not send photos there"))
    await world.run_for(hours=1)
    world.restart()  # the notice is owed, and is in the database alone
    await world.run_for(minutes=1)

    [(_, notice)] = world.platform.posted
    [delivery] = await world.deliveries(schedule_id)
    assert notice.room.id == MODERATOR
    assert notice.post.content.text.plain == (
        "#1 in Room, due Sat 19 Dec 13:00 UTC, failed: I may not send photos there."
    )
    assert [(b.label, b.command) for b in notice.post.buttons] == [
        ("Send now", f"/retry {schedule_id} {delivery.id}")
    ]

    world.clock.advance(days=2)
    await world.service.lifecycle.retry(world.caller(), schedule_id, delivery.id)
    await world.run_for(seconds=1)
    assert world.platform.texts() == ["Secret words"]
    assert (await world.get(schedule_id)).status is Status.COMPLETED


@pytest.mark.parametrize(("refusing", "told"), [([AUTHOR], ROOM), ([AUTHOR, ROOM], ADMIN)])
async def test_a_refused_notice_goes_to_the_room_and_then_the_admins(world, refusing, told):
    await world.schedule("in 1 minute", by=AUTHOR)
    world.platform.script[ROOM].append(Permanent("Refused"))
    for room in refusing:
        world.platform.script[room].append(Permanent("Blocked", room_closed=True))
    await world.run_for(minutes=2)
    assert [job.room.id for _, job in world.platform.posted] == [told]


async def test_many_failures_make_few_notices_and_end_no_series(world):
    for _ in range(12):
        await world.schedule("in 1 minute", room=OTHER)
    series = await world.schedule("every minute")
    for room in (ROOM, OTHER):
        world.platform.script[room] += [Permanent("Refused")] * 12
    await world.run_for(minutes=20)

    first, *later = world.platform.texts(MODERATOR, "notice")
    assert all(f"#{number}" in first for number in range(1, 14))
    assert len(later) == 3  # the series' other eleven failures, five minutes apart
    assert (await world.states(series)).count("sent") == 8


async def test_a_closed_room_pauses_its_schedules(world):
    due = await world.schedule("every hour")
    later = await world.schedule("tomorrow 9am", by=AUTHOR)
    elsewhere = await world.schedule("tomorrow 9am", room=OTHER)
    world.platform.script[ROOM].append(Permanent("I was removed", room_closed=True))
    await world.run_for(hours=5)

    statuses = [(await world.get(each)).status for each in (due, later, elsewhere)]
    assert statuses == [Status.PAUSED, Status.PAUSED, Status.SCHEDULED]
    [notice] = world.platform.texts(AUTHOR, "notice")
    assert "I was removed" in notice
    assert f"/resume {later}" in notice


@pytest.mark.parametrize("restart", [False, True])
async def test_a_clock_that_steps_back_neither_repeats_nor_stalls_posts(world, restart):
    await world.schedule("every day at 13:00", "Daily")
    world.platform.script[OTHER].append(Throttled(10))
    await world.schedule("at 13:00", "Throttled", room=OTHER)
    await world.run_for(hours=1)
    world.clock.advance(minutes=-40)
    if restart:
        world.restart()
        await world.dispatcher.step()
    await world.schedule("in 1 minute", "Soon", room=OTHER)
    await world.run_for(minutes=2)
    assert sorted(world.platform.texts()) == ["Daily", "Soon", "Throttled"]

    await world.run_for(hours=2)
    assert len(world.platform.texts()) == 3


@pytest.mark.parametrize("paused", [False, True])
async def test_a_schedule_whose_zone_is_gone_fails_alone(world, paused):
    broken = await world.schedule("every day at 13:00")
    await world.schedule("at 14:00", "Healthy")
    if paused:
        until = world.clock.now() + timedelta(minutes=5)
        await world.service.lifecycle.pause(world.caller(), broken, until)
    async with world.database.write() as tx:
        schedule = (await tx.schedules.get([broken]))[broken]
        await tx.schedules.save(replace(schedule, zone="Gone/Nowhere"))
    await world.run_for(hours=3)

    assert world.platform.texts() == ["Healthy"]
    assert "can no longer be read" in world.platform.texts(MODERATOR, "notice")[0]
