"""Points 8 and 9 of the delivery promise: order, pace, and changes that race a post."""

import asyncio
from datetime import timedelta
from itertools import islice, pairwise

import pytest

from scheduler.changes.pacing import departures
from scheduler.outcomes import Sent, Throttled, Transient, Uncertain
from scheduler.platform import Rate
from scheduler.rooms import Address, Room
from scheduler.schedule import Status
from scheduler.service import Change
from scheduler.store import Cooldown
from scheduler.text import Text
from storage.lanes import Lanes
from tests.fakes.clock import START
from tests.world import OTHER, ROOM


def offsets(world, start):
    return [(at - start).total_seconds() for at, _ in world.platform.posted]


async def test_a_rooms_posts_keep_their_order_through_a_retry(world):
    for text, phrase in (("3", "in 62 seconds"), ("1", "in 60 seconds"), ("2", "in 60 seconds")):
        await world.schedule(phrase, text)
    world.platform.script[ROOM] += [Transient("Busy"), Sent(), Throttled(5)]
    await world.run_for(minutes=5)
    assert world.platform.texts() == ["1", "2", "3"]


async def test_a_hanging_room_delays_no_other(world):
    await world.schedule("in 1 minute", "Slow")
    await world.schedule("in 1 minute", "Behind it")
    await world.schedule("in 61 seconds", "Elsewhere", room=OTHER)
    answer = await world.start_sending(minutes=1)
    world.clock.advance(seconds=1)
    await world.until_requests(2)
    assert world.platform.texts() == ["Elsewhere"]

    answer.set_result(Sent())
    await world.dispatcher.drain()
    assert world.platform.texts(ROOM) == ["Slow", "Behind it"]


async def test_a_rooms_rates_hold_across_a_restart(world):
    world.platform.rates = [Rate(1, 1), Rate(3, 60)]
    for _ in range(5):
        await world.schedule("in 1 minute")
    start = world.clock.now() + timedelta(minutes=1)
    await world.run_for(seconds=61)
    world.restart()
    await world.run_for(minutes=5)
    assert offsets(world, start) == [0, 1, 2, 60, 61]


async def test_the_platforms_rate_holds_over_all_rooms_and_workers(world):
    world.platform.rate = 10
    for index in range(6):
        await world.add_room(f"fake:{index}")
        await world.schedule("in 1 minute", room=f"fake:{index}")
    workers = [world.dispatcher, await world.rival()]
    world.clock.advance(minutes=1)
    start = world.clock.now()
    for _ in range(12):
        await asyncio.gather(*(worker.drain() for worker in workers))
        world.clock.advance(milliseconds=50)
    assert offsets(world, start) == [0, 0.1, 0.2, 0.3, 0.4, 0.5]


def test_a_burst_allows_for_its_first_request_arriving_late():
    instants = [
        at for at, _ in islice(departures(4, Cooldown(START - timedelta(hours=1)), START), 10)
    ]
    offsets = [(each - START).total_seconds() for each in instants]
    assert offsets == [0, 0.25, 0.5, 0.75, 1.15, 1.4, 1.65, 1.9, 2.15, 2.4]


async def test_a_reply_goes_first_and_counts_against_the_rooms_rate(world):
    world.platform.rates = [Rate(1, 3)]
    for _ in range(2):
        await world.schedule("in 1 minute")
    start = world.clock.now() + timedelta(minutes=1)
    await world.run_for(seconds=62)
    await world.service.outbox.make_way(Room(ROOM))
    assert world.clock.now() == start + timedelta(seconds=2)
    await world.run_for(minutes=1)
    assert offsets(world, start) == [0, 5]


async def test_workers_share_a_backlog_without_doubling_or_reordering(world):
    rooms = [f"fake:{index}" for index in range(8)]
    for room in rooms:
        await world.add_room(room)
        for text in "abc":
            await world.schedule("in 1 minute", text, room)
    workers = [await world.rival() for _ in range(3)]
    world.clock.advance(minutes=1)
    await asyncio.gather(*(worker.drain() for worker in workers))
    await workers[0].drain()
    assert [world.platform.texts(room) for room in rooms] == [list("abc")] * 8


