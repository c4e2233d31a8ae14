"""What may be forgotten, and when."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Column, ColumnElement, and_, exists, or_

from scheduler.schedule import ACTIVE
from storage.deliveries import IS_OPEN, IS_POST
from storage.files import IS_UNUSED
from storage.sql import word
from storage.tables import deliveries, events, files, inbox, notes, paces, schedules

DRAFT_FILES = timedelta(days=1)  # longer than any conversation that may still use them
INBOUND_KEYS = timedelta(days=8)  # WhatsApp repeats a webhook for up to seven days
SPENT_PACES = timedelta(hours=1)  # longer than any sliding window


def outdated(now: datetime, before: datetime) -> Iterator[tuple[Column[Any], ColumnElement[bool]]]:
    """For each table in turn, its key and the condition of the rows that can go."""
    s, d, later = schedules.c, deliveries.c, deliveries.alias("later").c
    yield s.id, and_(s.status.not_in(ACTIVE), s.changed_at < before)
    # A series keeps its latest post, which its next one may have to unpin or delete.
    followed = exists().where(
        later.kind == word("post"),
        later.schedule_id == d.schedule_id,
        later.due_at > d.due_at,
        later.state == word("sent"),
    )
    spare = or_(~IS_POST, d.state != word("sent"), followed)
    yield d.id, and_(d.due_at < before, ~IS_OPEN, d.check_at.is_(None), spare)
    yield events.c.id, events.c.at < before
    yield files.c.digest, and_(files.c.stored_at < now - DRAFT_FILES, IS_UNUSED)
    yield notes.c.key, notes.c.expires_at < now
    yield inbox.c.id, and_(inbox.c.received_at < now - INBOUND_KEYS, inbox.c.payload.is_(None))
    yield paces.c.name, paces.c.until < now - SPENT_PACES
