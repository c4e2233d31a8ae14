"""Which days a calendar series falls on.

The fields follow RFC 5545. `dateutil.rrule` is the tests' oracle for them but is not used here: it
counts from the start of a series, searches to the year 9999 for a day that never comes, and drops
the 31st from a short month.
"""

from calendar import isleap
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from functools import lru_cache
from typing import Any, Literal, get_args

from scheduler.i18n import _
from scheduler.recurrence.rule import YEARS

Unit = Literal["day", "week", "month", "year"]

WORKWEEK = (0, 1, 2, 3, 4)
WEEKEND = (5, 6)
# As ISO 8601 numbers them, so a year with a week 53 ends and the next begins with an odd week.
ODD_WEEKS = tuple(range(1, 54, 2))
EVEN_WEEKS = tuple(range(2, 54, 2))
WEEKDAY_CODES = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
FREQUENCIES: dict[str, Unit] = {
    "DAILY": "day",
    "WEEKLY": "week",
    "MONTHLY": "month",
    "YEARLY": "year",
}
MAX_INTERVAL = 1_000
# A year in which every date exists.
LEAP_YEAR = 2000
_MONTH_LENGTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


def month_length(year: int, month: int) -> int:
    return 29 if month == 2 and isleap(year) else _MONTH_LENGTHS[month - 1]


def rrule_value(parts: dict[str, str]) -> str:
    return ";".join(f"{name}={value}" for name, value in parts.items())


