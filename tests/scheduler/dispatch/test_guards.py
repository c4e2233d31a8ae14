"""Leases, changed zone rules, fair shares of a rate, and notices in their reader's words."""

import asyncio
import copy
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from scheduler import zones
from scheduler.dispatch import due
from scheduler.i18n import Reader, Wording
from scheduler.outcomes import Permanent, Sent, Transient
from scheduler.platform import Rate, RateLimiter
from scheduler.rooms import Room
from scheduler.text import Text
from tests.world import MODERATOR, OTHER, ROOM, open_world


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock) as world:
        yield world


async def test_a_lease_is_renewed_only_under_the_latest_claim(world):
    schedule_id = await world.schedule("in 1 minute")
    answer = await world.start_sending(minutes=1)
    [sending] = await world.deliveries(schedule_id)
    later = sending.ready_at + timedelta(minutes=1)
    for claim, expected in ((sending.claims - 1, sending.ready_at), (sending.claims, later)):
        async with world.database.write() as tx:
            await tx.lanes.renew({sending.id: claim}, later)
        assert (await world.deliveries(schedule_id))[0].ready_at == expected
    answer.cancel()


async def test_a_worker_that_stalled_does_not_take_over_its_own_send(world, monkeypatch):
    schedule_id = await world.schedule("in 60 seconds")
    await world.schedule("in 61 seconds", room=OTHER)
    answer = await world.start_sending(minutes=1)
    world.clock.advance(seconds=1)  # The next step claims the other post.
    claiming = world.database.claiming

    def stall_then_claim():
        world.clock.advance(seconds=20)
        monkeypatch.undo()
        return claiming()

    monkeypatch.setattr(world.database, "claiming", stall_then_claim)
    await world.until_requests(2)
    answer.set_result(Sent(("1",)))
    await world.run_for(minutes=1)
    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.claims, delivery.possible_duplicate) == ("sent", 1, False)


def test_zone_rules_come_from_the_package(tmp_path):
    import zoneinfo
    from importlib.resources import files

    (tmp_path / "Asia").mkdir()
    (tmp_path / "Asia/Tokyo").write_bytes(files("tzdata").joinpath("zoneinfo/UTC").read_bytes())
    zoneinfo.reset_tzpath([str(tmp_path)])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        zone = zones.get_zone.__wrapped__("Asia/Tokyo")
    finally:
        zoneinfo.reset_tzpath()
        zoneinfo.ZoneInfo.clear_cache()
    local = copy.deepcopy(datetime(2027, 1, 10, 9, tzinfo=zone))
    assert local == datetime(2027, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize(("error", "upgraded"), [(-60, True), (60, True), (30, True), (-60, False)])
async def test_a_series_stored_under_other_zone_rules_posts_once_a_day(
    world, monkeypatch, error, upgraded
):
    schedule_id = await world.schedule("every day at 09:00", zone="America/Vancouver")
    await world.run_for(seconds=1)
    first, skipped, third = (await world.get(schedule_id)).upcoming(3)
    async with world.database.write() as tx:
        stored, off = (await tx.schedules.get([schedule_id]))[schedule_id], timedelta(minutes=error)
        await tx.schedules.save(replace(stored, next_at=first + off, skips=(skipped + off,)))
    if upgraded:
        monkeypatch.setattr(due, "rules_version", lambda: "2999a")
        world.restart()
    await world.run_for(days=3)
    assert [at for at, _ in world.platform.posted] == [first, third]


@pytest.mark.parametrize(("has_backlog", "per_second"), [(True, 12), (False, 30)])
async def test_replies_leave_waiting_posts_over_half_of_the_rate(clock, has_backlog, per_second):
    limiter, start = RateLimiter(30), clock.now()
    limiter.has_backlog = has_backlog
    await asyncio.gather(*(limiter.admit_reply(clock) for _ in range(61)))
    assert 60 / (clock.now() - start).total_seconds() == pytest.approx(per_second, 0.01)


async def test_the_dispatcher_says_when_posts_are_waiting(world):
    world.platform.rate = 1
    for room in (ROOM, OTHER):
        await world.schedule("in 1 minute", room=room)
    await world.run_for(minutes=1)
    assert world.platform.rate_limiter.has_backlog
    await world.run_for(minutes=1)
    assert not world.platform.rate_limiter.has_backlog


async def test_replies_that_use_up_a_rooms_limit_let_a_waiting_post_go_first(world):
    world.platform.rates = [Rate(3, 60)]
    await world.schedule("in 10 seconds")
    for _ in range(3):
        await world.service.outbox.wait_to_reply(Room(ROOM))
    start = world.clock.now()
    await world.run_for(seconds=50)

    async def sleep_beside_the_dispatcher(seconds, wake=None):
        await world.run_for(seconds=seconds)

    world.clock.sleep = sleep_beside_the_dispatcher
    await world.service.outbox.wait_to_reply(Room(ROOM))
    assert [at - start for at, _ in world.platform.posted] == [timedelta(seconds=60)]


async def test_a_notice_is_worded_when_it_is_sent(world):
    schedule_id = await world.schedule("every day at 13:00")
    world.platform.script[ROOM].append(Permanent("I was removed", room_closed=True))
    world.platform.script[MODERATOR].append(Transient("Busy"))
    await world.run_for(hours=1)
    world.restart()
    world.platform.spell = lambda name, values: Text(f"/{name} id:{values[0].plain}")
    await world.run_for(minutes=1)
    assert any(
        f"/resume id:{schedule_id}" in each for each in world.platform.texts(MODERATOR, "notice")
    )


async def test_a_stored_reason_can_be_worded_again(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM] += [Transient("Busy {now}")] * 5
    await world.run_for(minutes=10)
    [delivery] = await world.deliveries(schedule_id)
    assert isinstance(delivery.reason, Wording)
    assert Reader(twelve_hour=True).plain(delivery.reason) == "Busy {now} (5 attempts)"
