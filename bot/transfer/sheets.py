"""CSV and TSV as rows of text, from the header row on."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from bot.transfer.cells import tidy
from bot.transfer.columns import is_header
from bot.transfer.entries import MAX_ROWS, too_many_rows
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.limits import MB

MAX_COLUMNS = 100
_HEADER_WITHIN = 30  # filled rows
_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'"?sep=([^"\s]|\t)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_CODE_FENCE = "```"  # left by copying a table out of a chat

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
        # The lines above the header may hold anything, such as a stray quote.
        top = from_header(_split(text, delimiter, strict=False), most=1)
        if not top:
            continue
        split = partial(_split, text, delimiter, top[0].line)
        try:
            return Sheet("", from_header(split(strict=True)), delimiter)
        except Invalid:
            if delimiter != "\t":
                raise
        # Many programs write tabs with no quoting at all, so a quote there is only a quote.
        return Sheet("", from_header(split(quoting=csv.QUOTE_NONE)), delimiter)
    return Sheet("", [])


def _split(text: str, delimiter: str, first: int = 1, **dialect: Any) -> Iterator[Row]:
    lines = islice(io.StringIO(text, newline=None), first - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **dialect)
    line = first
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS:  # One cell stands for the rest, to show if any is filled.
                cells[MAX_COLUMNS:] = ["".join(cells[MAX_COLUMNS:])]
            if any(cells) and cells != [_CODE_FENCE]:
                yield Row(line, [tidy(cell) for cell in cells])
            line = first + reader.line_num
    except csv.Error:
        cause = _(
            "Line {line}: a quoted cell is not closed, or goes on after its closing quote. "
            'Write a quote inside a cell as "".',
            line=line,
        )
        raise Invalid(cause, field="file") from None


def from_header(rows: Iterable[Row], most: int | None = None) -> list[Row]:
    filled = (row for row in rows if any(row.cells))
    header = next((row for row in islice(filled, _HEADER_WITHIN) if is_header(row.cells)), None)
    if header is None:
        return []
    below = list(islice(filled, most or MAX_ROWS + 1))
    if len(below) > MAX_ROWS:
        raise too_many_rows()
    return [header, *below]
