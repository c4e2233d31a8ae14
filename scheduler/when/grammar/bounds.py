"""What limits a repeat: its start, its end, its hours and its exceptions."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

from scheduler.recurrence.days import Days
from scheduler.when.countries import country_code
from scheduler.when.grammar import clocks, dates, lengths, notations, paces, selections, written
from scheduler.when.grammar.scanner import Found, Scanner, remembered
from scheduler.when.parts import Bound, Day, Excepted, Hold, Length, Match
from scheduler.when.vocabulary import Role

_COUNTRY_CODE = re.compile(r"[A-Z]{2,3}(-[A-Z0-9]{1,3})?\b")
_LONGEST_COUNTRY = 3


def start(s: Scanner, at: int) -> Iterator[Match]:
    for after in s.past(at, Role.FROM):
        for first, end in _bound(s, after):
            yield from (Match({"start": first}, i, Hold.LOOSE) for i in s.past(end, Role.ONWARD))
            yield Match({"start": first}, end)
    for day, end in _beyond(s, at, Role.AFTER, 1):
        yield Match({"start": Bound(day)}, end)
    for after in s.maybe(at, Role.FROM, Role.BETWEEN):
        for (first, last), end in _range(s, after):
            yield Match(
                {"start": first, "until": last}, end, Hold.FIRM if after > at else Hold.LOOSE
            )


def end(s: Scanner, at: int) -> Iterator[Match]:
    for role in (Role.UNTIL, Role.THROUGH):
        for after in s.past(at, role):
            for last, stop in _bound(s, after):
                yield from (Match({"until": last}, i) for i in s.past(stop, Role.INCLUSIVE))
                yield Match({"until": replace(last, inclusive=role is Role.THROUGH)}, stop)
    for day, stop in _beyond(s, at, Role.BEFORE, -1):
        yield Match({"until": Bound(day)}, stop)
    for after in s.past(at, Role.REST_OF):
        for begin in s.maybe(after, Role.THE, Role.WHICH):
            for unit, stop in s.read(begin, Role.UNIT):
                if unit in ("week", "month", "year"):
                    yield Match({"until": Bound(Day(period=(unit, 0)))}, stop)
    for after in s.maybe(at, Role.FOR, Role.UNTIL, Role.AFTER, Role.AT_MOST):
        for count, stop in paces.how_many_times(s, after):
            is_led = after > at and not s.past(at, Role.AT_MOST)  # Not "max 3 posts each".
            is_sure = is_led or not s[stop].written.islower()
            yield Match({"count": count}, stop, Hold.FIRM if is_sure else Hold.DOUBTFUL)
    if s[at].text == "x" and (times := s.digits(at + 1)) is not None:
        yield Match({"count": times}, at + 2)
    for after in s.past(at, Role.FOR):
        for begin in s.maybe(after, Role.THE, Role.WHICH):
            for value, stop in lengths.length(s, begin):
                yield Match({"lasting": value}, stop)
            for name, stop in s.read(begin, Role.UNIT) if begin > after else ():
                yield Match({"lasting": lengths.UNITS[name]}, stop, Hold.LOOSE)
    for stop in s.past(at, Role.FOREVER):
        yield Match({"forever": True}, stop, Hold.LOOSE)


def window(s: Scanner, at: int) -> Iterator[Match]:
    """between 9am and 5pm"""
    for after in s.maybe(at, Role.FROM, Role.BETWEEN, Role.AT, Role.THE):
        for first, middle in clocks.clock(s, after):
            for link in _links(s, at, middle):
                for begin in s.maybe(link, Role.AT, Role.THE):
                    for last, stop in clocks.clock(s, begin):
                        is_sure = after > at or not clocks.is_bare(last)  # Not "10-15 squats".
                        yield Match(
                            {"window": (first, last)}, stop, Hold.FIRM if is_sure else Hold.LOOSE
                        )


def marks(s: Scanner, at: int) -> Iterator[Match]:
    """at :15; at half past; on the hour; at minutes 5 and 20 of every hour"""

    def mark(item: int) -> Found[int]:
        if s[item].text == ":" and (minute := s.digits(item + 1)) is not None:
            yield minute, item + 2
        for minute, after in clocks.minutes_of_hour(s, item):
            for stop in s.past(after, Role.PAST):
                yield from ((minute, last) for last in past_the_hour(stop))
                yield minute, stop

    def past_the_hour(item: int) -> list[int]:
        return [i for the in s.past(item, Role.THE) for i in dates.past_unit(s, the, "hour")]

    for after in s.past(at, Role.ON):
        yield from (Match({"marks": ((0,), ())}, stop) for stop in past_the_hour(after))
    for after in s.maybe(at, Role.AT):
        for minutes, stop in s.listed(after, mark):
            yield Match({"marks": (minutes, ())}, stop, Hold.FIRM if after > at else Hold.LOOSE)
        for begin in dates.past_unit(s, after, "minute"):
            for minutes, stop in s.listed(begin, s.number):
                yield Match({"marks": (minutes, ())}, stop)
                for of in s.past(stop, Role.OF):
                    for first in dates.past_unit(s, of, "hour"):
                        for hours, last in s.listed(first, s.number):
                            yield Match({"marks": (minutes, hours), "step": 3600}, last)


def excepted(s: Scanner, at: int) -> Iterator[Match]:
    for after in s.past(at, Role.EXCEPT):
        for items, stop in s.listed(after, partial(_exception, s)):
            yield Match({"excepted": reduce(Excepted.plus, items)}, stop)


def _beyond(s: Scanner, at: int, role: Role, step: int) -> Found[Day]:
    """The day next to the one named: "after Jan 4", "before Friday"."""
    for after in s.past(at, role):
        for day, stop, _ in dates.led_day(s, after):
            yield replace(day, shift=Length(days=step).plus(day.shift or Length())), stop


def _links(s: Scanner, lead: int, at: int) -> list[int]:
    """The positions after the word between the two ends of a range."""
    links = s.past(at, Role.TO, Role.UNTIL, Role.THROUGH, Role.DASH)
    is_between = s.past(lead, Role.BETWEEN) or s.past(lead - 1, Role.BETWEEN)
    return list(dict.fromkeys(links + (s.past(at, Role.AND) if is_between else [])))


@remembered
def _range(s: Scanner, at: int) -> Found[tuple[Bound, Bound]]:
    numbers = [
        (Bound(Day(day=number)), stop)
        for begin in s.maybe(at, Role.THE)
        for number, stop in written.day_number(s, begin)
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
                for number, stop in written.day_number(s, link):
                    yield (first, Bound(replace(first.day, day=number, weekday=None))), stop


def _bound(s: Scanner, at: int) -> Found[Bound]:
    yield from _dated_bound(s, at)
    for begin in s.maybe(at, Role.AT, Role.THE):
        for clock, after in clocks.clock(s, begin):
            for day, stop, _ in dates.led_day(s, after):
                yield Bound(day, clock), stop
            if begin > at or not clocks.is_bare(clock):
                yield Bound(clock=clock), after
    for stop in s.past(at, Role.NOW):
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
    for begin in s.maybe(at, Role.IN, Role.THE):
        yield from ((Bound(day), stop) for day, stop in written.whole_span(s, begin))


def _exception(s: Scanner, at: int) -> Found[Excepted]:
    for begin in s.maybe(at, Role.EXCEPT, Role.FOR, Role.ON, Role.IN, Role.THE):
        yield from ((Excepted(holidays=(name,)), stop) for name, stop in _holidays(s, begin))
        yield from ((Excepted(patterns=found), stop) for found, stop in _patterns(s, begin))
        for after in s.maybe(begin, Role.FROM, Role.BETWEEN):
            for (first, last), stop in _range(s, after):
                if first.day and last.day:
                    yield Excepted(spans=((first.day, last.day),)), stop
        for found, stop in selections.dates_of_year(s, begin):
            days = [Day(month=month, day=day) for month, day in found]
            yield Excepted(spans=tuple((day, day) for day in days)), stop
        for bound, stop in _dated_bound(s, begin):
            if bound.day and not bound.clock:
                yield Excepted(spans=((bound.day, bound.day),)), stop


def _patterns(s: Scanner, at: int) -> Found[tuple[Days, ...]]:
    """Exceptions that come round again: "weekends", "August", "Christmas", "every Dec 25"."""
    for date, stop in s.read(at, Role.NAMED_DAY):
        yield (_yearly(*divmod(date, 100)),), stop
    for found, stop in selections.months(s, at):
        yield (Days(months=found),), stop
    for every in s.maybe(at, Role.EVERY):
        units = s.read(every, Role.UNIT) if every > at else ()
        for after in (*(stop for _, stop in units), every):
            for begin in s.maybe(after, Role.ON, Role.THE):
                for days, stop in selections.selected_days(s, begin):
                    yield (days,), stop
                for found_dates, stop in selections.dates_of_year(s, begin) if every > at else ():
                    if all(1 <= day <= 31 and 1 <= month <= 12 for month, day in found_dates):
                        yield tuple(_yearly(*date) for date in found_dates), stop
            for begin in s.past(after, Role.IN):
                yield from (
                    ((Days(months=found),), stop) for found, stop in selections.months(s, begin)
                )


def _yearly(month: int, day: int) -> Days:
    return Days("year", months=(month,), month_days=(day,))


def _holidays(s: Scanner, at: int) -> Found[str]:
    """US holidays; public holidays in Germany; holidays"""
    for after in s.past(at, Role.HOLIDAYS):
        for begin in s.maybe(after, Role.IN, Role.OF, Role.THE)[:-1]:
            yield from _country(s, begin)
        yield "", after
    if s.past(at, Role.HOLIDAYS) or s.roles(at).keys() & {Role.WEEKDAYS, Role.NAMED_DAY}:
        return
    for name, after in _country(s, at):
        yield from ((name, stop) for stop in s.past(after, Role.HOLIDAYS))


def _country(s: Scanner, at: int) -> Found[str]:
    if code := s.pattern(at, _COUNTRY_CODE):
        yield code[0][0], code[1]
        return
    for stop in range(at + 1, at + _LONGEST_COUNTRY + 1):
        if s[stop - 1].shape != "word":
            return
        if country_code(name := s.written(at, stop)):
            yield name, stop
