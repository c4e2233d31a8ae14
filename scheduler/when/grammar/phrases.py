"""Putting parts together: every way to read a phrase that begins at some token."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

from scheduler.when.grammar import (
    bounds,
    cadences,
    clocks,
    dates,
    lengths,
    notations,
    places,
    selections,
)
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import (
    BOUNDS,
    DAY_FILTERS,
    ENDS,
    Binding,
    Cadence,
    ClockStyle,
    Match,
    Parts,
    is_complete,
    names_day,
    names_time,
    repeats,
)
from scheduler.when.vocabulary import Tag

_OF_A_REPEAT = DAY_FILTERS | BOUNDS | {"window", "marks"}
# Parts that may be given twice.
_FLAGS = frozenset(("every", "maybe_every", "excepted", "sharp"))
_HOW_OFTEN = {"cadence", "step", "every"}
# Parts that cannot be in one phrase.
_CLASHES = {
    "instant": _HOW_OFTEN | {"offset", "day", "period", "clocks", "day_part", "zone"},
    "offset": _HOW_OFTEN | {"period", "maybe_every", "cron", "rrule", "on"},
    "cron": _HOW_OFTEN | {"rrule", "on", "dates", "months", "clocks", "day_part"},
    "rrule": {"cadence", "on", "dates", "months", "every"},
    "day": {"on", "dates", "start"},
    "period": {"maybe_every", "dates", "start", "until", "lasting"},
    "dates": {"on", "months"},
    "yearly": {"on", "months", "dates", "day", "period", "offset", "cron", "rrule"},
    "window": {"clocks"},
    "range_end": {"step", "cron", "rrule"},
    "marks": {"clocks"},
    "lasting": {"until"},
    "forever": {"until", "count", "lasting"},
}
GrammarRule = Callable[[Scanner, int], Iterator[Match]]

# Where two rules read the same words, the earlier one wins.
_RULES: tuple[GrammarRule, ...] = (
    notations.notation,
    bounds.shifted,
    dates.period,
    dates.day,
    clocks.clocks,
    clocks.day_part,
    lengths.offset,
    clocks.sharp,
    places.same_clock,
    places.zone,
    dates.late_year,
    lengths.ahead,
)
_REPEAT_RULES: tuple[GrammarRule, ...] = (
    cadences.cadence,
    bounds.window,
    bounds.excepted,
    bounds.end,
    selections.on_days,
    cadences.in_months,
    cadences.in_weeks,
    bounds.marks,
    bounds.start,
)
# Only these can begin with a word that the vocabulary lacks.
_UNKNOWN_WORD_RULES: tuple[GrammarRule, ...] = (
    notations.notation,
    places.zone,
    places.same_clock,
    bounds.marks,
    bounds.end,
    bounds.excepted,
    lengths.ahead,
)
_RANGE_RULES: tuple[GrammarRule, ...] = (bounds.clock_range, bounds.day_range)
_RANGE_SIGNS = frozenset((Tag.TO, Tag.DASH, Tag.UNTIL, Tag.THROUGH, Tag.BETWEEN, Tag.RANGE_AFTER))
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
        Tag.PARITY,
        Tag.UNTIL,
        Tag.THROUGH,
        Tag.REST_OF,
        Tag.EVERY_AFTER,
        Tag.UNTIL_AFTER,
        Tag.FOR_AFTER,
    )
)
_BEFORE_A_CLOCK = frozenset(":;._")
# Only so many tokens at the end of a list are also tried as something else.
_LONGEST_TAIL = 8
_FIRST_RULES = 2
_NEAR_DAYS = frozenset((Tag.RELATIVE_DAY, Tag.TODAY_PART, Tag.TOMORROW_PART, Tag.WHICH, Tag.ON))
_MOST_IN_BRACKETS = 40
# What makes a rule repeat, and so makes those after it repeat too.
_CARRIED = ("every", "maybe_every", "cadence")
_NAMING_DAYS = frozenset(("day", "on", "dates", "yearly", "offset", "instant", "cadence"))


def join_parts(first: Parts, second: Parts) -> Parts | None:
    """The parts of both, or None if they make no phrase together."""
    twice = (first.keys() & second.keys()) - _FLAGS
    parts = first | second
    if "on" in twice and (on := selections.narrowed(first["on"], second["on"])):
        parts |= {"on": on} if on.unit == "week" else {"on": on, "every": True, "maybe_every": True}
        twice -= {"on"}
    if twice and not (twice == {"cadence"} and first["cadence"] == second["cadence"]):
        return None
    if any(name in parts and not clashing.isdisjoint(parts) for name, clashing in _CLASHES.items()):
        return None
    if "excepted" in first and "excepted" in second:
        parts["excepted"] = first["excepted"].plus(second["excepted"])
    return parts if _may_follow(first, second) and _agree(parts) else None


def _may_follow(first: Parts, second: Parts) -> bool:
    """Parts come in any order, but for these."""
    if first.keys() == {"zone"}:
        return "clocks" in second
    if "ahead" in second:
        return names_time(first) or names_day(first)
    if "sharp" in second:
        return "clocks" in first
    if "offset" in second and "unannounced" in second:
        return not first
    if "day" not in second:
        return True
    if "unannounced" in first and "clocks" in first and first["clocks"][0].hour > 12:
        # 15 Mar 27
        return first["clocks"][0].style is not ClockStyle.BARE or second["day"].month is None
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


def is_whole(parts: Parts) -> bool:
    if not repeats(parts):
        if not _OF_A_REPEAT.isdisjoint(parts):
            return _implies_repeat(parts)
        if "unannounced" in parts and "clocks" in parts and not names_day(parts):
            return "day_part" in parts or parts["clocks"][0].style is ClockStyle.MARKED
        return names_day(parts) or names_time(parts) or "day_part" in parts
    if "range_end" in parts and parts["range_end"].day:
        return False  # With a repeat, those are its first and last days.
    lasting = parts.get("lasting")
    is_brief = lasting and not (lasting.months or lasting.days) and lasting.seconds < 86_400
    if is_brief and "step" not in parts:
        return False  # In "for 10 minutes every morning", the length is the activity's.
    if "step" not in parts and ("window" in parts or "marks" in parts):
        return False
    if (cadence := parts.get("cadence")) and (on := parts.get("on")):
        return on.unit == "week" or cadence.unit in ("month", "year")
    return not (cadence and parts.keys() & {"dates", "yearly"} and cadence.unit in ("day", "week"))


def _implies_repeat(parts: Parts) -> bool:
    """Whether an end makes a repeat of a time: "Monday 6am for 6 weeks", "8pm until Friday"."""
    if "clocks" not in parts or "unannounced" in parts or "offset" in parts:
        return False
    if not parts.keys() & _OF_A_REPEAT <= ENDS - {"forever"}:
        return False
    day, lasting, until = parts.get("day"), parts.get("lasting"), parts.get("until")
    if lasting:
        return bool(lasting.months or lasting.days > 1) and not lasting.seconds
    if until and (until.day is None or until.clock or until.day.relative):
        return False
    return day.is_weekday_alone if day else until is not None


class Phrase(NamedTuple):
    parts: Parts
    # The pieces that it was put together from, each with the token at which it begins.
    pieces: tuple[tuple[int, Match], ...]
    # Where it holds several rules: the token at which each later one begins, and how surely.
    clauses: tuple[tuple[int, Binding], ...] = ()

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
        has_link = any(scanner.tags(at) & _RANGE_SIGNS for at in range(1, scanner.size))
        self._rules = (
            *(_RANGE_RULES if has_link else ()),
            *(_REPEAT_RULES if repeating or self._may_repeat() else ()),
            *_RULES,
        )
        self._found: dict[int, list[Match]] = {}

    def matches(self, at: int) -> list[Match]:
        """Every single part that begins at this token."""
        if (found := self._found.get(at)) is None:
            s = self.scanner
            rules = self._rules
            if s[at].shape != "figure" and not s.tags(at):
                rules = _UNKNOWN_WORD_RULES
            s.step(len(rules))
            found = self._found[at] = [match for rule in rules for match in rule(s, at)]
            if Tag.TRAILING in s.words.tags:
                found[:0] = [m._replace(end=i) for m in found for i in s.past(m.end, Tag.TRAILING)]
            if s[at].text == "(" and s[at + 1].text != "(":
                found += self._in_brackets(at + 1)
        return found

    def _in_brackets(self, at: int) -> Iterator[Match]:
        """The parts that fill a pair of brackets, as one: "(monthly, second Monday)"."""
        s = self.scanner
        inside = [*self.matches(at), *places.zone_name(s, at, closed=True)]
        inside += [Match(cadences.repeat_word(name), i) for name, i in s.read(at, Tag.REPEATED)]
        for length, end in lengths.length(s, at):  # (4 weeks only)
            inside += [Match({"lasting": length}, i) for i in s.past(end, Tag.ONLY)]
        for parts, end, _ in inside:
            if s[last := s.maybe(end, Tag.ONLY)[0]].text == ")":
                yield Match(parts, last + 1)
                continue
            for more in self.matches(s.past_text(end, ",", ";", ":", "-")) if end < s.size else ():
                if len(inside) < _MOST_IN_BRACKETS and (both := join_parts(parts, more.parts)):
                    inside.append(Match(both, more.end))

    def phrases(
        self, at: int, continuing: Parts | None = None, *, every: bool = False
    ) -> list[Phrase]:
        """The phrases that begin here, the longest first, and the likelier first among equals.

        One that takes all the tokens ends the search, unless `every` one is wanted.
        """
        found = self._single(at, continuing, every)
        if continuing is not None or not found or self.scanner.is_end(found[0].end):
            return found
        # The last word of the longest may be the first of the next rule: "9am, *Friday* 5pm".
        longer = [each for first in found[:_FIRST_RULES] for each in self._several(first)]
        longer = [each for each in longer if each.end > found[0].end]
        return sorted(longer, key=lambda phrase: -phrase.end) + found

    def _several(self, first: Phrase) -> list[Phrase]:
        """The phrases that go on from a whole one with further rules, such as "and Fri 5pm"."""
        found: list[Phrase] = []
        while longer := self._with_next_rule(first):
            found, first = longer + found, longer[0]
        return found

    def _with_next_rule(self, first: Phrase) -> list[Phrase]:
        s, parts = self.scanner, first.parts
        is_unsure = "unannounced" in parts or first.last.binding is Binding.WEAK
        if is_unsure or not (names_day(parts) or names_time(parts)):
            return []
        starts = s.maybe(s.past_text(first.end, ";"), Tag.COMMA, Tag.AND)
        start, has_and = starts[0], any(starts[0] in s.past(i, Tag.AND) for i in starts)
        if start == first.end and not is_complete(parts):
            return []
        plain = self._single(start)
        seconds = [
            each for each in plain if repeats(each.parts) and "maybe_every" not in each.parts
        ]
        if repeats(parts) and not seconds:  # every Monday 9am and *Friday 5pm*
            carried = cast(Parts, {name: parts.get(name) for name in _CARRIED if name in parts})
            seconds = self._single(start, carried)
        longer = []
        for second in sorted(seconds + plain, key=lambda phrase: -phrase.end):
            if binding := _binding_of_rule(s, first, start, second, has_and=has_and):
                longer.append(_combined(first, start, second, binding))
        return longer

    def _single(
        self, at: int, continuing: Parts | None = None, every: bool = False
    ) -> list[Phrase]:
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
        is_mark = s[at].text == "/" or (s[at].text in _BEFORE_A_CLOCK and s[at].attached)
        joins_clock = is_mark and names_day(phrase.parts)
        for start in [*starts, at + 1] if joins_clock else starts:
            longest: dict[frozenset[str], int] = {}
            for match in self.matches(start) if start < s.size else ():
                furthest = longest.setdefault(frozenset(match.parts), match.end)
                if furthest - match.end > _LONGEST_TAIL:
                    continue
                is_clock = match.parts.keys() - {"range_end"} == {"clocks"}
                if not (start in starts or is_clock or phrase.parts.keys() == {"cadence"}):
                    continue
                names_days_twice = "on" in phrase.parts and "on" in match.parts
                if names_days_twice and not _narrows(s, phrase, start, match):
                    continue
                if (parts := join_parts(phrase.parts, match.parts)) is not None:
                    yield Phrase(parts, (*phrase.pieces, (start, match)))

    def _may_repeat(self) -> bool:
        s = self.scanner
        weekdays = 0
        for at, token in enumerate(s.tokens):
            tags = s.tags(at)
            weekdays += Tag.WEEKDAY in tags or Tag.SHORT_WEEKDAY in tags
            leads = (*s.past(at, Tag.HABITUAL), *(end for _rank, end in s.ordinal(at)))
            if any(dates.weekday(s, end) for end in leads):
                return True
            if any(lengths.length(s, i) or s.past(i, Tag.THE) for i in s.past(at, Tag.FOR)):
                return True
            if Tag.WHICH in tags and s.number(at + 1):  # the next 3 days
                return True
            if Tag.FROM in tags and s[at + 1].text == s[at + 3].text != "":  # de 15 em 15
                return True
            if not _REPEAT_SIGNS.isdisjoint(tags) or token.text in ("cron", "rrule", "freq"):
                return True
        return weekdays > 1


def _narrows(s: Scanner, phrase: Phrase, at: int, days: Match) -> bool:
    """Whether days are named again in an aside, more exactly: "Mondays 7pm, 1st and 3rd"."""
    is_aside = s[at].text == "(" or s.past(at - 1, Tag.COMMA) or "clocks" in phrase.parts
    has_rank = any(s.ordinal(i) for i in range(at, days.end))
    return bool(is_aside) and (has_rank or "cadence" in days.parts)


def _binding_of_rule(
    s: Scanner, first: Phrase, at: int, second: Phrase, *, has_and: bool
) -> Binding | None:
    """How surely a phrase that follows another is a further rule, or None if it is not one."""
    own = {name for _at, piece in second.pieces for name in piece.parts}
    has_time = [names_time(each.parts) or "day_part" in each.parts for each in (first, second)]
    if "unannounced" in own or s.past(second.end, Tag.PREDICATE):
        return None
    if own.isdisjoint(_NAMING_DAYS):  # every morning and *evening*
        is_daily = second.parts.get("cadence") == Cadence("day") and "clocks" not in first.parts
        return Binding.FIRM if has_and and is_daily and own == {"day_part"} else None
    if "offset" in own and s.past(second.end - 1, Tag.LATER):
        return None  # "And 2 hours later" is counted from the first, and not from now.
    # A clock before the days is for all: "6am today and Friday".
    if has_time[0] and not has_time[1]:
        is_shared = "clocks" in first.pieces[0][1].parts and "day" in first.last.parts
        is_other_day = own == {"day"} and second.parts.get("day") != first.parts.get("day")
        return Binding.FIRM if has_and and is_shared and is_other_day else None
    if has_and:
        return Binding.FIRM
    is_listed = at > first.end and any(s.past(i, Tag.AND) for i in s.maybe(second.end, Tag.COMMA))
    if not ("clocks" in first.parts and "clocks" in own):
        return Binding.AMBIGUOUS if is_listed else None
    is_closed = s.is_end(second.end) or not s[second.end].written.islower()
    if at == first.end and not (is_listed or (is_closed and not s.tags(at) & _NEAR_DAYS)):
        return None  # Nothing links it, so it is the message's: "Friday 6pm *Tomorrow at 10* we…".
    return Binding.AMBIGUOUS.unless(is_listed or (is_closed and at > first.end))


def _combined(first: Phrase, at: int, second: Phrase, binding: Binding) -> Phrase:
    earlier = first.parts.copy()
    parts = second.parts.copy()
    parts["previous"] = (*earlier.pop("previous", ()), earlier)
    if "clocks" in earlier and parts.keys() == {"day", "previous"}:
        parts["clocks"] = earlier["clocks"]
    if "zone" in earlier:
        parts.setdefault("zone", earlier["zone"])
    if any(piece.parts.keys() == {"cadence"} for _at, piece in second.pieces[2:]):
        parts["all_repeat"] = True
    return Phrase(parts, first.pieces + second.pieces, (*first.clauses, (at, binding)))
