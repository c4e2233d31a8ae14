"""What an entry means in its room, whether the room has it, and what an import will add."""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice

from bot.transfer.entries import Document, Entry, Position, message_cell, tidy
from scheduler import codec
from scheduler.content import Campaign, Content
from scheduler.errors import Invalid
from scheduler.recurrence import Once, Rule, rule_from_json
from scheduler.roles import Role
from scheduler.rooms import Address, Room, platform_of
from scheduler.schedule import Schedule, Template, Timetable
from scheduler.service import Draft, Place
from scheduler.service.schedules import ValidatedDraft
from scheduler.text import Text
from scheduler.when import Context, Reading, read_phrase
from scheduler.zones import find_zone

SOURCE = "import:"
_LONG_AGO = (datetime(1990, 1, 1, tzinfo=UTC), datetime(1991, 6, 18, 15, tzinfo=UTC))
_PLAIN_TIME = re.compile(r"20\d\d-\d\d-\d\d \d\d:\d\d(?::\d\d)?", re.ASCII)
_COMPARED = 10  # occurrences


@dataclass(slots=True)
class PlannedRow:
    entry: Entry
    place: Place
    address: Address
    content: Content
    identity: str  # the same whenever and however the file was saved
    draft: Draft | None = None  # None: its time cannot be read, for the reason in `fault`
    fault: str = ""
    notes: tuple[str, ...] = ()
    source: str = ""
    is_former: bool = False  # `existing` lacks its time or its place
    is_over: bool = False  # all of its times have passed
    first_post: datetime | None = None
    existing: Schedule | None = None  # what the room has for it already


def interpret(
    entry: Entry, place: Place, address: Address, origin: str, now: datetime
) -> PlannedRow:
    """`origin` is the room that the entry was written for, which an export may have left."""
    record = entry.record
    named_zone = record.zone and find_zone(record.zone)
    content = _content(entry, platform_of(origin))
    context = replace(place.context(now, named_zone), date_order=entry.date_order)
    rule = None if record.rule is None else rule_from_json(record.rule)
    # Like its exact text, an export's exact rule holds only while its cell has not been edited.
    if rule and (entry.message is None or entry.when == rule.phrase(context.zone)):
        row = PlannedRow(entry, place, address, content, _identity(entry, address, content, rule))
        row.draft = _draft(row, rule, context.zone, origin)
        return row

    # Read in UTC unless the row names a zone, so that it is the same row whoever imports it.
    fixed = _fixed_rule(entry.when, replace(context, zone=named_zone or "UTC"))
    when = fixed or entry.when.casefold()
    row = PlannedRow(entry, place, address, content, _identity(entry, address, content, when))
    try:
        reading = read_phrase(entry.when, context)
    except Invalid as error:
        passed = fixed_reading(entry.when, context) if fixed else None
        if passed is None or passed.rule.next_after(now, passed.zone):
            row.fault = error.message
            return row
        reading = passed
    draft, row.notes = _draft(row, reading.rule, reading.zone, origin), reading.notes
    options = replace(draft.options, ahead=reading.ahead or draft.options.ahead)
    row.draft = replace(draft, options=options)
    return row


def _fixed_rule(phrase: str, context: Context) -> Rule | None:
    """Most rows are a plain date and time, which is not worth parsing a second time."""
    if context.zone == "UTC" and _PLAIN_TIME.fullmatch(phrase):
        with suppress(ValueError):
            return Once(datetime.fromisoformat(phrase).replace(tzinfo=UTC))
    reading = fixed_reading(phrase, context)
    return reading.rule if reading else None


def fixed_reading(phrase: str, context: Context) -> Reading | None:
    """The reading of a phrase that means the same on any day, even if its time has passed."""
    limits = replace(context.limits, years_ahead=1_000)
    one_day, another = (replace(context, now=now, limits=limits) for now in _LONG_AGO)
    try:
        reading = read_phrase(phrase, one_day)
        rule = reading.rule
        names_its_year = isinstance(rule, Once) and phrase.startswith(f"{rule.at.year}-")
        return reading if names_its_year or read_phrase(phrase, another).rule == rule else None
    except Invalid:
        return None


