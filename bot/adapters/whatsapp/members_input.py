"""Reading the people to put on a list, from a message or from a CSV file."""

import asyncio
import csv
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice, takewhile
from typing import TypeVar

from bot.adapters.whatsapp.ids import EXAMPLE_NUMBER
from bot.adapters.whatsapp.lists import MOST_MEMBERS, too_many_members
from bot.adapters.whatsapp.numbers import read_number, tidy
from bot.decoding import decode
from bot.transfer.cells import unguard
from bot.transfer.reader import check_size
from scheduler.content import Attachment
from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.limits import Limits

T = TypeVar("T")

NAME_LENGTH = 60
_COLUMNS = 100  # Any further ones are ignored.
_SEPARATOR = re.compile(r"[,;\n]|(?=\+)")
_ENTRY = re.compile(r"([-+0-9\s()./]*)(.*)", re.DOTALL)
_DIGITS = re.compile(r"[0-9]([-\s()./]*[0-9]){4}")  # too many for a heading or a name
_INLINE = re.compile(r"(\+[0-9(][-0-9 ()./]*[0-9])")
# The titles of a file's columns in our languages, the likeliest first.
_PHONE = (
    r"whats|^wa\b",
    r"mobi|m[oó]vil|\bcell?(\b|ular)|handy|portable|telem[oó]vel|моб[иі]л|komórk|\bhp\b",
    r"phone|\bt[eé]l\b|t[eé]l[eé][fp]o|fone|телефон",
)
_NAME = (
    r"^(first.?name|given.?name|prénom|vorname|voornaam|imię|имя|ім.я)",
    r"^((full|contact|display).)?(name|nome|nombre|nom|naam|nama|ad|adı|[iİ]sim)\b",
)


@dataclass(slots=True)
class Members:
    names: dict[str, str] = field(default_factory=dict)  # by the id of each number
    unreadable: list[str] = field(default_factory=list)

    def take(self, number: str | None, name: str, typed: str) -> None:
        if number is None:
            self.unreadable.append(typed)
        elif not self.names.get(number):
            words = "".join(each if each.isprintable() else " " for each in name[:NAME_LENGTH])
            self.names[number] = " ".join(words.split())

    def require_all(self) -> None:
        if self.unreadable or not self.names:
            raise Invalid(
                _(
                    "{words} is not a phone number with its country code, such as {number}.",
                    words=quoted(next(iter(self.unreadable), "")),
                    number=EXAMPLE_NUMBER,
                ),
                field="members",
            )


def read_pairs(pairs: Iterable[tuple[str, str]]) -> Members:
    members = Members()
    for number, name in pairs:
        members.take(read_number(number), name, number)
    return members


def read_typed(text: str) -> Members:
    """Each number may be followed by a name. A comma, a line break or a plus begins the next."""
    members = Members()
    entries = filter(None, map(str.strip, _SEPARATOR.split(tidy(text).replace("whatsapp:", ""))))
    for entry in _limited(entries):
        found = _ENTRY.fullmatch(entry)
        digits, name = found.groups() if found else ("", "")
        several = [] if read_number(digits) else [read_number(each) for each in digits.split()]
        for number in several if several and all(several) else [read_number(digits)]:
            members.take(number, name.lstrip(":"), entry)
    return members


async def read_file(file: Attachment, limits: Limits) -> Members:
    check_size(file.size, limits)
    check_size(len(data := await file.read()), limits)
    return await asyncio.to_thread(_read_table, data)


def _read_table(data: bytes) -> Members:
    text, members = decode(data), Members()
    rows = _split_rows(text)
    if len(rows) == 1 and all(map(read_number, filter(None, rows[0]))):  # one line of numbers
        return read_typed(text)
    top = list(takewhile(lambda cells: not _DIGITS.search(" ".join(cells)), rows))
    titled = (at for at, cells in enumerate(top) if _find_columns(cells, _PHONE))
    at = max(titled, default=len(top) - 1)
    heading, rows = top[at] if top and top[at][1:] else [], rows[at + 1 :]
    phones, names = _find_columns(heading, _PHONE), _find_columns(heading, _NAME)
    if not any(_DIGITS.search(each) for cells in rows for each in _pick(cells, phones)):
        phones = []  # It was a title, such as "WhatsApp list".
    found = [_read_row(cells, phones, names) for cells in rows]
    # Where most numbers without a plus are invalid, they are national ones. The rest only look
    # foreign, as Porto Alegre's 51 looks like Peru, and their posts would go to strangers.
    bare = [bool(number) for number, _name, is_bare in found if is_bare]
    are_national = 2 * sum(bare) < len(bare)
    for cells, (number, name, is_bare) in zip(rows, found, strict=True):
        members.take(None if is_bare and are_national else number, name, " ".join(cells).strip())
    return members


def _split_rows(text: str) -> list[list[str]]:
    delimiter = max(",;\t|", key=text[:4_000].count)
    # Where a quote is never closed, quotes are ignored, or it would swallow the rows after it.
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        lines = io.StringIO(text, newline=None)
        with suppress(csv.Error):
            rows = csv.reader(lines, delimiter=delimiter, quoting=quoting, strict=True)
            return _limited(_clean(row) for row in rows if any(row))
    raise Invalid(_("I cannot read that file as CSV."), field="file")


def _clean(row: list[str]) -> list[str]:
    """A line such as "Ana +55 31 98765-4321" is one cell, and becomes two."""
    cells = row[:_COLUMNS] if row[1:] else filter(None, _INLINE.split(tidy(row[0][:200])))
    return [tidy(unguard(each[:200])).strip('"') for each in cells]


def _pick(cells: list[str], columns: list[int]) -> list[str]:
    return [cells[at] for at in columns if at < len(cells)] if columns else cells


def _find_columns(heading: list[str], titles: Sequence[str]) -> list[int]:
    found = (
        at
        for title in titles
        for at, cell in enumerate(heading)
        if re.search(title, cell, re.IGNORECASE)
    )
    return list(dict.fromkeys(found))


def _read_row(
    cells: list[str], phones: list[int], names: list[int]
) -> tuple[str | None, str, bool]:
    """Its number, its name, and whether the number is written without a plus."""
    # An address book's export joins several numbers with colons.
    numeric = [each.partition(":::")[0] for each in _pick(cells, phones) if _DIGITS.search(each)]
    if not phones:
        numeric.sort(key=lambda each: "+" not in each)
    typed = next(filter(read_number, numeric), next(iter(numeric), "+"))
    words = (each for each in _pick(cells, names) if not ("@" in each or _DIGITS.search(each)))
    name = next((each for each in words if any(map(str.isalpha, each))), "")
    return read_number(typed), name, not ("+" in typed or typed.startswith("00"))


def _limited(rows: Iterable[T]) -> list[T]:
    found = list(islice(rows, MOST_MEMBERS + 2))  # One of them may be a heading.
    if len(found) > MOST_MEMBERS + 1:
        raise too_many_members()
    return found
