"""Recognising a wish for no more messages, in the words of `opt_out.toml`."""

import re
import tomllib
import unicodedata
from collections.abc import Collection, Iterable
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Literal

# "partly" is a stop in a longer message. It and "unclear" may be meant for a schedule instead.
Wish = Literal["stop", "partly", "unclear", "start"]
Phrase = tuple[str, ...]

LONGEST = 300  # Only this many characters of a message are looked at.
SHORT = 4  # A word of so few letters may mean something else in another language, as "fine" does.
_LANGUAGES = tomllib.loads(Path(__file__).with_name("opt_out.toml").read_text("utf-8"))
_LETTERS = str.maketrans({"ı": "i", "ł": "l", "🛑": " stop ", "⛔": " stop "})
_WORD = re.compile(r"[^\W_]+")
_REPEATS = re.compile(r"(.)\1+")
_INTERJECTION = re.compile(r"\W*\w{1,5},")
_CLAUSE_END = re.compile(r"[.!?,;\n]")


def read_wish(text: str, own: Collection[str] | None = None) -> Wish | None:
    """`own` are the languages that the writer is likely to use. None stands for all."""
    words = _split(text[:LONGEST])
    if words in _phrases("others"):
        return None
    # A phrase lies within one clause: "No, quiero recibir" says the opposite without its comma.
    clauses = [words] if len(words) == 1 else map(_split, _CLAUSE_END.split(text[:LONGEST]))
    said = [each for each in clauses if not _phrases("fillers") >= set(zip(each))]
    wishes = {_read_clause(each, own) for each in said or [words]}
    if "stop" not in wishes:
        return wishes.pop() if len(wishes) == 1 and len(text) <= LONGEST else None
    if wishes == {"stop"} and len(text) <= LONGEST:
        return "stop"
    # "Stop. I do not know you" asks for it, and "Stop, you are too kind" may not.
    return "unclear" if _INTERJECTION.match(text) and _says("stop", said[0]) else "partly"


def hints_at_stop(text: str, own: Collection[str]) -> bool:
    """Whether some of its words are those of somebody who has had enough."""
    words = _split(text[:LONGEST])
    phrases = _phrases("hints") | {each for each in _phrases("stop") if not _is_short(each)}
    runs = {words[at : at + size] for at in range(len(words)) for size in range(1, 7)}
    is_stop = any(_is_within(each, words) for code in own for each in _phrases("stop", code))
    return not phrases.isdisjoint(runs) or (is_stop and not _phrases("topics").isdisjoint(runs))


def _read_clause(words: Phrase, own: Collection[str] | None) -> Wish | None:
    kinds: tuple[Wish, ...] = ("stop", "unclear", "start")
    for kind in kinds:
        if _says(kind, words):
            is_own = own is None or any(_says(kind, words, code) for code in own)
            core = tuple(each for each in words if (each,) not in _phrases("fillers", "en"))
            if is_own or not _is_short(core):
                return kind
            return "unclear" if kind == "stop" else None
    return None


def _is_short(words: Phrase) -> bool:
    return len("".join(words)) <= SHORT


def mentions_stop(text: str) -> bool:
    words = _split(text[:LONGEST])
    return any(_is_within(each, words) for each in _phrases("stop") | _phrases("unclear"))


def read_wish_about(text: str, name: str, own: Collection[str]) -> Wish | None:
    """The wish to stop one list, as in "unsubscribe from news"."""
    words, named = _split(text[:LONGEST]), _split(name)
    if len(text) > LONGEST or not set(named) <= set(words):
        return None
    rest = tuple(each for each in words if each not in named)
    return _read_clause(rest, own)


def _says(kind: str, words: Phrase, language: str = "") -> bool:
    """People repeat themselves, so a one-word stop may stand before a phrase or after it.

    Inside one, it turns the meaning round: "I don't want to stop receiving messages".
    """
    edges = {each for each in words if kind != "start" and (each,) in _phrases("stop")}
    needed = {each for each in words if (each,) not in _phrases("fillers")} - edges
    runs = (tuple(run) for _is_edge, run in groupby(words, edges.__contains__))
    return any(
        _is_within(each, run if len(each) > 1 and edges.isdisjoint(each) else words)
        for run in runs
        for each in _phrases(kind, language)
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
def _phrases(kind: str, language: str = "") -> frozenset[Phrase]:
    """Those of one language, or of all."""
    return frozenset(
        _split(each)
        for code, words in _LANGUAGES.items()
        if kind in words and language in ("", code)
        for each in words[kind].split(",")
    )
