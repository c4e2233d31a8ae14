"""Queries on API tokens. Only a token's digest is stored."""

import json
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, select, update

from scheduler.roles import Permit, Role
from storage.sql import Repository, insert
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
        statement = insert(self._connection.dialect.name, tokens).values(
            name=token.name,
            digest=token.digest,
            role=str(token.permit.role),
            rooms=None if rooms is None else json.dumps(sorted(rooms)),
            created_at=token.created_at,
        )
        return (await self._execute(statement.on_conflict_do_nothing())).rowcount == 1

    async def all(self) -> list[ApiToken]:
        found = []
        for row in await self._execute(select(tokens).order_by(c.name)):
            rooms = None if row.rooms is None else frozenset(json.loads(row.rooms))
            permit = Permit(Role[row.role.upper()], rooms)
            found.append(ApiToken(row.name, row.digest, permit, row.created_at))
        return found

    async def follow(self, old: str, new: str) -> None:
        """A room has a new id: its tokens keep it, and not whoever gets the old id next."""
        for token in await self.all():
            if (rooms := token.permit.rooms) and old in rooms:
                moved = json.dumps(sorted(rooms - {old} | {new}))
                await self._execute(update(tokens).where(c.name == token.name).values(rooms=moved))

    async def delete(self, name: str) -> bool:
        """False if there is none of that name."""
        return (await self._execute(delete(tokens).where(c.name == name))).rowcount == 1
