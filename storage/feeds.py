"""Queries on the calendars that rooms follow."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import delete, func, insert, select, update

from scheduler import codec
from scheduler.feed import Feed
from storage.connection import Repository, Row, values_of
from storage.sql import among
from storage.tables import feeds

c = feeds.c


class Feeds(Repository):
    async def add(self, feed: Feed) -> int:
        return int(await self._db.scalar(insert(feeds).returning(c.id), _to_row(feed)))

    async def get(self, feed_id: int) -> Feed | None:
        row = await self._db.first(select(feeds).where(c.id == feed_id))
        return _from_row(row) if row else None

    async def in_rooms(self, rooms: Collection[str] | None) -> list[Feed]:
        statement = select(feeds).order_by(c.id)
        if rooms is not None:
            statement = statement.where(among(c.room, rooms))
        return [_from_row(row) for row in await self._db.execute(statement)]

    async def count(self, owner: str | None = None) -> int:
        statement = select(func.count()).select_from(feeds)
        if owner is not None:
            statement = statement.where(c.owner == owner)
        return int(await self._db.scalar(statement))

    async def save(self, feed: Feed) -> None:
        await self._db.execute(update(feeds).where(c.id == feed.id).values(_to_row(feed)))

    async def delete(self, feed_id: int) -> None:
        await self._db.execute(delete(feeds).where(c.id == feed_id))

    async def due(self, now: datetime, limit: int) -> list[int]:
        statement = select(c.id).where(c.check_at <= now).order_by(c.check_at).limit(limit)
        return await self._db.scalars(statement)

    async def postpone(self, feed_id: int, now: datetime, until: datetime) -> bool:
        statement = update(feeds).where(c.id == feed_id, c.check_at <= now).values(check_at=until)
        return bool(await self._db.execute(statement.returning(c.id)))


def _to_row(feed: Feed) -> dict[str, Any]:
    return values_of(feed, ("room", "owner", "check_at")) | {"data": codec.to_json(feed)}


def _from_row(row: Row) -> Feed:
    """The columns outrank the JSON, since a room's or a person's new id changes only them."""
    try:
        feed = codec.from_json(Feed, row.data)
    except ValueError:  # A damaged feed can still be listed and removed.
        feed = Feed(room=row.room, owner=row.owner, url="", check_at=row.check_at)
    return replace(feed, id=row.id, room=row.room, owner=row.owner, check_at=row.check_at)
