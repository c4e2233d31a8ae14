"""How often, and on which days: "every other week", "Mon-Fri", "the 2nd and last Friday"."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from scheduler.recurrence.days import Days
from scheduler.when.grammar import dates
from scheduler.when.grammar.lengths import UNITS, length
from scheduler.when.grammar.scanner import Found, Scanner
from scheduler.when.parts import DayPart, Hold, Length, Match, Pace, Parts
from scheduler.when.vocabulary import Role

_WEEK = 7


def pace(s: Scanner, at: int) -> Iterator[Match]:
    for name, end in s.read(at, Role.REPEAT):
        yield Match(_repeat_word(name), end)
    for start in s.maybe(at, Role.OF, Role.ON, Role.IN):
        for after in s.past(start, Role.EVERY):
            yield from _every(s, after, of=start > at)
    for times, after in how_many_times(s, at):
        for start in s.past(after, Role.PER, Role.EVERY):
            for unit, end in (*length(s, start), *_unit(s, start)):
                yield from _paced(unit, end, times)
        for name, end in s.read(after, Role.REPEAT):
            if name in UNITS:
                yield from _paced(UNITS[name], end, times)


def how_many_times(s: Scanner, at: int) -> Found[int]:
    yield from s.read(at, Role.N_TIMES)
    for number, after in s.number(at):
        yield from ((number, end) for end in s.past(after, Role.TIMES))


def on_days(s: Scanner, at: int) -> Iterator[Match]:
    """The days of a repeat, which another word may have to make one."""
    led = bool(s.past(at, Role.ON))
    for start in s.maybe(at, Role.ON, Role.THE):
        for parts, end, hold in _selection(s, start):
            yield Match(parts, end, hold if led or "every" in parts else min(hold, Hold.LOOSE))
    for before in s.maybe(at, Role.ON):
        for after in s.past(before, Role.EVERY):
            for start in s.maybe(after, Role.THE):
                for parts, end, _ in _selection(s, start):
                    parts.pop("maybe_every", None)
                    yield Match({**parts, "every": True}, end)


def in_months(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.past(at, Role.IN, Role.OF):
        for begin in s.maybe(start, Role.EVERY):
            for found, end in months(s, begin):
                yield Match(
                    {"months": found, "every": True} if begin > start else {"months": found}, end
                )
    for start in s.past(at, Role.EVERY):
        for found, end in months(s, start):
            yield Match({"months": found, "every": True}, end)


def months(s: Scanner, at: int) -> Found[tuple[int, ...]]:
    def run(start: int) -> Found[list[int]]:
        for first, after in s.read(start, Role.MONTH):
            for begin in s.past(after, Role.TO, Role.THROUGH, Role.DASH):
                for last, end in s.read(begin, Role.MONTH):
                    yield [(first + n - 1) % 12 + 1 for n in range((last - first) % 12 + 1)], end
            yield [first], after

    for runs, end in s.listed(at, run):
        yield tuple(sorted({month for found in runs for month in found})), end


def selected_days(s: Scanner, at: int) -> Found[Days]:
    """Days named by a pattern, for use as an exception."""
    for parts, end, _ in _selection(s, at):
        if "on" in parts:
            yield parts["on"], end


def _repeat_word(name: str) -> Parts:
    match name.split():
        case ["hour" | "minute" as unit]:
            return {"step": UNITS[unit].seconds}
        case ["twice", "month"]:
            return {"pace": Pace("month", times=2)}
        case ["twice", "year"]:
            return {"pace": Pace("year", times=2)}
        case ["morning" | "evening" | "night"]:
            return {"pace": Pace("day"), "day_part": cast(DayPart, name)}
    return {"pace": _calendar_pace(UNITS[name])}


def _every(s: Scanner, at: int, *, of: bool) -> Iterator[Match]:
    for value, end in length(s, at):
        yield from _paced(value, end)
    multiples = [(1, at), *((2, end) for end in s.past(at, Role.OTHER))]
    for number, after in (*multiples, *(found for found in s.ordinal(at) if found[0] > 1)):
        for unit, end in _unit(s, after):
            if of and number == 1 and unit == UNITS["quarter"]:
                yield Match({"pace": Pace("month", 3, quarters=True)}, end)
            # "Every 15th day of the month" is a date.
            elif not any(s.past(i, Role.THE_MONTH) for i in s.maybe(end, Role.OF)):
                yield from _paced(Length(*(number * size for size in unit)), end)
    for number, after in multiples:
        for part, end in s.read(after, Role.DAY_PART):
            yield Match({"pace": Pace("day", number), "day_part": part}, end)
    for number, after in (*multiples[1:], *s.number(at)):
        for (weekdays, _), end in _weekdays(s, after):
            if len(weekdays) < 5:
                on = Days("week", weekdays=weekdays)
                yield Match({"pace": Pace("week", number), "on": on}, end)


def _unit(s: Scanner, at: int) -> Found[Length]:
    return ((UNITS[name], end) for name, end in s.read(at, Role.UNIT))


def _paced(value: Length, end: int, times: int = 1) -> Iterator[Match]:
    if value.months and (value.days or value.seconds):
        return
    if value.seconds or not any(value):
        yield Match({"step": (value.days * 86_400 + value.seconds) // max(times, 1)}, end)
    else:
        yield Match({"pace": _calendar_pace(value)._replace(times=times)}, end)


def _calendar_pace(value: Length) -> Pace:
    if value.months:
        return (
            Pace("month", value.months) if value.months % 12 else Pace("year", value.months // 12)
        )
    return Pace("day", value.days) if value.days % _WEEK else Pace("week", value.days // _WEEK)


def _selection(s: Scanner, at: int) -> Iterator[Match]:
    for (weekdays, is_repeat), end in _weekdays(s, at):
        on = Days("week", weekdays=weekdays)
        for start in s.maybe(end, Role.THE):
            for number, after in s.ordinal(start):
                if 1 <= number <= 31 and (start > end or number == 13):  # Friday the 13th
                    on_date = replace(
                        on, unit="month", month_days=(number,), skip_short_months=True
                    )
                    yield Match({"on": on_date}, after, Hold.LOOSE)
        if is_repeat:
            yield Match({"on": on, "every": True}, end)
        else:
            yield Match({"on": on}, end)
            if len(weekdays) > 1 and dates.weekday(s, at):
                yield Match({"on": on, "maybe_every": True}, end)
    for found, end in s.listed(at, lambda item: dates_of_year(s, item)):
        yield Match({"dates": tuple(date for group in found for date in group)}, end)
    for on, end, hold in _ranked(s, at):
        for start in s.maybe(end, Role.OF, Role.IN):
            for after in s.past(start, Role.THE_MONTH):
                yield Match({"on": on, "maybe_every": True}, after)
        for start in s.maybe(end, Role.OF, Role.THE)[:-1]:
            for after in dates.past_unit(s, start, "year"):
                yield Match({"on": replace(on, unit="year")}, after)
        yield Match({"on": on}, end, hold)


def _weekdays(s: Scanner, at: int) -> Found[tuple[tuple[int, ...], bool]]:
    """Weekdays in lists and ranges, and whether their wording makes them a repeat."""

    def run(item: int) -> Found[tuple[tuple[int, ...], bool]]:
        starts = s.maybe(item, Role.FROM) if item == at else s.maybe(item, Role.EVERY, Role.ON)
        for start in starts:
            plurals = [(tuple(map(int, days)), end) for days, end in s.read(start, Role.WEEKDAYS)]
            singles = [((day,), end) for day, end in dates.weekday(s, start)]
            for (first, *others), after in (*singles, *plurals):
                for begin in s.past(after, Role.TO, Role.THROUGH, Role.UNTIL, Role.DASH):
                    ends = [(int(days[0]), end) for days, end in s.read(begin, Role.WEEKDAYS)]
                    for last, end in (*dates.weekday(s, begin), *ends):
                        # Not "every Monday until Friday", which names an end.
                        if not others and (
                            start > item or not s.past(after, Role.UNTIL) or s.past(after, Role.TO)
                        ):
                            span = range(first, first + (last - first) % _WEEK + 1)
                            yield (tuple(day % _WEEK for day in span), True), end
            if start == item or item > at:
                # Where singular and plural are alike, as in "lunes", it is not a repeat by itself.
                yield from (
                    ((days, False), end)
                    for days, end in (*singles, *dates.day_kind(s, start))
                    if (days, end) not in plurals or (days, end) in singles
                )
                yield from (((days, True), end) for days, end in plurals)

    for runs, end in s.listed(at, run, spaced=True):
        weekdays = tuple(sorted({day for days, _ in runs for day in days}))
        yield (weekdays, any(is_repeat for _, is_repeat in runs)), end


def dates_of_year(s: Scanner, at: int) -> Found[list[tuple[int, int]]]:
    """July 4; December 21st and 31st; 1 and 15 March; Christmas"""
    for date, end in s.read(at, Role.NAMED_DAY):
        yield [divmod(date, 100)], end
    for month, after in s.read(at, Role.MONTH):
        for start in s.maybe(after, Role.THE):
            for days, end in s.listed(start, lambda item: dates.day_number(s, item)):
                yield [(month, day) for day in days], end
    for days, after in s.listed(at, lambda item: dates.day_number(s, item)):
        for start in s.maybe(after, Role.OF):
            for month, end in s.read(start, Role.MONTH):
                yield [(month, day) for day in days], end
    if s[at].shape == "figure":
        for found, end in dates.calendar_date(s, at):
            if found.day and found.month and found.year is None:
                if found.month > 12:
                    yield [(found.day, found.month)], end
                elif not found.unordered or found.day > 12 or s.words.language != "en":
                    yield [(found.month, found.day)], end


def _ranked(s: Scanner, at: int) -> Iterator[tuple[Days, int, Hold]]:
    """Days by their place in the month: "1st and 15th", "last weekday", "2nd and 4th Friday"."""

    def place(item: int) -> Found[tuple[int, tuple[int, ...] | None]]:
        """A place, and the weekdays among which it counts: () for all, None if not said."""
        for start in s.maybe(item, Role.ON, Role.THE) if item > at else (item,):
            for number, end in s.read(start, Role.EDGE):
                yield (number, ()), end
            for number, after in dates.rank(s, start):
                for (weekdays, _), end in _weekdays(s, after):
                    yield (number, weekdays), end
                yield from (((number, ()), end) for end in dates.past_unit(s, after, "day"))
                yield from (((number, None), end) for end in s.maybe(after, Role.DATE_WORD))
            for begin in (*dates.past_unit(s, start, "day"), start):
                yield from (((number, None), end) for number, end in dates.day_number(s, begin))

    for places, end in s.listed(at, place):
        if (on := _placed(places)) is not None:
            is_cardinal = any(stop == end for _, stop in s.number(end - 1))
            yield (
                on,
                end,
                Hold.LOOSE if is_cardinal and not s.past(at - 1, Role.ON, Role.THE) else Hold.FIRM,
            )


def _placed(places: tuple[tuple[int, tuple[int, ...] | None], ...]) -> Days | None:
    """In "2nd and last Friday", a place with no noun takes the next one's."""
    by_kind: dict[tuple[int, ...], list[int]] = {}
    kind: tuple[int, ...] = ()
    for number, said in reversed(places):
        kind = kind if said is None else said
        by_kind.setdefault(kind, []).append(number)
    numbers = {
        kind: tuple(sorted(set(found), key=lambda n: (n < 0, n))) for kind, found in by_kind.items()
    }
    kinds = list(numbers)
    try:
        if kinds == [()]:
            if max(map(abs, numbers[()])) > 31:
                return Days("month", year_days=numbers[()])
            return Days("month", month_days=numbers[()])
        if kinds in ([(0, 1, 2, 3, 4)], [(5, 6)]):
            return Days("month", weekdays=kinds[0], positions=numbers[kinds[0]])
        if all(0 < len(kind) < 5 for kind in kinds):
            nths = {(number, day) for kind in kinds for number in numbers[kind] for day in kind}
            return Days(
                "month", nth_weekdays=tuple(sorted(nths, key=lambda nth: (nth[0] < 0, nth)))
            )
    except ValueError:
        return None
    return None
