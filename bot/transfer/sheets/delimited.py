"""CSV and TSV as rows of text, from the header row on."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec, module_from_spec
from itertools import islice
from typing import Any, NamedTuple

from bot.transfer.entries import MAX_ROWS, PROBLEMS_SHOWN, Position, tidy, too_many_rows
from bot.transfer.sheets.columns import TEXTS, TIMES, Columns, has_date, names_in
from bot.transfer.sheets.dates import is_phrase
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.limits import MB

MAX_COLUMNS = 100
_HEADER_WITHIN = 30  # filled rows
_DELIMITERS = ",;\t|"
_FIGURES = re.compile(r"^\d+$|\d[-/.:]\d")  # A row with these holds values, even if wrong ones.
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\s]|\t)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_CODE_FENCE = "```"  # left by copying a table out of a chat

# An export's cell can pass the limit of `csv`, which holds for the whole process. So cells are read
# by a second instance of that module's parser, which has a limit of its own.
_spec: Any = find_spec("_csv")
_parser = module_from_spec(_spec)
_spec.loader.exec_module(_parser)
_parser.field_size_limit(100 * MB)  # the file's own limit has been checked


class Row(NamedTuple):
    line: int
    cells: list[str]
    fault: str = ""  # why it cannot be split into cells


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    rows: list[Row]  # the header first; empty if the columns are not known
    delimiter: str = ""
    is_guessed: bool = False  # No header names a date and a text. If it has none, it is blank.
    fault: str = ""  # what its header row lacks


def read_delimited(text: str) -> Sheet:
    """The delimiter is the one under which a header appears, or else a table of dates and texts."""
    declared = _DECLARED_DELIMITER.match(text)
    start = 2 if declared else 1
    tops = [
        # The lines above the header may hold anything, such as a stray quote.
        (_find_header(_split(text, delimiter, start, strict=False)), delimiter)
        for delimiter in (declared[1] if declared else "") + _DELIMITERS
    ]
    top, delimiter = min(tops, key=lambda it: (not it[0].rows, it[0].is_guessed, not it[0].fault))
    if not top.rows:
        return top
    split = partial(_split, text, delimiter, top.rows[0].line)
    try:
        retries = 0 if delimiter == "\t" else PROBLEMS_SHOWN
        return replace(to_sheet("", split(retries, strict=True)), delimiter=delimiter)
    except Invalid:
        if delimiter != "\t":
            raise
    # Many programs write tabs with no quoting at all, so a quote there is only a quote.
    return replace(to_sheet("", split(quoting=csv.QUOTE_NONE)), delimiter=delimiter)


def _split(
    text: str, delimiter: str, first: int, retries: int = 0, **dialect: Any
) -> Iterator[Row]:
    """After a broken quote it goes on with the next line, up to `retries` times."""
    lines = islice(io.StringIO(text, newline=None), first - 1, None)
    reader = _parser.reader(lines, delimiter=delimiter, skipinitialspace=True, **dialect)
    line = first
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:  # One cell stands for the rest, to show if any is filled.
                cells[MAX_COLUMNS:] = ["".join(cells[MAX_COLUMNS:])]
            if any(cells) and cells != [_CODE_FENCE]:
                yield Row(line, [tidy(cell) for cell in cells])
            line = first + reader.line_num
    except _parser.Error:
        cause = _(
            "A quoted cell is not closed, or goes on after its closing quote. "
            'Write a quote inside a cell as "".'
        )
        if not retries:
            raise Invalid(Position(line).remark(cause), field="file") from None
        yield Row(line, ['"'], cause)
        yield from _split(text, delimiter, line + 1, retries - 1, **dialect)


def to_sheet(name: str, rows: Iterator[Row]) -> Sheet:
    sheet = replace(_find_header(rows), name=name)
    if sheet.rows:
        sheet.rows.extend(islice(filter(_is_filled, rows), MAX_ROWS + 1))
    if len(sheet.rows) - 1 > MAX_ROWS:
        raise too_many_rows()
    return sheet


def _is_filled(row: Row) -> bool:
    return any(cell.strip("-:") for cell in row.cells)  # Markdown rules a line under its header.


def _find_header(rows: Iterator[Row]) -> Sheet:
    """The sheet's first rows from its header on. A row that holds a date is no header."""
    top = list(islice(filter(_is_filled, rows), _HEADER_WITHIN))
    dated = [has_date(row.cells) for row in top]
    names = [set() if dated[at] else names_in(row.cells) for at, row in enumerate(top)]
    # Lines such as "Title; Date" may stand above a real header, which names a message.
    for texts in ({"message"}, TEXTS):
        for at, found in enumerate(names):
            if found & texts and found & (TIMES | {"repeat"}):
                return Sheet("", top[at:])
    # A title is narrower than the table. Any other row is kept, so that none is silently lost.
    widths = [sum(map(bool, row.cells)) for row in top]
    wide = (at for at, width in enumerate(widths) if 2 * width > max(widths) or dated[at])
    first = next((at for at in wide if widths[at] > 1), 0)
    if not (body := top[first:]):
        return Sheet("", [])
    line, cells, _fault = body[0]
    has_figures = not names[first] and any(map(_FIGURES.search, cells))
    if has_figures or dated[first] or is_phrase(cells[0]):
        body.insert(0, Row(line, [""] * max(len(row.cells) for row in body)))
    if Columns(body[0].cells, [row.cells for row in body[1:]]).has_dates_and_text():
        return Sheet("", body, is_guessed=True)
    is_regular = len(cells) > 1 and body[2:] and len({len(row.cells) for row in body}) == 1
    has_time = bool(names[first] & TIMES)
    is_table = has_time or names[first] & TEXTS or (is_regular and any(body[0].cells))
    return Sheet("", [], fault=missing_column(line, lacks_time=not has_time) if is_table else "")


def missing_column(line: int, *, lacks_time: bool) -> str:
    if lacks_time:
        return _(
            "The header in line {line} has no column for the time. "
            "Name one “when”, or two “date” and “time”.",
            line=line,
        )
    return _("The header in line {line} has no column for the text. Name one “message”.", line=line)
