"""Queries on events. Writes run one at a time, so ids rise in commit order."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

from sqlalchemy import Select, exists, func, insert, select

from scheduler import codec
from scheduler.schedule import Action, Event
from storage.connection import Repository, values_of
from storage.sql import among
from storage.tables import events

c = events.c
_ADD = insert(events).inline()
_COLUMNS = [each.name for each in c if each is not c.id]
_BY_A_PERSON = c.actor.is_not(None)
_pack = lru_cache(maxsize=256)(codec.to_json)  # A few actions make up nearly all events.


@lru_cache(maxsize=256)
def _unpack(stored: str | None) -> Action | None:
    try:
        return codec.from_json(Action, stored) if stored else None
    except ValueError:  # A damaged event still has its text, and holds up no other.
        return None


class Events(Repository):
    async def add(self, new: Sequence[Event]) -> None:
        rows = [values_of(e, _COLUMNS) | {"action": e.action and _pack(e.action)} for e in new]
        await self._db.execute(_ADD, rows)

    async def after(self, event_id: int, rooms: Collection[str] | None, limit: int) -> list[Event]:
        return await self._find(select(events).where(c.id > event_id).order_by(c.id), rooms, limit)

    async def last_id(self) -> int:
        return await self._db.scalar(select(func.max(c.id))) or 0

    async def changes(
        self, schedule_id: int | None, rooms: Collection[str] | None, limit: int
    ) -> list[Event]:
        statement = select(events).where(_BY_A_PERSON).order_by(c.id.desc())
        if schedule_id is not None:
            statement = statement.where(c.schedule_id == schedule_id)
        return await self._find(statement, rooms, limit)

    async def has_request(self, schedule_id: int, request: str) -> bool:
        found = exists().where(_BY_A_PERSON, c.schedule_id == schedule_id, c.request == request)
        return bool(await self._db.scalar(select(found)))

    async def _find(
        self, statement: Select[Any], rooms: Collection[str] | None, limit: int
    ) -> list[Event]:
        if rooms is not None:
            statement = statement.where(among(c.room, rooms))
        rows = await self._db.execute(statement.limit(limit))
        return [Event(**row._asdict() | {"action": _unpack(row.action)}) for row in rows]
