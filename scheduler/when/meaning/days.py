"""Which date a day means."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from dateutil.relativedelta import relativedelta

from scheduler.errors import Invalid
from scheduler.recurrence import wording
from scheduler.recurrence.building import too_far
from scheduler.recurrence.days import WORKWEEK, Days, Unit, month_length
from scheduler.recurrence.rule import YEARS
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Day, Length
from scheduler.when.reading import refusal
from scheduler.zones import wall_time

_WEEK = timedelta(days=7)
_LEAP_YEAR = 2000
# Far enough to reach the next 29 February.
_YEARS_SEARCHED = 9


def date_of(day: Day, earliest: date, setting: Setting) -> date:
    """The date that a day names. What it leaves open is the first that fits from `earliest` on."""
    return extent_of(day, earliest, setting)[0]


def extent_of(day: Day, earliest: date, setting: Setting) -> tuple[date, date]:
    """The first and last date of a day, or of a whole week, month or year."""
    day = in_order(day, setting)
    if day.year is not None and day.year not in YEARS:
        if day.year > YEARS.start:
            raise too_far(setting.context.limits)
        raise refusal(f"The year {day.year} is in the past.")
    if day.relative:
        found = _workdays_ahead(day.workdays, setting)
    elif day.pick:
        found = _picked(day, earliest, setting)
    elif day.day is not None:
        found = _numbered(day, earliest, setting)
    elif day.weekday is not None:
        found = _named_weekday(day, earliest, setting)
    else:
        return next(
            span for span in _spans(day, earliest, setting) if _is_fixed(day) or span[1] >= earliest
        )
    shifted = shift(found, day.shift, setting) if day.shift else found
    if day.relative and day.weekday not in (None, shifted.weekday()):
        raise _wrong_weekday(shifted, day)
    if day.relative and (day.month or shifted.month, day.day or shifted.day) != (
        shifted.month,
        shifted.day,
    ):
        raise refusal(
            f"That day is {wording.day(shifted)}, not the date given.",
            f"{wording.day(shifted)} 9am",
        )
    return shifted, shifted


def shift(start: date, length: Length, setting: Setting) -> date:
    """A date moved along the calendar. A day that the month lacks becomes its last."""
    if abs(length.months) > 1200 or abs(length.days) > 36_600:
        raise too_far(setting.context.limits)
    moved = start + relativedelta(months=length.months) if length.months else start
    return moved + timedelta(days=length.days)


def check_date(month: int, day: int, year: int | None = None) -> None:
    """Refuse a day that the month does not have: in that year, or else in any."""
    if not 1 <= month <= 12:
        raise refusal(f"There is no month {month}.", "December 1 9am")
    name = wording.MONTHS[month - 1]
    if not 1 <= day <= month_length(year or _LEAP_YEAR, month):
        where = f"{name} {year}" if year else name
        raise refusal(f"{where} has no {wording.ordinal(day)}.", f"last day of {name} 9am")


def _base_day(setting: Setting) -> date:
    """Today, which may be another day in a zone that the phrase names than for its writer."""
    days = sorted({setting.today, wall_time(setting.now, setting.context.zone).date()})
    if len(days) == 1:
        return days[0]
    return setting.choose("today", [("", day) for day in days])


def _workdays_ahead(count: int, setting: Setting) -> date:
    if not count:
        return _base_day(setting)
    weeks, rest = divmod(count - 1, len(WORKWEEK))
    start = shift(_base_day(setting), Length(days=7 * weeks + 1), setting)
    return list(Days(weekdays=WORKWEEK).between(start, start + _WEEK, start))[rest]


def _is_fixed(day: Day) -> bool:
    return day.year is not None or day.period is not None


def in_order(day: Day, setting: Setting) -> Day:
    """Settle which of 3/4 is the month."""
    if not day.unordered or day.day is None or day.month is None:
        return day
    swapped = replace(day, day=day.month, month=day.day)
    if day.day > 12 or day.day == day.month or 0 in (day.day, day.month):
        return day
    if day.month > 12:
        return swapped
    order = setting.context.date_order or (None if setting.context.language == "en" else "dmy")
    if order:
        return day if order == "dmy" else swapped
    first = f"{day.day} {wording.MONTHS[day.month - 1]}"
    second = f"{day.month} {wording.MONTHS[day.day - 1]}"
    return setting.choose("date order", [(first, day), (second, swapped)])


def _spans(day: Day, earliest: date, setting: Setting) -> Iterator[tuple[date, date]]:
    """The weeks, months or years in which the day may lie, in order."""
    year = day.year
    if day.period:
        first, last = _period(*day.period, setting.today)
        if day.month is None:
            yield first, last
            return
        year = first.year
    if day.month is None and year is not None:
        yield date(year, 1, 1), date(year, 12, 31)
    elif day.month is None:
        yield from (_period("month", ahead, earliest) for ahead in range(15))
    else:
        for each in [year] if year else range(earliest.year, earliest.year + _YEARS_SEARCHED):
            yield _period("month", 0, date(each, day.month, 1))


def _period(unit: Unit, ahead: int, today: date) -> tuple[date, date]:
    if unit == "week":
        monday = today - timedelta(days=today.weekday()) + ahead * _WEEK
        return monday, monday + timedelta(days=6)
    if unit == "year":
        return date(today.year + ahead, 1, 1), date(today.year + ahead, 12, 31)
    year, month = divmod(today.year * 12 + today.month - 1 + ahead, 12)
    return date(year, month + 1, 1), date(year, month + 1, month_length(year, month + 1))


def _numbered(day: Day, earliest: date, setting: Setting) -> date:
    assert day.day is not None
    if day.month is not None:
        coming = earliest.year + (day.month < earliest.month)
        check_date(day.month, day.day, day.year or (None if day.day == 29 else coming))
    elif not 1 <= day.day <= 31:
        raise refusal(f"No month has a {wording.ordinal(day.day)}.", "end of the month 9am")
    if day.period and day.period[0] == "week":
        raise refusal("Give a date or a week, not both.", "Friday of next week 9am")
    candidates = []
    for first, last in _spans(day, earliest, setting):
        if _is_fixed(day):
            check_date(first.month, day.day, first.year)
        if day.day <= last.day and (_is_fixed(day) or first.replace(day=day.day) >= earliest):
            candidates.append(first.replace(day=day.day))
    if day.weekday is None:
        return candidates[0]
    # A weekday that fits only months later is more likely a slip, unless it is Friday the 13th.
    reach = 1 if day.month else None if (day.weekday, day.day) == (4, 13) else 2
    for candidate in candidates[:reach]:
        if candidate.weekday() == day.weekday:
            return candidate
    raise _wrong_weekday(candidates[0], day)


def _wrong_weekday(found: date, day: Day) -> Invalid:
    assert day.weekday is not None
    actual, named = wording.WEEKDAYS[found.weekday()], wording.WEEKDAYS[day.weekday]
    return refusal(
        f"{wording.day(found)} is a {actual}, not a {named}.", f"{wording.day(found)} 9am"
    )


def _picked(day: Day, earliest: date, setting: Setting) -> date:
    assert day.pick is not None
    unit: Unit = "month" if day.month else day.period[0] if day.period else "year"
    pick = replace(day.pick, unit=unit)
    for first, last in _spans(day, earliest, setting):
        found = next(pick.between(first, last, first), None)
        if found is None:
            raise refusal(f"That {unit} has no such day.", "last Friday of next month 9am")
        if _is_fixed(day) or found >= earliest:
            return found
    raise too_far(setting.context.limits)


def _named_weekday(day: Day, earliest: date, setting: Setting) -> date:
    assert day.weekday is not None
    today = setting.today
    if day.period:
        if day.period[0] != "week":
            name = wording.WEEKDAYS[day.weekday]
            raise refusal(
                f"Say which {name} of that {day.period[0]}.", f"first {name} of next month 9am"
            )
        return _period(*day.period, today)[0] + timedelta(days=day.weekday)
    if day.which in (None, "this", "coming"):
        start = today if day.which == "this" else earliest
        return start + timedelta(days=(day.weekday - start.weekday()) % 7)
    if day.which == "last":
        return today - timedelta(days=(today.weekday() - day.weekday - 1) % 7 + 1)
    coming = today + timedelta(days=(day.weekday - today.weekday() - 1) % 7 + 1)
    if day.weekday > today.weekday() or coming == today + timedelta(days=1):
        # To some it is the one that comes first, and to others the one of next week.
        later = (
            [coming + _WEEK, coming + 2 * _WEEK]
            if day.which == "after next"
            else [coming, coming + _WEEK]
        )
        return setting.choose("next", [(wording.weekday_and_day(on), on) for on in later])
    return coming + _WEEK if day.which == "after next" else coming
