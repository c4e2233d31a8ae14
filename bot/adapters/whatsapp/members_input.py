"""Reading the people to put on a list, from a message or from a CSV file."""

import asyncio
import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from bot.adapters.whatsapp.ids import EXAMPLE_NUMBER
from bot.adapters.whatsapp.lists import MOST_MEMBERS
from bot.adapters.whatsapp.numbers import read_number, tidy
from bot.decoding import decode
from bot.transfer.cells import unguard
from bot.transfer.reader import check_size
from scheduler.content import Attachment
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, quoted
from scheduler.limits import Limits

T = TypeVar("T")

NAME_LENGTH = 60
_COLUMNS = 20  # Any further ones are ignored.
_SEPARATOR = re.compile(r"[,;\n]|(?=\+)")
_ENTRY = re.compile(r"([-+0-9\s()./]*)(.*)", re.DOTALL)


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
            members.take(number, name, entry)
    return members


async def read_file(file: Attachment, limits: Limits) -> Members:
    check_size(file.size, limits)
    check_size(len(data := await file.read()), limits)
    return await asyncio.to_thread(_read_table, data)


def _read_table(data: bytes) -> Members:
    """A row's first cell that is a number is taken, and its first with words is the name."""
    text, members = decode(data), Members()
    delimiter = max(",;\t", key=text[:4_000].count)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter)
    try:
        rows = _limited(row[:_COLUMNS] for row in reader if any(row))
    except csv.Error:
        raise Invalid(_("I cannot read that file as CSV."), field="file") from None
    for row in rows:
        cells = [unguard(each[:200]).strip() for each in row]
        number = next(filter(None, map(read_number, cells)), None)
        words = (each for each in cells if "@" not in each and any(map(str.isalpha, each)))
        is_heading = not (members.names or any(sum(map(str.isdigit, each)) > 4 for each in cells))
        if not is_heading:
            members.take(number, next(words, ""), " ".join(cells))
    return members


def _limited(rows: Iterable[T]) -> list[T]:
    found = list(islice(rows, MOST_MEMBERS + 2))  # One of them may be a heading.
    if len(found) > MOST_MEMBERS + 1:
        limit = formats.number(MOST_MEMBERS)
        raise Invalid(_("The limit is {limit} members a list.", limit=limit), field="members")
    return found
