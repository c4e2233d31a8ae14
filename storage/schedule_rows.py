"""A schedule as a row of its table, and back."""

import json
from functools import lru_cache
from typing import Any, Literal

import pydantic_core

from scheduler import codec
from scheduler.ahead import next_notice_at
from scheduler.content import Content
from scheduler.i18n import _
from scheduler.recurrence import Once, Rule, rule_from_json
from scheduler.schedule import Message, Schedule, Status
from scheduler.usage import daily_posts, stored_size
from scheduler.zones import get_zone
from storage.connection import Row, values_of
from storage.skips import pack_skips, unpack_skips

STATUSES = {status.value: status for status in Status}
# The columns that hold a field as it is.
_PLAIN = (
    *("room", "thread", "author", "author_name", "author_status", "template", "zone", "source"),
    *("next_at", "next_number", "ahead_after", "resume_at", "total", "send_count", "version"),
    *("created_at", "changed_at"),
)

# Stands in for a message that cannot be read, so that its schedule can still be managed.
_UNREADABLE = Message(Content(), title=_("(cannot be read)"))


def to_row(schedule: Schedule) -> dict[str, Any]:
    message = codec.to_json(schedule.message)
    return values_of(schedule, _PLAIN) | {
        "also_in": json.dumps(schedule.also_in) if schedule.also_in else None,
        "ahead_at": next_notice_at(schedule),
        "queued": schedule.queued or None,
        "message": message,
        "rule": json.dumps(schedule.rule.to_json(), separators=(",", ":")),
        "status": schedule.status.value,
        "skips": pack_skips(schedule.skips),
        "recurring": schedule.rule.recurring,
        "private": schedule.message.options.private,
        "search": schedule.message.searchable,
        "size": stored_size(schedule, message),
        "daily_posts": daily_posts(schedule),
    }


@lru_cache(maxsize=1024)
def _rule(stored: str) -> Rule:
    return rule_from_json(pydantic_core.from_json(stored))


def read_addresses(stored: str) -> tuple[str, ...]:
    """A damaged list counts as empty, which leaves the schedule its own room."""
    try:
        return tuple(map(str, json.loads(stored)))
    except (ValueError, TypeError):
        return ()


def from_row(row: Row) -> Schedule:
    """However a row was damaged, it can be listed and erased, and those beside it can be read."""
    fields = row._asdict()
    damaged: set[Literal["message", "time"]] = set()
    try:
        fields["message"] = codec.from_json(Message, row.message)
    except Exception:
        fields["message"] = _UNREADABLE
        damaged.add("message")
    try:
        get_zone(row.zone)
        fields["rule"], fields["skips"] = _rule(row.rule), unpack_skips(row.skips)
    except Exception:
        fields.update(rule=Once(row.next_at or row.created_at), zone="UTC", skips=())
        damaged.add("time")
    fields["also_in"] = read_addresses(row.also_in) if row.also_in else ()
    fields["queued"] = bool(row.queued)
    fields["status"] = STATUSES.get(row.status, Status.FAILED)
    return Schedule(**fields, damaged=frozenset(damaged))
