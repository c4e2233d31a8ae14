"""Queries on deliveries."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

import pydantic_core
from sqlalchemy import (
    ColumnElement,
    Executable,
    bindparam,
    case,
    delete,
    exists,
    func,
    or_,
    select,
    update,
)

from scheduler import codec
from scheduler.delivery import (
    OPEN,
    UNDELIVERED,
    Amended,
    Delivery,
    OccurrenceCounts,
    Payload,
    State,
)
from scheduler.rooms import platform_of
from scheduler.store import Backlog
from storage.prepared import CompiledQuery, Values, raw
from storage.sql import Repository, among, from_micros, insert, unindexed, word
from storage.tables import deliveries, schedules
from storage.wordings import pack_wording, unpack_wording

c = deliveries.c
IS_POST = c.kind == word("post")
IS_OPEN = c.state.in_([word(state) for state in OPEN])
IS_UNDELIVERED = c.state.in_([word(state) for state in UNDELIVERED])
IS_OPEN_POST = IS_OPEN, unindexed(c.kind) == word("post")  # or a series' whole past is read
# Unconverted, as `from_row` takes them.
COLUMNS = [raw(each) for each in c if each.name not in ("platform", "lane")]
_IDENTITY = (
    *("kind", "schedule_id", "room", "thread", "due_at", "number", "shared", "claims"),
    *("platform", "lane", "ahead_of"),
)
_PROGRESS = (
    *("payload", "state", "attempts", "failures", "reason", "parts", "link", "sent_at", "receipt"),
    *("doubted_at", "possible_duplicate", "deadline", "ready_at", "check_at", "interrupt"),
    "reason_wording",
)
_STATES = {state.value: state for state in State}

_SELECT = select(*COLUMNS)
# Claims run beside other writes, so a delivery that may be changed is read under a lock.
_LOCKED = _SELECT.with_for_update()
_GET = CompiledQuery(_LOCKED.where(among(c.id, "ids")), "ids")
_IS_WANTED = or_(c.interrupt.is_distinct_from(word("withdrawn")), c.state == word("sending"))
_OPEN_POSTS = CompiledQuery(
    _LOCKED.where(among(c.schedule_id, "ids"), *IS_OPEN_POST, _IS_WANTED), "ids"
)
_ONLY_WAITS = (
    c.state.in_([word("queued"), word("held")]),
    *(each.is_(None) for each in (c.parts, c.doubted_at, c.ahead_of)),
    ~c.possible_duplicate,
)
_SURPLUS = select(c.id).where(among(c.schedule_id, "ids"), *IS_OPEN_POST, *_ONLY_WAITS, _IS_WANTED)
_WITHDRAW_LATER = (
    update(deliveries)  # The conditions are repeated, as a claim may come in between.
    .where(c.id.in_(_SURPLUS.offset(bindparam("but")).correlate(None)), *_ONLY_WAITS)
    .values(interrupt=word("withdrawn"), check_at=bindparam("now"))
)
_ROOMS_REACHED = CompiledQuery(
    select(c.room).where(IS_POST, c.schedule_id == bindparam("id"), c.due_at == bindparam("at")),
    *("id", "at"),
)
_SAVE = CompiledQuery(update(deliveries).where(c.id == bindparam("key")), "key", *_PROGRESS)
_ADD = CompiledQuery(
    lambda dialect: insert(dialect, deliveries).on_conflict_do_nothing().inline(),
    *_IDENTITY,
    *_PROGRESS,
)


class Deliveries(Repository):
    async def add(self, new: Sequence[Delivery]) -> None:
        await _ADD.run(self._connection, [_identity(each) + _progress(each) for each in new])

    async def save(self, changed: Sequence[Delivery]) -> None:
        await _SAVE.run(self._connection, [(each.id, *_progress(each)) for each in changed])

    async def get(self, ids: Collection[int]) -> dict[int, Delivery]:
        rows = await _GET.rows(self._connection, ids)
        return {each.id: each for each in map(from_row, rows)}

    async def open_posts(self, schedule_ids: Collection[int]) -> list[Delivery]:
        if not schedule_ids:
            return []
        rows = await _OPEN_POSTS.rows(self._connection, schedule_ids)
        return [from_row(row) for row in rows]

    async def withdraw_later(self, schedule_ids: Collection[int], but: int, now: datetime) -> None:
        if schedule_ids:
            await self._execute(_WITHDRAW_LATER, {"ids": schedule_ids, "but": but, "now": now})

    async def rooms_reached(self, schedule_id: int, due_at: datetime) -> set[str]:
        return {row[0] for row in await _ROOMS_REACHED.rows(self._connection, schedule_id, due_at)}

    async def open_in(self, room: str) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.lane == room, IS_OPEN))

    async def of_occurrence(self, schedule_id: int, due_at: datetime) -> list[Delivery]:
        statement = _SELECT.where(IS_POST, c.schedule_id == schedule_id, c.due_at == due_at)
        return await self._all(statement)

    async def last_sent(self, schedule_id: int, room: str) -> Delivery | None:
        found = await self._all(
            _SELECT.where(IS_POST, c.schedule_id == schedule_id, c.room == room)
            .where(c.state == word("sent"), c.ahead_of.is_(None))
            .order_by(c.due_at.desc())
            .limit(1)
        )
        return found[0] if found else None

    async def has_later(self, delivery: Delivery) -> bool:
        later = exists().where(
            IS_POST,
            c.schedule_id == delivery.schedule_id,
            c.due_at > delivery.due_at,
            c.room == delivery.room,
            c.ahead_of.is_(None),
            or_(IS_OPEN, c.state == word("sent")),
        )
        return bool((await self._execute(select(later))).scalar())

    async def sent_elsewhere(self, delivery: Delivery) -> bool:
        sent = exists().where(
            IS_POST,
            c.schedule_id == delivery.schedule_id,
            c.due_at == delivery.due_at,
            c.id != delivery.id,
            c.state == word("sent"),
        )
        return bool((await self._execute(select(sent))).scalar())

    async def to_check(self, now: datetime, limit: int) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.check_at <= now).order_by(c.check_at).limit(limit))

    async def set_amended(self, delivery_id: int, amended: Amended) -> None:
        await self._execute(update(deliveries).where(c.id == delivery_id).values(amended=amended))

    async def count_queued(self, lanes: Collection[str]) -> int:
        counts = select(func.count()).where(among(c.lane, lanes), IS_OPEN, c.state != word("held"))
        return max((await self._execute(counts.group_by(c.lane))).scalars(), default=0)

    async def forget_wording(self, later: Delivery, keep: int) -> None:
        # Each new copy pushes out one old one, so the search stops early in a long history.
        oldest = (
            select(c.id)
            .where(IS_POST, c.schedule_id == later.schedule_id, c.room == later.room)
            .where(~IS_OPEN, c.payload != "{}")
            .order_by(c.due_at.desc())
            .offset(keep)
            .limit(1)
        )
        if key := (await self._execute(oldest)).scalar():
            await self._execute(update(deliveries).where(c.id == key).values(payload="{}"))

    async def held_until(self, until: datetime) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.check_at == until))

    async def set_aside(self, delivery_id: int, state: State, reason: str, now: datetime) -> None:
        statement = update(deliveries).where(c.id == delivery_id).values(ready_at=None)
        await self._execute(statement.where(~IS_OPEN).values(check_at=None))
        ended = statement.where(IS_OPEN).values(state=state.value, check_at=None)
        if state in UNDELIVERED:
            ended = ended.values(check_at=now, reason=reason, reason_wording=pack_wording(reason))
        await self._execute(ended)

    async def unreported(self) -> list[Delivery]:
        # Spelt unlike IS_UNDELIVERED, or the index of all past failures would be chosen.
        statement = _SELECT.where(c.check_at.is_not(None), ~IS_OPEN).order_by(c.check_at)
        return sorted(await self._all(statement), key=lambda each: (each.due_at, each.id))

    async def forget_skips(self, schedule_id: int, instants: Collection[datetime]) -> None:
        if instants:
            statement = delete(deliveries).where(
                IS_POST,
                c.schedule_id == schedule_id,
                c.due_at == bindparam("instant"),
                c.state == word("skipped"),
            )
            await self._execute(statement, [{"instant": each} for each in instants])

    async def history(
        self,
        *,
        schedule_id: int | None = None,
        rooms: Collection[str] | None = None,
        states: Collection[State] = (),
        since: datetime | None = None,
        offset: int = 0,
        limit: int = 100,
    ) -> list[Delivery]:
        statement = _SELECT.where(IS_POST)
        if schedule_id is not None:
            statement = statement.where(c.schedule_id == schedule_id)
        if rooms is not None:
            theirs = select(schedules.c.id).where(among(schedules.c.room, rooms))
            statement = statement.where(c.schedule_id.in_(theirs))
        if states:
            statement = statement.where(c.state.in_([word(state) for state in states]))
        if since:
            statement = statement.where(c.due_at >= since)
        if schedule_id is not None or rooms is not None or since:
            statement = statement.order_by(c.due_at.desc())
        return await self._all(statement.order_by(c.id.desc()).offset(offset).limit(limit))

    async def sent_by_day(
        self, rooms: Collection[str], midnights: Sequence[datetime], limit: int
    ) -> list[tuple[int, datetime, int]]:
        day = case(*((c.due_at < end, number) for number, end in enumerate(midnights[1:])))
        posts = (
            select(c.schedule_id, c.due_at, day.label("day"))
            .where(*_sent_from(rooms), c.due_at >= midnights[0], c.due_at < midnights[-1])
            .subquery()
            .c
        )
        statement = select(
            posts.schedule_id, func.min(posts.due_at), func.count(posts.due_at.distinct())
        )
        statement = statement.group_by(posts.schedule_id, posts.day).order_by(posts.day.desc())
        return [(row[0], row[1], row[2]) for row in await self._execute(statement.limit(limit))]

    async def any_sent_before(self, rooms: Collection[str], instant: datetime) -> bool:
        found = exists().where(*_sent_from(rooms), c.due_at < instant)
        return bool((await self._execute(select(found))).scalar())

    async def tally(self, schedule_id: int, *, with_notices: bool = False) -> dict[State, int]:
        statement = select(c.state, func.count()).where(IS_POST, c.schedule_id == schedule_id)
        if not with_notices:
            statement = statement.where(c.ahead_of.is_(None))
        rows = await self._execute(statement.group_by(c.state))
        return {_STATES.get(state, State.FAILED): count for state, count in rows}

    async def occurrences(
        self, about: int | str, offset: int, limit: int
    ) -> list[OccurrenceCounts]:
        is_sent = c.state == word("sent")
        is_whole = is_sent & (c.reason == "")
        outcomes = (
            is_whole & (c.receipt == word("read")),
            is_whole & (c.receipt == word("delivered")),
            is_whole & c.receipt.is_(None),
            is_sent & (c.reason != ""),
            c.state.in_([word("queued"), word("sending")]),
            c.state == word("held"),
            IS_UNDELIVERED,
            c.state.in_([word("skipped"), word("cancelled")]),
        )
        counts = (func.count().filter(each) for each in outcomes)
        statement = select(c.schedule_id, c.due_at, *counts, func.max(c.id).filter(IS_UNDELIVERED))
        if isinstance(about, int):
            statement = statement.where(IS_POST, c.schedule_id == about)
        else:
            theirs = select(schedules.c.id).where(schedules.c.room == about)
            statement = statement.where(IS_POST, c.schedule_id.in_(theirs))
        statement = statement.where(c.ahead_of.is_(None)).group_by(c.schedule_id, c.due_at)
        statement = statement.order_by(c.due_at.desc(), c.schedule_id).offset(offset).limit(limit)
        return [OccurrenceCounts(*row) for row in await self._execute(statement)]

    async def held(self, schedule_ids: Collection[int]) -> list[tuple[Delivery, int]]:
        statement = select(func.max(c.id), func.count()).where(
            among(c.schedule_id, schedule_ids), *IS_OPEN_POST, c.state == word("held")
        )
        counts = dict((await self._execute(statement.group_by(c.schedule_id))).all())
        newest = await self._all(_SELECT.where(among(c.id, counts))) if counts else []
        return [(each, counts[each.id]) for each in newest]

    async def backlog(self) -> dict[str, Backlog]:
        held = c.state == word("held")
        statement = select(
            c.platform,
            func.count().filter(~held),
            func.count().filter(held),
            func.min(c.due_at).filter(~held),
        )
        rows = await self._execute(statement.where(*IS_OPEN_POST).group_by(c.platform))
        return {name: Backlog(queued, held, oldest) for name, queued, held, oldest in rows}

    async def _all(self, statement: Executable) -> list[Delivery]:
        return [from_row(row) for row in await self._execute(statement)]


def from_row(row: Sequence[Any]) -> Delivery:
    (
        key, kind, schedule_id, room, thread, due_at, number, shared, payload, state, attempts,
        failures, reason, parts, link, sent_at, receipt, doubted_at, possible_duplicate, deadline,
        ready_at, check_at, claims, claimed_at, interrupt, reason_wording, ahead_of, amended,
    ) = row  # fmt: skip
    try:
        carried = codec.from_json(Payload, payload) if payload else None
        sent = {int(part): tuple(ids) for part, ids in json.loads(parts).items()} if parts else {}
    except Exception:  # However the row was damaged, the rows beside it must still be read.
        carried, sent = Payload(damaged=True), {}
    return Delivery(
        id=key,
        kind=kind,
        schedule_id=schedule_id,
        room=room,
        thread=thread,
        due_at=from_micros(due_at),
        number=number,
        shared=bool(shared),
        payload=carried,
        state=_STATES.get(state, State.FAILED),
        attempts=attempts,
        failures=failures,
        reason=unpack_wording(reason, reason_wording) if reason_wording else reason,
        parts=sent,
        link=link,
        sent_at=from_micros(sent_at),
        receipt=receipt,
        doubted_at=from_micros(doubted_at),
        possible_duplicate=bool(possible_duplicate),
        deadline=from_micros(deadline),
        ready_at=from_micros(ready_at),
        check_at=from_micros(check_at),
        claims=claims,
        claimed_at=from_micros(claimed_at),
        interrupt=interrupt,
        ahead_of=from_micros(ahead_of),
        amended=amended,
    )


def _identity(delivery: Delivery) -> Values:
    return (
        delivery.kind,
        delivery.schedule_id,
        delivery.room,
        delivery.thread,
        delivery.due_at,
        delivery.number,
        delivery.shared,
        delivery.claims,
        platform_of(delivery.room),
        delivery.lane,
        delivery.ahead_of,
    )


def _progress(delivery: Delivery) -> Values:
    return (
        codec.to_json(delivery.payload) if delivery.payload else None,
        str(delivery.state),
        delivery.attempts,
        delivery.failures,
        delivery.reason,
        pydantic_core.to_json(delivery.parts).decode() if delivery.parts else None,
        delivery.link,
        delivery.sent_at,
        delivery.receipt,
        delivery.doubted_at,
        delivery.possible_duplicate,
        delivery.deadline,
        delivery.ready_at,
        delivery.check_at,
        delivery.interrupt,
        pack_wording(delivery.reason),
    )


def _sent_from(rooms: Collection[str]) -> tuple[ColumnElement[bool], ...]:
    theirs = select(schedules.c.id).where(among(schedules.c.room, rooms))
    return IS_POST, c.schedule_id.in_(theirs), c.state == word("sent"), c.ahead_of.is_(None)
