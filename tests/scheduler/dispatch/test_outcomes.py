"""Points 3 and 4 of the delivery promise: retries, and sends whose fate is unknown."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

from scheduler.outcomes import (
    Held,
    Permanent,
    Sent,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsent,
)
from scheduler.policy import DeliveryPolicy
from scheduler.schedule import Status
from tests.world import ADMIN, MODERATOR, OTHER, ROOM


def waits(world, room=ROOM):
    instants = [at for at, job in world.platform.requests if job.room.id == room]
    return [(later - earlier).total_seconds() for earlier, later in pairwise(instants)]


async def test_a_throttle_waits_as_told_and_costs_no_attempt(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM] += [Throttled(42)] * 7
    await world.run_for(minutes=10)

    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.attempts, waits(world)) == ("sent", 1, [42] * 7)


async def test_a_throttle_of_the_whole_platform_holds_other_rooms_too(world):
    await world.schedule("in 60 seconds")
    await world.schedule("in 61 seconds", room=OTHER)
    world.platform.script[ROOM].append(Throttled(30, everywhere=True))
    await world.run_for(seconds=89)
    assert world.platform.texts() == []
    await world.run_for(seconds=1)
    assert len(world.platform.texts()) == 2


async def test_a_transient_fault_gets_five_attempts_with_backoff(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM] += [Transient("Busy")] * 9
    await world.run_for(minutes=30)

    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.attempts, delivery.reason) == (
        "failed",
        5,
        "Busy (5 attempts)",
    )
    first, second, third, fourth = waits(world)
    assert (10 <= first <= 12.5, 20 <= second <= 25, 40 <= third <= 50) == (True, True, True)
    assert fourth == 60
    assert (await world.get(schedule_id)).status is Status.FAILED


async def test_an_outage_costs_no_attempt(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM] += [Unreachable("No connection")] * 12
    await world.run_for(seconds=90)
    [status] = await world.service.lookup.status(world.caller(ADMIN))
    assert (status.outage, status.backlog.queued) == ("No connection", 1)

    await world.run_for(minutes=5)
    [delivery] = await world.deliveries(schedule_id)
    [status] = await world.service.lookup.status(world.caller(ADMIN))
    assert (delivery.state, delivery.attempts, status.outage) == ("sent", 1, "")


async def test_a_fault_that_needs_the_operator_alerts_the_admins_once(world):
    await world.schedule("in 1 minute")
    world.platform.script[ROOM] += [Unreachable("The bill is unpaid", alert=True)] * 4
    await world.run_for(minutes=10)
    [alert] = world.platform.texts(ADMIN, "notice")
    assert "The bill is unpaid" in alert
    assert world.platform.texts() == ["Hello"]


async def test_a_permanent_fault_is_not_retried(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Permanent("Too long"))
    await world.run_for(minutes=10)
    assert (await world.states(schedule_id), waits(world)) == (["failed"], [])


async def test_what_cannot_be_settled_is_resent_once_and_marked(world):
    once = await world.schedule("in 1 minute")
    twice = await world.schedule("in 1 minute", room=OTHER)
    world.platform.script[ROOM].append(Uncertain("Timed out"))
    world.platform.script[OTHER] += [Uncertain("Timed out"), RuntimeError("a bug"), Sent()]
    await world.run_for(minutes=10)

    [delivery] = await world.deliveries(once)
    assert (delivery.state, delivery.possible_duplicate) == ("sent", True)
    [delivery] = await world.deliveries(twice)
    assert (delivery.state, len(waits(world, OTHER))) == ("failed", 1)
    assert "may or may not" in world.platform.texts(MODERATOR, "notice")[0]


async def test_the_author_is_asked_instead_if_so_configured(world):
    world.restart(replace(world.policy, delivery=DeliveryPolicy(uncertain="ask")))
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Uncertain("Timed out"))
    await world.run_for(minutes=10)
    assert (world.platform.texts(), len(world.platform.texts(MODERATOR, "notice"))) == ([], 1)

    [delivery] = await world.deliveries(schedule_id)
    await world.service.lifecycle.retry(world.caller(), schedule_id, delivery.id)
    await world.run_for(seconds=1)
    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.possible_duplicate) == ("sent", True)


async def test_a_platform_that_can_settle_makes_no_duplicate(world):
    answers = [Held("Waiting", world.clock.now() + timedelta(minutes=3)), Unsent()]

    async def settle(job):
        return answers.pop(0)

    world.platform.settle = settle
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Uncertain("Timed out"))
    await world.run_for(minutes=10)

    [delivery] = await world.deliveries(schedule_id)
    assert (delivery.state, delivery.possible_duplicate, waits(world)) == ("sent", False, [120])


async def test_a_crash_in_flight_is_settled_under_the_same_key(world):
    world.platform.settle = world.platform.send
    schedule_id = await world.schedule("in 1 minute")
    lost = await world.start_sending(minutes=1)
    claimed_at = world.clock.now()
    world.restart()
    await world.run_for(seconds=16)
    lost.cancel()

    (_, first), (_, second) = world.platform.requests
    assert first.key == second.key
    assert not (await world.deliveries(schedule_id))[0].possible_duplicate
    assert second.delivery.doubted_at == claimed_at


async def test_held_posts_go_in_order_on_release_and_of_a_series_only_the_latest(world):
    series = await world.schedule("every day at 13:00", "Day {n}")
    await world.schedule("tomorrow 9am", "Once")
    world.platform.script[ROOM] += [Held("Closed", world.clock.now() + timedelta(days=9))] * 3
    await world.run_for(days=2)
    await world.service.outbox.release(ROOM)
    await world.run_for(seconds=1)

    assert world.platform.texts() == ["Once", "Day 2"]
    assert await world.states(series) == ["skipped", "sent"]


async def test_a_release_during_the_send_is_not_lost(world):
    await world.schedule("in 1 minute")
    answer = await world.start_sending(minutes=1)
    await world.service.outbox.release(ROOM)
    answer.set_result(Held("Closed", world.clock.now() + timedelta(days=3)))
    await world.dispatcher.drain()
    assert world.platform.texts() == ["Hello"]


async def test_a_failure_that_is_learnt_late_reopens_the_delivery_once(world):
    schedule_id = await world.schedule("in 1 minute")
    await world.run_for(minutes=2)
    key = world.platform.posted[0][1].key
    held = Held("Closed", world.clock.now() + timedelta(days=1))
    for _ in range(2):
        assert await world.service.outbox.take_back(key, held)
    schedule = await world.get(schedule_id)
    assert (schedule.status, schedule.send_count) == (Status.SCHEDULED, 0)

    await world.service.outbox.release(ROOM)
    await world.run_for(seconds=1)
    for receipt in ("read", "delivered"):
        await world.service.outbox.acknowledge(key, receipt)
    schedule, [delivery] = await world.get(schedule_id), await world.deliveries(schedule_id)
    assert (schedule.status, schedule.send_count, delivery.receipt) == (Status.COMPLETED, 1, "read")


async def test_a_receipt_overrules_a_failure(world):
    schedule_id = await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Permanent("Undeliverable"))
    await world.run_for(minutes=1)
    await world.service.outbox.acknowledge(world.platform.requests[0][1].key, "delivered")
    await world.run_for(minutes=1)

    schedule = await world.get(schedule_id)
    assert (schedule.status, schedule.send_count) == (Status.COMPLETED, 1)
    assert (await world.states(schedule_id), world.platform.posted) == (["sent"], [])


async def test_a_notice_in_doubt_is_sent_until_it_is_known_to_have_arrived(world):
    await world.schedule("in 1 minute")
    world.platform.script[ROOM].append(Permanent("No"))
    world.platform.script[MODERATOR].extend([Uncertain("No answer")] * 3)
    await world.run_for(minutes=20)
    assert len(world.platform.texts(MODERATOR, "notice")) == 1
