"""Queries on schedules."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import (
    ColumnElement,
    and_,
    bindparam,
    case,
    delete,
    func,
    insert,
    or_,
    select,
    update,
)

from scheduler.ahead import next_notice_at
from scheduler.background import in_turns
from scheduler.rooms import Address
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from storage.deliveries import IS_OPEN, IS_OPEN_POST, IS_POST, IS_UNDELIVERED
from storage.files import set_uses
from storage.prepared import CompiledQuery, raw
from storage.queue import Queue
from storage.schedule_rows import STATUSES, from_row, read_addresses, to_row
from storage.skips import pack_skips
from storage.sql import (
    EPOCH,
    Repository,
    among,
    unindexed,
    word,
)
from storage.tables import deliveries, file_uses, schedules

c = schedules.c
_ONLY_FOR_QUERIES = ("recurring", "private", "search", "size", "daily_posts", "payer", "ahead_at")
_SELECT = select(*(raw(each) for each in c if each.name not in _ONLY_FOR_QUERIES))
_GET = CompiledQuery(_SELECT.where(among(c.id, "ids")), "ids")
_FROM_SOURCE = CompiledQuery(_SELECT.where(c.source == bindparam("source")), "source")
_COLUMNS = [each.name for each in c if each is not c.id]
_ADD = CompiledQuery(insert(schedules).returning(c.id), *_COLUMNS)
_COUNT_ACTIVE = CompiledQuery(
    select(func.count()).where(c.room == bindparam("room"), c.status.in_(list(map(word, ACTIVE)))),
    "room",
)
_DUE = CompiledQuery(
    _SELECT.where(c.next_at <= bindparam("now")).order_by(c.next_at, c.id).limit(bindparam("n")),
    "now",
    "n",
)
_AUTHORS_DUE = [
    CompiledQuery(
        select(c.room, c.author, c.author_status.is_not(None), c.also_in)
        .where(due_at <= bindparam("until"), c.created_at <= bindparam("before"))
        .where(or_(c.author != c.room, c.also_in.is_not(None)))
        .order_by(due_at)
        .limit(bindparam("n")),
        "until",
        "before",
        "n",
    )
    for due_at in (c.next_at, c.ahead_at)
]
_UPDATE = update(schedules).where(c.id == bindparam("key"))
_ADVANCE = CompiledQuery(
    _UPDATE, "key", "next_at", "next_number", "skips", "ahead_after", "ahead_at"
)
_SAVE_STATUS = CompiledQuery(
    _UPDATE, "key", "status", "author_status", "version", "next_at", "resume_at", "ahead_at"
)
_COUNT_POST = CompiledQuery(_UPDATE.values(send_count=c.send_count + bindparam("by")), "key", "by")
_PAUSED = {
    "status": Status.PAUSED.value,
    "version": c.version + 1,
    **dict.fromkeys(("next_at", "resume_at", "ahead_at")),
}
_MESSAGE_COLUMNS = ("message", "private", "search", "size")
_TIME_COLUMNS = ("rule", "zone", "skips", "recurring")


def _has(*conditions: ColumnElement[Any]) -> ColumnElement[bool]:
    """Not EXISTS, which PostgreSQL may turn into a join over the whole queue."""
    found = select(deliveries.c.id).where(deliveries.c.schedule_id == c.id, *conditions)
    return found.limit(1).scalar_subquery().is_not(None)


_CONCLUDE = CompiledQuery(
    update(schedules)
    .where(among(c.id, "ids"), unindexed(c.status) == word("scheduled"), c.next_at.is_(None))
    .where(~_has(*IS_OPEN_POST))
    .values(
        status=case(
            (and_(c.send_count == 0, _has(IS_POST, IS_UNDELIVERED)), word("failed")),
            else_=word("completed"),
        ),
        changed_at=bindparam("now"),
    )
    .returning(c.id, c.room, c.status),
    "ids",
    "now",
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
    async def add(self, schedule: Schedule, payer: str | None = None) -> int:
        row = to_row(schedule) | {"payer": payer}
        added = await _ADD.rows(self._connection, *(row[name] for name in _COLUMNS))
        schedule_id: int = added[0][0]
        if digests := schedule.message.content.digests:
            await set_uses(self._connection, schedule.room, digests, schedule_id=schedule_id)
        return schedule_id

    async def save(self, schedule: Schedule) -> None:
        """What could not be read stays as it is stored, until somebody replaces it."""
        keeps_message = "message" in schedule.damaged
        kept = _MESSAGE_COLUMNS if keeps_message else ()
        left_out = {*kept, *(_TIME_COLUMNS if "time" in schedule.damaged else ())}
        row = {name: value for name, value in to_row(schedule).items() if name not in left_out}
        await self._execute(_UPDATE, row | {"key": schedule.id})
        if not keeps_message:
            digests = schedule.message.content.digests
            await set_uses(self._connection, schedule.room, digests, schedule_id=schedule.id)

    async def save_statuses(self, changed: Sequence[Schedule]) -> None:
        rows = [
            (
                each.id,
                each.status.value,
                each.author_status,
                each.version,
                each.next_at,
                each.resume_at,
                next_notice_at(each),
            )
            for each in changed
        ]
        await _SAVE_STATUS.run(self._connection, rows)

    async def pause_all(self, room: str) -> list[tuple[int, int, str]]:
        waiting = c.room == room, c.status == word("scheduled"), c.next_at.is_not(None)
        found = select(c.id, c.version + 1, c.author).where(*waiting).order_by(c.next_at, c.id)
        paused = [(key, version, author) for key, version, author in await self._execute(found)]
        await self._execute(update(schedules).where(*waiting).values(_PAUSED))
        return paused

    async def delete(self, ids: Collection[int]) -> None:
        d = deliveries.c
        heads = select(d.lane).where(
            among(d.schedule_id, ids), *IS_OPEN_POST, d.ready_at.is_not(None)
        )
        lanes = (await self._execute(heads)).scalars().all()
        await self._execute(delete(deliveries).where(among(d.schedule_id, ids), IS_POST))
        await Queue(self._connection).promote(lanes, EPOCH)
        # Chores such as a later deletion still run, but their failures are not reported.
        theirs = update(deliveries).where(among(d.schedule_id, ids))
        await self._execute(theirs.where(IS_OPEN).values(schedule_id=None))
        unreported = theirs.where(d.check_at.is_not(None))
        await self._execute(unreported.values(schedule_id=None, check_at=None))
        await self._execute(delete(file_uses).where(among(file_uses.c.schedule_id, ids)))
        await self._execute(delete(schedules).where(among(c.id, ids)))

    async def get(self, ids: Collection[int]) -> dict[int, Schedule]:
        rows = await _GET.rows(self._connection, ids)
        return {each.id: each for each in map(from_row, rows)}

    async def from_source(self, source: str) -> Schedule | None:
        row = await _FROM_SOURCE.first(self._connection, source)
        return from_row(row) if row else None

    async def find(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> list[Schedule]:
        statement = _SELECT.where(*_filters(rooms, query, reader)).order_by(*_ORDERS[query.order])
        rows = await self._execute(statement.offset(query.offset).limit(query.limit))
        return [from_row(row) async for row in in_turns(rows)]

    async def count(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> int:
        statement = select(func.count()).select_from(schedules)
        return (await self._execute(statement.where(*_filters(rooms, query, reader)))).scalar_one()

    async def count_active(self, room: str) -> int:
        return int((await _COUNT_ACTIVE.rows(self._connection, room))[0][0])

    async def rooms_with(self, rooms: Collection[str], query: Query) -> list[str]:
        statement = select(c.room).distinct().where(*_filters(rooms, query, None))
        return list((await self._execute(statement)).scalars())

    async def active_counts(self, rooms: Collection[str]) -> dict[str, int]:
        statement = select(c.room, func.count()).where(among(c.room, rooms), c.status.in_(ACTIVE))
        return dict((await self._execute(statement.group_by(c.room))).all())

    async def due(self, now: datetime, limit: int) -> list[Schedule]:
        return [from_row(row) for row in await _DUE.rows(self._connection, now, limit)]

    async def resumable(self, now: datetime, limit: int) -> list[Schedule]:
        rows = await self._execute(_SELECT.where(c.resume_at <= now).limit(limit))
        return [from_row(row) for row in rows]

    async def due_ahead(self, now: datetime, limit: int) -> list[Schedule]:
        statement = _SELECT.where(c.ahead_at <= now).order_by(c.ahead_at, c.id).limit(limit)
        return [from_row(row) for row in await self._execute(statement)]

    async def also_posting_in(self, rooms: Collection[str]) -> list[Schedule]:
        statement = select(c.id, c.also_in).where(c.also_in.is_not(None), c.status.in_(ACTIVE))
        if len(rooms) == 1:  # This only narrows the search. The ids are compared exactly below.
            statement = statement.where(
                c.also_in.contains(json.dumps(min(rooms))[:-1], autoescape=True)
            )
        wanted = set(rooms)
        ids = [
            key
            for key, also_in in await self._execute(statement)
            if any(Address.parse(each).room in wanted for each in read_addresses(also_in))
        ]
        return sorted((await self.get(ids)).values(), key=lambda each: each.id) if ids else []

    async def series_after(self, schedule_id: int, limit: int) -> list[Schedule]:
        statement = _SELECT.where(c.id > schedule_id, c.recurring, c.status.in_(ACTIVE))
        rows = await self._execute(statement.order_by(c.id).limit(limit))
        return [from_row(row) for row in rows]

    async def authors_due(
        self, until: datetime, created_before: datetime, limit: int
    ) -> list[tuple[str, str, bool]]:
        values = (until, created_before, limit)
        found = []
        for query in _AUTHORS_DUE:
            for room, author, has_status, also_in in await query.rows(self._connection, *values):
                found.append((room, author, bool(has_status)))
                others = read_addresses(also_in) if also_in else ()
                found += ((Address.parse(each).room, author, False) for each in others)
        return found

    async def authors_in(self, rooms: Collection[str], author: str | None) -> list[tuple[str, str]]:
        filters = _filters(rooms, Query(author=author), None)
        rows = await self._execute(select(c.room, c.author).where(*filters).distinct())
        return [(room, author) for room, author in rows]

    async def set_aside(self, schedule_id: int, now: datetime) -> None:
        statement = update(schedules).where(c.id == schedule_id)
        await self._execute(statement.values({**_PAUSED, "changed_at": now}))

    async def advance(self, schedules: Sequence[Schedule]) -> None:
        rows = [
            (
                each.id,
                each.next_at,
                each.next_number,
                pack_skips(each.skips),
                each.ahead_after,
                next_notice_at(each),
            )
            for each in schedules
        ]
        await _ADVANCE.run(self._connection, rows)

    async def count_posts(self, ids: Collection[int], by: int) -> None:
        await _COUNT_POST.run(self._connection, [(each, by) for each in ids])

    async def conclude(self, ids: Collection[int], now: datetime) -> list[tuple[int, str, Status]]:
        if not ids:
            return []
        rows = await _CONCLUDE.rows(self._connection, ids, now)
        return [(key, room, STATUSES[status]) for key, room, status in rows]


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
    if query.guest:
        author, elsewhere = query.guest
        filters.append(or_(c.author == author, ~among(c.room, elsewhere)))
    if query.template:
        filters.append(c.template == query.template)
    if words := query.words.casefold().split():
        filters += (c.search.contains(each, autoescape=True) for each in words[:20])
        if reader is not None:
            filters.append(or_(~c.private, c.author == reader, c.status == word("completed")))
    return filters
