"""Days: "tomorrow", "next Friday", "Monday 20 Sept", "the last Friday of March"."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from scheduler.recurrence.days import WORKWEEK, Days
from scheduler.when.grammar.lengths import UNITS, length
from scheduler.when.grammar.scanner import Found, Scanner, T, remembered
from scheduler.when.grammar.written import (
    calendar_date,
    coming,
    day_number,
    relative_period,
    whole_span,
    with_year,
    year,
)
from scheduler.when.parts import Day, Hold, Length, Match
from scheduler.when.vocabulary import Role

Held = Iterator[tuple[Day, int, Hold]]


def day(s: Scanner, at: int) -> Iterator[Match]:
    is_after_at = bool(s.past(at, Role.AT))
    leads = (Role.AT, Role.FOR, Role.EARLY_OR_LATE) if at == 0 else ()  # by Friday
    for start in s.maybe(at, *leads):
        for found, end, hold in led_day(s, start):
            # After "at", a lone number or "18.10" is a clock.
            if not (is_after_at and found.or_clock) and (
                start == at or found != Day(day=found.day)
            ):
                yield Match({"day": found}, end, hold)


def period(s: Scanner, at: int) -> Iterator[Match]:
    """next week"""
    for start in s.maybe(at, Role.OF, Role.IN, Role.ON, Role.THE):
        for found, end in relative_period(s, start):
            if s[end].text == "s" and weekday(s, end + 1):  # next week's Tuesday
                yield Match({"period": found}, end + 1)
            yield Match({"period": found}, end)


def late_year(s: Scanner, at: int) -> Iterator[Match]:
    """A year that stands apart from its date: "Oct 26 11:00 2027"."""
    for found, end in year(s, at):
        yield Match({"year": found}, end, Hold.WEAK)


@remembered
def led_day(s: Scanner, at: int) -> Held:
    """A day, with the small words that may lead up to it."""
    for found, end, hold in _unshifted(s, at):
        yield from ((later, after, Hold.LOOSE) for later, after in _a_week_on(s, found, end))
        yield found, end, hold
    if at == 0 and ("next", 1) in s.read(at, Role.WHICH):  # But not "next day delivery".
        for end in past_unit(s, 1, "day"):
            yield Day(relative=True, shift=Length(days=1)), end, Hold.WEAK
    for start in s.maybe(at, Role.WITHIN, Role.THE):
        yield from ((found, end, Hold.FIRM) for found, end in _shifted(s, start))
    yield from ((found, end, Hold.FIRM) for found, end in _in_workdays(s, at))


def _unshifted(s: Scanner, at: int) -> Held:
    after_on = bool(s.past(at, Role.ON))
    for start in s.maybe(at, Role.ON, Role.OF, Role.THE):
        for found, end, hold in _day(s, start):
            yield found, end, Hold.FIRM if after_on and hold is Hold.DOUBTFUL else hold
        for number, end in day_number(s, start):
            if as_day := _hold_of_lone_number(s, at, start, end):
                yield Day(day=number), end, as_day
        for date, end in s.read(start, Role.NAMED_DAY):
            for found, after in with_year(s, Day(month=date // 100, day=date % 100), end):
                yield found, after, Hold.LOOSE if after_on else Hold.WEAK


def _hold_of_lone_number(s: Scanner, lead: int, start: int, end: int) -> Hold | None:
    """How surely a number with no month is a day: "on the 15th", "le 16", "15 числа"."""
    after_on = bool(s.past(lead, Role.ON))
    if end > start + 1 and s.past(end - 1, Role.DATE_WORD):
        return Hold.FIRM
    if end > start + 1 and s.digits(start) is not None:  # With a suffix.
        return Hold.FIRM if after_on else Hold.LOOSE if start > lead else Hold.WEAK
    if set(s.past(lead, Role.ON, Role.THE)) - set(s.past(lead, Role.AT)):
        return Hold.LOOSE if after_on or lead == 0 else Hold.WEAK
    return None


def weekday(s: Scanner, at: int) -> list[tuple[int, int]]:
    return [*s.read(at, Role.WEEKDAY), *s.read(at, Role.SHORT_WEEKDAY)]


def rank(s: Scanner, at: int) -> Found[int]:
    """2nd, last, second to last"""
    for number, end in s.ordinal(at):
        if number > 0:
            yield from (
                (-number, after) for after in s.past(end + s.joins(end, "-"), Role.FROM_LAST)
            )
        yield number, end


def day_kind(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    """weekday, weekend day"""
    for digits, end in s.read(at, Role.DAY_KIND):
        yield tuple(map(int, digits)), end


def past_unit(s: Scanner, at: int, unit: str) -> list[int]:
    return [end for name, end in s.read(at, Role.UNIT) if name == unit]


def _shifted(s: Scanner, at: int) -> Found[Day]:
    """A day counted from another: "a week from Friday", "2 days before March 1"."""
    lengths = [*length(s, at), *((Length(days=1), end) for end in past_unit(s, at, "day"))]
    for shift, after in lengths:
        if s.past(after, Role.LATER):
            continue  # "3 days from today" is an offset, and keeps the time of day.
        counted = [(shift, start) for start in s.past(after, Role.AFTER, Role.FROM, Role.ON)]
        if shift.days % 7 == 0 and s.past(after, Role.RELATIVE_DAY) and s.past(at, Role.ONE):
            counted.append((shift, after))  # a week today
        counted += [(shift.times(-1), start) for start in s.past(after, Role.BEFORE)]
        for signed, start in counted if not shift.seconds else ():
            for found, end, _ in _unshifted(s, start):
                yield replace(found, shift=signed.plus(found.shift or Length())), end


def _a_week_on(s: Scanner, found: Day, at: int) -> Found[Day]:
    """tomorrow week, Friday fortnight; but "Monday week 3" counts weeks."""
    is_near = found.day is None and s.past(at - 1, Role.RELATIVE_DAY, Role.WEEKDAY)
    is_numbered = s.number(at + 1) and not s.past(at + 2, Role.MERIDIEM)
    if is_near and s[at].written in ("week", "fortnight") and not is_numbered:
        yield replace(found, shift=UNITS[s[at].text].plus(found.shift or Length())), at + 1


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
    for number, after in s.ordinal(at):  # No month has a 12th Friday, so that is its date.
        for name, end in weekday(s, after) if 5 < number <= 31 else ():
            yield Day(weekday=name, day=number), end, Hold.LOOSE
    for start in (*coming(s, at), at):
        for found, after in calendar_date(s, start):
            for name, end in _aside(s, after, weekday):
                yield replace(found, weekday=name), end, Hold.WEAK
            yield found, after, Hold.FIRM
    yield from ((found, end, Hold.FIRM) for found, end in _within_period(s, at))


def _full_date(s: Scanner, at: int) -> Found[Day]:
    yield from calendar_date(s, at)
    if s.past(at - 1, Role.THE):  # tomorrow the 10th
        yield from ((Day(day=number), end) for number, end in s.ordinal(at) if number > 0)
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
    has_part = any(s.past(i, Role.DAY_PART) for i in s.maybe(end, Role.IN, Role.OF, Role.THE))
    if has_part and number <= 12:
        return None
    if any(stop == end for _, stop in s.ordinal(begin)):
        return Hold.FIRM if s.past(begin - 1, Role.THE) and s.digits(begin) else Hold.LOOSE
    if s.words.language != "en":
        return Hold.LOOSE
    return Hold.WEAK if number > 12 or begin > after or s.past(end, Role.AT) else None


def _within_period(s: Scanner, at: int) -> Found[Day]:
    """the 5th of next month, the last Friday of March, the end of the year"""
    for number, after in day_number(s, at):
        for start in s.maybe(after, Role.OF, Role.IN, Role.THE):
            for named, end in relative_period(s, start):
                if named[0] == "month":
                    yield Day(day=number, period=named), end
    for pick, after in _pick(s, at):
        for start in s.maybe(after, Role.OF, Role.IN, Role.THE):
            yield from ((replace(span, pick=pick), end) for span, end in whole_span(s, start))
            for unit, end in s.read(start, Role.UNIT):
                # "The last Friday of the month" may repeat, and is read with the repeats.
                if unit == "year" or (unit == "month" and s.past(at, Role.EDGE)):
                    yield Day(pick=pick, period=(unit, 0)), end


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