def _content(entry: Entry, platform: str) -> Content:
    """An export's exact text holds only while its cell has not been edited."""
    content = entry.record.content
    if entry.message is None or entry.message == message_cell(content.text, platform):
        return content
    return replace(content, text=Text.written_in(platform, entry.message))


def _draft(row: PlannedRow, rule: Rule, zone: str, origin: str) -> Draft:
    record, at_home = row.entry.record, origin == row.address.room
    here = replace(
        record,
        content=row.content,
        template=None,  # It is followed only once the room is known to have it.
        pings=record.pings if at_home else (),
        also_in=record.also_in if at_home else (),
        author=record.author if at_home and row.place.role >= Role.MODERATOR else None,
    )
    return Draft(address=row.address, rule=rule, zone=zone, **here.portable())


def _identity(entry: Entry, address: Address, content: Content, when: Rule | str) -> str:
    record = entry.record
    parts = [
        str(address),
        when if isinstance(when, str) else when.to_json(),
        record.zone and find_zone(record.zone),
        _substance(record.title, content, record.campaign, address.room),
        _files(content),
    ]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:32]


def _substance(title: str, content: Content, campaign: Campaign | None, room: str) -> Hashable:
    """All that a post says, as far as every format carries it."""
    text = message_cell(content.text, platform_of(room))
    rest = Content(embeds=content.embeds, poll=content.poll)
    return tidy(title), text, codec.to_json(rest), codec.to_json(campaign) if campaign else ""


def _files(content: Content) -> list[tuple[str, int]]:
    return [(attachment.name, attachment.size) for attachment in content.attachments]


def same_content(one: Content, other: Content, room: str) -> bool:
    same_words = _substance("", one, None, room) == _substance("", other, None, room)
    return same_words and _files(one) == _files(other)


def match(rows: Sequence[PlannedRow], schedules: Sequence[Schedule], now: datetime) -> None:
    """Pair one room's rows with the schedules that came from them, or that post just the same."""
    by_source = {schedule.source: schedule for schedule in schedules if schedule.source}
    for row in rows:
        row.existing = by_source.pop(row.source, None)
    for row in rows:
        if by_source and not row.existing and (former := row.entry.former):
            identity = interpret(former, row.place, row.address, row.address.room, now).identity
            row.existing = by_source.pop(f"{SOURCE}{identity}:1", None)
            row.is_former = row.existing is not None
    taken = {row.existing.id for row in rows if row.existing}

    def posts(substance: Hashable, rule: Rule, zone: str) -> Hashable:
        return substance, rule.last(zone), *islice(rule.upcoming(now, zone), _COMPARED)

    wanted = [
        (row, draft, _substance(draft.title, draft.content, draft.campaign, draft.address.room))
        for row in rows
        if (draft := row.draft) and not row.existing
    ]
    substances = {substance for _row, _draft, substance in wanted}
    alike: dict[Hashable, list[Schedule]] = defaultdict(list)
    for schedule in schedules:
        message = schedule.message
        substance = _substance(message.title, message.content, message.campaign, schedule.room)
        if substance in substances and schedule.id not in taken:
            alike[posts(substance, schedule.rule, schedule.zone)].append(schedule)
    for row, draft, substance in wanted:
        candidates = alike[posts(substance, draft.rule, draft.zone)] if alike else []
        for at, each in enumerate(candidates):
            is_sheet = row.entry.message is not None  # which carries no files
            same_files = is_sheet or _files(each.message.content) == _files(row.content)
            if same_files and each.thread == row.address.thread:
                row.existing = candidates.pop(at)
                break


@dataclass(slots=True, weakref_slot=True)
class Plan:
    document: Document
    rows: list[PlannedRow] = field(default_factory=list)  # new and existing, in the file's order
    new: list[tuple[PlannedRow, ValidatedDraft]] = field(default_factory=list)
    new_rooms: list[Room] = field(default_factory=list)
    new_templates: list[Template] = field(default_factory=list)
    new_timetables: list[Timetable] = field(default_factory=list)
    usable_templates: set[tuple[str, str]] = field(default_factory=set)  # room and name
    notes: list[str] = field(default_factory=list)
    left_out: dict[Position, str] = field(default_factory=dict)  # the bad rows, and their faults
