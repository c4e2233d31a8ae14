"""Recognising a wish for no more messages, in the words of `opt_out.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import groupby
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
    if words in _phrases("start") and len(text) <= LONGEST:
        return "start"
    if words in _phrases("others"):
        return None
    # A phrase lies within one clause: "No, quiero recibir" says the opposite without its comma.
    clauses = [words] if len(words) == 1 else map(_split, _CLAUSE_END.split(text[:LONGEST]))
    said = [each for each in clauses if not _phrases("fillers") >= set(zip(each))]
    stops = [_says("stop", each) for each in said]
    if any(stops):  # It may be one clause of a longer message: "Stop. I do not know you."
        return "stop" if all(stops) and len(text) <= LONGEST else "unclear"
    return "unclear" if said and all(_says("unclear", each) for each in said) else None


def mentions_stop(text: str) -> bool:
    words = _split(text[:LONGEST])
    return any(_is_within(each, words) for each in _phrases("stop") | _phrases("unclear"))


def read_wish_about(text: str, name: str) -> Wish | None:
    """The wish to stop one list, as in "unsubscribe from news"."""
    words, named = _split(text[:LONGEST]), _split(name)
    if len(text) > LONGEST or not set(named) <= set(words):
        return None
    rest = tuple(each for each in words if each not in named)
    return "stop" if _says("stop", rest) else "unclear" if _says("unclear", rest) else None


def _says(kind: str, words: Phrase) -> bool:
    """People repeat themselves, so a one-word stop may stand before a phrase or after it.

    Inside one, it turns the meaning round: "I don't want to stop receiving messages".
    """
    edges = {each for each in words if (each,) in _phrases("stop")}
    needed = {each for each in words if (each,) not in _phrases("fillers")} - edges
    runs = (tuple(run) for _is_edge, run in groupby(words, edges.__contains__))
    return any(
        _is_within(each, run if len(each) > 1 and edges.isdisjoint(each) else words)
        for run in runs
        for each in _phrases(kind)
        if needed <= set(each)
    )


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
def _phrases(kind: str) -> frozenset[Phrase]:
    languages = tomllib.loads(Path(__file__).with_name("opt_out.toml").read_text("utf-8"))
    return frozenset(
        _split(each)
        for words in languages.values()
        if kind in words
        for each in words[kind].split(",")
    )
