"""An xlsx workbook as rows of text."""

import io
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import Any

from openpyxl.cell.read_only import EMPTY_CELL
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.escape import unescape

from bot.transfer.cells import tidy
from bot.transfer.entries import MAX_ROWS, too_many_rows
from bot.transfer.sheets import MAX_COLUMNS, Row, Sheet, to_sheet
from bot.transfer.workbook_package import Merges, damaged, inspect_package
from scheduler.errors import Refusal, TooLarge
from scheduler.i18n import _
from scheduler.limits import MB

_TEXT_RATIO = 2  # how many times the import limit its cells' texts may add up to
_LAST_ROW = 1_048_576
_HALF_SECOND = timedelta(milliseconds=500)


def read_workbook(data: bytes, limit_mb: int) -> list[Sheet]:
    """The visible sheets that are not empty."""
    try:
        merges = inspect_package(data, limit_mb)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_workbook()
        parts = _sheet_parts(reader)
        reader.read()
        with closing(reader.wb) as book:
            cells = _Cells(limit_mb * _TEXT_RATIO)
            sheets = [
                (sheet.title, cells.rows_of(sheet, merges.get(parts.get(sheet.title, ""), {})))
                for sheet in book.worksheets
                if sheet.sheet_state == "visible"
            ]
            return [
                to_sheet(name, chain([first], rows))
                for name, rows in sheets
                if (first := next(rows, None))
            ]
    except Refusal:
        raise
    except Exception as error:  # openpyxl fails in as many ways as a file can be damaged.
        raise damaged() from error


def _sheet_parts(reader: Any) -> dict[str, str]:
    """Each sheet's part of the package. A part that served many sheets would multiply the work."""
    parts = [(sheet.name, relation.target) for sheet, relation in reader.parser.find_sheets()]
    if len({part for _name, part in parts}) < len(parts):
        raise damaged()
    return dict(parts)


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
        for line, texts in self._filled_rows(sheet):
            for at, (text, last) in carried.items():
                if line <= last:
                    texts += [""] * (at + 1 - len(texts))
                    texts[at] = self._count(text)
            for at, text in enumerate(texts):
                if (line, at) in merges:
                    carried[at] = text, merges[line, at]
            yield Row(line, texts)

    def _filled_rows(self, sheet: Any) -> Iterator[Row]:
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
            if texts:
                self._rows += 1
                yield Row(line, texts)
            else:
                blank = cells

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
