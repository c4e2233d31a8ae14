"""The words that people type, in their own language or in English, as keywords.toml lists them."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path

from scheduler.text import Text
from scheduler.zones import fold

_MOST_WORDS = 40  # A longer text is looked at only for how it begins.
_PUNCTUATION = ',.!?¿¡:;"“”„«»'
_WORD = re.compile(r"[^\s,:]+[,:]*|[,:]+")

Phrase = tuple[str, ...]


def simplified(word: str) -> str:
    """The word as it is compared."""
    return fold(word.strip(_PUNCTUATION) or word).replace("’", "'").replace("ı", "i")


def is_alike(typed: str, word: str) -> bool:
    """Whether it is the word. A long one may have another ending, or close a compound."""
    stem = max(len(typed) - 2, len(word) - 2, 4)
    is_part = len(word) > 3 and len(typed) > len(word) + 3 and typed.endswith(word)
    return typed[:stem] == word[:stem] or is_part


def resembles(typed: str, word: str) -> bool:
    """Whether it may be the word, inflected or mistyped."""
    if min(len(typed), len(word)) < 4 or typed[0] != word[0]:
        return is_alike(typed, word)
    return (
        typed[:5] == word[:5]
        or is_alike(typed, word)
        or SequenceMatcher(None, typed, word).ratio() > 0.8
    )


@dataclass(frozen=True, slots=True)
class Keywords:
    """Each method looks in one group, and gives an empty keyword where it finds none."""

    languages: tuple[str, ...]

    def find(self, group: str, text: Text) -> Iterator[tuple[str, int, Text]]:
        """The keyword of each phrase that fits, longest first, its length, and the other words.

        A phrase that only closes the text has the length 0.
        """
        spans = list(islice(_WORD.finditer(text.plain), _MOST_WORDS + 1))
        words = [simplified(each[0]) for each in spans]
        for keyword, head, tail in _phrases(self.languages, group):
            end = len(words) - len(tail)
            if not _fits(words[: len(head)], head):
                continue
            if tail and not (len(head) < end <= _MOST_WORDS - 4 and _fits(words[end:], tail)):
                continue
            if not head and spans[end - 1][0].endswith(","):  # What came before is a remark.
                continue
            start = spans[len(head) - 1].end() if head else 0
            rest = text[start : spans[end].start() if tail else len(text)]
            yield keyword, len(head) and len(head) + len(tail), rest.strip()

    def take(self, group: str, text: Text, *only: str) -> tuple[str, Text]:
        """The keyword with which the text begins, and the rest."""
        found = (each for each in self.find(group, text) if not only or each[0] in only)
        keyword, _length, rest = next(found, ("", 0, text))
        return keyword, rest

    def search(self, group: str, text: Text, *only: str) -> Iterator[tuple[str, Text, Text]]:
        """Each keyword in the text, with what comes before and after it."""
        for word in islice(_WORD.finditer(text.plain), _MOST_WORDS):
            keyword, rest = self.take(group, text[word.start() :], *only)
            if keyword:
                yield keyword, text[: len(text.plain[: word.start()].rstrip(" ,"))], rest

    def anywhere(
        self, group: str, words: Sequence[str], more: Iterable[tuple[str, str]] = ()
    ) -> dict[str, list[int]]:
        """Each keyword that the words resemble, with the positions of its phrase, surest first.

        `more` are further keywords, each with a word for it.
        """

        def locate(phrase: Phrase) -> list[int]:
            for start in range(len(words) - len(phrase) + 1):
                here = words[start : start + len(phrase)]
                if _fits(here, phrase) or all(map(resembles, here, phrase)):
                    return list(range(start, start + len(phrase)))
            return []

        found, others = [], [(keyword, (word,), ()) for keyword, word in more]
        for keyword, head, tail in (*_phrases(self.languages, group), *others):
            at = locate(head) + locate(tail)
            if len(set(at)) == len(head + tail):
                is_exact = _fits([words[n] for n in at], head + tail)
                found.append((not is_exact, -len("".join(head + tail)), keyword, sorted(at)))
        best: dict[str, list[int]] = {}
        for *_rank, keyword, at in sorted(found):
            if not any(set(at) <= set(other) for other in best.values()):
                best.setdefault(keyword, at)
        return best

    def take_last(self, group: str, text: Text, *only: str) -> tuple[str, Text]:
        """The keyword with which the text ends, and what comes before it."""
        found = ((key, before) for key, before, rest in self.search(group, text, *only) if not rest)
        return next(found, ("", text))

    def without_courtesy(self, text: Text) -> Text:
        """The text without "please" and the like at either end."""
        for _phrase in range(3):
            text = self.take("polite", self.take_last("polite", text)[1])[1]
        return text

    def meaning(self, group: str, words: str) -> str:
        """The keyword for all of the words."""
        return next((key for key, _length, rest in self.find(group, Text(words)) if not rest), "")


def _fits(words: Sequence[str], phrase: Phrase) -> bool:
    return len(words) == len(phrase) and all(
        word.startswith(each[:-1]) if each[-1] == "*" else word == each
        for word, each in zip(words, phrase, strict=True)
    )


@lru_cache(maxsize=128)
def _phrases(languages: tuple[str, ...], group: str) -> list[tuple[str, Phrase, Phrase]]:
    """Each keyword with the words before and after a phrase's dots."""
    found = []
    for language in languages:
        for keyword, listed in _load().get(language, {}).get(group, {}).items():
            for phrase in listed.split(", "):
                sides = phrase.partition("…")[::2]
                head, tail = (tuple(map(simplified, side.split())) for side in sides)
                found.append((keyword, head, tail))
    found.sort(key=lambda each: "*" in "".join(each[1]))  # A whole word outranks a beginning.
    return sorted(found, key=lambda each: (not each[1], -len(each[1]) - len(each[2])))


@cache
def _load() -> dict[str, dict[str, dict[str, str]]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
