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
    notices,
    selections,
    zone_names,
)
from scheduler.when.grammar.joining import is_whole, join_parts
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Match, Parts
from scheduler.when.tags import Tag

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
    notices.ahead,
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
                rules = (
                    notations.notation,
                    zone_names.zone,
                    bounds.marks,
                    bounds.end,
                    notices.ahead,
                )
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
                if is_whole(phrase.parts):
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
                if (parts := join_parts(phrase.parts, match.parts)) is not None:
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
