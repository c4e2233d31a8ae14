"""CSV, TSV and xlsx as rows of text, from the header row on."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

from bot.transfer.cells import tidy
from bot.transfer.columns import is_header
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB

MAX_ROWS = 50_000
UNPACKED = 10  # how many times the import limit an xlsx file may hold
_HEADER_WITHIN = 30  # filled rows
_MAX_COLUMNS = 100
_LAST_XLSX_ROW = 1_048_576
_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\s]|\t)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
_CODE_FENCE = "```"  # left by copying a table out of a chat
_HALF_SECOND = timedelta(milliseconds=500)
SAVE_AS = "Save it as CSV or as an Excel workbook (.xlsx) without a password."

csv.field_size_limit(100 * MB)  # the file's own limit has been checked


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    rows: list[Row]  # the header first; empty if there is no header
    delimiter: str = ""


def read_delimited(text: str) -> Sheet:
    """The delimiter is the one under which a header appears."""
    declared = _DECLARED_DELIMITER.match(text)
    for delimiter in (declared[1] if declared else "") + _DELIMITERS:
        top = _from_header(_split(text, delimiter, strict=False), most=1)  # a title may be anything
        if not top:
            continue
        split = partial(_split, text, delimiter, top[0].line)
        try:
            return Sheet("", _from_header(split(strict=True)), delimiter)
        except Invalid:
            if delimiter != "\t":
                raise
        # Many programs write tabs with no quoting at all, so a quote there is only a quote.
        return Sheet("", _from_header(split(quoting=csv.QUOTE_NONE)), delimiter)
    return Sheet("", [])


def _split(text: str, delimiter: str, first: int = 1, **dialect: Any) -> Iterator[Row]:
    lines = islice(io.StringIO(text, newline=None), first - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **dialect)
    line = first
    try:
        for cells in reader:
            if cells != [_CODE_FENCE]:
                yield Row(line, [tidy(cell) for cell in cells])
            line = first + reader.line_num
    except csv.Error:
        raise Invalid(
            f"Line {line}: a quoted cell is not closed, or goes on after its closing quote. "
            'Write a quote inside a cell as "".',
            field="file",
        ) from None


def _from_header(rows: Iterable[Row], most: int | None = None) -> list[Row]:
    filled = (row for row in rows if any(row.cells))
    header = next((row for row in islice(filled, _HEADER_WITHIN) if is_header(row.cells)), None)
    if header is None:
        return []
    below = list(islice(filled, most or MAX_ROWS + 1))
    if len(below) > MAX_ROWS:
        raise TooLarge(f"The limit is {MAX_ROWS:,} rows a sheet.", field="file")
    return [header, *below]


def read_workbook(data: bytes, limit_mb: int) -> list[Sheet]:
    """The visible sheets that are not empty."""
    import openpyxl  # Large, and most bots never need it.

    try:
        _check_package(data, limit_mb * UNPACKED)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of unread features
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                visible = [each for each in book.worksheets if each.sheet_state == "visible"]
                sheets = [(each.title, _rows_of(each)) for each in visible]
                return [
                    Sheet(name, _from_header(chain([first], rows)))
                    for name, rows in sheets
                    if (first := next(rows, None))
                ]
    except (Invalid, TooLarge):
        raise
    except Exception as error:  # openpyxl fails in as many ways as a file can be damaged
        raise Invalid(f"This workbook is damaged. {SAVE_AS}", field="file") from error


def _check_package(data: bytes, limit_mb: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        names = package.namelist()
        unpacked = sum(each.file_size for each in package.infolist())
    if "content.xml" in names:
        raise Invalid(f"I don't read OpenDocument (.ods) files. {SAVE_AS}", field="file")
    if "xl/workbook.xml" not in names:
        raise Invalid(f"This is not an .xlsx workbook. {SAVE_AS}", field="file")
    if unpacked > limit_mb * MB:
        raise TooLarge(
            f"This workbook unpacks to {unpacked / MB:,.0f} MB. The limit is {limit_mb} MB. "
            "Save the sheet as CSV.",
            field="file",
        )


def _rows_of(sheet: Any) -> Iterator[Row]:
    """The filled rows. A cell that is merged down over several, such as a date, is in each."""
    merges = _merges(sheet)
    carried: dict[int, tuple[str, int]] = {}  # by column: a text, and the last line that it covers
    sheet.reset_dimensions()  # some programs declare a size that is too small
    for line, cells in enumerate(islice(sheet.iter_rows(), _LAST_XLSX_ROW), 1):
        texts = [_text_of(cell) for cell in cells[:_MAX_COLUMNS]]
        if not any(texts):
            continue
        for at, (text, last) in carried.items():
            if line <= last:
                texts += [""] * (at + 1 - len(texts))
                texts[at] = text
        for at, text in enumerate(texts):
            if (line, at) in merges:
                carried[at] = text, merges[line, at]
        yield Row(line, texts)


def _merges(sheet: Any) -> dict[tuple[int, int], int]:
    """The last line of each merged cell, by its first line and its column's index."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:  # read-only mode, which bounds memory, skips merges
        found = _MERGE.findall(source.read())
    return {
        (int(first), column_index_from_string(column.decode()) - 1): int(last)
        for column, first, last in found
    }


def _text_of(cell: Any) -> str:
    """Dates and times in ISO form, which has only one reading."""
    from openpyxl.utils.escape import unescape

    match value := cell.value:
        case None:
            return ""
        case datetime():
            value = (value + _HALF_SECOND).replace(microsecond=0)  # stored as a fraction of a day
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
            return tidy(unescape(str(value)))
