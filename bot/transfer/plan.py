"""What an import will add, and the part of that which concerns templates."""

from dataclasses import dataclass, field, replace

from bot.transfer import rows
from bot.transfer.destinations import Destinations
from bot.transfer.entries import Document
from bot.transfer.rows import PlannedRow
from scheduler.background import in_turns
from scheduler.content import Content
from scheduler.i18n import _, quoted
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import Template
from scheduler.service import Service
from scheduler.service.schedules import ValidatedDraft
from scheduler.timetable import Timetable


@dataclass(slots=True)
class Plan:
    document: Document
    rows: list[PlannedRow] = field(default_factory=list)  # new and existing, in the file's order
    new: list[tuple[PlannedRow, ValidatedDraft]] = field(default_factory=list)
    new_rooms: list[Room] = field(default_factory=list)
    new_templates: list[Template] = field(default_factory=list)
    new_timetables: list[Timetable] = field(default_factory=list)
    usable_templates: set[tuple[str, str]] = field(default_factory=set)  # room and name
    notes: list[str] = field(default_factory=list)


async def plan_templates(
    plan: Plan, service: Service, caller: Caller, destinations: Destinations, moved_to: str | None
) -> None:
    """A template that the room has under the same name is never overwritten."""
    stored: dict[str, dict[str, Content]] = {}
    async for template in in_turns(plan.document.templates):
        place, _address = await destinations.find(moved_to or template.room)
        room, name = place.room.id, template.name.casefold()
        if room not in stored:
            is_new = room in destinations.unseen
            found = [] if is_new else await service.templates.all(caller, room)
            stored[room] = {each.name: each.content for each in found}
        if name not in stored[room]:
            plan.new_templates.append(replace(template, room=room))
        elif not rows.same_content(stored[room][name], template.content, room):
            plan.notes.append(
                _(
                    "{room} keeps its own template {name}. "
                    "Imported schedules keep their text, and do not follow it.",
                    room=place.room.name,
                    name=quoted(name),
                )
            )
            continue
        plan.usable_templates.add((room, name))
