"""Putting wordings together: side by side, on lines, styled, or cut to a length."""

from collections.abc import Iterable

from scheduler.i18n.sentences import _
from scheduler.i18n.wording import Reader, Wording, Words, deferred
from scheduler.text import SpanKind, Text


def joined(separator: str, parts: Iterable[Words | None]) -> Wording:
    """Whole sentences or labels with a separator between them. Empty ones are left out."""
    return sequence(separator, *filter(None, parts))


def lines(*parts: Words | None) -> Wording:
    return joined("\n", parts)


@deferred
def sequence(reader: Reader, separator: str, *parts: Words) -> Text:
    return Text.join(separator, map(reader.text, parts))


@deferred
def styled(reader: Reader, words: Words, kind: SpanKind, value: str = "") -> Text:
    return reader.text(words).styled(kind, value)


def bold(words: Words) -> Wording:
    return styled(words, "bold")


@deferred
def shortened(reader: Reader, words: Words, most: int) -> str:
    """On one line, without styles, and no longer than `most` characters."""
    line = " ".join(reader.plain(words).split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


@deferred
def capitalized(reader: Reader, words: Words) -> Text:
    """For a heading that begins with a word which some languages write small, such as a month."""
    text = reader.text(words)
    return text.splice(0, 1, Text(text.plain[:1].upper())) if text else text


def quoted(typed: str, most: int = 40) -> Wording:
    """The beginning of something that a user typed, in the reader's quotation marks."""
    # Translators: use your language's quotation marks.
    return _("“{words}”", words=str(shortened(typed, most)))
