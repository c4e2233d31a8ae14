"""/calendar: a picture of a month's posts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time

from dateutil.relativedelta import relativedelta

from bot.chat import CommandInfo, Response
from bot.conversation.command import Call, Command
from bot.presentation.calendar_month import Day, days_of
from bot.presentation.responses import say
from scheduler.background import in_background
from scheduler.content import Attachment, Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, Reader, _, joined, ngettext, quoted
from scheduler.i18n.formats import month_and_year, month_name
from scheduler.roles import Role
from scheduler.schedule import Query, Status
from scheduler.when import read_day
from scheduler.zones import localize, wall_time

_IN_FIGURES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)", re.ASCII),
    re.compile(r"(?P<month>\d\d?)(?:[-/. ](?P<year>\d{4}))?", re.ASCII),
)
_RELATIVE = re.compile(r"(this|next)(?: month)?", re.IGNORECASE)
_MONTH = relativedelta(months=1)


async def calendar(call: Call) -> Response:
    place = call.place
    zone = call.zone
    today = wall_time(call.caller.at, zone).date()
    earliest = today.replace(day=1)
    latest = earliest + relativedelta(years=place.limits.years_ahead)
    month = _month_named(call, today) if call.args.plain else earliest
    if month < earliest and call.pressed:  # a button from an earlier month
        month = earliest
    if month < earliest:
        cause = _("{month} is over, and I draw only what is to come.", month=month_and_year(month))
        raise Invalid(cause, example=Hint("history"))
    if month > latest:
        raise Invalid(_("The calendar reaches to {month}.", month=month_and_year(latest)))
    schedules = (await call.service.lookup.find(call.caller, place.room.id, Query())).schedules
    days = await in_background(days_of, month, schedules, zone)
    picture = await in_background(_draw, days, place.room.name, zone, today, call.reader)
    paused = sum(each.status is Status.PAUSED and not each.resume_at for each in schedules)
    turns = (
        (month - _MONTH, joined(" ", ["‹", month_and_year(month - _MONTH)])),
        (month + _MONTH, joined(" ", [month_and_year(month + _MONTH), "›"])),
    )
    buttons = [
        Button(label, f"/calendar {other:%Y-%m}")
        for other, label in turns
        if earliest <= other <= latest
    ]
    response = say(
        joined(" · ", [month_and_year(month), _posts_to_come(days), zone]),
        _paused_note(paused) if paused else None,
        buttons=[buttons],
        replaces=call.pressed,
    )
    file = Attachment.of("photo", f"calendar-{month:%Y-%m}.png", "image/png", picture)
    return replace(response, files=(file,))


def _draw(days: Sequence[Day], room: str, zone: str, today: date, reader: Reader) -> bytes:
    from bot.presentation.calendar_image import draw_month  # Its library is large.

    return draw_month(days, room, zone, today, reader)


def _posts_to_come(days: Sequence[Day]) -> str:
    posts = sum(day.posts for day in days)
    if any(day.more for day in days):
        return ngettext("{count}+ post to come", "{count}+ posts to come", posts)
    if posts:
        return ngettext("{count} post to come", "{count} posts to come", posts)
    return _("no posts to come")


def _paused_note(count: int) -> str:
    return ngettext(
        "Not shown: {count} paused schedule.", "Not shown: {count} paused schedules.", count
    )


def _month_named(call: Call, today: date) -> date:
    """A month without a year is the next of that name, the current one included."""
    typed = call.args.plain
    context = call.context(call.zone)
    try:
        for pattern in _IN_FIGURES:
            if found := pattern.fullmatch(typed):
                month = int(found["month"])
                year = today.year + 1 if month < today.month else today.year
                return date(int(found["year"] or year), month, 1)
        if ahead := _RELATIVE.fullmatch(typed):
            return (today + _MONTH if ahead[1].lower() == "next" else today).replace(day=1)
        # The time language reads days, not months.
        first = localize(datetime.combine(today.replace(day=1), time.min), context.zone)
        return read_day(f"1 {typed}", replace(context, now=first)).replace(day=1)
    except (Invalid, ValueError):
        raise Invalid(
            _("I can't read {words} as a month.", words=quoted(typed)),
            example=Hint("calendar", _typed_month(today + _MONTH)),
        ) from None


def _typed_month(month: date) -> str:
    """Without the words that some languages put around a year, so that it can be read back."""
    return joined(" ", [month_name(month.month), str(month.year)])


COMMANDS = [
    Command(
        CommandInfo("calendar", _("[MONTH]"), _("Show a month's posts as a picture"), Role.MEMBER),
        calendar,
        examples=(Hint("calendar"), Hint("calendar", month_name(3)), Hint("calendar", "2031-03")),
    )
]
