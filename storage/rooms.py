"""Queries on rooms, their links and roles, and the people in them."""

import json
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import Column, and_, bindparam, case, delete, exists, func, select, union, update

from scheduler import codec
from scheduler.delivery import lanes_of
from scheduler.roles import Person, Role
from scheduler.rooms import Overrides, Preferences, Room
from storage.deliveries import IS_POST
from storage.prepared import CompiledQuery, upsert
from storage.sql import Repository, among, word
from storage.tables import (
    deliveries,
    events,
    feeds,
    file_uses,
    grants,
    links,
    people,
    rooms,
    schedules,
    sightings,
    templates,
    timetables,
    uploads,
)
from storage.tokens import Tokens

c = rooms.c
DEPTH = 4  # a thread, its channel, its server, and one to spare

_SELECT = select(c.id, c.kind, c.title, c.parent)
_GET = CompiledQuery(_SELECT.where(among(c.id, "ids")), "ids")
_SEEN = CompiledQuery(
    _SELECT.where(among(c.id, "ids"), c.seen_at >= bindparam("since")), "ids", "since"
)
_WAS_SEEN = CompiledQuery(
    select(people.c.app_language).where(
        people.c.id == bindparam("id"),
        people.c.name == bindparam("name"),
        sightings.c.person == people.c.id,
        sightings.c.room == bindparam("room"),
        sightings.c.seen_at >= bindparam("since"),
    ),
    *("id", "name", "room", "since"),
)
_WITH_OVERRIDES = CompiledQuery(
    _SELECT.add_columns(c.overrides).where(c.id == bindparam("id")), "id"
)
_PERSON = select(people).where(people.c.id == bindparam("id"))
_PREFERENCES = CompiledQuery(
    select(people.c.zone, people.c.app_language, c.overrides)
    .select_from(people.outerjoin(rooms, c.id == people.c.id))
    .where(people.c.id == bindparam("id")),
    "id",
)
_GRANTS = CompiledQuery(
    select(grants).where(among(grants.c.room, "ids")).order_by(grants.c.subject), "ids"
)
_ROOMS_OF = union(
    select(sightings.c.room).where(sightings.c.person == bindparam("id")),
    select(grants.c.room).where(grants.c.subject == bindparam("id")),
)
_LISTS = CompiledQuery(select(c.id).where(among(c.id, "ids"), c.kind == word("list")), "ids")
_LINKS = CompiledQuery(
    select(links).where(among(links.c.source, "ids")).order_by(links.c.target), "ids"
)

# Where an id is part of a row's key, so that the new id may have such a row already.
_KEYS: tuple[Column[Any], ...] = (
    links.c.source,
    links.c.target,
    grants.c.room,
    grants.c.subject,
    people.c.id,
    sightings.c.person,
    sightings.c.room,
    templates.c.room,
    timetables.c.room,
)
_REFERENCES: tuple[Column[Any], ...] = (
    c.parent,
    schedules.c.room,
    schedules.c.author,
    templates.c.author,
    timetables.c.set_by,
    schedules.c.payer,
    file_uses.c.room,
    uploads.c.room,
    uploads.c.payer,
    events.c.room,
    feeds.c.room,
    feeds.c.owner,
)


def _read_overrides(stored: str | None) -> Overrides:
    try:
        return codec.from_json(Overrides, stored or "{}")
    except ValueError:  # Damaged settings are inherited until they are set anew.
        return Overrides()


