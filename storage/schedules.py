"""Queries on schedules."""

import json
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, Literal

import pydantic_core
from sqlalchemy import ColumnElement, bindparam, case, delete, func, insert, or_, select, update

from scheduler import codec
from scheduler.background import in_turns
from scheduler.content import Content
from scheduler.i18n import _
from scheduler.posts.ahead import next_notice_at
from scheduler.recurrence import Once, Rule, rule_from_json, skips
from scheduler.rooms import Address
from scheduler.schedule import ACTIVE, Message, Query, Schedule, Status, undo_note
from scheduler.usage import daily_posts, stored_size
from scheduler.zones import get_zone
from storage.connection import Repository, Row, Statement, values_of
from storage.deliveries import IS_OPEN, IS_OPEN_POST, IS_POST, IS_UNDELIVERED
from storage.files import set_uses
from storage.lanes import promote_heads
from storage.sql import EPOCH, TOTAL, among, from_micros, one_of, unindexed, word
from storage.tables import deliveries, file_uses, notes, other_rooms, schedules

STATUSES = {status.value: status for status in Status}
# The columns that hold a field as it is.
_PLAIN = (
    *("room", "thread", "author", "author_name", "author_status", "template", "zone", "source"),
    *("next_at", "next_number", "ahead_after", "resume_at", "total", "send_count", "version"),
    *("created_at", "changed_at", "snoozed_until", "break_from", "break_until", "queue_rank"),
)
_STATE = (
    *("author_status", "version", "changed_at", "next_at", "next_number", "ahead_after"),
    *("resume_at", "snoozed_until", "break_from", "break_until"),
)

# Stands in for a message that cannot be read, so that its schedule can still be managed.
_UNREADABLE = Message(Content(), title=_("(cannot be read)"))
c, other = schedules.c, other_rooms.c
_ONLY_FOR_QUERIES = ("recurring", "private", "search", "size", "daily_posts", "payer", "ahead_at")
_SELECT = select(*(each for each in c if each.name not in _ONLY_FOR_QUERIES))
_GET = _SELECT.where(among(c.id, "ids"))
_FROM_SOURCE = _SELECT.where(c.source == bindparam("source"))
_ADD = insert(schedules).returning(c.id)
_COUNT_ACTIVE = select(func.count()).where(c.room == bindparam("room"), one_of(c.status, ACTIVE))
_DUE = _SELECT.where(c.next_at <= bindparam("now")).order_by(c.next_at, c.id).limit(bindparam("n"))
_AUTHORS_DUE = [
    (
        select(c.id, c.room, c.author, c.author_status, c.has_other_rooms)
        .where(due_at <= bindparam("until"), c.created_at <= bindparam("before"))
        .where(or_(c.author != c.room, c.has_other_rooms.is_not(None)))
        .order_by(due_at)
        .limit(bindparam("n"))
    )
    for due_at in (c.next_at, c.ahead_at)
]
_OTHER_ROOMS = select(other_rooms).where(among(other.schedule_id, "ids")).order_by(other.position)
_ADD_OTHER_ROOM = insert(other_rooms)
_DROP_OTHER_ROOMS = delete(other_rooms).where(among(other.schedule_id, "ids"))
_UPDATE = update(schedules).where(c.id == bindparam("key"))
_COUNT_POST = _UPDATE.values(send_count=c.send_count + bindparam("by"))
_PAUSED = {
    "status": Status.PAUSED.value,
    "version": c.version + 1,
    **dict.fromkeys(("next_at", "resume_at", "ahead_at")),
}
_MESSAGE_COLUMNS = ("message", "private", "search", "size")
_TIME_COLUMNS = ("rule", "zone", "skips", "recurring")


def pack_skips(instants: Sequence[datetime]) -> str | None:
    return json.dumps(skips.runs_of(instants), separators=(",", ":")) if instants else None


def unpack_skips(packed: str | None) -> Sequence[datetime]:
    if not packed:
        return ()
    stored = json.loads(packed)
    if all(isinstance(each, int) for each in stored):
        return skips.merge_skips((), map(from_micros, stored))
    if not all(step > 0 and length > 0 for _first, step, length in stored):
        raise ValueError("a run of skips is damaged")
    return skips.from_runs([tuple(run) for run in stored])


def to_row(schedule: Schedule) -> dict[str, Any]:
    message = codec.to_json(schedule.message)
    return values_of(schedule, _PLAIN) | {
        "has_other_rooms": bool(schedule.also_in) or None,
        "ahead_at": next_notice_at(schedule),
        "queued": schedule.queued or None,
        "message": message,
        "rule": json.dumps(schedule.rule.to_json(), separators=(",", ":")),
        "status": schedule.status.value,
        "skips": pack_skips(schedule.skips),
        "recurring": schedule.rule.recurring,
        "private": schedule.message.options.private,
        "search": schedule.message.searchable,
        "size": stored_size(schedule, message),
        "daily_posts": daily_posts(schedule),
    }


@lru_cache(maxsize=1024)
def _rule(stored: str) -> Rule:
    return rule_from_json(pydantic_core.from_json(stored))


