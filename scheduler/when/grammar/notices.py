"""Notices ahead of a post: "and 1 hour before", "remind 1 day and 15 minutes before"."""

from collections.abc import Iterator
from functools import partial

from scheduler.when.grammar.lengths import bare_unit, length
from scheduler.when.grammar.scanner import Found, Scanner
from scheduler.when.parts import Binding, Length, Match
from scheduler.when.tags import Tag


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
                    yield Match(
                        {"ahead": lengths}, stop, Binding.FIRM if is_sure else Binding.AMBIGUOUS
                    )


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
