"""The JSON export, which holds everything that shapes the posts still to come."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from bot.transfer.entries import Document, Entry, Record
from scheduler import codec
from scheduler.content import Attachment, Content
from scheduler.errors import Invalid
from scheduler.recurrence.rule import YEARS
from scheduler.roles import Person
from scheduler.rooms import Address, Room
from scheduler.schedule import Schedule, Status, Template

FORMAT, VERSION = "postdate", 1
_LARGEST_COUNTER = 10**9


@dataclass(frozen=True, slots=True)
class _Archive:
    rooms: tuple[Room, ...] = ()
    templates: tuple[Template, ...] = ()
    schedules: tuple[Any, ...] = ()  # read one by one, so that each fault is named
    files: dict[str, str] = field(default_factory=dict)  # Base64, by digest


def record_of(schedule: Schedule) -> Record:
    message = schedule.message
    return Record(
        id=schedule.id,
        room=str(Address(schedule.room, schedule.thread)),
        rule=schedule.rule.to_json(),
        zone=schedule.zone,
        title=message.title,
        content=message.content,
        template=schedule.template,
        options=message.options,
        campaign=message.campaign,
        language=message.language,
        pings=message.pings,
        paused=schedule.status is Status.PAUSED,
        resume_at=schedule.resume_at,
        skips=schedule.skips,
        next_number=schedule.next_number,
        send_count=schedule.send_count,
        author=Person(schedule.author, schedule.author_name),
    )


def write(
    rooms: Sequence[Room],
    templates: Sequence[Template],
    schedules: Sequence[Schedule],
    files: Mapping[str, bytes],
    now: datetime,
) -> bytes:
    archive = {
        "format": FORMAT,
        "version": VERSION,
        "exported_at": now.isoformat(timespec="seconds"),
        "rooms": [codec.to_data(each) for each in rooms],
        "templates": [codec.to_data(each) for each in templates],
        "schedules": [codec.to_data(record_of(each)) for each in schedules],
        "files": {digest: base64.b64encode(data).decode() for digest, data in files.items()},
    }
    return (json.dumps(archive, ensure_ascii=False, indent=1) + "\n").encode()


def read(text: str) -> Document:
    data = _parsed(text)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise Invalid("This JSON file is not a Postdate export.", field="file")
    if data.get("version") != VERSION:
        raise Invalid(
            f"This export has format version {str(data.get('version'))[:20]}, and I read version "
            f"{VERSION}. Import it with the release that wrote it, or a later one.",
            field="file",
        )
    archive = codec.from_data(_Archive, data)
    try:
        files = {key: base64.b64decode(each, validate=True) for key, each in archive.files.items()}
    except ValueError:
        raise Invalid("One of the export's files is damaged.", field="file") from None
    return Document(
        entries=[
            _entry(f"Entry {at}", each, files) for at, each in enumerate(archive.schedules, 1)
        ],
        templates=[
            replace(each, content=_with_files(each.content, files)) for each in archive.templates
        ],
        rooms={room.id: room for room in archive.rooms},
        exported=True,
    )


def record_in(cell: str) -> Record:
    """The part of a record that a CSV export keeps in its last column."""
    try:
        return _record(_parsed(cell), {})
    except Invalid:
        raise Invalid("Its postdate_data cell is damaged. Empty it, or export again.") from None


def _parsed(text: str) -> Any:
    try:
        data = json.loads(text)
        # An escape can spell what no database stores: half a surrogate pair, or a NUL.
        plain = json.dumps(data, ensure_ascii=False, allow_nan=False).encode()
        if rb"\u0000" in plain.replace(rb"\\", b""):
            raise ValueError
    except json.JSONDecodeError as error:
        raise Invalid(f"Line {error.lineno} is not JSON: {error.msg}.", field="file") from None
    except (ValueError, RecursionError):
        raise Invalid("This JSON holds a value that cannot be stored.", field="file") from None
    return data


def _entry(where: str, data: object, files: Mapping[str, bytes]) -> Entry:
    try:
        record = _record(data, files)
        if record.rule is None or not record.zone:
            raise Invalid("It lacks its rule or its zone.")
        return Entry(where, record)
    except Invalid as error:
        return Entry(where, fault=error.message)


def _record(data: object, files: Mapping[str, bytes]) -> Record:
    record = codec.from_data(Record, data)
    for instant in filter(None, (record.resume_at, *record.skips)):
        if instant.tzinfo is None:
            raise Invalid("An instant lacks its offset from UTC.")
        if instant.year not in YEARS:  # near the calendar's ends, date arithmetic overflows
            raise Invalid(f"The year {instant.year} is out of range.")
    if not (
        0 < record.next_number < _LARGEST_COUNTER and 0 <= record.send_count < _LARGEST_COUNTER
    ):
        raise Invalid("A counter is out of range.")
    return replace(record, content=_with_files(record.content, files))


def _with_files(content: Content, files: Mapping[str, bytes]) -> Content:
    """A digest is never passed on, or it could name a file that belongs to another room."""

    def restored(each: Attachment) -> Attachment:
        if each.digest not in files and (each.digest or not each.native_id):
            raise Invalid(f"The export lacks the file {each.name[:80]}.", field="file")
        if not each.digest:
            return each
        made = Attachment.of(each.kind, each.name, each.media_type, files[each.digest])
        return replace(made, native_id=each.native_id, spoiler=each.spoiler)

    return replace(content, attachments=tuple(map(restored, content.attachments)))
