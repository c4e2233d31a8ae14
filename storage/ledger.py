"""Queries on what each room, each person and the whole bot have stored."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Select,
    bindparam,
    case,
    delete,
    exists,
    func,
    select,
    true,
    union,
    update,
)

from scheduler.schedule import ACTIVE, Status
from scheduler.usage import Account, Usage
from storage.deliveries import IS_OPEN, IS_POST
from storage.files import IS_UNUSED
from storage.prepared import CompiledQuery, upsert
from storage.sql import Repository, among, word
from storage.tables import deliveries, file_uses, files, schedules, templates, uploads

s = schedules.c
_IS_ACTIVE = s.status.in_([word(status) for status in ACTIVE])
# A failed schedule is not among these, because its author may still want to send it.
_HAS_ENDED = s.status.in_([word(Status.COMPLETED), word(Status.CANCELLED)])


class Ledger(Repository):
    async def usage(self, account: Account) -> Usage:
        row: Sequence[Any]
        if account.kind == "bot":  # This one reads every schedule.
            row = (await self._execute(_usage("bot"))).one()
        else:
            [row] = await _USAGE[account.kind].rows(self._connection, account.id)
        *sizes, active, daily_posts = (int(each or 0) for each in row)
        return Usage(sum(sizes), active, daily_posts)

    async def counted_files(self, account: Account, digests: Collection[str]) -> set[str]:
        # A file that is stored already has its payer, but counts in each room that uses it.
        belongs = _files_of("room" if account.kind == "room" else "bot")
        statement = select(files.c.digest).where(among(files.c.digest, digests), belongs)
        return set((await self._execute(statement, {"id": account.id})).scalars())

    async def charge_schedule(self, schedule_id: int, payer: str) -> None:
        await self._execute(update(schedules).where(s.id == schedule_id).values(payer=payer))

    async def charge_files(self, digests: Collection[str], room: str, payer: str) -> None:
        rows = ({"digest": digest, "room": room, "payer": payer} for digest in digests)
        await upsert(self._connection, uploads, *rows)

    async def ended_schedules(self, account: Account, limit: int) -> list[tuple[int, int]]:
        its_files = select(func.sum(files.c.size)).where(
            file_uses.c.schedule_id == s.id, files.c.digest == file_uses.c.digest
        )
        statement = (
            select(s.id, s.size, its_files.scalar_subquery())
            .where(_owned(account.kind, s.room, s.payer), _HAS_ENDED)
            .order_by(s.id)
            .limit(limit)
        )
        rows = await self._execute(statement, {"id": account.id})
        return [(key, int(own or 0) + int(attached or 0)) for key, own, attached in rows]

    async def files_of(self, schedule_ids: Collection[int]) -> set[str]:
        statement = select(file_uses.c.digest).where(among(file_uses.c.schedule_id, schedule_ids))
        return set((await self._execute(statement)).scalars())

    async def trim_history(self, schedule_id: int, most: int) -> int:
        d = deliveries.c
        over = select(d.id).where(d.schedule_id == schedule_id, IS_POST, ~IS_OPEN).limit(most)
        ids = (await self._execute(over)).scalars().all()
        await self._execute(delete(deliveries).where(among(d.id, ids)))
        return len(ids)

    async def unused_files(self, account: Account, stored_before: datetime) -> set[str]:
        conditions = _files_of(account.kind), files.c.stored_at < stored_before, IS_UNUSED
        statement = select(files.c.digest).where(*conditions)
        return set((await self._execute(statement, {"id": account.id})).scalars())


def _owned(kind: str, room: ColumnElement[Any], person: ColumnElement[Any]) -> ColumnElement[bool]:
    if kind == "bot":
        return true()
    return (room if kind == "room" else person) == bindparam("id")


def _files_of(kind: str) -> ColumnElement[bool]:
    """A room has the files that it uses, and those that were sent for it and are used nowhere."""
    if kind == "bot":
        return true()
    uploaded = select(uploads.c.digest).where(_owned(kind, uploads.c.room, uploads.c.payer))
    if kind == "person":
        return files.c.digest.in_(uploaded)
    unused = uploaded.where(~exists().where(file_uses.c.digest == uploads.c.digest))
    used = select(file_uses.c.digest).where(file_uses.c.room == bindparam("id"))
    return files.c.digest.in_(union(used, unused))


def _usage(kind: str) -> Select[Any, Any, Any, Any, Any]:
    """One statement, which reads the schedules from an index and never their messages."""
    t = templates.c
    of_templates = select(func.sum(t.size)).where(_owned(kind, t.room, t.author))
    of_files = select(func.sum(files.c.size)).where(_files_of(kind))
    daily_posts = 0 if kind == "room" else s.daily_posts  # A room has no limit on them.
    return select(
        of_templates.scalar_subquery(),
        of_files.scalar_subquery(),
        func.sum(s.size),
        func.sum(case((_IS_ACTIVE, 1))),
        func.sum(case((_IS_ACTIVE, daily_posts))),
    ).where(_owned(kind, s.room, s.payer))


_USAGE = {kind: CompiledQuery(_usage(kind), "id") for kind in ("room", "person")}
