"""Sentences that are marked for gettext. English is the source, and values are named: {room}.

A value is inserted as text, so braces in what a user wrote mean nothing. A whole number is
written without separators, as an id needs; `formats.number` gives an amount its separators.
"""

from functools import cache
from string import Formatter

from scheduler.i18n import catalogues
from scheduler.i18n.wording import Reader, Wording, Words, deferred
from scheduler.text import Text

Value = Words | int


def _(message: str, /, **values: Value) -> Wording:
    return sentence("", message, values)


def pgettext(context: str, message: str, /, **values: Value) -> Wording:
    """For a short message whose translation depends on where it stands."""
    return sentence(context, message, values)


def ngettext(singular: str, plural: str, count: int, /, **values: Value) -> Wording:
    """The form that suits `count`, which the message may show as {count}."""
    return counted_sentence("", singular, plural, count, values)


def npgettext(context: str, singular: str, plural: str, count: int, /, **values: Value) -> Wording:
    return counted_sentence(context, singular, plural, count, values)


@deferred
def sentence(reader: Reader, context: str, message: str, values: dict[str, Value]) -> Text:
    catalogue = catalogues.load(reader.language)
    translated = catalogue.pgettext(context, message) if context else catalogue.gettext(message)
    return _fill(reader, translated, message, values)


@deferred
def counted_sentence(
    reader: Reader, context: str, singular: str, plural: str, count: int, values: dict[str, Value]
) -> Text:
    catalogue = catalogues.load(reader.language)
    if context:
        translated = catalogue.npgettext(context, singular, plural, count)
    else:
        translated = catalogue.ngettext(singular, plural, count)
    values = {"count": catalogues.format_number(count, reader.language), **values}
    return _fill(reader, translated, singular if count == 1 else plural, values)


def _fill(reader: Reader, translated: str, english: str, values: dict[str, Value]) -> Text:
    """A translation that names an unknown value is passed over for the English."""
    pieces = _pieces(translated)
    if any(name and name not in values for _literal, name in pieces):
        pieces = _pieces(english)
    parts: list[Words] = []
    for literal, name in pieces:
        parts.append(literal)
        if name:
            value = values[name]
            parts.append(str(value) if isinstance(value, int) else reader.text(value))
    return Text.join("", parts)


@cache
def _pieces(message: str) -> tuple[tuple[str, str | None], ...]:
    """Each run of literal text, with the name of the value that follows it."""
    return tuple((piece[0], piece[1]) for piece in Formatter().parse(message))
