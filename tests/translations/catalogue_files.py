"""Reading and writing the `.po` files, and bringing them up to date with the source."""

import re
from io import BytesIO

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from scheduler.i18n import catalogues
from tests.translations.extraction import template

# Babel fills these with dates that change at every update, and with placeholders for people.
_UNUSED_LINES = re.compile(
    rb'^"(Project-Id|Report-Msgid|POT-Creation|PO-Revision|Last-Translator|Language-Team).*\n',
    re.MULTILINE,
)


def path_of(language):
    return catalogues.FOLDER / f"{language}.po"


def read(language):
    with path_of(language).open("rb") as file:
        return read_po(file, abort_invalid=True)


def updated(language):
    """The source's messages with the translations that they have. The others are dropped."""
    if path_of(language).exists():
        catalog = read(language)
    else:
        catalog = Catalog(language, project="Postdate", fuzzy=False, header_comment="#")
    catalog.update(template(), no_fuzzy_matching=True, update_creation_date=False)
    return catalog


def write(language, catalog):
    written = BytesIO()
    write_po(written, catalog, width=100, no_location=True, ignore_obsolete=True)
    path_of(language).parent.mkdir(exist_ok=True)
    path_of(language).write_bytes(_UNUSED_LINES.sub(b"", written.getvalue()))
