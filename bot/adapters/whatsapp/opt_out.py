"""Recognising a wish for no more messages, in the words of `opt_out.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Literal

# An "unclear" text opts out only if its sender cannot have meant it for a schedule.
Wish = Literal["stop", "unclear", "start"]
Phrase = tuple[str, ...]

LONGEST = 300  # Only this many characters of a message are looked at.
_LETTERS = str.maketrans({"ı": "i", "ł": "l", "🛑": " stop ", "⛔": " stop "})
_WORD = re.compile(r"[^\W_]+")
_REPEATS = re.compile(r"(.)\1+")
_CLAUSE_END = re.compile(r"[.!?,;\n]")


def read_wish(text: str) -> Wish | None:
    words = _split(text[:LONGEST])
    if len(text) <= LONGEST:
        if words in _phrases("start"):
            return "start"
        if _says("stop", words):
            return "stop"
        if _says("unclear", words):
            return "unclear"
    # One clause of a longer message: "Stop. I have no idea who you are."
    clauses = _CLAUSE_END.split(text[:LONGEST])
    return "unclear" if any(_says("stop", _split(each)) for each in clauses) else None


def mentions_stop(text: str) -> bool:
    words = _split(text[:LONGEST])
    return any(_is_within(each, words) for each in _phrases("stop"))


def asks_to_leave(text: str, name: str) -> bool:
    """Whether it asks to stop one list, as "unsubscribe from news" does."""
    words, named = _split(text[:LONGEST]), _split(name)
    rest = tuple(each for each in words if each not in named)
    return len(text) <= LONGEST and set(named) <= set(words) and _says("stop", rest)


def _says(kind: str, words: Phrase) -> bool:
    spare = _spare_words()
    needed = set(words) - spare
    return any(needed <= set(each) and _is_within(each, words) for each in _phrases(kind))


def _is_within(phrase: Phrase, words: Iterable[str]) -> bool:
    remaining = iter(words)
    return all(each in remaining for each in phrase)


def _split(text: str) -> Phrase:
    """Its words, without case, accents, decoration or repeated letters."""
    folded = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    plain = "".join(each for each in folded if unicodedata.category(each) not in ("Mn", "Cf"))
    words = _WORD.findall(plain)
    if len(words) > 3 and all(len(each) == 1 for each in words):  # S T O P
        words = ["".join(words)]
    return tuple(_REPEATS.sub(r"\1", each) for each in words)


@cache
def _spare_words() -> frozenset[str]:
    """Fillers, and the one-word ways to say stop, since people repeat themselves."""
    return frozenset(each[0] for each in _phrases("fillers") | _phrases("stop") if len(each) == 1)


@cache
def _phrases(kind: str) -> frozenset[Phrase]:
    languages = tomllib.loads(Path(__file__).with_name("opt_out.toml").read_text("utf-8"))
    return frozenset(
        _split(each) for words in languages.values() for each in words[kind].split(",")
    )
