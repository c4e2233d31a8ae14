"""Queries on schedules."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Row,
    and_,
    bindparam,
    case,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    update,
)

from scheduler import codec
from scheduler.recurrence import Rule, rule_from_json
from scheduler.schedule import ACTIVE, Message, Query, Schedule, Status
from storage.deliveries import IS_OPEN, IS_POST, IS_UNDELIVERED
from storage.files import set_uses
from storage.sql import Repository, among, pack_instants, unpack_instants, word
from storage.tables import deliveries, file_uses, schedules

c = schedules.c
_SELECT = select(*(each for each in c if each.name not in ("recurring", "private", "search")))
_GET = _SELECT.where(among(c.id, "ids"))
_DUE = _SELECT.where(c.next_at <= bindparam("now")).order_by(c.next_at, c.id).limit(bindparam("n"))
_UPDATE = update(schedules).where(c.id == bindparam("key"))
_COUNT_POST = _UPDATE.values(send_count=c.send_count + bindparam("by"))


def _has_post(condition: ColumnElement[Any]) -> ColumnElement[bool]:
    return exists().where(deliveries.c.schedule_id == c.id, IS_POST, condition)


_CONCLUDE = (
    update(schedules)
    .where(among(c.id, "ids"), c.status == word("scheduled"), c.next_at.is_(None))
    .where(~_has_post(IS_OPEN))
    .values(
        status=case(
            (and_(c.send_count == 0, _has_post(IS_UNDELIVERED)), word("failed")),
            else_=word("completed"),
        ),
        changed_at=bindparam("now"),
    )
    .returning(c.id, c.room, c.status)
)

# A schedule whose last post is on its way has no next instant, and is the soonest of all.
_SOONEST = (c.status != word("scheduled"), c.next_at.asc().nulls_first(), c.id)
_ORDERS: dict[str, tuple[ColumnElement[Any], ...]] = {
    "next_at": _SOONEST,
    "-next_at": (c.next_at.desc().nulls_last(), c.id.desc()),
    "id": (c.id,),
    "-id": (c.id.desc(),),
}


class Schedules(Repository):
    async def add(self, schedule: Schedule) -> int:
        result = await self._execute(insert(schedules).returning(c.id), to_row(schedule))
        schedule_id: int = result.scalar_one()
        if digests := schedule.message.content.digests:
            await set_uses(self._connection, schedule.room, digests, schedule_id=schedule_id)
        return schedule_id

    async def save(self, schedule: Schedule) -> None:
        await self._execute(_UPDATE, to_row(schedule) | {"key": schedule.id})
        digests = schedule.message.content.digests
        await set_uses(self._connection, schedule.room, digests, schedule_id=schedule.id)

    async def delete(self, ids: Collection[int]) -> None:
        d = deliveries.c
        await self._execute(delete(deliveries).where(among(d.schedule_id, ids), IS_POST))
        # A post that is to be deleted later still is; there is only nobody to report it to.
        await self._execute(
            update(deliveries)
            .where(among(d.schedule_id, ids), or_(d.ready_at.is_not(None), d.check_at.is_not(None)))
            .values(schedule_id=None, check_at=case((IS_OPEN, d.check_at), else_=None))
        )
        await self._execute(delete(file_uses).where(among(file_uses.c.schedule_id, ids)))
        await self._execute(delete(schedules).where(among(c.id, ids)))

    async def get(self, ids: Collection[int]) -> dict[int, Schedule]:
        return {row[0]: _schedule(row) for row in await self._execute(_GET, {"ids": ids})}

    async def from_source(self, source: str) -> Schedule | None:
        row = (await self._execute(_SELECT.where(c.source == source))).first()
        return _schedule(row) if row else None

    async def find(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> list[Schedule]:
        statement = _SELECT.where(*_filters(rooms, query, reader)).order_by(*_ORDERS[query.order])
        rows = await self._execute(statement.offset(query.offset).limit(query.limit))
        return [_schedule(row) for row in rows]

    async def count(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> int:
        statement = select(func.count()).select_from(schedules)
        return (await self._execute(statement.where(*_filters(rooms, query, reader)))).scalar_one()

    async def active_counts(self, rooms: Collection[str]) -> dict[str, int]:
        statement = select(c.room, func.count()).where(among(c.room, rooms), c.status.in_(ACTIVE))
        return dict((await self._execute(statement.group_by(c.room))).all())

    async def due(self, now: datetime, limit: int) -> list[Schedule]:
        return [_schedule(row) for row in await self._execute(_DUE, {"now": now, "n": limit})]

    async def resumable(self, now: datetime, limit: int) -> list[Schedule]:
        rows = await self._execute(_SELECT.where(c.resume_at <= now).limit(limit))
        return [_schedule(row) for row in rows]

    async def advance(self, schedules: Sequence[Schedule]) -> None:
        rows = [
            {
                "key": each.id,
                "next_at": each.next_at,
                "next_number": each.next_number,
                "skips": pack_instants(each.skips),
            }
            for each in schedules
        ]
        await self._execute(_UPDATE, rows)

    async def count_posts(self, ids: Collection[int], by: int) -> None:
        if ids:
            await self._execute(_COUNT_POST, [{"key": each, "by": by} for each in ids])

    async def conclude(self, ids: Collection[int], now: datetime) -> list[tuple[int, str, Status]]:
        if not ids:
            return []
        rows = await self._execute(_CONCLUDE, {"ids": ids, "now": now})
        return [(key, room, Status(status)) for key, room, status in rows]


def _filters(
    rooms: Collection[str] | None, query: Query, reader: str | None
) -> list[ColumnElement[Any]]:
    filters: list[ColumnElement[Any]] = [] if rooms is None else [among(c.room, rooms)]
    if query.statuses:
        filters.append(c.status.in_([status.value for status in query.statuses]))
    if query.recurring is not None:
        filters.append(c.recurring == query.recurring)
    if query.author:
        filters.append(c.author == query.author)
    if query.template:
        filters.append(c.template == query.template)
    if words := query.words.casefold().split():
        filters += (c.search.contains(each, autoescape=True) for each in words[:20])
        if reader is not None:
            filters.append(or_(~c.private, c.author == reader, c.status == word("completed")))
    return filters


def to_row(schedule: Schedule) -> dict[str, Any]:
    return {
        "room": schedule.room,
        "thread": schedule.thread,
        "author": schedule.author,
        "author_name": schedule.author_name,
        "message": codec.to_json(schedule.message),
        "template": schedule.template,
        "rule": json.dumps(schedule.rule.to_json(), separators=(",", ":")),
        "zone": schedule.zone,
        "status": schedule.status.value,
        "next_at": schedule.next_at,
        "next_number": schedule.next_number,
        "total": schedule.total,
        "send_count": schedule.send_count,
        "skips": pack_instants(schedule.skips),
        "resume_at": schedule.resume_at,
        "version": schedule.version,
        "source": schedule.source,
        "created_at": schedule.created_at,
        "changed_at": schedule.changed_at,
        "recurring": schedule.rule.recurring,
        "private": schedule.message.options.private,
        "search": schedule.message.searchable,
    }


@lru_cache(maxsize=1024)
def _rule(stored: str) -> Rule:
    return rule_from_json(json.loads(stored))


def _schedule(row: Row[Any]) -> Schedule:
    values = row._asdict()
    values["message"] = codec.from_json(Message, values["message"])
    values["rule"] = _rule(values["rule"])
    values["status"] = Status(values["status"])
    values["skips"] = unpack_instants(values["skips"])
    return Schedule(**values)
