"""A room's schedules, or every room's, as a file."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal, get_args

from bot.transfer import archive
from bot.transfer.sheets import writing
from scheduler.background import free_in_turns, in_background, in_turns
from scheduler.content import Content
from scheduler.errors import Refusal, TooLarge
from scheduler.feed import Feed
from scheduler.i18n import Wording, _, formats
from scheduler.limits import MB, Limits
from scheduler.recurrence import Once
from scheduler.roles import Caller, Role
from scheduler.rooms import Room
from scheduler.schedule import Query, Schedule, Status, Template, Timetable
from scheduler.service import Service

Format = Literal["csv", "json", "ics"]
FORMATS: dict[str, Format] = {name: name for name in get_args(Format)}
FORMATS |= {"ical": "ics", "icalendar": "ics"}
_MEDIA_TYPES = {"csv": "text/csv", "json": "application/json", "ics": "text/calendar"}


@dataclass(frozen=True, slots=True, weakref_slot=True)
class Export:
    name: str
    media_type: str
    data: bytes
    count: int  # schedules
    templates: int
    notes: list[str]  # what the file lacks
    timetables: int = 0


async def export(
    service: Service, caller: Caller, room: str | None, form: Format, limit_mb: int | None = None
) -> Export:
    """The active schedules of a room, of a server's rooms, or with None of all rooms."""
    scope = None
    if room is not None:
        place = await service.access.enter(caller, room)
        refusal = _("Only moderators, and authors they name with /roles, can export.")
        place.require(Role.AUTHOR, refusal=refusal)
        scope = place.room
    found = await service.lookup.find(caller, room, Query(order="id"))
    now = service.clock.now()
    ranked = sorted(found.schedules, key=lambda each: each.rank)
    schedules = [_with_snooze(each, now) async for each in in_turns(ranked)]
    selection = _Selection(schedules)
    note = selection.notes.append
    if ids := selection.leave_out(lambda s: not (s.next_at or s.status is Status.PAUSED)):
        note(_("Left out {ids}: on its way, or repeating until done.", ids=ids))
    full = {each.id: each.also_in for each in schedules}
    async for index, schedule in in_turns(enumerate(selection.schedules)):
        if schedule.also_in:
            selection.schedules[index] = await service.access.in_open_rooms(caller, schedule)
    if ids := selection.ids(lambda each: each.also_in != full[each.id]):
        note(_("Left out the rooms of {ids} where you may not schedule.", ids=ids))
    templates: list[Template] = []
    timetables: list[Timetable] = []
    if form != "ics" and (ids := selection.leave_out(lambda each: each.veiled)):
        note(
            _("Left out {ids}: private. Moderators and the author can export that by DM.", ids=ids)
        )
    if form == "json":
        feeds: list[Feed] = []
        for home in await _rooms_in(service, caller, scope):
            templates += await service.templates.all(caller, home)
            timetables += filter(None, [(await service.queue.get(caller, home, limit=0)).timetable])
            with suppress(Refusal):  # The caller may not see this room's feeds.
                feeds += await service.feeds.all(caller, home)
        if feeds:
            note(_("The addresses of feeds are secrets, and are left out."))
        kept = selection.schedules
        named = {address.room async for each in in_turns(kept) for address in each.addresses}
        named |= {each.room for each in templates} | {each.room for each in timetables}
        described = await _with_parents(service, named)
        contents = [each.message.content for each in kept] + [each.content for each in templates]
        files = await _files(service, contents, limit_mb)
        data = await in_background(
            archive.write, described, templates, kept, files, now, timetables, feeds
        )
    elif form == "csv":
        data = await in_background(_as_csv, selection, service.policy.limits)
    else:
        rooms = await service.rooms.known(list({schedule.room for schedule in schedules}))
        data = await in_background(_as_calendar, selection, rooms, now)
    _check_size(len(data), limit_mb)
    slug = "-".join(re.findall(r"[^\W_]+", scope.name.casefold()))[:40] if scope else ""
    name = "-".join(filter(None, ("postdate", slug, f"{now:%Y-%m-%d}")))
    count, notes = len(selection.schedules), selection.notes
    made = Export(
        f"{name}.{form}", _MEDIA_TYPES[form], data, count, len(templates), notes, len(timetables)
    )
    free_in_turns(made, [*schedules])
    return made


