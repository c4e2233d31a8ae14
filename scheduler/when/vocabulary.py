"""Each language's words, loaded from `words/<code>.toml`, and the tags that they have.

A tag says what a word does in a time phrase, as a part of speech does in a sentence. In those files
a key is a tag, and its value is the comma-separated words that have it. A tag whose words have
values is a table from value to words. `{a|b}` stands for each of a and b. Case, accents, hyphens,
apostrophes and abbreviation dots do not matter. A word may have several tags.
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


@dataclass(frozen=True, slots=True, eq=False)
class Vocabulary:
    language: str
    # Whether 5:30 is as likely to be in the afternoon.
    twelve_hour: bool
    capital_nouns: bool
    has_articles: bool
    entries: dict[tuple[str, ...], Meanings]
    # Every beginning of an entry, so that a look-up knows when to stop.
    beginnings: frozenset[tuple[str, ...]]
    glued: tuple[str, ...]

    def regrouped(self, tokens: list[Token]) -> list[Token]:
        """The tokens, with each compound of two known words cut in two."""
        return (
            [piece for token in tokens for piece in self._pieces(token)] if self.glued else tokens
        )

    def _pieces(self, token: Token) -> tuple[Token, ...]:
        if token.text.startswith(self.glued) and (token.text,) not in self.entries:
            for head in self.glued:
                if token.text.startswith(head) and (token.text[len(head) :],) in self.entries:
                    return token.cut(len(head))
        return (token,)


@cache
def vocabulary(language: str) -> Vocabulary:
    """The words of one language, with those that all languages share."""
    data = _load(language)
    twelve_hour = data.pop("twelve_hour", False)
    capital_nouns = data.pop("capital_nouns", False)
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
    has_articles = Tag.ONE in data
    return Vocabulary(
        language, twelve_hour, capital_nouns, has_articles, entries, beginnings, glued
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
    """Twenty-one to ninety-nine, from patterns such as "<tens> <unit>" for numbers and ordinals."""
    for tag, forms in patterns.items():
        for tens, unit in product(range(20, 100, 10), range(1, 10)):
            if str(tens) not in data[Tag.NUMBER] or (tag == Tag.ORDINAL and tens + unit > 31):
                continue
            spellings = _spellings(data[Tag.NUMBER][str(tens)]), _spellings(data[tag][str(unit)])
            for form, tens_word, unit_word in product(forms, *spellings):
                spelling = form.replace("<tens>", tens_word).replace("<unit>", unit_word)
                yield Tag(tag), tens + unit, spelling
