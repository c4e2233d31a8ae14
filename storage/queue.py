"""Queries on the rooms' timetables, and on the posts that wait for their slots."""

import json
import logging
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import bindparam, delete, func, select, update

from scheduler.errors import Invalid
from scheduler.recurrence import Rule, rule_from_json
from scheduler.schedule import QueueExtent, Schedule, Timetable
from scheduler.zones import get_zone
from storage.connection import Repository, values_of
from storage.sql import TOTAL, word
from storage.tables import schedules, timetables

log = logging.getLogger(__name__)

c, s = timetables.c, schedules.c
_WAITING = s.room == bindparam("room"), s.queued.is_not(None), s.next_at > bindparam("now")
_EXTENT = select(TOTAL, func.max(s.next_at).label("last")).where(*_WAITING)
_IDS = select(s.id).where(*_WAITING).order_by(s.next_at, s.id)
_RETIME = update(schedules).where(s.id == bindparam("key"))


class Timetables(Repository):
    async def get(self, room: str) -> Timetable | None:
        row = await self._db.first(select(timetables).where(c.room == room))
        if row is None:
            return None
        try:
            get_zone(row.zone)
            rule = rule_from_json(json.loads(row.rule))
        except (Invalid, ValueError, TypeError):  # Its posts keep their times until it is set anew.
            log.error("The timetable of %s cannot be read", room)
            return None
        return Timetable(room, rule, row.zone, row.set_by, row.is_warned)

    async def rooms(self) -> list[str]:
        return await self._db.scalars(select(c.room))

    async def save(self, timetable: Timetable) -> None:
        row = values_of(timetable, ("room", "zone", "set_by", "is_warned"))
        await self._upsert(timetables, row | {"rule": _json(timetable.rule)})

    async def delete(self, room: str) -> None:
        await self._db.execute(delete(timetables).where(c.room == room))
        theirs = update(schedules).where(s.room == room, s.queued.is_not(None))
        await self._db.execute(theirs.values(queued=None))

    async def extent(self, room: str, now: datetime) -> QueueExtent:
        row = (await self._db.execute(_EXTENT, {"room": room, "now": now})).one()
        return QueueExtent(row.total, row.last)

    async def waiting(self, room: str, now: datetime) -> list[int]:
        return await self._db.scalars(_IDS, {"room": room, "now": now})

    async def save_slots(self, moved: Sequence[Schedule]) -> None:
        names = "zone", "queue_rank"
        rows = [
            values_of(each, names) | {"key": each.id, "rule": _json(each.rule)} for each in moved
        ]
        await self._db.execute(_RETIME, rows)

    async def last_gone(self, room: str) -> datetime | None:
        gone = s.room == room, s.status == word("completed"), s.queued.is_not(None)
        latest = select(s.changed_at).where(*gone).order_by(s.changed_at.desc()).limit(1)
        row = await self._db.first(latest)
        return row.changed_at if row else None


def _json(rule: Rule) -> str:
    return json.dumps(rule.to_json(), separators=(",", ":"))
