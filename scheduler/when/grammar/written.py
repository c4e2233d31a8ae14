"""Dates as a calendar has them: "20 Sept 2027", "3/4", "March", "next year"."""

import re
from dataclasses import replace

from scheduler.recurrence.days import Unit
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Day, Which
from scheduler.when.tags import Tag

_YEAR_FIRST = re.compile(r"(\d{4})([-/.]|(?=\d{4}$))(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)(?:\2(\d{4}|\d\d))?")
_SPACED = re.compile(r"20\d\d/[01]?\d/[0-3]?\d|[0-3]?\d/[0-3]?\d/20\d\d")
_SHORT_YEAR = re.compile(r"['’]([0-9]{2})\b")
_STEPS: dict[Which, int] = {"last": -1, "this": 0, "coming": 1, "next": 1, "after next": 2}
_WRITTEN_YEARS = range(1900, 3000)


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
    yield from ((Day(period=found), end) for found, end in relative_period(s, at))


def coming(s: Scanner, at: int) -> list[int]:
    """The positions after "this" or "next", which add nothing to a date or a month."""
    return [end for which, end in s.read(at, Tag.WHICH) if which in ("this", "coming", "next")]


def relative_period(s: Scanner, at: int) -> Found[tuple[Unit, int]]:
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
        for named, end in relative_period(s, start):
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
