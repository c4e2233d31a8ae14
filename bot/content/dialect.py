"""What differs between the platforms whose messages carry their formatting as inline marks.

Such a platform names its `Dialect` in its `PROFILE`.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from pkgutil import resolve_name

from bot.config.platforms import profiles
from scheduler.text import Span, SpanKind, Text

URL = r"https?://[^\s<]+"
BREAKER = "\u200b"  # A zero-width space keeps a mark from acting where nothing can be escaped.


class Dialect(ABC):
    """Every pattern must take linear time on any input, because anyone can supply the text."""

    platform: str
    # Finds the parts that hold no further markup. The name of the group that matched says what it
    # is: pre (with language), code, ticked, escaped, quiet, emoji, tag, time, target or url.
    atoms: re.Pattern[str]
    # Group 1 gets the style, and the rest of a match is marks. A match without that group is
    # passed over. Earlier rules win.
    styles: tuple[tuple[SpanKind, re.Pattern[str]], ...]
    marks: Mapping[SpanKind, str]  # written on both sides of a style
    escape: str  # written before a character that must not act as a mark
    styles_cross_lines: bool
    styles_split_words: bool

    @abstractmethod
    def find_special(self, text: Text) -> set[int]:
        """The offsets of the characters that the platform would take for marks."""

    @abstractmethod
    def fence(self, span: Span, code: str) -> tuple[str, str]:
        """The marks around code that single backticks cannot hold."""

    def link(self, url: str) -> tuple[str, str]:
        """What is written before and after a link's label."""
        return "", f" ({url})"

    def tag(self, span: Span) -> str:
        """What stands for the span's characters, if the platform has a notation for the span."""
        return ""

    def stand_in(self, tag: str) -> str:
        """A word for a mention whose name cannot be had. Empty for a tag that needs no name."""
        return ""


@lru_cache(maxsize=16)  # Bounded, because an imported text may name any platform.
def dialect_of(platform: str) -> Dialect | None:
    profile = profiles().get(platform)
    return resolve_name(profile.dialect) if profile and profile.dialect else None
