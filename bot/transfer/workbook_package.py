"""An xlsx file's zip package, measured in one streaming pass before openpyxl builds any of it."""

import io
import re
import zipfile
from contextlib import suppress
from typing import IO
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from bot.transfer.entries import SAVE_AS
from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import _, formats, joined
from scheduler.limits import MB

# The last line of each merged cell, by its first line and its column's index.
Merges = dict[tuple[int, int], int]

UNPACKED = 10  # how many times the import limit the package may hold
_PARTS = 1_000
_DEPTH = 64
_ELEMENTS = 3_000_000  # in the whole package
_HELD_ELEMENTS = 200_000  # outside rows and shared strings, which openpyxl reads one at a time
_ITEM_ELEMENTS = 50_000  # in one row or shared string
# The parts that openpyxl reads item by item or not at all: their root element, and their items'.
_ITEMS = {"worksheet": "row", "sst": "si", "calcChain": "c", "pivotCacheRecords": "r"}
_CHUNK = 65_536
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")


def inspect_package(data: bytes, limit_mb: int) -> dict[str, Merges]:
    """Each part's merged cells, which openpyxl skips in the mode that bounds its memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        _check_listing(package, limit_mb * UNPACKED)
        scanner, merges = _Scanner(), {}
        for name in dict.fromkeys(package.namelist()):
            with package.open(name) as part:
                merges[name] = scanner.scan(part)
        return merges


def damaged() -> Invalid:
    return _unreadable(_("This workbook is damaged."))


def _unreadable(cause: str) -> Invalid:
    return Invalid(joined(" ", [cause, SAVE_AS]), field="file")


def _too_complex() -> TooLarge:
    cause = _("This workbook has too many cells, styles or sheets. Save the sheet as CSV.")
    return TooLarge(cause, field="file")


def _check_listing(package: zipfile.ZipFile, limit_mb: int) -> None:
    names = package.namelist()
    if "content.xml" in names:
        raise _unreadable(_("I don't read OpenDocument (.ods) files."))
    if "xl/workbook.xml" not in names:
        raise _unreadable(_("This is not an .xlsx workbook."))
    if len(names) > _PARTS:
        raise _too_complex()
    unpacked = sum(each.file_size for each in package.infolist())
    if unpacked > limit_mb * MB:
        cause = _(
            "This workbook unpacks to {size} MB. The limit is {limit} MB. Save the sheet as CSV.",
            size=formats.number(round(unpacked / MB)),
            limit=limit_mb,
        )
        raise TooLarge(cause, field="file")


class _Scanner:
    """Counts the XML elements of all the parts, whatever their names say that they hold."""

    def __init__(self) -> None:
        self._elements = self._held = self._in_item = 0
        self._depth = self._item_depth = 0
        self._item: str | None = None
        self._merges: Merges = {}

    def scan(self, part: IO[bytes]) -> Merges:
        self._depth, self._item_depth, self._merges = 0, 0, {}
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.StartDoctypeDeclHandler = self._refuse_doctype
        with suppress(expat.ExpatError):  # A picture is no XML, and openpyxl reports damaged XML.
            while chunk := part.read(_CHUNK):
                parser.Parse(chunk)
        return self._merges

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        self._depth += 1
        self._elements += 1
        if self._depth == 1:
            self._item = _ITEMS.get(name)
        if self._item_depth:
            self._in_item += 1
        elif name == self._item:
            self._item_depth, self._in_item = self._depth, 0
        else:
            self._held += 1
        if (
            self._depth > _DEPTH
            or self._elements > _ELEMENTS
            or self._held > _HELD_ELEMENTS
            or self._in_item > _ITEM_ELEMENTS
        ):
            raise _too_complex()
        if name == "mergeCell" and (found := _RANGE.fullmatch(attributes.get("ref", ""))):
            self._merges[int(found[2]), column_index_from_string(found[1]) - 1] = int(found[3])

    def _close(self, tag: str) -> None:
        if self._depth == self._item_depth:
            self._item_depth = 0
        self._depth -= 1

    def _refuse_doctype(self, *declared: object) -> None:
        """Entities of the document's own could expand without limit."""
        has_entities = declared[-1]
        if has_entities:
            raise damaged()
