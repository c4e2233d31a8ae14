"""A repeat on the calendar: some days, at some wall times, less the days that it leaves out."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from heapq import heappop, heappush
from itertools import islice, pairwise
from typing import Any, ClassVar, Self

from scheduler.i18n import Wording, _, formats, joined, ngettext, pgettext
from scheduler.recurrence import times as day_times
from scheduler.recurrence import wording
from scheduler.recurrence.day_wording import describe_days, describe_excepted
from scheduler.recurrence.days import Days, rrule_value
from scheduler.recurrence.rule import DAWN, MAX_TOTAL, Rule
from scheduler.recurrence.times import DAY, Times, seconds_of
from scheduler.zones import localize, wall_time

# Each day of a series is checked against all of them, which these keep quick.
MAX_SPANS = 60
MAX_PATTERNS = 6
MAX_COUNTRIES = 2
# Patterns come round within a year, so after this many days left out in a row none will remain.
_MOST_LEFT_OUT_IN_A_ROW = 800
# A count is worked out to its last day when the series is made, so it is bounded to stay quick.
MAX_COUNT = 1_000
# How far to look for the next day. Weekdays and leap years come round again in 28 years.
SEARCH = timedelta(days=29 * 366)
_ONE_DAY = timedelta(days=1)


@dataclass(frozen=True, slots=True)
class Exclusions:
    # First and last day, both left out.
    spans: tuple[tuple[date, date], ...] = ()
    patterns: tuple[Days, ...] = ()
    # Countries whose public holidays are left out, as ISO 3166 codes: "US", or "DE-BY" for a state.
    holidays: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.spans) > MAX_SPANS:
            raise ValueError(_("a series can leave out at most {most} dates", most=MAX_SPANS))
        if len(self.patterns) > MAX_PATTERNS:
            raise ValueError(
                _("a series can leave out at most {most} kinds of day", most=MAX_PATTERNS)
            )
        if len(self.holidays) > MAX_COUNTRIES:
            raise ValueError(
                _("a series can leave out at most {most} countries' holidays", most=MAX_COUNTRIES)
            )

    def __bool__(self) -> bool:
        return bool(self.spans or self.patterns or self.holidays)

    def remaining(self, days: Iterator[date]) -> Iterator[date]:
        """The days that are not left out. It ends where the patterns leave nothing for good."""
        in_a_row = 0
        for day in days:
            if any(first <= day <= last for first, last in self.spans):
                continue
            if not self._recur_on(day):
                in_a_row = 0
                yield day
            elif (in_a_row := in_a_row + 1) > _MOST_LEFT_OUT_IN_A_ROW:
                return

    def _recur_on(self, day: date) -> bool:
        return any(pattern.includes(day) for pattern in self.patterns) or any(
            day in public_holidays(place, day.year) for place in self.holidays
        )

    def clauses(self) -> list[Wording]:
        """except 24 Dec 2026 to 2 Jan 2027 and US holidays; except every Sunday"""
        items = [_describe_span(first, last) for first, last in self.spans]
        # Translators: one of the {dates} of "except {dates}". {country} is a code such as US.
        items += [pgettext("rule", "{country} holidays", country=code) for code in self.holidays]
        dated = [pgettext("rule", "except {dates}", dates=formats.listed(items))] if items else []
        return dated + [describe_excepted(pattern) for pattern in self.patterns]

    def to_json(self) -> dict[str, Any]:
        data = {
            "spans": [[first.isoformat(), last.isoformat()] for first, last in self.spans],
            "patterns": [pattern.to_json() for pattern in self.patterns],
            "holidays": list(self.holidays),
        }
        return {key: value for key, value in data.items() if value}


def _describe_span(first: date, last: date) -> Wording:
    if first == last:
        return formats.day(first)
    # Translators: one of the {dates} of "except {dates}": "24 Dec 2026 to 2 Jan 2027".
    return pgettext("rule", "{first} to {last}", first=formats.day(first), last=formats.day(last))


@lru_cache(maxsize=512)
def public_holidays(place: str, year: int) -> frozenset[date]:
    """A country's or state's public holidays, with the days on which they are observed."""
    import holidays  # It is large, and most bots never need it.

    country, _dash, state = place.partition("-")
    try:
        return frozenset(holidays.country_holidays(country, subdiv=state or None, years=year))
    except (NotImplementedError, TypeError):
        raise ValueError(
            _("I don't know the public holidays of “{country}”", country=place)
        ) from None


@dataclass(frozen=True, slots=True)
class Series(Rule):
    """`times` on each of `days`, from `start` to `until`, which are naive wall times.

    Intervals are counted from `start`. A series with a `count` also holds the wall time of its last
    occurrence in `until`, so that finding the next one never counts from the beginning.
    """

    recurring: ClassVar[bool] = True
    days: Days
    times: Times
    start: datetime
    until: datetime | None = None
    count: int | None = None
    exclusions: Exclusions = Exclusions()
    # The cron line or RRULE that it was written as, which may say more than words can.
    notation: str | None = None

    def __post_init__(self) -> None:
        if not self.times:
            raise ValueError("a series needs a time of day")
        if self.count is not None and (self.until is None or self.count < 1):
            raise ValueError("a counted series needs its last day")

    def beginning_after(self, instant: datetime, zone: str) -> Self:
        """The series starting at its first occurrence after `instant`, in step with this one."""
        walls = self._walls(_earliest_wall(instant, zone))
        first = next((wall for wall in walls if localize(wall, zone) > instant), None)
        if first is None:
            raise ValueError("no day fits it")
        return replace(self, start=first)

    def ending(self, zone: str, until: datetime | None = None, count: int | None = None) -> Self:
        """The same series with another end: a wall time, a count, the earlier of both, or none."""
        bounded = replace(self, until=until, count=None)
        if count is None:
            return bounded
        last = end_of_count(lambda end: replace(bounded, until=end), self.start, until, count, zone)
        return bounded if last is None else replace(self, until=last, count=count)

    def at_time(self, at: time, zone: str) -> Self:
        """The same days and end, at this time of day only."""
        start = datetime.combine(self.start.date(), at)
        return replace(self, times=(seconds_of(at),), start=start, notation=None)

    def next_after(self, instant: datetime, zone: str) -> datetime | None:
        return next(self.upcoming(instant, zone), None)

    def upcoming(self, after: datetime, zone: str) -> Iterator[datetime]:
        end = self.until and localize(self.until, zone)
        for instant in _in_order(self._walls(_earliest_wall(after, zone)), zone):
            if end is not None and instant > end:
                return
            if instant > after:
                yield instant
                after = instant

    def last(self, zone: str) -> datetime | None:
        return self.until and self.latest_between(DAWN, localize(self.until, zone), zone)

    def total(self, zone: str) -> int | None:
        return None if self.until is None else self.count or count_total(self, zone)

    def shortest_gap(self) -> timedelta:
        around = (*self.times, self.times[0] + DAY)
        return timedelta(seconds=min(later - earlier for earlier, later in pairwise(around)))

    def describe(self, zone: str) -> Wording:
        return joined(", ", [self.pattern(), *self.limits()])

    def describe_with_zone(self, zone: str) -> Wording:
        if not day_times.shows_clocks(self.times):
            return Rule.describe_with_zone(self, zone)
        return joined(", ", [joined(" ", [self.pattern(), zone]), *self.limits()])

    def limits(self) -> list[Wording]:
        """The description's clauses for the end and the exceptions."""
        return wording.ending(self.until, self.count) + self.exclusions.clauses()

    def fixed_time(self, zone: str) -> time | None:
        return day_times.time_of(self.times[0]) if len(self.times) == 1 else None

    def phrase(self, zone: str) -> str:
        phrase = joined(", ", [self.pattern_and_start(), *self.limits()])
        # A stored notation may hold English, and a phrase is read in one language throughout.
        return str(phrase) if self.notation else phrase

    def pattern_and_start(self) -> Wording:
        start = self.start.date().isoformat()
        if seconds_of(self.start.time()) > self.times[0]:
            start += f" {formats.clock(self.start.time())}"
        return wording.starting(self.notation or self.pattern(), start)

    def rrule(self, zone: str) -> str | None:
        parts, grid = self.days.rrule_parts(), day_times.as_grid(self.times)
        if parts is None or grid is None or self.exclusions:
            return None
        if "BYWEEKNO" in parts and parts["FREQ"] != "YEARLY":
            return None  # RFC 5545 allows week numbers only in a yearly rule.
        if len(self.times) > 1 and "BYSETPOS" in parts:
            return None  # It would pick among the times as well as the days.
        if len(self.times) > 1 or wall_time(localize(self.start, zone), zone) != self.start:
            for name, values in zip(("BYHOUR", "BYMINUTE", "BYSECOND"), grid, strict=True):
                parts[name] = ",".join(map(str, values))
        if self.count is not None:
            parts["COUNT"] = str(self.count)
        elif self.until is not None:
            parts["UNTIL"] = f"{localize(self.until, zone):%Y%m%dT%H%M%SZ}"
        return rrule_value(parts)

    def rezoned(self, old_zone: str, new_zone: str) -> Self:
        return self if self.count is None else self.ending(new_zone, count=self.count)

    def to_json(self) -> dict[str, Any]:
        data = {
            "kind": "series",
            "days": self.days.to_json(),
            "times": day_times.to_json(self.times),
            "start": self.start.isoformat(),
            "until": self.until and self.until.isoformat(),
            "count": self.count,
            "except": self.exclusions.to_json(),
            "notation": self.notation,
        }
        return {key: value for key, value in data.items() if value}

    def pattern(self) -> Wording:
        """The description's clause for the days and the times."""
        return day_times.describe(describe_days(self.days), self.times)

    def _walls(self, earliest: datetime) -> Iterator[datetime]:
        """The wall times from `earliest` on, to the end of the last day."""
        earliest = max(earliest, self.start)
        first = earliest.date()
        passed = bisect_left(self.times, seconds_of(earliest.time()))
        for day in self._dates(first):
            midnight = datetime.combine(day, time.min)
            for seconds in islice(self.times, passed if day == first else 0, None):
                yield midnight + timedelta(0, seconds)

    def _dates(self, first: date) -> Iterator[date]:
        """The days from `first` on, until the series ends or a whole search finds none."""
        end = self.until.date() if self.until else date.max
        found = True
        while found and first <= end:
            found, last = False, min(first + SEARCH, end)
            days = self.days.between(first, last, self.start.date())
            for day in self.exclusions.remaining(days) if self.exclusions else days:
                found = True
                yield day
            first = last + _ONE_DAY


