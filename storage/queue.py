"""The order, pace and leases of deliveries.

Only the head of each lane has a `ready_at`. A claim therefore never looks at a backlog, and a
room's next post cannot leave before the one ahead of it is done.
"""

from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import (
    ClauseElement,
    Column,
    ColumnElement,
    bindparam,
    case,
    delete,
    func,
    or_,
    select,
    update,
)

from scheduler.delivery import OPEN, Delivery
from scheduler.store import Agenda, Cooldown
from storage.deliveries import COLUMNS, IS_OPEN, from_row
from storage.prepared import CompiledQuery, upsert
from storage.sql import (
    EPOCH,
    Instant,
    Repository,
    among,
    insert,
    pack_instants,
    table_of,
    unpack_instants,
    word,
)
from storage.tables import deliveries, events, paces, schedules

c = deliveries.c
_NOW = bindparam("now", type_=Instant)
_UNTIL = bindparam("until", type_=Instant)
_LANE = bindparam("of_lane", type_=c.lane.type)
_IS_HEAD = c.ready_at.is_not(None)
_IS_QUEUED = c.state == word("queued")
_IS_SENDING = c.state == word("sending")


def _promote(dialect: str) -> ClauseElement:
    lanes, other = table_of(dialect, "lanes"), deliveries.alias("other").c
    in_lane = other.lane == lanes.c.value, other.state.in_([word(state) for state in OPEN])
    earliest = (
        select(other.id)
        .where(*in_lane, other.ready_at.is_(None), other.state == word("queued"))
        .order_by(other.ready_at, other.state, other.due_at, other.id)  # the index's own order
        .limit(1)
    )
    head = select(other.id).where(*in_lane, other.ready_at.is_not(None)).limit(1)
    heads = select(earliest.scalar_subquery()).select_from(lanes)
    paced = select(paces.c.until).where(paces.c.name == c.lane, paces.c.until > _NOW)
    return (
        update(deliveries)
        .where(c.id.in_(heads.where(head.scalar_subquery().is_(None))))
        .values(ready_at=func.coalesce(paced.scalar_subquery(), _NOW))
    )


def _claim() -> ClauseElement:
    head = deliveries.alias("head").c
    ready = (
        select(head.id)
        .where(head.platform == bindparam("of_platform"), head.ready_at <= _NOW)
        .where(or_(head.check_at.is_(None), head.check_at > _NOW))  # not past its deadline
        .order_by(head.ready_at)
        .limit(bindparam("n"))
        .with_for_update(skip_locked=True)
        .cte("ready")
        .prefix_with("MATERIALIZED")  # run once, or PostgreSQL may lock more than the limit
    )
    doubt = case((_IS_SENDING, func.coalesce(c.doubted_at, c.claimed_at)), else_=c.doubted_at)
    return (
        update(deliveries)
        .where(c.id.in_(select(ready.c.id)))
        .values(
            state=word("sending"),
            doubted_at=doubt,
            ready_at=_UNTIL,
            check_at=None,
            claims=c.claims + 1,
            claimed_at=_NOW,
        )
        .returning(*COLUMNS)
    )


_PROMOTE = CompiledQuery(_promote, "lanes", "now")
_CLAIM = CompiledQuery(_claim(), "of_platform", "now", "until", "n")
_PACES = CompiledQuery(select(paces).where(among(paces.c.name, "names")).with_for_update(), "names")
_RENEW = (
    update(deliveries)
    .where(c.id == bindparam("key"), c.claims == bindparam("claim"), _IS_SENDING)
    .values(ready_at=_UNTIL)
)
_DELAY_HEAD = CompiledQuery(
    update(deliveries)
    .where(c.lane == _LANE, IS_OPEN, _IS_HEAD, _IS_QUEUED, c.ready_at < _UNTIL)
    .values(ready_at=_UNTIL),
    "of_lane",
    "until",
)


def _earliest(column: Column[Any], *conditions: ColumnElement[bool]) -> ColumnElement[Any]:
    return select(func.min(column)).where(column.is_not(None), *conditions).scalar_subquery()


