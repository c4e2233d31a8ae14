"""The room that a command acts on: where it was typed, or the one picked with /use."""

from collections.abc import Iterable
from dataclasses import replace

from bot.chat import Request, Response
from bot.conversation.command import Call, Command, is_private
from scheduler.content import Button
from scheduler.errors import Forbidden
from scheduler.i18n import Hint, _, joined, lines, shortened, styled
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.text import Text


async def in_use(service: Service, request: Request) -> Address | None:
    address = await service.notes.get(_key(request)) if is_private(request) else None
    return Address.parse(address) if address else None


async def use(service: Service, request: Request, address: Address | None) -> None:
    if address is None:
        await service.notes.delete(_key(request))
    else:
        await service.notes.put(_key(request), str(address))


def _key(request: Request) -> str:
    return f"use {request.caller.id} {request.room.id}"


async def call_in(
    service: Service, request: Request, args: Text, address: Address | None = None
) -> Call:
    address = address or Address(request.room.id, request.thread)
    place = await service.access.enter(request.caller, address.room)
    call = Call(request=request, service=service, args=args, place=place)
    return replace(call, thread=address.thread, origin=place.room.id)


async def call_in_use(service: Service, request: Request, args: Text) -> Call:
    address = await in_use(service, request)
    if address and await service.access.verified_place(request.caller, address.room) is None:
        # The choice stays, or the next post meant for that room would silently land here.
        raise Forbidden(
            _("You are no longer in the room that you picked, so I did nothing."),
            example=Hint("use", "off"),
        )
    return await call_in(service, request, args, address)


def bind_buttons_to_room(
    response: Response, address: Address, commands: Iterable[Command]
) -> Response:
    """Make the buttons act on this room, whichever room is in use when they are pressed."""
    need_a_room = {
        f"/{each.info.name}"
        for each in commands
        if each.follows_use and not each.info.names_its_target
    }

    def bind(button: Button) -> Button:
        words = button.command.split()
        if not words or (words[0] not in need_a_room and words[1:2] != ["all"]):
            return button
        return replace(button, command=f"/in {address} {button.command}")

    return replace(response, buttons=tuple(tuple(map(bind, row)) for row in response.buttons))


def mark_room(call: Call, response: Response) -> Response:
    """Name the room if the command acted on another. Otherwise apply the room's `tidy` setting."""
    room = call.place.room
    if room.id == call.request.room.id:
        return replace(response, tidy=call.place.settings.tidy)
    form = response.form
    if form:
        form = replace(form, title=shortened(joined(" · ", [form.title, room.name]), 45))
    # Translators: a line above a reply that concerns another room than the one it is shown in.
    heading = styled(_("In {room}", room=room.name), "italic")
    return replace(response, text=lines(heading, response.text), form=form)
