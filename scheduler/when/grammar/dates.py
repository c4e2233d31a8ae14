"""Days: "tomorrow", "next Friday", "Monday 20 Sept", "the last Friday of March"."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from scheduler.recurrence.days import WEEKEND, WORKWEEK, Days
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
from scheduler.when.parts import Binding, Day, Length, Match
from scheduler.when.tags import Tag
from scheduler.zones import abbreviations

FoundDays = Iterator[tuple[Day, int, Binding]]


def day(s: Scanner, at: int) -> Iterator[Match]:
    is_after_at = bool(s.past(at, Tag.AT))
    leads = (Tag.AT, Tag.FOR, Tag.EARLY_OR_LATE) if at == 0 else ()  # by Friday
    for start in s.maybe(at, *leads):
        for found, end, binding in led_day(s, start):
            # After "at", a lone number or "18.10" is a clock.
            if not (is_after_at and found.or_clock) and (
                start == at or found != Day(day=found.day)
            ):
                yield Match({"day": found}, end, binding)
    for start in s.past(at, Tag.FOR) if at > 0 else ():  # at 6am for tomorrow
        for found, end, _binding in led_day(s, start):
            if s.is_end(end) and not found.is_number_alone and s.tags(at - 1):
                yield Match({"day": found}, end, Binding.WEAK)


def period(s: Scanner, at: int) -> Iterator[Match]:
    """next week"""
    for start in s.maybe(at, Tag.OF, Tag.IN, Tag.ON, Tag.THE):
        for found, end in relative_period(s, start):
            if s[end].text == "s" and weekday(s, end + 1):  # next week's Tuesday
                yield Match({"period": found}, end + 1)
            yield Match({"period": found}, end)


def late_year(s: Scanner, at: int) -> Iterator[Match]:
    """A year that stands apart from its date: "Oct 26 11:00 2027"."""
    for found, end in year(s, at):
        yield Match({"year": found}, end, Binding.WEAK)


@remembered
def led_day(s: Scanner, at: int) -> FoundDays:
    """A day, with the small words that may lead up to it."""
    for found, end, binding in _unshifted(s, at):
        yield from (
            (later, after, Binding.CONDITIONAL) for later, after in _a_week_on(s, found, end)
        )
        yield found, end, binding
    if at == 0 and ("next", 1) in s.read(at, Tag.WHICH):  # But not "next day delivery".
        for end in past_unit(s, 1, "day"):
            yield Day(relative=True, shift=Length(days=1)), end, Binding.WEAK
    for start in s.maybe(at, Tag.WITHIN, Tag.THE):
        yield from ((found, end, Binding.FIRM) for found, end in _shifted(s, start))
    yield from ((found, end, Binding.FIRM) for found, end in _in_workdays(s, at))


def _unshifted(s: Scanner, at: int) -> FoundDays:
    after_on = bool(s.past(at, Tag.ON))
    for start in s.maybe(at, Tag.ON, Tag.OF, Tag.THE):
        for found, end, binding in _day(s, start):
            yield found, end, Binding.FIRM if after_on and binding is Binding.AMBIGUOUS else binding
        for number, end in day_number(s, start):
            if as_day := _binding_of_lone_number(s, at, start, end):
                yield Day(day=number), end, as_day
        for date, end in s.read(start, Tag.NAMED_DAY):
            for found, after in with_year(s, Day(month=date // 100, day=date % 100), end):
                yield found, after, Binding.CONDITIONAL if after_on else Binding.WEAK


def _binding_of_lone_number(s: Scanner, lead: int, start: int, end: int) -> Binding | None:
    """How surely a number with no month is a day: "on the 15th", "le 16", "15 числа"."""
    after_on = bool(s.past(lead, Tag.ON))
    if (end > start + 1 and s.past(end - 1, Tag.DATE_WORD)) or s.has_suffix(
        end - 1, Tag.ORDINAL_SUFFIX
    ):
        return Binding.FIRM
    if end > start + 1 and s.digits(start) is not None:  # With a suffix.
        return Binding.FIRM if after_on else Binding.CONDITIONAL if start > lead else Binding.WEAK
    if set(s.past(lead, Tag.ON, Tag.THE)) - set(s.past(lead, Tag.AT)):
        return Binding.CONDITIONAL if after_on or lead == 0 else Binding.WEAK
    # Without articles, an ordinal alone is a date: "тринадцатого".
    is_ordinal = any(stop == end for _number, stop in s.ordinal(start))
    is_ordinal = is_ordinal and not s.past(start, Tag.UNNUMBERED_HOUR)
    return (
        Binding.CONDITIONAL
        if is_ordinal
        and Tag.THE not in s.words.tags
        and (s[end].shape != "word" or s.past(end, Tag.AT, Tag.DAY_PART))
        else None
    )


def weekday(s: Scanner, at: int) -> list[tuple[int, int]]:
    short = s.read(at, Tag.SHORT_WEEKDAY)
    # After a number, the Indonesian "min" is minutes, and in capitals the Polish "pt" is a zone.
    if short and s.words.language != "en" and at > 0:
        is_zone = s[at].written.isupper() and s[at].text in abbreviations()
        short = () if is_zone or (past_unit(s, at, "minute") and s.digits(at - 1)) else short
    return [*s.read(at, Tag.WEEKDAY), *short]


def rank(s: Scanner, at: int) -> Found[int]:
    """2nd, last, second to last"""
    for start in s.past(at, Tag.FROM_LAST_BEFORE):
        yield from ((-number, end) for number, end in s.ordinal(start) if number > 0)
    for number, end in s.ordinal(at):
        if number > 0:
            yield from ((-number, after) for after in s.past(s.past_hyphen(end), Tag.FROM_LAST))
        yield number, end


def day_kind(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    """weekday, weekend day"""
    for digits, end in s.read(at, Tag.DAY_KIND):
        yield tuple(map(int, digits)), end


def past_unit(s: Scanner, at: int, unit: str) -> list[int]:
    return [end for name, end in s.read(at, Tag.UNIT) if name == unit]


def _shifted(s: Scanner, at: int) -> Found[Day]:
    """A day counted from another: "a week from Friday", "2 days before March 1"."""
    lengths = [*length(s, at), *((Length(days=1), end) for end in past_unit(s, at, "day"))]
    for shift, after in lengths:
        if s.past(after, Tag.LATER):
            continue  # "3 days from today" is an offset, and keeps the time of day.
        counted = [(shift, start) for start in s.past(after, Tag.AFTER, Tag.FROM)]
        if shift.days % 7 == 0:  # a week on Friday, but not "Mother's Day on Sunday"
            counted += [(shift, start) for start in s.past(after, Tag.ON)]
        if shift.days % 7 == 0 and s.past(after, Tag.RELATIVE_DAY) and s.past(at, Tag.ONE):
            counted.append((shift, after))  # a week today
        counted += [(shift.times(-1), start) for start in s.past(after, Tag.BEFORE)]
        for signed, start in counted if not shift.seconds else ():
            for found, end, _ in _unshifted(s, start):
                yield replace(found, shift=signed.plus(found.shift or Length())), end


def _a_week_on(s: Scanner, found: Day, at: int) -> Found[Day]:
    """tomorrow week, Friday fortnight; but "Monday week 3" counts weeks."""
    is_near = found.day is None and s.past(at - 1, Tag.RELATIVE_DAY, Tag.WEEKDAY)
    is_numbered = s.number(at + 1) and not s.past(at + 2, Tag.MERIDIEM)
    if is_near and s[at].written in ("week", "fortnight") and not is_numbered:
        yield replace(found, shift=UNITS[s[at].text].plus(found.shift or Length())), at + 1


def _in_workdays(s: Scanner, at: int) -> Found[Day]:
    """the next business day; in 3 working days"""
    counts = [found for start in s.past(at, Tag.WITHIN) for found in s.number(start)]
    for start in s.maybe(at, Tag.ON, Tag.THE):
        counts += [(1, end) for which, end in s.read(start, Tag.WHICH) if which == "next"]
    for count, after in counts:
        for digits, end in (*s.read(after, Tag.DAY_KIND), *s.read(after, Tag.WEEKDAYS)):
            if len(digits) == len(WORKWEEK):
                yield Day(relative=True, workdays=count), end


def _aside(
    s: Scanner, at: int, rule: Callable[[Scanner, int], Iterable[tuple[T, int]]]
) -> Found[T]:
    """Something that says the same day again: directly, after a comma, or in brackets."""
    for start in s.maybe(at, Tag.COMMA, Tag.THE):
        yield from rule(s, start)
    if s[at].text == "(":
        yield from ((found, end + 1) for found, end in rule(s, at + 1) if s[end].text == ")")


@remembered
def _day(s: Scanner, at: int) -> FoundDays:
    for days, after in s.read(at, Tag.RELATIVE_DAY):
        found = Day(relative=True, shift=Length(days=days))
        for name, end in _aside(s, after, weekday):
            yield replace(found, weekday=name), end, Binding.WEAK
        for date, end in _aside(s, after, _full_date):
            yield replace(date, relative=True, shift=found.shift), end, Binding.WEAK
        yield found, after, Binding.FIRM
    yield from _named_weekday(s, at)
    for number, after in s.ordinal(at):  # No month has a 12th Friday, so that is its date.
        for name, end in weekday(s, after) if 5 < number <= 31 else ():
            yield Day(weekday=name, day=number), end, Binding.CONDITIONAL
    for start in (*coming(s, at), at):
        for found, after in calendar_date(s, start):
            for name, end in _aside(s, after, weekday):
                yield replace(found, weekday=name), end, Binding.WEAK
            yield found, after, Binding.FIRM
    yield from ((found, end, Binding.FIRM) for found, end in _within_period(s, at))


def _full_date(s: Scanner, at: int) -> Found[Day]:
    yield from calendar_date(s, at)
    if s.past(at - 1, Tag.THE):  # tomorrow the 10th
        yield from ((Day(day=number), end) for number, end in s.ordinal(at) if number > 0)
    yield from ((found, end) for found, end, _ in _named_weekday(s, at) if found.day)


def _named_weekday(s: Scanner, at: int) -> FoundDays:
    for which, start in (*s.read(at, Tag.WHICH), (None, at)):
        for days, after in day_kind(s, start):  # A weekend is taken as its Saturday.
            leads = [(which, after)] if which or s.past(at - 1, Tag.THE, Tag.ON) else []
            for lead, end in (*s.read(after, Tag.WHICH_AFTER), *leads) if days == WEEKEND else ():
                yield (
                    Day(weekday=days[0], which=None if lead == "this" else lead),
                    end,
                    Binding.FIRM,
                )
        for name, after in weekday(s, start):
            found = Day(weekday=name, which=which)
            for date, end in _aside(s, after, calendar_date):
                yield replace(date, weekday=name), end, Binding.FIRM
            for begin in s.maybe(after, Tag.COMMA, Tag.THE):
                for number, end in day_number(s, begin):
                    if binding := _binding_as_day(s, number, after, begin, end):
                        yield Day(weekday=name, day=number), end, binding
            for later, end in s.read(after, Tag.WHICH_AFTER):
                is_adjective = s.words.language == "en" and end == after + 1  # Monday next steps
                yield (
                    replace(found, which=later),
                    end,
                    Binding.WEAK if is_adjective else Binding.FIRM,
                )
            is_short = which is None and not s.read(start, Tag.WEEKDAY)
            is_sure = not is_short or not s[after].written.islower()
            yield found, after, Binding.FIRM if is_sure else Binding.AMBIGUOUS


def _binding_as_day(s: Scanner, number: int, after: int, begin: int, end: int) -> Binding | None:
    """How surely a number after a weekday is its date: "Friday the 13th", but not "Friday 9"."""
    has_part = any(s.past(i, Tag.DAY_PART) for i in s.maybe(end, Tag.IN, Tag.OF, Tag.THE))
    if has_part and number <= 12:
        return None
    if any(stop == end for _, stop in s.ordinal(begin)):
        return (
            Binding.FIRM if s.past(begin - 1, Tag.THE) and s.digits(begin) else Binding.CONDITIONAL
        )
    if s.words.language != "en":
        return Binding.CONDITIONAL
    return Binding.WEAK if number > 12 or begin > after or s.past(end, Tag.AT) else None


def _within_period(s: Scanner, at: int) -> Found[Day]:
    """the 5th of next month, the last Friday of March, the end of the year"""
    if s.words.owner_first:
        yield from _after_its_owner(s, at)
    for number, after in day_number(s, at):
        for start in s.maybe(after, Tag.OF, Tag.IN, Tag.THE):
            for named, end in relative_period(s, start):
                if named[0] == "month":
                    yield Day(day=number, period=named), end
    for pick, after in _pick(s, at):
        for start in s.maybe(after, Tag.OF, Tag.IN, Tag.THE):
            yield from ((replace(span, pick=pick), end) for span, end in whole_span(s, start))
            for unit, end in s.read(start, Tag.UNIT):
                # "The last Friday of the month" may repeat, and is read with the repeats.
                if unit == "year" or (unit in ("week", "month") and s.past(at, Tag.EDGE)):
                    yield Day(pick=pick, period=(unit, 0)), end


def _after_its_owner(s: Scanner, at: int) -> Found[Day]:
    """martın 5'i, gelecek ayın son cuması, ay sonu"""
    for span, after in whole_span(s, at):
        yield from ((replace(span, pick=pick), end) for pick, end in _pick(s, after))
        for number, end in s.ordinal(after) if span.month else ():
            yield replace(span, day=number), end
    for after in past_unit(s, at, "month"):
        for position, end in s.read(after, Tag.EDGE):
            yield Day(pick=Days(positions=(position,)), period=("month", int(position > 0))), end


def _pick(s: Scanner, at: int) -> Found[Days]:
    for position, end in s.read(at, Tag.EDGE):
        yield Days(positions=(position,)), end
    found = [(n, *kind) for n, after in rank(s, at) for kind in _kind_of_day(s, after)]
    for weekdays, after in _kind_of_day(s, at) if s.words.ordinal_follows else ():
        found += [(position, weekdays, end) for position, end in rank(s, after)]
    for position, weekdays, end in found:
        if 1 <= abs(position) <= 366:
            yield Days(weekdays=weekdays, positions=(position,)), end


def _kind_of_day(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    """The weekdays that a noun stands for, or none for "day", which stands for all."""
    yield from (((name,), end) for name, end in weekday(s, at))
    yield from day_kind(s, at)
    yield from (((), end) for end in past_unit(s, at, "day"))
