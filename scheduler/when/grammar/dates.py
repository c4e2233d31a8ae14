"""Days: "tomorrow", "next Friday", "20 Sept 2027", "3/4", "the last Friday of March"."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from scheduler.recurrence.days import WORKWEEK, Days, Unit
from scheduler.when.grammar.lengths import length
from scheduler.when.grammar.scanner import Found, Scanner, T, remembered
from scheduler.when.parts import Day, Hold, Length, Match, Which
from scheduler.when.vocabulary import Role

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|(?=\d{4}$))(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)(?:\2(\d{4}|\d\d))?")
_STEPS: dict[Which, int] = {"last": -1, "this": 0, "next": 1, "after next": 2}
_WRITTEN_YEARS = range(1900, 2200)

Held = Iterator[tuple[Day, int, Hold]]


def day(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Role.AT, Role.FOR) if at == 0 else (at,):  # by Friday
        for found, end, hold in led_day(s, start):
            if start == at or found != Day(day=found.day):
                yield Match({"day": found}, end, hold)


def period(s: Scanner, at: int) -> Iterator[Match]:
    """next week"""
    for start in s.maybe(at, Role.OF, Role.IN, Role.ON, Role.THE):
        for found, end in relative_period(s, start):
            yield Match({"period": found}, end)


def late_year(s: Scanner, at: int) -> Iterator[Match]:
    """A year that stands apart from its date: "Oct 26 11:00 2027"."""
    for found, end in year(s, at):
        yield Match({"year": found}, end, Hold.WEAK)


@remembered
def led_day(s: Scanner, at: int) -> Held:
    """A day, with the small words that may lead up to it."""
    yield from _unshifted(s, at)
    for start in s.maybe(at, Role.WITHIN, Role.THE):
        yield from ((found, end, Hold.FIRM) for found, end in _shifted(s, start))
    yield from ((found, end, Hold.FIRM) for found, end in _in_workdays(s, at))


def _unshifted(s: Scanner, at: int) -> Held:
    on = s.past(at, Role.ON)
    for start in s.maybe(at, Role.ON, Role.OF, Role.THE):
        for found, end, hold in _day(s, start):
            yield found, end, Hold.FIRM if on and hold is Hold.DOUBTFUL else hold
        for number, end in day_number(s, start):
            if s.digits(start) is not None and end > start + 1:
                hold = Hold.FIRM if on else Hold.LOOSE if start > at else Hold.WEAK
                yield Day(day=number), end, hold
            elif end > start + 1 and s.past(end - 1, Role.DATE_WORD):
                yield Day(day=number), end, Hold.FIRM
            elif set(on + s.past(at, Role.THE)) - set(s.past(at, Role.AT)):
                yield Day(day=number), end, Hold.LOOSE if on or at == 0 else Hold.WEAK
        for date, end in s.read(start, Role.NAMED_DAY):
            for found, after in _with_year(s, Day(month=date // 100, day=date % 100), end):
                yield found, after, Hold.LOOSE if on else Hold.WEAK


def weekday(s: Scanner, at: int) -> list[tuple[int, int]]:
    return [*s.read(at, Role.WEEKDAY), *s.read(at, Role.SHORT_WEEKDAY)]


@remembered
def day_number(s: Scanner, at: int) -> Found[int]:
    """15, 15th, fifteenth, "15 числа". One that no month has is refused later, by name."""
    for number, end in (*s.ordinal(at), *s.number(at)):
        if 0 <= number < 100 and (number or s[at].shape == "figure"):
            yield from ((number, after) for after in s.maybe(end, Role.DATE_WORD))


def year(s: Scanner, at: int) -> Found[int]:
    if (value := s.digits(at)) is not None and value in _WRITTEN_YEARS:
        for end in s.maybe(at + 1, Role.YEAR_WORD):
            yield value, end
    if (
        s[at].text in ("'", "’")
        and s[at + 1].attached
        and len(s[at + 1].text) == 2
        and (value := s.digits(at + 1)) is not None
    ):
        yield 2000 + value, at + 2


def rank(s: Scanner, at: int) -> Found[int]:
    """2nd, last, second to last"""
    for number, end in s.ordinal(at):
        if number > 0:
            yield from ((-number, after) for after in s.past(end, Role.FROM_LAST))
        yield number, end


def day_kind(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    """weekday, weekend day"""
    for digits, end in s.read(at, Role.DAY_KIND):
        yield tuple(map(int, digits)), end


def past_unit(s: Scanner, at: int, unit: str) -> list[int]:
    return [end for name, end in s.read(at, Role.UNIT) if name == unit]


def relative_period(s: Scanner, at: int) -> Found[tuple[Unit, int]]:
    named = [(which, *unit) for which, i in s.read(at, Role.WHICH) for unit in s.read(i, Role.UNIT)]
    for unit, after in s.read(at, Role.UNIT):
        named += [(which, unit, end) for which, end in s.read(after, Role.WHICH_AFTER)]
    for which, unit, end in named:
        if unit in ("week", "month", "year"):
            yield (unit, _STEPS[which]), end


def whole_month(s: Scanner, at: int) -> Found[Day]:
    """March, next March, March 2027"""
    for start in s.maybe(at, Role.WHICH):
        if all(which != "last" for which, _ in s.read(at, Role.WHICH)):
            for month, end in s.read(start, Role.MONTH):
                yield from _with_year(s, Day(month=month), end)


@remembered
def calendar_date(s: Scanner, at: int) -> Found[Day]:
    """A day and a month, in figures or words, with or without a year."""
    yield from in_figures(s, at)
    for month, after in s.read(at, Role.MONTH):
        for start in (after + 1,) if _is_joint(s, after) else s.maybe(after, Role.THE):
            for number, end in day_number(s, start):
                yield from _with_year(s, Day(month=month, day=number), end)
    for number, after in day_number(s, at):
        for start in (after + 1,) if _is_joint(s, after) else s.maybe(after, Role.OF):
            for month, end in s.read(start, Role.MONTH):
                yield from _with_year(s, Day(month=month, day=number), end)
    for found, after in year(s, at):
        start = after + 1 if _is_joint(s, after) else after
        if s.read(start, Role.MONTH):
            for date, end in calendar_date(s, start):
                if date.year is None:
                    yield replace(date, year=found), end


def _is_joint(s: Scanner, at: int) -> bool:
    return s[at].text in ("-", "/", ".") and s[at].attached


def in_figures(s: Scanner, at: int) -> Found[Day]:
    if s[at].shape != "figure":
        return
    text, end = s[at].text, at + 1
    if s.joins(end, "-") and len(text) == len(s[end + 1].text) == 2:  # 03-31
        if not s.past(end, Role.MINUTES_MARK):
            text, end = f"{text}-{s[end + 1].text}", end + 2
    elif s[end].text == s[end + 2].text == "." and s.digits(at) and s.digits(end + 1):  # 25. 12.
        text, end = f"{text}.{s[end + 1].text}", end + 2
    if match := _YEAR_FIRST.fullmatch(text):
        yield Day(int(match[1]), int(match[3]), int(match[4]), iso=True), end
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second = int(match[1]), match[2], int(match[3])
        found = Day(month=second, day=first, unordered=mark != "." or second > 12)
        if match[4]:
            full_year = int(match[4]) + (2000 if len(match[4]) == 2 else 0)
            for after in s.maybe(end, Role.YEAR_WORD):
                yield replace(found, year=full_year), after
        elif mark != ".":
            yield from _with_year(s, found, end)
        elif 1 <= second <= 12:  # Otherwise it is a clock: 8.30.
            if s[end].text == "." and s[end].attached:
                yield from _with_year(s, found, end + 1)
            if len(match[3]) == 2 and (s.words.language != "en" or first > 12):
                yield found, end


def _with_year(s: Scanner, found: Day, at: int) -> Found[Day]:
    for start in (at + 1,) if _is_joint(s, at) else s.maybe(at, Role.COMMA, Role.OF, Role.THE):
        for value, end in year(s, start):
            yield replace(found, year=value), end
        for named, end in relative_period(s, start):
            if named[0] == "year":
                yield replace(found, period=named), end
    # Two digits are a year only where they cannot be an hour: "25-Dec-26", "25 Dec 26 08:00".
    is_joined = s.joins(at, "-") and s[at - 2].text == "-"
    if 24 < (short := s.digits(at + is_joined) or 0) < 100 and (is_joined or ":" in s[at + 1].text):
        yield replace(found, year=2000 + short), at + is_joined + 1
    yield found, at


def _shifted(s: Scanner, at: int) -> Found[Day]:
    """A day counted from another: "a week from Friday", "2 days before March 1"."""
    lengths = [*length(s, at), *((Length(days=1), end) for end in past_unit(s, at, "day"))]
    for shift, after in lengths:
        if s.past(after, Role.LATER):
            continue  # "3 days from today" is an offset, and keeps the time of day.
        counted = [(shift, start) for start in s.past(after, Role.AFTER, Role.FROM, Role.ON)]
        counted += [(shift.times(-1), start) for start in s.past(after, Role.BEFORE)]
        for signed, start in counted if not shift.seconds else ():
            for found, end, _ in _unshifted(s, start):
                yield replace(found, shift=signed.plus(found.shift or Length())), end


def _in_workdays(s: Scanner, at: int) -> Found[Day]:
    """the next business day; in 3 working days"""
    counts = [found for start in s.past(at, Role.WITHIN) for found in s.number(start)]
    for start in s.maybe(at, Role.ON, Role.THE):
        counts += [(1, end) for which, end in s.read(start, Role.WHICH) if which == "next"]
    for count, after in counts:
        for digits, end in (*s.read(after, Role.DAY_KIND), *s.read(after, Role.WEEKDAYS)):
            if len(digits) == len(WORKWEEK):
                yield Day(relative=True, workdays=count), end


def _aside(
    s: Scanner, at: int, rule: Callable[[Scanner, int], Iterable[tuple[T, int]]]
) -> Found[T]:
    """Something that says the same day again: directly, after a comma, or in brackets."""
    for start in s.maybe(at, Role.COMMA, Role.THE):
        yield from rule(s, start)
    if s[at].text == "(":
        yield from ((found, end + 1) for found, end in rule(s, at + 1) if s[end].text == ")")


@remembered
def _day(s: Scanner, at: int) -> Held:
    for days, after in s.read(at, Role.RELATIVE_DAY):
        found = Day(relative=True, shift=Length(days=days))
        for name, end in _aside(s, after, weekday):
            yield replace(found, weekday=name), end, Hold.WEAK
        for date, end in _aside(s, after, _full_date):
            yield replace(date, relative=True, shift=found.shift), end, Hold.WEAK
        yield found, after, Hold.FIRM
    yield from _named_weekday(s, at)
    coming = [end for which, end in s.read(at, Role.WHICH) if which in ("this", "next")]
    for start in (*coming, at):
        for found, after in calendar_date(s, start):
            for name, end in _aside(s, after, weekday):
                yield replace(found, weekday=name), end, Hold.WEAK
            yield found, after, Hold.FIRM
    yield from ((found, end, Hold.FIRM) for found, end in _within_period(s, at))


def _full_date(s: Scanner, at: int) -> Found[Day]:
    yield from calendar_date(s, at)
    yield from ((found, end) for found, end, _ in _named_weekday(s, at) if found.day)


def _named_weekday(s: Scanner, at: int) -> Held:
    for which, start in (*s.read(at, Role.WHICH), (None, at)):
        for name, after in weekday(s, start):
            found = Day(weekday=name, which=which)
            for date, end in _aside(s, after, calendar_date):
                yield replace(date, weekday=name), end, Hold.FIRM
            for begin in s.maybe(after, Role.COMMA, Role.THE):
                for number, end in day_number(s, begin):
                    if hold := _hold_as_day(s, number, after, begin, end):
                        yield Day(weekday=name, day=number), end, hold
            for later, end in s.read(after, Role.WHICH_AFTER):
                is_adjective = s.words.language == "en" and end == after + 1  # Monday next steps
                yield replace(found, which=later), end, Hold.WEAK if is_adjective else Hold.FIRM
            is_short = which is None and not s.read(start, Role.WEEKDAY)
            is_sure = not is_short or not s[after].written.islower()
            yield found, after, Hold.FIRM if is_sure else Hold.DOUBTFUL


def _hold_as_day(s: Scanner, number: int, after: int, begin: int, end: int) -> Hold | None:
    """How surely a number after a weekday is its date: "Friday the 13th", but not "Friday 9"."""
    if any(s.past(i, Role.DAY_PART) for i in s.maybe(end, Role.IN, Role.OF, Role.THE)):
        return None
    if any(stop == end for _, stop in s.ordinal(begin)):
        return Hold.FIRM if s.past(begin - 1, Role.THE) and s.digits(begin) else Hold.LOOSE
    if s.words.language != "en":
        return Hold.LOOSE
    return Hold.WEAK if number > 12 or begin > after or s.past(end, Role.AT) else None


def _within_period(s: Scanner, at: int) -> Found[Day]:
    """the last Friday of March, the end of next month, the 5th of next month"""
    picks = [(Day(day=number), end) for number, end in day_number(s, at)]
    for pick, end in _pick(s, at):
        picks.append((Day(pick=pick), end))
    for found, after in picks:
        for start in s.maybe(after, Role.OF, Role.IN, Role.THE):
            for named, end in relative_period(s, start):
                if found.pick or named[0] == "month":
                    yield replace(found, period=named), end
            if found.pick:
                for month, end in whole_month(s, start):
                    yield replace(month, pick=found.pick), end
                for value, end in year(s, start):
                    yield replace(found, year=value), end
            if s.past(at, Role.EDGE):
                for unit, end in s.read(start, Role.UNIT):
                    if unit in ("month", "year"):
                        yield replace(found, period=(unit, 0)), end


def _pick(s: Scanner, at: int) -> Found[Days]:
    for position, end in s.read(at, Role.EDGE):
        yield Days(positions=(position,)), end
    for position, after in rank(s, at):
        if 1 <= abs(position) <= 366:
            kinds = [((name,), end) for name, end in weekday(s, after)]
            for weekdays, end in (*kinds, *day_kind(s, after)):
                yield Days(weekdays=weekdays, positions=(position,)), end
            for end in past_unit(s, after, "day"):
                yield Days(positions=(position,)), end
