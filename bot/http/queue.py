"""The API's posting queues."""

from datetime import datetime
from typing import Annotated

from fastapi import Response
from pydantic import Field

from bot.adapters.api import PAGE, Limit, Offset, View
from bot.http import drafting, inputs, routing, views
from bot.http.errors import documented
from bot.http.rooms import RoomId
from bot.http.routing import Call, KeyedCall
from bot.http.schedules import CHANGE, FIELDS, Id, created
from bot.http.views import ChangedSchedule
from scheduler.changes.queue import read_slots
from scheduler.rooms import Address
from scheduler.zones import find_zone

router = routing.router("Queue")


class NewSlots(inputs.Input):
    model_config = inputs.example(when="weekdays at 9am and 5pm")

    when: inputs.Phrase
    """A time phrase that repeats."""
    zone: inputs.Short | None = None
    """A time zone, unless `when` names one. The default is the room's."""


class Move(inputs.Input):
    position: Annotated[int, Field(ge=1, lt=2**31)]
    """Counted from 1. Any position beyond the end means the end."""


class Slots(View):
    description: str
    when: str
    """A phrase that gives the same slots in `zone`."""
    zone: str


class Queue(views.SchedulePage):
    slots: Slots | None
    next_free: datetime | None
    """The slot that the next post will take."""


@router.get("/rooms/{room}/queue")
async def get_queue(call: Call, room: RoomId, offset: Offset = 0, limit: Limit = PAGE) -> Queue:
    """The posts that wait, in their order. Cancel one to remove it, and the gap closes."""
    page, slots = await call.app.service.queue.get(call.caller, room, offset, limit), None
    if page.timetable:
        rule, zone = page.timetable.rule, page.timetable.zone
        slots = Slots(description=rule.describe(zone), when=rule.phrase(zone), zone=zone)
    items = [views.Schedule.showing(post) for post in page.posts]
    return Queue.of(page, items=items, total=page.length, offset=offset, limit=limit, slots=slots)


@router.post("/rooms/{room}/queue", status_code=201, responses=CHANGE)
async def queue_post(
    call: KeyedCall, room: RoomId, body: inputs.QueuedPost, response: Response
) -> ChangedSchedule:
    """Makes a schedule in the next free slot. Files and `Idempotency-Key` work as for any other."""
    service, caller = call.app.service, call.caller
    place = await service.access.enter(caller, room)
    post = drafting.composition(body, call.files, place.room.platform)
    address = Address(place.room.id, body.topic or "")
    with drafting.renaming(**FIELDS):
        [result] = await service.queue.add(caller, address, [(post, call.source)])
    return await created(call, result, response)


@router.put("/rooms/{room}/queue/slots", responses=documented(413, 429))
async def set_slots(call: Call, room: RoomId, body: NewSlots) -> Queue:
    """The posts that wait take the new slots, in their order."""
    service, caller = call.app.service, call.caller
    place = await service.access.enter(caller, room)
    reading = read_slots(body.when, place.context(caller.at, body.zone and find_zone(body.zone)))
    await service.queue.set_slots(caller, room, reading.rule, reading.zone)
    return await get_queue(call, room)


@router.delete("/rooms/{room}/queue/slots", status_code=204, responses=documented(413, 429))
async def clear_slots(call: Call, room: RoomId) -> None:
    """The posts that wait keep their times, as ordinary schedules."""
    await call.app.service.queue.clear_slots(call.caller, room)


@router.post("/schedules/{id}/move", responses=CHANGE)
async def move_in_queue(call: KeyedCall, id: Id, body: Move) -> ChangedSchedule:
    """Gives a queued post another place in its room's queue."""
    return ChangedSchedule.after(await call.app.service.queue.move(call.caller, id, body.position))
