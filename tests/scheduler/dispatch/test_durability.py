"""Points 1, 2 and 5 of the delivery promise: commits, leases and parts."""

import asyncio
from datetime import timedelta

import pytest

from scheduler.outcomes import Permanent, Sent, Transient
from scheduler.schedule import Query, Status
from scheduler.service import Change
from scheduler.store import StoreUnavailable
from scheduler.text import Text
from storage.deliveries import Deliveries
from storage.schedules import Schedules
from tests.world import ROOM


async def test_a_post_goes_out_at_its_instant_and_once(world):
    start = world.clock.now()
    schedule_id = await world.schedule("in 10 minutes", "Tea")
    world.restart()
    await world.run_for(hours=3)

    assert [(at - start, job.post.content.text.plain) for at, job in world.platform.requests] == [
        (timedelta(minutes=10), "Tea")
    ]
    schedule = await world.get(schedule_id)
    assert (schedule.status, schedule.send_count) == (Status.COMPLETED, 1)


async def test_a_redelivered_command_creates_one_schedule(world):
    draft = world.draft("in 10 minutes", source="message 7")
    create = world.service.schedules.create
    results = await asyncio.gather(*(create(world.caller(), draft) for _ in range(3)))

    assert len({result.schedule.id for result in results}) == 1
    assert sorted(result.repeated for result in results) == [False, True, True]
    assert await world.service.lookup.count(world.caller(), ROOM, Query()) == 1


async def test_a_redelivered_change_acts_once(world):
    schedule_id = await world.schedule("every day at 9am")
    for _ in range(2):
        await world.service.lifecycle.skip(world.caller(request="update 9"), schedule_id)
    assert len((await world.get(schedule_id)).skips) == 1


@pytest.mark.parametrize(("table", "method"), [(Deliveries, "add"), (Schedules, "advance")])
async def test_creating_a_delivery_and_advancing_happen_together(world, monkeypatch, table, method):
    schedule_id = await world.schedule("every day at 13:00")
    due = (await world.get(schedule_id)).next_at
    original = getattr(table, method)

    async def fail(self, rows):
        await original(self, rows)
        if rows:
            raise StoreUnavailable("disk full")

    world.clock.set(due)
    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
        patch.setattr(table, method, fail)
        await world.dispatcher.drain()
    assert ((await world.get(schedule_id)).next_at, await world.states(schedule_id)) == (due, [])

    await world.dispatcher.drain()
    assert await world.states(schedule_id) == ["sent"]


async def test_a_result_is_kept_until_the_database_takes_it(world, monkeypatch):
    schedule_id = await world.schedule("in 1 minute")
    answer = await world.start_sending(minutes=1)
    answer.set_result(Sent(("5",)))

    async def fail(self, rows):
        raise StoreUnavailable("database is locked")

    with monkeypatch.context() as patch, pytest.raises(StoreUnavailable):
        patch.setattr(Deliveries, "save", fail)
        await world.dispatcher.drain()
    world.clock.advance(minutes=5)
    await world.dispatcher.drain()

    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.message_ids, delivery.possible_duplicate) == (("5",), False)
    assert len(world.platform.requests) == 1


async def test_a_slow_send_keeps_its_lease(world):
    schedule_id = await world.schedule("in 1 minute")
    rival = await world.rival()
    answer = await world.start_sending(minutes=1)
    for _ in range(12):
        world.clock.advance(seconds=5)
        await world.dispatcher.step()
        await rival.drain()
    answer.set_result(Sent())
    await world.dispatcher.drain()

    assert len(world.platform.requests) == 1
    assert await world.states(schedule_id) == ["sent"]


async def test_a_worker_whose_lease_passed_on_cannot_record(world):
    schedule_id = await world.schedule("in 1 minute")
    rival = await world.rival()
    frozen = await world.start_sending(minutes=1)
    world.clock.advance(seconds=16)
    second = world.platform.hang(ROOM)
    await world.until_requests(2, rival)

    frozen.set_result(Permanent("stale"))
    await world.dispatcher.drain()
    assert await world.states(schedule_id) == ["sending"]

    second.set_result(Sent(("2",)))
    await rival.drain()
    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.possible_duplicate) == ("sent", True)


async def test_a_worker_frozen_between_claim_and_send_does_not_send(world):
    await world.schedule("in 1 minute")
    world.clock.advance(minutes=1)
    await world.dispatcher.step()  # claims; the send has not begun
    world.clock.advance(seconds=16)
    await asyncio.sleep(0)
    assert world.platform.requests == []

    await world.dispatcher.drain()
    assert world.platform.texts() == ["Hello"]


async def test_a_retry_sends_only_the_missing_parts(world):
    world.platform.length = 6
    schedule_id = await world.schedule("in 1 minute", "one\n\ntwo\n\nthree")
    world.platform.script[ROOM] += [Sent(("a",)), Transient("busy")]
    await world.run_for(minutes=1)
    edit = Change(text=Text("other words"))
    assert (await world.service.schedules.edit(world.caller(), schedule_id, edit)).leaving
    world.restart()
    await world.run_for(minutes=1)

    assert world.platform.texts() == ["one", "two", "three"]
    assert len({job.key for _, job in world.platform.requests}) == 3
    assert (await world.deliveries(schedule_id))[0].message_ids == ("a", "2", "3")


async def test_the_loop_is_woken_by_a_change_and_finishes_its_sends_when_stopped(world):
    running = asyncio.create_task(world.dispatcher.run())
    schedule_id = await world.schedule("in 1 hour")
    answer = world.platform.hang(ROOM)
    await world.service.lifecycle.send_now(world.caller(), schedule_id)
    await world.platform.asked.wait()  # the clock has not moved, so no poll did this

    world.dispatcher.stop()
    answer.set_result(Sent())
    await running
    assert await world.states(schedule_id) == ["sent"]


async def test_a_dead_workers_send_is_taken_over_ahead_of_a_backlog(world):
    world.platform.rate, world.platform.settle = 0.5, world.platform.send
    await world.schedule("in 60 seconds", "Cut off")
    for index in range(25):
        await world.add_room(f"fake:{index}")
        await world.schedule("in 61 seconds", room=f"fake:{index}")
    world.dispatcher, dying = await world.rival(), world.dispatcher
    lost = world.platform.hang(ROOM)
    world.clock.advance(minutes=1)
    await world.until_requests(1, dying)
    await world.run_for(seconds=22)
    lost.cancel()
    assert world.platform.texts(ROOM) == ["Cut off"]
