"""Queries on API tokens. Only a token's digest is stored."""

import json
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, select, update

from scheduler.roles import Permit, Role
from storage.connection import Connection, Repository, values_of
from storage.sql import insert
from storage.tables import tokens

c = tokens.c


@dataclass(frozen=True, slots=True)
class ApiToken:
    name: str
    digest: str
    permit: Permit
    created_at: datetime


class Tokens(Repository):
    async def add(self, token: ApiToken) -> bool:
        """False if its name is taken."""
        rooms = token.permit.rooms
        row = values_of(token, ("name", "digest", "created_at"))
        row["role"] = str(token.permit.role)
        row["rooms"] = None if rooms is None else json.dumps(sorted(rooms))
        statement = insert(self._db.dialect.name, tokens).on_conflict_do_nothing()
        return bool(await self._db.execute(statement.returning(c.name), row))

    async def all(self) -> list[ApiToken]:
        found = []
        for row in await self._db.execute(select(tokens).order_by(c.name)):
            rooms = None if row.rooms is None else frozenset(json.loads(row.rooms))
            permit = Permit(Role[row.role.upper()], rooms)
            found.append(ApiToken(row.name, row.digest, permit, row.created_at))
        return found

    async def delete(self, name: str) -> bool:
        """False if there is none of that name."""
        return bool(await self._db.execute(delete(tokens).where(c.name == name).returning(c.name)))


async def follow_room(connection: Connection, old: str, new: str) -> None:
    """A room has a new id: its tokens keep it, and not whoever gets the old id next."""
    for row in await connection.execute(select(tokens).where(c.rooms.is_not(None))):
        if old in (rooms := set(json.loads(row.rooms))):
            moved = json.dumps(sorted(rooms - {old} | {new}))
            await connection.execute(update(tokens).where(c.name == row.name), {"rooms": moved})
