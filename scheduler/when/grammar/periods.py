"""The months and weeks to which a repeat is limited: "in June", "in even weeks"."""

from collections.abc import Iterator

from scheduler.recurrence.days import EVEN_WEEKS, ODD_WEEKS, Days
from scheduler.when.grammar import dates
from scheduler.when.grammar.scanner import Found, Scanner
from scheduler.when.grammar.selections import months, weekdays
from scheduler.when.parts import Match, Parts
from scheduler.when.tags import Tag


def in_months(s: Scanner, at: int) -> Iterator[Match]:
    for found, after in months(s, at) if Tag.IN_AFTER in s.words.tags else ():
        yield from (Match({"months": found}, end) for end in s.past(after, Tag.IN_AFTER))
    for lead in s.maybe(at, Tag.ONLY, Tag.IN, Tag.OF):
        if lead > at:
            yield from (Match({"months": found}, end) for found, end in months(s, lead))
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
    for start in s.maybe(at, Tag.IN, Tag.ON, Tag.OF, Tag.THE)[
        : -1 if s.words.language == "en" else None
    ]:
        for after in dates.past_unit(s, start, "week"):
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
