"""/calendar: a picture of a month's posts."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time

from dateutil.relativedelta import relativedelta

from bot.chat import CommandInfo, Reply, Response
from bot.conversation.command import Call, Command
from bot.presentation.calendar_month import days_of
from bot.presentation.wording import named, quantity
from scheduler.content import Attachment, Button
from scheduler.errors import Invalid
from scheduler.recurrence.wording import MONTHS
from scheduler.roles import Role
from scheduler.schedule import Query, Schedule, Status
from scheduler.text import Text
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
        raise Invalid(
            f"{_name(month)} is over, and I draw only what is to come.", example="/history"
        )
    if month > latest:
        raise Invalid(f"The calendar reaches to {_name(latest)}.")
    page = await call.service.lookup.find(call.caller, place.room.id, Query())
    picture, total = await asyncio.to_thread(
        _draw, month, page.schedules, place.room.name, zone, today
    )
    words = f"{_name(month)} · {total} to come · {zone}"
    if paused := sum(
        each.status is Status.PAUSED and not each.resume_at for each in page.schedules
    ):
        words += f"\nNot shown: {quantity(paused, 'paused schedule')}."
    turns = ((month - _MONTH, "‹ {}"), (month + _MONTH, "{} ›"))
    buttons = tuple(
        Button(label.format(_name(other)), f"/calendar {other:%Y-%m}")
        for other, label in turns
        if earliest <= other <= latest
    )
    return Reply(
        text=Text(words),
        files=(Attachment.of("photo", f"calendar-{month:%Y-%m}.png", "image/png", picture),),
        buttons=(buttons,) if buttons else (),
        replaces=call.pressed,
    )


def _draw(
    month: date, schedules: Sequence[Schedule], room: str, zone: str, today: date
) -> tuple[bytes, str]:
    """The picture, and its number of posts in words."""
    from bot.presentation.calendar_image import draw_month

    days = days_of(month, schedules, zone)
    posts = sum(day.posts for day in days)
    total = quantity(posts, "post") if posts else "no posts"
    if any(day.more for day in days):
        total = f"{posts:,}+ posts"
    return draw_month(days, room, zone, today, total), total


def _month_named(call: Call, today: date) -> date:
    """A month without a year is the next of that name, the current one included."""
    typed = call.args.plain
    context = call.context(call.zone)
    try:
        for pattern in _IN_FIGURES:
            if found := pattern.fullmatch(typed):
                month = int(found["month"])
                return date(int(found["year"] or today.year + (month < today.month)), month, 1)
        if ahead := _RELATIVE.fullmatch(typed):
            return today.replace(day=1) + _MONTH * (ahead[1].lower() == "next")
        # The time language reads days, not months.
        first = localize(datetime.combine(today.replace(day=1), time.min), context.zone)
        return read_day(f"1 {typed}", replace(context, now=first)).replace(day=1)
    except (Invalid, ValueError):
        raise Invalid(
            f"I can't read {named(typed)} as a month.",
            example=f"/calendar {_name(today + _MONTH)}",
        ) from None


def _name(month: date) -> str:
    return f"{MONTHS[month.month - 1]} {month.year}"


COMMANDS = [
    Command(
        CommandInfo("calendar", "[MONTH]", "Show a month's posts as a picture", Role.MEMBER),
        calendar,
        examples=("/calendar", "/calendar March", "/calendar 2031-03"),
    )
]
