"""How a schedule joins its room's posting queue, and what a change to it means for the others."""

from dataclasses import replace
from datetime import datetime

from scheduler.dispatch.batch import Batch
from scheduler.dispatch.slots import close_gaps, put_in_slot
from scheduler.errors import Invalid
from scheduler.i18n import _, ngettext
from scheduler.schedule import Schedule
from scheduler.timetable import QueueExtent, Timetable

QUEUE_LENGTH = 500  # Closing a gap rewrites this many schedules in one transaction.


def next_free_slot(timetable: Timetable, extent: QueueExtent, now: datetime) -> datetime:
    if extent.length >= QUEUE_LENGTH:
        raise Invalid(
            ngettext(
                "A queue holds at most {count} post.",
                "A queue holds at most {count} posts.",
                QUEUE_LENGTH,
            ),
            field="queue",
        )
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
