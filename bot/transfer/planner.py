"""From a file to a checked plan, which stores nothing until it is carried out."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from datetime import datetime

from bot.transfer import rows
from bot.transfer.destinations import Destinations, RoomMaker, drop_networks
from bot.transfer.entries import (
    Document,
    Entry,
    ImportOptions,
    NeedsOption,
    Position,
    listing,
    remark_on,
)
from bot.transfer.formats import read_file
from bot.transfer.rows import Plan, PlannedRow
from scheduler.background import free_in_turns, in_background, in_turns
from scheduler.content import Content
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import _, lines, quoted
from scheduler.roles import Caller
from scheduler.rooms import Address, Settings
from scheduler.schedule import Query, Schedule, Status, Timetable
from scheduler.service import Place, Service
from scheduler.service.rooms import MOST_ROOMS
from scheduler.service.schedules import ValidatedDraft

_NOT_CANCELLED = Query(statuses=set(Status) - {Status.CANCELLED}, order="id")


async def plan_import(
    service: Service,
    caller: Caller,
    data: bytes,
    room: str | None,
    hints: ImportOptions,
    *,
    as_of: datetime | None = None,
    make_room: RoomMaker | None = None,
) -> Plan:
    """`room` takes the rows that name none. `as_of` is the "now" of their phrases."""
    policy = service.policy
    settings = Settings(policy.zone, policy.language)
    if room is not None:
        place, _address = await Destinations(service, caller, make_room).find(room)
        settings = replace(place.settings, zone=place.zone)
    document = await in_background(read_file, data, hints, settings, policy.limits, caller.at)
    destinations = Destinations(service, caller, make_room)
    destinations.described = document.rooms
    if room is not None:
        await drop_networks(document, destinations)
    planner = _Planner(service, caller, document, destinations)
    plan = await planner.plan(room, hints, as_of or caller.at)
    free_in_turns(plan, [*document.entries, *plan.rows, *plan.new])
    return plan


async def carry_out(service: Service, caller: Caller, plan: Plan) -> list[Schedule]:
    """Store all of the plan's schedules, or none. Returns those that are new."""
    if plan.new_rooms:
        await service.rooms.meet(plan.new_rooms)
    async with AsyncExitStack() as undo:
        for template in plan.new_templates:
            await service.templates.save(caller, template.room, template.name, template.content)
            undo.push_async_callback(service.templates.delete, caller, template.room, template.name)
        for slots in plan.new_timetables:
            await service.queue.set_slots(caller, slots.room, slots.rule, slots.zone)
            undo.push_async_callback(service.queue.clear_slots, caller, slots.room)
        ready = []
        async for row, prepared in in_turns(plan.new):
            name = row.entry.record.template
            if row.draft and (row.address.room, name) in plan.usable_templates:
                following = replace(row.draft, template=name)
                prepared = await service.schedules.prepare(
                    caller, following, row.place, revive=True
                )
            ready.append(prepared)
        ready.sort(key=_queue_order)
        results = await service.bulk.add(caller, ready)
        undo.pop_all()
    return [result.schedule for result in results if not result.repeated]


def _queue_order(draft: ValidatedDraft) -> float:
    """Each queued post takes the next free slot, so those are added last and by their times."""
    schedule = draft.schedule
    return schedule.next_at.timestamp() if schedule.queued and schedule.next_at else 0