def from_row(row: Row, others: Sequence[Address]) -> Schedule:
    """However a row was damaged, it can be listed and erased, and those beside it can be read."""
    fields = row._asdict()
    damaged: set[Literal["message", "time"]] = set()
    try:
        fields["message"] = codec.from_json(Message, row.message)
    except Exception:
        fields["message"] = _UNREADABLE
        damaged.add("message")
    try:
        get_zone(row.zone)
        fields["rule"], fields["skips"] = _rule(row.rule), unpack_skips(row.skips)
    except Exception:
        fields.update(rule=Once(row.next_at or row.created_at), zone="UTC", skips=())
        damaged.add("time")
    fields["also_in"] = tuple(map(str, others)) if fields.pop("has_other_rooms") else ()
    fields["queued"] = bool(row.queued)
    fields["status"] = STATUSES.get(row.status, Status.FAILED)
    return Schedule(**fields, damaged=frozenset(damaged))


def _has(*conditions: ColumnElement[Any]) -> ColumnElement[bool]:
    """Not EXISTS, which PostgreSQL may turn into a join over the whole queue."""
    found = select(deliveries.c.id).where(deliveries.c.schedule_id == c.id, *conditions)
    return found.limit(1).scalar_subquery().is_not(None)


_CONCLUDE = (
    update(schedules)
    .where(among(c.id, "ids"), unindexed(c.status) == word("scheduled"), c.next_at.is_(None))
    .where(~_has(*IS_OPEN_POST))
    .values(
        status=case(
            ((c.send_count == 0) & _has(IS_POST, IS_UNDELIVERED), word("failed")),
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
    async def add(self, schedule: Schedule, payer: str | None = None) -> int:
        row = to_row(schedule) | {"payer": payer}
        schedule_id: int = await self._db.scalar(_ADD, row)
        await self._add_other_rooms(schedule_id, schedule)
        if digests := schedule.message.content.digests:
            await set_uses(self._db, schedule.room, digests, schedule_id=schedule_id)
        return schedule_id

    async def save(self, schedule: Schedule) -> None:
        """What could not be read stays as it is stored, until somebody replaces it."""
        keeps_message = "message" in schedule.damaged
        kept = _MESSAGE_COLUMNS if keeps_message else ()
        left_out = {*kept, *(_TIME_COLUMNS if "time" in schedule.damaged else ())}
        row = {name: value for name, value in to_row(schedule).items() if name not in left_out}
        await self._db.execute(_UPDATE, row | {"key": schedule.id})
        await self._db.execute(_DROP_OTHER_ROOMS, {"ids": [schedule.id]})
        await self._add_other_rooms(schedule.id, schedule)
        if not keeps_message:
            digests = schedule.message.content.digests
            await set_uses(self._db, schedule.room, digests, schedule_id=schedule.id)

    async def save_statuses(self, changed: Sequence[Schedule]) -> None:
        rows = [_change(each, _STATE, status=each.status.value) for each in changed]
        await self._db.execute(_UPDATE, rows)

    async def pause_all(self, room: str) -> list[tuple[int, int, str]]:
        waiting = c.room == room, c.status == word("scheduled"), c.next_at.is_not(None)
        found = select(c.id, c.version, c.author).where(*waiting).order_by(c.next_at, c.id)
        paused = [(row.id, row.version + 1, row.author) for row in await self._db.execute(found)]
        await self._db.execute(update(schedules).where(*waiting).values(_PAUSED))
        return paused

    async def delete(self, ids: Collection[int]) -> None:
        d = deliveries.c
        heads = select(d.lane).where(
            among(d.schedule_id, ids), *IS_OPEN_POST, d.ready_at.is_not(None)
        )
        lanes = await self._db.scalars(heads)
        await self._db.execute(delete(deliveries).where(among(d.schedule_id, ids), IS_POST))
        await self._db.execute(promote_heads, {"lanes": lanes, "now": EPOCH})
        # Chores such as a later deletion still run, but their failures are not reported.
        theirs = update(deliveries).where(among(d.schedule_id, ids))
        await self._db.execute(theirs.where(IS_OPEN).values(schedule_id=None))
        unreported = theirs.where(d.check_at.is_not(None))
        await self._db.execute(unreported.values(schedule_id=None, check_at=None))
        await self._db.execute(delete(file_uses).where(among(file_uses.c.schedule_id, ids)))
        await self._db.execute(_DROP_OTHER_ROOMS, {"ids": ids})
        await self._db.execute(delete(notes).where(among(notes.c.key, [*map(undo_note, ids)])))
        await self._db.execute(delete(schedules).where(among(c.id, ids)))

    async def get(self, ids: Collection[int]) -> dict[int, Schedule]:
        return {each.id: each for each in await self._all(_GET, ids=ids)}

    async def from_source(self, source: str) -> Schedule | None:
        return next(iter(await self._all(_FROM_SOURCE, source=source)), None)

    async def find(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> list[Schedule]:
        statement = _SELECT.where(*_filters(rooms, query, reader)).order_by(*_ORDERS[query.order])
        rows = await self._db.execute(statement.offset(query.offset).limit(query.limit))
        others = await self._other_rooms(rows)
        return [from_row(row, others.get(row.id, ())) async for row in in_turns(rows)]

    async def count(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> int:
        statement = select(func.count()).select_from(schedules)
        return int(await self._db.scalar(statement.where(*_filters(rooms, query, reader))))

    async def count_active(self, room: str) -> int:
        return int(await self._db.scalar(_COUNT_ACTIVE, {"room": room}))

    async def active_counts(self, rooms: Collection[str]) -> dict[str, int]:
        statement = select(c.room, TOTAL).where(among(c.room, rooms), one_of(c.status, ACTIVE))
        return {row.room: row.total for row in await self._db.execute(statement.group_by(c.room))}

    async def due(self, now: datetime, limit: int) -> list[Schedule]:
        return await self._all(_DUE, now=now, n=limit)

    async def resumable(self, now: datetime, limit: int) -> list[Schedule]:
        return await self._all(_SELECT.where(c.resume_at <= now).limit(limit))

    async def due_ahead(self, now: datetime, limit: int) -> list[Schedule]:
        statement = _SELECT.where(c.ahead_at <= now).order_by(c.ahead_at, c.id).limit(limit)
        return await self._all(statement)

    async def also_posting_in(self, rooms: Collection[str]) -> list[Schedule]:
        visitors = select(other.schedule_id).where(among(other.room, rooms))
        return await self._all(
            _SELECT.where(c.id.in_(visitors), one_of(c.status, ACTIVE)).order_by(c.id)
        )

    async def series_after(self, schedule_id: int, limit: int) -> list[Schedule]:
        statement = _SELECT.where(c.id > schedule_id, c.recurring, one_of(c.status, ACTIVE))
        return await self._all(statement.order_by(c.id).limit(limit))

    async def authors_due(
        self, until: datetime, created_before: datetime, limit: int
    ) -> list[tuple[str, str, bool]]:
        values = {"until": until, "before": created_before, "n": limit}
        found = []
        for statement in _AUTHORS_DUE:
            rows = await self._db.execute(statement, values)
            others = await self._other_rooms(rows)
            for row in rows:
                found.append((row.room, row.author, row.author_status is not None))
                found += ((each.room, row.author, False) for each in others.get(row.id, ()))
        return found

    async def authors_in(self, rooms: Collection[str], query: Query) -> list[tuple[str, str]]:
        filters = _filters(rooms, query, None)
        rows = await self._db.execute(select(c.room, c.author).where(*filters).distinct())
        return [(row.room, row.author) for row in rows]

    async def set_aside(self, schedule_id: int, now: datetime) -> None:
        statement = update(schedules).where(c.id == schedule_id)
        await self._db.execute(statement.values({**_PAUSED, "changed_at": now}))

    async def advance(self, schedules: Sequence[Schedule]) -> None:
        names = "next_at", "next_number", "ahead_after"
        rows = [_change(each, names, skips=pack_skips(each.skips)) for each in schedules]
        await self._db.execute(_UPDATE, rows)

    async def count_posts(self, ids: Collection[int], by: int) -> None:
        await self._db.execute(_COUNT_POST, [{"key": each, "by": by} for each in ids])

    async def conclude(self, ids: Collection[int], now: datetime) -> list[tuple[int, str, Status]]:
        rows = await self._db.execute(_CONCLUDE, {"ids": ids, "now": now}) if ids else ()
        return [(row.id, row.room, STATUSES[row.status]) for row in rows]

    async def _all(self, statement: Statement, **values: object) -> list[Schedule]:
        rows = await self._db.execute(statement, values)
        others = await self._other_rooms(rows)
        return [from_row(row, others.get(row.id, ())) for row in rows]

    async def _other_rooms(self, rows: Sequence[Row]) -> dict[int, list[Address]]:
        found = defaultdict(list)
        if ids := [row.id for row in rows if row.has_other_rooms]:
            for row in await self._db.execute(_OTHER_ROOMS, {"ids": ids}):
                found[row.schedule_id].append(Address(row.room, row.thread))
        return found

    async def _add_other_rooms(self, schedule_id: int, schedule: Schedule) -> None:
        rows = [
            {"schedule_id": schedule_id, "position": position, **address._asdict()}
            for position, address in enumerate(schedule.addresses[1:])
        ]
        await self._db.execute(_ADD_OTHER_ROOM, rows)


def _change(schedule: Schedule, names: Sequence[str], **more: object) -> dict[str, Any]:
    """Values for `_UPDATE`. Any change may move the next notice ahead."""
    return dict(
        values_of(schedule, names), key=schedule.id, ahead_at=next_notice_at(schedule), **more
    )


def _filters(
    rooms: Collection[str] | None, query: Query, reader: str | None
) -> list[ColumnElement[Any]]:
    filters: list[ColumnElement[Any]] = [] if rooms is None else [among(c.room, rooms)]
    if query.statuses:
        filters.append(one_of(c.status, [status.value for status in query.statuses]))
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
