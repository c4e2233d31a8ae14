"""Lengths of time, offsets and notices: "1d 2h", "3 weeks later", "remind 1 hour before"."""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Binding, Length, Match
from scheduler.when.vocabulary import Tag

UNITS = {
    "year": Length(months=12),
    "quarter": Length(months=3),
    "month": Length(months=1),
    "fortnight": Length(days=14),
    "week": Length(days=7),
    "day": Length(days=1),
    "hour": Length(seconds=3600),
    "quarter hour": Length(seconds=900),
    "minute": Length(seconds=60),
    "second": Length(seconds=1),
}
_DECIMAL = re.compile(r"\d{1,9}(\.\d{1,2}|/[1-9])")
_COMMON_FRACTIONS = ("1/2", "1/4", "3/4")
_THOUSANDS = re.compile(r"\d{1,3},\d{3}")
_HOURS_AND_MINUTES = re.compile(r"(\d{1,2}):([0-5]\d)")

Amount = int | Fraction


def offset(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Tag.NOW, Tag.ABOUT):
        for inside in s.past(start, Tag.WITHIN):
            for begin in s.maybe(inside, Tag.ABOUT, Tag.MORE, Tag.ONE):
                for value, end in length(s, begin):
                    yield from _announced(s, value, end)
        for value, end in length(s, start):
            for after in s.past(end, Tag.LATER):
                yield Match({"offset": value}, after)
            for after in s.past(end, Tag.AGO):
                yield Match({"offset": value.times(-1)}, after)
            for after in s.past(end, Tag.AFTER, Tag.AWAY):
                yield Match({"offset": value}, after, Binding.WEAK)
            for longer, stop in _with_bare_minutes(s, value, end):
                yield from (Match({"offset": longer}, after) for after in s.past(stop, Tag.LATER))
            if s[start].shape == "figure" or (at == 0 and s.is_end(end) and end > 1):
                binding = Binding.CONDITIONAL.unless(s[end - 1].attached)
                yield Match({"offset": value, "unannounced": True}, end, binding)
    is_timer = s.past(at - 1, Tag.ALARM)
    for start in s.past(at, Tag.FOR) if at == 0 or is_timer else ():  # for 20 minutes
        for value, end in length(s, start):
            is_counted = s.past(end, Tag.BEFORE, Tag.AFTER, Tag.OF, Tag.EVERY, Tag.PER)
            if value.seconds and ((is_timer and not is_counted) or s.is_end(end)):
                yield from _announced(s, value, end)
    for end in s.past(at, Tag.NOW):
        yield Match({"offset": Length(seconds=1), "unannounced": True}, end, Binding.WEAK)


def bare_unit(s: Scanner, at: int) -> Found[Length]:
    return ((UNITS[name], end) for name, end in s.read(at, Tag.UNIT))


@remembered
def length(s: Scanner, at: int) -> Found[Length]:
    """Terms in falling units. Each beginning is a reading too, the longest first."""
    for value, unit, end in _term(s, at):
        yield from _continued(s, value, unit, end)


def _continued(s: Scanner, so_far: Length, unit: Length, at: int) -> Found[Length]:
    for start in s.maybe(at, Tag.COMMA, Tag.AND):
        # Without "and", "a" begins the message: "in 2 hours a second batch arrives".
        if start > at or not s.past(start, Tag.ONE, Tag.UNIT):
            for value, smaller, end in _term(s, start):
                if smaller < unit:
                    yield from _continued(s, so_far.plus(value), smaller, end)
    for share, end in _and_a_fraction(s, at):
        if (extra := _scaled(unit, share)) is not None:
            yield so_far.plus(extra), end
    if unit == UNITS["hour"] and s[at].attached and (minutes := s.digits(at)) is not None:
        yield so_far.plus(Length(seconds=minutes * 60)), at + 1
    yield so_far, at


def _announced(s: Scanner, value: Length, at: int) -> Iterator[Match]:
    """A length that follows "in", with what may close it."""
    for end in s.past(at, Tag.LATER):
        yield Match({"offset": value}, end)
    for end in s.past(at, Tag.IN_TIME):  # Not "in 5 minutes time to go".
        yield Match({"offset": value}, end, Binding.WEAK if value.seconds else Binding.FIRM)
    yield Match({"offset": value}, at)
    for longer, end in _with_bare_minutes(s, value, at):
        yield from (Match({"offset": longer}, after) for after in s.past(end, Tag.LATER))
        yield Match({"offset": longer}, end, Binding.WEAK)


def _with_bare_minutes(s: Scanner, value: Length, at: int) -> Found[Length]:
    """1 hour *30*"""
    for start in s.maybe(at, Tag.AND) if s.past_unit(at - 1, "hour") else ():
        for minutes, end in s.number(start):
            if 5 <= minutes < 60:
                yield value.plus(Length(seconds=minutes * 60)), end


