"""A text divided into its time phrase and its message, and the words that seem misspelt."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from scheduler.when.grammar.phrases import Grammar
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Parts
from scheduler.when.reading import Context, Offsets
from scheduler.when.vocabulary import Tag, Vocabulary, tokenize, vocabulary

# Two bars are Discord's spoiler, and belong to the message.
SEPARATOR = re.compile(r"(?<!\|)\|(?!\|)|[\n\r\u2028]")
_AFTER_PHRASE = re.compile(
    r"(?:(?:[,:;]|[.!?…]{1,4})(?=\s|$)| +(?:[-–—·•∙⋅→]|//?)(?= ))?\s*(?:\|(?!\|)\s*)?"
)
_BEFORE_PHRASE = re.compile(r"(?:[,:]| [-–—·•∙⋅]|(?<!\|)\|)\Z")
_CLOSING_MARKS = ",:;.!?"
# In tokens. The language of a longer line is not guessed.
_LONGEST_SENTENCE = 60
_DAY_WORDS = frozenset((Tag.RELATIVE_DAY, Tag.WEEKDAY, Tag.WEEKDAYS, Tag.TODAY_PART, Tag.MONTH))
_CORRECTED = _DAY_WORDS | {
    *(Tag.UNIT, Tag.EVERY, Tag.REPEAT, Tag.DAY_PART, Tag.DAY_KIND),
    *(Tag.NAMED_HOUR, Tag.WHICH, Tag.UNTIL, Tag.EXCEPT),
}
_NEXT_WORD = re.compile(r",? +\w{4,12}\b")
_LAST_WORD = re.compile(r"\b\w{4,12} +\Z")
_LIKENESS = 0.82
# In characters, at each end of a text.
_REACH = 150
_MOST_CORRECTIONS = 2


class Split(NamedTuple):
    """One way to divide a text. The phrase and the message may each be in several stretches."""

    parts: Parts
    words: Vocabulary
    phrase: tuple[Offsets, ...]
    message: tuple[Offsets, ...]
    notes: tuple[str, ...] = ()
    # The words may not be meant as the time to post at, so even a single reading is asked about.
    is_guess: bool = False


class Source(NamedTuple):
    """A text to read, with the words to read in place of those that seem to be misspelt."""

    text: str
    context: Context
    corrections: Mapping[str, str] = {}

    @property
    def trimmed(self) -> Offsets:
        end = len(self.text.rstrip())
        return min(len(self.text) - len(self.text.lstrip()), end), end

    def scanners(self, stretch: Offsets) -> list[Scanner]:
        """A scanner for each language that is read, with tokens at the same positions."""
        vocabularies = [vocabulary(language) for language in self.context.languages]
        tokens = tokenize(self.text, *stretch)
        for words in vocabularies:
            tokens = words.regrouped(tokens)
        if self.corrections:
            tokens = [t._replace(text=self.corrections.get(t.text, t.text)) for t in tokens]
        scanners = [Scanner(self.text, words.stemmed(tokens), words) for words in vocabularies]
        is_open = len(scanners) > 1 and len(tokens) <= _LONGEST_SENTENCE
        return _likeliest_first(scanners) if is_open else scanners

    def grammars(self, stretch: Offsets, *, repeating: bool = False) -> list[Grammar]:
        return [Grammar(scanner, repeating=repeating) for scanner in self.scanners(stretch)]

    def message_around(self, phrase: Sequence[Offsets]) -> tuple[Offsets, ...]:
        """What is left without the phrase and the marks that set it off.

        Where the phrase is cut from the middle, the space before it is kept and the one after it
        is not, so the stretches read as one text when they are put end to end.
        """
        text, (begin, end) = self.text, self.trimmed
        kept: list[Offsets] = []
        for start, stop in phrase:
            while text[start - 1 : start] + text[stop : stop + 1] in ("()", "[]", "**", "__"):
                start, stop = start - 1, stop + 1
            before = text[begin:start].rstrip()
            gap = _AFTER_PHRASE.match(text, stop)
            after = min(gap.end() if gap else stop, end)
            ends_a_clause = text[stop : stop + 1].strip() or "\n" in text[stop:after]
            if before and after < end and ends_a_clause and before[-1] not in _CLOSING_MARKS + "|":
                start, after = begin + len(before), stop  # "Call Ana *tomorrow*, she is waiting"
            if before:
                kept.append((begin, start))
            begin = after
        if begin < end:
            return (*kept, (begin, end))
        if not kept:
            return ((end, end),)
        first, last = kept.pop()
        before = _BEFORE_PHRASE.sub("", text[first:last].rstrip()).rstrip()
        return (*kept, (first, first + len(before)))


def _likeliest_first(scanners: list[Scanner]) -> list[Scanner]:
    """Put English first if it knows the most words of the text.

    Another language is then left out unless it has a telling word of its own there. Its shortest
    words are English ones as well: "*a* 3pm meeting", "*do* the dishes".
    """
    english = next(s for s in scanners if s.words.language == "en")
    words = [at for at, token in enumerate(english.tokens) if token.shape == "word"]
    known = {s: {at for at in words if s.entries(at)} for s in scanners}
    others = [s for s in scanners if s is not english]
    if any(len(known[s]) >= len(known[english]) for s in others):
        return scanners
    telling = {at for at in words if len(english[at].text) > 2} - known[english]
    telling |= {at for at in words if not english[at].written.isascii()}
    if not english.past(0, Tag.ONE):
        telling.add(0)  # *Mo* 9:00 Call the team
    return [english, *(s for s in others if known[s] & telling)]


def misspelt_day(s: Scanner, at: int) -> str | None:
    """The day or month that an unknown word is probably a slip for."""
    is_unknown = s[at].shape == "word" and len(s[at].text) > 4 and not s.tags(at)
    return _nearest(s[at].text, s.words, _DAY_WORDS) if is_unknown else None


def find_corrections(source: Source, beside: tuple[Offsets, ...] = ()) -> dict[str, str]:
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
            is_word = token.shape == "word" and len(token.text) > 3
            if is_word and not any(s.entries(at) for s in scanners):
                guesses = (_nearest(token.text, s.words, _CORRECTED) for s in scanners)
                if guess := next(filter(None, guesses), None):
                    found[token.text] = guess
    return found if len(found) <= _MOST_CORRECTIONS else {}


@lru_cache(maxsize=1024)
def _nearest(word: str, words: Vocabulary, tags: frozenset[Tag]) -> str | None:
    known = {w for w in _spellings(words, tags).get(word[0], ()) if abs(len(w) - len(word)) < 3}
    swaps = {word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)}
    found = sorted(swaps & known) or difflib.get_close_matches(word, known, 1, _LIKENESS)
    return found[0] if found else None


@cache
def _spellings(words: Vocabulary, tags: frozenset[Tag]) -> dict[str, list[str]]:
    """The words with these tags by their first letter, which a slip seldom changes."""
    by_letter: dict[str, list[str]] = {}
    for (word, *rest), meanings in words.entries.items():
        if not rest and len(word) > 3 and not tags.isdisjoint(meanings):
            by_letter.setdefault(word[0], []).append(word)
    return by_letter
