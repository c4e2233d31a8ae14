"""The JSON export, which holds everything that shapes the posts still to come."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import datetime, timedelta
from io import BytesIO
from typing import Any, TypeVar

from bot.decoding import check_json, check_length
from bot.transfer.entries import MAX_ROWS, Document, Entry, Position, Record, too_many_rows
from scheduler import codec
from scheduler.changes.limits import COUNTER, ID_LENGTH, check_id, check_zone
from scheduler.content import Attachment, Content
from scheduler.errors import Invalid, TooLarge
from scheduler.feed import Feed
from scheduler.i18n import Hint, _, quoted
from scheduler.limits import MB
from scheduler.recurrence import rule_from_json
from scheduler.recurrence.rule import YEARS
from scheduler.roles import Person
from scheduler.rooms import Address, Room
from scheduler.schedule import Schedule, Status, Template, Timetable
from scheduler.text import Text

T = TypeVar("T")
_FEED_NOTES = 5
FORMAT, VERSION = "postdate", 1
_MESSAGE_KEYS = frozenset(("backups", "messages", "embeds", "content", "components"))
_SHORTEST_RECORD = 100  # characters, in a file that Postdate wrote
_FILE_REUSE = 200  # how many times the export's own size its attachments may add up to


@dataclass(frozen=True, slots=True)
class _FeedRecord:
    room: str
    name: str = ""
    ahead: timedelta = timedelta()
    text: Text | None = None


@dataclass(frozen=True, slots=True)
class _Slots:
    room: str
    rule: dict[str, Any]
    zone: str


@dataclass(frozen=True, slots=True)
class _Archive:
    # Their items are read one by one, so that each is bounded first and each fault is named.
    rooms: tuple[Any, ...] = ()
    templates: tuple[Any, ...] = ()
    schedules: tuple[Any, ...] = ()
    slots: tuple[Any, ...] = ()
    feeds: tuple[Any, ...] = ()
    files: dict[str, str] = field(default_factory=dict)  # Base64, by digest


def record_of(schedule: Schedule) -> Record:
    """A field takes the value of its namesake in the schedule or its message."""
    owners = {each.name: it for it in (schedule, schedule.message) for each in fields(it)}
    same = {each.name for each in fields(Record)} & owners.keys()
    return replace(
        Record(**{name: getattr(owners[name], name) for name in same}),
        room=str(Address(schedule.room, schedule.thread)),
        rule=schedule.rule.to_json(),
        paused=schedule.status is Status.PAUSED,
        skips=tuple(schedule.skips),
        author=Person(schedule.author, schedule.author_name),
    )


def write(
    rooms: Sequence[Room],
    templates: Sequence[Template],
    schedules: Sequence[Schedule],
    files: Mapping[str, bytes],
    now: datetime,
    timetables: Sequence[Timetable],
    feeds: Sequence[Feed],
) -> bytes:
    records = (_FeedRecord(str(Address(f.room, f.thread)), f.name, f.ahead, f.text) for f in feeds)
    archive = {
        "format": FORMAT,
        "version": VERSION,
        "exported_at": now.isoformat(timespec="seconds"),
        "rooms": [codec.to_data(room) for room in rooms],
        "templates": [codec.to_data(template) for template in templates],
        "schedules": list(schedules),
        "slots": [codec.to_data(_Slots(t.room, t.rule.to_json(), t.zone)) for t in timetables],
        "feeds": [codec.to_data(each) for each in records],
        "files": {digest: b64encode(data).decode() for digest, data in files.items()},
    }
    # Piece by piece: joining and freeing millions of pieces at once would stall every post.
    encoder = json.JSONEncoder(
        ensure_ascii=False, indent=1, default=lambda schedule: codec.to_data(record_of(schedule))
    )
    written = BytesIO()
    for piece in encoder.iterencode(archive):
        written.write(piece.encode())
    return written.getvalue() + b"\n"


def read(text: str) -> Document:
    archive = _read_archive(text)
    # The operator may import an export of any size, so the limits grow with a very large one.
    if len(archive.schedules) > max(MAX_ROWS, len(text) // _SHORTEST_RECORD):
        raise too_many_rows()
    files = _Files(archive.files, allowance=_FILE_REUSE * max(len(text), 5 * MB))
    return Document(
        entries=[_entry(number, each, files) for number, each in enumerate(archive.schedules, 1)],
        templates=[_template(template, files) for template in archive.templates],
        timetables=[_timetable(each) for each in archive.slots],
        rooms={room.id: room for room in map(_room, archive.rooms)},
        exported=True,
        notes=[_feed_note(_load(_FeedRecord, each)) for each in archive.feeds[:_FEED_NOTES]],
    )


def record_in(cell: str) -> Record:
    """The part of a record that a CSV export keeps in its last column."""
    try:
        return _record(_parse(cell), _Files({}, 0))
    except Invalid:
        raise Invalid(_("Its postdate_data cell is damaged. Empty it, or export again.")) from None


def _check_names(**names: str) -> None:
    for name, value in names.items():
        check_length(value, name, ID_LENGTH)


def _read_archive(text: str) -> _Archive:
    data = parsed if isinstance(parsed := _parse(text), dict) else {}
    if "format" not in data and not _MESSAGE_KEYS.isdisjoint(data):
        cause = _(
            "This is a Discohook backup or a message in webhook JSON, not a Postdate export. "
            "Paste one message's JSON as the text of /schedule."
        )
    elif data.get("format") != FORMAT:
        cause = _("This JSON file is not a Postdate export.")
    elif data.get("version") in (None, str(VERSION)):
        cause = _(
            'The export needs "version": {known}, written as a number without quotes.',
            known=VERSION,
        )
    elif data["version"] != VERSION:
        cause = _(
            "This export has format version {found}, and I read version {known}. "
            "Import it with the release that wrote it, or a later one.",
            found=str(data["version"])[:20],
            known=VERSION,
        )
    else:
        return codec.from_data(_Archive, data)
    raise Invalid(cause, field="file")


def _parse(text: str) -> Any:
    try:
        # The hook is Python code, so other threads get a turn during a long parse.
        # `int` refuses the only constants there are, NaN and the infinities.
        return json.loads(text, object_hook=lambda each: each, parse_constant=int)
    except json.JSONDecodeError as error:
        cause = _syntax_fault(text, error)
    except (ValueError, RecursionError):
        cause = _("This JSON holds a value that cannot be stored.")
    raise Invalid(cause, field="file")


def _syntax_fault(text: str, error: json.JSONDecodeError) -> str:
    line, rest = error.lineno, text[error.pos : error.pos + 2]
    before = text[max(error.pos - 200, 0) : error.pos].rstrip()
    if rest.startswith(("//", "/*", "#")):
        return _("Line {line} has a comment, which JSON does not allow. Remove it.", line=line)
    if (rest.startswith(("}", "]")) and before.endswith(",")) or "trailing comma" in error.msg:
        return _("A comma stands before the closing bracket in line {line}. Remove it.", line=line)
    if rest.startswith(("'", "“", "”", "„")):
        return _('Line {line} has a quotation mark that JSON does not take. Use ".', line=line)
    return _("Line {line} is not JSON: {cause}.", line=line, cause=error.msg)


def _entry(number: int, data: object, files: "_Files") -> Entry:
    position = Position(number, "entry")
    try:
        record = _record(data, files)
        if record.rule is None or not record.zone:
            raise Invalid(_("It lacks its rule or its zone."))
        return Entry(position, record)
    except Invalid as error:
        return Entry(position, fault=error.message)


def _record(data: object, files: "_Files") -> Record:
    record = _load(Record, data)
    _check_names(id=str(record.id), room=record.room, zone=record.zone)
    _check_names(template=record.template or "", language=record.language or "")
    if record.author:
        _check_names(**{"author.id": record.author.id, "author.name": record.author.name})
    ends = record.resume_at, record.break_from, record.break_until, record.snoozed_until
    for instant in filter(None, (*ends, *record.skips)):
        if instant.tzinfo is None:
            raise Invalid(_("An instant lacks its offset from UTC."))
        if instant.year not in YEARS:  # Date arithmetic overflows near the calendar's ends.
            raise Invalid(_("The year {year} is out of range.", year=instant.year))
    if not (0 < record.next_number <= COUNTER and 0 <= record.send_count <= COUNTER):
        raise Invalid(_("A counter is out of range."))
    return replace(record, content=files.attach_to(record.content))


def _template(data: object, files: "_Files") -> Template:
    template = _load(Template, data)
    _check_names(room=template.room, name=template.name, author=template.author)
    return replace(template, content=files.attach_to(template.content))


def _load(kind: type[T], data: object) -> T:
    """One item of a file, measured before it is built."""
    check_json(data)
    content = data.get("content") if isinstance(data, dict) else None
    # No export has extras. They hold stored wordings, which only the bot itself may write.
    if isinstance(content, dict) and "extras" in content:
        raise Invalid(_("This JSON holds a value that cannot be stored."))
    return codec.from_data(kind, data)


def _room(data: object) -> Room:
    room = _load(Room, data)
    _check_names(id=room.id, parent=room.parent or "")
    return replace(room, title=room.title[:ID_LENGTH])


class _Files:
    """The export's attachments. Each use of one costs work, so the uses share an allowance."""

    def __init__(self, encoded: Mapping[str, str], allowance: int) -> None:
        self._allowance = allowance  # bytes
        try:
            self._data = {key: b64decode(each, validate=True) for key, each in encoded.items()}
        except ValueError:
            raise Invalid(_("One of the export's files is damaged."), field="file") from None

    def attach_to(self, content: Content) -> Content:
        return replace(content, attachments=tuple(map(self._restore, content.attachments)))

    def _restore(self, attachment: Attachment) -> Attachment:
        """A digest is never passed on, or it could name a file that belongs to another room."""
        if not attachment.digest and attachment.native_id:
            return attachment
        data = self._data.get(attachment.digest) if attachment.digest else None
        if data is None:
            cause = _("The export lacks the file {name}.", name=attachment.name[:80])
            raise Invalid(cause, field="file")
        self._allowance -= len(data)
        if self._allowance < 0:
            cause = _("The export uses its files too many times. Import it in parts.")
            raise TooLarge(cause, field="file")
        made = Attachment.of(attachment.kind, attachment.name, attachment.media_type, data)
        return replace(made, native_id=attachment.native_id, spoiler=attachment.spoiler)


def _timetable(data: object) -> Timetable:
    slots = _load(_Slots, data)
    check_id(slots.room, "room")
    check_zone(slots.zone)
    return Timetable(slots.room, rule_from_json(slots.rule), slots.zone, set_by="")


def _feed_note(record: _FeedRecord) -> str:
    ahead = f"{record.ahead // timedelta(minutes=1)}min" if record.ahead else ""
    return _(
        "The export lacks the address of the calendar {name}. To follow it again: {command}",
        name=quoted(record.name or record.room),
        command=Hint("feed", "add", "URL", ahead),
    )
