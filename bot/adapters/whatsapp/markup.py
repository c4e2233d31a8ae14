"""WhatsApp's inline marks."""

import re
from types import MappingProxyType

from bot.content.dialect import BREAKER, URL, Dialect
from bot.content.markup import Region
from scheduler.text import Span, Text


def _between(mark: str) -> re.Pattern[str]:
    mark = re.escape(mark)
    opening = rf"(?<![^\W_])(?<![{BREAKER}{mark}]){mark}(?![\s{mark}])"
    closing = rf"(?<![\s{mark}{BREAKER}]){mark}(?![^\W_])"
    # If one mark is never closed, no later mark in its line is. Passing over the rest of the line
    # saves searching it again from each of them, which would take quadratic time.
    return re.compile(rf"{opening}(?:(.+?){closing}|.*)")


class _Marks(Dialect):
    platform = "whatsapp"
    atoms = re.compile(
        rf"(?<!{BREAKER})(?:```(?P<pre>(?s:.+?))```|(?<!`)`(?P<code>[^`\n]+)`)|(?P<url>{URL})"
    )
    styles = (
        ("quote", re.compile(r"(?m)^> (.*\n?)")),
        ("bold", _between("*")),
        ("italic", _between("_")),
        ("strike", _between("~")),
    )
    marks = MappingProxyType({"bold": "*", "italic": "_", "strike": "~"})
    escape = BREAKER
    styles_cross_lines = False
    styles_split_words = False

    def find_special(self, text: Text) -> set[int]:
        """WhatsApp has no escapes, so only what it would really misread is touched."""
        plain = text.plain
        return {at for at in Region(plain, plain, 0, len(plain), self).shown if plain[at] != " "}

    def fence(self, span: Span, code: str) -> tuple[str, str]:
        return "```", "```"


DIALECT = _Marks()
