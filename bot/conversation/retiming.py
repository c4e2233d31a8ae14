"""Reading a new time or repeat for a schedule, keeping what the phrase does not mention."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from bot.conversation.questions import CLOCK
from scheduler.errors import Invalid
from scheduler.i18n import _, formats
from scheduler.recurrence import Combined, Once, Series
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.when import (
    Ambiguous,
    Choice,
    Context,
    Reading,
    is_clock,
    read,
    read_day,
    read_duration,
    read_phrase,
)
from scheduler.when.reading import NO_TIME
from scheduler.zones import localize, wall_time

_TO = re.compile(r"^to\s+", re.IGNORECASE)
_SHIFT = re.compile(r"(?P<by>by )?(?P<length>.+?)(?: (?P<way>later|earlier))?", re.IGNORECASE)


def is_about_time(words: str, context: Context) -> bool:
    """Whether the words are meant as a time and nothing else, even if it is a wrong one."""
    words = _TO.sub("", words)
    if _read_shift(words):
        return True
    try:
        return bool(CLOCK.fullmatch(words)) or not read(words, context).message
    except Ambiguous as error:
        return any(not choice.reading.message for choice in error.choices)
    except Invalid as error:
        return error.code != NO_TIME


def _read_shift(words: str) -> timedelta | None:
    """The length in "by 2 days", "an hour later" or "30 minutes earlier", which is negative."""
    if (found := _SHIFT.fullmatch(words)) and (found["by"] or found["way"]):
        with suppress(Invalid):
            length = read_duration(found["length"])
            return -length if (found["way"] or "").casefold() == "earlier" else length
    return None


def _read_shifted(schedule: Schedule, shift: timedelta, context: Context) -> Reading:
    """Whole days keep the clock time, even where the clocks change between them."""
    rule, zone = schedule.rule, schedule.zone
    if not isinstance(rule, Once):
        cause = _("#{id} repeats, so give its new time in full.", id=schedule.id)
        raise Invalid(cause, example=rule.phrase(zone))
    moved = rule.at + shift if shift.seconds else localize(wall_time(rule.at, zone) + shift, zone)
    return read_phrase(Once(moved).phrase(zone), context)


def change_to(reading: Reading) -> Change:
    """A new time keeps the schedule's notices ahead, unless it names others."""
    options = {"ahead": reading.ahead} if reading.ahead else {}
    return Change(rule=reading.rule, zone=reading.zone, options=options)


def read_new_time(schedule: Schedule, phrase: str, context: Context) -> Reading:
    """A clock time alone keeps the day, or a series' days and end. A day alone keeps the hour."""
    rule, phrase = schedule.rule, _TO.sub("", phrase)
    if shift := _read_shift(phrase):
        return _read_shifted(schedule, shift, context)
    if CLOCK.fullmatch(phrase):
        phrase = "at " + phrase.casefold().removeprefix("at ")
    is_clock_alone = is_clock(phrase, context)
    if isinstance(rule, Series | Combined) and is_clock_alone:
        return _read_new_clock(schedule, rule, phrase, context)
    coming = schedule.next_at or rule.next_after(context.now, schedule.zone)
    wall = wall_time(coming or rule.last(schedule.zone) or context.now, schedule.zone)
    if isinstance(rule, Once) and is_clock_alone and wall.date() > _today(context):
        context = replace(context, default_day=wall.date())
    context = replace(context, default_time=wall.time())
    reading = read_phrase(phrase, context)
    if isinstance(rule, Series) and reading.clock_assumed and not reading.rule.recurring:
        _ask_if_weekly(rule, phrase, reading, context)
    return reading


def _today(context: Context) -> date:
    return wall_time(context.now, context.zone).date()


def _ask_if_weekly(series: Series, phrase: str, once: Reading, context: Context) -> None:
    """For a weekly series, a weekday alone may be its new day, or the day of a single post."""
    zone, start = context.zone, wall_time(once.rule.first(once.zone) or context.now, context.zone)
    if series.days.unit != "week" or not _is_weekday(phrase, start.date(), context):
        return
    days = replace(series.days, weekdays=(start.weekday(),))
    try:
        moved = replace(series, days=days, start=start, notation=None)
        if series.count is not None:
            left = sum(1 for _instant in series.upcoming(context.now, zone))
            moved = moved.ending(zone, count=left)
    except ValueError:
        return
    choices = tuple(
        Choice(rule.describe(zone), rule.phrase(zone), replace(once, rule=rule))
        for rule in (moved, once.rule)
    )
    readings = formats.listed([choice.label for choice in choices], "or")
    raise Ambiguous(_("That could be {readings}.", readings=readings), choices)


def _is_weekday(phrase: str, day: date, context: Context) -> bool:
    """Whether the phrase names `day` by its weekday. Read later, it then means the next week."""
    later = localize(datetime.combine(day + timedelta(days=2), time()), context.zone)
    try:
        return read_day(phrase, replace(context, now=later)) == day + timedelta(days=7)
    except Invalid:
        return False


def _read_new_clock(
    schedule: Schedule, rule: Series | Combined, phrase: str, context: Context
) -> Reading:
    def move_series(reading: Reading) -> Reading:
        at = wall_time(reading.rule.first(reading.zone) or context.now, reading.zone).time()
        series = rule.at_time(at, reading.zone)
        if rule.count is not None:
            if schedule.next_number == 1:
                # The series has not begun, so an earlier time must not cost it its first post.
                series = series.ending(reading.zone).beginning_after(context.now, reading.zone)
            series = series.ending(reading.zone, count=rule.count)
        return replace(reading, rule=series, notes=())

    try:
        return move_series(read_phrase(phrase, context))
    except Ambiguous as error:
        choices = []
        for choice in error.choices:
            first = move_series(choice.reading).rule.first(context.zone) or context.now
            at = wall_time(first, context.zone).time()
            choices.append(replace(choice, label=formats.clock(at), phrase=f"{at:%H:%M}"))
        readings = formats.listed([choice.label for choice in choices], "or")
        cause = _("That could be {readings}.", readings=readings)
        raise Ambiguous(cause, tuple(choices)) from None


def align_repeat(phrase: str, reading: Reading, wall: datetime, context: Context) -> Reading:
    """A repeat that names no clock time or start takes them from `wall`, the next post's time."""
    for day in (wall.date(), None):  # The repeat may end before that day.
        with suppress(Invalid):
            return read_phrase(phrase, replace(context, default_day=day, default_time=wall.time()))
    return reading
