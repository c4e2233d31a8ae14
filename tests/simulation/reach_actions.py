"""Notices ahead, several rooms and corrections. Each lets its posts happen and then judges them."""

from datetime import timedelta

from scheduler.delivery import State
from scheduler.roles import Caller
from tests.simulation.actions import action
from tests.simulation.episode import ADMIN, ROOMS


async def _schedule(episode, when):
    room = episode.random.choice(ROOMS)
    plan = episode.new_plan(room, f"{room.partition(':')[0]}:ann")
    await episode.confirm(plan, f"/schedule {when} | {plan.label}", None)
    assert plan.id, episode.log[-1]
    return plan


async def _deliveries(episode, plan):
    async def read(process):
        admin = Caller(ADMIN, "Admin", episode.clock.now())
        return (await process.service.lookup.history(admin, plan.id, limit=100))[0]

    return await episode.survive(read)


@action(1)
async def announce_ahead(episode):
    post_at = episode.clock.now() + timedelta(minutes=10)
    plan = await _schedule(episode, "in 10 minutes")
    await episode.say(plan.author, plan.room, f"/edit {plan.id} ahead 8m, 20s")
    is_cancelled = episode.random.random() < 0.3
    await episode.run_for(minutes=5)
    if is_cancelled:
        await episode.say(plan.author, plan.room, f"/cancel {plan.id}")
    await episode.run_for(minutes=7)

    announced = [each for each in await _deliveries(episode, plan) if each.ahead_of]
    assert len(announced) == (1 if is_cancelled else 2), announced
    latest = post_at - timedelta(minutes=5) if is_cancelled else post_at
    for arrival in episode.network.posts(plan.id):
        assert arrival.text == plan.label or arrival.at <= latest, arrival


@action(1)
async def post_in_two_rooms_and_correct(episode):
    plan = await _schedule(episode, "in 30 seconds")
    rooms = [each for each in ROOMS if each.partition(":")[0] == plan.room.partition(":")[0]]
    for room in rooms:  # The bot knows only the rooms in which it has been addressed.
        await episode.say(plan.author, room, "/count")
    await episode.say(plan.author, plan.room, f"/edit {plan.id} rooms {', '.join(rooms)}")
    await episode.run_for(minutes=5)
    deliveries = await _deliveries(episode, plan)
    assert sorted(each.room for each in deliveries) == sorted(rooms), episode.log[-6:]

    text = f"{plan.label} corrected"
    reply = await episode.say(plan.author, plan.room, f"/edit {plan.id} correct {text}")
    if "I am correcting" not in reply.text.plain:
        return
    await episode.run_for(minutes=15)
    notices = [each.text for each in episode.network.arrivals if each.kind == "notice"]
    was_told = any(f"#{plan.id} " in each or f"#{plan.id}," in each for each in notices)
    for sent in (each for each in deliveries if each.state is State.SENT):
        assert (sent.message_ids[0], text) in episode.network.edits or was_told, sent