class _Planner:
    def __init__(
        self, service: Service, caller: Caller, document: Document, destinations: Destinations
    ) -> None:
        self._service = service
        self._caller = caller
        self._destinations = destinations
        self._plan = Plan(document, notes=list(document.notes))
        self._problems: dict[Position, str] = {}
        self._passed: list[Position] = []
        self._imported_before: dict[tuple[str, datetime | None], int] = {}  # by room and next post

    async def plan(self, room: str | None, hints: ImportOptions, now: datetime) -> Plan:
        plan = self._plan
        moved = await self._moved_from(room)
        located = []
        async for entry in in_turns(plan.document.entries):
            with self._recording_fault(entry):
                name = room if moved else entry.record.room or room
                if entry.fault or not name:
                    raise Invalid(entry.fault or _("It names no room."))
                place, address = await self._destinations.find(name)
                located.append((entry, place, address, moved or address.room))
        plan.rows = await in_background(self._interpret, located, now)
        by_room: dict[str, list[PlannedRow]] = defaultdict(list)
        for row in plan.rows:
            by_room[row.address.room].append(row)
        for its_rows in by_room.values():
            await self._check_room(its_rows[0].place, its_rows)
        async for row in in_turns(plan.rows):
            if row.existing is None:
                with self._recording_fault(row.entry):
                    await self._prepare(row)
        good = (row for row in plan.rows if row.entry.position not in self._problems)
        plan.rows = [row for row in good if row.existing or not row.is_over]
        self._refuse_problems(hints)
        if former := [row.entry.position for row in plan.rows if row.is_former]:
            note = _("Already there without its time or place. Cancel it to import it anew.")
            plan.notes.insert(0, remark_on(former, note))
        await self._plan_templates(room if moved else None)
        await self._plan_slots(room if moved else None)
        await self._service.schedules.check_fit(self._caller, [each for _row, each in plan.new])
        plan.new_rooms = await self._destinations.unseen_rooms()
        return plan

    @contextmanager
    def _recording_fault(self, entry: Entry) -> Iterator[None]:
        try:
            yield
        except Refusal as error:
            self._problems[entry.position] = error.message

    async def _moved_from(self, room: str | None) -> str | None:
        """An export of one room goes wherever it is imported. This is the room that it left."""
        document = self._plan.document
        named = {Address.parse(entry.record.room).room for entry in document.entries}
        named |= {timetable.room for timetable in document.timetables}
        named = (named | {template.room for template in document.templates}) - {""}
        if room is None and not named and not all(entry.fault for entry in document.entries):
            raise Invalid("The file has no room column, so name the room with --room.")
        if room is None or not document.exported or len(named) != 1:
            return None
        place, _address = await self._destinations.find(room)
        if place.room.id in named:
            return None
        origin = named.pop()
        rooms = {"origin": origin[:60], "room": place.room.name}
        self._plan.notes.append(_("It was exported from {origin}, and goes to {room}.", **rooms))
        return origin

    def _interpret(
        self, located: list[tuple[Entry, Place, Address, str]], now: datetime
    ) -> list[PlannedRow]:
        """A row that is there twice posts once, unless the ids say that they are two."""
        first: dict[tuple[str, int | str], PlannedRow] = {}
        copies: Counter[str] = Counter()
        for entry, place, address, origin in located:
            with self._recording_fault(entry):
                row = rows.interpret(entry, place, address, origin, now)
                if (draft := row.draft) and not draft.paused:
                    row.is_over = draft.rule.next_after(self._caller.at, draft.zone) is None
                if (original := first.setdefault((row.identity, entry.record.id), row)) is row:
                    copies[row.identity] += 1
                    row.source = f"{rows.SOURCE}{row.identity}:{copies[row.identity]}"
                else:
                    note = _(
                        "{position} is the same as {original}, and is left out.",
                        position=entry.position.label,
                        original=original.entry.position.inline,
                    )
                    self._plan.notes.append(note)
        return list(first.values())

    async def _check_room(self, place: Place, its_rows: list[PlannedRow]) -> None:
        """Find the rows that the room has already, and make sure that the rest fit."""
        stored: list[Schedule] = []
        if place.room.id not in self._destinations.unseen:
            # Private schedules are read whole, or they would not be recognised.
            reader = replace(self._caller, audience=None)
            page = await self._service.lookup.find(reader, place.room.id, _NOT_CANCELLED)
            stored = page.schedules
        await in_background(rows.match, its_rows, stored, self._caller.at)
        matched = {row.existing.id for row in its_rows if row.existing}
        for each in (each for each in stored if each.next_at and each.id not in matched):
            if (each.source or "").startswith(rows.SOURCE):
                self._imported_before[each.room, each.next_at] = each.id
        if adding := sum(not (row.existing or row.is_over or row.fault) for row in its_rows):
            await self._service.schedules.check_space(place, adding)

    async def _prepare(self, row: PlannedRow) -> None:
        if row.draft is None:
            raise Invalid(row.fault)
        if row.is_over:
            self._passed.append(row.entry.position)
        row.draft = replace(row.draft, source=row.source)
        schedules = self._service.schedules
        if row.entry.record.also_in and not row.draft.also_in:
            row.notes += (_("It posted in other rooms too, and will post only in this one."),)
        # Finding them here lets the command line name rooms that the bot has not seen yet.
        named = row.draft.also_in[:MOST_ROOMS] if self._caller.audience is None else ()
        others = [(await self._destinations.find(each))[0] for each in named]
        prepared = await schedules.prepare(
            self._caller, row.draft, row.place, revive=True, others=others
        )
        if prepared.validation is None:  # It was imported before, and has moved to another room.
            row.existing = prepared.schedule
            return
        row.notes += prepared.validation.notes
        row.first_post = prepared.schedule.next_at
        self._plan.new.append((row, prepared))
        # A row that was corrected since the last import is a new row, which may be a surprise.
        if before := self._imported_before.get((row.address.room, row.first_post)):
            note = _(
                "{position} is at the same time as #{id} from an earlier import. "
                "If it replaces that, cancel #{id}.",
                position=row.entry.position.label,
                id=before,
            )
            self._plan.notes.append(note)

    def _refuse_problems(self, hints: ImportOptions) -> None:
        plan, problems, passed = self._plan, self._problems, self._passed
        if passed and hints.skip_past:
            problems = {where: problems[where] for where in problems.keys() - set(passed)}
            plan.notes.append(remark_on(passed, _("Left out as past.")))
        positions = (entry.position for entry in plan.document.entries)
        plan.left_out = {where: problems[where] for where in positions if where in problems}
        if problems and not (hints.skip_bad and plan.rows):
            message = lines(_("Nothing was imported."), listing(plan.left_out))
            if problems.keys() <= set(passed):
                raise NeedsOption(message, field="skip_past")
            if plan.rows:
                raise NeedsOption(message, field="skip_bad")
            raise Invalid(message, field="file")

    async def _plan_templates(self, moved_to: str | None) -> None:
        """A template that the room has under the same name is never overwritten."""
        stored: dict[str, dict[str, Content]] = {}
        async for template in in_turns(self._plan.document.templates):
            place, _address = await self._destinations.find(moved_to or template.room)
            room, name = place.room.id, template.name.casefold()
            if room not in stored:
                is_new = room in self._destinations.unseen
                found = [] if is_new else await self._service.templates.all(self._caller, room)
                stored[room] = {each.name: each.content for each in found}
            if name not in stored[room]:
                self._plan.new_templates.append(replace(template, room=room))
            elif not rows.same_content(stored[room][name], template.content, room):
                note = _(
                    "{room} keeps its own template {name}. "
                    "Imported schedules keep their text, and do not follow it.",
                    room=place.room.name,
                    name=quoted(name),
                )
                self._plan.notes.append(note)
                continue
            self._plan.usable_templates.add((room, name))

    async def _plan_slots(self, moved_to: str | None) -> None:
        """A room's own slots are never overwritten."""
        queue, caller, plan, seen = self._service.queue, self._caller, self._plan, set()
        for slots in plan.document.timetables:
            place, _address = await self._destinations.find(moved_to or slots.room)
            if (room := place.room.id) in seen:
                continue
            seen.add(room)
            is_new = room in self._destinations.unseen
            own = None if is_new else (await queue.get(caller, room, limit=0)).timetable
            if own and (own.rule, own.zone) != (slots.rule, slots.zone):
                note = _(
                    "{room} keeps its own slots. Queued posts take its next free ones.",
                    room=place.room.name,
                )
                plan.notes.append(note)
            elif own is None and not place.is_keeper:
                plan.notes.append(_("Only moderators can set the queue's slots."))
            elif own is None and slots.rule.next_after(caller.at, slots.zone):
                queue.check_slots(caller, place, slots.rule, slots.zone)
                plan.new_timetables.append(Timetable(room, slots.rule, slots.zone, caller.id))
