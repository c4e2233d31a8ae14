"""A schedule as a row of its table, and back."""

import json
from collections.abc import Sequence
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
from storage.skips import pack_skips, unpack_skips
from storage.sql import (
    from_micros,
)

STATUSES = {status.value: status for status in Status}

# Stands in for a message that cannot be read, so that its schedule can still be managed.
_UNREADABLE = Message(Content(), title=_("(cannot be read)"))


def to_row(schedule: Schedule) -> dict[str, Any]:
    message = codec.to_json(schedule.message)
    return {
        "room": schedule.room,
        "thread": schedule.thread,
        "also_in": json.dumps(schedule.also_in) if schedule.also_in else None,
        "ahead_after": schedule.ahead_after,
        "ahead_at": next_notice_at(schedule),
        "author": schedule.author,
        "author_name": schedule.author_name,
        "author_status": schedule.author_status,
        "queued": schedule.queued or None,
        "message": message,
        "template": schedule.template,
        "rule": json.dumps(schedule.rule.to_json(), separators=(",", ":")),
        "zone": schedule.zone,
        "status": schedule.status.value,
        "next_at": schedule.next_at,
        "next_number": schedule.next_number,
        "total": schedule.total,
        "send_count": schedule.send_count,
        "skips": pack_skips(schedule.skips),
        "resume_at": schedule.resume_at,
        "version": schedule.version,
        "source": schedule.source,
        "created_at": schedule.created_at,
        "changed_at": schedule.changed_at,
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


def from_row(row: Sequence[Any]) -> Schedule:
    (
        key, room, thread, author, author_name, message, template, rule, zone, status, next_at,
        next_number, total, send_count, skips, resume_at, version, source, created_at, changed_at,
        author_status, queued, also_in, ahead_after,
    ) = row  # fmt: skip
    # However a row was damaged, it can be listed and erased, and the rows beside it can be read.
    damaged: set[Literal["message", "time"]] = set()
    try:
        message = codec.from_json(Message, message)
    except Exception:
        message = _UNREADABLE
        damaged.add("message")
    try:
        get_zone(zone)
        rule, skips = _rule(rule), unpack_skips(skips)
    except Exception:
        rule, zone, skips = Once(from_micros(next_at or created_at)), "UTC", ()
        damaged.add("time")
    return Schedule(
        id=key,
        room=room,
        thread=thread,
        also_in=read_addresses(also_in) if also_in else (),
        ahead_after=from_micros(ahead_after),
        author=author,
        author_name=author_name,
        author_status=author_status,
        queued=bool(queued),
        message=message,
        template=template,
        rule=rule,
        zone=zone,
        status=STATUSES.get(status, Status.FAILED),
        next_at=from_micros(next_at),
        next_number=next_number,
        total=total,
        send_count=send_count,
        skips=skips,
        resume_at=from_micros(resume_at),
        version=version,
        source=source,
        created_at=from_micros(created_at),
        changed_at=from_micros(changed_at),
        damaged=frozenset(damaged),
    )
