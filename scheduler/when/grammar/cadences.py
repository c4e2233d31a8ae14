"""How often: "daily", "every other week", "every 90 minutes", "twice a month"."""

from collections.abc import Iterator
from typing import cast

from scheduler.recurrence.days import EVEN_WEEKS, ODD_WEEKS, Days
from scheduler.recurrence.times import DAY
from scheduler.when.grammar import clocks, dates, selections
from scheduler.when.grammar.lengths import UNITS, bare_unit, length
from scheduler.when.grammar.scanner import Found, Scanner
from scheduler.when.grammar.selections import months, weekdays
from scheduler.when.parts import Cadence, DayPart, Length, Match, Parts
from scheduler.when.vocabulary import Tag


def cadence(s: Scanner, at: int) -> Iterator[Match]:
    for name, end in s.read(at, Tag.REPEAT):
        yield Match(repeat_word(name), end)
    for number, after in s.number(at):  # 4-hourly
        for name, end in s.read(after + 1, Tag.REPEAT) if s.joins(after, "-") else ():
            if name in UNITS:
                yield from _cadence_of(UNITS[name].times(number), end)
    for part, end in s.read(at, Tag.DAY_PARTS):
        yield Match({"day_part": part, "every": True}, end)
    for start in s.maybe(at, Tag.OF, Tag.ON, Tag.IN):
        for after in s.past(start, Tag.EVERY_OTHER):
            yield from _multiple(s, after, 2)
        for after in s.past(start, Tag.EVERY):
            for match in _every(s, after, after_of=start > at):
                yield from (match._replace(end=i) for i in s.maybe(match.end, Tag.EVERY_AFTER))
    yield from _in_other_words(s, at)
    # iki günde bir
    if Tag.EVERY_AFTER in s.words.tags and (s.number(at) or s.past(at, Tag.LENGTH)):
        for match in _every(s, at, after_of=False):
            yield from (match._replace(end=i) for i in s.past(match.end, Tag.EVERY_AFTER))
    for times, after in how_many_times(s, at):
        for start in s.past(after, Tag.PER, Tag.EVERY):
            for unit, end in (*length(s, start), *bare_unit(s, start)):
                yield from _cadence_of(unit, end, times)
        for name, end in s.read(after, Tag.REPEAT):
            if name in UNITS:
                yield from _cadence_of(UNITS[name], end, times)


def how_many_times(s: Scanner, at: int) -> Found[int]:
    yield from s.read(at, Tag.N_TIMES)
    for number, after in s.number(at):
        for start in s.maybe(s.past_hyphen(after), Tag.MORE):
            yield from ((number, end) for end in s.past(start, Tag.TIMES))


def _in_other_words(s: Scanner, at: int) -> Iterator[Match]:
    for after in s.past(at, Tag.ONE) if s.words.language != "en" else ():  # un mardi sur deux
        for parts, middle, _ in _multiple(s, after, 2):
            yield from (Match(parts, end) for end in s.past(middle, Tag.OUT_OF_TWO))
    for after in s.past(at, Tag.FROM):  # de 15 em 15 minutos
        for _, middle in s.number(after):
            for start in s.past(middle, Tag.WITHIN):
                for value, end in length(s, start) if s[start].text == s[after].text else ():
                    yield from _cadence_of(value, end)


def repeat_word(name: str) -> Parts:
    """The parts for a value of `Tag.REPEAT`: a unit, a part of the day, or "twice" and a unit."""
    unit = name.removeprefix("twice ")
    if unit not in UNITS:
        return {"cadence": Cadence("day"), "day_part": cast(DayPart, name)}
    return next(_cadence_of(UNITS[unit], 0, times=1 if unit == name else 2)).parts


def _every(s: Scanner, at: int, *, after_of: bool) -> Iterator[Match]:
    for value, end in length(s, at):
        if value.months and s.past_unit(end - 1, "month"):  # Also if they make a year.
            yield Match({"cadence": Cadence("month", value.months)}, end)
        yield from _cadence_of(value, end)
    for clock, end in clocks.clock(s, at):  # every noon
        if clock.meridiem or s.past(at, Tag.NAMED_HOUR):
            yield Match({"every": True, "clocks": (clock,)}, end)
    for value, end in bare_unit(s, at):
        if s.ordinal(at) and dates.weekday(s, end):
            continue  # every second Wednesday
        if after_of and value == UNITS["quarter"]:
            yield Match({"cadence": Cadence("month", 3, quarters=True)}, end)
        yield from _cadence_of(value, end)
    yield from _daily_part(s, at, 1)
    for number, after in s.number(at):
        yield from _weekly_on(s, after, number)
    for number, after in s.ordinal(at):
        for unit, end in bare_unit(s, after) if number > 1 else ():
            # "Every 15th day of the month" is a date.
            if not selections.past_of_the_month(s, end):
                yield from _cadence_of(unit.times(number), end)