def _term(s: Scanner, at: int) -> Iterator[tuple[Length, Length, int]]:
    """An amount of one unit, as (length, unit, end)."""
    for minutes, end in s.read(at, Tag.LENGTH):
        days, minutes = divmod(minutes, 1440)
        yield Length(days=days, seconds=minutes * 60), UNITS["day" if days else "hour"], end
    for amount, after in _amount(s, at):
        after += s.joins(after, "-")
        # "A quarter of an hour" is a length, but "5 du mois" is a date.
        links = () if isinstance(amount, int) and s.digits(at) else (Tag.OF, Tag.ONE)
        for start in s.maybe(after, Tag.MORE, *links):
            for unit, end in bare_unit(s, start):
                if (value := _scaled(unit, amount)) is not None:
                    yield value, unit, end
    if s[at].shape == "figure" and (match := _HOURS_AND_MINUTES.fullmatch(s[at].text)):
        for end in s.past_unit(at + 1, "hour"):
            yield Length(seconds=int(match[1]) * 3600 + int(match[2]) * 60), UNITS["hour"], end
    for unit, end in bare_unit(s, at):
        if Tag.ONE not in s.words.tags or any(_and_a_fraction(s, end)):  # через час, hora y media
            yield unit, unit, end


def _amount(s: Scanner, at: int) -> Found[Amount]:
    if s[at].shape == "figure":
        if _DECIMAL.fullmatch(s[at].text):
            yield Fraction(s[at].text), at + 1
        elif s.joins(at + 1, ",") and _DECIMAL.fullmatch(text := f"{s[at].text}.{s[at + 2].text}"):
            yield Fraction(text), at + 3
        elif s.joins(at + 1, ",") and _THOUSANDS.fullmatch(text := s.written(at, at + 3)):
            yield int(text.replace(",", "")), at + 3
    elif s[at].text == "." and s[at + 1].attached and _DECIMAL.fullmatch(f"0.{s[at + 1].text}"):
        yield Fraction(f"0.{s[at + 1].text}"), at + 2
    for whole, end in s.number(at):
        for sixtieths, after in s.read(end, Tag.ADDED_FRACTION):
            yield whole + Fraction(sixtieths, 60), after
    yield from _fraction(s, at)
    for whole, end in s.number(at):
        for share, after in _and_a_fraction(s, end):
            yield whole + share, after
        if s[end].text in _COMMON_FRACTIONS:
            yield whole + Fraction(s[end].text), end + 1
        elif s[end].shape == "symbol":
            yield from ((whole + share, after) for share, after in _fraction(s, end))
        yield whole, end
    for end in s.past(at, Tag.ONE):
        yield 1, end
    yield from _hundreds(s, at)


def _hundreds(s: Scanner, at: int) -> Found[int]:
    for hundreds, after in (*s.number(at), *((1, end) for end in s.past(at, Tag.ONE))):
        for end in s.past(after, Tag.HUNDRED):
            for start in s.maybe(end, Tag.AND):
                yield from ((100 * hundreds + rest, stop) for rest, stop in s.number(start))
            yield 100 * hundreds, end


def _fraction(s: Scanner, at: int) -> Found[Fraction]:
    is_one = s.digits(at) == 1 and s[at + 1].shape == "word"  # 1 cuarto, but not 1½
    for start in (at + 1,) if is_one else s.maybe(at, Tag.ONE):
        for sixtieths, end in s.read(start, Tag.FRACTION):
            yield Fraction(sixtieths, 60), end


def _and_a_fraction(s: Scanner, at: int) -> Found[Fraction]:
    for start in s.past(at, Tag.AND, Tag.PLUS):
        yield from _fraction(s, start)
        if s[start].text in _COMMON_FRACTIONS:
            yield Fraction(s[start].text), start + 1


def _scaled(unit: Length, amount: Amount) -> Length | None:
    """None for a length with no exact meaning, such as half a month."""
    months, days = unit.months * amount, unit.days * amount
    if months != int(months):
        return None
    return Length(int(months), int(days), round(days % 1 * 86_400 + unit.seconds * amount))


def ahead(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Tag.AND, Tag.REMIND):
        is_asked = any(start in s.past(i, Tag.REMIND) for i in range(at, start))
        for begin in s.maybe(start, Tag.EARLIER_BY):
            for items, end in s.listed(begin, partial(_lead_time, s)):
                is_last = s.is_end(end) or s[end].written.istitle()
                has_mark = items[-1][1] or (
                    is_asked and (begin > start or is_last) and not s.past(start - 1, Tag.ONE)
                )
                if not has_mark or (s[end].shape == "figure" and not is_asked):
                    continue
                lengths = tuple(value for value, _is_marked in items)
                for stop in s.maybe(end, Tag.REMIND):
                    # "And 1 hour before the match we meet" may be how the message begins.
                    is_closed = s.is_end(stop) or (start > at and not s[stop].written.islower())
                    is_sure = is_asked or stop > end or is_closed
                    yield Match({"ahead": lengths}, stop, Binding.AMBIGUOUS.unless(is_sure))


def _lead_time(s: Scanner, at: int) -> Found[tuple[Length, bool]]:
    """A length, and whether a word such as "before" follows it."""
    found = [each for start in s.past(at, Tag.THE) for each in bare_unit(s, start)]
    for value, end in (*length(s, at), *found):
        # In "1 day and 15 minutes before" there are two notices, unlike in "an hour and a half".
        links = (
            i for i in range(at, end) if s.past(i, Tag.AND, Tag.COMMA) and not s[i + 1].attached
        )
        if not any(s.past(i - 1, Tag.UNIT) and not s.past(end - 1, Tag.FRACTION) for i in links):
            yield from (((value, True), after) for after in s.past(end, Tag.EARLIER))
            yield (value, False), end
