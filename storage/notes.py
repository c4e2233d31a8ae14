"""Queries on notes: small JSON values by key."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, delete, or_, select

from storage.prepared import CompiledQuery, upsert
from storage.sql import Repository
from storage.tables import notes

c = notes.c
_ALIVE = or_(c.expires_at.is_(None), c.expires_at > bindparam("now"))
_GET = CompiledQuery(select(c.value).where(c.key == bindparam("key"), _ALIVE), "key", "now")


class Notes(Repository):
    async def get(self, key: str, now: datetime) -> Any:
        row = await _GET.first(self._connection, key, now)
        try:
            return json.loads(row[0]) if row else None
        except ValueError:  # A damaged note counts as forgotten.
            return None

    async def put(self, key: str, value: Any, expires_at: datetime | None = None) -> None:
        row = {"key": key, "value": json.dumps(value), "expires_at": expires_at}
        await upsert(self._connection, notes, row)

    async def delete(self, key: str) -> None:
        await self._execute(delete(notes).where(c.key == key))
