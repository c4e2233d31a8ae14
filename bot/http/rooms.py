"""The API's rooms, with their settings and templates."""

from typing import Annotated

from fastapi import Path, Query

from bot.adapters.api import PAGE, Identifier, Limit, Offset
from bot.http import drafting, inputs, routing, views
from bot.http.errors import documented
from bot.http.routing import Call
from scheduler import schedule
from scheduler.roles import Role
from scheduler.rooms import QuietHours, platform_of
from scheduler.zones import find_zone

rooms = routing.router("Rooms")
templates = routing.router("Templates")

RoomId = Annotated[Identifier, Path(examples=["telegram:-100123"])]
Name = Annotated[str, Path(max_length=200, examples=["standup"])]
Force = Annotated[bool, Query(description="Even if schedules follow it. They keep its content.")]


@rooms.get("/rooms")
async def list_rooms(call: Call, offset: Offset = 0, limit: Limit = PAGE) -> views.RoomPage:
    """The token's rooms that the bot has met, by title."""
    found = await call.app.service.rooms.managed(call.caller, Role.MEMBER)
    items = [views.Room.of(room, active_schedules=n) for room, n in found[offset : offset + limit]]
    return views.RoomPage(items=items, total=len(found), offset=offset, limit=limit)


@rooms.get("/rooms/{room}")
async def get_room(call: Call, room: RoomId) -> views.RoomDetail:
    """With the settings that hold in it. A room that the bot has not met is looked up."""
    service = call.app.service
    place = await service.access.enter(call.caller, room)
    active = await service.lookup.count(call.caller, place.room.id, schedule.Query())
    role = str(place.role)
    return views.RoomDetail.of(place.room, place.settings, role=role, active_schedules=active)


@rooms.patch("/rooms/{room}", responses=documented(413, 429))
async def configure_room(call: Call, room: RoomId, body: inputs.RoomChange) -> views.RoomDetail:
    values = body.named_fields()
    if body.zone is not None:
        values["zone"] = find_zone(body.zone)
    if hours := body.quiet_hours:
        values["quiet_hours"] = QuietHours(hours.start, hours.end)
    await call.app.service.rooms.configure(call.caller, room, **values)
    return await get_room(call, room)


@templates.get("/rooms/{room}/templates")
async def list_templates(call: Call, room: RoomId) -> views.TemplateList:
    found = await call.app.service.templates.all(call.caller, room)
    return views.TemplateList(items=[views.Template.showing(each) for each in found])


@templates.get("/rooms/{room}/templates/{name}")
async def get_template(call: Call, room: RoomId, name: Name) -> views.TemplateDetail:
    template, followers = await call.app.service.templates.get(call.caller, room, name)
    return views.TemplateDetail.showing(template, schedules=followers)


@templates.put("/rooms/{room}/templates/{name}", responses=documented(413, 429))
async def save_template(
    call: Call, room: RoomId, name: Name, body: inputs.NewTemplate
) -> views.TemplateDetail:
    """Makes or replaces it. The future posts of the schedules that follow it change with it."""
    content = drafting.content(body, call.files, platform_of(room))
    await call.app.service.templates.save(call.caller, room, name, content)
    return await get_template(call, room, name)


@templates.delete(
    "/rooms/{room}/templates/{name}", status_code=204, responses=documented(409, 413, 429)
)
async def delete_template(call: Call, room: RoomId, name: Name, force: Force = False) -> None:
    await call.app.service.templates.delete(call.caller, room, name, in_use=force)
