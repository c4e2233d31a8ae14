"""Reading and writing the `.po` files, and bringing them up to date with the source."""

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from scheduler.i18n import catalogues
from tests.translations.extraction import template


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
    path_of(language).parent.mkdir(exist_ok=True)
    with path_of(language).open("wb") as file:
        write_po(file, catalog, width=100, no_location=True, ignore_obsolete=True)
