"""The translations: one `.po` file for each language, read when that language is first used."""

from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

FOLDER = Path(__file__).with_name("translations")


@cache
def exists(language: str) -> bool:
    return language.isalpha() and (FOLDER / f"{language}.po").is_file()


@cache
def load(language: str) -> NullTranslations:
    """The language's catalogue, compiled in memory. Without a file, messages stay English."""
    if not exists(language):
        return NullTranslations()
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po

    compiled = BytesIO()
    with (FOLDER / f"{language}.po").open("rb") as file:
        write_mo(compiled, read_po(file))
    compiled.seek(0)
    return GNUTranslations(compiled)
