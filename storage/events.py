"""Queries on events. Writes run one at a time, so ids rise in commit order."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Select, exists, func, insert, select

from scheduler.schedule import Event
from storage.connection import Repository, values_of
from storage.sql import among
from storage.tables import events

c = events.c
_ADD = insert(events).inline()
_COLUMNS = [each.name for each in c if each is not c.id]
_BY_A_PERSON = c.actor.is_not(None)


class Events(Repository):
    async def add(self, new: Sequence[Event]) -> None:
        await self._db.execute(_ADD, [values_of(each, _COLUMNS) for each in new])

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
        return [Event(**row._asdict()) for row in await self._db.execute(statement.limit(limit))]
