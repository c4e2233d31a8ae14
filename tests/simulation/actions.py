"""What can happen next. Each action notes in the episode's plans what users may now expect."""

import json
from datetime import timedelta

from bot.conversation.cards import LEAVING
from tests.simulation.episode import BYSTANDER, QUIET_ROOM, ROOMS
from tests.simulation.network import PLATFORMS

ACTIONS = {}  # Each with its weight.
STRANGER = "plain:stranger"


def action(weight):
    def register(function):
        ACTIONS[function] = weight
        return function

    return register


def new_plan(episode):
    room = episode.random.choice(ROOMS)
    return episode.new_plan(room, episode.random.choice(episode.people_in(room)))


def some_plan(episode):
    """One of the latest, so that a change is likely to meet a post on its way."""
    plans = [each for each in episode.plans if each.id and each.author != BYSTANDER]
    return episode.random.choice(plans[-5:]) if plans else None


async def change(episode, plan, command):
    """Whatever the reply, its instants are no longer known. Returns the reply's text."""
    plan.instants = None
    moderator = f"{plan.room.partition(':')[0]}:ann"
    return (await episode.say(moderator, plan.room, command)).text.plain


def forbid(episode, plan, reply, text):
    if LEAVING not in reply:
        plan.bans.append([episode.turn(), None, text])


@action(8)
async def schedule_once(episode, plan=None):
    plan, seconds = plan or new_plan(episode), episode.random.choice((5, 60, 300, 900))
    instants = [episode.clock.now() + timedelta(seconds=seconds)]
    await episode.confirm(plan, f"/schedule in {seconds} seconds | {plan.label}", instants)
    return plan


@action(3)
async def schedule_series(episode):
    plan, times = new_plan(episode), episode.random.randint(2, 4)
    now = episode.clock.now()
    instants = [now + timedelta(minutes=10 * number) for number in range(1, times + 1)]
    await episode.confirm(
        plan, f"/schedule every 10 minutes {times} times | {plan.label}", instants
    )
    if plan.id and episode.random.random() < 0.5:
        option = episode.random.choice(("pin on", "delete-after 5m", "delete-after next"))
        await episode.say(plan.author, plan.room, f"/edit {plan.id} {option}")


@action(3)
async def bystander_schedules(episode):
    """Their room has no faults, and nobody else touches their schedules."""
    plan = await schedule_once(episode, episode.new_plan(QUIET_ROOM, BYSTANDER))
    assert plan.id
    await episode.say(BYSTANDER, QUIET_ROOM, f"/edit {plan.id} late-limit always")


@action(3)
async def stop(episode, plan=None):
    if plan := plan or some_plan(episode):
        verb, done = episode.random.choice((("cancel", "Cancelled"), ("pause", "Paused")))
        if (reply := await change(episode, plan, f"/{verb} {plan.id}")).startswith(done):
            forbid(episode, plan, reply, plan.label)


@action(2)
async def go_on(episode):
    if plan := some_plan(episode):
        for ban in plan.bans:
            if ban[1] is None and ban[2] == plan.label:
                ban[1] = episode.turn()
        verb = episode.random.choice(("undo", "resume", "sendnow"))
        await change(episode, plan, f"/{verb} {plan.id}")


@action(2)
async def edit_text(episode, plan=None):
    if plan := plan or some_plan(episode):
        old = [each.text for each in episode.network.posts(plan.id)]
        text = f"{plan.label} edit{episode.turn()}x"
        if (reply := await change(episode, plan, f"/edit {plan.id} text {text}")).startswith(
            "Changed"
        ):
            for each in old:
                if each != plan.label:
                    forbid(episode, plan, reply, each)
            forbid(episode, plan, reply, f"{plan.label}$")


@action(2)
async def edit_otherwise(episode):
    if plan := some_plan(episode):
        commands = ("/skip {}", "/edit {} time in 2 minutes", "/edit {} zone Tokyo", "/history {}")
        await change(episode, plan, episode.random.choice(commands).format(plan.id))


@action(1)
async def erase(episode, plan=None):
    if plan := plan or some_plan(episode):
        plan.is_erased = True
        if (reply := await change(episode, plan, f"/erase {plan.id} yes")).startswith("Erased"):
            forbid(episode, plan, reply, plan.label)


@action(3)
async def change_meets_a_waiting_post(episode):
    plan = new_plan(episode)
    await episode.confirm(plan, f"/schedule in 5 seconds | {plan.label}", None)
    if plan.id:
        episode.network.next_faults[plan.room] = episode.random.choice(("transient", "throttled"))
        await episode.run_for(seconds=5)
        await episode.random.choice((stop, edit_text, erase))(episode, plan)


@action(1)
async def import_a_sheet(episode):
    first = new_plan(episode)
    rows = episode.random.choice((2, 3, 20))
    plans = [first, *(episode.new_plan(first.room, first.author) for _ in range(rows - 1))]
    due = episode.clock.now().replace(second=0, microsecond=0) + timedelta(minutes=20)
    sheet = "when,text\n" + "".join(f"{due:%Y-%m-%d %H:%M},{each.label}\n" for each in plans)
    preview = await episode.say(first.author, first.room, "/import", file=sheet)
    buttons = [each for row in preview.buttons for each in row if each.label == "Import"]
    if buttons:
        reply = await episode.say(first.author, first.room, buttons[0].command, how="pressed")
        episode.imports.append((plans, due, reply.text.plain.startswith("Imported")))


@action(2)
async def stranger_misbehaves(episode):
    deep = '{"embeds":[{"title":"x","a":' + "[" * 220 + "]" * 220 + "}]}"
    long_author = {"version": 1, "schedules": [{"author": {"id": "plain:" + "9" * 6_000}}]}
    text, file = episode.random.choice(
        (
            (f"/schedule in 3 seconds | {deep}", None),
            ("/schedule in 3 seconds | " + "*a " * 1_000, None),
            ("/schedule in 3 seconds | a\0b", None),
            ("/schedule every second | x", None),
            (f"/cancel {episode.random.randint(1, 9)}", None),
            ("/import", json.dumps(long_author)),
        )
    )
    await episode.say(STRANGER, STRANGER, text, file=file)


@action(1)
async def author_is_banned_or_leaves(episode):
    room = episode.random.choice(ROOMS)
    user, network = f"{room.partition(':')[0]}:bob", episode.network
    if network.roles.pop((user, room), None):
        if episode.random.random() < 0.5:
            network.banned.add((user, room))
        for plan in episode.plans:
            if (plan.author, plan.room) == (user, room):
                plan.instants = None
        episode.imports = [each for each in episode.imports if each[0][0].author != user]


@action(10)
async def time_passes(episode):
    await episode.run_for(seconds=episode.random.choice((1, 5, 6, 30, 60, 300, 600)))


@action(1)
async def platform_goes_down(episode):
    until = episode.clock.now() + timedelta(seconds=episode.random.choice((10, 60)))
    episode.network.down_until[episode.random.choice(PLATFORMS)] = until


@action(1)
async def clock_steps(episode):
    episode.furthest_now()
    episode.clock.advance(seconds=episode.random.choice((-600, -30, 30, 600)))
    episode.log.append(f"the clock steps to {episode.clock.now():%H:%M:%S}")


@action(1)
async def bot_is_down(episode):
    await episode.restart()
    episode.clock.advance(minutes=episode.random.choice((1, 20, 90)))
    episode.log.append(f"the bot is down until {episode.clock.now():%H:%M:%S}")