@dataclass(frozen=True, slots=True)
class Days:
    """In every `interval`th `unit`, the days that pass each filter which is not empty.

    Weekday 0 is Monday. Negative numbers count from the end.
    """

    unit: Unit = "day"
    interval: int = 1
    months: tuple[int, ...] = ()
    month_days: tuple[int, ...] = ()
    weekdays: tuple[int, ...] = ()
    # (2, 1) is the 2nd Tuesday: of the year if the unit is that and no month is named, else of
    # the month. These add to `weekdays`.
    nth_weekdays: tuple[tuple[int, int], ...] = ()
    year_days: tuple[int, ...] = ()
    week_numbers: tuple[int, ...] = ()
    # Of the days that pass in one unit, keep only these: (-1,) with WORKWEEK is the last weekday.
    positions: tuple[int, ...] = ()
    week_start: int = 0
    # As in cron and RRULE, a month without the day is left out, instead of using its last day.
    skip_short_months: bool = False
    # As in cron, a day of the month or a weekday is enough; it need not be both.
    either: bool = False

    def __post_init__(self) -> None:
        if self.unit not in get_args(Unit):
            raise ValueError("the unit must be day, week, month or year")
        weekdays = (self.week_start, *self.weekdays, *(day for _nth, day in self.nth_weekdays))
        weeks = (*self.week_numbers, *(nth for nth, _day in self.nth_weekdays))
        for name, numbers, low, high in (
            ("interval", (self.interval,), 1, MAX_INTERVAL),
            ("month", self.months, 1, 12),
            ("day of the month", self.month_days, -31, 31),
            ("weekday", weekdays, 0, 6),
            ("week", weeks, -53, 53),
            ("day of the year", (*self.year_days, *self.positions), -366, 366),
        ):
            for number in numbers:
                if type(number) is not int or not low <= number <= high or (low and not number):
                    raise ValueError(_no_such(name, str(number)))

    def between(self, first: date, last: date, anchor: date) -> Iterator[date]:
        """The days from `first` to `last`, with intervals counted from the unit of `anchor`."""
        low, high = first.toordinal(), min(last, date(YEARS[-1], 12, 31)).toordinal()
        if self.interval == 1 and not self.positions:
            yield from self._passing(low, high + 1)
            return
        period = self._period(first)
        period += (self._period(anchor) - period) % self.interval
        for number in range(period, self._period(date.fromordinal(high)) + 1, self.interval):
            if self.positions:
                yield from (day for day in _picked(self, number) if first <= day <= last)
            else:
                begin, end = self._first_ordinal(number), self._first_ordinal(number + 1)
                yield from self._passing(max(begin, low), min(end, high + 1))

    def includes(self, day: date) -> bool:
        """Whether the day is one of these, the interval aside."""
        return day in _picked(self, self._period(day)) if self.positions else self._passes(day)

    def _period(self, day: date) -> int:
        """A number for the unit that holds the day; the next unit has the next number."""
        match self.unit:
            case "day":
                return day.toordinal()
            case "week":
                return (day.toordinal() - 1 - self.week_start) // 7
            case "month":
                return day.year * 12 + day.month - 1
            case "year":
                return day.year

    def _first_ordinal(self, period: int) -> int:
        """The ordinal of the first day of a numbered unit."""
        match self.unit:
            case "day":
                return period
            case "week":
                return period * 7 + 1 + self.week_start
            case "month":
                return date(period // 12, period % 12 + 1, 1).toordinal()
            case "year":
                return date(period, 1, 1).toordinal()

    def _passing(self, begin: int, end: int) -> Iterator[date]:
        if not self.months:
            yield from filter(self._passes, map(date.fromordinal, range(begin, end)))
        while self.months and begin < end:  # Whole months are stepped over.
            day = date.fromordinal(begin)
            stop = min(begin + month_length(day.year, day.month) - day.day + 1, end)
            if day.month in self.months:
                yield from filter(self._passes, map(date.fromordinal, range(begin, stop)))
            begin = stop

    def _passes(self, day: date) -> bool:
        if self.months and day.month not in self.months:
            return False
        if self.year_days and not _among(*_position_in_year(day), self.year_days):
            return False
        if self.week_numbers and not _among(*_week_in_year(day), self.week_numbers):
            return False
        if self.either:
            return self._on_weekday(day) or self._on_month_day(day)
        return self._on_weekday(day) and self._on_month_day(day)

    def _on_month_day(self, day: date) -> bool:
        if not self.month_days:
            return True
        length = month_length(day.year, day.month)
        if day.day == length and not self.skip_short_months and max(self.month_days) > length:
            return True
        return _among(day.day, length, self.month_days)

    def _on_weekday(self, day: date) -> bool:
        weekday = day.weekday()
        if not self.nth_weekdays or weekday in self.weekdays:
            return not self.weekdays or weekday in self.weekdays
        if self.unit == "year" and not self.months:
            place, length = _position_in_year(day)
        else:
            place, length = day.day, month_length(day.year, day.month)
        from_start, from_end = (place + 6) // 7, -((length - place) // 7) - 1
        return any((nth, weekday) in self.nth_weekdays for nth in (from_start, from_end))

    def rrule_parts(self) -> dict[str, str] | None:
        """The RRULE parts for these days, or None if RFC 5545 cannot express them."""
        month_days, positions = self.month_days, self.positions
        shortest = min(_MONTH_LENGTHS[month - 1] for month in self.months or (2,))
        if not self.skip_short_months and max(month_days, default=0) > shortest:
            one_month = self.unit == "month" or (self.unit == "year" and len(self.months) == 1)
            narrowed = self.weekdays or self.nth_weekdays or positions
            if all(day <= shortest or day == 31 for day in month_days):
                month_days = tuple(-1 if day == 31 else day for day in month_days)
            elif one_month and len(month_days) == 1 and not narrowed:
                month_days, positions = tuple(range(shortest, month_days[0] + 1)), (-1,)
            else:
                return None
        if self.either or (self.weekdays and self.nth_weekdays):
            return None
        by_day = [WEEKDAY_CODES[weekday] for weekday in self.weekdays]
        by_day += [f"{nth}{WEEKDAY_CODES[weekday]}" for nth, weekday in self.nth_weekdays]
        parts: dict[str, Any] = {
            "FREQ": [name for name, unit in FREQUENCIES.items() if unit == self.unit],
            "INTERVAL": [self.interval] if self.interval > 1 else [],
            "WKST": [WEEKDAY_CODES[self.week_start]] if self.week_start else [],
            "BYMONTH": self.months,
            "BYWEEKNO": self.week_numbers,
            "BYYEARDAY": self.year_days,
            "BYMONTHDAY": month_days,
            "BYDAY": by_day,
            "BYSETPOS": positions,
        }
        return {name: ",".join(map(str, values)) for name, values in parts.items() if values}

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"unit": self.unit}
        for field in fields(self):
            if (value := getattr(self, field.name)) != field.default:
                data[field.name] = _as_lists(value)
        return data


@lru_cache(maxsize=256)
def _picked(days: Days, period: int) -> list[date]:
    """The days at `days.positions` in one numbered unit."""
    passing = list(days._passing(days._first_ordinal(period), days._first_ordinal(period + 1)))
    return sorted(
        {passing[n - 1 if n > 0 else n] for n in days.positions if abs(n) <= len(passing)}
    )


def _no_such(name: str, number: str) -> str:
    # Translators: these say why a rule is not valid, and follow a colon.
    return {
        "interval": _("there is no interval {number}", number=number),
        "month": _("there is no month {number}", number=number),
        "day of the month": _("there is no day of the month {number}", number=number),
        "weekday": _("there is no weekday {number}", number=number),
        "week": _("there is no week {number}", number=number),
        "day of the year": _("there is no day of the year {number}", number=number),
    }[name]


def _as_lists(value: object) -> object:
    return [_as_lists(item) for item in value] if isinstance(value, tuple) else value


def _among(place: int, length: int, numbers: tuple[int, ...]) -> bool:
    return place in numbers or place - length - 1 in numbers


def _position_in_year(day: date) -> tuple[int, int]:
    return day.toordinal() - date(day.year, 1, 1).toordinal() + 1, 365 + isleap(day.year)


def _week_in_year(day: date) -> tuple[int, int]:
    year, week, _weekday = day.isocalendar()
    return week, date(year, 12, 28).isocalendar().week
