"""The days of a repeat: "Mon-Fri", "the 2nd and last Friday", "Dec 21 and 31"."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

from scheduler.recurrence.days import WEEKEND, WORKWEEK, Days
from scheduler.when.grammar import dates
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Binding, Cadence, Length, Match, Parts
from scheduler.when.vocabulary import Tag

_RANGE_LINKS = (Tag.TO, Tag.THROUGH, Tag.DASH)
_WEEKDAY_NAMES = (Tag.WEEKDAY, Tag.SHORT_WEEKDAY)
# What a day may be counted in, or from: the first Monday of *March*.
_OWNERS = (Tag.MONTH, Tag.WHICH, Tag.UNIT, Tag.EVERY, Tag.EVERY_OTHER, Tag.AFTER, Tag.BEFORE)
_FRIDAY_THE = 13


class Weekdays(NamedTuple):
    days: tuple[int, ...]
    # The wording repeats by itself: "Mondays", "Mon-Fri".
    repeats: bool


class DayPosition(NamedTuple):
    """A place in the month, among some weekdays, among all days (empty), or not said (None)."""

    number: int
    among: tuple[int, ...] | None = None


def on_days(s: Scanner, at: int) -> Iterator[Match]:
    """The days of a repeat, which another word may have to make one."""
    is_led = bool(s.past(at, Tag.ON))
    more = (Tag.OF,) if s.words.language != "en" else (Tag.ONE,) if is_led else ()  # on a Sunday
    for start in s.maybe(at, Tag.ONLY, Tag.ON, Tag.THE, *more):
        for parts, end, binding in selection(s, start):
            yield from (Match(parts, after, Binding.CONDITIONAL) for after in s.past(end, Tag.ONLY))
            is_sure = is_led or "every" in parts
            yield Match(parts, end, binding if is_sure else min(binding, Binding.CONDITIONAL))
    for lead in s.maybe(at, Tag.FOR, Tag.ON, Tag.THE):  # the next 3 Mondays
        for count, start in (found for i in dates.coming(s, lead) for found in s.number(i)):
            for found, end in weekdays(s, start):
                if found.repeats and len(found.days) == 1:
                    on = Days("week", weekdays=found.days)
                    yield Match({"on": on, "every": True, "lasting": Length(days=7 * count)}, end)
    for lead in s.maybe(at, Tag.ON):
        for every in s.past(lead, Tag.EVERY):
            for start in s.maybe(every, Tag.THE):
                yield from _after_every(s, start, is_bare=start == every)


def narrowed(weekly: Days, on: Days) -> Days | None:
    """Weekdays that are named again, or by their places in the month: "Mondays (1st and 3rd)"."""
    if weekly.unit != "week" or on == weekly:
        return on if on == weekly else None
    if on.month_days and not on.weekdays and all(-1 <= nth <= 5 for nth in on.month_days):
        return Days("month", nth_weekdays=tuple(product(on.month_days, weekly.weekdays)))
    return on if {day for _nth, day in on.nth_weekdays} == set(weekly.weekdays) else None


def past_of_the_month(s: Scanner, at: int) -> list[int]:
    return [end for of in s.maybe(at, Tag.OF, Tag.IN) for end in s.past(of, Tag.THE_MONTH)]


def months(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    """Months in lists and ranges."""
    for runs, end in s.listed(at, partial(_month_run, s), (Tag.IN,)):
        yield tuple(sorted({month for run in runs for month in run})), end


@remembered
def weekdays(s: Scanner, at: int) -> Found[Weekdays]:
    """Weekdays in lists and ranges."""
    for runs, end in s.listed(at, partial(_weekday_run, s), (Tag.EVERY, Tag.ON), _WEEKDAY_NAMES):
        days = tuple(sorted({day for run in runs for day in run.days}))
        yield Weekdays(days, any(run.repeats for run in runs)), end


@remembered
def dates_of_year(s: Scanner, at: int) -> Found[list[tuple[int, int]]]:
    """(month, day) pairs: "July 4", "December 21st and 31st", "1 and 15 March", "Christmas"."""
    for date, end in s.read(at, Tag.NAMED_DAY):
        yield [divmod(date, 100)], end
    for month, after in s.read(at, Tag.MONTH):
        for start in s.maybe(after, Tag.THE):
            for days, end in s.listed(start, partial(dates.day_number, s)):
                yield [(month, day) for day in days], end
    for days, after in s.listed(at, partial(dates.day_number, s)):
        for start in s.maybe(after, Tag.OF):
            for month, end in s.read(start, Tag.MONTH):
                yield [(month, day) for day in days], end


def _after_every(s: Scanner, at: int, *, is_bare: bool) -> Iterator[Match]:
    for parts, end, _ in selection(s, at):
        if is_bare and any(stop == end for _, stop in s.number(at)):
            continue  # "Every 3" lacks its unit.
        repeating: Parts = {**parts, "every": True}
        if repeating.pop("maybe_every", False) and parts["on"].unit == "month":
            repeating["cadence"] = Cadence("month")
        yield Match(repeating, end)


@remembered
def selection(s: Scanner, at: int) -> Iterator[Match]:
    for found, end in weekdays(s, at):
        on = Days("week", weekdays=found.days)
        yield from _on_a_date(s, on, end)
        for link in s.past(end, Tag.AND):  # Friday and on the 13th
            for start in s.maybe(link, Tag.ON) if s.words.language == "en" else (link,):
                yield from _on_a_date(s, replace(on, either=True), start)
        is_terse = s[at + 1].text == "/" or (found.days != WEEKEND and not s.past(at, Tag.WEEKDAY))
        is_timetable = len(found.days) > 1 and is_terse and bool(dates.weekday(s, at))  # Tue & Thu
        found = found._replace(repeats=found.repeats or is_timetable)
        yield Match({"on": on, "every": True} if found.repeats else {"on": on}, end)
        may_repeat = len(found.days) > 1 or s.past(at - 1, Tag.HABITUAL)
        is_plural = found.repeats or at + 1 in s.past(at - 1, Tag.WEEKDAYS)  # los lunes y jueves
        if may_repeat and not is_plural and dates.weekday(s, at):
            yield Match({"on": on, "maybe_every": True}, end)
    for groups, end in s.listed(at, partial(dates_of_year, s), (Tag.ON, Tag.THE)):
        yield Match({"dates": tuple(date for group in groups for date in group)}, end)
    for day, end in dates.in_figures(s, at):
        if day.year is None:
            yield Match({"yearly": day}, end)
    for runs, end in s.listed(at, partial(_positions, s), (Tag.ON, Tag.THE)):
        if (placed := _days_at([place for run in runs for place in run])) is not None:
            yield from _within(s, at, placed, end)
    for on, end in (*_among_weekdays(s, at), *_after_a_weekday(s, at)):
        for after in (*past_of_the_month(s, end), end):
            is_monthly = any(s.past(i, Tag.THE_MONTH) for i in range(at, after))
            yield Match({"on": on, "every": True} if is_monthly else {"on": on}, after)


def _among_weekdays(s: Scanner, at: int) -> Found[Days]:
    """the 1st and last instance of Tuesday or Thursday"""
    for ranks, after in s.listed(at, partial(dates.rank, s), (Tag.THE,)):
        is_possible = all(1 <= abs(rank) <= 31 for rank in ranks)
        for start in s.past(after, Tag.INSTANCE) if is_possible else ():
            for found, end in weekdays(s, start):
                ends = [(found.days, end)]
                for link in (i for j in s.maybe(end, Tag.COMMA) for i in s.past(j, Tag.OR)):
                    ends += [((*found.days, day), stop) for day, stop in dates.weekday(s, link)]
                for days, stop in ends:
                    among = tuple(sorted(set(days)))
                    yield Days("month", weekdays=among, positions=_in_order(ranks)), stop


def _after_a_weekday(s: Scanner, at: int) -> Found[Days]:
    """The first Tuesday after the first Monday is the Tuesday among the 2nd to the 8th."""
    days = [found for nth, i in s.ordinal(at) if nth == 1 for found in dates.weekday(s, i)]
    for day, link in ((day, i) for day, after in days for i in s.past(after, Tag.AFTER)):
        nths = [found for start in s.maybe(link, Tag.THE) for found in s.ordinal(start)]
        for nth, start in (*nths, *((1, i) for i in s.past(link, Tag.ONE))):
            for other, end in dates.weekday(s, start) if 1 <= nth <= 3 else ():
                first = 7 * nth - 6 + ((day - other) % 7 or 7)
                week = tuple(range(first, first + 7))
                yield Days("month", weekdays=(day,), month_days=week), end


def _on_a_date(s: Scanner, on: Days, at: int) -> Iterator[Match]:
    """Friday the 13th; Monday the 1st, 2nd and 3rd"""
    is_english = s.words.language == "en"
    for start in s.maybe(at, Tag.THE, *(() if is_english or s.past(at, Tag.AT) else (Tag.ON,))):
        for numbers, end in s.listed(start, partial(dates.day_number, s)):
            is_marked = end > start + 1 or (
                start > at and not is_english and not s.past(at, Tag.AT)
            )
            is_date = (start > at or on.either or numbers == (_FRIDAY_THE,)) and is_marked
            is_closed = len(numbers) == 1 or s.past(end - 1, Tag.ORDINAL_SUFFIX)
            if is_date and is_closed and all(1 <= number <= 31 for number in numbers):
                days = _in_order(numbers)
                dated = replace(on, unit="month", month_days=days, skip_short_months=True)
                yield Match({"on": dated}, end, Binding.CONDITIONAL)


def _within(s: Scanner, at: int, on: Days, end: int) -> Iterator[Match]:
    """Places with or without the unit that they are counted in."""
    # As in a notice, these repeat by themselves: "first Fridays", "1st/3rd Mon", "3rd Sat 10am".
    is_plural = len(on.nth_weekdays) > 1 or s.past(end - 1, Tag.WEEKDAYS)
    is_rule = is_plural or not (s.past(at, Tag.WHICH) or s.past(at - 1, Tag.EVERY))
    following = s.maybe(end, Tag.OF, Tag.IN, Tag.THE)[0]
    is_owned = s.past(following, *_OWNERS) and not s.past(end, Tag.AT)
    ends = past_of_the_month(s, end) + ([end] if is_rule and not is_owned else [])
    for after in ends if on.nth_weekdays else ():
        yield Match({"on": on, "every": True, "maybe_every": True}, after)
    for after in past_of_the_month(s, end):
        # "The end of the month" is this month's unless some word makes it repeat.
        yield Match({"on": on} if s.past(at, Tag.EDGE) else {"on": on, "maybe_every": True}, after)
    for start in s.maybe(end, Tag.OF, Tag.THE)[:-1]:
        for after in s.past_unit(start, "year"):
            yield Match({"on": replace(on, unit="year")}, after)
    is_cardinal = any(stop == end for _, stop in s.number(end - 1))
    is_sure = not is_cardinal or s.past(at - 1, Tag.ON, Tag.THE)
    yield Match({"on": on}, end, Binding.CONDITIONAL.unless(is_sure))


def _around(first: int, last: int, size: int) -> list[int]:
    """From first to last on a ring of this size, which begins at 0."""
    return [(first + step) % size for step in range((last - first) % size + 1)]


def _month_run(s: Scanner, at: int) -> Found[list[int]]:
    for first, after in s.read(at, Tag.MONTH):
        for link in s.past(after, *_RANGE_LINKS):
            for last, end in s.read(link, Tag.MONTH):
                yield [month + 1 for month in _around(first - 1, last - 1, 12)], end
        yield [first], after


def _weekday_run(s: Scanner, at: int) -> Found[Weekdays]:
    for start in s.maybe(at, Tag.FROM):
        for first, after in _weekday_or_plural(s, start):
            # Only with "from", since "every Monday until Friday" names an end.
            links = (*_RANGE_LINKS, Tag.UNTIL) if start > at else _RANGE_LINKS
            for link in s.past(after, *links):
                for last, end in _weekday_or_plural(s, link):
                    yield Weekdays(tuple(_around(first, last, 7)), repeats=True), end
    for digits, end in s.read(at, Tag.WEEKDAYS):
        yield Weekdays(tuple(map(int, digits)), repeats=True), end
    yield from ((Weekdays((day,), repeats=False), end) for day, end in dates.weekday(s, at))
    yield from ((Weekdays(days, repeats=False), end) for days, end in dates.day_kind(s, at))


def _weekday_or_plural(s: Scanner, at: int) -> list[tuple[int, int]]:
    plurals = [(int(digits), end) for digits, end in s.read(at, Tag.WEEKDAYS) if len(digits) == 1]
    return dates.weekday(s, at) + plurals


@remembered
def _positions(s: Scanner, at: int) -> Found[list[DayPosition]]:
    """the end, 2nd Friday, last day, day 15, 10th to 15th"""
    for number, end in s.read(at, Tag.EDGE):
        yield [DayPosition(number, ())], end
    if s.words.ordinal_follows:
        nouns = [(found.days, end) for found, end in weekdays(s, at) if not found.repeats]
        for among, after in (*nouns, *(((), end) for end in s.past_unit(at, "day"))):
            week = s.past_unit(after, "week")  # Jumat *minggu* pertama
            for numbers, end in s.listed(max([after, *week]), partial(dates.rank, s)):
                yield [DayPosition(number, among) for number in numbers], end
    for number, after in dates.rank(s, at):
        yield from (([DayPosition(number, found.days)], end) for found, end in weekdays(s, after))
        yield from (([DayPosition(number, ())], end) for end in s.past_unit(after, "day"))
        yield [DayPosition(number)], after
    for start in (*s.past_unit(at, "day"), at):
        for first, after in dates.day_number(s, start):
            # In "il 5 alle 9", the word for "to" means "at".
            for link in () if s.past(after, Tag.AT) else s.past(after, *_RANGE_LINKS):
                for begin in s.maybe(link, Tag.THE):
                    for last, end in dates.day_number(s, begin):
                        if first < last:
                            yield [DayPosition(day, ()) for day in range(first, last + 1)], end
            yield [DayPosition(first)], after


def _in_order(places: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(set(places), key=lambda place: (place < 0, place)))


def _days_at(places: list[DayPosition]) -> Days | None:
    """The days at some places, or None if no rule can hold them all."""
    by_kind: dict[tuple[int, ...], set[int]] = {}
    kind: tuple[int, ...] = ()
    # In "2nd and last Friday", the first takes the noun of the next.
    for place in reversed(places):
        kind = kind if place.among is None else place.among
        by_kind.setdefault(kind, set()).add(place.number)
    numbers = _in_order(by_kind[kind])
    if any(not 1 <= abs(n) <= (53 if kind else 366) for kind in by_kind for n in by_kind[kind]):
        return None
    if list(by_kind) == [()]:
        is_date = max(map(abs, numbers)) <= 31
        return Days("month", month_days=numbers) if is_date else Days("month", year_days=numbers)
    if list(by_kind) in ([WORKWEEK], [WEEKEND]):
        return Days("month", weekdays=kind, positions=numbers)
    if not all(0 < len(kind) < len(WORKWEEK) for kind in by_kind):
        return None
    nths = {(number, day) for kind in by_kind for number in by_kind[kind] for day in kind}
    return Days("month", nth_weekdays=tuple(sorted(nths, key=lambda nth: (nth[0] < 0, nth))))
