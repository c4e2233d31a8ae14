"""Cutting text into words, figures and symbols that remember where they stood."""

import re
from typing import Literal, NamedTuple

from scheduler.zones import fold

_TOKEN = re.compile(
    r"""
      (?P<figure>
          [0-9]{1,4}-[0-9]{1,2}-[0-9]{1,4}(?![0-9:])
        | (?:[0-9]{1,2}/[0-9]{1,2}/)?[0-9]{4}(?=[:.][0-9]{1,2}:[0-9])  # 3/15/2027:18:30
        | (?<=[A-Za-z]/)[0-9]{1,2}(?=/)  # Mar/15/2027
        | [0-9]+(?:[:./][0-9]+)*
      )
    | (?P<word> (?:[^\W\d_½¼¾ʼ]|[\u0300-\u036f])+ ) (?:['’ʼ]|\.(?!\.))?
    | (?P<symbol> \S )
    """,
    re.VERBOSE,
)
_SYMBOLS = {"–": "-", "—": "-", "−": "-", "°": "o", "’": "'", "‘": "'"}
# Letters that keep their stroke or lack a dot when accents are taken off.
_PLAIN_LETTERS = str.maketrans("łı", "li")


class Token(NamedTuple):
    # A figure is digits with their inner marks: 9, 9:30, 3/4, 2027-03-01. A word takes the dot or
    # apostrophe that follows it, so "p.m." and "o'clock" are two words each.
    shape: Literal["word", "figure", "symbol", "end"]
    text: str  # Without case and accents. A name such as #random keeps its mark.
    written: str
    start: int
    end: int
    attached: bool  # No space comes before it.
    suffix: str = ""  # A grammatical ending, which is no part of `text`: 7'*de*.

    def cut(self, length: int) -> tuple["Token", "Token"]:
        """A word as two, the first of this length."""
        middle = self.start + length
        head = self._replace(text=self.text[:length], written=self.written[:length], end=middle)
        return head, Token(
            "word", self.text[length:], self.written[length:], middle, self.end, True
        )


def _plain(word: str) -> str:
    return word.lower() if word.isascii() else fold(word).translate(_PLAIN_LETTERS)


def tokenize(text: str, start: int = 0, end: int | None = None) -> list[Token]:
    tokens: list[Token] = []
    previous_end = -1
    for match in _TOKEN.finditer(text, start, len(text) if end is None else end):
        place = (match.start(), match.end(), match.start() == previous_end)
        if figure := match["figure"]:
            tokens.append(Token("figure", figure, figure, *place))
        elif word := match["word"]:
            mark = "#" if text[match.start() - 1 : match.start()] == "#" else ""
            tokens.append(Token("word", mark + _plain(word), word, *place))
        else:
            tokens.append(Token("symbol", _SYMBOLS.get(match[0], match[0]), match[0], *place))
        previous_end = match.end()
    return tokens
