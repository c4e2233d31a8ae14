"""Running rooms from a private chat: /rooms, /use, /link and /unlink."""

import math
import re
from dataclasses import replace

from bot.chat import Argument, Response
from bot.conversation import cards, room_in_use
from bot.conversation.arguments import BAR, find_room, managed_rooms, page_in
from bot.conversation.command import Call, command, is_private
from bot.conversation.refusals import advise_on_rooms
from bot.conversation.replies import PAGE, in_rows, pages, say
from scheduler.content import Button
from scheduler.errors import Forbidden, Invalid
from scheduler.i18n import Hint, Wording, _, bold, joined, ngettext, pgettext, shortened
from scheduler.roles import Role
from scheduler.rooms import Room

_BACK = Button(_("Back to this chat"), "/use off")
_BETWEEN_ROOMS = re.compile(rf"\s*(?:{BAR.pattern}|->|→)\s*|(?:^|\s+)to\s+")
_LINKED = Argument("room", _("The room that gets the posts too"), completes="room")
_SOURCE = replace(
    _LINKED,
    name="from",
    description=_("Whose posts, if not this room's"),
    words="{} to",
    first=True,
)


@command(
    "rooms",
    "",
    _("List the rooms that you moderate, by DM"),
    Role.MEMBER,
    rank=1,
    where="unseen",
    examples=(Hint("rooms"),),
    follows_use=False,
)
async def _rooms(call: Call) -> Response:
    call.require_privacy(Hint("rooms"))
    rooms = await managed_rooms(call)
    if not rooms:
        return await _explain_no_rooms(call)
    size = PAGE - 1  # This leaves a button for the way back.
    page = min(page_in(call.args.plain)[1], math.ceil(len(rooms) / size))
    first = (page - 1) * size + 1
    shown = rooms[first - 1 : page * size]
    used = await room_in_use.in_use(call.service, call.request)
    picks = []
    if is_private(call.request) and call.request.abilities.buttons:
        picks = [Button(shortened(room.name, 20), f"/use {room.id}") for room, _count in shown]
    return say(
        bold(ngettext("{count} room", "{count} rooms", len(rooms))),
        *(
            _room_row(number, room, count, is_in_use=bool(used and used.room == room.id))
            for number, (room, count) in enumerate(shown, start=first)
        ),
        _("To run one from a private chat: {command}", command=Hint("use", first)),
        buttons=[
            *in_rows(picks, 2),
            [*pages("/rooms", page, page * size < len(rooms)), *([_BACK] if used else [])],
        ],
        replaces=call.pressed and bool(call.args),
    )


async def _explain_no_rooms(call: Call) -> Response:
    names = [room.name for room, _count in await managed_rooms(call, Role.MEMBER)][:PAGE]
    memberships = None
    if names:
        memberships = _(
            "You are in {rooms}. To look at one: {command}",
            rooms=joined(", ", names),
            command=Hint("use", names[0]),
        )
    return say(
        _("I know of no room that you moderate. Add me to one and send /start there."),
        _(
            "For a room where you cannot write to me, give its id: {command}",
            command=Hint("use", "ROOM"),
        ),
        memberships,
    )


def _room_row(number: int, room: Room, count: int, is_in_use: bool) -> Wording:
    holds = ngettext("{count} schedule", "{count} schedules", count)
    if room.kind == "server":
        holds = pgettext("a kind of room", "server")
    mark = pgettext("the room that commands act on", "in use") if is_in_use else None
    return joined(" ", [f"{number}.", joined(" · ", [room.title, holds, room.id, mark])])


