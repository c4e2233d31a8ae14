"""Ranges of clocks and days, and what limits a repeat: its start, end, hours and exceptions."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from itertools import product

from scheduler.recurrence.days import WEEKEND, Days
from scheduler.when.grammar import cadences, clocks, dates, lengths, notations, selections
from scheduler.when.grammar.clocks import minutes_of_hour
from scheduler.when.grammar.places import country_code
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Binding, Bound, ClockTime, Day, Excepted, Length, Match, Parts
from scheduler.when.vocabulary import Tag

_COUNTRY_CODE = re.compile(r"[A-Z]{2,3}(-[A-Z0-9]{1,3})?\b")
_LONGEST_COUNTRY = 3
_SIDES = ((-1, Tag.BEFORE), (1, Tag.AFTER))
# "Ten to five" is a clock.
_SPOKEN_MINUTES = (5, 10, 15, 20, 25)


def start(s: Scanner, at: int) -> Iterator[Match]:
    for first, end in s.governed(at, partial(_bound, s), Tag.FROM, Tag.FROM_AFTER):
        for after in s.past(end, Tag.ONWARD):
            yield Match({"start": first}, after, Binding.CONDITIONAL)
        yield Match({"start": first}, end)
    for day, end in _beyond(s, at, Tag.AFTER, 1):
        yield Match({"start": Bound(day)}, end)
    for after in s.maybe(at, Tag.FROM, Tag.BETWEEN):
        for (first, last), end in _dated_range(s, after):
            binding = Binding.CONDITIONAL.unless(after > at)
            yield Match({"start": first, "until": last}, end, binding)


def end(s: Scanner, at: int) -> Iterator[Match]:
    for last, stop in s.governed(at, partial(_bound, s), Tag.UNTIL, Tag.UNTIL_AFTER):
        yield from (Match({"until": last}, i) for i in s.past(stop, Tag.INCLUSIVE))
        yield Match({"until": replace(last, inclusive=False)}, stop)
    for after in () if s.past(at, Tag.WEEKDAYS) else s.past(at, Tag.THROUGH):  # по вт и чт
        for last, stop in _bound(s, after):
            yield from (Match({"until": last}, i) for i in s.maybe(stop, Tag.INCLUSIVE))
    for day, stop in _beyond(s, at, Tag.BEFORE, -1):
        yield Match({"until": Bound(day)}, stop)
    for after in s.past(at, Tag.REST_OF):
        this = [i for which, i in s.read(after, Tag.WHICH) if which == "this"]
        for begin in (*s.maybe(after, Tag.THE), *this):
            for unit, stop in s.read(begin, Tag.UNIT):
                if unit in ("week", "month", "year"):
                    yield Match({"until": Bound(Day(period=(unit, 0)))}, stop)
    for after in s.maybe(at, Tag.FOR, Tag.UNTIL, Tag.AFTER, Tag.AT_MOST):
        for count, stop in cadences.how_many_times(s, after):
            is_led = after > at and not s.past(at, Tag.AT_MOST)  # Not "max 3 posts each".
            is_sure = is_led or not s[stop].written.islower()
            yield Match({"count": count}, stop, Binding.AMBIGUOUS.unless(is_sure))
    if s[at].text == "x" and (times := s.digits(at + 1)) is not None:
        yield Match({"count": times}, at + 2)
    for after in s.past(at, Tag.FOR):
        for begin in s.maybe(after, Tag.THE, Tag.WHICH):
            for value, stop in lengths.length(s, begin):
                yield Match({"lasting": value}, stop)
            for name, stop in s.read(begin, Tag.UNIT) if begin > after else ():
                yield Match({"lasting": lengths.UNITS[name]}, stop, Binding.CONDITIONAL)
    for lead in () if s.past(at - 1, Tag.WITHIN, Tag.THE) else s.maybe(at, Tag.THE):
        for value, stop in (found for i in dates.coming(s, lead) for found in lengths.length(s, i)):
            yield Match({"lasting": value}, stop, Binding.CONDITIONAL)  # the next 3 days
    for value, after in lengths.length(s, at) if Tag.FOR_AFTER in s.words.tags else ():
        yield from (Match({"lasting": value}, stop) for stop in s.past(after, Tag.FOR_AFTER))
    for stop in s.past(at, Tag.FOREVER):
        yield Match({"forever": True}, stop, Binding.CONDITIONAL)


def window(s: Scanner, at: int) -> Iterator[Match]:
    """between 9am and 5pm"""
    is_led = bool(s.past(at, Tag.FROM, Tag.BETWEEN, Tag.AT, Tag.THE))
    for pair, _link, stop in _clock_pairs(s, at):
        is_sure = is_led or not clocks.is_bare(pair[1])  # "10-15 squats" is a message.
        yield Match({"window": pair}, stop, Binding.CONDITIONAL.unless(is_sure))


@remembered
def _clock_pairs(s: Scanner, at: int) -> Iterator[tuple[tuple[ClockTime, ClockTime], int, int]]:
    """Two linked clocks, with the positions after the first and after the second."""
    for after in s.maybe(at, Tag.FROM, Tag.BETWEEN, Tag.AT, Tag.THE):
        for first, middle in clocks.clock(s, after):
            for link in _links(s, at, middle):
                for begin in s.maybe(link, Tag.AT, Tag.THE):
                    for last, stop in clocks.clock(s, begin):
                        for closed in s.maybe(stop, Tag.RANGE_AFTER):
                            yield (first, last), middle, closed


def marks(s: Scanner, at: int) -> Iterator[Match]:
    """at :15; at half past; on the hour; at minutes 5 and 20 of every hour"""

    def mark(item: int) -> Found[int]:
        if s[item].text == ":" and (minute := s.digits(item + 1)) is not None:
            yield minute, item + 2
        for minute, after in minutes_of_hour(s, item):
            for stop in s.past(after, Tag.PAST):
                yield from ((minute, last) for last in past_the_hour(stop))
                yield minute, stop

    def past_the_hour(item: int) -> list[int]:
        return [i for the in s.past(item, Tag.THE) for i in s.past_unit(the, "hour")]

    for after in s.past(at, Tag.ON):
        yield from (Match({"marks": ((0,), ())}, stop) for stop in past_the_hour(after))
    for after in s.maybe(at, Tag.AT):
        for minutes, stop in s.listed(after, mark):
            yield Match({"marks": (minutes, ())}, stop, Binding.CONDITIONAL.unless(after > at))
    for after in s.maybe(at, Tag.AT, Tag.ON, Tag.IN, Tag.THE):
        for begin in s.past_unit(after, "minute"):
            for minutes, stop in s.listed(begin, s.number):
                yield Match({"marks": (minutes, ())}, stop)
                for of in s.maybe(stop, Tag.COMMA, Tag.OF, Tag.THE):
                    for first in s.past_unit(of, "hour"):
                        for hours, last in s.listed(first, s.number):
                            yield Match({"marks": (minutes, hours), "step": 3600}, last)


def excepted(s: Scanner, at: int) -> Iterator[Match]:
    def listed(first: int) -> list[tuple[tuple[Excepted, ...], int]]:
        return s.listed(first, partial(_exception, s))

    for items, stop in s.governed(at, listed, Tag.EXCEPT, Tag.EXCEPT_AFTER):
        yield Match({"excepted": reduce(Excepted.plus, items)}, stop)


def shifted(s: Scanner, at: int) -> Iterator[Match]:
    """15 minutes before Friday 8pm; 10 minutes before every Wednesday 6pm"""
    for (months, days, seconds), after in lengths.length(s, at):
        for sign, tag in () if months or days or seconds > 12 * 3600 else _SIDES:
            rules = product((dates.day, selections.on_days, cadences.cadence), s.past(after, tag))
            for parts, middle, _ in (match for rule, i in rules for match in rule(s, i)):
                for clock, stop in clocks.led_clock(s, middle):
                    shift = clock.shift + sign * seconds // 60
                    hour = clock.hour % 12 if clock.meridiem != "pm" and clock.hour < 13 else 12
                    # An earlier clock that falls before midnight would be on another day.
                    if hour * 60 + clock.minute + shift >= 0 or s.past(stop - 1, Tag.NAMED_HOUR):
                        yield Match(parts | {"clocks": (replace(clock, shift=shift),)}, stop)


def _beyond(s: Scanner, at: int, tag: Tag, step: int) -> Found[Day]:
    """The day next to the one named: "after Jan 4", "before Friday"."""
    for after in s.past(at, tag):
        for day, stop, _ in dates.led_day(s, after):
            yield day.moved(Length(days=step)), stop


def _links(s: Scanner, lead: int, at: int) -> list[int]:
    """The positions after the word between the two ends of a range."""
    links = s.past(at, Tag.TO, Tag.UNTIL, Tag.THROUGH, Tag.DASH)
    if s.has_suffix(at - 1, Tag.TO):  # 9'dan 17'ye
        links.append(at)
    is_between = s.past(lead, Tag.BETWEEN) or s.past(lead - 1, Tag.BETWEEN)
    is_closed = any(s.past(i, Tag.RANGE_AFTER) for i in range(at + 2, at + 4))  # 9 ile 17 arası
    return list(dict.fromkeys(links + (s.past(at, Tag.AND) if is_between or is_closed else [])))


@remembered
def _dated_range(s: Scanner, at: int) -> Found[tuple[Bound, Bound]]:
    numbers = [
        (Bound(Day(day=number)), stop)
        for begin in s.maybe(at, Tag.THE)
        for number, stop in dates.day_number(s, begin)
    ]
    for first, middle in (*_dated_bound(s, at), *numbers):
        if first.day is None:
            continue
        for link in _links(s, at, middle):
            for last, stop in _dated_bound(s, link):
                if last.day and first.day.day and not (first.day.month or first.day.weekday):
                    month = replace(first.day, month=last.day.month, year=last.day.year)
                    yield (replace(first, day=month), last), stop  # 1 to 5 March
                elif last.day:
                    yield (first, last), stop
            if first.day.month and first.day.day:  # March 1 to 5
                for number, end in dates.day_number(s, link):
                    for day, stop in dates.with_year(s, first.day, end):
                        ending = replace(day, day=number, weekday=None)
                        yield (replace(first, day=day), Bound(ending)), stop


def _bound(s: Scanner, at: int) -> Found[Bound]:
    yield from _dated_bound(s, at)
    for begin in s.maybe(at, Tag.AT, Tag.THE):
        for clock, after in clocks.clock(s, begin):
            # In "з 8 по 11 листопада", the word for "on" means "to".
            for day, stop, _ in () if s.past(after, Tag.TO) else dates.led_day(s, after):
                yield Bound(day, clock), stop
            if begin > at or not clocks.is_bare(clock):
                yield Bound(clock=clock), after
    for stop in s.past(at, Tag.NOW):
        yield Bound(offset=Length()), stop
    for parts, stop, _ in lengths.offset(s, at):
        if "unannounced" not in parts:
            yield Bound(offset=parts["offset"]), stop


@remembered
def _dated_bound(s: Scanner, at: int) -> Found[Bound]:
    if moment := notations.moment(s, at):
        yield moment
    for day, after, _ in dates.led_day(s, at):
        yield from ((Bound(day, clock), stop) for clock, stop in clocks.led_clock(s, after))
        yield Bound(day), after
    for begin in s.maybe(at, Tag.IN, Tag.THE):
        yield from ((Bound(day), stop) for day, stop in dates.whole_span(s, begin))


def _exception(s: Scanner, at: int) -> Found[Excepted]:
    for begin in s.maybe(at, Tag.EXCEPT, Tag.FOR, Tag.ON, Tag.IN, Tag.THE):
        yield from ((Excepted(holidays=(name,)), stop) for name, stop in _holidays(s, begin))
        yield from ((Excepted(patterns=found), stop) for found, stop in _patterns(s, begin))
    for begin in s.maybe(at, Tag.EXCEPT):
        yield from ((Excepted(spans=found), stop) for found, stop in spans(s, begin))


def spans(s: Scanner, at: int) -> Found[tuple[tuple[Day, Day], ...]]:
    """Days that come once, each stretch by its first and last: "March 3-5", "this weekend"."""
    for begin in s.maybe(at, Tag.FOR, Tag.ON, Tag.IN, Tag.THE):
        # The Indonesian "minggu depan" is next week rather than next Sunday.
        weeks = (*_week(s, begin), *dates.whole_span(s, begin))
        yield from ((((day, day),), stop) for day, stop in weeks)
        for after in s.maybe(begin, Tag.FROM, Tag.BETWEEN):
            for (first, last), end in _dated_range(s, after):
                if first.day and last.day and not (first.clock or last.clock):
                    for stop in s.maybe(end, Tag.RANGE_AFTER, Tag.INCLUSIVE):
                        yield ((first.day, last.day),), stop
        for found, stop in selections.dates_of_year(s, begin):
            yield tuple((Day(month=month, day=day),) * 2 for month, day in found), stop
        for bound, end in _dated_bound(s, begin):
            if bound.day and not bound.clock:
                yield from ((((bound.day,) * 2,), i) for i in s.maybe(end, Tag.IN_AFTER))
        for count, after in next_few(s, begin):
            for unit, end in lengths.bare_unit(s, after):
                until = Day(relative=True, shift=unit.times(count).plus(Length(days=-1)))
                for stop in () if unit.seconds else s.maybe(end, Tag.WHICH_AFTER):
                    yield ((Day(relative=True), until),), stop


def next_few(s: Scanner, at: int) -> Found[int]:
    """The *next 3* days or posts. Some languages put "next" after the number or the noun."""
    for start in (*dates.coming(s, at), at):
        for count, end in s.number(start):
            yield from ((count, stop) for stop in (*dates.coming(s, end), end) if count)


def _week(s: Scanner, at: int) -> Found[Day]:
    """the week of March 8; next weekend"""
    for which, start in (*s.read(at, Tag.WHICH), ("this", at)):
        nouns = [(days[0], i) for days, i in dates.day_kind(s, start) if days == WEEKEND]
        for first, after in (*nouns, *((0, i) for i in s.past_unit(start, "week"))):
            for begin in s.maybe(after, Tag.FROM):
                for day, stop, _ in dates.led_day(s, begin):
                    yield replace(day, week_from=first), stop
            for lead, stop in (*s.read(after, Tag.WHICH_AFTER), (which, after)) if first else ():
                weeks = {"last": -1, "next": 1, "after next": 2}.get(lead, 0)
                yield Day(relative=True, shift=Length(days=7 * weeks), week_from=first), stop


def _patterns(s: Scanner, at: int) -> Found[tuple[Days, ...]]:
    """Exceptions that come round again: "weekends", "August", "Christmas", "every Dec 25"."""
    for date, stop in s.read(at, Tag.NAMED_DAY):
        yield (_yearly(*divmod(date, 100)),), stop
    for found, stop in selections.months(s, at):
        yield (Days(months=found),), stop
    for every in s.maybe(at, Tag.EVERY):
        units = s.read(every, Tag.UNIT) if every > at else ()
        for after in (*(stop for _, stop in units), every):
            for begin in s.maybe(after, Tag.ON, Tag.THE):
                for parts, stop, _ in selections.selection(s, begin):
                    each = [i for of in s.past(stop, Tag.OF) for i in s.past(of, Tag.EVERY)]
                    monthly = [i for j in each for i in s.past_unit(j, "month")]
                    yield from (((parts["on"],), i) for i in (*monthly, stop) if "on" in parts)
                for found_dates, stop in selections.dates_of_year(s, begin) if every > at else ():
                    if all(1 <= day <= 31 and 1 <= month <= 12 for month, day in found_dates):
                        yield tuple(_yearly(*date) for date in found_dates), stop
            for begin in s.past(after, Tag.IN):
                for found, stop in selections.months(s, begin):
                    yield (Days(months=found),), stop


def _yearly(month: int, day: int) -> Days:
    return Days("year", months=(month,), month_days=(day,))


def _holidays(s: Scanner, at: int) -> Found[str]:
    """US holidays; public holidays in Germany; holidays"""
    for after in s.past(at, Tag.HOLIDAYS):
        for begin in s.maybe(after, Tag.IN, Tag.OF, Tag.THE)[:-1]:
            yield from _country(s, begin)
        if s.words.language != "en" and len(s[after].text) == 2 and s[after].written.isupper():
            yield from _country(s, after)  # праздников US
        yield "", after
    if s.past(at, Tag.HOLIDAYS) or s.tags(at) & {Tag.WEEKDAYS, Tag.NAMED_DAY}:
        return
    for name, after in _country(s, at):
        yield from ((name, stop) for stop in s.past(after, Tag.HOLIDAYS))


def _country(s: Scanner, at: int) -> Found[str]:
    if code := s.pattern(at, _COUNTRY_CODE):
        yield code[0][0], code[1]
        return
    for stop in range(at + 1, at + _LONGEST_COUNTRY + 1):
        if s[stop - 1].shape != "word":
            return
        if country_code(name := s.written(at, stop)):
            yield name, stop


def clock_range(s: Scanner, at: int) -> Iterator[Match]:
    for (first, last), middle, end in _clock_pairs(s, at):
        is_led = s.past(at, Tag.FROM, Tag.BETWEEN) or s.past(end - 1, Tag.RANGE_AFTER)
        if (is_led or _is_range(s, first, last, middle)) and not s.past(end, Tag.PREDICATE):
            binding = Binding.CONDITIONAL if clocks.is_bare(last) else Binding.FIRM
            yield Match({"clocks": (first,), "range_end": Bound(clock=last)}, end, binding)


def day_range(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Tag.FROM, Tag.BETWEEN):
        for (first, last), end in _dated_range(s, start):
            if first.day is None or last.day is None or (last.clock and not first.clock):
                continue
            if first.day.is_number_alone or last.day.is_number_alone or last.day.or_clock:
                continue
            is_hyphened = any(
                s.joins(i, "-") and s.number(i - 1) and s[i - 1].shape == "word"
                for i in range(start, end)
            )
            if is_hyphened or (start == at and _may_mean_at(s, at, end)):
                continue
            # "Monday to Friday" is a repeat, and in "Monday 9am to Friday" the message has begun.
            if last.clock or (first.day.month and last.day.month and not first.clock):
                parts: Parts = {"day": first.day, "range_end": last}
                parts |= {"clocks": (first.clock,)} if first.clock else {}
                is_number = s.digits(end - 1) is not None and not s[end - 1].attached
                yield Match(parts, end, Binding.CONDITIONAL if is_number else Binding.FIRM)


def _is_range(s: Scanner, first: ClockTime, last: ClockTime, link: int) -> bool:
    """Whether two clocks with no "from" before them are a range."""
    if len(s[link + 1].text) == 4 and s.digits(link + 1) is not None:
        return False  # It is a year, or a zone's offset.
    if s.past(link, Tag.DASH):
        is_word = s[link].attached and s[link + 1].shape == "word" and clocks.is_bare(first)
        is_closed = not clocks.is_bare(last) or (s[link].attached and not clocks.is_bare(first))
        is_spoken = s[link - 1].shape == "word" and s.number(link - 1)  # nine fifty-nine
        return is_closed and s[link].attached == s[link + 1].attached and not (is_word or is_spoken)
    is_minutes = clocks.is_bare(first) and first.hour in _SPOKEN_MINUTES
    return not (clocks.is_bare(last) or is_minutes or _may_mean_at(s, link, link + 1))


def _may_mean_at(s: Scanner, start: int, end: int) -> bool:
    """In "il 5 alle 9", the word for "to" means "at"."""
    return any(s.past(i, Tag.TO) and s.past(i, Tag.AT) for i in range(start, end))
