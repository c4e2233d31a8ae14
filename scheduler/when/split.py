"""A text divided into its time phrase and its message."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scheduler.when.grammar.phrases import Grammar
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Parts
from scheduler.when.reading import Context, Offsets
from scheduler.when.tags import Tag
from scheduler.when.tokens import tokenize
from scheduler.when.vocabulary import Vocabulary, vocabulary

# Two bars are Discord's spoiler, and belong to the message.
SEPARATOR = re.compile(r"(?<!\|)\|(?!\|)|[\n\r\u2028]")
_AFTER_PHRASE = re.compile(r"(?:(?:[,:;]|[.!?…]{1,4})(?=\s|$)| +[-–—](?= ))?\s*(?:\|(?!\|)\s*)?")
_BEFORE_PHRASE = re.compile(r"(?:[,:]| [-–—]|(?<!\|)\|)\Z")
_CLOSING_MARKS = ",:;.!?"
# In tokens. The language of a longer line is not guessed.
_LONGEST_SENTENCE = 60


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
            if text[start - 1 : start] == "(" and text[stop : stop + 1] == ")":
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
        return (
            *kept,
            (first, first + len(_BEFORE_PHRASE.sub("", text[first:last].rstrip()).rstrip())),
        )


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
