"""Each language's translations and conventions, which are read when it is first used."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from gettext import GNUTranslations, NullTranslations
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from babel import Locale

FOLDER = Path(__file__).with_name("translations")

_in_use: dict[str, NullTranslations] = {}
_borrowed: ContextVar[tuple[str, NullTranslations] | None] = ContextVar("borrowed", default=None)


@cache
def locale_of(language: str) -> "Locale":
    from babel import Locale

    return Locale.parse(language)


def format_number(amount: int | float, language: str) -> str:
    if isinstance(amount, int) and 0 <= amount < 1_000:
        return str(amount)  # These have no separator in any language, and most amounts are small.
    from babel.numbers import format_decimal

    return format_decimal(amount, locale=locale_of(language))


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
        _in_use[language] = _read(language)
    return _in_use[language]


@contextmanager
def borrowed(language: str) -> Iterator[None]:
    """Word things in a language inside this block, without keeping its catalogue afterwards.

    Other threads are not affected.
    """
    token = _borrowed.set((language, _in_use.get(language) or _read(language)))
    try:
        yield
    finally:
        _borrowed.reset(token)


def _read(language: str) -> NullTranslations:
    """Babel is slow and large, so what it compiled is kept as Python keeps a compiled module.

    A read-only install keeps nothing, and compiles in each process.
    """
    if not exists(language):
        return NullTranslations()
    source = (FOLDER / f"{language}.po").read_bytes()
    # The kept file ends with a digest of both, so one that is stale or damaged is not used.
    kept = FOLDER / "__pycache__" / f"{language}.mo"
    with suppress(OSError):
        if (compiled := kept.read_bytes()).endswith(sha256(source + compiled[:-32]).digest()):
            return GNUTranslations(BytesIO(compiled))
    compiled = _compile(source, language)
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        kept.write_bytes(compiled + sha256(source + compiled).digest())
    return GNUTranslations(BytesIO(compiled))


def _compile(source: bytes, language: str) -> bytes:
    from babel.messages import mofile, pofile

    # Babel objects to a byte order mark and to a date in any other form than its own.
    source = re.sub(rb'(?m)^"POT?-\w+-Date:.*', b'""', source.removeprefix(BOM_UTF8))
    catalogue, compiled = pofile.read_po(BytesIO(source), language), BytesIO()
    for message in catalogue:
        # Babel would fill an empty plural form with English, chosen by this language's rule.
        if message.pluralizable and not all(message.string or ()):
            message.flags.add("fuzzy")
    mofile.write_mo(compiled, catalogue)
    return compiled.getvalue()
