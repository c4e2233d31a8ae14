"""Telling a moderator that a room's posting queue is running out."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.dispatch import notices
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.notice_texts import NoticeText
from scheduler.i18n import _, formats, joined, ngettext
from scheduler.rooms import Room
from scheduler.timetable import QueueExtent, Timetable
from scheduler.zones import wall_time

# A queue is running out when one post is left, or when its last post goes within this time.
WARNING_TIME = timedelta(days=1)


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
