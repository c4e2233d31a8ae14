"""How a schedule is shown: in full, and as one row of a list."""

from datetime import datetime

from bot.chat import Response
from bot.conversation.command import Call
from bot.presentation import excerpts, wording
from bot.presentation.responses import Line, say
from scheduler.content import Button, Content, Options
from scheduler.i18n import lines
from scheduler.recurrence import wording as dates
from scheduler.render import render, text_of
from scheduler.rooms import Room
from scheduler.schedule import Schedule, Status
from scheduler.service import Result
from scheduler.text import Text
from scheduler.zones import wall_time

LEAVING = "A post was already on its way and may still appear."
PRIVATE = "Private until it is posted"
_NEXT_DATES = 3


async def confirmation(call: Call, verb: str, result: Result, *notes: Line) -> Response:
    """What was just done to a schedule, how it now stands, and what one might do next."""
    return say(
        await card(call, result.schedule, verb),
        *notes,
        *result.notes,
        LEAVING if result.leaving else None,
        buttons=[actions(result.schedule)],
        replaces=call.pressed,
    )


async def card(call: Call, schedule: Schedule, verb: str = "") -> str:
    now, message = call.caller.at, schedule.message
    room = await room_of(call, schedule)
    where = "" if room.id == (call.origin or call.place.room.id) else f" in {room.name}"
    heading = wording.bold(f"{verb} #{schedule.id}".strip())
    heading += f"{where} · {wording.timing(schedule.rule, schedule.zone)}"
    if schedule.next_at and not schedule.rule.recurring:
        heading += " " + wording.countdown(schedule.next_at, schedule.zone, now)
    has_header = message.campaign and not message.campaign.free_form and not schedule.veiled
    return lines(
        heading,
        None if verb == "Paused" and not schedule.resume_at else standing(schedule, now),
        f"Title: {message.title}" if message.title and not has_header else None,
        *_body(schedule, room, now),
        schedule.template and f"Template: {schedule.template}",
        (chosen := options(message.options)) and f"Options: {chosen}",
    )


async def room_of(call: Call, schedule: Schedule) -> Room:
    if schedule.room == call.place.room.id:
        return call.place.room
    known = await call.service.rooms.known([schedule.room])
    return known.get(schedule.room) or Room(schedule.room)


def standing(schedule: Schedule, now: datetime) -> Line:
    """Its next dates, or why it has none."""
    if schedule.resume_at:
        return f"Paused until {wording.moment(schedule.resume_at, schedule.zone, now)}."
    if schedule.status is not Status.SCHEDULED:
        return f"It is {schedule.status}." if schedule.status is not Status.FAILED else "It failed."
    if schedule.next_at is None:
        return "It is on its way."
    if not schedule.rule.recurring:
        return None
    zone, coming = schedule.zone, schedule.upcoming(_NEXT_DATES)
    walls = [wall_time(each, zone) for each in coming]
    countdown = wording.countdown(coming[0], zone, now)
    clock = dates.clock(walls[0].time())
    if {wall.time() for wall in walls} == {walls[0].time()} and (
        clock in schedule.rule.describe(zone)
    ):
        first = f"{dates.WEEKDAYS[walls[0].weekday()][:3]} {wording.day(coming[0], zone, now)}"
        later = [wording.day(each, zone, now) for each in coming[1:]]
    else:
        first = wording.moment(coming[0], zone, now)
        later = [
            dates.clock(wall.time())
            if wall.date() == previous.date()
            else wording.moment(instant, zone, now)
            for instant, wall, previous in zip(coming[1:], walls[1:], walls, strict=False)
        ]
    total = f" · {wording.quantity(schedule.total, 'post')} in all" if schedule.total else ""
    return Text.join(", ", [f"Next: {first} " + countdown, *later]) + total


def _body(schedule: Schedule, room: Room, now: datetime) -> list[Line]:
    if schedule.veiled:
        return [f"│ ({PRIVATE})"]
    coming = schedule.as_resumed(now)
    post = render(coming, coming.next_at or now, coming.next_number, room, room)
    return [excerpts.quote(post.content.text), *excerpts.extras(post.content)]


def options(chosen: Options) -> str:
    """Those that differ from the defaults."""
    late, approved = chosen.late_limit, chosen.approved_template
    described = (
        chosen.silent and "silent",
        chosen.pin and "pinned",
        chosen.publish and "published to followers",
        chosen.delete_after and f"deleted after {wording.length(chosen.delete_after)}",
        chosen.delete_previous and "deleted when the next is posted",
        not chosen.link_preview and "no link preview",
        *(f"button “{button.label}”" for button in chosen.buttons),
        late
        and "posted "
        + ("however late" if late == "always" else f"up to {wording.length(late)} late"),
        chosen.private and "private",
        approved and f"approved template {approved.name}",
    )
    return ", ".join(each for each in described if isinstance(each, str))


def actions(schedule: Schedule) -> list[Button]:
    """The three things most likely to be done next."""
    number = schedule.id
    edit = Button("Edit", f"/edit {number}")
    cancel = Button("Cancel", f"/cancel {number}", style="danger")
    match schedule.status:
        case Status.SCHEDULED if schedule.rule.recurring:
            return [edit, Button("Pause", f"/pause {number}"), cancel]
        case Status.SCHEDULED:
            return [edit, Button("Send now", f"/sendnow {number}"), cancel]
        case Status.PAUSED:
            return [edit, Button("Resume", f"/resume {number}", style="primary"), cancel]
        case Status.FAILED:
            return [edit, Button("Send now", f"/sendnow {number}", style="primary"), cancel]
        case _:
            return [again(number)]


def again(number: int) -> Button:
    return Button("Schedule again", f"/again {number}")


def gist(schedule: Schedule, most: int = 40) -> str:
    """Its title, or its first words."""
    message = schedule.message
    if message.title:
        return wording.shortened(message.title, most)
    if schedule.veiled:
        return "(private)"
    content = message.content
    text = text_of(message, schedule.next_number)
    return excerpts.gist(Content(text, content.attachments, content.embeds, content.poll), most)


def when(schedule: Schedule, zone: str, now: datetime) -> str:
    """Its next time, or its status."""
    if schedule.next_at:
        return wording.moment(schedule.next_at, zone, now)
    if schedule.resume_at:
        return f"paused until {wording.moment(schedule.resume_at, zone, now)}"
    return "on its way" if schedule.status is Status.SCHEDULED else str(schedule.status)


def row(schedule: Schedule, zone: str, now: datetime, room: str = "") -> Text:
    parts = [when(schedule, zone, now), room, gist(schedule)]
    if schedule.rule.recurring:
        rule = schedule.rule
        pace = rule.describe(zone) if zone == schedule.zone else wording.timing(rule, schedule.zone)
        parts += [wording.shortened(pace, 70), posted(schedule, now)]
    return wording.bold(f"#{schedule.id}") + " " + " · ".join(filter(None, parts))


def remaining(schedule: Schedule, now: datetime) -> int:
    """The posts still to come of a series that ends."""
    coming = schedule.as_resumed(now).next_at
    if not (schedule.total and coming):
        return 0
    skipped = sum(each >= coming for each in schedule.skips)
    return schedule.total - schedule.number_of(coming) + 1 - skipped


def posted(schedule: Schedule, now: datetime) -> str:
    """2/10 posted"""
    if schedule.total:  # /sendnow adds posts to those that were planned
        most = max(schedule.total, schedule.send_count + remaining(schedule, now))
        return f"{schedule.send_count:,}/{most:,} posted"
    return f"{schedule.send_count:,} posted" if schedule.send_count else ""