def _multiple(s: Scanner, at: int, number: int) -> Iterator[Match]:
    for unit, end in bare_unit(s, at):
        yield from _cadence_of(unit.times(number), end)
    yield from _daily_part(s, at, number)
    yield from _weekly_on(s, at, number)


def _daily_part(s: Scanner, at: int, interval: int) -> Iterator[Match]:
    for part, end in s.read(at, Tag.DAY_PART):
        yield Match({"cadence": Cadence("day", interval), "day_part": part}, end)


def _weekly_on(s: Scanner, at: int, interval: int) -> Iterator[Match]:
    for found, end in selections.weekdays(s, at):
        if len(found.days) < 5:  # "Every other weekday" does not mean every other week.
            on = Days("week", weekdays=found.days)
            yield Match({"cadence": Cadence("week", interval), "on": on}, end)


def _cadence_of(value: Length, end: int, times: int = 1) -> Iterator[Match]:
    """A length as a cadence in its largest whole unit. Months mixed with less make no cadence."""
    months, days, seconds = value
    if months and not (days or seconds):
        yearly = Cadence("year", months // 12, times)
        yield Match({"cadence": Cadence("month", months, times) if months % 12 else yearly}, end)
    elif days and not (months or seconds):
        weekly = Cadence("week", days // 7, times)
        yield Match({"cadence": Cadence("day", days, times) if days % 7 else weekly}, end)
    elif not months:
        yield Match({"step": (days * DAY + seconds) // max(times, 1)}, end)


def in_months(s: Scanner, at: int) -> Iterator[Match]:
    for found, after in months(s, at) if Tag.IN_AFTER in s.words.tags else ():
        yield from (Match({"months": found}, end) for end in s.past(after, Tag.IN_AFTER))
    for lead in s.maybe(at, Tag.ONLY, Tag.IN, Tag.OF):
        is_season = s.past(at + 1, Tag.DASH, Tag.TO, Tag.THROUGH) and s.past(at + 2, Tag.MONTH)
        for found, end in months(s, lead) if lead > at or is_season else ():  # Sept-May
            is_cycle = len(found) > 2 and s.past(lead - 1, Tag.OF)  # the 1st of Jan, May and Sept
            yield Match({"months": found, "every": True} if is_cycle else {"months": found}, end)
        for start in s.past(lead, Tag.EVERY):
            for found, end in months(s, start):
                yield Match({"months": found, "every": True}, end)


def in_weeks(s: Scanner, at: int) -> Iterator[Match]:
    """in week 20; in even weeks; on odd days"""
    for lead in s.maybe(at, Tag.ONLY, Tag.IN, Tag.ON, Tag.OF, Tag.THE, Tag.EVERY):
        is_every = any(lead in s.past(i, Tag.EVERY) for i in range(at, lead))
        for parts, end in _of_one_parity(s, lead):
            repeating = parts | {"every": True} if is_every or "weeks" in parts else parts
            yield from (Match(repeating, after) for after in s.maybe(end, Tag.ONLY))
    starts = s.maybe(at, Tag.IN, Tag.ON, Tag.OF, Tag.THE)
    for start in starts[:-1] if s.words.language == "en" else starts:
        for after in s.past_unit(start, "week"):
            for numbers, end in s.listed(after, s.number):
                yield Match({"weeks": numbers}, end)


def _of_one_parity(s: Scanner, at: int) -> Found[Parts]:
    named = [(odd, *unit) for odd, i in s.read(at, Tag.PARITY) for unit in s.read(i, Tag.UNIT)]
    for unit, after in s.read(at, Tag.UNIT):  # semanas pares
        named += [(odd, unit, end) for odd, end in s.read(after, Tag.PARITY)]
    for odd, after in s.read(at, Tag.PARITY):  # every odd Monday
        for found, end in weekdays(s, after):
            on = Days("week", weekdays=found.days)
            yield {"weeks": ODD_WEEKS if odd else EVEN_WEEKS, "on": on}, end
    for odd, unit, end in named:
        if unit == "week":
            yield {"weeks": ODD_WEEKS if odd else EVEN_WEEKS}, end
        elif unit == "month":
            yield {"months": tuple(range(2 - odd, 13, 2))}, end
        elif unit == "day":
            days = tuple(range(2 - odd, 32, 2))
            yield {"on": Days("month", month_days=days, skip_short_months=True)}, end
