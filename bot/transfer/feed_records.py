"""Feeds in the JSON export. Their addresses are secrets, so an import cannot restore them."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from bot.json_limits import check_json
from scheduler import codec
from scheduler.errors import Refusal
from scheduler.feed import Feed
from scheduler.i18n import Hint, _, quoted
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.text import Text

_NOTES = 5


@dataclass(frozen=True, slots=True)
class FeedRecord:
    room: str
    name: str = ""
    ahead: timedelta = timedelta()
    text: Text | None = None


async def feed_records(service: Service, caller: Caller, rooms: Iterable[str]) -> list[FeedRecord]:
    """Those of the rooms in which the caller may see the feeds."""
    found: list[Feed] = []
    for room in sorted(rooms):
        with suppress(Refusal):
            found += await service.feeds.all(caller, room)
    return [
        FeedRecord(str(Address(each.room, each.thread)), each.name, each.ahead, each.text)
        for each in found
    ]


def notes_on(records: tuple[object, ...]) -> list[str]:
    """How to follow each of an export's feeds again."""
    notes: list[str] = []
    for data in records[:_NOTES]:
        check_json(data)
        record = codec.from_data(FeedRecord, data)
        ahead = f"{record.ahead // timedelta(minutes=1)}min" if record.ahead else ""
        note = _(
            "The export lacks the address of the calendar {name}. To follow it again: {command}",
            name=quoted(record.name or record.room),
            command=Hint("feed", "add", "URL", ahead),
        )
        notes.append(note)
    return notes
