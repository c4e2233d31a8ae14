"""What can be told to be wrong with a catalogue without knowing its language."""

import re
from string import Formatter

from tests.translations.extraction import PLACEHOLDER, limit_of, shown_length, template

_PROSE = re.compile(r"(?<!\S)[A-Za-z]+(?= |\.$)")
_COMMAND = re.compile(r"(?<![\w/:}])/[a-z]{2,}\b")
_KEYWORD = re.compile(r"\b[a-z]+\b")


def problems(catalog):
    """Pairs of a message and what is wrong with its entry."""
    source = template()
    for entry in filter(_is_message, catalog):
        if source.get(entry.id, entry.context) is None:
            yield entry, "is no longer in the source"
    for message in filter(_is_message, source):
        entry = catalog.get(message.id, message.context)
        forms = _as_tuple(entry.string) if entry else ()
        wanted = catalog.num_plurals if message.pluralizable else 1
        if not entry or entry.fuzzy or len(forms) != wanted or not all(forms):
            yield message, "is not translated"
        elif _as_tuple(entry.id) != _as_tuple(message.id):
            yield message, "has another plural in the source"
        else:
            yield from ((message, each) for form in forms for each in _faults(message, form))


def _faults(message, form):
    english = _as_tuple(message.id)
    try:
        names = _placeholders(form)
    except ValueError:
        yield f"has a stray brace in {form!r}"
        return
    known = set().union(*map(_placeholders, english))
    # A plural form that is used for one number alone need not show it.
    optional = {"count"} if message.pluralizable else set()
    if names - optional != known - optional:
        yield f"needs the values {sorted(known)} in {form!r}"
    if set(_COMMAND.findall(form)) != set(_COMMAND.findall(english[-1])):
        yield f"names other commands in {form!r}"
    if message.context == "usage" and _KEYWORD.findall(form) != _KEYWORD.findall(english[-1]):
        yield f"changes the words to type in {form!r}"
    if form in english and len(_PROSE.findall(PLACEHOLDER.sub("", form))) > 3:
        yield "is still English"
    if (limit := limit_of(message)) and shown_length(form) > limit:
        yield f"is over {limit} characters in {form!r}"


def _placeholders(text):
    pieces = Formatter().parse(text)
    return {name + spec for _, name, spec, _ in pieces if name is not None}


def _is_message(entry):
    return bool(entry.id)


def _as_tuple(value):
    return (value,) if isinstance(value, str) else tuple(value or ())