@command(
    "use",
    pgettext("usage", "ROOM | off"),
    _("Run a room from a private chat"),
    Role.MEMBER,
    where="private",
    advise=advise_on_rooms,
    arguments=(
        Argument("room", _("The room that your commands here act on, or off"), completes="room"),
    ),
    examples=(Hint("use", 1), Hint("use", "off")),
    details=_("ROOM is a name or a number from /rooms, or an id. This is how channels are run."),
    follows_use=False,
)
async def _use(call: Call) -> Response | None:
    if not is_private(call.request):
        cause = _("/use works in a private chat with me. Ask me there.")
        raise Invalid(cause, example=Hint("rooms"))
    words = call.args.plain or call.request.fields.get("room", "")
    if not words:
        return await _rooms.run(call)
    if words.casefold() in ("off", "none", "me", "here", call.request.room.id.casefold()):
        await room_in_use.use(call.service, call.request, None)
        return say(
            _("Your commands act on this chat again."), buttons=[[Button(_("Rooms"), "/rooms")]]
        )
    place, address = await find_room(call, words)
    place.require_looking()
    # One that has a parent is a business's chat with a contact, which its moderators run.
    if place.room.kind == "dm" and not place.parents and place.room.id != call.caller.id:
        raise Forbidden(_("That is somebody else's private chat."), example=Hint("rooms"))
    await room_in_use.use(call.service, call.request, address)
    first = Button(_("Settings"), "/settings")
    if place.room.kind != "server" and place.role >= Role.AUTHOR:
        first = Button(pgettext("a button that makes a schedule", "Schedule"), "/schedule")
    return say(
        bold(_("Now using {room}", room=place.room.name)),
        _(
            "Your commands here act on it, unseen by its members. To stop: {command}",
            command=Hint("use", "off"),
        ),
        buttons=[[first, Button(cards.LIST, "/scheduled"), _BACK]],
    )


@command(
    "link",
    pgettext("usage", "[ROOM to] ROOM"),
    _("Also send a room's posts to another"),
    Role.ADMIN,
    advise=advise_on_rooms,
    arguments=(_LINKED, _SOURCE),
    examples=(Hint("link", 1), Hint("link", 2, "to", 1)),
    details=_("It works across platforms. Alone, it shows this room's links."),
)
async def _link(call: Call) -> Response:
    service, linked = call.service, call.name == "link"
    service.access.require_admin(call.caller, refusal=_("Only the bot's admins can link rooms."))
    words = call.args.plain or call.request.fields.get("room", "")
    if not words:
        return await _show_links(call)
    source, target = await _find_both_rooms(call, words)
    names = {"source": source.name, "target": target.name}
    if not linked and target not in await service.rooms.links(call.caller, source.id):
        raise Invalid(_("{source} is not linked to {target}.", **names), example=Hint("link"))
    await service.rooms.link(call.caller, source.id, target.id, linked)
    if linked:
        outcome = _("What is scheduled in {source} now also goes to {target}.", **names)
    else:
        outcome = _("What is scheduled in {source} no longer goes to {target}.", **names)
    undo = Button(_("Undo"), f"/{'unlink' if linked else 'link'} {source.id} {target.id}")
    return say(outcome, buttons=[[undo]], replaces=call.pressed)


_unlink = command(
    "unlink",
    pgettext("usage", "[ROOM to] ROOM"),
    _("Undo a link"),
    Role.ADMIN,
    advise=advise_on_rooms,
    arguments=(_LINKED, _SOURCE),
    examples=(Hint("unlink", 1),),
)(_link.run)


async def _find_both_rooms(call: Call, words: str) -> tuple[Room, Room]:
    """A link's source and target. If only one room is named, the source is the room in use."""
    named = [each for each in _BETWEEN_ROOMS.split(words, maxsplit=1) if each]
    if re.fullmatch(r"(\S+:\S+|\d+)\s+(\S+:\S+|\d+)", words):
        named = words.split()
    *sources, target = [(await find_room(call, each))[0].room for each in named or [words]]
    return sources[0] if sources else call.place.room, target


async def _show_links(call: Call) -> Response:
    room = call.place.room
    targets = await call.service.rooms.links(call.caller, room.id)
    if not targets:
        return say(
            _(
                "{room} is linked to no room. Try: {command}, with one from /rooms",
                room=room.name,
                command=Hint("link", "ROOM"),
            )
        )
    buttons = [
        Button(shortened(_("Unlink {room}", room=each.name), 20), f"/unlink {room.id} {each.id}")
        for each in targets[:PAGE]
    ]
    names = joined(", ", [each.name for each in targets])
    return say(
        _("What is scheduled in {source} also goes to {rooms}.", source=room.name, rooms=names),
        buttons=in_rows(buttons, 2),
    )
