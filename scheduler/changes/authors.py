"""Rights that have ended: finding out what has become of an author, and acting on it."""

from dataclasses import replace
from typing import Literal

from scheduler.changes import notices
from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import NoticeText, describe_absent_author
from scheduler.changes.queue import close_gaps
from scheduler.i18n import _
from scheduler.roles import Role, Standing, granted_role
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Action, AuthorStatus, Query, Schedule, Status

# "no role": still in the room, but only a member. "revoked": the same, and by a moderator's act.
Finding = Literal["entitled", "no role", "revoked", "left", "banned"]


def can_be_asked_about(room: str, author: str) -> bool:
    """False for a room that writes as itself, a token, and another platform's user."""
    return author != room and platform_of(author) == platform_of(room)


async def look_up(core: Core, room: Room, author: str) -> Finding | None:
    """Ask the platform, and raise as it does. None if nothing can be said."""
    platform = core.platforms.get(room.platform)
    if platform is None:
        return None
    is_local = can_be_asked_about(room.id, author)
    # Another platform's user has only what was granted to them.
    standing = await platform.standing(author, room) if is_local else Standing(Role.NONE)
    if standing and standing.role >= Role.AUTHOR:
        return "entitled"
    async with core.store.read() as tx:
        ids = [each.id for each, _overrides in await tx.rooms.lineage(room.id)]
        grants = await tx.rooms.grants(ids)
    granted = granted_role(grants, ids, (author, *(standing.groups if standing else ())))
    if standing and granted >= Role.AUTHOR:
        return "entitled"
    if standing:
        return "no role" if is_local else None
    absence = await platform.absence(author, room)
    if absence == "unclear":
        return "banned" if granted is Role.AUTHOR else "left"
    return absence


async def act_on(batch: Batch, room_id: str, author: str, finding: Finding) -> bool:
    """Bring the author's schedules in a room in line with a finding. True if any changed."""
    changed = []
    for schedule in await batch.tx.schedules.find([room_id], Query(author=author, order="id")):
        goes_on = schedule.status is Status.SCHEDULED or schedule.resume_at is not None
        status = _status_after(schedule, finding)
        if status is not None and not goes_on:
            continue
        if status != schedule.author_status or finding == "revoked":
            schedule.author_status = status
            if status == "barred":
                schedule.stop(Status.PAUSED)
                schedule.version += 1
                batch.record(
                    schedule, Action("paused", reason="its author may no longer schedule there")
                )
            changed.append(schedule)
    await batch.tx.schedules.save_statuses(changed)
    barred = [schedule.id for schedule in changed if schedule.author_status == "barred"]
    await batch.withdraw(*barred)
    if any(schedule.queued for schedule in changed):
        await close_gaps(batch, room_id)
    if changed and finding != "entitled":
        room = await batch.room(room_id)
        said = describe_absent_author(changed, room)
        notices.tell_moderators(batch, room, changed[0].thread, said, but=author)
    return await _act_on_visitors(batch, room_id, author, finding) or bool(changed)


async def drop_room(batch: Batch, schedule: Schedule, room: Room) -> None:
    """Take one of its other rooms from a schedule, and tell its author."""
    schedule.also_in = tuple(str(each) for each in schedule.addresses[1:] if each.room != room.id)
    schedule.version += 1
    await batch.tx.schedules.save(schedule)
    await batch.follow_rooms(schedule)
    text = _("#{id} no longer posts in {room}.", id=schedule.id, room=room.name)
    await notices.tell_author(batch, schedule.author, schedule.addresses[0], NoticeText(text))


async def _act_on_visitors(batch: Batch, room_id: str, person: str, finding: Finding) -> bool:
    """Other rooms' schedules stop posting here when whoever brought them may no longer do so."""
    if finding == "entitled":
        return False
    visitors = await batch.tx.schedules.also_posting_in([room_id])
    theirs = [schedule for schedule in visitors if schedule.message.rooms_by == person]
    if finding == "left":
        return any([await _drop_mass_pings(batch, schedule, room_id) for schedule in theirs])
    for schedule in theirs:
        await drop_room(batch, schedule, await batch.room(room_id))
        batch.record(schedule, Action("changed", ("rooms",)))
    return bool(theirs)


async def _drop_mass_pings(batch: Batch, schedule: Schedule, room_id: str) -> bool:
    pings = schedule.message.linked_pings
    kept = batch.platforms[platform_of(room_id)].personal_pings(pings.get(room_id, ()))
    if kept == pings.get(room_id, ()):
        return False
    schedule.message = replace(schedule.message, linked_pings=pings | {room_id: kept})
    await batch.tx.schedules.save(schedule)
    return True


def _status_after(schedule: Schedule, finding: Finding) -> AuthorStatus | None:
    """A barred author's schedule that a moderator has resumed stays as it is, and so goes on."""
    status = schedule.author_status
    match finding:
        case "entitled":
            return None
        case "no role":
            return status or "barred"
        case "left":
            return "barred" if status == "barred" else "left"
        case _:
            return "barred"
