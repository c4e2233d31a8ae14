"""Pausing the schedules of a room that is closed to the bot, and remembering which they were."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from scheduler.dispatch.batch import Batch
from scheduler.dispatch.notice_texts import describe_closed_room, group_by
from scheduler.dispatch.notices import tell_author
from scheduler.schedule import Event, Schedule, Status
from scheduler.store import Transaction

_KEEP = timedelta(days=730)


def _key(room: str) -> str:
    return f"closed {room}"


async def close_room(batch: Batch, room: str, reason: str) -> None:
    """Pause the room's schedules, and tell their authors why."""
    paused, detail = await batch.tx.schedules.pause_all(room), f"paused: {reason}"
    versions = {schedule_id: version for schedule_id, version, _author in paused}
    batch.events += (
        Event("schedule.updated", batch.now, room, each, detail=detail) for each in versions
    )
    await _remember(batch.tx, room, versions, batch.now)
    for theirs in group_by(paused, lambda each: each[2]).values():
        ids = [schedule_id for schedule_id, _version, _author in theirs]
        # They have one room and one author, so only the first is read.
        first = (await batch.tx.schedules.get(ids[:1]))[ids[0]]
        said = describe_closed_room(ids, await batch.room(room), reason)
        await tell_author(batch, first.author, first.addresses[0], said)


async def _remember(tx: Transaction, room: str, versions: Mapping[int, int], now: datetime) -> None:
    """`versions` are those of the paused schedules, by id."""
    if versions:
        earlier = {paused.id: paused.version for paused in await still_paused(tx, room, now)}
        await tx.notes.put(_key(room), {**versions, **earlier}, now + _KEEP)


async def move_paused(tx: Transaction, old: str, new: str, now: datetime) -> None:
    paused = await still_paused(tx, old, now)
    await _remember(tx, new, {schedule.id: schedule.version for schedule in paused}, now)


async def still_paused(tx: Transaction, room: str, now: datetime) -> list[Schedule]:
    """One that somebody has changed since then is left out, as they may want it paused."""
    versions = await tx.notes.get(_key(room), now)
    if not versions:
        return []
    found = await tx.schedules.get([int(each) for each in versions])
    return [
        schedule
        for schedule_id, schedule in sorted(found.items())
        if schedule.status is Status.PAUSED and schedule.version == versions[str(schedule_id)]
    ]
