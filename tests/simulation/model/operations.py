"""What people do to schedules, each with what its reply and the manual promise of it."""

from dataclasses import dataclass, replace
from datetime import time, timedelta

from bot.transfer.feeds import update_due_feeds
from scheduler.roles import Role
from scheduler.schedule import Status
from tests.simulation.model.forecast import agree, labels_in
from tests.simulation.model.kinds import CLOCKS, HOUR, daily, dress, some_room, someone_in
from tests.simulation.model.model import ZONES, Promises
from tests.simulation.model.stage import ANN, BOB, CLUB, MAX, NEWS, PEOPLE, ROLES, SHOP, button

OPERATIONS = []
TIMING = "times texts shape is_interval queued status resume_at"


@dataclass(frozen=True)
class Operation:
    run: object  # It returns whether it was carried out, or the change.
    weight: float
    suits: object  # Which schedules it takes. None if it takes none.
    can_be_undone: bool


def operation(weight, suits=None, *, undo=True):
    def register(function):
        OPERATIONS.append(Operation(function, weight, suits, undo))
        return function

    return register


def anything(forecast):
    return True


def active(forecast):
    return forecast.is_active


def coming(forecast):
    return bool(forecast.posts)


def series(forecast):
    return forecast.is_series and bool(forecast.posts)


def a_reminder(forecast):
    return forecast.options.reminder


def waiting_in_a_queue(forecast):
    return forecast.queued and bool(forecast.posts)


def end_repeats(model, id):
    """A snooze outlasts a pause, and comes if the pause is over by then."""
    model.promise(id, nags_since=None)


def drop_what_the_reply_names(model, change, id):
    if not change.before[id].is_series and "Snoozed until" not in change.text:
        model.promise(id, snooze=None)
    if not change.after[id].is_series:  # Its one time was asked for.
        model.promise(id, skipped=frozenset())
    if "are dropped" in change.text:
        named = change.text.partition("are dropped")[2]
        kept = {day for day in model.promised(id).skipped if f"{day.day} {day:%b}" not in named}
        model.promise(id, skipped=frozenset(kept))


def check_texts_go_on(model, old, new):
    """A change of times neither repeats a text nor leaves one out."""
    # A day that is skipped or paused has the text whose turn it is then.
    if not (model.promised(old.id).has_gaps or old.resume_at):
        assert agree(old.texts, new.texts), f"{old.texts} became {new.texts}"


@operation(6, undo=False)
async def create(model):
    if sum(map(active, model.forecasts.values())) >= 7:
        return False
    if made := await model.random.choice(model.kinds)(model):
        await dress(model, made)
    return True


@operation(10, undo=False)
async def time_passes(model):
    await model.pass_time(timedelta(minutes=model.random.choice((10, 50, 130, 420, 900, 1500))))
    return True