@cache
def _agenda(platforms: tuple[str, ...]) -> CompiledQuery:
    columns = [
        _earliest(schedules.c.next_at),
        _earliest(schedules.c.resume_at),
        _earliest(c.check_at),
        _earliest(schedules.c.ahead_at),
    ]
    for name in platforms:
        columns.append(_earliest(c.ready_at, c.platform == name))
        columns.append(select(paces.c.until).where(paces.c.name == name).scalar_subquery())
    return CompiledQuery(select(*columns))


def _recent_sends(packed: str | None) -> tuple[datetime, ...]:
    """A damaged record counts as none, and is replaced at the next send."""
    try:
        return unpack_instants(packed)
    except (ValueError, TypeError):
        return ()


class Queue(Repository):
    async def agenda(self, platforms: Collection[str]) -> Agenda:
        [(due, resume, check, ahead, *rest)] = await _agenda(tuple(platforms)).rows(
            self._connection
        )
        ready, paced = (
            {name: instant for name, instant in zip(platforms, instants, strict=True) if instant}
            for instants in (rest[::2], rest[1::2])
        )
        return Agenda(due, resume, check, ready, paced, ahead)

    async def promote(self, lanes: Collection[str], now: datetime) -> None:
        if lanes:
            await _PROMOTE.run(self._connection, [(lanes, now)])

    async def head_ready_at(self, lane: str) -> datetime | None:
        head = select(c.ready_at).where(c.lane == lane, IS_OPEN, _IS_HEAD, _IS_QUEUED)
        return (await self._execute(head)).scalar()

    async def claim(
        self, platform: str, now: datetime, until: datetime, limit: int
    ) -> list[Delivery]:
        rows = await _CLAIM.rows(self._connection, platform, now, until, limit)
        return [from_row(row) for row in rows]

    async def renew(self, claims: Mapping[int, int], until: datetime) -> None:
        if claims:
            rows = [{"key": key, "claim": claim, "until": until} for key, claim in claims.items()]
            await self._execute(_RENEW, rows)

    async def rescue(self, expired_by: datetime | None) -> None:
        abandoned = update(deliveries).where(_IS_HEAD, _IS_SENDING)
        if expired_by:
            abandoned = abandoned.where(c.ready_at <= expired_by)
        await self._execute(abandoned.values(ready_at=EPOCH))

    async def paces(self, names: Collection[str]) -> dict[str, Cooldown]:
        rows = await _PACES.rows(self._connection, names)
        return {name: Cooldown(until, _recent_sends(recent)) for name, until, recent in rows}

    async def platform_pace(self, platform: str) -> Cooldown:
        while not (found := await self.paces([platform])):
            statement = insert(self._connection.dialect.name, paces).on_conflict_do_nothing()
            await self._execute(statement, {"name": platform, "until": EPOCH})
        return found[platform]

    async def save_paces(self, changed: Mapping[str, Cooldown]) -> None:
        rows = (
            {"name": name, "until": pace.until, "recent": pack_instants(pace.recent)}
            for name, pace in changed.items()
        )
        await upsert(self._connection, paces, *rows)

    async def delay_heads(self, changed: Mapping[str, Cooldown]) -> None:
        rows = [(name, pace.until) for name, pace in changed.items()]
        await _DELAY_HEAD.run(self._connection, rows)

    async def last_active(self) -> datetime | None:
        latest = await self._execute(select(events.c.at).order_by(events.c.id.desc()).limit(1))
        platforms = select(paces.c.recent).where(~paces.c.name.contains(":"))
        sends = map(_recent_sends, (await self._execute(platforms)).scalars())
        return max(chain(latest.scalars(), *sends), default=None)

    async def rewind(self, now: datetime, lease_end: datetime) -> None:
        heads = update(deliveries).where(_IS_HEAD)
        await self._execute(delete(paces))
        await self._execute(heads.where(_IS_QUEUED, c.ready_at > now).values(ready_at=now))
        await self._execute(heads.where(c.ready_at > lease_end).values(ready_at=lease_end))
        await self._execute(
            update(deliveries).where(c.check_at > now, ~IS_OPEN).values(check_at=now)
        )
