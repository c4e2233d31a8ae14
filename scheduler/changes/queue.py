"""A queue's slots: reading them, keeping its posts in the first, warning as it runs out."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.changes import notices
from scheduler.changes.batch import Batch
from scheduler.changes.limits import check_limit
from scheduler.changes.notices import NoticeText
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, ngettext
from scheduler.recurrence import Once
from scheduler.recurrence.combined import Combined
from scheduler.rooms import Room, Settings
from scheduler.schedule import Action, QueueExtent, Schedule, Timetable
from scheduler.when import Context, Reading, read_phrase
from scheduler.zones import wall_time

QUEUE_LENGTH = 500  # Closing a gap rewrites this many schedules in one transaction.
# A queue is running out when one post is left, or when its last post goes within this time.
WARNING_TIME = timedelta(days=1)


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
            batch.add_event(room, schedule.id, Action("changed", ("time",))).due_at = slot
    with_ahead = (schedule for schedule in moved if schedule.message.options.ahead)
    await batch.withdraw_outdated(*with_ahead)
    await tx.timetables.save_rules(moved)
    await tx.schedules.advance(moved)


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


async def warn_if_running_out(batch: Batch, rooms: Collection[str]) -> None:
    """Call this when a queued post of each room has fallen due."""
    tx = batch.tx
    for room_id in rooms:
        timetable = await tx.timetables.get(room_id)
        if timetable is None or timetable.is_warned:
            continue
        extent = await tx.timetables.extent(room_id, batch.now)
        last = extent.last or batch.now
        first_empty = next(timetable.slots_after(last), None)
        if first_empty and (extent.length <= 1 or last - batch.now <= WARNING_TIME):
            await tx.timetables.save(replace(timetable, is_warned=True))
            room = await batch.room(room_id)
            said = _running_out(room, timetable, extent, first_empty)
            notices.tell_moderator(batch, room, timetable.set_by, said)


def _running_out(
    room: Room, timetable: Timetable, extent: QueueExtent, first_empty: datetime
) -> NoticeText:
    if extent.length:
        state = ngettext(
            "The queue of {room} has {count} post left.",
            "The queue of {room} has {count} posts left.",
            extent.length,
            room=room.name,
        )
    else:
        state = _("The queue of {room} is now empty.", room=room.name)
    advice = _(
        "Nothing is queued for {time} {zone}. Add posts with /queue.",
        time=formats.moment(wall_time(first_empty, timetable.zone), year=False),
        zone=timetable.zone,
    )
    return NoticeText(joined(" ", [state, advice]))