def _earliest_wall(instant: datetime, zone: str) -> datetime:
    """No wall time before this one comes after `instant`, not even one moved out of a gap."""
    return min(wall_time(instant, zone), wall_time(instant - _ONE_DAY, zone) + _ONE_DAY)


def _in_order(walls: Iterator[datetime], zone: str) -> Iterator[datetime]:
    """The instants of rising wall times, sorted: a skipped 02:30 is 03:30, and so follows 03:00."""
    moved: list[datetime] = []
    for wall in walls:
        instant = localize(wall, zone)
        if wall_time(instant, zone) != wall:
            heappush(moved, instant)
            continue
        while moved and moved[0] < instant:
            yield heappop(moved)
        yield instant
    yield from sorted(moved)


def end_of_count(
    ending_at: Callable[[datetime], Rule],
    start: datetime,
    until: datetime | None,
    count: int,
    zone: str,
) -> datetime | None:
    """The wall time of a rule's `count`th occurrence, or None if `until` comes before it."""
    if not 1 <= count <= MAX_COUNT:
        raise ValueError(
            _("the count must be between 1 and {most}", most=formats.number(MAX_COUNT))
        )
    end = min(until or start + SEARCH, start + SEARCH)
    last = next(islice(ending_at(end).upcoming(DAWN, zone), count - 1, None), None)
    if last is None and end != until:
        longest = formats.amount_of(SEARCH.days // 366, "year")
        raise ValueError(
            ngettext(
                "{count} time would take more than {length}",
                "{count} times would take more than {length}",
                count,
                length=longest,
            )
        )
    return last and wall_time(last, zone)


@lru_cache(maxsize=1024)
def count_total(rule: Rule, zone: str) -> int | None:
    total = sum(1 for _instant in islice(rule.upcoming(DAWN, zone), MAX_TOTAL + 1))
    return total if total <= MAX_TOTAL else None
