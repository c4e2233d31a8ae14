"""CSV and TSV as rows of text, from the header row on."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec, module_from_spec
from itertools import dropwhile, islice
from typing import Any, NamedTuple

from bot.transfer.entries import MAX_ROWS, tidy, too_many_rows
from bot.transfer.sheets.columns import TEXTS, TIMES, guess_header, has_date, names_in
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.limits import MB

MAX_COLUMNS = 100
_HEADER_WITHIN = 30  # filled rows
_DELIMITERS = ",;\t|"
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


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    rows: list[Row]  # the header first; empty if the columns are not known
    delimiter: str = ""
    is_guessed: bool = False  # It has no header row, so its header was made from its cells.
    fault: str = ""  # what its header row lacks


def read_delimited(text: str) -> Sheet:
    """The delimiter is the one under which a header appears, or else a table of dates and texts."""
    declared = _DECLARED_DELIMITER.match(text)
    start = 2 if declared else 1
    tops = [
        # The lines above the header may hold anything, such as a stray quote.
        (_find_header(_top(_split(text, delimiter, start, strict=False))), delimiter)
        for delimiter in (declared[1] if declared else "") + _DELIMITERS
    ]
    top, delimiter = min(
        tops, key=lambda each: (not each[0].rows, each[0].is_guessed, not each[0].fault)
    )
    if not top.rows:
        return top
    split = partial(_split, text, delimiter, top.rows[0].line)
    try:
        return replace(to_sheet("", split(strict=True)), delimiter=delimiter)
    except Invalid:
        if delimiter != "\t":
            raise
    # Many programs write tabs with no quoting at all, so a quote there is only a quote.
    return replace(to_sheet("", split(quoting=csv.QUOTE_NONE)), delimiter=delimiter)


def _split(text: str, delimiter: str, first: int = 1, **dialect: Any) -> Iterator[Row]:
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
            "Line {line}: a quoted cell is not closed, or goes on after its closing quote. "
            'Write a quote inside a cell as "".',
            line=line,
        )
        raise Invalid(cause, field="file") from None


def to_sheet(name: str, rows: Iterator[Row]) -> Sheet:
    sheet = replace(_find_header(_top(rows)), name=name)
    if sheet.rows:
        sheet.rows.extend(islice(filter(_is_filled, rows), MAX_ROWS + 1))
    if len(sheet.rows) - 1 > MAX_ROWS:
        raise too_many_rows()
    return sheet


def _is_filled(row: Row) -> bool:
    return any(row.cells)


def _top(rows: Iterator[Row]) -> list[Row]:
    return list(islice(filter(_is_filled, rows), _HEADER_WITHIN))


def _find_header(top: list[Row]) -> Sheet:
    """The sheet's first rows from its header on. A row that holds a date is no header."""
    names = [set() if has_date(row.cells) else names_in(row.cells) for row in top]
    # Lines such as "Title; Date" may stand above a real header, which names a message.
    for texts in ({"message"}, TEXTS):
        for at, found in enumerate(names):
            if found & texts and found & (TIMES | {"repeat"}):
                return Sheet("", top[at:])
    for row, found in zip(top, names, strict=True):
        if has_date(row.cells):
            break
        if found & (TIMES | TEXTS) and sum(map(bool, row.cells)) > 1:
            return Sheet("", [], fault=_missing_column(row.line, lacks_time=not found & TIMES))
    # A title has one cell. Any wider row is taken for data, so that none is silently lost.
    body = list(dropwhile(lambda row: sum(map(bool, row.cells)) < 2, top))
    if body and (header := guess_header([row.cells for row in body])):
        return Sheet("", [Row(body[0].line, header), *body], is_guessed=True)
    if body[1:] and not has_date(body[0].cells) and all(has_date(row.cells) for row in body[1:]):
        return Sheet("", [], fault=_missing_column(body[0].line, lacks_time=True))
    if not body and names[:1] == [{"message"}]:
        return Sheet("", [], fault=_missing_column(top[0].line, lacks_time=True))
    return Sheet("", [])


def _missing_column(line: int, *, lacks_time: bool) -> str:
    if lacks_time:
        return _(
            "The header in line {line} has no column for the time. "
            "Name one “when”, or two “date” and “time”.",
            line=line,
        )
    return _("The header in line {line} has no column for the text. Name one “message”.", line=line)
