"""Rights that have ended: finding out what has become of an author, and acting on it."""

from dataclasses import replace
from typing import Literal

from scheduler.changes import notices
from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import NoticeText, describe_absent_author
from scheduler.changes.writing import UNDO_KEPT, Asker, Revision, Writer, write
from scheduler.errors import Conflict, Unverified
from scheduler.i18n import _
from scheduler.roles import Caller, Role, Standing, granted_role
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Action, AuthorStatus, Query, Schedule, Status

# "no role": still in the room, but only a member. "revoked": the same, and by a moderator's act.
Finding = Literal["entitled", "no role", "revoked", "left", "banned"]


def can_be_asked_about(room: str, author: str) -> bool:
    """False for a room that writes as itself, a token, and another platform's user."""
    return author != room and platform_of(author) == platform_of(room)


def pause_note(schedule: Schedule) -> str:
    """It holds the end that a pause had before the author was barred, for whoever takes over."""
    return f"paused until {schedule.id}"


async def look_up(core: Core, room: Room, author: str) -> Finding | None:
    """Ask the platform, and raise as it does. None if nothing can be said."""
    platform = core.platforms.get(room.platform)
    if platform is None:
        return None
    is_local = can_be_asked_about(room.id, author)
    # Another platform's user has only what was granted to them.
    try:
        standing = await platform.standing(author, room) if is_local else Standing(Role.NONE)
    except Unverified:
        return None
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
    writer, changed = Writer(batch), []
    for stored in await batch.tx.schedules.find([room_id], Query(author=author, order="id")):
        goes_on = stored.status is Status.SCHEDULED or stored.resume_at is not None
        status = _status_after(stored, finding)
        if status is not None and not goes_on:
            continue
        if status != stored.author_status or finding == "revoked":
            revision = Revision.of(batch, stored)
            revision.schedule.author_status = status
            if status == "barred":
                revision.schedule.stop(Status.PAUSED)
                if until := stored.resume_at:
                    await batch.tx.notes.put(pause_note(stored), until.isoformat(), until)
                revision.action = Action("paused", reason="its author may no longer schedule there")
            await writer.stage(revision)
            changed.append(revision.schedule)
    await writer.commit()
    if changed and finding != "entitled":
        room = await batch.room(room_id)
        said = describe_absent_author(changed, room)
        notices.tell_moderators(batch, room, changed[0].thread, said, but=author)
    return await _act_on_visitors(batch, room_id, author, finding) or bool(changed)


async def drop_room(
    batch: Batch, schedule: Schedule, room: Room, asker: Asker | None = None
) -> None:
    """Take one of its other rooms from a schedule, and tell its author."""
    kept = tuple(str(each) for each in schedule.addresses[1:] if each.room != room.id)
    after = replace(schedule, also_in=kept)
    await write(Revision(batch, schedule, after, Action("changed", ("rooms",))), asker)
    if asker:
        key = _dropped(schedule.id, room, asker.caller)
        await batch.tx.notes.put(key, [after.version, *schedule.also_in], batch.now + UNDO_KEPT)
    text = _("#{id} no longer posts in {room}.", id=schedule.id, room=room.name)
    await notices.tell_author(batch, schedule.author, schedule.addresses[0], NoticeText(text))


async def take_room_back(batch: Batch, schedule_id: int, room: Room, caller: Caller) -> None:
    """Undo the caller's own `drop_room`. That takes no right in the schedule's other rooms."""
    key = _dropped(schedule_id, room, caller)
    version, *rooms = await batch.tx.notes.get(key, batch.now) or [0]
    schedule = (await batch.tx.schedules.get([schedule_id])).get(schedule_id) if version else None
    if schedule is None or schedule.version != version:
        raise Conflict(_("#{id} has no change that I can undo.", id=schedule_id))
    after = replace(schedule, also_in=tuple(rooms))
    asker = Asker(caller, [address.room for address in after.addresses])
    await write(Revision(batch, schedule, after, Action("undone")), asker)
    text = _("#{id} posts in {room} again.", id=schedule.id, room=room.name)
    await notices.tell_author(batch, schedule.author, schedule.addresses[0], NoticeText(text))


def _dropped(schedule_id: int, room: Room, caller: Caller) -> str:
    return f"dropped {schedule_id} {room.id} {caller.id}"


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
    return bool(theirs)


async def _drop_mass_pings(batch: Batch, schedule: Schedule, room_id: str) -> bool:
    pings = schedule.message.linked_pings
    kept = batch.platforms[platform_of(room_id)].personal_pings(pings.get(room_id, ()))
    if kept == pings.get(room_id, ()):
        return False
    message = replace(schedule.message, linked_pings=pings | {room_id: kept})
    await write(Revision(batch, schedule, replace(schedule, message=message)))
    return True


def _status_after(schedule: Schedule, finding: Finding) -> AuthorStatus | None:
    """A barred author's schedule that a moderator has resumed stays as it is, and so goes on."""
    status = schedule.author_status
    if finding == "no role":
        return status or "barred"
    if finding == "left" and status != "barred":
        return "left"
    return None if finding == "entitled" else "barred"
