"""A queue's slots: reading them, finding the next free one, and warning as it runs out."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.changes import notices
from scheduler.changes.batch import Batch
from scheduler.changes.limits import check_limit
from scheduler.changes.notices import NoticeText
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, ngettext
from scheduler.recurrence.combined import Combined
from scheduler.rooms import Room, Settings
from scheduler.schedule import QueueExtent, Timetable
from scheduler.when import Context, Reading, read_phrase
from scheduler.zones import wall_time

QUEUE_LENGTH = 500  # Closing a gap rewrites this many schedules in one transaction.
# A queue is running out when one post is left, or when its last post goes within this time.
WARNING_TIME = timedelta(days=1)


def next_free_slot(timetable: Timetable, extent: QueueExtent, now: datetime) -> datetime:
    check_limit("queue length", extent.length + 1, QUEUE_LENGTH, "queue")
    if slot := next(timetable.slots_after(extent.last or now), None):
        return slot
    raise no_free_slot()


def no_free_slot() -> Invalid:
    return Invalid(_("The queue's slots end before every post has one."), field="slots")


async def queue_zones(batch: Batch, room: str) -> dict[str, str]:
    """The zone of each room that has slots, among this room and those inside it."""
    tx, policy, zones = batch.tx, batch.policy, {}
    family = {room, *(each.id for each in await tx.rooms.all(room))}
    for room_id in family.intersection(await tx.timetables.rooms()):
        overrides = [own for _room, own in await tx.rooms.lineage(room_id)]
        zones[room_id] = Settings.resolve(policy.zone, policy.language, overrides).zone
    return zones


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
            said = _running_out(room, timetable.zone, extent.length, first_empty)
            notices.tell_moderator(batch, room, timetable.set_by, said)


def _running_out(room: Room, zone: str, left: int, first_empty: datetime) -> NoticeText:
    state = ngettext(
        "The queue of {room} has {count} post left.",
        "The queue of {room} has {count} posts left.",
        left,
        room=room.name,
    )
    state = state if left else _("The queue of {room} is now empty.", room=room.name)
    time = formats.moment(wall_time(first_empty, zone), year=False)
    advice = _("Nothing is queued for {time} {zone}. Add posts with /queue.", time=time, zone=zone)
    return NoticeText(joined(" ", [state, advice]))
