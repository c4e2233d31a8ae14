"""Queries on what each room, each person and the whole bot have stored."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, bindparam, delete, exists, func, select, true, union, update

from scheduler.schedule import ACTIVE, Status
from scheduler.usage import Account, Usage
from storage.connection import Repository, Statement
from storage.deliveries import IS_OPEN, IS_POST
from storage.files import IS_UNUSED
from storage.sql import among, one_of
from storage.tables import deliveries, file_uses, files, schedules, templates, uploads

s = schedules.c
_IS_ACTIVE = one_of(s.status, ACTIVE)
# A failed schedule is not among these, because its author may still want to send it.
_HAS_ENDED = one_of(s.status, [Status.COMPLETED, Status.CANCELLED])


class UsageStore(Repository):
    async def of(self, account: Account) -> Usage:
        row = (await self._db.execute(_USAGE[account.kind], {"id": account.id})).one()
        size = sum(int(each or 0) for each in (row.templates, row.files, row.schedules))
        return Usage(size, int(row.active or 0), int(row.daily_posts or 0))

    async def counted_files(self, account: Account, digests: Collection[str]) -> set[str]:
        # A file that is stored already has its payer, but counts in each room that uses it.
        belongs = _files_of("room" if account.kind == "room" else "bot")
        statement = select(files.c.digest).where(among(files.c.digest, digests), belongs)
        return set(await self._db.scalars(statement, {"id": account.id}))

    async def charge_schedule(self, schedule_id: int, payer: str) -> None:
        await self._db.execute(update(schedules).where(s.id == schedule_id).values(payer=payer))

    async def charge_files(self, digests: Collection[str], room: str, payer: str) -> None:
        rows = ({"digest": digest, "room": room, "payer": payer} for digest in digests)
        await self._upsert(uploads, *rows)

    async def ended_schedules(self, account: Account, limit: int) -> list[tuple[int, int]]:
        its_files = select(func.sum(files.c.size)).where(
            file_uses.c.schedule_id == s.id, files.c.digest == file_uses.c.digest
        )
        statement = (
            select(s.id, s.size, its_files.label("attached"))
            .where(_owned(account.kind, s.room, s.payer), _HAS_ENDED)
            .order_by(s.id)
            .limit(limit)
        )
        rows = await self._db.execute(statement, {"id": account.id})
        return [(row.id, int(row.size or 0) + int(row.attached or 0)) for row in rows]

    async def files_of(self, schedule_ids: Collection[int]) -> set[str]:
        statement = select(file_uses.c.digest).where(among(file_uses.c.schedule_id, schedule_ids))
        return set(await self._db.scalars(statement))

    async def trim_history(self, schedule_id: int, most: int) -> int:
        d = deliveries.c
        over = select(d.id).where(d.schedule_id == schedule_id, IS_POST, ~IS_OPEN).limit(most)
        ids = await self._db.scalars(over)
        await self._db.execute(delete(deliveries).where(among(d.id, ids)))
        return len(ids)

    async def unused_files(self, account: Account, stored_before: datetime) -> set[str]:
        conditions = _files_of(account.kind), files.c.stored_at < stored_before, IS_UNUSED
        statement = select(files.c.digest).where(*conditions)
        return set(await self._db.scalars(statement, {"id": account.id}))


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


def _usage(kind: str) -> Statement:
    """One statement, which reads the schedules from an index and never their messages."""
    t = templates.c
    of_templates = select(func.sum(t.size)).where(_owned(kind, t.room, t.author))
    of_files = select(func.sum(files.c.size)).where(_files_of(kind))
    # A room has no limit on daily posts.
    daily_posts = func.sum(0 if kind == "room" else s.daily_posts).filter(_IS_ACTIVE)
    return select(
        of_templates.label("templates"),
        of_files.label("files"),
        func.sum(s.size).label("schedules"),
        func.count().filter(_IS_ACTIVE).label("active"),
        daily_posts.label("daily_posts"),
    ).where(_owned(kind, s.room, s.payer))


_USAGE = {kind: _usage(kind) for kind in ("room", "person", "bot")}  # The last reads all.
