"""The order, pace and leases of deliveries.

Only the head of each lane has a `ready_at`. A claim therefore never looks at a backlog, and a
room's next post cannot leave before the one ahead of it is done.
"""

from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import ClauseElement, ColumnElement, bindparam, case, delete, func, select, update

from scheduler.delivery import OPEN, Delivery
from scheduler.store import Agenda, Cooldown
from storage.connection import Repository
from storage.deliveries import COLUMNS, IS_OPEN, from_row
from storage.sql import (
    EPOCH,
    Instant,
    among,
    insert_new,
    one_of,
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


def promote_heads(dialect: str) -> ClauseElement:
    lanes, other = table_of(dialect, "lanes"), deliveries.alias("other").c
    in_lane = other.lane == lanes.c.value, one_of(other.state, OPEN)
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
        .where(head.check_at.is_(None) | (head.check_at > _NOW))  # not past its deadline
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


_CLAIM = _claim()
_PACES = select(paces).where(among(paces.c.name, "names")).with_for_update()
_RENEW = (
    update(deliveries)
    .where(c.id == bindparam("key"), c.claims == bindparam("claim"), _IS_SENDING)
    .values(ready_at=_UNTIL)
)
_DELAY_HEAD = (
    update(deliveries)
    .where(c.lane == _LANE, IS_OPEN, _IS_HEAD, _IS_QUEUED, c.ready_at < _UNTIL)
    .values(ready_at=_UNTIL)
)


def _earliest(column: ColumnElement[Any], *conditions: ColumnElement[bool]) -> ColumnElement[Any]:
    return select(func.min(column)).where(column.is_not(None), *conditions).scalar_subquery()


@cache
def _agenda(platforms: tuple[str, ...]) -> ClauseElement:
    columns = [
        _earliest(schedules.c.next_at).label("due"),
        _earliest(schedules.c.resume_at).label("resume"),
        _earliest(c.check_at).label("to_check"),
        _earliest(schedules.c.ahead_at).label("ahead"),
    ]
    for number, name in enumerate(platforms):
        columns.append(_earliest(c.ready_at, c.platform == name).label(f"ready_{number}"))
        columns.append(select(paces.c.until).where(paces.c.name == name).label(f"paced_{number}"))
    return select(*columns)


def _recent_sends(packed: str | None) -> tuple[datetime, ...]:
    """A damaged record counts as none, and is replaced at the next send."""
    try:
        return unpack_instants(packed)
    except (ValueError, TypeError):
        return ()


class Lanes(Repository):
    async def agenda(self, platforms: Collection[str]) -> Agenda:
        row = (await self._db.execute(_agenda(tuple(platforms)))).one()
        ready, paced = (
            {name: at for n, name in enumerate(platforms) if (at := getattr(row, f"{kind}_{n}"))}
            for kind in ("ready", "paced")
        )
        return Agenda(row.due, row.resume, row.to_check, ready, paced, row.ahead)

    async def promote(self, lanes: Collection[str], now: datetime) -> None:
        if lanes:
            await self._db.execute(promote_heads, {"lanes": lanes, "now": now})

    async def head_ready_at(self, lane: str) -> datetime | None:
        head = select(c.ready_at).where(c.lane == lane, IS_OPEN, _IS_HEAD, _IS_QUEUED)
        return row.ready_at if (row := await self._db.first(head)) else None

    async def claim(
        self, platform: str, now: datetime, until: datetime, limit: int
    ) -> list[Delivery]:
        values = {"of_platform": platform, "now": now, "until": until, "n": limit}
        return [from_row(row) for row in await self._db.execute(_CLAIM, values)]

    async def renew(self, claims: Mapping[int, int], until: datetime) -> None:
        rows = [{"key": key, "claim": claim, "until": until} for key, claim in claims.items()]
        await self._db.execute(_RENEW, rows)

    async def rescue(self, expired_by: datetime | None) -> None:
        abandoned = update(deliveries).where(_IS_HEAD, _IS_SENDING)
        if expired_by:
            abandoned = abandoned.where(c.ready_at <= expired_by)
        await self._db.execute(abandoned.values(ready_at=EPOCH))

    async def paces(self, names: Collection[str]) -> dict[str, Cooldown]:
        rows = await self._db.execute(_PACES, {"names": names})
        return {row.name: Cooldown(row.until, _recent_sends(row.recent)) for row in rows}

    async def platform_pace(self, platform: str) -> Cooldown:
        while not (found := await self.paces([platform])):
            await self._db.execute(insert_new(paces), {"name": platform, "until": EPOCH})
        return found[platform]

    async def save_paces(self, changed: Mapping[str, Cooldown]) -> None:
        rows = (
            {"name": name, "until": pace.until, "recent": pack_instants(pace.recent)}
            for name, pace in changed.items()
        )
        await self._upsert(paces, *rows)

    async def delay_heads(self, changed: Mapping[str, Cooldown]) -> None:
        rows = [{"of_lane": name, "until": pace.until} for name, pace in changed.items()]
        await self._db.execute(_DELAY_HEAD, rows)

    async def last_active(self) -> datetime | None:
        latest = await self._db.scalars(select(events.c.at).order_by(events.c.id.desc()).limit(1))
        platforms = select(paces.c.recent).where(~paces.c.name.contains(":"))
        sends = map(_recent_sends, await self._db.scalars(platforms))
        return max(chain(latest, *sends), default=None)

    async def rewind(self, now: datetime, lease_end: datetime) -> None:
        heads = update(deliveries).where(_IS_HEAD)
        await self._db.execute(delete(paces))
        await self._db.execute(heads.where(_IS_QUEUED, c.ready_at > now).values(ready_at=now))
        await self._db.execute(heads.where(c.ready_at > lease_end).values(ready_at=lease_end))
        await self._db.execute(
            update(deliveries).where(c.check_at > now, ~IS_OPEN).values(check_at=now)
        )