class Rooms(Repository):
    async def get(self, ids: Collection[str]) -> dict[str, Room]:
        return {row[0]: Room(*row) for row in await _GET.rows(self._connection, ids)}

    async def save(self, room: Room, seen_at: datetime | None = None) -> None:
        row = {"id": room.id, "kind": room.kind, "title": room.title, "parent": room.parent}
        await upsert(self._connection, rooms, row | {"seen_at": seen_at} if seen_at else row)

    async def seen_since(self, ids: Collection[str], since: datetime) -> set[Room]:
        return {Room(*row) for row in await _SEEN.rows(self._connection, ids, since)}

    async def lineage(self, room: str) -> list[tuple[Room, Overrides]]:
        found: list[tuple[Room, Overrides]] = []
        wanted: str | None = room
        while wanted and len(found) < DEPTH:
            row = await _WITH_OVERRIDES.first(self._connection, wanted)
            if row is None:
                break
            *fields, overrides = row
            found.append((Room(*fields), _read_overrides(overrides)))
            wanted = found[-1][0].parent
        return found

    async def all(self, parent: str | None = None) -> list[Room]:
        statement = _SELECT
        if parent is not None:
            children = select(c.id).where(c.parent == parent).correlate(None)
            statement = statement.where((c.parent == parent) | c.parent.in_(children))
        return [Room(*row) for row in await self._execute(statement)]

    async def set_overrides(self, room: str, overrides: Overrides) -> None:
        statement = update(rooms).where(c.id == room)
        await self._execute(statement.values(overrides=codec.to_json(overrides)))

    async def move(self, old: str, new: str) -> None:
        row = (await self._execute(select(rooms).where(c.id == old))).first()
        if row is not None:
            moved = row._asdict() | {"id": new}
            if row.overrides or not await self.get([new]):
                await upsert(self._connection, rooms, moved)
            await self._execute(delete(rooms).where(c.id == old))
        for column in _KEYS:
            await self._rekey(column, old, new)
        for column in _REFERENCES:
            await self._execute(update(column.table).where(column == old).values({column: new}))
        await self._move_deliveries(old, new)
        await self._move_other_rooms(old, new)
        await Tokens(self._connection).follow(old, new)

    async def lists(self, ids: Collection[str]) -> set[str]:
        return {row[0] for row in await _LISTS.rows(self._connection, ids)}

    async def links(self, sources: Collection[str]) -> dict[str, list[str]]:
        found = defaultdict(list)
        for source, target in await _LINKS.rows(self._connection, sources):
            found[source].append(target)
        return dict(found)

    async def set_link(self, source: str, target: str, linked: bool) -> None:
        if linked:
            await upsert(self._connection, links, {"source": source, "target": target})
        else:
            await self._execute(delete(links).filter_by(source=source, target=target))

    async def grants(self, ids: Collection[str]) -> list[tuple[str, Person, Role]]:
        return [
            (room, Person(subject, name), Role.__members__.get(role.upper(), Role.MEMBER))
            for room, subject, name, role in await _GRANTS.rows(self._connection, ids)
        ]

    async def grants_on(self, platform: str) -> list[tuple[str, Person, Role]]:
        """Every grant in the rooms of one platform."""
        ids = select(grants.c.room).distinct().where(grants.c.room.startswith(f"{platform}:"))
        return await self.grants((await self._execute(ids)).scalars().all())

    async def set_grant(self, room: str, subject: Person, role: Role | None) -> None:
        if role is None:
            await self._execute(delete(grants).filter_by(room=room, subject=subject.id))
        else:
            row = {"room": room, "subject": subject.id, "name": subject.name, "role": str(role)}
            await upsert(self._connection, grants, row)

    async def _rekey(self, column: Column[Any], old: str, new: str) -> None:
        table = column.table
        twin = table.alias("twin").c
        rest = (twin[each.name] == each for each in table.primary_key if each is not column)
        taken = exists().where(and_(twin[column.name] == new, *rest))
        await self._execute(update(table).where(column == old, ~taken).values({column: new}))
        await self._execute(delete(table).where(column == old))

    async def _move_other_rooms(self, old: str, new: str) -> None:
        """In the JSON, an id is followed by its closing quote or by a slash and a topic."""
        also_in = schedules.c.also_in
        for end in '"/':
            was, now = (json.dumps(each)[:-1] + end for each in (old, new))
            found = also_in.is_not(None), also_in.contains(was, autoescape=True)
            moved = update(schedules).where(*found).values(also_in=func.replace(also_in, was, now))
            await self._execute(moved)

    async def _move_deliveries(self, old: str, new: str) -> None:
        d, twin = deliveries.c, deliveries.alias("twin").c
        taken = exists().where(
            twin.kind == word("post"),
            twin.schedule_id == d.schedule_id,
            twin.due_at == d.due_at,
            twin.room == new,
        )
        await self._execute(delete(deliveries).where(d.room == old, IS_POST, taken))
        (old_posts, _), (posts, chores) = lanes_of(old), lanes_of(new)
        await self._execute(
            update(deliveries)
            .where(d.room == old)
            .values(
                room=new,
                lane=case((d.lane == old_posts, posts), else_=chores),
                ready_at=case((d.state == word("sending"), d.ready_at), else_=None),
            )
        )


class People(Repository):
    async def get(self, user: str) -> tuple[Person, str | None] | None:
        row = (await self._execute(_PERSON, {"id": user})).first()
        return (Person(row.id, row.name), row.zone) if row else None

    async def preferences(self, user: str) -> Preferences:
        row = await _PREFERENCES.first(self._connection, user)
        if row is None:
            return Preferences()
        zone, app_language, overrides = row
        chosen = _read_overrides(overrides)
        return Preferences(zone, chosen.language or app_language, chosen.clock)

    async def save(self, person: Person, app_language: str | None = None) -> None:
        row = {"id": person.id, "name": person.name}
        if app_language:
            row["app_language"] = app_language
        await upsert(self._connection, people, row)

    async def set_zone(self, user: str, zone: str | None) -> None:
        await self._execute(update(people).where(people.c.id == user).values(zone=zone))

    async def see(self, user: str, room: str, now: datetime | None = None) -> None:
        await upsert(self._connection, sightings, {"person": user, "room": room, "seen_at": now})

    async def was_seen(
        self, person: Person, room: str, since: datetime, app_language: str | None = None
    ) -> bool:
        row = await _WAS_SEEN.first(self._connection, person.id, person.name, room, since)
        return row is not None and app_language in (None, row[0])

    async def rooms(self, user: str) -> set[str]:
        return set((await self._execute(_ROOMS_OF, {"id": user})).scalars())

    async def seen_in(self, ids: Collection[str]) -> list[Person]:
        seen = select(sightings.c.person).where(among(sightings.c.room, ids))
        rows = await self._execute(select(people.c.id, people.c.name).where(people.c.id.in_(seen)))
        return [Person(*row) for row in rows]
