"""A stretch of time that one post stands for: "9am to 11am", "March 3 to 5"."""

from collections.abc import Iterator

from scheduler.when.grammar import bounds, clocks
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Binding, Bound, ClockTime, Match, Parts
from scheduler.when.tags import Tag

# "Ten to five" is a clock.
_SPOKEN_MINUTES = (5, 10, 15, 20, 25)


def clock_range(s: Scanner, at: int) -> Iterator[Match]:
    for (first, last), middle, end in bounds.clock_pairs(s, at):
        is_led = s.past(at, Tag.FROM, Tag.BETWEEN) or s.past(end - 1, Tag.RANGE_AFTER)
        if (is_led or _is_range(s, first, last, middle)) and not s.past(end, Tag.PREDICATE):
            binding = Binding.CONDITIONAL if clocks.is_bare(last) else Binding.FIRM
            yield Match({"clocks": (first,), "range_end": Bound(clock=last)}, end, binding)


def day_range(s: Scanner, at: int) -> Iterator[Match]:
    for start in s.maybe(at, Tag.FROM, Tag.BETWEEN):
        for (first, last), end in bounds.dated_range(s, start):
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
