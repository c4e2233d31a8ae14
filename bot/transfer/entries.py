"""What a file holds once it is read, whatever its format, and how a file is refused."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scheduler.errors import Invalid
from scheduler.rooms import Room
from scheduler.schedule import Template
from scheduler.service.drafts import Portable
from scheduler.when import DateOrder

PROBLEMS_SHOWN = 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Hints:
    """What the user may say about a file, because the file itself cannot."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    skip_past: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Record(Portable):
    """A schedule as the JSON export holds it. A spreadsheet's row fills in a part of it."""

    id: int | str = ""  # tells apart two schedules that are otherwise the same
    room: str = ""  # with its topic
    rule: dict[str, Any] | None = None
    zone: str = ""


@dataclass(frozen=True, slots=True)
class Entry:
    """One schedule of a file. A spreadsheet gives `when` and `message`; JSON, only the record."""

    where: str  # "Line 4"
    record: Record = field(default_factory=Record)
    when: str = ""
    message: str | None = None
    date_order: DateOrder | None = None
    fault: str = ""  # why it cannot be read


@dataclass(slots=True)
class Document:
    entries: list[Entry] = field(default_factory=list)
    templates: Sequence[Template] = ()
    rooms: Mapping[str, Room] = field(default_factory=dict)
    exported: bool = False  # Postdate wrote it
    guessed_encoding: str = ""
    notes: list[str] = field(default_factory=list)


class NeedsHint(Invalid):
    """The file can be imported once the user sets the field of `Hints` that `field` names."""


def refusal(problems: Sequence[str], *, hint: str | None = None) -> Invalid:
    """All of a file's problems as one refusal."""
    lines = ["Nothing was imported.", *problems[:PROBLEMS_SHOWN]]
    if len(problems) > PROBLEMS_SHOWN:
        lines.append(f"… and {len(problems) - PROBLEMS_SHOWN:,} more.")
    return (NeedsHint if hint else Invalid)("\n".join(lines), field=hint or "file")
