"""What a file holds once it is read, whatever its format, and how a file is refused."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, Literal, NamedTuple

from bot.content.markup import as_typed
from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import Wording, _, formats, lines, ngettext, pgettext, quoted
from scheduler.rooms import Room
from scheduler.schedule import Template, Timetable
from scheduler.service.drafts import Portable
from scheduler.text import Text
from scheduler.when import DateOrder

# A spreadsheet set up for semicolons or tabs starts a new cell after them, so they count too.
_CELL_START = r"(^|[;\t])"
_FORMULA = r"""(?=['" \n]*[-+=@－＋＝＠])"""
_TO_GUARD = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_LINE_BREAK = re.compile("\r\n?|\v")
# Normalising a run of combining marks takes quadratic time, so it is done in pieces of whole words.
_PIECE = re.compile(r".{1,500}(?=\s|\Z)|.{1,500}", re.DOTALL)
PROBLEMS_SHOWN = 20
MAX_ROWS = 50_000
SAVE_AS = _("Save it as CSV or as an Excel workbook (.xlsx) without a password.")
NO_SHEET = _("That is not a spreadsheet. Send a CSV, TSV, xlsx, ics or JSON file.")


def guard(text: str) -> str:
    return _TO_GUARD.sub(r"\1'", text)


def unguard(text: str) -> str:
    return _GUARDED.sub(r"\1", text)


def tidy(text: str) -> str:
    """The same text however it was saved."""
    text = _LINE_BREAK.sub("\n", text)
    if not text.isascii():
        text = _PIECE.sub(lambda piece: unicodedata.normalize("NFC", piece[0]), text)
    return text.strip().strip("\u200b\ufeff").strip()


def message_cell(text: Text, platform: str) -> str:
    """A text as it would be typed on the platform."""
    return tidy(as_typed(text, platform))


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportOptions:
    """What the user may say about a file, because the file itself cannot."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    skip_past: bool = False
    skip_bad: bool = False
    columns: tuple[str, ...] = ()  # such as "message=Caption"; a later one outranks an earlier


@dataclass(frozen=True, slots=True, kw_only=True)
class Record(Portable):
    """A schedule as the JSON export holds it. A spreadsheet's row fills in a part of it."""

    id: int | str = ""  # tells apart two schedules that are otherwise the same
    room: str = ""  # with its topic
    rule: dict[str, Any] | None = None
    zone: str = ""


class Position(NamedTuple):
    """Where an entry stands in its file."""

    number: int
    kind: Literal["line", "entry"] = "line"
    sheet: str = ""  # named only if the file has several
    part: int = 0  # tells apart the schedules that one event of a calendar gives

    def __str__(self) -> str:
        return str(self.label)

    @property
    def label(self) -> Wording:
        """For the beginning of a sentence."""
        if self.sheet:
            return self.inline
        if self.kind == "entry":
            return pgettext("begins a sentence", "Entry {number}", number=self.number)
        return pgettext("begins a sentence", "Line {number}", number=self.number)

    @property
    def inline(self) -> Wording:
        """For the middle of a sentence."""
        if self.sheet:
            return _("{sheet} line {number}", sheet=quoted(self.sheet), number=self.number)
        if self.kind == "entry":
            return pgettext("inside a sentence", "entry {number}", number=self.number)
        return pgettext("inside a sentence", "line {number}", number=self.number)

    def remark(self, sentence: str) -> Wording:
        return _("{position}: {remark}", position=self.label, remark=sentence)


@dataclass(frozen=True, slots=True)
class Entry:
    """One schedule of a file. A spreadsheet gives `when` and `message`; JSON, only the record."""

    position: Position
    record: Record = field(default_factory=Record)
    when: str = ""
    message: str | None = None
    date_order: DateOrder | None = None
    fault: str = ""  # why it cannot be read
    former: "Entry | None" = None  # the same row, read without its place or its unlisted time


@dataclass(slots=True)
class Document:
    entries: list[Entry] = field(default_factory=list)
    templates: Sequence[Template] = ()
    timetables: Sequence[Timetable] = ()
    rooms: Mapping[str, Room] = field(default_factory=dict)
    exported: bool = False  # Postdate wrote it
    names_channels: bool = False  # Its "rooms" may be networks, as in a marketing plan.
    guessed_encoding: str = ""
    notes: list[str] = field(default_factory=list)


class NeedsOption(Invalid):
    """The file can be imported once the user sets the one of `ImportOptions` that `field` names."""

    choices: Sequence[tuple[str, str]] = ()  # for `columns`: each one's label, and its value


def listing(problems: Mapping[Position, str], most: int = PROBLEMS_SHOWN) -> Wording:
    shown = [where.remark(cause) for where, cause in islice(problems.items(), most)]
    return lines(*shown, and_more(len(problems) - len(shown)))


def remark_on(positions: Sequence[Position], note: str) -> Wording:
    if len(positions) == 1:
        return positions[0].remark(note)
    return ngettext(
        "{position} and {count} more: {remark}",
        "{position} and {count} more: {remark}",
        len(positions) - 1,
        position=positions[0].label,
        remark=note,
    )


def and_more(count: int) -> Wording | None:
    """The last line of a list that was cut short."""
    return ngettext("… and {count} more.", "… and {count} more.", count) if count > 0 else None


def too_many_rows() -> TooLarge:
    cause = _("The limit is {limit} rows a file.", limit=formats.number(MAX_ROWS))
    return TooLarge(cause, field="file")