def _with_snooze(schedule: Schedule, now: datetime) -> Schedule:
    """A reminder that has only its snooze left becomes a one-off."""
    until = schedule.snooze(now)
    if until is None or schedule.next_at:
        return schedule
    return replace(schedule, rule=Once(until), next_at=until, snoozed_until=None, skips=())


@dataclass(slots=True)
class _Selection:
    """The schedules that go into a file, and notes on what the file lacks."""

    schedules: list[Schedule]
    notes: list[str] = field(default_factory=list)

    def ids(self, test: Callable[[Schedule], object]) -> Wording | None:
        found = [schedule.id for schedule in self.schedules if test(schedule)]
        return formats.ids(found) if found else None

    def leave_out(self, test: Callable[[Schedule], object]) -> Wording | None:
        """Returns the ids of those that were left out, if there are any."""
        ids = self.ids(test)
        self.schedules = [schedule for schedule in self.schedules if not test(schedule)]
        return ids


def _as_csv(selection: _Selection, limits: Limits) -> bytes:
    note = selection.notes.append
    if ids := selection.leave_out(_is_only_files):
        note(_("Left out {ids}: only files, which CSV cannot carry. JSON does.", ids=ids))
    if ids := selection.ids(lambda each: each.message.content.attachments):
        note(_("CSV cannot carry the attachments of {ids}. JSON does.", ids=ids))
    if ids := selection.ids(lambda each: each.template):
        note(_("CSV has the text of {ids}, but not the tie to a template.", ids=ids))
    return writing.write(selection.schedules, limits)


def _as_calendar(selection: _Selection, rooms: Mapping[str, Room], now: datetime) -> bytes:
    from bot.transfer.calendars import writing  # Its library is large, and most bots never need it.

    note = selection.notes.append
    if ids := selection.leave_out(lambda each: not (each.next_at or each.resume_at)):
        note(_("Left out {ids}: paused with no end.", ids=ids))
    data, cut_short = writing.write(selection.schedules, rooms, now)
    if cut_short:
        cause = _(
            "Only the nearest dates of {ids} are listed: calendars cannot repeat that way.",
            ids=formats.ids(schedule.id for schedule in cut_short),
        )
        note(cause)
    return data


async def _rooms_in(service: Service, caller: Caller, scope: Room | None) -> list[str]:
    """The rooms whose templates and slots are exported."""
    keepers = [scope.id] if scope else []
    if scope is None or scope.kind == "server":
        rooms = await service.rooms.managed(caller)
        keepers = [room.id for room, _n in rooms if not scope or scope.id in (room.id, room.parent)]
    # The operator may have shut a room out since it was last used.
    return [room for room in keepers if await service.access.place(caller, room)]


async def _with_parents(service: Service, wanted: set[str]) -> list[Room]:
    rooms: dict[str, Room] = {}
    while wanted:
        found = await service.rooms.known(list(wanted))
        rooms |= found
        wanted = {room.parent for room in found.values() if room.parent} - rooms.keys()
    return sorted(rooms.values(), key=lambda room: room.id)


async def _files(service: Service, contents: list[Content], limit: int | None) -> dict[str, bytes]:
    stored = {
        attachment.digest: attachment
        async for content in in_turns(contents)
        for attachment in service.files.readable(content).attachments
        if attachment.digest
    }
    _check_size(sum(each.size for each in stored.values()), limit)
    return {digest: await each.read() for digest, each in stored.items()}


def _check_size(size: int, limit_mb: int | None) -> None:
    if limit_mb is not None and size > limit_mb * MB:
        cause = _(
            "The export would be over {limit} MB, the limit for a file in chat. "
            "The operator can make it with: postdate export",
            limit=limit_mb,
        )
        raise TooLarge(cause)


def _is_only_files(schedule: Schedule) -> bool:
    campaign = schedule.message.campaign
    rest = replace(schedule.message.content, attachments=())
    return rest.blank and not (campaign and campaign.texts)
