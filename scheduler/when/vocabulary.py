"""Each language's words, loaded from `words/<code>.toml`, and the tags that they have.

A tag says what a word does in a time phrase, as a part of speech does in a sentence. In those files
a key is a tag, and its value is the comma-separated words that have it. A tag whose words have
values is a table from value to words. `{a|b}` stands for each of a and b. Case, accents, hyphens,
apostrophes and abbreviation dots do not matter. A word may have several tags.

Besides tags, a file may have the switches of `Vocabulary`, a table `compounds` of patterns for the
numbers from 21 on, and a table `suffixes` of the endings that any word or figure may take, by the
tag of the word that each stands for.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

from scheduler.when.tags import Tag
from scheduler.when.tokens import Token, tokenize

Meanings = dict[Tag, Any]

_SWITCHES = ("twelve_hour", "capital_nouns", "ordinal_follows", "owner_first")
_LONGEST_WORD = 20


@dataclass(frozen=True, slots=True, eq=False)
class Vocabulary:
    language: str
    # Whether 5:30 is as likely to be in the afternoon.
    twelve_hour: bool
    capital_nouns: bool
    # Whether an ordinal follows its noun: Senin *pertama*.
    ordinal_follows: bool
    # Whether a month comes before the day that is picked from it: *martın* son günü.
    owner_first: bool
    entries: dict[tuple[str, ...], Meanings]
    # Every beginning of an entry, so that a look-up knows when to stop.
    beginnings: frozenset[tuple[str, ...]]
    # Every word of an entry, and every tag that one has.
    known: frozenset[str]
    tags: frozenset[Tag]
    glued: tuple[str, ...]
    suffixes: dict[str, Tag]

    def regrouped(self, tokens: list[Token]) -> list[Token]:
        """The tokens with compounds cut in two, and with suffixes joined to what they follow."""
        if self.glued:
            tokens = [piece for token in tokens for piece in self._pieces(token)]
        return self._with_suffixes(tokens) if self.suffixes else tokens

    def stemmed(self, tokens: list[Token]) -> list[Token]:
        """The tokens with each known word's suffix set apart. English words are left alone."""
        if not self.suffixes:
            return tokens
        english = vocabulary("en").known
        return [token if token.text in english else self._stem(token) for token in tokens]

    def _stem(self, token: Token) -> Token:
        if token.shape != "word" or token.text in self.known:
            return token
        for length in reversed(range(2, min(len(token.text), _LONGEST_WORD))):
            stem, suffix = token.text[:length], token.text[length:]
            if suffix in self.suffixes and stem in self.known and not self._is_short_name(stem):
                return token._replace(text=stem, suffix=suffix)
        return token

    def _is_short_name(self, word: str) -> bool:
        """Abbreviated weekdays and months take no suffix: "sale" is not a form of "Sal"."""
        tags = self.entries.get((word,), {})
        return len(word) <= 3 and (Tag.SHORT_WEEKDAY in tags or Tag.MONTH in tags)

    def _with_suffixes(self, tokens: list[Token]) -> list[Token]:
        """7'de and Mart'ta are one token each."""
        joined: list[Token] = []
        for token in tokens:
            if not (token.attached and token.text in self.suffixes):
                joined.append(token)
                continue
            if len(joined) > 1 and joined[-1].text == "'" and joined[-1].attached:
                joined.pop()
            if joined[-1].shape == "symbol":
                joined.append(token)
            else:
                joined[-1] = joined[-1]._replace(end=token.end, suffix=token.text)
        return joined

    def _pieces(self, token: Token) -> tuple[Token, ...]:
        if token.text.startswith(self.glued) and (token.text,) not in self.entries:
            for head in self.glued:
                if token.text.startswith(head) and (token.text[len(head) :],) in self.beginnings:
                    return token.cut(len(head))
        return (token,)


@cache
def vocabulary(language: str) -> Vocabulary:
    """The words of one language, with those that all languages share."""
    data = _load(language)
    switches = {name: data.pop(name, False) for name in _SWITCHES}
    suffixes = {
        tokenize(spelling)[0].text: Tag(tag)
        for tag, words in data.pop("suffixes", {}).items()
        for spelling in _spellings(words)
    }
    compounds = data.pop("compounds", {})
    entries: dict[tuple[str, ...], Meanings] = {}
    for tag, value, spelling in (
        *_words(_load("common")),
        *_words(data),
        *_compound_numbers(data, compounds),
    ):
        tokens = tokenize(spelling)
        key = tuple(token.text for token in tokens if token.text != "-" or len(tokens) == 1)
        entries.setdefault(key, {})[tag] = value
    beginnings = frozenset(key[:length] for key in entries for length in range(1, len(key) + 1))
    glued = tuple(key[0] for key, tags in entries.items() if Tag.GLUED in tags)
    return Vocabulary(
        language,
        **switches,
        entries=entries,
        beginnings=beginnings,
        known=frozenset(word for key in entries for word in key),
        tags=frozenset(tag for meanings in entries.values() for tag in meanings),
        glued=glued,
        suffixes=suffixes,
    )


def _load(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"words/{name}.toml").read_text("utf-8"))


def _words(data: dict[str, Any]) -> Iterator[tuple[Tag, Any, str]]:
    for tag, table in data.items():
        for value, words in table.items() if isinstance(table, dict) else [("", table)]:
            is_number = value.lstrip("-").isdigit() and tag not in (Tag.WEEKDAYS, Tag.DAY_KIND)
            for spelling in _spellings(words):
                yield Tag(tag), int(value) if is_number else value, spelling


def _spellings(words: str | list[str]) -> Iterator[str]:
    for word in words.split(",") if isinstance(words, str) else words:
        pieces = [piece.split("|") for piece in re.split(r"[{}]", word.strip())]
        yield from map("".join, product(*pieces))


def _compound_numbers(
    data: dict[str, Any], patterns: dict[str, list[str]]
) -> Iterator[tuple[Tag, int, str]]:
    """Twenty-one to ninety-nine, from patterns such as "<tens> <unit>".

    "<tenth>" stands for the tens as an ordinal, where both words are ordinals.
    """
    for tag, forms in patterns.items():
        for form, tens, unit in product(forms, range(20, 100, 10), range(1, 10)):
            mark, table = ("<tenth>", Tag.ORDINAL) if "<tenth>" in form else ("<tens>", Tag.NUMBER)
            if str(tens) not in data[table] or (tag == Tag.ORDINAL and tens + unit > 31):
                continue
            spellings = _spellings(data[table][str(tens)]), _spellings(data[tag][str(unit)])
            for tens_word, unit_word in product(*spellings):
                yield (
                    Tag(tag),
                    tens + unit,
                    form.replace(mark, tens_word).replace("<unit>", unit_word),
                )
