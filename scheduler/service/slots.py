"""A posting queue's slots: reading them, taking one, and following a change of post or zone."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from scheduler.dispatch.batch import Batch
from scheduler.dispatch.slots import close_gaps, put_in_slot
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.recurrence.combined import Combined
from scheduler.rooms import Settings
from scheduler.schedule import Schedule
from scheduler.service.quota_refusals import check_limit
from scheduler.timetable import QueueExtent, Timetable
from scheduler.when import Context, Reading, read_phrase

QUEUE_LENGTH = 500  # Closing a gap rewrites this many schedules in one transaction.


def next_free_slot(timetable: Timetable, extent: QueueExtent, now: datetime) -> datetime:
    check_limit("queue length", extent.length + 1, QUEUE_LENGTH, "queue")
    if slot := next(timetable.slots_after(extent.last or now), None):
        return slot
    raise no_free_slot()


def no_free_slot() -> Invalid:
    return Invalid(_("The queue's slots end before every post has one."), field="slots")


async def join_queue(batch: Batch, schedule: Schedule) -> None:
    """Give it the next free slot. In a room without slots it keeps its time, and is not queued."""
    timetables = batch.tx.timetables
    timetable = await timetables.get(schedule.room)
    if timetable is None:
        schedule.queued = False
        return
    extent = await timetables.extent(schedule.room, batch.now)
    put_in_slot(schedule, next_free_slot(timetable, extent, batch.now), timetable.zone, batch.now)
    if timetable.is_warned:
        await timetables.save(replace(timetable, is_warned=False))


async def follow_change(
    batch: Batch, before: Schedule, after: Schedule, position: int | None = None
) -> None:
    """Close the gap that a queued post has left, or make space where it comes back.

    With a `position`, counted from 0, it is moved there.
    """
    if position is None and (before.queued, before.next_at) == (after.queued, after.next_at):
        return
    order = await batch.tx.timetables.waiting(before.room, batch.now)
    if after.id in order and after.next_at:
        order.remove(after.id)
        if position is None:  # It goes ahead of the post that took its slot meanwhile.
            others = await batch.tx.schedules.get(order)
            position = sum(
                (each.next_at or after.next_at) < after.next_at for each in others.values()
            )
        order.insert(position, after.id)
    await close_gaps(batch, before.room, order)


async def queue_zones(batch: Batch, room: str) -> dict[str, str]:
    """The zone of each room that has slots, among this room and those inside it."""
    tx, policy, zones = batch.tx, batch.policy, {}
    family = {room, *(each.id for each in await tx.rooms.all(room))}
    for room_id in family.intersection(await tx.timetables.rooms()):
        overrides = [own for _room, own in await tx.rooms.lineage(room_id)]
        zones[room_id] = Settings.resolve(policy.zone, policy.language, overrides).zone
    return zones


async def follow_zone(batch: Batch, room: str, old: str, new: str) -> None:
    """Slots in the room's old zone keep their clock times in its new one. Others stay."""
    timetable = await batch.tx.timetables.get(room)
    if timetable and timetable.zone == old != new:
        moved = replace(timetable, rule=timetable.rule.rezoned(old, new), zone=new)
        await batch.tx.timetables.save(moved)
        await close_gaps(batch, room)


def read_slots(phrase: str, context: Context) -> Reading:
    """A timetable repeats, so "9am and 5pm" means every day, and "Monday 9am" every Monday."""
    reading = read_phrase(phrase, context)
    parts = reading.rule.rules if isinstance(reading.rule, Combined) else (reading.rule,)
    if not any(each.recurring for each in parts):
        with suppress(Invalid):
            reading = read_phrase(f"every day {phrase}", context)
    if reading.ahead:
        raise Invalid(_("Slots have no notices ahead. Give them to a queued post."), field="when")
    return reading
