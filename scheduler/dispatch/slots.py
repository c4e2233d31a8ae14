"""Keeping a room's queued posts in its first slots."""

from collections.abc import Sequence
from datetime import datetime

from scheduler.dispatch.batch import Batch
from scheduler.recurrence import Once
from scheduler.schedule import Event, Schedule


def put_in_slot(schedule: Schedule, slot: datetime, zone: str, now: datetime) -> None:
    schedule.rule, schedule.zone = Once(slot), zone
    schedule.restart(now)


async def close_gaps(batch: Batch, room: str, order: Sequence[int] | None = None) -> None:
    """Give the room's waiting posts its next slots, in this `order` of ids or as they stand."""
    tx = batch.tx
    timetable = await tx.timetables.get(room)
    if timetable is None:
        return
    ids = await tx.timetables.waiting(room, batch.now) if order is None else order
    found = await tx.schedules.get(ids)
    waiting = (found[each] for each in ids if not found[each].damaged)
    moved = []
    for schedule, slot in zip(waiting, timetable.slots_after(batch.now), strict=False):
        if (schedule.rule, schedule.zone) != (Once(slot), timetable.zone):
            put_in_slot(schedule, slot, timetable.zone, batch.now)
            moved.append(schedule)
            batch.events.append(
                Event("schedule.updated", batch.now, room, schedule.id, due_at=slot, detail="time")
            )
    with_ahead = (schedule for schedule in moved if schedule.message.options.ahead)
    await batch.withdraw_outdated(*with_ahead)
    await tx.timetables.save_rules(moved)
    await tx.schedules.advance(moved)
