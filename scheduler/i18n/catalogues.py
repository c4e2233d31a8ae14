"""The translations: one `.po` file for each language, read when that language is first used."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

from scheduler.i18n.po_files import compile_po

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

    Other threads are not affected.
    """
    token = _borrowed.set((language, _in_use.get(language) or _compile(language)))
    try:
        yield
    finally:
        _borrowed.reset(token)


def _compile(language: str) -> NullTranslations:
    if not exists(language):
        return NullTranslations()
    source = (FOLDER / f"{language}.po").read_text(encoding="utf-8")
    return GNUTranslations(BytesIO(compile_po(source)))
