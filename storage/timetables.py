"""Queries on the rooms' timetables, and on the posts that wait for their slots."""

import json
import logging
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import bindparam, delete, func, select, update

from scheduler.errors import Invalid
from scheduler.recurrence import Rule, rule_from_json
from scheduler.schedule import Schedule
from scheduler.timetable import QueueExtent, Timetable
from scheduler.zones import get_zone
from storage.prepared import upsert
from storage.sql import Repository
from storage.tables import schedules, timetables

log = logging.getLogger(__name__)

c, s = timetables.c, schedules.c
_WAITING = s.room == bindparam("room"), s.queued.is_not(None), s.next_at > bindparam("now")
_EXTENT = select(func.count(), func.max(s.next_at)).where(*_WAITING)
_IDS = select(s.id).where(*_WAITING).order_by(s.next_at, s.id)
_RETIME = update(schedules).where(s.id == bindparam("key"))


class Timetables(Repository):
    async def get(self, room: str) -> Timetable | None:
        row = (await self._execute(select(timetables).where(c.room == room))).first()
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
        return list((await self._execute(select(c.room))).scalars())

    async def save(self, timetable: Timetable) -> None:
        row = {name: getattr(timetable, name) for name in ("room", "zone", "set_by", "is_warned")}
        await upsert(self._connection, timetables, row | {"rule": _json(timetable.rule)})

    async def delete(self, room: str) -> None:
        await self._execute(delete(timetables).where(c.room == room))
        theirs = update(schedules).where(s.room == room, s.queued.is_not(None))
        await self._execute(theirs.values(queued=None))

    async def extent(self, room: str, now: datetime) -> QueueExtent:
        return QueueExtent(*(await self._execute(_EXTENT, {"room": room, "now": now})).one())

    async def waiting(self, room: str, now: datetime) -> list[int]:
        return list((await self._execute(_IDS, {"room": room, "now": now})).scalars())

    async def save_rules(self, moved: Sequence[Schedule]) -> None:
        rows = [{"key": each.id, "rule": _json(each.rule), "zone": each.zone} for each in moved]
        if rows:
            await self._execute(_RETIME, rows)


def _json(rule: Rule) -> str:
    return json.dumps(rule.to_json(), separators=(",", ":"))
