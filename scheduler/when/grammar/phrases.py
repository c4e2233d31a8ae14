"""Putting parts together: every way to read a phrase that begins at some token."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from scheduler.when.grammar import (
    bounds,
    cadences,
    clocks,
    dates,
    lengths,
    notations,
    selections,
    zone_names,
)
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import (
    BOUNDS,
    DAY_FILTERS,
    ClockStyle,
    Match,
    Parts,
    names_day,
    names_time,
    repeats,
)
from scheduler.when.vocabulary import Tag

GrammarRule = Callable[[Scanner, int], Iterator[Match]]

# Where two rules read the same words, the earlier one wins.
_RULES: tuple[GrammarRule, ...] = (
    notations.notation,
    dates.day,
    dates.period,
    clocks.clocks,
    clocks.day_part,
    lengths.offset,
    clocks.sharp,
    zone_names.zone,
    dates.late_year,
)
_REPEAT_RULES: tuple[GrammarRule, ...] = (
    cadences.cadence,
    bounds.window,
    selections.on_days,
    selections.in_months,
    selections.in_weeks,
    bounds.marks,
    bounds.start,
    bounds.end,
    bounds.excepted,
)
# A text with none of these words is spared the rules for repeats.
_REPEAT_SIGNS = frozenset(
    (
        Tag.EVERY,
        Tag.EVERY_OTHER,
        Tag.OUT_OF_TWO,
        Tag.DAY_PARTS,
        Tag.REPEAT,
        Tag.WEEKDAYS,
        Tag.TIMES,
        Tag.N_TIMES,
        Tag.THE_MONTH,
    )
)
_OF_A_REPEAT = DAY_FILTERS | BOUNDS | {"window", "marks"}
# Parts that may be given twice.
_FLAGS = frozenset(("every", "maybe_every", "excepted"))
# Parts that cannot be in one phrase.
_CLASHES = {
    "instant": {
        "offset",
        "day",
        "period",
        "clocks",
        "day_part",
        "zone",
        "cadence",
        "step",
        "every",
    },
    "offset": {"period", "cadence", "step", "every", "maybe_every", "cron", "rrule", "on"},
    "cron": {"rrule", "cadence", "step", "on", "dates", "months", "clocks", "day_part", "every"},
    "rrule": {"cadence", "on", "dates", "months", "every"},
    "day": {"on", "dates", "start"},
    "period": {"maybe_every", "dates", "start", "until", "lasting"},
    "dates": {"on", "months"},
    "yearly": {"on", "months", "dates", "day", "period", "offset", "cron", "rrule"},
    "window": {"clocks"},
    "marks": {"clocks"},
    "lasting": {"until"},
    "forever": {"until", "count", "lasting"},
}
_BEFORE_A_CLOCK = frozenset(":;._")
# Only so many tokens at the end of a list are also tried as something else.
_LONGEST_TAIL = 8


class Phrase(NamedTuple):
    parts: Parts
    # The pieces that it was put together from, each with the token at which it begins.
    pieces: tuple[tuple[int, Match], ...]

    @property
    def last(self) -> Match:
        return self.pieces[-1][1]

    @property
    def end(self) -> int:
        return self.last.end


class Grammar:
    """Reads phrases from one scanner, and remembers what it found at each token."""

    def __init__(self, scanner: Scanner, *, repeating: bool = False):
        self.scanner = scanner
        self._repeating = repeating or self._may_repeat()
        self._found: dict[int, list[Match]] = {}

    def matches(self, at: int) -> list[Match]:
        """Every single part that begins at this token."""
        if (found := self._found.get(at)) is None:
            s = self.scanner
            rules = (_REPEAT_RULES if self._repeating else ()) + _RULES
            if s[at].shape != "figure" and not s.tags(at):
                rules = (notations.notation, zone_names.zone, bounds.marks, bounds.end)
            s.step(len(rules))
            found = self._found[at] = [match for rule in rules for match in rule(s, at)]
            if s[at].text == "(" and s[at + 1].text != "(":
                inside = [*self.matches(at + 1), *zone_names.bracketed_zone(s, at + 1)]
                found += [Match(parts, end + 1) for parts, end, _ in inside if s[end].text == ")"]
        return found

    def phrases(
        self, at: int, continuing: Parts | None = None, *, every: bool = False
    ) -> list[Phrase]:
        """The phrases that begin here, the longest first, and the likelier first among equals.

        One that takes all the tokens ends the search, unless `every` one is wanted.
        """
        complete: list[Phrase] = []
        seen: set[tuple[int, frozenset[str], int]] = set()
        stack = [(Phrase(continuing or {}, ()), at)]
        while stack:
            self.scanner.step()
            phrase, position = stack.pop()
            if phrase.pieces:
                state = (position, frozenset(phrase.parts), phrase.last.binding)
                if state in seen:
                    continue
                seen.add(state)
                if _is_whole(phrase.parts):
                    complete.append(phrase)
                    if position == self.scanner.size and not every:
                        break  # Nothing is longer, and nothing that comes later is likelier.
            stack += [(longer, longer.end) for longer in self._extended(phrase, position)][::-1]
        return sorted(complete, key=lambda phrase: -phrase.end)

    def _extended(self, phrase: Phrase, at: int) -> Iterator[Phrase]:
        s = self.scanner
        starts = [at, *s.past(at, Tag.COMMA, Tag.DASH)] if phrase.pieces else [at]
        # These marks otherwise begin the message, so they join only a day to its clock.
        joins_clock = s[at].text in _BEFORE_A_CLOCK and s[at].attached and "day" in phrase.parts
        for start in [*starts, at + 1] if joins_clock else starts:
            longest: dict[frozenset[str], int] = {}
            for match in self.matches(start) if start < s.size else ():
                furthest = longest.setdefault(frozenset(match.parts), match.end)
                if furthest - match.end > _LONGEST_TAIL:
                    continue
                if start not in starts and match.parts.keys() != {"clocks"}:
                    continue
                if (parts := _joined(phrase.parts, match.parts)) is not None:
                    yield Phrase(parts, (*phrase.pieces, (start, match)))

    def _may_repeat(self) -> bool:
        s = self.scanner
        weekdays = 0
        for at, token in enumerate(s.tokens):
            tags = s.tags(at)
            weekdays += Tag.WEEKDAY in tags or Tag.SHORT_WEEKDAY in tags
            if Tag.HABITUAL in tags and s.past(at + 1, Tag.WEEKDAY):
                return True
            if Tag.FROM in tags and s[at + 1].text == s[at + 3].text != "":  # de 15 em 15
                return True
            if not _REPEAT_SIGNS.isdisjoint(tags) or token.text in ("cron", "rrule", "freq"):
                return True
        return weekdays > 1


def _joined(first: Parts, second: Parts) -> Parts | None:
    """The parts of both, or None if they make no phrase together."""
    twice = (first.keys() & second.keys()) - _FLAGS
    if twice and not (twice == {"cadence"} and first["cadence"] == second["cadence"]):
        return None
    parts = first | second
    if any(name in parts and not clashing.isdisjoint(parts) for name, clashing in _CLASHES.items()):
        return None
    if "excepted" in first and "excepted" in second:
        parts["excepted"] = first["excepted"].plus(second["excepted"])
    return parts if _may_follow(first, second) and _agree(parts) else None


def _may_follow(first: Parts, second: Parts) -> bool:
    """Parts come in any order, but for these."""
    if first.keys() == {"zone"}:
        return "clocks" in second
    if "sharp" in second:
        return "clocks" in first
    if "offset" in second and "unannounced" in second:
        return not first
    if "day" not in second:
        return True
    if "unannounced" in first and "clocks" in first and first["clocks"][0].hour > 12:
        return (
            first["clocks"][0].style is not ClockStyle.BARE or second["day"].month is None
        )  # 15 Mar 27
    # A day before a repeat is its start; after it, it begins the message.
    return "step" in first or not repeats(first)


def _agree(parts: Parts) -> bool:
    day, offset = parts.get("day"), parts.get("offset")
    if offset is not None:
        has_time = "clocks" in parts or "day_part" in parts
        if offset.seconds:
            return not has_time and (day is None or (day.is_today and "unannounced" not in parts))
        in_weeks = not offset.months and offset.days % 7 == 0
        if day and not (in_weeks and not day.day and (day.weekday is not None or day.relative)):
            return False  # Only "Friday in 2 weeks" and "tomorrow in a week" have both.
    if "period" in parts and day:
        is_open = day.month is None or (day.year is None and parts["period"][0] == "year")
        return is_open and not (day.relative or day.shift or day.period or day.which)
    if "year" in parts:
        return day is not None and day.month is not None and day.year is None
    if "day_part" in parts and "clocks" in parts:
        return all(clock.day_part in (None, parts["day_part"]) or day for clock in parts["clocks"])
    return True


def _is_whole(parts: Parts) -> bool:
    if not repeats(parts):
        if not _OF_A_REPEAT.isdisjoint(parts):
            return False
        if "unannounced" in parts and "clocks" in parts and not names_day(parts):
            return "day_part" in parts or parts["clocks"][0].style is ClockStyle.MARKED
        return names_day(parts) or names_time(parts) or "day_part" in parts
    if "step" not in parts and ("window" in parts or "marks" in parts):
        return False
    if (cadence := parts.get("cadence")) and (on := parts.get("on")):
        return on.unit == "week" or cadence.unit in ("month", "year")
    return not (cadence and parts.keys() & {"dates", "yearly"} and cadence.unit in ("day", "week"))
