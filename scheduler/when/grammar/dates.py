"""Days: "20 Sept 2027", "3/4", "tomorrow", "next Friday", "the last Friday of March"."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from scheduler.recurrence.days import WEEKEND, WORKWEEK, Days, Unit
from scheduler.when.grammar.lengths import UNITS, length
from scheduler.when.grammar.scanner import Found, Scanner, T, remembered
from scheduler.when.parts import Binding, Day, Length, Match, Which
from scheduler.when.vocabulary import Tag
from scheduler.zones import abbreviations

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|(?=\d{4}$))(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)(?:\2(\d{4}|\d\d))?")
_SPACED = re.compile(r"20\d\d/[01]?\d/[0-3]?\d|[0-3]?\d/[0-3]?\d/20\d\d")
_SHORT_YEAR = re.compile(r"['’]([0-9]{2})\b")
_STEPS: dict[Which, int] = {"last": -1, "this": 0, "coming": 1, "next": 1, "after next": 2}
_WRITTEN_YEARS = range(1900, 3000)
FoundDays = Iterator[tuple[Day, int, Binding]]


@remembered
def calendar_date(s: Scanner, at: int) -> Found[Day]:
    """A day and a month, in figures or words, with or without a year."""
    yield from in_figures(s, at)
    for month, after in s.read(at, Tag.MONTH):
        # Later in a phrase, a comma ends the month: "until March, 3 seats left".
        links = (Tag.COMMA, Tag.THE) if at == 0 else (Tag.THE,)
        for start in (after + 1,) if _is_joint(s, after) else s.maybe(after, *links):
            for number, end in day_number(s, start):
                yield from with_year(s, Day(month=month, day=number), end)
    for number, after in day_number(s, at):
        links = (Tag.COMMA, Tag.OF) if at == 0 else (Tag.OF,)
        for start in (after + 1,) if _is_joint(s, after) else s.maybe(after, *links):
            for month, end in s.read(start, Tag.MONTH):
                yield from with_year(s, Day(month=month, day=number), end)
    for found, after in year(s, at):
        start = after + 1 if _is_joint(s, after) or s.past(after, Tag.COMMA) else after
        if s.read(start, Tag.MONTH):
            for date, end in calendar_date(s, start):
                if date.year is None:
                    yield replace(date, year=found), end


def in_figures(s: Scanner, at: int) -> Found[Day]:
    """2027-03-01, 3/4, 25.12.26"""
    text, end = _figures(s, at)
    if match := _YEAR_FIRST.fullmatch(text):
        yield Day(int(match[1]), int(match[3]), int(match[4]), iso=True), end
    elif match := _YEAR_LAST.fullmatch(text):
        first, mark, second = int(match[1]), match[2], int(match[3])
        found = Day(month=second, day=first, unordered=mark != "." or second > 12)
        if match[4]:
            found = replace(found, year=int(match[4]) + (2000 if len(match[4]) == 2 else 0))
            yield from ((found, after) for after in s.maybe(end, Tag.YEAR_WORD))
        elif mark != ".":
            yield from with_year(s, found, end)
        elif 1 <= second <= 12:  # Otherwise it is a clock: 8.30.
            if s[end].text == "." and s[end].attached:
                yield from with_year(s, found, end + 1)
            if len(match[3]) == 1 and s.words.language != "en" and s.past(at - 1, Tag.ON):
                yield found, end
            if len(match[3]) == 2 and (s.words.language != "en" or first > 12):
                yield replace(found, or_clock=first < 24), end


def whole_span(s: Scanner, at: int) -> Found[Day]:
    """More than a day: "March", "next March", "March 2027", "2028", "next week"."""
    for start in (*coming(s, at), at):
        for month, end in s.read(start, Tag.MONTH):
            yield from with_year(s, Day(month=month), end)
    yield from ((Day(year=found), end) for found, end in year(s, at))
    yield from ((Day(period=found), end) for found, end in _relative_period(s, at))


def coming(s: Scanner, at: int) -> list[int]:
    """The positions after "this" or "next", which add nothing to a date or a month."""
    return [end for which, end in s.read(at, Tag.WHICH) if which in ("this", "coming", "next")]


def _relative_period(s: Scanner, at: int) -> Found[tuple[Unit, int]]:
    named = [(which, *unit) for which, i in s.read(at, Tag.WHICH) for unit in s.read(i, Tag.UNIT)]
    for unit, after in s.read(at, Tag.UNIT):
        named += [(which, unit, end) for which, end in s.read(after, Tag.WHICH_AFTER)]
    named += [("next", unit, end) for unit, end in s.read(at, Tag.NEXT_PERIOD)]
    for which, unit, end in named:
        if unit in ("week", "month", "year"):
            yield (unit, _STEPS[which]), end


@remembered
def day_number(s: Scanner, at: int) -> Found[int]:
    """15, 15th, fifteenth, "15 числа". One that no month has is refused later, by name."""
    for number, end in (*s.ordinal(at), *s.number(at)):
        if 0 <= number < 100 and (number or s[at].shape == "figure"):
            yield from ((number, after) for after in s.maybe(end, Tag.DATE_WORD))


def year(s: Scanner, at: int) -> Found[int]:
    if (value := s.digits(at)) is not None and value in _WRITTEN_YEARS:
        # Before another word, the era begins the message: "Jan 5 2027 ad campaign".
        eras = [i for i in s.past(at + 1, Tag.ERA) if s[i].shape != "word" or s.past(i, Tag.AT)]
        yield from ((value, end) for end in (*eras, *s.maybe(at + 1, Tag.YEAR_WORD)))
    elif s[at].shape == "symbol" and (short := s.pattern(at, _SHORT_YEAR)):
        yield 2000 + int(short[0][1]), short[1]
    for after in s.past(at, Tag.CENTURY):
        for start in s.maybe(after, Tag.AND):
            yield from ((2000 + rest, end) for rest, end in s.read(start, Tag.NUMBER) if rest > 9)


def with_year(s: Scanner, found: Day, at: int) -> Found[Day]:
    links = (Tag.COMMA, Tag.OF, Tag.IN, Tag.THE)
    for start in (at + 1,) if _is_joint(s, at) else s.maybe(at, *links):
        for value, end in year(s, start):
            yield replace(found, year=value), end
        for named, end in _relative_period(s, start):
            if named[0] == "year":
                yield replace(found, period=named), end
    # Two digits are a year only where they cannot be an hour: "25-Dec-26", "25 Dec 26 08:00".
    is_joined = s.joins(at, "-") and s[at - 2].text == "-"
    year_at = at + 1 if is_joined else at
    if 24 < (short := s.digits(year_at) or 0) < 100 and (is_joined or ":" in s[at + 1].text):
        yield replace(found, year=2000 + short), year_at + 1
    yield found, at


def _figures(s: Scanner, at: int) -> tuple[str, int]:
    """The figure here, joined with the next where the two may be one date: "03-31", "25. 12."."""
    if s[at].shape != "figure":
        return "", at
    first, mark, second = (s[at + step].text for step in range(3))
    if mark == s[at + 3].text == "/" and second.isdigit() and s[at + 4].text.isdigit():
        return f"{first}/{second}/{s[at + 4].text}", at + 5
    if _SPACED.fullmatch(spaced := f"{first}/{mark}/{second}"):
        return spaced, at + 3
    # "9-17" is a range of hours, unless a clock follows.
    has_clock = ":" in s[at + 3].text or s.past(at + 4, Tag.MERIDIEM) or s.past(at + 3, Tag.AT)
    is_dashed = s.joins(at + 1, "-") and len(second) == 2 and (len(first) == 2 or has_clock)
    is_dotted = mark == s[at + 3].text == "." and first.isdigit() and second.isdigit()
    if is_dotted or (is_dashed and not s.past(at + 1, Tag.MINUTES_MARK)):
        return first + mark + second, at + 3
    return first, at + 1


def _is_joint(s: Scanner, at: int) -> bool:
    return s[at].text in ("-", "/", ".") and s[at].attached


def day(s: Scanner, at: int) -> Iterator[Match]:
    is_after_at = bool(s.past(at, Tag.AT))
    leads = (Tag.AT, Tag.FOR, Tag.EARLY_OR_LATE) if at == 0 else ()  # by Friday
    for start in s.maybe(at, *leads):
        for found, end, binding in led_day(s, start):
            # After "at", a lone number or "18.10" is a clock.
            is_number = start > at and found == Day(day=found.day)
            if not (is_number or (is_after_at and found.or_clock)):
                yield Match({"day": found}, end, binding)
    for start in s.past(at, Tag.FOR) if at > 0 else ():  # at 6am for tomorrow
        for found, end, _binding in led_day(s, start):
            if s.is_end(end) and not found.is_number_alone and s.tags(at - 1):
                yield Match({"day": found}, end, Binding.WEAK)


def period(s: Scanner, at: int) -> Iterator[Match]:
    """next week"""
    for start in s.maybe(at, Tag.OF, Tag.IN, Tag.ON, Tag.THE):
        for found, end in _relative_period(s, start):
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
        # tomorrow week, Friday fortnight; but "Monday week 3" counts weeks.
        if s[end].written in ("week", "fortnight") and found.day is None:
            is_numbered = s.number(end + 1) and not s.past(end + 2, Tag.MERIDIEM)
            if s.past(end - 1, Tag.RELATIVE_DAY, Tag.WEEKDAY) and not is_numbered:
                yield found.moved(UNITS[s[end].text]), end + 1, Binding.CONDITIONAL
        yield found, end, binding
    if at == 0 and ("next", 1) in s.read(at, Tag.WHICH):  # But not "next day delivery".
        for end in s.past_unit(1, "day"):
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
    has_date_word = end > start + 1 and s.past(end - 1, Tag.DATE_WORD)
    if has_date_word or s.has_suffix(end - 1, Tag.ORDINAL_SUFFIX):
        return Binding.FIRM
    if end > start + 1 and s.digits(start) is not None:  # With a suffix.
        return Binding.FIRM if after_on else Binding.CONDITIONAL if start > lead else Binding.WEAK
    if set(s.past(lead, Tag.ON, Tag.THE)) - set(s.past(lead, Tag.AT)):
        return Binding.CONDITIONAL if after_on or lead == 0 else Binding.WEAK
    # Without articles, an ordinal alone is a date: "тринадцатого".
    is_ordinal = any(stop == end for _number, stop in s.ordinal(start))
    if not is_ordinal or s.past(start, Tag.UNNUMBERED_HOUR) or Tag.THE in s.words.tags:
        return None
    is_closed = s[end].shape != "word" or s.past(end, Tag.AT, Tag.DAY_PART)
    return Binding.CONDITIONAL if is_closed else None


def weekday(s: Scanner, at: int) -> list[tuple[int, int]]:
    short = s.read(at, Tag.SHORT_WEEKDAY)
    # After a number, the Indonesian "min" is minutes, and in capitals the Polish "pt" is a zone.
    if short and s.words.language != "en" and at > 0:
        is_zone = s[at].written.isupper() and s[at].text in abbreviations()
        short = () if is_zone or (s.past_unit(at, "minute") and s.digits(at - 1)) else short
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


def _shifted(s: Scanner, at: int) -> Found[Day]:
    """A day counted from another: "a week from Friday", "2 days before March 1"."""
    lengths = [*length(s, at), *((Length(days=1), end) for end in s.past_unit(at, "day"))]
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
                yield found.moved(signed), end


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
                saturday = Day(weekday=days[0], which=None if lead == "this" else lead)
                yield saturday, end, Binding.FIRM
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
                binding = Binding.WEAK if is_adjective else Binding.FIRM
                yield replace(found, which=later), end, binding
            is_short = which is None and not s.read(start, Tag.WEEKDAY)
            is_sure = not is_short or not s[after].written.islower()
            yield found, after, Binding.AMBIGUOUS.unless(is_sure)


def _binding_as_day(s: Scanner, number: int, after: int, begin: int, end: int) -> Binding | None:
    """How surely a number after a weekday is its date: "Friday the 13th", but not "Friday 9"."""
    has_part = any(s.past(i, Tag.DAY_PART) for i in s.maybe(end, Tag.IN, Tag.OF, Tag.THE))
    if has_part and number <= 12:
        return None
    if any(stop == end for _, stop in s.ordinal(begin)):
        return Binding.CONDITIONAL.unless(s.past(begin - 1, Tag.THE) and s.digits(begin))
    if s.words.language != "en":
        return Binding.CONDITIONAL
    return Binding.WEAK if number > 12 or begin > after or s.past(end, Tag.AT) else None


def _within_period(s: Scanner, at: int) -> Found[Day]:
    """the 5th of next month, the last Friday of March, the end of the year"""
    if s.words.owner_first:
        yield from _after_its_owner(s, at)
    for number, after in day_number(s, at):
        for start in s.maybe(after, Tag.OF, Tag.IN, Tag.THE):
            for named, end in _relative_period(s, start):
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
    for after in s.past_unit(at, "month"):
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
    yield from (((), end) for end in s.past_unit(at, "day"))
