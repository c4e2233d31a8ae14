"""Words that are probably slips for words of time. A correction is only ever offered, not made."""

import difflib
import re
from functools import cache, lru_cache

from scheduler.when.grammar.scanner import Scanner
from scheduler.when.reading import Offsets
from scheduler.when.split import Source
from scheduler.when.tags import Tag
from scheduler.when.vocabulary import Vocabulary

_DAY_WORDS = frozenset((Tag.RELATIVE_DAY, Tag.WEEKDAY, Tag.WEEKDAYS, Tag.TODAY_PART, Tag.MONTH))
_OTHER_WORDS = frozenset(
    (
        Tag.UNIT,
        Tag.EVERY,
        Tag.REPEAT,
        Tag.DAY_PART,
        Tag.DAY_KIND,
        Tag.NAMED_HOUR,
        Tag.WHICH,
        Tag.UNTIL,
        Tag.EXCEPT,
    )
)
_NEXT_WORD = re.compile(r",? +\w{4,12}\b")
_LAST_WORD = re.compile(r"\b\w{4,12} +\Z")
_LIKENESS = 0.82
# In characters, at each end of a text.
_REACH = 150
_MOST_CORRECTIONS = 2


def misspelt_day(s: Scanner, at: int) -> str | None:
    """The day or month that an unknown word is probably a slip for."""
    is_unknown = s[at].shape == "word" and len(s[at].text) > 4 and not s.tags(at)
    return _nearest(s[at].text, s.words, _DAY_WORDS) if is_unknown else None


def corrections(source: Source, beside: tuple[Offsets, ...] = ()) -> dict[str, str]:
    """The likely slips, each with the word that it resembles.

    They are looked for near either end of the text, or only in the words `beside` a phrase.
    """
    start, end = source.trimmed
    middle = min(start + _REACH, end)
    stretches = [(start, middle), (max(middle, end - _REACH), end)]
    if beside:
        first, last = beside[0][0], beside[-1][1]
        word = _NEXT_WORD.match(source.text, last)
        stretches = [word.span()] if word and word[0].islower() else []
        if word := _LAST_WORD.search(source.text, max(0, first - _REACH), first):
            stretches.append(word.span())
    found: dict[str, str] = {}
    for stretch in stretches:
        scanners = source.scanners(stretch)
        for at, token in enumerate(scanners[0].tokens):
            if (
                token.shape == "word"
                and len(token.text) > 3
                and not any(s.entries(at) for s in scanners)
            ):
                guesses = (
                    _nearest(token.text, s.words, _DAY_WORDS | _OTHER_WORDS) for s in scanners
                )
                if guess := next(filter(None, guesses), None):
                    found[token.text] = guess
    return found if len(found) <= _MOST_CORRECTIONS else {}


@lru_cache(maxsize=1024)
def _nearest(word: str, words: Vocabulary, tags: frozenset[Tag]) -> str | None:
    known = [
        each for each in _spellings(words, tags).get(word[0], ()) if abs(len(each) - len(word)) < 3
    ]
    swapped = (each for each in known if _has_swapped_letters(word, each))
    return next(swapped, None) or next(
        iter(difflib.get_close_matches(word, known, 1, _LIKENESS)), None
    )


def _has_swapped_letters(word: str, known: str) -> bool:
    return len(word) == len(known) and any(
        word[:i] + word[i + 1] + word[i] + word[i + 2 :] == known for i in range(len(word) - 1)
    )


@cache
def _spellings(words: Vocabulary, tags: frozenset[Tag]) -> dict[str, list[str]]:
    """The words with these tags by their first letter, which a slip seldom changes."""
    by_letter: dict[str, list[str]] = {}
    for (word, *rest), meanings in words.entries.items():
        if not rest and len(word) > 3 and not tags.isdisjoint(meanings):
            by_letter.setdefault(word[0], []).append(word)
    return by_letter
