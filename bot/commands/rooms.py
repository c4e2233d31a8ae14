"""Running rooms from a private chat: /rooms, /use, /link and /unlink."""

import re

from bot.chat import CommandInfo, Response
from bot.commands.listing import PAGE, pages
from bot.conversation import room_in_use
from bot.conversation.arguments import BAR, find_room, managed_rooms, page_in
from bot.conversation.command import Call, Command, is_private
from bot.presentation import wording
from bot.presentation.responses import in_rows, say
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.roles import Role
from scheduler.rooms import Room

_BACK = Button("Back to this chat", "/use off")
_BETWEEN_ROOMS = re.compile(rf"\s*(?:{BAR.pattern}|->|→)\s*|(?:^|\s+)to\s+")


async def _rooms(call: Call) -> Response:
    call.require_privacy("/rooms")
    rooms = await managed_rooms(call)
    if not rooms:
        joined = [room.name for room, _ in await managed_rooms(call, Role.MEMBER)][:PAGE]
        return say(
            "I know of no room that you moderate. Add me to one and send /start there.",
            "For a room where you cannot write to me, give its id: /use ROOM",
            f"You are in {', '.join(joined)}. To look at one: /use {joined[0]}" if joined else None,
        )
    size = PAGE - 1  # leaves a button for the way back
    page = min(page_in(call.args.plain)[1], -(-len(rooms) // size))
    shown = list(enumerate(rooms, start=1))[(page - 1) * size : page * size]
    used = await room_in_use.in_use(call.service, call.request)
    can_pick = is_private(call.request) and call.request.abilities.buttons
    buttons = [Button(wording.shortened(r.name, 20), f"/use {r.id}") for _, (r, _) in shown]
    return say(
        wording.bold(wording.quantity(len(rooms), "room")),
        *(
            f"{number}. {_described(room, count)}"
            + " · in use" * bool(used and used.room == room.id)
            for number, (room, count) in shown
        ),
        f"To run one from a private chat: /use {shown[0][0]}",
        buttons=[
            *(in_rows(buttons, 2) if can_pick else []),
            [*pages("/rooms", page, page * size < len(rooms)), *([_BACK] if used else [])],
        ],
        replaces=call.pressed and bool(call.args),
    )


def _described(room: Room, count: int) -> str:
    holds = "server" if room.kind == "server" else wording.quantity(count, "schedule")
    return " · ".join(filter(None, (room.title, holds, room.id)))


async def _use(call: Call) -> Response:
    if not is_private(call.request):
        raise Invalid("/use works in a private chat with me. Ask me there.", example="/rooms")
    words = call.args.plain or call.request.fields.get("room", "")
    if not words:
        return await _rooms(call)
    if words.casefold() not in ("off", "none", "me", "here", call.request.room.id.casefold()):
        place, address = await find_room(call, words)
        place.require_looking()
        await room_in_use.use(call.service, call.request, address)
        may_post = place.room.kind != "server" and place.role >= Role.AUTHOR
        first = Button("Schedule", "/schedule") if may_post else Button("Settings", "/settings")
        return say(
            wording.bold(f"Now using {place.room.name}"),
            "Your commands here act on it, unseen by its members. To stop: /use off",
            buttons=[[first, Button("List", "/scheduled"), _BACK]],
        )
    await room_in_use.use(call.service, call.request, None)
    return say("Your commands act on this chat again.", buttons=[[Button("Rooms", "/rooms")]])


async def _link(call: Call, linked: bool = True) -> Response:
    service, source = call.service, call.place.room
    service.access.require_admin(call.caller, "link rooms")
    words = call.args.plain or call.request.fields.get("room", "")
    if not words:
        return await _links(call)
    named = [each for each in _BETWEEN_ROOMS.split(words, maxsplit=1) if each]
    if re.fullmatch(r"(\S+:\S+|\d+)\s+(\S+:\S+|\d+)", words):
        named = words.split()
    *sources, target = [(await find_room(call, each))[0].room for each in named or [words]]
    source = sources[0] if sources else source
    if not linked and target not in await service.rooms.links(call.caller, source.id):
        raise Invalid(f"{source.name} is not linked to {target.name}.", example="/link")
    await service.rooms.link(call.caller, source.id, target.id, linked)
    outcome = "now also goes" if linked else "no longer goes"
    undo = Button("Undo", f"/{'unlink' if linked else 'link'} {source.id} {target.id}")
    return say(
        f"What is scheduled in {source.name} {outcome} to {target.name}.",
        buttons=[[undo]],
        replaces=call.pressed,
    )


async def _unlink(call: Call) -> Response:
    return await _link(call, linked=False)


async def _links(call: Call) -> Response:
    room = call.place.room
    targets = await call.service.rooms.links(call.caller, room.id)
    if not targets:
        return say(f"{room.name} is linked to no room. Try: /link ROOM, with one from /rooms")
    buttons = [
        Button(wording.shortened(f"Unlink {each.name}", 20), f"/unlink {room.id} {each.id}")
        for each in targets[:PAGE]
    ]
    return say(
        f"What is scheduled in {room.name} also goes to {', '.join(t.name for t in targets)}.",
        buttons=in_rows(buttons, 2),
    )


COMMANDS = [
    Command(
        CommandInfo("rooms", "", "List the rooms that you moderate, by DM", Role.MEMBER),
        _rooms,
        examples=("/rooms",),
        follows_use=False,
    ),
    Command(
        CommandInfo("use", "ROOM | off", "Run a room from a private chat", Role.MEMBER),
        _use,
        examples=("/use 1", "/use off"),
        details="ROOM is a name or a number from /rooms, or an id. This is how channels are run.",
        follows_use=False,
    ),
    Command(
        CommandInfo("link", "[ROOM to] ROOM", "Also send a room's posts to another", Role.ADMIN),
        _link,
        examples=("/link 1", "/link 2 to 1"),
        details="It works across platforms. Alone, it shows this room's links.",
    ),
    Command(
        CommandInfo("unlink", "[ROOM to] ROOM", "Undo a link", Role.ADMIN),
        _unlink,
        examples=("/unlink 1",),
    ),
]
