"""How a schedule is shown: in full, and as one row of a list."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import partial

from bot.chat import Abilities
from bot.conversation import excerpts, times
from bot.conversation.labels import RECEIPTS, STATES, STATUSES
from bot.conversation.replies import Line
from scheduler.changes.reminders import MOST_REPEATS
from scheduler.content import Button, Content, Options
from scheduler.delivery import OccurrenceCounts, State
from scheduler.i18n import Wording, _, bold, formats, joined, lines, ngettext, pgettext, shortened
from scheduler.posts.render import render, text_of
from scheduler.rooms import Room
from scheduler.schedule import Schedule, Status
from scheduler.service import Hold
from scheduler.zones import wall_time

LIST = pgettext("a button that lists schedules", "List")
LEAVING = _("A post was already on its way and may still appear.")
_NEXT_DATES = 3


class Action(Enum):
    """What was just done to the schedule on a card."""

    SCHEDULED = auto()
    ALREADY_SCHEDULED = auto()
    CHANGED = auto()
    UNCHANGED = auto()
    PAUSED = auto()
    RESUMED = auto()
    RESTORED = auto()
    SKIPPED = auto()
    UNDONE = auto()


_HEADINGS: dict[Action, Callable[[int], str]] = {
    Action.SCHEDULED: lambda n: _("Scheduled #{id}", id=n),
    Action.ALREADY_SCHEDULED: lambda n: _("Already scheduled #{id}", id=n),
    Action.CHANGED: lambda n: _("Changed #{id}", id=n),
    Action.UNCHANGED: lambda n: _("Nothing changed in #{id}", id=n),
    Action.PAUSED: lambda n: _("Paused #{id}", id=n),
    Action.RESUMED: lambda n: _("Resumed #{id}", id=n),
    Action.RESTORED: lambda n: _("Restored #{id}", id=n),
    Action.SKIPPED: lambda n: _("Skipped a post of #{id}", id=n),
    Action.UNDONE: lambda n: _("Undid the change to {ids}", ids=f"#{n}"),
}


def card(
    schedule: Schedule,
    room: Room,
    now: datetime,
    *,
    action: Action | None = None,
    names_room: bool = False,
    hold: Hold | None = None,
    agendas: dict[str, str] | None = None,
) -> Wording:
    message = schedule.message
    heading = bold(_HEADINGS[action](schedule.id) if action else f"#{schedule.id}")
    if names_room:
        heading = in_room(heading, room)
    timing = times.timing(schedule.rule, schedule.zone)
    if schedule.next_at and not schedule.rule.recurring:
        timing = joined(" ", [timing, times.countdown(schedule.next_at, schedule.zone, now)])
    has_header = message.campaign and not message.campaign.free_form and not schedule.veiled
    is_open_ended = schedule.status is Status.PAUSED and not schedule.resume_at
    heading_says_it = action is Action.PAUSED and is_open_ended
    chosen, others = options(message.options), len(schedule.also_in)
    return lines(
        joined(" · ", [heading, timing]),
        None if heading_says_it or _is_only_held(schedule, hold) else next_dates(schedule, now),
        joined(" · ", [_describe_hold(hold, schedule.zone, now), hold.reason]) if hold else None,
        _("Title: {title}", title=message.title) if message.title and not has_header else None,
        *_body(schedule, room, now, agendas),
        _order_note(schedule),
        schedule.template and _("Template: {name}", name=schedule.template),
        ngettext("It posts in {count} more room.", "It posts in {count} more rooms.", others)
        if others
        else None,
        chosen and _("Options: {options}", options=chosen),
    )


def _is_only_held(schedule: Schedule, hold: Hold | None) -> bool:
    """Whether its last post is held, which would otherwise be called on its way."""
    return hold is not None and schedule.status is Status.SCHEDULED and schedule.next_at is None


def _order_note(schedule: Schedule) -> Line:
    campaign = schedule.message.campaign
    if campaign and campaign.shuffle and (count := len(campaign.texts)) > 1:
        return ngettext("{count} text, in random order.", "{count} texts, in random order.", count)
    is_waiting = schedule.queued and (schedule.next_at or schedule.resume_at)
    return _("It waits in the queue.") if is_waiting else None


def in_room(heading: str, room: Room) -> Wording:
    # Translators: {heading} is a whole heading, such as "Scheduled #12" or "3 schedules".
    return _("{heading} in {room}", heading=heading, room=room.name)


def next_dates(schedule: Schedule, now: datetime) -> Line:
    """Its next dates, or why it has none, with any snooze or break that is to come."""
    snoozed = away = None
    moment = partial(times.moment, zone=schedule.zone, now=now)
    if until := schedule.snooze(now):
        snoozed = _("Snoozed until {time}.", time=moment(until.replace(microsecond=0)))
    if (start := schedule.break_from) and (end := schedule.break_until) and end > now:
        away = _("Paused from {start} until {end}.", start=moment(start), end=moment(end))
    dates = None if snoozed and not schedule.next_at else _next_posts(schedule, now)
    return lines(snoozed, dates, away) if snoozed or away else dates


def _next_posts(schedule: Schedule, now: datetime) -> Line:
    if schedule.resume_at:
        until = times.moment(schedule.resume_at, schedule.zone, now)
        return _("Paused until {time}.", time=until)
    if schedule.status is not Status.SCHEDULED or schedule.next_at is None:
        return _WITHOUT_A_DATE[schedule.status]
    if not schedule.rule.recurring:
        return None
    first, *later = _dates(schedule, now)
    first = joined(" ", [first, times.countdown(schedule.next_at, schedule.zone, now)])
    coming = _("Next: {dates}", dates=joined(", ", [first, *later]))
    if not schedule.total:
        return coming
    total = ngettext("{count} post in all", "{count} posts in all", schedule.total)
    return joined(" · ", [coming, total])


_WITHOUT_A_DATE = {
    Status.SCHEDULED: _("It is on its way."),
    Status.PAUSED: _("It is paused."),
    Status.COMPLETED: _("It is completed."),
    Status.FAILED: _("It failed."),
    Status.CANCELLED: _("It is cancelled."),
}


def _dates(schedule: Schedule, now: datetime) -> list[Wording]:
    """The next few, leaving out what the rule or the date before has said already."""
    zone, coming = schedule.zone, schedule.upcoming(_NEXT_DATES)
    walls = [wall_time(each, zone) for each in coming]
    if {wall.time() for wall in walls} == {schedule.rule.fixed_time(zone)}:
        first = times.day(coming[0], zone, now, weekday=True)
        return [first, *(times.day(each, zone, now) for each in coming[1:])]
    later = [
        formats.clock(wall.time())
        if wall.date() == previous.date()
        else times.moment(instant, zone, now)
        for instant, wall, previous in zip(coming[1:], walls[1:], walls, strict=False)
    ]
    return [times.moment(coming[0], zone, now), *later]


def _body(
    schedule: Schedule, room: Room, now: datetime, agendas: dict[str, str] | None
) -> list[Line]:
    if schedule.veiled:
        return [joined(" ", ["│", _("(Private until it is posted)")])]
    coming = schedule.as_resumed(now)
    post = render(coming, coming.next_at or now, coming.next_number, room, room, agendas)
    return [excerpts.quote(post.content.text), *excerpts.extras(post.content)]


def options(chosen: Options) -> Wording:
    """Those that differ from the defaults."""
    delay, approved = chosen.delete_after, chosen.approved_template
    described = (
        *(
            pgettext("a post's option", "announced {time} ahead", time=formats.length(each))
            for each in chosen.ahead
        ),
        chosen.silent and pgettext("a post's option", "silent"),
        chosen.pin and pgettext("a post's option", "pinned"),
        chosen.publish and pgettext("a post's option", "published to followers"),
        delay and pgettext("a post's option", "deleted after {time}", time=formats.length(delay)),
        chosen.delete_previous and pgettext("a post's option", "deleted when the next is posted"),
        not chosen.link_preview and pgettext("a post's option", "no link preview"),
        *(pgettext("a post's option", "button “{name}”", name=b.label) for b in chosen.buttons),
        _late_limit(chosen),
        chosen.until_done and _until_done(chosen.until_done),
        chosen.private and pgettext("a post's option", "private"),
        approved and pgettext("a post's option", "approved template {name}", name=approved.name),
    )
    return joined(", ", (each for each in described if isinstance(each, str)))


def _until_done(pace: timedelta) -> Wording:
    return ngettext(
        "repeated after {length} until it is done, at most {count} time",
        "repeated after {length} until it is done, at most {count} times",
        MOST_REPEATS,
        length=formats.length(pace),
    )


def _late_limit(chosen: Options) -> Wording | None:
    limit = chosen.late_limit
    if not limit:
        return None
    if isinstance(limit, timedelta):
        return pgettext("a post's option", "posted up to {time} late", time=formats.length(limit))
    return pgettext("a post's option", "posted however late")


def actions(schedule: Schedule) -> list[Button]:
    """The three things most likely to be done next."""
    match schedule.status:
        case Status.SCHEDULED if schedule.rule.recurring:
            middle = Button(_("Pause"), f"/pause {schedule.id}")
        case Status.SCHEDULED:
            middle = Button(_("Send now"), f"/sendnow {schedule.id}")
        case Status.PAUSED:
            middle = Button(_("Resume"), f"/resume {schedule.id}", style="primary")
        case Status.FAILED:
            middle = Button(_("Send now"), f"/sendnow {schedule.id}", style="primary")
        case _:
            return [again_button(schedule.id)]
    return [Button(_("Edit"), f"/edit {schedule.id}"), middle, cancel_button(schedule.id)]


def cancel_button(*ids: int) -> Button:
    command = " ".join(["/cancel", *map(str, ids)])
    return Button(pgettext("a schedule's button", "Cancel"), command, style="danger")


def pick_button(schedule: Schedule, command: str) -> Button:
    return Button(shortened(joined(" ", [f"#{schedule.id}", gist(schedule)]), 20), command)


def undo_button(*changed: Schedule) -> Button:
    """It names the versions that the change made, so it never takes back a later one."""
    named = (f"{schedule.id}v{schedule.version}" for schedule in changed)
    return Button(_("Undo"), " ".join(["/undo", *named]))


def with_undo(buttons: Sequence[Button], abilities: Abilities, *changed: Schedule) -> list[Button]:
    """WhatsApp hides more than three buttons in a list, so there a lesser one makes way."""
    kept = list(buttons)
    if kept[2:] and not (abilities.grid or abilities.forms):
        del kept[1 if kept[2].style == "primary" else 2]
    return [*kept, undo_button(*changed)]


def again_button(schedule_id: int) -> Button:
    return Button(_("Schedule again"), f"/again {schedule_id}")


def gist(schedule: Schedule, most: int = 40) -> Wording:
    """Its title, or its first words."""
    message = schedule.message
    if message.title:
        return shortened(message.title, most)
    if schedule.veiled:
        return _("(private)")
    content = message.content
    text = text_of(message, schedule.next_number)
    return excerpts.gist(Content(text, content.attachments, content.embeds, content.poll), most)


def when(schedule: Schedule, zone: str, now: datetime) -> Wording:
    """Its next time, or its status."""
    if coming := min(filter(None, [schedule.next_at, schedule.snooze(now)]), default=None):
        return times.moment(coming, zone, now)
    if schedule.resume_at:
        until = times.moment(schedule.resume_at, zone, now)
        return pgettext("a schedule's status", "paused until {time}", time=until)
    if schedule.status is Status.SCHEDULED:
        return pgettext("a schedule's status", "on its way")
    return STATUSES[schedule.status]


def row(
    schedule: Schedule, zone: str, now: datetime, room: str = "", hold: Hold | None = None
) -> Wording:
    due = None if _is_only_held(schedule, hold) else when(schedule, zone, now)
    parts = [due, _describe_hold(hold, zone, now) if hold else None, room, gist(schedule)]
    if schedule.rule.recurring:
        rule = schedule.rule
        repeat = rule.describe(zone) if zone == schedule.zone else times.timing(rule, schedule.zone)
        parts += [shortened(repeat, 70), posted(schedule, now)]
    return joined(" ", [bold(f"#{schedule.id}"), joined(" · ", parts)])


def remaining(schedule: Schedule, now: datetime) -> int:
    """The posts still to come of a series that ends."""
    coming = schedule.as_resumed(now).next_at
    if not (schedule.total and coming):
        return 0
    skipped = len(schedule.skips) - bisect_left(schedule.skips, coming)
    return schedule.total - schedule.rule.position(coming, schedule.zone) + 1 - skipped


def posted(schedule: Schedule, now: datetime) -> str:
    """2/10 posted"""
    sent = formats.number(schedule.send_count)
    if schedule.total:
        # The total can grow, because /sendnow adds posts to those that were planned.
        most = max(schedule.total, schedule.send_count + remaining(schedule, now))
        return _("{sent}/{total} posted", sent=sent, total=formats.number(most))
    return _("{sent} posted", sent=sent) if schedule.send_count else ""


def _describe_hold(hold: Hold, zone: str, now: datetime) -> Wording:
    """held until Tue 22 Dec 18:30, or 285 held until then."""
    if hold.until is None:
        return tally(hold.count, STATES[State.HELD]) if hold.count > 1 else STATES[State.HELD]
    until = times.moment(hold.until.replace(second=0, microsecond=0), zone, now)
    if hold.count == 1:
        return pgettext("a post's state", "held until {time}", time=until)
    return ngettext(
        "{count} held until {time}", "{count} held until {time}", hold.count, time=until
    )


def describe_counts(counts: OccurrenceCounts) -> Wording:
    """12 read, 3 delivered, 250 template only (150 delivered, 90 read), 35 held"""
    got = {"read": counts.substitutes_read, "delivered": counts.substitutes_delivered}
    receipts = joined(", ", (tally(got[key], label) for key, label in RECEIPTS.items() if got[key]))
    template = pgettext("a post's state", "template only")
    tallies = (
        (counts.read, RECEIPTS["read"]),
        (counts.delivered, RECEIPTS["delivered"]),
        (counts.sent, STATES[State.SENT]),
        (counts.substituted, joined("", [template, " (", receipts, ")"]) if receipts else template),
        (counts.waiting, STATES[State.QUEUED]),
        (counts.held, STATES[State.HELD]),
        (counts.failed, STATES[State.FAILED]),
        (counts.skipped, STATES[State.SKIPPED]),
    )
    return joined(", ", (tally(count, label) for count, label in tallies if count))


def tally(count: int, label: str) -> Wording:
    # Translators: {label} is a status such as "paused", which does not inflect.
    return _("{number} {label}", number=formats.number(count), label=label)
