"""Queries on notes: small JSON values by key."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, delete, or_, select

from storage.connection import Repository
from storage.tables import notes

c = notes.c
_ALIVE = or_(c.expires_at.is_(None), c.expires_at > bindparam("now"))
_GET = select(c.value).where(c.key == bindparam("key"), _ALIVE)
_DELETE = delete(notes).where(c.key == bindparam("key"))


class Notes(Repository):
    async def get(self, key: str, now: datetime) -> Any:
        row = await self._db.first(_GET, {"key": key, "now": now})
        try:
            return json.loads(row.value) if row else None
        except ValueError:  # A damaged note counts as forgotten.
            return None

    async def put(self, key: str, value: Any, expires_at: datetime | None = None) -> None:
        row = {"key": key, "value": json.dumps(value), "expires_at": expires_at}
        await self._upsert(notes, row)

    async def delete(self, key: str) -> None:
        await self._db.execute(_DELETE, {"key": key})
