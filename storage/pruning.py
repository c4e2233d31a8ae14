"""What may be forgotten, and when."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Column, ColumnElement, Select, and_, exists, func, or_, select, true

from scheduler.policy import Policy
from scheduler.schedule import ACTIVE
from storage.connection import Connection
from storage.deliveries import IS_OPEN, IS_POST
from storage.files import IS_UNUSED
from storage.sql import one_of, word
from storage.tables import (
    deliveries,
    events,
    feeds,
    files,
    grants,
    inbox,
    links,
    notes,
    other_rooms,
    paces,
    people,
    rooms,
    schedules,
    sightings,
    templates,
    timetables,
    uploads,
)

DRAFT_FILES = timedelta(days=1)  # longer than any conversation that may still use them
INBOUND_KEYS = timedelta(days=8)  # WhatsApp repeats a webhook for up to seven days
SPENT_PACES = timedelta(hours=1)  # longer than any sliding window
IDLE = timedelta(days=30)  # the least time for which an unused room or a sighting is kept

# The columns that identify a table's rows, and the condition of the rows that can go.
Prunable = tuple[tuple[Column[Any], ...], ColumnElement[bool]]

s, d, e = schedules.c, deliveries.c, events.c


def outdated(now: datetime, before: datetime) -> Iterator[Prunable]:
    """Each table comes after those whose rows would keep its own."""
    yield (s.id,), and_(~one_of(s.status, ACTIVE), s.changed_at < before)
    yield (d.id,), _spent_deliveries(before)
    yield (e.id,), e.at < before
    yield (files.c.digest,), and_(files.c.stored_at < now - DRAFT_FILES, IS_UNUSED)
    yield (uploads.c.digest,), ~exists().where(files.c.digest == uploads.c.digest)
    yield (notes.c.key,), notes.c.expires_at < now
    yield (inbox.c.id,), and_(inbox.c.received_at < now - INBOUND_KEYS, inbox.c.payload.is_(None))
    yield (paces.c.name,), paces.c.until < now - SPENT_PACES
    idle_since = min(before, now - IDLE)
    yield (rooms.c.id,), _empty_rooms(idle_since)
    yield (sightings.c.person, sightings.c.room), _old_sightings(idle_since)
    is_seen = exists().where(sightings.c.person == people.c.id)
    yield (people.c.id,), and_(people.c.zone.is_(None), ~is_seen)


async def surplus_history(connection: Connection, policy: Policy) -> list[Prunable]:
    """The oldest history of each person who has too much, and of the whole bot if it has.

    An entry is an event. It belongs to whoever acted, or else to its schedule's payer.
    """
    limits, found = policy.limits, []
    count = await connection.scalar(select(func.count()).select_from(events)) or 0
    if count > limits.total_history:
        found += await _beyond(connection, limits.total_history, true(), true())
    if count <= limits.history_per_person:
        return found
    payer = select(s.payer).where(s.id == e.schedule_id).scalar_subquery()
    owner = func.coalesce(e.actor, payer, word(""))
    owners = select(owner.label("id")).select_from(events).subquery().c
    heavy: Select[str] = select(owners.id).group_by(owners.id)
    for person in await connection.scalars(heavy.having(func.count() > limits.history_per_person)):
        if person not in policy.admins:
            theirs = exists().where(s.id == d.schedule_id, s.payer == person)
            found += await _beyond(connection, limits.history_per_person, owner == person, theirs)
    return found


async def _beyond(
    connection: Connection,
    most: int,
    these_events: ColumnElement[bool],
    these_deliveries: ColumnElement[bool],
) -> list[Prunable]:
    """All but the latest `most` of these events, and the deliveries that are as old."""
    latest_first = select(e.id, e.at).where(these_events).order_by(e.id.desc())
    last = await connection.first(latest_first.offset(most).limit(1))
    if last is None:
        return []
    return [
        ((d.id,), and_(these_deliveries, _spent_deliveries(last.at))),
        ((e.id,), and_(these_events, e.id <= last.id)),
    ]


def _spent_deliveries(before: datetime) -> ColumnElement[bool]:
    """A series keeps its latest post, which its next one may have to unpin or delete."""
    later = deliveries.alias("later").c
    is_followed = exists().where(
        later.kind == word("post"),
        later.schedule_id == d.schedule_id,
        later.due_at > d.due_at,
        later.state == word("sent"),
        later.ahead_of.is_(None),
    )
    is_spare = or_(~IS_POST, d.state != word("sent"), is_followed)
    return and_(d.due_at < before, ~IS_OPEN, d.check_at.is_(None), is_spare)


def _empty_rooms(idle_since: datetime) -> ColumnElement[bool]:
    """Lists and webhooks stay, because somebody made them and no platform reports them again."""
    r = rooms.c
    children = rooms.alias("children").c
    users = (s.room, templates.c.room, grants.c.room, links.c.source, timetables.c.room)
    return and_(
        r.seen_at < idle_since,
        ~one_of(r.kind, ["list", "webhook"]),
        r.overrides.is_(None),
        *(~exists().where(column == r.id) for column in (*users, feeds.c.room, children.parent)),
        r.id.not_in(select(links.c.target)),
        ~exists().where(other_rooms.c.room == r.id),
        ~exists().where(d.lane == r.id, IS_OPEN),
    )


def _old_sightings(idle_since: datetime) -> ColumnElement[bool]:
    """A sighting is how a person's rooms are found, so it stays where they may still need it.

    That is where they have a schedule, and in a channel, where nobody can send a command.
    """
    seen = sightings.c
    has_schedule = exists().where(s.room == seen.room, s.author == seen.person)
    is_channel = exists().where(rooms.c.id == seen.room, rooms.c.kind == word("channel"))
    return and_(seen.seen_at < idle_since, ~has_schedule, ~is_channel)
