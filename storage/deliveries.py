"""Queries on deliveries."""

import json
from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Executable, Row, bindparam, delete, exists, func, or_, select, update

from scheduler import codec
from scheduler.delivery import OPEN, UNDELIVERED, Delivery, Payload, State
from scheduler.rooms import platform_of
from scheduler.store import Backlog
from storage.sql import Repository, among, insert, word
from storage.tables import deliveries, schedules

c = deliveries.c
IS_POST = c.kind == word("post")
IS_OPEN = c.state.in_([word(state) for state in OPEN])
IS_UNDELIVERED = c.state.in_([word(state) for state in UNDELIVERED])
COLUMNS = [each for each in c if each.name not in ("platform", "lane")]

_SELECT = select(*COLUMNS)
# Claims run beside other writes, so a delivery that may be changed is read under a lock.
_LOCKED = _SELECT.with_for_update()
_GET = _LOCKED.where(among(c.id, "ids"))
_OPEN_POSTS = _LOCKED.where(among(c.schedule_id, "ids"), IS_POST, IS_OPEN)
_UPDATE = update(deliveries).where(c.id == bindparam("key"))


class Deliveries(Repository):
    async def add(self, new: Sequence[Delivery]) -> None:
        if new:
            statement = insert(self._connection, deliveries).on_conflict_do_nothing()
            await self._execute(statement, [_identity(each) | _progress(each) for each in new])

    async def save(self, changed: Sequence[Delivery]) -> None:
        if changed:
            await self._execute(_UPDATE, [_progress(each) | {"key": each.id} for each in changed])

    async def get(self, ids: Collection[int]) -> dict[int, Delivery]:
        return {row[0]: from_row(row) for row in await self._execute(_GET, {"ids": ids})}

    async def open_posts(self, schedule_ids: Collection[int]) -> list[Delivery]:
        if not schedule_ids:
            return []
        return [from_row(row) for row in await self._execute(_OPEN_POSTS, {"ids": schedule_ids})]

    async def open_in(self, room: str) -> list[Delivery]:
        return await self._all(_LOCKED.where(c.lane == room, IS_OPEN))

    async def of_occurrence(self, schedule_id: int, due_at: datetime) -> list[Delivery]:
        statement = _SELECT.where(IS_POST, c.schedule_id == schedule_id, c.due_at == due_at)
        return await self._all(statement)

    async def last_sent(self, schedule_id: int, room: str) -> Delivery | None:
        found = await self._all(
            _SELECT.where(IS_POST, c.schedule_id == schedule_id, c.room == room)
            .where(c.state == word("sent"))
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

    async def tally(self, schedule_id: int) -> dict[State, int]:
        statement = select(c.state, func.count()).where(IS_POST, c.schedule_id == schedule_id)
        rows = await self._execute(statement.group_by(c.state))
        return {State(state): count for state, count in rows}

    async def backlog(self) -> dict[str, Backlog]:
        held = c.state == word("held")
        statement = select(
            c.platform,
            func.count().filter(~held),
            func.count().filter(held),
            func.min(c.due_at).filter(~held),
        )
        rows = await self._execute(statement.where(IS_OPEN, c.kind == "post").group_by(c.platform))
        return {name: Backlog(queued, held, oldest) for name, queued, held, oldest in rows}

    async def _all(self, statement: Executable) -> list[Delivery]:
        return [from_row(row) for row in await self._execute(statement)]


def from_row(row: Row[Any]) -> Delivery:
    values = row._asdict()
    payload, parts = values["payload"], values["parts"]
    values["state"] = State(values["state"])
    values["payload"] = codec.from_json(Payload, payload) if payload else None
    values["parts"] = {int(k): tuple(v) for k, v in json.loads(parts).items()} if parts else {}
    return Delivery(**values)


def _identity(delivery: Delivery) -> dict[str, Any]:
    return {
        "kind": delivery.kind,
        "schedule_id": delivery.schedule_id,
        "room": delivery.room,
        "thread": delivery.thread,
        "due_at": delivery.due_at,
        "number": delivery.number,
        "shared": delivery.shared,
        "claims": delivery.claims,
        "platform": platform_of(delivery.room),
        "lane": delivery.lane,
    }


def _progress(delivery: Delivery) -> dict[str, Any]:
    return {
        "payload": codec.to_json(delivery.payload) if delivery.payload else None,
        "state": delivery.state.value,
        "attempts": delivery.attempts,
        "failures": delivery.failures,
        "reason": delivery.reason,
        "parts": json.dumps(delivery.parts) if delivery.parts else None,
        "link": delivery.link,
        "sent_at": delivery.sent_at,
        "receipt": delivery.receipt,
        "doubted_at": delivery.doubted_at,
        "possible_duplicate": delivery.possible_duplicate,
        "deadline": delivery.deadline,
        "ready_at": delivery.ready_at,
        "check_at": delivery.check_at,
        "interrupt": delivery.interrupt,
    }
