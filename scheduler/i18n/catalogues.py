"""The translations: one `.po` file for each language, read when that language is first used."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

FOLDER = Path(__file__).with_name("translations")

_in_use: dict[str, NullTranslations] = {}
_borrowed: ContextVar[tuple[str, NullTranslations] | None] = ContextVar("borrowed", default=None)


@cache
def exists(language: str) -> bool:
    return language.isalpha() and (FOLDER / f"{language}.po").is_file()


def available() -> list[str]:
    """The languages that have a catalogue. English needs none."""
    return sorted(file.stem for file in FOLDER.glob("*.po"))


def load(language: str) -> NullTranslations:
    """The language's catalogue, kept in memory. Without a file, messages stay English."""
    if (loan := _borrowed.get()) and loan[0] == language:
        return loan[1]
    if language not in _in_use:
        _in_use[language] = _compile(language)
    return _in_use[language]


@contextmanager
def borrowed(language: str) -> Iterator[None]:
    """Word things in a language inside this block, without keeping its catalogue afterwards.

    Reading a catalogue takes a while, so do this in a thread. Other threads are not affected.
    """
    token = _borrowed.set((language, _in_use.get(language) or _compile(language)))
    try:
        yield
    finally:
        _borrowed.reset(token)


def _compile(language: str) -> NullTranslations:
    if not exists(language):
        return NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = BytesIO()
    with (FOLDER / f"{language}.po").open("rb") as file:
        write_mo(compiled, read_po(file))
    compiled.seek(0)
    return GNUTranslations(compiled)