@operation(1, coming, undo=False)
async def a_room_refuses_a_post(model, old):
    model.platform.refusing = {model.random.choice(old.rooms)}
    await model.pass_time(min((old.times[0] - model.now) // HOUR + 1, 25) * HOUR)
    model.platform.refusing = set()
    return True


@operation(3, anything, undo=False)
async def show(model, old):
    await model.check_show(old)
    return True


@operation(5, anything, undo=False)
async def read(model, old):
    user = model.random.choice(PEOPLE)
    room = model.random.choice([user, *(r for r in ROLES if user in model.platform.roles[r])])
    command = model.random.choice(
        ("/show {}", "/history {}", "/history {}", "/scheduled", "/queue")
    )
    return bool(await model.command(user, room, command.format(old.id)))


@operation(3, active)
async def edit_text(model, old):
    text = model.label()
    if change := await model.change(old, f"/edit {{}} text {text}", "texts words template order"):
        new = change.after[old.id]
        assert text in labels_in(*new.words), new
    return change


@operation(2, lambda forecast: forecast.order != "single" and forecast.posts)
async def edit_texts(model, old):
    texts = [model.label() for _ in old.words]
    command = model.random.choice((f"texts {' * '.join(texts)}", "shuffle on", "shuffle off"))
    if not command.startswith("texts"):
        model.sent.pop(old.id, None)  # Another order begins anew.
    change = await model.change(old, "/edit {} " + command, "texts words order")
    if change and command.startswith("texts"):
        assert set(change.after[old.id].texts) <= set(texts)
    return change


@operation(4, active)
async def edit_hour(model, old):
    clock = model.random.choice(CLOCKS[1:])
    if change := await model.change(old, f"/edit {{}} time {clock:%H:%M}", TIMING):
        new = change.after[old.id]
        assert {wall.time() for wall in new.walls} <= {clock}, new
        drop_what_the_reply_names(model, change, old.id)
        check_texts_go_on(model, old, new)
        if old.shape == new.shape == "counted" and old.status is Status.SCHEDULED:
            is_same = len(new.posts) == len(old.posts)
            assert is_same or model.promised(old.id).has_gaps, f"{old.posts} became {new.posts}"
    return change


@operation(2, active)
async def edit_time(model, old):
    hours = model.random.choice((3, 30))
    if change := await model.change(old, f"/edit {{}} time in {hours} hours", TIMING + " order"):
        new = change.after[old.id]
        assert new.times in ([model.now + hours * HOUR], []) and not new.queued, new
        drop_what_the_reply_names(model, change, old.id)
    return change


@operation(2, active)
async def edit_repeat_or_end(model, old):
    command = model.random.choice(
        ("repeat daily", "repeat every 2 days", "end 4 times", "end never")
    )
    if change := await model.change(old, "/edit {} " + command, TIMING):
        new = change.after[old.id]
        assert new.is_series, new
        drop_what_the_reply_names(model, change, old.id)
        if command.startswith("end") and old.posts:
            later = [at for at in new.times if at >= old.times[0]]
            assert agree(old.times, later), f"{old.posts} became {new.posts}"
        if old.shape == new.shape:  # Only a series that ends numbers its posts by their place.
            check_texts_go_on(model, old, new)
    return change


def check_rezoned(model, change, id, zone):
    old, new = change.before[id], change.after[id]
    drop_what_the_reply_names(model, change, id)
    if model.promised(id).feed and not old.is_series:
        assert new.times == old.times, f"#{id} has moved off its event"
        return
    assert new.zone == zone, new
    check_texts_go_on(model, old, new)
    if old.posts and new.posts and new.times != old.times[: len(new.times)]:
        clocks = {wall.time() for wall in old.walls} | {time(2, 30), time(3, 30)}
        assert old.is_interval or {wall.time() for wall in new.walls[:2]} <= clocks, (old, new)


@operation(2, active)
async def edit_zone(model, old):
    zone = model.random.choice(ZONES)
    if change := await model.change(old, f"/edit {{}} zone {zone}", TIMING + " zone"):
        check_rezoned(model, change, old.id, zone)
    return change


@operation(3, active)
async def edit_option(model, old):
    command, name, value = model.random.choice(
        (
            ("private on", "private", True),
            ("private off", "private", False),
            ("silent on", "silent", True),
            ("pin on", "pin", True),
            ("ahead 45m, 5h", "ahead", {0.75 * HOUR, 5 * HOUR}),
            ("ahead none", "ahead", set()),
            ("delete-after 2h", "delete_after", 2 * HOUR),
            ("delete-after off", "delete_after", None),
            ("late-limit always", "late_limit", "always"),
        )
    )
    if change := await model.change(old, "/edit {} " + command, "options"):
        found = getattr(change.after[old.id].options, name)
        assert (set(found) if name == "ahead" else found) == value
    return change


@operation(1, lambda forecast: forecast.is_active and forecast.order == "single")
async def edit_title_or_author(model, old):
    if old.room in (NEWS, CLUB) and model.random.random() < 0.5:
        return await model.change(old, f"/edit {{}} author {ANN}", "author")
    return await model.change(old, f"/edit {{}} title Title {len(model.log)}", "title")


@operation(2, active)
async def edit_rooms(model, old):
    rooms = model.random.sample((NEWS, CLUB, SHOP), model.random.randint(1, 2))
    if old.options.reminder:
        rooms[0] = old.room
    field = "room" if len(rooms) == 1 and model.random.random() < 0.5 else "rooms"
    command = f"/edit {{}} {field} {', '.join(rooms)}"
    if change := await model.change(old, command, "rooms queued template"):
        found = change.after[old.id].rooms
        assert found[0] == rooms[0] if field == "room" else set(found) == set(rooms), found
    return change


@operation(1, lambda forecast: len(forecast.rooms) > 1 and forecast.is_active, undo=False)
async def stop_in_another_room(model, old):
    room = old.rooms[1]
    await model.say(someone_in(model, room, Role.MODERATOR), room, f"/cancel {old.id} here")
    before, model.latest = model.forecasts, None
    await model.look()
    assert set(model.forecasts[old.id].rooms) == set(old.rooms) - {room}
    assert all(not f.differences(model.forecasts[id]) - {"rooms"} for id, f in before.items())
    return True


@operation(4, series)
async def skip(model, old):
    day = model.random.choice(old.walls[:4]).date() if model.random.random() < 0.7 else None
    if change := await model.change(old, f"/skip {{}} {day or ''}", "times texts status"):
        new = change.after[old.id]
        left = [p for p in old.posts if old.wall(p.at).date() != day] if day else old.posts[1:]
        assert new.times == [post.at for post in left], f"{old.posts} became {new.posts}"
        if old.order == "each once":
            assert list(new.posts) == list(left), f"{old.posts} became {new.posts}"
        days = {wall.date() for wall in old.walls} - {wall.date() for wall in new.walls}
        model.promise(old.id, skipped=model.promised(old.id).skipped | days, has_gaps=True)
    return change


def check_paused(model, change, ids, until):
    for id in ids:
        old, new = change.before[id], change.after[id]
        if until is None:
            assert new.status is not Status.SCHEDULED and not new.posts, new
        else:
            assert all(at >= until for at in new.times), f"it posts in the break: {new}"
            if old.status is Status.SCHEDULED and not old.queued:
                assert new.times == [at for at in old.times if at >= until], (old, new)
            assert not old.queued or new.queued, f"it has left the queue: {new}"
        if new.status is Status.PAUSED:
            end_repeats(model, id)


@operation(3, active)
async def pause(model, old):
    hours = model.random.choice((0, 0, 7, 40))
    command = f"/pause {{}} for {hours} hours" if hours else "/pause {}"
    if change := await model.change(old, command, TIMING):
        check_paused(model, change, [old.id], model.now + hours * HOUR if hours else None)
    return change


@operation(4, lambda forecast: forecast.status is Status.PAUSED)
async def resume(model, old):
    if change := await model.change(old, "/resume {}", TIMING + " zone"):
        new = change.after[old.id]
        assert new.status is Status.SCHEDULED, new
        assert new.posts or "Snoozed until" in change.text, new
        assert old.queued or set(old.times) <= set(new.times), (old, new)
    return change


@operation(1.5, active)
async def cancel(model, old):
    if change := await model.change(old, "/cancel {}", TIMING):
        assert change.after[old.id].status is Status.CANCELLED and not change.after[old.id].posts
        end_repeats(model, old.id)
    return change


@operation(0.5, anything, undo=False)
async def erase(model, old):
    if change := await model.change(old, "/erase {} yes", "gone"):
        assert old.id not in change.after
        model.promises.pop(old.id, None)
    return change


@operation(4, anything, undo=False)
async def undo_whatever_was_last(model, old):
    """Other schedules may have changed since, and posts may have gone out."""
    latest = model.latest_of.get(old.id)
    user, room = model.someone_for(old)
    if latest and model.random.random() < 0.6:
        user = room = latest.user
    change = await model.command(user, room, f"/undo {old.id}", [old.id], "anything")
    if not change:
        return change
    del model.latest_of[old.id]
    new = change.after[old.id]
    if not latest or old.id not in latest.before:
        assert new.status is Status.CANCELLED or old.status is Status.CANCELLED, new
        return change
    was, promised = latest.before[old.id].after(model.now), latest.promises.get(old.id, Promises())
    unrestored = was.differences(new) - ({"times", "zone", "queued"} if was.queued else set())
    if latest.at != model.now:  # Time may have used up texts, and ended a pause.
        unrestored -= {"texts", "status", "resume_at"}
        if "has been posted since" in change.text and was.shape == "counted":
            unrestored -= {"times"}
        snooze = promised.snooze if promised.snooze and promised.snooze > model.now else None
        promised = replace(promised, snooze=snooze, has_gaps=True, nags_since=latest.at - HOUR)
    assert not unrestored - {"template"}, f"Undo did not restore {unrestored}:\n{was}\n{new}"
    model.promises[old.id] = promised
    return change


@operation(2, active, undo=False)
async def send_now(model, old):
    if change := await model.change(old, "/sendnow {}", TIMING, acts=True):
        new, rooms = change.after[old.id], [deed.room for deed in change.deeds]
        assert len(set(rooms)) == len(rooms) and old.room in rooms, change.deeds
        assert set(rooms) <= model.targets(old), change.deeds
        if all(model.may_post(change.user, room) for room in old.rooms):
            assert set(rooms) == model.targets(old), change.deeds
        assert not old.posts or {deed.text for deed in change.deeds} <= old.words, change.deeds
        assert new.times == (old.times if old.is_series else []), (old, new)
        if old.options.until_done:
            model.promise(old.id, nags_since=model.now)
    return change


@operation(2, undo=False)
async def retry(model):
    failed = [(n, d) for n, d in model.platform.refused.items() if d.schedule in model.forecasts]
    if not failed:
        return False
    number, deed = model.random.choice(failed)
    old = model.forecasts[deed.schedule]
    if change := await model.change(old, f"/retry {{}} {number}", "status", acts=True):
        assert [each[:3] for each in change.deeds] == [deed[:3]], change.deeds
        if old.options.until_done:
            model.promise(old.id, nags_since=model.now)
    return change


@operation(3, undo=False)
async def correct_or_delete_a_post(model):
    posted = [d for d in model.platform.messages.values() if d.schedule in model.forecasts]
    if not posted:
        return False
    old, text = model.forecasts[model.random.choice(posted).schedule], model.label()
    kind, command = model.random.choice(
        (("edit", f"correct {text}"), ("delete", "delete-post yes"))
    )
    alters = "words texts template order" if kind == "edit" and not old.is_series else ""
    if change := await model.change(old, "/edit {} " + command, alters, acts=True):
        assert {deed[:2] for deed in change.deeds} == {(kind, old.id)}, change.deeds
        assert kind == "delete" or all(text in deed.text for deed in change.deeds)
        if change.altered:  # A correction stays, also if a cancel before it is undone.
            model.latest_of.pop(old.id, None)
    return change


@operation(4, a_reminder)
async def snooze(model, old):
    minutes = model.random.choice((90, 1470))  # The longer outlasts a daily reminder's next post.
    if change := await model.change(old, f"/snooze {{}} {minutes}m", TIMING, how="pressed"):
        new, until = change.after[old.id], model.now + timedelta(minutes=minutes)
        assert new.posts == old.posts if old.is_series else new.times == [until], (old, new)
        model.promise(old.id, snooze=until if old.is_series else None, nags_since=None)
    return change


@operation(2, a_reminder)
async def done(model, old):
    promised, today = model.promised(old.id), old.wall(model.now).date()
    has_come = any(d.schedule == old.id for d in model.platform.messages.values())
    has_come = has_come or model.sent.get(old.id)  # Its messages may have been deleted since.
    if change := await model.change(old, "/done {}", TIMING):
        new = change.after[old.id]
        assert new.times in ((old.times, old.times[1:]) if old.is_series else ([],)), (old, new)
        if not (has_come or promised.snooze) and old.posts and old.walls[0].date() == today:
            assert new.times == old.times[1:], "today's reminder still comes"
        if new.times != old.times:
            model.promise(old.id, has_gaps=True)
        model.promise(old.id, snooze=None, nags_since=None)
    return change


@operation(5, waiting_in_a_queue)
async def move_in_the_queue(model, old):
    order = model.queue(old.room)
    position = model.random.randrange(len(order))
    if change := await model.change(old, f"/queue move {{}} {position + 1}", "times"):
        slots = [change.before[id].times for id in order]
        order.remove(old.id)
        order.insert(position, old.id)
        assert model.queue(old.room) == order
        assert [change.after[id].times for id in order] <= slots
    return change


@operation(2, waiting_in_a_queue)
async def swap_in_the_queue(model, old):
    order = model.queue(old.room)
    if not (others := [id for id in order if id != old.id]):
        return False
    a, b = old.id, model.random.choice(others)
    change = await model.command(ANN, old.room, f"/queue swap {a} {b}", [a, b], "times")
    assert model.queue(old.room) == [{a: b, b: a}.get(id, id) for id in order]
    return change


@operation(2, waiting_in_a_queue)
async def set_slots(model, old):
    room, order = old.room, model.queue(old.room)
    clocks = model.random.choice(((time(9), time(17)), (time(13),), (time(7), time(21))))
    command = "/queue slots daily at " + " and ".join(f"{clock:%H:%M}" for clock in clocks)
    if change := await model.command(someone_in(model, room), room, command):
        model.slots[room] = clocks
        times = [change.after[id].times[0] for id in order]
        slots = daily(model, model.zones[room], clocks)
        assert set(times) <= set(slots) and times == sorted(times), times
    return bool(change)


@operation(1.5)
async def room_zone_and_move(model):
    room, zone = some_room(model), model.random.choice(ZONES)
    user = someone_in(model, room, Role.MODERATOR)
    offer = await model.command(user, room, f"/timezone {zone}")
    model.zones[room], model.latest = zone, None
    if not (command := button(offer.reply, "Move")):
        return False
    ids = list(offer.named)
    change = await model.command(user, room, command, ids, TIMING + " zone", how="pressed")
    for id in change.altered:
        assert id in change.named
        check_rezoned(model, change, id, zone)
    return change


@operation(5, lambda forecast: forecast.template and forecast.is_active)
async def save_template(model, old):
    text, room = model.label(), old.room
    same = (room, old.template)
    ids = [f.id for f in model.forecasts.values() if (f.room, f.template) == same]
    command = f"/template save {old.template} {text}"
    change = await model.command(
        someone_in(model, room), room, command, ids, "texts words template"
    )
    if change and change.user == ANN:
        assert set(change.after[old.id].texts) <= {text}
    return bool(change)


@operation(3, lambda forecast: forecast.order == "each once" and forecast.posts)
async def edit_one_post(model, old):
    text = model.label()
    if change := await model.change(old, f"/edit {{}} post 3 {text}", "texts words"):
        new = change.after[old.id]
        assert {b for a, b in zip(old.texts, new.texts, strict=True) if a != b} <= {text}, new
    return change


@operation(2, lambda forecast: forecast.status is Status.PAUSED and not forecast.is_series)
async def resume_at_a_new_time(model, old):
    if change := await model.change(old, "/resume {} in 3 hours", TIMING):
        assert change.after[old.id].times == [model.now + 3 * HOUR]
    return change


@operation(0.6, waiting_in_a_queue, undo=False)
async def end_the_queue(model, old):
    ids = [f.id for f in model.forecasts.values() if f.room == old.room and f.queued]
    latest_of = dict(model.latest_of)  # It changes the room, so /undo ID reaches past it.
    assert await model.command(ANN, old.room, "/queue slots off", ids, "queued")
    model.latest_of = latest_of
    del model.slots[old.room]
    return True


def feed_posts(model, room):
    return [id for id in model.forecasts if model.promised(id).feed == model.feeds[room]]


def adopt(model, room, before):
    for id in model.forecasts.keys() - before.keys():
        if model.forecasts[id].room == room:
            model.promise(id, feed=model.feeds[room])


@operation(6, undo=False)
async def change_a_feed(model):
    if not model.feeds:
        return False
    room, text = model.random.choice(list(model.feeds)), model.label()
    command, alters = model.random.choice(
        (
            (f"text {{}} {text} {{{{title}}}}", "title template"),
            ("ahead {} 2h", "times options zone status shape queued is_interval"),
            ("ahead {} 0", "times options zone status shape queued is_interval"),
            ("refresh {}", ""),
        )
    )
    if any(-HOUR < start - model.now <= 2 * HOUR for start in model.calendar.starts.values()):
        return False  # Its announcement would be overdue, which lasts a little beyond its start.
    ids, user = feed_posts(model, room), someone_in(model, room, Role.MODERATOR)
    command = "/feed " + command.format(model.feeds[room])
    change = await model.command(user, room, command, ids, alters + " texts words new")
    adopt(model, room, change.before)
    if change and "ahead" in command:
        model.leads[room] = ("2h" in command) * 2 * HOUR
    for new in (change.after[id] for id in change.altered if id in ids):
        if "text" in command:
            assert all(text in each for each in new.words), new
        elif not new.is_series and new.times != change.before[new.id].times:
            starts = model.calendar.starts.values()
            assert all(at + ("2h" in command) * 2 * HOUR in starts for at in new.times), new
    return change


@operation(1.5, undo=False)
async def ban_and_take_over(model):
    """The author comes back afterwards, so that the episode keeps its people."""
    user, before = model.random.choice((MAX, BOB)), model.forecasts
    theirs = [f for f in before.values() if (f.author, f.room) == (user, NEWS) and f.is_active]
    if not any(f.posts for f in theirs):
        return False
    role, order = model.platform.roles[NEWS].pop(user), model.queue(NEWS)
    model.log.append(f"{user} is banned from {NEWS}")
    await model.service.authors.recheck(NEWS, user)
    await model.look()
    ids = [f.id for f in theirs]
    assert not any(model.forecasts[id].posts for id in ids), "a banned author still posts"
    named = next(f.id for f in theirs if f.posts)
    # A queued post that goes on takes the zone of its slot, as it does on /resume.
    change = await model.command(ANN, NEWS, f"/takeover {named}", ids, TIMING + " author zone")
    for old in (f for f in theirs if f.status is Status.SCHEDULED and f.posts):
        new = change.after[old.id]
        assert new.author == ANN, new
        assert old.queued or (new.posts, new.zone) == (old.posts, old.zone), (old, new)
    for id in ids:
        end_repeats(model, id)
    assert sorted(model.queue(NEWS)) == sorted(order)
    if NEWS in model.feeds and any(model.promised(f.id).feed and f.posts for f in theirs):
        await _check_feed_lives(model)
    model.platform.roles[NEWS][user], model.latest = role, None
    return True


async def _check_feed_lives(model):
    title, before = f"event{len(model.log)}b", model.forecasts
    await model.pass_time(timedelta(minutes=20))
    model.calendar.add(title, model.now.replace(second=0) + 30 * HOUR)
    await update_due_feeds(model.service)
    await model.look()
    for room in model.feeds:
        adopt(model, room, before)
    found = [f for f in model.forecasts.values() if f.room == NEWS and f.title == title]
    assert len(found) == 1, "the feed that was taken over is not followed"


@operation(4)
async def command_on_many(model):
    room = some_room(model)
    user = someone_in(model, room)
    own = [f for f in model.forecasts.values() if f.room == room and model.manages(user, f)]
    ids = [f.id for f in own if f.is_active or f.status is Status.FAILED]
    if len(ids) < 2:
        return False
    verb = model.random.choice(("pause", "pause", "break", "resume", "resume", "cancel", "zone"))
    zone = model.random.choice(ZONES)
    command = {
        "break": "/pause all for 40 hours",
        "cancel": f"/cancel {ids[0]} {ids[-1]}",
        "zone": f"/edit all zone {zone}",
    }.get(verb, f"/{verb} all")
    change = await model.command(user, room, command, ids, TIMING + " zone")
    if not change:
        assert verb != "break" or not any(f.status is Status.SCHEDULED for f in own), "no break"
        return change
    for id in change.altered:
        assert id in change.named or change.before[id].queued, f"#{id} is not named"
    going = [f.id for f in own if f.status is Status.SCHEDULED]
    if verb in ("pause", "break"):
        check_paused(model, change, going, model.now + 40 * HOUR if verb == "break" else None)
    for id in set(change.altered) & set(ids):
        if verb == "zone" and not change.before[id].queued:
            check_rezoned(model, change, id, zone)
        if change.after[id].status is Status.CANCELLED:
            end_repeats(model, id)
    return change


@operation(3, waiting_in_a_queue, undo=False)
async def pause_the_queue_and_resume_later(model, old):
    room, order = old.room, model.queue(old.room)
    named = " ".join(map(str, model.random.sample(order, len(order))))
    hours, has_end = model.random.choice((1, 9, 20)), model.random.random() < 0.5
    command = f"/pause {named} for {hours} hours" if has_end else f"/pause {named}"
    assert await model.command(ANN, room, command, order, TIMING)
    await model.pass_time(hours * HOUR)
    if not has_end:
        assert await model.command(ANN, room, f"/resume {named}", order, TIMING + " zone")
    found = [id for id in model.queue(room) if id in order]
    assert found == order, f"the queue {order} came back as {found}"
    return True
