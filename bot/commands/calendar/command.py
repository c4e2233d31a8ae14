"""/calendar: a picture of a month's posts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time
from typing import TYPE_CHECKING

from dateutil.relativedelta import relativedelta

from bot.chat import Argument, Response
from bot.commands.calendar.month import CalendarDay, add_past_and_free, days_of, midnights_of
from bot.conversation.command import Call, command
from bot.conversation.days import take_days
from bot.conversation.replies import say
from scheduler.background import in_background
from scheduler.content import Attachment, Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, capitalized, joined, ngettext, pgettext, quoted, shortened
from scheduler.i18n.formats import month_and_year, month_name
from scheduler.recurrence.rule import YEARS
from scheduler.roles import Role
from scheduler.schedule import Query, Status
from scheduler.service.lookup import PastPosts
from scheduler.when import read_day
from scheduler.zones import localize, wall_time

if TYPE_CHECKING:
    from bot.commands.calendar.image import Drawing

_TITLES_IN_CAPTION = 12  # Some platforms take only about 1,000 characters.
_IN_FIGURES = (
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)", re.ASCII),
    re.compile(r"(?P<month>\d\d?)(?:[-/. ](?P<year>\d{4}))?", re.ASCII),
)
_RELATIVE = re.compile(r"(this|next)(?: month)?", re.IGNORECASE)
_MONTH = relativedelta(months=1)


@command(
    "calendar",
    pgettext("usage", "[MONTH]"),
    _("Show a month's posts as a picture"),
    Role.MEMBER,
    everyday=True,
    arguments=(Argument("month", _("Such as: March, next month")),),
    examples=(Hint("calendar"), Hint("calendar", month_name(3)), Hint("calendar", "2031-03")),
)
async def calendar(call: Call) -> Response | None:
    today = wall_time(call.caller.at, call.zone).date()
    current = today.replace(day=1)
    latest = current + relativedelta(years=call.place.limits.years_ahead)
    try:
        month = _month_named(call, today) if call.args.plain else current
    except Invalid:
        days, rest = take_days(call, call.args)
        if days is None or rest:
            raise
        return await call.commands["scheduled"].run(replace(call, name="scheduled"))
    if month > latest:
        raise Invalid(_("The calendar reaches to {month}.", month=month_and_year(latest)))
    past = await _past_posts(call, month) if month <= current else PastPosts([], True)
    if month < current and not (past.posted or past.has_earlier):
        if not call.pressed:
            cause = _("{month} is over, and I have no posts from it.", month=month_and_year(month))
            raise Invalid(cause, example=Hint("history"))
        month, past = current, await _past_posts(call, current)  # The button is an old one.
    turns = []
    if past.has_earlier:
        turns.append((month - _MONTH, joined(" ", ["‹", month_and_year(month - _MONTH)])))
    if month < latest:
        turns.append((month + _MONTH, joined(" ", [month_and_year(month + _MONTH), "›"])))
    buttons = [Button(label, f"/calendar {other:%Y-%m}") for other, label in turns]
    caption, picture = await _picture(call, month, today, past)
    return replace(say(*caption, buttons=[buttons], replaces=call.pressed), files=(picture,))


async def _past_posts(call: Call, month: date) -> PastPosts:
    if month.year not in YEARS:
        return PastPosts([], False)
    midnights = midnights_of(month, call.zone)
    return await call.service.lookup.past_posts(call.caller, call.place.room.id, midnights)


async def _picture(
    call: Call, month: date, today: date, past: PastPosts
) -> tuple[list[str | None], Attachment]:
    """The lines of its caption, and the picture."""
    service, room, zone = call.service, call.place.room, call.zone
    schedules = (await service.lookup.find(call.caller, room.id, Query())).schedules
    free = await service.queue.free_slots(call.caller, room.id, midnights_of(month, zone)[-1])

    def draw() -> tuple[list[CalendarDay], "Drawing"]:
        from bot.commands.calendar.image import draw_month  # Its library is large.

        days = days_of(month, schedules, zone)
        add_past_and_free(days, past.posted, free, zone)
        return days, draw_month(days, room.name, zone, today, call.reader)

    days, drawing = await in_background(draw)
    paused = sum(each.status is Status.PAUSED and not each.resume_at for each in schedules)
    undrawn = list(drawing.undrawn.items())[:_TITLES_IN_CAPTION]
    is_over = month < today.replace(day=1)
    coming = None if is_over else _posts_to_come(days)
    sent, slots = sum(day.sent for day in days), sum(len(day.free) for day in days)
    counts = (
        ngettext("{count} post sent", "{count} posts sent", sent) if sent else None,
        ngettext("{count} free slot", "{count} free slots", slots) if slots else None,
    )
    hidden = ngettext(
        "Not shown: {count} paused schedule.", "Not shown: {count} paused schedules.", paused
    )
    caption: list[str | None] = [
        joined(" · ", [capitalized(month_and_year(month)), coming, zone]),
        joined(" · ", counts),
        hidden if paused and not is_over else None,
        *(joined(" ", [f"#{number}", shortened(title, 50)]) for number, title in undrawn),
    ]
    return caption, Attachment.of("photo", f"calendar-{month:%Y-%m}.png", "image/png", drawing.png)


def _posts_to_come(days: Sequence[CalendarDay]) -> str:
    posts = sum(day.posts for day in days)
    if any(day.more for day in days):
        return ngettext("{count}+ post to come", "{count}+ posts to come", posts)
    if posts:
        return ngettext("{count} post to come", "{count} posts to come", posts)
    return _("no posts to come")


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
        # Without the words that some languages put around a year, so that it can be read back.
        example = joined(" ", [month_name((today + _MONTH).month), str((today + _MONTH).year)])
        cause = _("I can't read {words} as a month.", words=quoted(typed))
        raise Invalid(cause, example=Hint("calendar", example)) from None
