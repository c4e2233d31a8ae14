"""The room that a command acts on: where it was typed, or the one picked with /use."""

from collections.abc import Iterable
from dataclasses import replace

from bot.chat import Request, Response
from bot.conversation.command import Call, Command, is_private
from scheduler.content import Button
from scheduler.errors import Forbidden
from scheduler.i18n import lines
from scheduler.rooms import Address
from scheduler.service import Place, Service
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
    return _call(service, request, args, place, address.thread)


async def call_in_use(service: Service, request: Request, args: Text) -> Call:
    address = await in_use(service, request)
    if address is None:
        return await call_in(service, request, args)
    place = await service.access.place(request.caller, address.room)
    if place is None:
        # The choice stays, or the next post meant for that room would silently land here.
        raise Forbidden(
            "You are no longer in the room that you picked, so I did nothing.",
            example="/use off",
        )
    return _call(service, request, args, place, address.thread)


def _call(service: Service, request: Request, args: Text, place: Place, thread: str) -> Call:
    return Call(
        request=request,
        service=service,
        args=args,
        place=place,
        thread=thread,
        origin=place.room.id,
    )


def tied(reply: Response, address: Address, commands: Iterable[Command]) -> Response:
    """The reply with buttons that go on meaning this room, whichever is in use at the press."""
    # An id or a question's token says by itself where it belongs.
    loose = {
        f"/{each.info.name}"
        for each in commands
        if each.follows_use and not each.info.usage.startswith(("ID", "TOKEN"))
    }

    def tie(button: Button) -> Button:
        is_loose = button.command.partition(" ")[0] in loose
        return replace(button, command=f"/in {address} {button.command}") if is_loose else button

    return replace(reply, buttons=tuple(tuple(map(tie, row)) for row in reply.buttons))


def finished(call: Call, reply: Response) -> Response:
    """Name the room if it is another one; if it is this one, follow its wish for tidiness."""
    room = call.place.room
    if room.id == call.request.room.id:
        return replace(reply, tidy=call.place.settings.tidy)
    form = reply.form and replace(reply.form, title=f"{reply.form.title} · {room.name}"[:45])
    return replace(
        reply, text=lines(Text(f"In {room.name}").styled("italic"), reply.text), form=form
    )
