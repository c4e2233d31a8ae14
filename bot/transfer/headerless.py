"""Naming the columns of a table that has no header row, by what their cells hold."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from scheduler.errors import Invalid
from scheduler.when import Context, read_phrase

_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)"
_MONTH = r"[^\W\d]{3,10}\.?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_ZONE = (
    r"(?:UTC|GMT)(?:[-+][\d:]{1,5})?"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[-\w/]{1,40}"
)
_KINDS = {
    "when": re.compile(
        rf"(?:{_MONTH},? )?(?:{_DAY}),?(?:T| +| at ){_CLOCK}\S{{0,12}}(?: (?:{_ZONE}))?", re.I
    ),
    "date": re.compile(rf"(?:{_MONTH},? )?(?:{_DAY})", re.I),
    "time": re.compile(_CLOCK, re.I),
    "link": re.compile(r"https?://\S+|www\.\S+|[-\w.]{1,100}\.[a-z]{2,10}/\S*", re.I),
    "timezone": re.compile(_ZONE),
    "repeat": re.compile(r"daily|weekdays|(?:bi-?)?weekly|monthly|yearly|once|none", re.I),
}
_LONGEST = 2_000
_ANY_DAY = datetime(2030, 1, 7, tzinfo=UTC)


def has_date(cells: Sequence[str]) -> bool:
    return any(_kind(cell) in ("when", "date") for cell in cells)


def guess_header(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """The first column of each kind gets its name, and the one with most words is the message.

    None unless some rows have a text, and either the first and most others have a date, or all
    begin with a time phrase.
    """
    header = [""] * max(len(cells) for cells in rows)
    if not has_date(rows[0]) or 2 * sum(map(has_date, rows)) <= len(rows):
        if not all(has_date(cells[:1]) or is_phrase(cells[0]) for cells in rows):
            return None
        header[0] = "when"
    lengths: dict[int, int] = {}
    for at in range(1 if header[0] else 0, len(header)):
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        kinds = [_kind(cell) for cell in cells]
        kind = max(dict.fromkeys(kinds), key=kinds.count, default=None)
        is_second_date = kind in ("when", "date") and not {"when", "date"}.isdisjoint(header)
        if kind == "":
            lengths[at] = sum(len(cell) for cell in cells if not cell.isdecimal())
        elif kind and kind not in header and not is_second_date:
            header[at] = "" if kind == "time" and "when" in header else kind
    if not any(lengths.values()) or {"when", "date"}.isdisjoint(header):
        return None
    header[max(lengths, key=lengths.__getitem__)] = "message"
    return header


def is_phrase(cell: str) -> bool:
    try:
        read_phrase(cell, Context(_ANY_DAY, "UTC"))
    except Invalid:
        return False
    return True


def _kind(cell: str) -> str:
    cell = " ".join(cell[:_LONGEST].split())
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "")
