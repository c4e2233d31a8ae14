"""Queries on deliveries."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any

import pydantic_core
from sqlalchemy import ColumnElement, bindparam, case, delete, exists, func, select, union, update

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
from scheduler.i18n import Wording, stored
from scheduler.posts.ahead import LONGEST_LEAD
from scheduler.rooms import platform_of
from scheduler.store import Backlog
from storage.connection import Repository, Row, Statement, values_of
from storage.sql import TOTAL, among, as_json_list, insert_new, one_of, unindexed, word
from storage.tables import deliveries, other_rooms, schedules

c = deliveries.c
IS_POST = c.kind == word("post")
IS_OPEN = one_of(c.state, OPEN)
IS_UNDELIVERED = one_of(c.state, UNDELIVERED)
IS_OPEN_POST = IS_OPEN, unindexed(c.kind) == word("post")  # or a series' whole past is read
COLUMNS = [each for each in c if each.name not in ("platform", "lane")]
_IDENTITY = (
    *("kind", "schedule_id", "room", "thread", "due_at", "number", "shared", "claims"),
    *("lane", "ahead_of"),
)
_PROGRESS = (
    *("attempts", "failures", "reason", "link", "sent_at", "receipt", "doubted_at"),
    *("possible_duplicate", "deadline", "ready_at", "check_at", "interrupt"),
)
_IS_SENT = c.state == word("sent")
_POSTED = IS_POST, _IS_SENT, c.ahead_of.is_(None)
_STATES = {state.value: state for state in State}

_SELECT = select(*COLUMNS)
# Claims run beside other writes, so a delivery that may be changed is read under a lock.
_LOCKED = _SELECT.with_for_update()
_GET = _LOCKED.where(among(c.id, "ids"))
_IS_WANTED = c.interrupt.is_distinct_from(word("withdrawn")) | (c.state == word("sending"))
_OPEN_POSTS = _LOCKED.where(among(c.schedule_id, "ids"), *IS_OPEN_POST, _IS_WANTED)
_ONLY_WAITS = (
    one_of(c.state, ["queued", "held"]),
    *(each.is_(None) for each in (c.parts, c.doubted_at, c.ahead_of)),
    ~c.possible_duplicate,
)
_SURPLUS = select(c.id).where(among(c.schedule_id, "ids"), *IS_OPEN_POST, *_ONLY_WAITS, _IS_WANTED)
_WITHDRAW_LATER = (
    update(deliveries)  # The conditions are repeated, as a claim may come in between.
    .where(c.id.in_(_SURPLUS.offset(bindparam("but")).correlate(None)), *_ONLY_WAITS)
    .values(interrupt=word("withdrawn"), check_at=bindparam("now"))
)
_ROOMS_REACHED = select(as_json_list(c.room).label("rooms")).where(
    IS_POST, c.schedule_id == bindparam("id"), c.due_at == bindparam("at")
)
_SAVE = update(deliveries).where(c.id == bindparam("key"))
_ADD = insert_new(deliveries)


def pack_wording(words: str) -> str | None:
    return json.dumps(stored.to_data(words)) if isinstance(words, Wording) else None


@lru_cache(maxsize=256)  # The rows of one batch share their reasons.
def unpack_wording(english: str, packed: str | None) -> str:
    """The wording, or only its English if none was stored or it cannot be read."""
    try:
        return stored.from_data(json.loads(packed)) if packed else english
    except (ValueError, LookupError, TypeError):
        return english


class Deliveries(Repository):
    async def add(self, new: Sequence[Delivery]) -> None:
        rows = [_to_row(each, _IDENTITY, platform=platform_of(each.room)) for each in new]
        await self._db.execute(_ADD, rows)

    async def save(self, changed: Sequence[Delivery]) -> None:
        await self._db.execute(_SAVE, [_to_row(each, key=each.id) for each in changed])

    async def get(self, ids: Collection[int]) -> dict[int, Delivery]:
        return {each.id: each for each in await self._all(_GET, ids=ids)}

    async def open_posts(self, schedule_ids: Collection[int]) -> list[Delivery]:
        return await self._all(_OPEN_POSTS, ids=schedule_ids) if schedule_ids else []

    async def withdraw_later(self, schedule_ids: Collection[int], but: int, now: datetime) -> None:
        if schedule_ids:
            await self._db.execute(_WITHDRAW_LATER, {"ids": schedule_ids, "but": but, "now": now})

    async def rooms_reached(self, schedule_id: int, due_at: datetime) -> set[str]:
        found = await self._db.scalar(_ROOMS_REACHED, {"id": schedule_id, "at": due_at})
        return set(json.loads(found or "[]"))

    async def open_in(self, room: str) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.lane == room, IS_OPEN))

    async def of_occurrence(self, schedule_id: int, due_at: datetime) -> list[Delivery]:
        statement = _SELECT.where(IS_POST, c.schedule_id == schedule_id, c.due_at == due_at)
        return await self._all(statement)

    async def last_sent(self, schedule_id: int, room: str) -> Delivery | None:
        sent = _SELECT.where(*_posts(schedule_id, room), _IS_SENT, c.ahead_of.is_(None))
        return next(iter(await self._all(sent.order_by(c.due_at.desc()).limit(1))), None)

    async def notices_of(self, post: Delivery) -> list[Delivery]:
        return await self._all(
            _SELECT.where(*_posts(post.schedule_id, post.room))
            .where(c.due_at.between(post.due_at - LONGEST_LEAD, post.due_at))
            .where(c.ahead_of == post.due_at, _IS_SENT, c.amended.is_(None))
        )

    async def rooms_of(self, schedule_id: int | None, homes: Collection[str]) -> set[str]:
        s, other = schedules.c, other_rooms.c
        ids = select(s.id).where(
            among(s.room, homes) if schedule_id is None else s.id == schedule_id
        )
        reached = select(c.room).where(IS_POST, c.schedule_id.in_(ids))
        named = select(other.room).where(other.schedule_id.in_(ids))
        return set(await self._db.scalars(union(reached, named)))

    async def has_later(self, delivery: Delivery) -> bool:
        later = c.due_at > delivery.due_at, c.ahead_of.is_(None), IS_OPEN | _IS_SENT
        return await self._any(*_posts(delivery.schedule_id, delivery.room), *later)

    async def sent_elsewhere(self, delivery: Delivery) -> bool:
        same = IS_POST, c.schedule_id == delivery.schedule_id, c.due_at == delivery.due_at
        return await self._any(*same, c.id != delivery.id, _IS_SENT)

    async def to_check(self, now: datetime, limit: int) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.check_at <= now).order_by(c.check_at).limit(limit))

    async def set_amended(self, delivery_id: int, amended: Amended) -> None:
        await self._db.execute(
            update(deliveries).where(c.id == delivery_id).values(amended=amended)
        )

    async def count_queued(self, lanes: Collection[str]) -> int:
        counts = select(func.count()).where(among(c.lane, lanes), IS_OPEN, c.state != word("held"))
        return max(await self._db.scalars(counts.group_by(c.lane)), default=0)

    async def forget_wording(self, later: Delivery, keep: int) -> None:
        # Each new copy pushes out one old one, so the search stops early in a long history.
        oldest = (
            select(c.id)
            .where(*_posts(later.schedule_id, later.room), ~IS_OPEN, c.payload != "{}")
            .order_by(c.due_at.desc())
            .offset(keep)
            .limit(1)
        )
        if key := await self._db.scalar(oldest):
            await self._db.execute(update(deliveries).where(c.id == key).values(payload="{}"))

    async def held_until(self, until: datetime) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.check_at == until))

    async def set_aside(self, delivery_id: int, state: State, reason: str, now: datetime) -> None:
        statement = update(deliveries).where(c.id == delivery_id).values(ready_at=None)
        await self._db.execute(statement.where(~IS_OPEN).values(check_at=None))
        ended = statement.where(IS_OPEN).values(state=state.value, check_at=None)
        if state in UNDELIVERED:
            ended = ended.values(check_at=now, reason=reason, reason_wording=pack_wording(reason))
        await self._db.execute(ended)

    async def unreported(self) -> list[Delivery]:
        # Spelt unlike IS_UNDELIVERED, or the index of all past failures would be chosen.
        statement = _SELECT.where(c.check_at.is_not(None), ~IS_OPEN).order_by(c.check_at)
        return sorted(await self._all(statement), key=lambda each: (each.due_at, each.id))

    async def free_instants(self, schedule_id: int, instants: Collection[datetime]) -> None:
        if instants:
            statement = delete(deliveries).where(
                IS_POST,
                c.schedule_id == schedule_id,
                c.due_at == bindparam("instant"),
                one_of(c.state, ["skipped", "cancelled"]),
            )
            await self._db.execute(statement, [{"instant": each} for each in instants])

    async def history(
        self,
        *,
        schedule_id: int | None = None,
        rooms: Collection[str] | None = None,
        without: Collection[str] = (),
        states: Collection[State] = (),
        since: datetime | None = None,
        offset: int = 0,
        limit: int = 100,
    ) -> list[Delivery]:
        statement = _SELECT.where(IS_POST, *_outside(without))
        if schedule_id is not None:
            statement = statement.where(c.schedule_id == schedule_id)
        if rooms is not None:
            statement = statement.where(_from(rooms))
        if states:
            statement = statement.where(one_of(c.state, states))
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
            .where(*_POSTED, _from(rooms), c.due_at >= midnights[0], c.due_at < midnights[-1])
            .subquery()
            .c
        )
        first, count = func.min(posts.due_at), func.count(posts.due_at.distinct())
        statement = select(posts.schedule_id, first.label("first"), count.label("total"))
        statement = statement.group_by(posts.schedule_id, posts.day).order_by(posts.day.desc())
        rows = await self._db.execute(statement.limit(limit))
        return [(row.schedule_id, row.first, row.total) for row in rows]

    async def any_sent_before(self, rooms: Collection[str], instant: datetime) -> bool:
        return await self._any(*_POSTED, _from(rooms), c.due_at < instant)

    async def tally(
        self, schedule_id: int, *, with_notices: bool = False, without: Collection[str] = ()
    ) -> dict[State, int]:
        statement = select(c.state, TOTAL).where(
            IS_POST, c.schedule_id == schedule_id, *_outside(without)
        )
        if not with_notices:
            statement = statement.where(c.ahead_of.is_(None))
        rows = await self._db.execute(statement.group_by(c.state))
        return {_STATES.get(row.state, State.FAILED): row.total for row in rows}

    async def occurrences(
        self, about: int | str, offset: int, limit: int, without: Collection[str] = ()
    ) -> list[OccurrenceCounts]:
        is_whole = _IS_SENT & (c.reason == "")
        outcomes = {
            "read": is_whole & (c.receipt == word("read")),
            "delivered": is_whole & (c.receipt == word("delivered")),
            "sent": is_whole & c.receipt.is_(None),
            "substituted": _IS_SENT & ~is_whole,
            "substitutes_read": _IS_SENT & ~is_whole & (c.receipt == word("read")),
            "substitutes_delivered": _IS_SENT & ~is_whole & (c.receipt == word("delivered")),
            "waiting": one_of(c.state, ["queued", "sending"]),
            "held": c.state == word("held"),
            "failed": IS_UNDELIVERED,
            "skipped": one_of(c.state, ["skipped", "cancelled"]),
        }
        counts = (func.count().filter(each).label(name) for name, each in outcomes.items())
        failure = func.max(c.id).filter(IS_UNDELIVERED).label("failure_id")
        theirs = c.schedule_id == about if isinstance(about, int) else _from([about])
        statement = select(c.schedule_id, c.due_at, *counts, failure).where(IS_POST, theirs)
        statement = statement.where(c.ahead_of.is_(None), *_outside(without))
        statement = statement.group_by(c.schedule_id, c.due_at)
        statement = statement.order_by(c.due_at.desc(), c.schedule_id).offset(offset).limit(limit)
        return [OccurrenceCounts(**row._asdict()) for row in await self._db.execute(statement)]

    async def held(self, schedule_ids: Collection[int]) -> list[tuple[Delivery, int]]:
        statement = select(func.max(c.id).label("id"), TOTAL).where(
            among(c.schedule_id, schedule_ids), *IS_OPEN_POST, c.state == word("held")
        )
        rows = await self._db.execute(statement.group_by(c.schedule_id))
        counts = {row.id: row.total for row in rows}
        newest = await self._all(_SELECT.where(among(c.id, counts))) if counts else []
        return [(each, counts[each.id]) for each in newest]

    async def backlog(self) -> dict[str, Backlog]:
        held = c.state == word("held")
        statement = select(
            c.platform,
            func.count().filter(~held).label("queued"),
            func.count().filter(held).label("held"),
            func.min(c.due_at).filter(~held).label("oldest"),
        )
        rows = await self._db.execute(statement.where(*IS_OPEN_POST).group_by(c.platform))
        return {row.platform: Backlog(row.queued, row.held, row.oldest) for row in rows}

    async def _any(self, *conditions: ColumnElement[bool]) -> bool:
        return bool(await self._db.scalar(select(exists().where(*conditions))))

    async def _all(self, statement: Statement, **values: object) -> list[Delivery]:
        return [from_row(row) for row in await self._db.execute(statement, values)]


def from_row(row: Row) -> Delivery:
    fields = row._asdict()
    try:
        fields["payload"] = codec.from_json(Payload, row.payload) if row.payload else None
        parts = json.loads(row.parts) if row.parts else {}
        fields["parts"] = {int(part): tuple(ids) for part, ids in parts.items()}
    except Exception:  # However the row was damaged, the rows beside it must still be read.
        fields.update(payload=Payload(damaged=True), parts={})
    if wording := fields.pop("reason_wording"):
        fields["reason"] = unpack_wording(row.reason, wording)
    fields["state"] = _STATES.get(row.state, State.FAILED)
    return Delivery(**fields)


def _to_row(delivery: Delivery, also: tuple[str, ...] = (), **more: object) -> dict[str, Any]:
    """The columns that change as it progresses, and `also` these."""
    row = values_of(delivery, _PROGRESS + also)
    row["payload"] = codec.to_json(delivery.payload) if delivery.payload else None
    row["state"] = str(delivery.state)
    row["parts"] = pydantic_core.to_json(delivery.parts).decode() if delivery.parts else None
    row["reason_wording"] = pack_wording(delivery.reason)
    row.update(more)
    return row


def _posts(schedule_id: int | None, room: str) -> tuple[ColumnElement[bool], ...]:
    return IS_POST, c.schedule_id == schedule_id, c.room == room


def _from(rooms: Collection[str]) -> ColumnElement[bool]:
    return c.schedule_id.in_(select(schedules.c.id).where(among(schedules.c.room, rooms)))


def _outside(rooms: Collection[str]) -> list[ColumnElement[bool]]:
    return [~among(c.room, rooms)] if rooms else []
