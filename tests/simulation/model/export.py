"""An export, imported elsewhere, gives the same coming posts."""

from collections import Counter
from dataclasses import replace

from scheduler.schedule import Status
from tests.simulation.episode import ADMIN
from tests.simulation.model.forecast import Coming
from tests.simulation.model.kinds import HOUR
from tests.simulation.model.stage import ELSEWHERE, NEWCOMER, ROLES, button


def _posts(forecast):
    return forecast.posts, replace(forecast.options, late_limit=None), forecast.words


async def export_and_import(model):
    rooms = [f.room for f in model.forecasts.values() if f.is_active]
    if not rooms:
        return
    room = model.random.choice(rooms)
    target, user = (ELSEWHERE, ADMIN) if room in ROLES else (NEWCOMER, room)
    if room in ROLES:  # Private texts are exported only in private.
        await model.say(user, user, f"/use {room}")
    export = await model.command(user, user, "/export json")
    originals = [f for f in model.forecasts.values() if f.room == room and f.is_active]
    originals = [f for f in originals if f.id not in export.named]
    if not originals:
        return
    for index, forecast in enumerate(originals):  # With only its snooze left, it is a one-off.
        if (at := model.promised(forecast.id).snooze) and forecast.status is Status.SCHEDULED:
            posts = forecast.posts or (Coming(at, min(forecast.words)),)
            originals[index] = replace(forecast, posts=posts)
    most = len(originals) + len(export.named)
    # The repeats of a reminder that has gone out are not part of its forecast.
    originals = [f for f in originals if f.posts or f.status is Status.PAUSED]
    zone = model.zones.get(room, "UTC")
    await model.say(NEWCOMER, target, f"/timezone {zone}")
    file = await export.reply.files[0].read()
    preview = await model.command(NEWCOMER, target, "/import", file=file)
    confirm = button(preview.reply, "Import")
    assert confirm, "the export cannot be imported"
    imported = await model.command(NEWCOMER, target, confirm, alters="new", how="pressed")
    copies = [imported.after[id] for id in imported.altered if id not in export.named]
    copies = [f for f in copies if f.is_active]
    old, new = (Counter(map(_posts, each)) for each in (originals, copies))
    assert not old - new, f"exported {[*(old - new)]}\nimported {[*(new - old)]}"
    assert len(copies) <= most

    twins = {_posts(f): f.id for f in copies}
    for forecast in originals:
        promised, twin = model.promised(forecast.id), imported.after[twins[_posts(forecast)]]
        snooze = None if twin.times == [promised.snooze] else promised.snooze
        model.promises[twin.id] = replace(promised, feed=None, snooze=snooze)
    if room in model.feeds:
        posts = [f for f in originals if model.promised(f.id).feed]
        await _follow_again(model, posts, target, model.leads.get(room, 0 * HOUR))
    await model.pass_time(3 * HOUR)


async def _follow_again(model, posts, room, ahead):
    added = await model.command(
        NEWCOMER,
        room,
        f"/feed add {model.calendar.url} {ahead // HOUR}h",
        list(model.forecasts),
        "new anything",
    )
    starts = model.calendar.starts
    events = {f.title for f in posts if f.times == [starts.get(f.title, model.now) - ahead]}
    titles = Counter(f.title for f in added.after.values() if f.room == room and f.posts)
    assert all(titles[event] == 1 for event in events), f"events are posted twice: {titles}"
