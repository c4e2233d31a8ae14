"""The slots of the rooms' posting queues, as the JSON export holds them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from bot.json_limits import check_json
from bot.transfer.destinations import Destinations
from bot.transfer.plan import Plan
from scheduler import codec
from scheduler.i18n import _
from scheduler.recurrence import rule_from_json
from scheduler.roles import Caller
from scheduler.service import Service
from scheduler.service.bounds import check_id, check_zone
from scheduler.timetable import Timetable


@dataclass(frozen=True, slots=True)
class _Slots:
    room: str
    rule: dict[str, Any]
    zone: str


def to_data(timetable: Timetable) -> Any:
    return codec.to_data(_Slots(timetable.room, timetable.rule.to_json(), timetable.zone))


def from_data(data: object) -> Timetable:
    check_json(data)
    slots = codec.from_data(_Slots, data)
    check_id(slots.room, "room")
    check_zone(slots.zone)
    return Timetable(slots.room, rule_from_json(slots.rule), slots.zone, set_by="")


async def timetables_of(service: Service, caller: Caller, rooms: Iterable[str]) -> list[Timetable]:
    pages = [await service.queue.get(caller, room, limit=0) for room in rooms]
    return [page.timetable for page in pages if page.timetable]


async def plan_slots(
    plan: Plan, service: Service, caller: Caller, destinations: Destinations, moved_to: str | None
) -> None:
    """A room's own slots are never overwritten."""
    planned: dict[str, Timetable] = {}
    notes: dict[str, str] = {}
    for timetable in plan.document.timetables:
        place, _address = await destinations.find(moved_to or timetable.room)
        room = place.room
        if room.id in planned or room.id in notes:
            continue
        is_new = room.id in destinations.unseen
        own = None if is_new else (await service.queue.get(caller, room.id, limit=0)).timetable
        if own and (own.rule, own.zone) != (timetable.rule, timetable.zone):
            notes[room.id] = _(
                "{room} keeps its own slots. Queued posts take its next free ones.", room=room.name
            )
        elif own is None and not place.is_keeper:
            notes[room.id] = _("Only moderators can set the queue's slots.")
        elif own is None and timetable.rule.next_after(caller.at, timetable.zone):
            service.queue.check_slots(caller, place, timetable.rule, timetable.zone)
            planned[room.id] = Timetable(room.id, timetable.rule, timetable.zone, caller.id)
    plan.new_timetables += planned.values()
    plan.notes += notes.values()
