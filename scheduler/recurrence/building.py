"""Making a rule from its parts, checking that it may be scheduled, and examples for refusals.

Each example is translated, and must then be understood in its language. To keep them few,
those for repeats are made from the clauses of a rule's description where they can be.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Literal

from dateutil.relativedelta import relativedelta

from scheduler.errors import Invalid
from scheduler.i18n import Reader, Wording, Words, _, deferred, formats, joined, pgettext
from scheduler.limits import Limits
from scheduler.recurrence import day_wording, wording
from scheduler.recurrence.day_wording import describe_days
from scheduler.recurrence.days import FREQUENCIES, MAX_INTERVAL, Days
from scheduler.recurrence.rule import TICK, YEARS, Interval, Rule
from scheduler.recurrence.series import Series
from scheduler.recurrence.times import seconds_of
from scheduler.zones import localize, wall_time

# Translators: a message with the context "time phrase" is suggested to users, so the bot must
# understand it in your language. Try it with `postdate when --lang`. This one is the {time} of
# "{day} {time}" and the {times} of "{repeat} at {times}".
_NINE = pgettext("time phrase", "9am")
Frequency = Literal["minutely", "hourly", "daily", "weekly", "monthly", "yearly"]

# The time of day for a date or a repeat that names none.
DEFAULT_TIME = time(9)
_STEPS = {"minutely": timedelta(minutes=1), "hourly": timedelta(hours=1)}
_DEFAULT_LIMITS = Limits()


@deferred
def example_at(reader: Reader, days: Words, repeats: bool, at: Words) -> Wording:
    if repeats:
        return wording.at_times(days, at)
    # Translators: as in "tomorrow 9am" or "25 Dec 2026 18:00".
    return pgettext("time phrase", "{day} {time}", day=days, time=at)


def once(day: Words, at: Words = _NINE) -> Wording:
    """tomorrow 9am"""
    return example_at(day, False, at)


def on_date(day: date) -> Wording:
    """25 Dec 2026 9am"""
    return once(formats.day(day))


def repeating(days: Days) -> Wording:
    """every Monday at 9am"""
    return example_at(describe_days(days), True, _NINE)


def at_another_time(example: str, at: Words) -> str:
    """The example at this time, if it is one of those that are at 9am for want of a better."""
    if not isinstance(example, Wording) or example.writer.__name__ != example_at.__name__:
        return example
    return example_at(example.args[0], example.args[1], at) if example.args[2] is _NINE else example


def last_day_of(month: int) -> Wording:
    # Translators: {month} has the form that it has in a date.
    day = pgettext("time phrase", "last day of {month}", month=wording.month_in_date(month))
    return once(day)


def for_four_weeks(rule: Words) -> Wording:
    return pgettext("time phrase", "{rule} for 4 weeks", rule=rule)


def counted(rule: Words, count: int) -> Wording:
    return joined(", ", [rule, *wording.ending(None, count)])


TOMORROW_ALONE = pgettext("time phrase", "tomorrow")
TOMORROW = once(TOMORROW_ALONE)
FRIDAY_ALONE = pgettext("time phrase", "friday")
FRIDAY = once(pgettext("time phrase", "Friday"))
END_OF_MONTH = once(pgettext("time phrase", "end of the month"))
PICKED_DAY = once(pgettext("time phrase", "last Friday of next month"))
IN_A_YEAR = pgettext("time phrase", "in 1 year")
EVERY_DAY = repeating(Days())
EVERY_MONDAY = example_at(day_wording.EVERY_WEEKDAY[0], True, _NINE)
SEVERAL = formats.listed([EVERY_MONDAY, example_at(day_wording.EVERY_WEEKDAY[4], True, "17:00")])
WITHIN_HOURS = pgettext("time phrase", "every hour from 9am to 5pm")
PAST_EACH_HOUR = pgettext("time phrase", "every hour at :15")
EXCEPT_HOLIDAYS = pgettext("time phrase", "every weekday at 9am except US holidays")
# Translators: the end of a series, as it follows "/edit 12 end".
FOR_EIGHT_WEEKS = pgettext("time phrase", "for 8 weeks")


def check_rule(rule: Rule, *, now: datetime, zone: str, limits: Limits) -> None:
    """Refuse a rule that is over, begins too far ahead, or repeats too fast."""
    gap = rule.shortest_gap()
    if gap is not None and gap < limits.fastest_repeat:
        raise too_fast(limits)
    upcoming = rule.next_after(now, zone)
    if upcoming is None and not rule.recurring:
        message = _("{time} is in the past.", time=rule.describe(zone))
        raise Invalid(message, field="when", example=TOMORROW)
    if upcoming is None:
        message = _(
            "That would never post: no time is left for “{rule}”.", rule=rule.describe(zone)
        )
        raise Invalid(message, field="when", example=EVERY_DAY)
    if upcoming > now + relativedelta(years=limits.years_ahead):
        raise too_far(limits)


def too_fast(limits: Limits) -> Invalid:
    fastest = wording.every_step(limits.fastest_repeat)
    message = _("That repeats too fast: the limit is {repeat}.", repeat=fastest)
    return Invalid(message, field="when", example=fastest)


def too_far(limits: Limits) -> Invalid:
    length = formats.amount_of(limits.years_ahead, "year")
    message = _("That is too far ahead: the limit is {length}.", length=length)
    return Invalid(message, field="when", example=IN_A_YEAR)


def fill_in_days(days: Days, day: date) -> Days:
    """The days with what they leave open taken from `day`: "every month" is on its date."""
    if days.unit == "day" or days.weekdays or days.nth_weekdays or days.year_days:
        return days
    if days.unit == "week":
        return replace(days, weekdays=(day.weekday(),))
    if days.week_numbers or days.month_days:
        return days
    months = days.months or ((day.month,) if days.unit == "year" else ())
    return replace(days, months=months, month_days=(day.day,))


def from_first_match(series: Series, after: datetime, zone: str) -> Series:
    """The series with its interval counted from the first fitting time after `after`.

    "Every other Tuesday" then begins on the coming Tuesday, whichever week that is in.
    """
    each_unit = replace(series, days=replace(series.days, interval=1))
    return replace(series, start=each_unit.beginning_after(after, zone).start)


def build_rule(
    *,
    now: datetime,
    zone: str,
    frequency: Frequency,
    interval: int = 1,
    at: time | None = None,
    weekdays: Sequence[int] = (),
    day_of_month: int | None = None,
    start: date | None = None,
    until: date | None = None,
    count: int | None = None,
    limits: Limits = _DEFAULT_LIMITS,
) -> Rule:
    """A checked series from structured fields. Weekday 0 is Monday; day -1 is a month's last.

    Both `start` and `until` are included. What is left open is taken from the first day.
    """
    _check_fields(frequency, interval, weekdays, day_of_month, start, until, count)
    first_day = start or wall_time(now, zone).date()
    rule: Interval | Series
    if frequency in _STEPS:
        rule = _interval(now, zone, _STEPS[frequency] * interval, start, at)
    else:
        days = Days(
            unit=FREQUENCIES[frequency.upper()],
            interval=interval,
            months=(first_day.month,) if frequency == "yearly" else (),
            month_days=(day_of_month,) if day_of_month else (),
            weekdays=tuple(sorted(set(weekdays))),
        )
        midnight = datetime.combine(first_day, time.min)
        rule = Series(fill_in_days(days, first_day), (seconds_of(at or DEFAULT_TIME),), midnight)
        try:
            rule = from_first_match(rule, localize(midnight, zone) - TICK if start else now, zone)
        except ValueError as error:
            raise Invalid(f"That would never post: {error}.", field="weekdays") from None
    end = datetime.combine(until, wording.END_OF_DAY) if until else None
    try:
        rule = rule.ending(zone, end, count)
    except (ValueError, OverflowError):
        raise Invalid("That count is too high; give an end date instead.", field="count") from None
    check_rule(rule, now=now, zone=zone, limits=limits)
    return rule


def _interval(
    now: datetime, zone: str, step: timedelta, start: date | None, at: time | None
) -> Interval:
    if start is None and at is None:
        return Interval(now.replace(microsecond=0) + step, step)
    wall = datetime.combine(start or wall_time(now, zone).date(), at or time.min)
    rule = Interval(localize(wall.replace(microsecond=0, tzinfo=None), zone), step)
    return rule if start else Interval(rule.next_after(now, zone) or rule.start, step)


def _check_fields(
    frequency: str,
    interval: int,
    weekdays: Sequence[int],
    day_of_month: int | None,
    start: date | None,
    until: date | None,
    count: int | None,
) -> None:
    if frequency not in _STEPS and frequency.upper() not in FREQUENCIES:
        raise Invalid(f"“{frequency}” is not a frequency.", field="frequency", example="weekly")
    if not 1 <= interval <= MAX_INTERVAL:
        raise Invalid(f"The interval must be between 1 and {MAX_INTERVAL:,}.", field="interval")
    if weekdays and frequency not in ("daily", "weekly"):
        raise Invalid("Weekdays go with a daily or weekly frequency.", field="weekdays")
    if not set(weekdays) <= set(range(7)):
        raise Invalid("Weekdays run from 0 (Monday) to 6 (Sunday).", field="weekdays")
    if day_of_month is not None and frequency not in ("monthly", "yearly"):
        raise Invalid("A day of the month goes with a monthly frequency.", field="day_of_month")
    if day_of_month not in (None, -1, *range(1, 32)):
        raise Invalid("The day of the month is 1 to 31, or -1 for the last.", field="day_of_month")
    for field, day in (("start", start), ("until", until)):
        if day and day.year not in YEARS:
            raise Invalid(f"The year {day.year} is out of range.", field=field)
    if start and until and until < start:
        raise Invalid("The end is before the start.", field="until")
    if count is not None and count < 1:
        raise Invalid("The count must be at least 1.", field="count")
