"""Queries on rooms, their links and roles, and the people in them."""

import json
from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import Column, and_, bindparam, case, delete, exists, select, union, update

from scheduler import codec
from scheduler.delivery import lanes_of
from scheduler.roles import Person, Role
from scheduler.rooms import Overrides, Preferences, Room
from storage.connection import Repository, Row, values_of
from storage.deliveries import IS_POST
from storage.sql import among, as_json_list, word
from storage.tables import deliveries, grants, links, metadata, people, rooms, sightings
from storage.tokens import follow_room

c = rooms.c
_ROLES = Role.__members__
DEPTH = 4  # a thread, its channel, its server, and one to spare

_SELECT = select(c.id, c.kind, c.title, c.parent)
_GET = _SELECT.where(among(c.id, "ids"))
_SEEN = _SELECT.where(among(c.id, "ids"), c.seen_at >= bindparam("since"))
_WAS_SEEN = select(people.c.app_language).where(
    people.c.id == bindparam("id"),
    people.c.name == bindparam("name"),
    sightings.c.person == people.c.id,
    sightings.c.room == bindparam("room"),
    sightings.c.seen_at >= bindparam("since"),
)
_WITH_OVERRIDES = _SELECT.add_columns(c.overrides).where(c.id == bindparam("id"))
_PERSON = select(people).where(people.c.id == bindparam("id"))
_PREFERENCES = (
    select(people.c.zone, people.c.app_language, c.overrides)
    .select_from(people.outerjoin(rooms, c.id == people.c.id))
    .where(people.c.id == bindparam("id"))
)
_GRANTS = select(grants).where(among(grants.c.room, "ids")).order_by(grants.c.subject)
_ROOMS_OF = union(
    select(sightings.c.room).where(sightings.c.person == bindparam("id")),
    select(grants.c.room).where(grants.c.subject == bindparam("id")),
)
_LISTS = select(c.id).where(among(c.id, "ids"), c.kind == word("list"))
_TARGETS = select(links.c.source, as_json_list(links.c.target).label("targets"))
_LINKS = _TARGETS.where(among(links.c.source, "ids")).group_by(links.c.source)

# Every column that holds a room's or a person's id. Deliveries and WhatsApp move their own.
_ID_NAMES = ("room", "parent", "person", "subject", "author", "payer", "owner", "set_by")
_TABLES = [each for name, each in metadata.tables.items() if not name.startswith("whatsapp_")]
_COLUMNS = [each for table in _TABLES if table is not deliveries for each in table.c]
_IDS = [*links.c, people.c.id, *(each for each in _COLUMNS if each.name in _ID_NAMES)]


def _room(row: Row) -> Room:
    return Room(row.id, row.kind, row.title, row.parent)


def _read_overrides(stored: str | None) -> Overrides:
    try:
        return codec.from_json(Overrides, stored or "{}")
    except ValueError:  # Damaged settings are inherited until they are set anew.
        return Overrides()