async def stop(world, how, number):
    if how == "edit":
        change = Change(rule=world.rule("in 3 days"))
        return await world.service.schedules.edit(world.caller(), number, change)
    return await getattr(world.service.lifecycle, how)(world.caller(), number)


@pytest.mark.parametrize("how", ["cancel", "pause", "edit"])
async def test_a_change_stops_a_post_that_is_waiting(world, how):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Throttled(30))
    await world.run_for(seconds=70)
    assert not (await stop(world, how, schedule_id)).leaving
    await world.run_for(days=1)
    assert (world.platform.texts(), await world.states(schedule_id)) == ([], ["cancelled"])


@pytest.mark.parametrize("how", ["cancel", "pause", "edit"])
@pytest.mark.parametrize("outcome", [Transient("Busy"), Uncertain("Timed out"), None])
async def test_a_post_that_was_leaving_is_owned_up_to_and_not_tried_again(world, how, outcome):
    schedule_id = await world.schedule("in 1 minute")
    answer = await world.start_sending(minutes=1)
    assert (await stop(world, how, schedule_id)).leaving
    if outcome:
        answer.set_result(outcome)
    else:
        world.restart()
    await world.run_for(days=1)
    answer.cancel()
    assert (len(world.platform.requests), await world.states(schedule_id)) == (1, ["cancelled"])


async def test_a_cancel_owns_up_to_a_doubted_post_again_when_it_is_redelivered(world):
    world.platform.rates = [Rate(1, 30)]
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Uncertain("Timed out"))
    await world.run_for(seconds=100)  # it waits to be resent
    for _ in range(2):
        assert (
            await world.service.lifecycle.cancel(world.caller(request="7"), schedule_id)
        ).leaving


async def test_a_waiting_post_takes_an_edit_of_its_text_and_room(world):
    schedule_id = await world.schedule("in 1 minute", "Old")
    world.platform.script[ROOM].append(Throttled(30))
    await world.run_for(seconds=70)
    for change in (Change(text=Text("New")), Change(address=Address(OTHER))):
        await world.service.schedules.edit(world.caller(), schedule_id, change)
    await world.run_for(minutes=1)

    assert (world.platform.texts(ROOM), world.platform.texts(OTHER)) == ([], ["New"])
    assert (await world.get(schedule_id)).status is Status.COMPLETED


async def test_a_room_that_changes_its_id_keeps_its_queue(world):
    await world.service.rooms.configure(world.caller(), ROOM, zone="Asia/Tokyo")
    numbers = [await world.schedule("in 1 minute", text) for text in "ab"]
    answer = await world.start_sending(minutes=1)
    for _ in range(2):
        await world.service.rooms.move(ROOM, "fake:new")
    answer.set_result(Throttled(0))
    await world.dispatcher.drain()

    assert world.platform.texts("fake:new") == ["a", "b"]
    assert (await world.get(numbers[0])).room == "fake:new"
    place = await world.service.access.enter(world.caller("fake:admin"), "fake:new")
    assert place.settings.zone == "Asia/Tokyo"


async def test_a_slow_database_forfeits_none_of_the_platforms_rate(world, monkeypatch):
    world.platform.rate = 25
    for index in range(20):
        await world.add_room(f"fake:{index}")
        await world.schedule("in 1 minute", room=f"fake:{index}")
    claim, taken = Lanes.claim, []

    async def slow_claim(*arguments):
        world.clock.advance(milliseconds=100)  # two and a half slots
        return await claim(*arguments)

    async def note_slot(clock, slot):
        taken.append(slot)

    monkeypatch.setattr(Lanes, "claim", slow_claim)
    monkeypatch.setattr(world.platform.rate_limiter, "wait_to_post", note_slot)
    await world.run_for(minutes=2)
    assert len(taken) == 20
    assert {later - earlier for earlier, later in pairwise(taken[1:])} == {timedelta(seconds=0.04)}


async def test_each_item_of_an_album_counts_against_the_rooms_rate(world):
    world.platform.rates = [Rate(3, 60)]
    for _ in range(2):
        await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Sent(("1", "2", "3")))
    start = world.clock.now() + timedelta(minutes=1)
    await world.run_for(minutes=5)
    assert offsets(world, start) == [0, 60]
