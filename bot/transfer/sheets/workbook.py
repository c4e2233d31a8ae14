"""An xlsx file as sheets. Its zip package is measured in one pass before openpyxl reads it."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import IO, Any
from xml.parsers import expat

from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape

from bot.transfer.entries import MAX_ROWS, SAVE_AS, tidy, too_many_rows
from bot.transfer.sheets.delimited import MAX_COLUMNS, Row, Sheet, to_sheet
from scheduler.errors import Invalid, Refusal, TooLarge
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
_TEXT_RATIO = 2  # how many times the import limit its cells' texts may add up to
_LAST_ROW = 1_048_576
_TOO_COMPLEX = _("This workbook has too many cells, styles or sheets. Save the sheet as CSV.")
_HALF_SECOND = timedelta(milliseconds=500)


def _inspect_package(package: zipfile.ZipFile, limit_mb: int) -> dict[str, Merges]:
    """Each part's merged cells, which openpyxl skips in the mode that bounds its memory."""
    names, scanner = package.namelist(), _Scanner()
    if "xl/workbook.xml" not in names:
        raise Invalid(joined(" ", [_("This is not an .xlsx workbook."), SAVE_AS]), field="file")
    if len(names) > _PARTS:
        raise TooLarge(_TOO_COMPLEX, field="file")
    if (unpacked := sum(each.file_size for each in package.infolist())) > limit_mb * MB:
        cause = _(
            "This workbook unpacks to {size} MB. The limit is {limit} MB. Save the sheet as CSV.",
            size=formats.number(round(unpacked / MB)),
            limit=limit_mb,
        )
        raise TooLarge(cause, field="file")
    return {name: scanner.scan(package.open(name)) for name in dict.fromkeys(names)}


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
        with part, suppress(expat.ExpatError):  # A picture is no XML; openpyxl reports damaged XML.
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
        is_large = self._elements > _ELEMENTS or self._held > _HELD_ELEMENTS
        if is_large or self._depth > _DEPTH or self._in_item > _ITEM_ELEMENTS:
            raise TooLarge(_TOO_COMPLEX, field="file")
        if name == "mergeCell" and (found := _RANGE.fullmatch(attributes.get("ref", ""))):
            self._merges[int(found[2]), column_index_from_string(found[1]) - 1] = int(found[3])

    def _close(self, tag: str) -> None:
        if self._depth == self._item_depth:
            self._item_depth = 0
        self._depth -= 1

    def _refuse_doctype(self, *declared: object) -> None:
        """Entities of the document's own could expand without limit."""
        if declared[-1]:
            raise ValueError("it declares entities")


def read_workbook(data: bytes, limit_mb: int) -> list[Sheet]:
    """The visible sheets that are not empty."""
    try:
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        merges = _inspect_package(reader.archive, limit_mb * UNPACKED)
        reader.read_manifest()
        reader.read_workbook()
        parts = [(sheet.name, relation.target) for sheet, relation in reader.parser.find_sheets()]
        if len({part for _name, part in parts}) < len(parts):  # That would multiply the work.
            raise ValueError("one part serves several sheets")
        reader.read()
        cells, sheets, part_of = _Cells(limit_mb * _TEXT_RATIO), [], dict(parts)
        with closing(reader.wb) as book:
            for sheet in book.worksheets:
                rows = cells.rows_of(sheet, merges.get(part_of.get(sheet.title, ""), {}))
                if sheet.sheet_state == "visible" and (first := next(rows, None)):
                    sheets.append(to_sheet(sheet.title, chain([first], rows)))
        return sheets
    except Refusal:
        raise
    except Exception as error:  # openpyxl fails in as many ways as a file can be damaged.
        cause = joined(" ", [_("This workbook is damaged."), SAVE_AS])
        raise Invalid(cause, field="file") from error


class _Cells:
    """Reads the sheets of one workbook, which share the limits on rows and text."""

    def __init__(self, limit_mb: int) -> None:
        self._limit_mb = limit_mb
        self._characters = 0
        self._rows = 0
        self._lines_left = 2 * _LAST_ROW  # Even an empty line takes time to pass over.

    def rows_of(self, sheet: Any, merges: Merges) -> Iterator[Row]:
        """The filled rows. A cell that is merged down over several, such as a date, is in each."""
        carried: dict[int, tuple[str, int]] = {}  # by column: a text, and the last line it covers
        sheet.reset_dimensions()  # Some programs declare a size that is too small.
        rows, blank = islice(sheet.iter_rows(max_col=MAX_COLUMNS), _LAST_ROW), None
        for line, cells in enumerate(rows, 1):
            self._lines_left -= 1
            if self._lines_left < 0 or self._rows > 2 * MAX_ROWS:
                raise too_many_rows()
            if cells is blank:  # All the lines of a gap are the same object.
                continue
            texts = ["" if cell is EMPTY_CELL else self._text_of(cell) for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            if not texts:
                blank = cells
                continue
            for at, (text, last) in carried.items():
                if line <= last:
                    texts += [""] * (at + 1 - len(texts))
                    texts[at] = self._count(text)
            merged = (at for at in range(len(texts)) if (line, at) in merges)
            carried |= {at: (texts[at], merges[line, at]) for at in merged}
            self._rows += 1
            yield Row(line, texts)

    def _count(self, text: str) -> str:
        """The file keeps a repeated text once, but each use of it costs memory and time."""
        self._characters += len(text)
        if self._characters > self._limit_mb * MB:
            cause = _(
                "This workbook's cells hold over {limit} MB of text. Import it in parts.",
                limit=self._limit_mb,
            )
            raise TooLarge(cause, field="file")
        return text

    def _text_of(self, cell: Any) -> str:
        """Dates and times in ISO form, which has only one reading."""
        match value := cell.value:
            case None:
                return ""
            case datetime():
                # It is stored as a fraction of a day, and so is rounded to its second.
                value = (value + _HALF_SECOND).replace(microsecond=0)
                has_time = value.time() != time.min or ":" in cell.number_format
                return value.isoformat(" ") if has_time else value.date().isoformat()
            case time():
                return (datetime.combine(date.min, value) + _HALF_SECOND).strftime("%H:%M:%S")
            case timedelta():
                return str(timedelta(seconds=round(value.total_seconds()))).zfill(8)
            case bool():
                return str(value).upper()
            case float():
                return f"{value:.15g}"
            case _:
                return tidy(unescape(self._count(str(value))))
