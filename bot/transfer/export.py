"""A room's schedules, or every room's, as a file."""

import asyncio
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bot.presentation.wording import ids
from bot.transfer import archive, spreadsheet
from scheduler.errors import TooLarge
from scheduler.limits import MB
from scheduler.roles import Caller, Role
from scheduler.rooms import Room
from scheduler.schedule import Query, Schedule, Status, Template
from scheduler.service import Service

Format = Literal["csv", "json", "ics"]
FORMATS: dict[str, Format] = {
    "csv": "csv",
    "json": "json",
    "ics": "ics",
    "ical": "ics",
    "icalendar": "ics",
}
_MEDIA_TYPES = {"csv": "text/csv", "json": "application/json", "ics": "text/calendar"}


@dataclass(frozen=True, slots=True)
class Export:
    name: str
    media_type: str
    data: bytes
    count: int  # schedules
    templates: int
    notes: list[str]  # what the file lacks


async def export(
    service: Service, caller: Caller, room: str | None, form: Format, limit_mb: int | None = None
) -> Export:
    """The active schedules of a room, of a server's rooms, or with None of all rooms."""
    scope = None
    if room is not None:
        place = await service.access.enter(caller, room)
        place.require(Role.AUTHOR, "export")
        scope = place.room
    found = await service.lookup.find(caller, room, Query(order="id"))
    # One whose last post is leaving right now has nothing left to carry.
    schedules = [each for each in found.schedules if each.next_at or each.status is Status.PAUSED]
    notes: list[str] = []
    templates: list[Template] = []
    now = service.clock.now()

    def leave_out(unfit: Sequence[Schedule], why: str) -> list[Schedule]:
        if unfit:
            notes.append(f"Left out {_ids(unfit)}: {why}.")
        gone = {each.id for each in unfit}
        return [each for each in schedules if each.id not in gone]

    if form != "ics":
        why = "private. Moderators and the author can export that by DM"
        schedules = leave_out([each for each in schedules if each.veiled], why)
    if form == "json":
        templates = await _templates(service, caller, scope)
        homes = {each.room for each in schedules} | {each.room for each in templates}
        rooms = await _with_parents(service, homes)
        files = await _files(service, schedules, templates, limit_mb)
        data = await asyncio.to_thread(archive.write, rooms, templates, schedules, files, now)
    elif form == "csv":
        why = "only files, which CSV cannot carry. JSON does"
        schedules = leave_out([each for each in schedules if _is_only_files(each)], why)
        if with_files := [each for each in schedules if each.message.content.attachments]:
            notes.append(f"CSV cannot carry the attachments of {_ids(with_files)}. JSON does.")
        if following := [each for each in schedules if each.template]:
            notes.append(f"CSV has the text of {_ids(following)}, but not the tie to a template.")
        data = await asyncio.to_thread(spreadsheet.write, schedules, service.policy.limits)
    else:
        from bot.transfer import ical  # Its library is large, and most bots never need it.

        stopped = [each for each in schedules if not (each.next_at or each.resume_at)]
        schedules = leave_out(stopped, "paused with no end")
        known = await service.rooms.known(list({each.room for each in schedules}))
        data, cut_short = await asyncio.to_thread(ical.write, schedules, known, now)
        if cut_short:
            notes.append(
                f"Only the nearest dates of {_ids(cut_short)} are listed: "
                "calendars cannot repeat that way."
            )
    _check_size(len(data), limit_mb)
    slug = "-".join(re.findall(r"[^\W_]+", scope.name.casefold()))[:40] if scope else ""
    name = "-".join(filter(None, ("postdate", slug, f"{now:%Y-%m-%d}")))
    return Export(f"{name}.{form}", _MEDIA_TYPES[form], data, len(schedules), len(templates), notes)


async def _templates(service: Service, caller: Caller, scope: Room | None) -> list[Template]:
    keepers = [scope.id] if scope else []
    if scope is None or scope.kind == "server":
        rooms = await service.rooms.managed(caller)
        keepers = [
            room.id for room, _ in rooms if scope is None or scope.id in (room.id, room.parent)
        ]
    return [
        template
        for room in keepers
        if await service.access.place(caller, room)  # the operator may have shut it out since
        for template in await service.templates.all(caller, room)
    ]


async def _with_parents(service: Service, wanted: set[str]) -> list[Room]:
    rooms: dict[str, Room] = {}
    while wanted:
        found = await service.rooms.known(list(wanted))
        rooms |= found
        wanted = {room.parent for room in found.values() if room.parent} - rooms.keys()
    return sorted(rooms.values(), key=lambda room: room.id)


async def _files(
    service: Service,
    schedules: Sequence[Schedule],
    templates: Sequence[Template],
    limit_mb: int | None,
) -> dict[str, bytes]:
    contents = [each.message.content for each in schedules] + [each.content for each in templates]
    stored = {
        each.digest: each
        for content in contents
        for each in service.files.readable(content).attachments
        if each.digest
    }
    _check_size(sum(each.size for each in stored.values()), limit_mb)
    return {digest: await each.read() for digest, each in stored.items()}


def _check_size(size: int, limit_mb: int | None) -> None:
    if limit_mb is not None and size > limit_mb * MB:
        raise TooLarge(
            f"The export would be over {limit_mb} MB, the limit for a file in chat. "
            "The operator can make it with: postdate export"
        )


def _is_only_files(schedule: Schedule) -> bool:
    campaign = schedule.message.campaign
    rest = replace(schedule.message.content, attachments=())
    return rest.blank and not (campaign and campaign.texts)


def _ids(schedules: Sequence[Schedule]) -> str:
    return ids([each.id for each in schedules])
