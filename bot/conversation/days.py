"""Which days a command means: today, tomorrow, this week and so on."""

from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

from bot.conversation.command import Call
from scheduler.errors import Invalid
from scheduler.i18n import formats, pgettext
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.when import read_day
from scheduler.zones import fold, localize, wall_time

_LONGEST_DAY = 4  # The most words that a day's name is looked for in.


@dataclass(frozen=True, slots=True)
class Period:
    label: str
    start: datetime
    end: datetime  # The first instant after it.

    def select(self, schedules: Iterable[Schedule], now: datetime) -> list[Schedule]:
        """Those that will post in it, soonest first. Each has that post as its next one."""
        found = []
        for schedule in schedules:
            coming = schedule.as_resumed(now) if schedule.resume_at else replace(schedule)
            if coming.next_at and coming.next_at < self.start:
                coming.aim_after(self.start - TICK)
            if coming.next_at and coming.next_at < self.end:
                found.append(coming)
        return sorted(found, key=lambda each: (each.next_at, each.id))


def period_of_days(label: str, first: date, last: date, zone: str) -> Period:
    days = (first, last + timedelta(days=1))
    return Period(label, *(localize(datetime.combine(each, time()), zone) for each in days))


def take_period(call: Call, words: list[str]) -> tuple[Period, int] | None:
    """The period with which the words begin, and how many of them name it."""
    # One name may begin another, as "today" begins "tonight" in many languages.
    periods = sorted(_named_periods(call), key=lambda each: -len(call.reader.plain(each[0])))
    for label, first, last in periods:
        for name in (call.reader.plain(label), label):
            count = len(name.split())
            if fold(" ".join(words[:count])) == fold(name):
                return period_of_days(label, first, last, call.zone), count
    if words[0].casefold() != "on":
        return None
    for count in range(min(len(words), _LONGEST_DAY + 1), 1, -1):
        try:
            day = read_day(" ".join(words[1:count]), call.context(call.zone))
        except Invalid:
            continue
        return period_of_days(formats.day(day, weekday=True), day, day, call.zone), count
    return None


def _named_periods(call: Call) -> list[tuple[str, date, date]]:
    today, day = wall_time(call.caller.at, call.zone).date(), timedelta(days=1)
    # English weeks end on Sunday here, as they do in the time language.
    start_of_week = 0 if call.reader.language == "en" else formats.first_weekday(call.reader)
    next_week = today + day * (7 - (today.weekday() - start_of_week) % 7)
    end_of_month = today.replace(day=monthrange(today.year, today.month)[1])
    return [
        # Translators: this and the next five are also typed after /scheduled.
        (pgettext("a period", "today"), today, today),
        (pgettext("a period", "tonight"), today, today),
        (pgettext("a period", "tomorrow"), today + day, today + day),
        (pgettext("a period", "this week"), today, next_week - day),
        (pgettext("a period", "next week"), next_week, next_week + 6 * day),
        (pgettext("a period", "this month"), today, end_of_month),
    ]
