"""Making every kind of schedule. Its first forecast is worked out here, without the bot's rules."""

import re
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from scheduler.roles import Role
from tests.simulation.model.stage import ANN, BOB, CLUB, EVE, NEWS, SHOP

KINDS = []
CLOCKS = (time(2, 30), time(8), time(12, 15), time(18), time(23, 30))
HOUR = timedelta(hours=1)


def kind(function):
    KINDS.append(function)
    return function


def daily(model, zone, clocks):
    today = model.now.astimezone(ZoneInfo(zone)).date()
    days = (today + timedelta(days=number) for number in range(32))
    found = (datetime.combine(d, c, ZoneInfo(zone)).astimezone(UTC) for d in days for c in clocks)
    return sorted(at for at in found if model.now < at < model.horizon)


def some_room(model):
    return model.random.choice([*model.zones, *[model.busy_room] * 5])


def someone_in(model, room, role=Role.AUTHOR):
    return model.random.choice([u for u, r in model.platform.roles[room].items() if r >= role])


async def make(model, room, command, times, texts, user=None):
    user = user or someone_in(model, room)
    change = await model.command(user, room, command, alters="new")
    assert change, "it was not scheduled"
    (id,) = change.altered
    made = change.after[id]
    assert made.times == times, f"{made.times} is not {times}"
    if texts:
        assert made.texts == [texts[n % len(texts)] for n in range(len(times))], made
    model.latest = None
    return made


async def _every_day(model, ending="", most=None, command="/schedule", texts=None, tail=""):
    room, clock, texts = some_room(model), model.random.choice(CLOCKS), texts or [model.label()]
    times = daily(model, model.zones[room], [clock])[:most]
    text = f"{command} daily at {clock:%H:%M} {ending} | {' * '.join(texts)}{tail}"
    return await make(model, room, text, times, None if "shuffle" in tail else texts)


@kind
async def one_off(model):
    hours, text = model.random.choice((1, 5, 23, 50)), model.label()
    command = f"/schedule in {hours} hours | {text}"
    return await make(model, some_room(model), command, [model.now + hours * HOUR], [text])


@kind
async def endless(model):
    return await _every_day(model)


@kind
async def counted(model):
    times = model.random.randint(2, 5)
    return await _every_day(model, f"{times} times", times)


@kind
async def with_an_end(model):
    room, text = some_room(model), model.label()
    times = daily(model, model.zones[room], [time(12)])[:4]
    last = times[-1].astimezone(ZoneInfo(model.zones[room])).date()
    return await make(model, room, f"/schedule daily at 12:00 until {last} | {text}", times, [text])


@kind
async def interval(model):
    text, times = model.label(), [model.now + 17 * HOUR * number for number in range(1, 7)]
    command = f"/schedule every 17 hours 6 times | {text}"
    return await make(model, some_room(model), command, times, [text])


@kind
async def combined(model):
    room, text = some_room(model), model.label()
    zone = model.zones[room]
    times = sorted(
        at
        for clock, days in ((time(9), range(5)), (time(11), (5, 6)))
        for at in daily(model, zone, [clock])
        if at.astimezone(ZoneInfo(zone)).weekday() in days
    )
    command = f"/schedule weekdays at 09:00 and weekends at 11:00 | {text}"
    return await make(model, room, command, times, [text])


@kind
async def campaign(model):
    texts = [model.label() for _ in range(model.random.randint(3, 5))]
    return await _every_day(model, f"{len(texts)} times", len(texts), "/campaign", texts)


@kind
async def rotating(model):
    texts = [model.label() for _ in range(3)]
    return await _every_day(model, command="/campaign", texts=texts, tail=" | rotate")


@kind
async def shuffled(model):
    texts = [model.label() for _ in range(3)]
    made = await _every_day(model, "6 times", 6, "/campaign", texts, " | shuffle")
    assert sorted(made.texts[:3]) == sorted(made.texts[3:]) == sorted(texts), made
    return made


@kind
async def poll(model):
    return await _every_day(model, "3 times", 3, "/poll", tail=" | Yes | No")


@kind
async def following_a_template(model):
    room, text, name = (
        some_room(model),
        model.label(),
        f"t{len(model.forecasts)}{model.label()[4:]}",
    )
    assert await model.command(ANN, room, f"/template save {name} {text}")
    times = daily(model, model.zones[room], [time(10)])
    return await make(model, room, f"/schedule daily at 10:00 template:{name}", times, [text])


@kind
async def queued(model):
    room = some_room(model)
    if room not in model.slots:
        assert await model.command(ANN, room, "/queue slots daily at 09:00 and 17:00")
        model.slots[room] = (time(9), time(17))
    for _ in range(3):
        taken = [model.forecasts[id].times[0] for id in model.queue(room)]
        slots = daily(model, model.zones[room], model.slots[room])
        free = next(at for at in slots if at > max(taken, default=model.now))
        text = model.label()
        made = await make(model, room, f"/queue {text}", [free], [text])
    return made


@kind
async def from_a_feed(model):
    room = some_room(model)
    if room in model.feeds:
        return await one_off(model)
    starts = [start for start in model.calendar.starts.values() if start > model.now]
    user = someone_in(model, room, Role.MODERATOR)
    change = await model.command(user, room, f"/feed add {model.calendar.url}", alters="new")
    assert sorted(change.after[id].times[0] for id in change.altered) == sorted(starts)
    model.feeds[room] = feed = int(re.search(r"Feed (\d+)", change.text)[1])
    model.latest = None
    for id in change.altered:
        model.promise(id, feed=feed)
    return change.after[change.altered[0]] if starts else None


async def _remind(model, when, times):
    user, text = model.random.choice((BOB, EVE)), model.label()
    return await make(model, user, f"/remind me to {text} {when}", times, [text], user)


@kind
async def reminder(model):
    return await _remind(model, "in 2 hours", [model.now + 2 * HOUR])


@kind
async def recurring_reminder(model):
    if model.random.random() < 0.5:
        times = [model.now + HOUR * number for number in range(1, 6)]
        return await _remind(model, "every hour 5 times", times)
    return await _remind(model, "daily at 20:00", daily(model, "UTC", [time(20)]))


@kind
async def until_done(model):
    when, times = model.random.choice(
        (("in 1 hour", [model.now + HOUR]), ("daily at 20:00", daily(model, "UTC", [time(20)])))
    )
    return await _remind(model, f"{when}, every 9 hours until done", times)


async def dress(model, made):
    """Any kind may also be private, have notices ahead, be deleted later or go to more rooms."""
    edits = [("private on", 0.15), ("ahead 45m", 0.2), ("delete-after 2h", 0.2)]
    if made.room in (NEWS, SHOP):
        edits.append((f"rooms {made.room}, {CLUB}", 0.35))
    for edit, chance in edits if made.room in model.zones else ():
        if model.random.random() < chance:
            command = f"/edit {made.id} {edit}"
            assert await model.command(ANN, ANN, command, [made.id], "options rooms")