class Rooms(Repository):
    async def get(self, ids: Collection[str]) -> dict[str, Room]:
        return {row.id: _room(row) for row in await self._db.execute(_GET, {"ids": ids})}

    async def save(self, room: Room, seen_at: datetime | None = None) -> None:
        row = values_of(room, ("id", "kind", "title", "parent"))
        await self._upsert(rooms, row | {"seen_at": seen_at} if seen_at else row)

    async def seen_since(self, ids: Collection[str], since: datetime) -> set[Room]:
        return {_room(row) for row in await self._db.execute(_SEEN, {"ids": ids, "since": since})}

    async def lineage(self, room: str) -> list[tuple[Room, Overrides]]:
        found: list[tuple[Room, Overrides]] = []
        wanted: str | None = room
        while wanted and len(found) < DEPTH:
            row = await self._db.first(_WITH_OVERRIDES, {"id": wanted})
            if row is None:
                break
            found.append((_room(row), _read_overrides(row.overrides)))
            wanted = row.parent
        return found

    async def all(self, parent: str | None = None) -> list[Room]:
        statement = _SELECT
        if parent is not None:
            children = select(c.id).where(c.parent == parent).correlate(None)
            statement = statement.where((c.parent == parent) | c.parent.in_(children))
        return [_room(row) for row in await self._db.execute(statement)]

    async def set_overrides(self, room: str, overrides: Overrides) -> None:
        statement = update(rooms).where(c.id == room)
        await self._db.execute(statement.values(overrides=codec.to_json(overrides)))

    async def move(self, old: str, new: str) -> None:
        row = await self._db.first(select(rooms).where(c.id == old))
        if row is not None:
            moved = row._asdict() | {"id": new}
            if row.overrides or not await self.get([new]):
                await self._upsert(rooms, moved)
            await self._db.execute(delete(rooms).where(c.id == old))
        for column in _IDS:
            await self._rekey(column, old, new)
        await self._move_deliveries(old, new)
        await follow_room(self._db, old, new)

    async def lists(self, ids: Collection[str]) -> set[str]:
        return set(await self._db.scalars(_LISTS, {"ids": ids}))

    async def links(self, sources: Collection[str]) -> dict[str, list[str]]:
        rows = await self._db.execute(_LINKS, {"ids": sources})
        return {row.source: sorted(json.loads(row.targets)) for row in rows}

    async def linked_to(self, target: str) -> list[str]:
        return await self._db.scalars(select(links.c.source).where(links.c.target == target))

    async def set_link(self, source: str, target: str, linked: bool) -> None:
        if linked:
            await self._upsert(links, {"source": source, "target": target})
        else:
            await self._db.execute(delete(links).filter_by(source=source, target=target))

    async def grants(self, ids: Collection[str]) -> list[tuple[str, Person, Role]]:
        return [
            (row.room, Person(row.subject, row.name), _ROLES.get(row.role.upper(), Role.MEMBER))
            for row in await self._db.execute(_GRANTS, {"ids": ids})
        ]

    async def grants_on(self, platform: str) -> list[tuple[str, Person, Role]]:
        """Every grant in the rooms of one platform."""
        ids = select(grants.c.room).distinct().where(grants.c.room.startswith(f"{platform}:"))
        return await self.grants(await self._db.scalars(ids))

    async def set_grant(self, room: str, subject: Person, role: Role | None) -> None:
        if role is None:
            await self._db.execute(delete(grants).filter_by(room=room, subject=subject.id))
        else:
            row = {"room": room, "subject": subject.id, "name": subject.name, "role": str(role)}
            await self._upsert(grants, row)

    async def _rekey(self, column: Column[Any], old: str, new: str) -> None:
        """Where the id is part of a row's key, the new id may have such a row already."""
        table = column.table
        moved = update(table).where(column == old).values({column: new})
        if not column.primary_key:
            await self._db.execute(moved)
            return
        twin = table.alias("twin").c
        rest = (twin[each.name] == each for each in table.primary_key if each is not column)
        taken = exists().where(and_(twin[column.name] == new, *rest))
        await self._db.execute(moved.where(~taken))
        await self._db.execute(delete(table).where(column == old))

    async def _move_deliveries(self, old: str, new: str) -> None:
        d, twin = deliveries.c, deliveries.alias("twin").c
        taken = exists().where(
            twin.kind == word("post"),
            twin.schedule_id == d.schedule_id,
            twin.due_at == d.due_at,
            twin.room == new,
        )
        await self._db.execute(delete(deliveries).where(d.room == old, IS_POST, taken))
        (old_posts, _), (posts, chores) = lanes_of(old), lanes_of(new)
        await self._db.execute(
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
        row = await self._db.first(_PERSON, {"id": user})
        return (Person(row.id, row.name), row.zone) if row else None

    async def preferences(self, user: str) -> Preferences:
        row = await self._db.first(_PREFERENCES, {"id": user})
        if row is None:
            return Preferences()
        chosen = _read_overrides(row.overrides)
        return Preferences(row.zone, chosen.language or row.app_language, chosen.clock)

    async def save(self, person: Person, app_language: str | None = None) -> None:
        row = {"id": person.id, "name": person.name}
        if app_language:
            row["app_language"] = app_language
        await self._upsert(people, row)

    async def set_zone(self, user: str, zone: str | None) -> None:
        await self._db.execute(update(people).where(people.c.id == user).values(zone=zone))

    async def see(self, user: str, room: str, now: datetime | None = None) -> None:
        await self._upsert(sightings, {"person": user, "room": room, "seen_at": now})

    async def was_seen(
        self, person: Person, room: str, since: datetime, app_language: str | None = None
    ) -> bool:
        values = {"id": person.id, "name": person.name, "room": room, "since": since}
        row = await self._db.first(_WAS_SEEN, values)
        return row is not None and app_language in (None, row.app_language)

    async def rooms(self, user: str) -> set[str]:
        return set(await self._db.scalars(_ROOMS_OF, {"id": user}))

    async def seen_in(self, ids: Collection[str]) -> list[Person]:
        seen = select(sightings.c.person).where(among(sightings.c.room, ids))
        rows = await self._db.execute(select(people).where(people.c.id.in_(seen)))
        return [Person(row.id, row.name) for row in rows]
