"""A stretch of text as the grammar sees it: tokens by position, with the tags of their words."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import wraps
from typing import Any, TypeVar

from scheduler.i18n import _
from scheduler.when.reading import TOO_INTRICATE, refusal
from scheduler.when.vocabulary import SENTENCE_TAGS, Tag, Token, Vocabulary

T = TypeVar("T")
# Values that were read, each with the position after it.
Found = Iterator[tuple[T, int]]
# The values of the words that begin at one token, by tag, each with the position after it.
Entries = dict[Tag, list[tuple[Any, int]]]

_LONGEST_NUMBER = 12
_MOST_STOPS = 4
# A bound on the work for one text. The longest sensible phrases take half of it.
_MAX_STEPS = 1_300


class Scanner:
    def __init__(self, text: str, tokens: list[Token], words: Vocabulary):
        self.text = text
        self.tokens = tokens
        self.words = words
        self.size = len(tokens)
        edge = tokens[-1].end if tokens else 0
        self._end = Token("end", "", "", edge, edge, False)
        self._entries: dict[int, Entries] = {}
        self._tags: dict[int, frozenset[Tag]] = {}
        self._steps = 0
        self.readings: dict[tuple[object, int], list[Any]] = {}

    def step(self, cost: int = 1) -> None:
        """Count a step of a search, and give up on a text that takes too many."""
        self._steps += cost
        if self._steps > _MAX_STEPS:
            raise refusal(
                _("That time is too complicated. If part of it is the message, put | before it."),
                code=TOO_INTRICATE,
            )

    def allow(self, steps: int) -> None:
        """Allow more steps, for a text that is searched from many positions."""
        self._steps -= steps

    def __getitem__(self, at: int) -> Token:
        return self.tokens[at] if 0 <= at < self.size else self._end

    def entries(self, at: int) -> Entries:
        """The vocabulary's entries that begin here, the longest first."""
        if (entries := self._entries.get(at)) is None:
            entries = self._entries[at] = {}
            key: tuple[str, ...] = ()
            while (key := (*key, self[at].text)) in self.words.beginnings:
                at += 1
                for tag, value in self.words.entries.get(key, {}).items():
                    entries.setdefault(tag, []).insert(0, (value, at))
                if self.joins(at, "-"):
                    at += 1
        return entries

    def tags(self, at: int) -> frozenset[Tag]:
        """The tags that make this a word of the time language. Other words have none."""
        if (tags := self._tags.get(at)) is None:
            tags = self._tags[at] = frozenset(self.entries(at)) - SENTENCE_TAGS
        return tags

    def learn(self, at: int, tag: Tag, value: object) -> None:
        """Give one word of this text a tag that the vocabulary does not."""
        self.entries(at)[tag] = [(value, at + 1)]
        self._tags.clear()
        self.readings.clear()

    def read(self, at: int, tag: Tag) -> Sequence[tuple[Any, int]]:
        return self.entries(at).get(tag, ())

    def past(self, at: int, *tags: Tag) -> list[int]:
        """The positions after a word with any of these tags."""
        here = self.entries(at)
        return [end for tag in tags if tag in here for _value, end in here[tag]] if here else []

    def past_unit(self, at: int, unit: str) -> list[int]:
        return [end for name, end in self.read(at, Tag.UNIT) if name == unit]

    def maybe(self, at: int, *tags: Tag) -> list[int]:
        """The positions after each of these optional words in turn, the furthest first."""
        positions = [at]
        if self.entries(at):
            for tag in tags:
                for position in positions[:]:
                    for _value, end in self.entries(position).get(tag, ()):
                        if end not in positions:
                            positions.append(end)
            positions.sort(reverse=True)
        return positions

    def has_suffix(self, at: int, tag: Tag) -> bool:
        """Whether this token has an ending that stands for a word with the tag."""
        return self.words.suffixes.get(self[at].suffix) is tag

    def governed(
        self, at: int, item: Callable[[int], Iterable[tuple[T, int]]], before: Tag, after: Tag
    ) -> Found[T]:
        """An item with a word before it, or in some languages after it: "until X", "X kadar"."""
        for start in self.past(at, before):
            yield from item(start)
        for value, end in item(at) if after in self.words.tags else ():
            yield from ((value, stop) for stop in self.past(end, after))

    def joins(self, at: int, symbol: str) -> bool:
        """Whether this symbol stands here with no space on either side."""
        return self[at].text == symbol and self[at].attached and self[at + 1].attached

    def past_hyphen(self, at: int) -> int:
        """The place after a hyphen that joins two words here, or else this same place."""
        return at + 1 if self.joins(at, "-") else at

    def past_text(self, at: int, *texts: str) -> int:
        """The next place if one of these texts stands here, or else this same place."""
        return at + 1 if self[at].text in texts else at

    def digits(self, at: int) -> int | None:
        token = self[at]
        is_whole = token.shape == "figure" and token.text.isdigit()
        return int(token.text) if is_whole and len(token.text) <= _LONGEST_NUMBER else None

    def number(self, at: int) -> Sequence[tuple[int, int]]:
        """A whole number in digits or words."""
        value = self.digits(at)
        return self.read(at, Tag.NUMBER) if value is None else ((value, at + 1),)

    def ordinal(self, at: int) -> Sequence[tuple[int, int]]:
        """2nd, second, 2-го; "last" is -1."""
        suffixed = [
            (number, end)
            for number, end in (self.number(at) if self.words.suffixes else ())
            if self.has_suffix(end - 1, Tag.ORDINAL_SUFFIX)
        ]
        if (value := self.digits(at)) is None or suffixed:
            return (*suffixed, *self.read(at, Tag.ORDINAL))
        suffix = at + 2 if self.joins(at + 1, "-") else at + 1
        is_apart = self[suffix].text in ("nd", "rd", "th") or self[suffix].written == "st"
        if not (self[suffix].attached or is_apart):
            return ()
        return [(value, end) for end in self.past(suffix, Tag.ORDINAL_SUFFIX)]

    def pattern(self, at: int, pattern: re.Pattern[str]) -> tuple[re.Match[str], int] | None:
        """A notation that is matched on the text itself, with the position after it."""
        match = pattern.match(self.text, self[at].start, self._end.end) if at < self.size else None
        return match and (match, bisect_left(self.tokens, match.end(), key=lambda t: t.start))

    def written(self, at: int, end: int) -> str:
        return self.text[self[at].start : self[end - 1].end]

    def is_end(self, at: int) -> bool:
        """Whether nothing is left but closing stops."""
        rest = self.tokens[at : at + _MOST_STOPS + 1]
        return len(rest) <= _MOST_STOPS and all(token.text in ".!?…" for token in rest)

    def listed(
        self,
        at: int,
        item: Callable[[int], Iterable[tuple[T, int]]],
        leads: tuple[Tag, ...] = (),
        spaced: tuple[Tag, ...] = (),
    ) -> list[tuple[tuple[T, ...], int]]:
        """A list "a, b and c" and each of its beginnings, the longest first.

        `leads` are words that a later item may repeat: "at 9 and at 5". Before a word with a tag
        in `spaced`, a space, slash or plus is enough: "mon wed fri".
        """
        lists: dict[int, tuple[T, ...]] = {}
        growing: list[tuple[tuple[T, ...], list[int]]] = [((), [at])]
        for items, starts in growing:
            for value, end in (found for start in starts for found in item(start)):
                self.step()
                if end not in lists:
                    lists[end] = (*items, value)
                    growing.append((lists[end], self._next_items(end, leads, spaced)))
        return [(lists[end], end) for end in sorted(lists, reverse=True)]

    def _next_items(self, at: int, leads: tuple[Tag, ...], spaced: tuple[Tag, ...]) -> list[int]:
        linked = self.maybe(at, Tag.COMMA, Tag.AND)[:-1]
        starts = [i for after in linked for i in self.maybe(after, *leads)]
        bare = at + 1 if self[at].text in ("/", "+") else at
        # The Portuguese "segunda terça-feira" is the second Tuesday, and not two weekdays.
        is_rank = self.past(at - 1, Tag.ORDINAL) and self.joins(bare + 1, "-")
        if self.past_unit(bare, "week") and self.ordinal(bare + 1):
            return starts  # The Indonesian "Jumat minggu pertama" is the Friday of the first week.
        goes_on = self.past(bare, *spaced) or (bare > at and self.ordinal(bare))  # 1st/3rd
        return [*starts, bare] if goes_on and not is_rank else starts


def remembered(rule: Callable[[Scanner, int], Iterator[T]]) -> Callable[[Scanner, int], list[T]]:
    """For a rule that many others use: run it once at each position of a text."""

    @wraps(rule)
    def readings(s: Scanner, at: int) -> list[T]:
        if (found := s.readings.get((rule, at))) is None:
            is_possible = s[at].shape != "word" or s.tags(at)
            found = s.readings[rule, at] = list(rule(s, at)) if is_possible else []
        return found

    return readings
