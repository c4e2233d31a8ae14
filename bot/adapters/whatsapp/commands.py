"""The commands that come with WhatsApp: lists, windows and blocks."""

import re
from collections import Counter
from dataclasses import replace

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids
from bot.adapters.whatsapp.directory import Directory
from bot.adapters.whatsapp.ids import BUSINESS
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.adapters.whatsapp.window import Window
from bot.chat import CommandInfo, Response
from bot.conversation.arguments import find_room
from bot.conversation.command import Call, Command
from bot.presentation.responses import say
from bot.presentation.wording import moment, quantity
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.roles import Role
from scheduler.rooms import Room
from storage.whatsapp import Chat, Chats

ROWS = 30  # of people in one reply
_LIST_NAME = re.compile(r"[^\W\d_][\w-]{0,23}")
_EVERYONE = "all"
_HERE = ("whatsapp",)
_EXAMPLES = {
    "join": ("/join news",),
    "leave": ("/leave news",),
    "lists": ("/lists", "/lists new news"),
    "window": ("/window", "/window news", "/window +15550100123"),
    "block": ("/block +15550100123",),
    "unblock": ("/unblock +15550100123",),
}


class Commands:
    def __init__(self, context: Context, directory: Directory) -> None:
        self._database = context.database
        self._service = context.service
        self._directory = directory

    def all(self) -> list[Command]:
        member, admin = Role.MEMBER, Role.ADMIN
        table = (
            ("join", "LIST", "Get a list's posts", member, self._join, _HERE),
            ("leave", "LIST", "Stop getting a list's posts", member, self._leave, _HERE),
            ("stop", "", "End all messages to you, until you send START", member, _stop, _HERE),
            ("lists", "[new NAME]", "Show or make WhatsApp lists", member, self._lists, ()),
            ("window", "[CONTACT|LIST|all]", "Show WhatsApp windows", member, self._window, ()),
            ("block", "[CONTACT]", "Ignore a WhatsApp contact", admin, self._block, ()),
            ("unblock", "CONTACT", "Lift a WhatsApp block", admin, self._unblock, ()),
        )
        return [
            Command(
                CommandInfo(name, usage, summary, role),
                run,
                platforms,
                examples=_EXAMPLES.get(name, ()),
                follows_use=name == "window",
            )
            for name, usage, summary, role, run, platforms in table
        ]

    async def _join(self, call: Call) -> Response:
        _require_privacy(call)
        lists, user = await self._directory.lists(), call.caller.id
        if not call.args.plain:
            return _offer("join", [room for room in lists if user not in lists[room]])
        room = _named(call.args.plain, lists)
        if user in lists[room]:
            return say(f"You are on {room.name} already. To leave it, send: leave {room.name}")
        await self._service.rooms.set_member(room.id, user, True)
        return say(f"You joined {room.name}. To leave it, send: leave {room.name}")

    async def _leave(self, call: Call) -> Response:
        _require_privacy(call)
        lists, user = await self._directory.lists(), call.caller.id
        if not call.args.plain:
            return _offer("leave", [room for room in lists if user in lists[room]])
        room = _named(call.args.plain, lists)
        if user not in lists[room]:
            return say(f"You are not on {room.name}.")
        await self._service.rooms.set_member(room.id, user, False)
        return say(f"You left {room.name}. To come back, send: join {room.name}")

    async def _lists(self, call: Call) -> Response:
        _require_privacy(call)
        place = await self._service.access.place(call.caller, BUSINESS.id)
        role, here = place.role if place else Role.NONE, call.request.room.platform == "whatsapp"
        if role < Role.MODERATOR and (call.args.plain or not here):
            raise Forbidden("Only admins, and moderators of all of WhatsApp, can manage its lists.")
        lists = await self._directory.lists()
        if call.args.plain:
            return await self._new_list(call.args.plain, lists)
        if not lists:
            hint = " Make one: /lists new news" if role >= Role.MODERATOR else ""
            return say(f"There are no lists yet.{hint}")
        lines = []
        for room, members in lists.items():
            size = [quantity(len(members), "member")] if role >= Role.AUTHOR else []
            joined = ["you are on it"] if call.caller.id in members else []
            lines.append(" · ".join([room.name, *size, *joined]))
        others = [room for room in lists if here and call.caller.id not in lists[room]]
        return say(*lines, buttons=_buttons("join", others))

    async def _new_list(self, args: str, lists: dict[Room, list[str]]) -> Response:
        verb, _, name = " ".join(args.split()).partition(" ")
        if (
            verb.casefold() != "new"
            or not _LIST_NAME.fullmatch(name)
            or name.casefold() == _EVERYONE
        ):
            raise Invalid(
                "A list's name is one word of up to 24 letters, digits and dashes that begins "
                "with a letter, and is not “all”.",
                example="/lists new news",
            )
        room = Room(ids.list_id(name), "list", name, BUSINESS.id)
        if any(each.id == room.id for each in lists):
            raise Conflict(f"There is a list {name} already.")
        await self._service.rooms.meet([room, BUSINESS])
        return say(
            f"Made the list {name}. People join it by sending me: join {name}",
            f"To schedule to it: /use {name}",
            buttons=[[Button("Schedule to it", f"/use {room.id}")]],
        )

    async def _window(self, call: Call) -> Response:
        typed, here = call.args.plain, call.place.room
        if not typed:
            room = here.id if here.platform == "whatsapp" else BUSINESS.id
        elif typed.casefold() == _EVERYONE:
            room = BUSINESS.id
        else:
            contact = ids.contact_id(typed.removeprefix("whatsapp:"))
            room = contact or (await find_room(call, typed))[0].room.id
        windows = await self._directory.windows(call.caller, None if room == BUSINESS.id else room)
        if not windows:
            return say("Nobody is there yet.")
        tally = Counter(each.state for each in windows)
        summary = ", ".join(f"{count:,} {state}" for state, count in tally.most_common())
        windows.sort(key=lambda each: (not each.held, each.state != "expiring"))
        lines = [_window_line(each, call) for each in windows]
        return say(_capped(lines) if len(lines) == 1 else f"{summary}\n{_capped(lines)}")

    async def _unblock(self, call: Call) -> Response:
        return await self._block(call, blocked=False)

    async def _block(self, call: Call, blocked: bool = True) -> Response:
        self._service.access.require_admin(call.caller, "block and unblock contacts")
        _require_privacy(call)
        if not call.args.plain:
            async with self._database.read() as tx:
                names = [
                    _label(each.name, each.id) for each in await Chats(tx.connection).blocked()
                ]
            if not names:
                return say("Nobody is blocked. To block someone: /block +15550100123")
            return say(f"Blocked:\n{_capped(names)}\nTo lift one: /unblock NUMBER")
        contact = await self._contact(call.args.plain)
        if blocked and contact.id in self._service.policy.admins:
            raise Invalid("An admin cannot be blocked.")
        async with self._database.write() as tx:
            chats = Chats(tx.connection)
            await chats.save(replace(await chats.get(contact.id), blocked=blocked))
        who = _label(contact.name, contact.id)
        if blocked:
            await self._service.outbox.release(contact.id)  # so that what is held ends now
            return say(
                f"Blocked {who}. I ignore their messages and send them nothing.\n"
                f"To undo it: /unblock {ids.native_id(contact.id)}"
            )
        stopped = " They have sent STOP, which only their START undoes." if contact.stopped else ""
        return say(f"{who} is no longer blocked.{stopped}")

    async def _contact(self, typed: str) -> Chat:
        if contact := await self._directory.contact(typed):
            return contact
        raise NotFound(
            "Nobody with that number has written to me. Give it with its country code, "
            "as in +15550100123."
        )


async def _stop(call: Call) -> Response:
    """The word alone, in private, never gets here: it must work whatever else is going on."""
    return say("To end all messages to you, send me just the word STOP, in private.")


def _require_privacy(call: Call) -> None:
    if call.caller.audience is not None:
        raise Forbidden("Send me that in a private chat.")


def _named(typed: str, lists: dict[Room, list[str]]) -> Room:
    wanted = ids.list_id(typed.strip("*_.! "))
    for room in lists:
        if room.id in (wanted, ids.list_id(typed)):
            return room
    names = ", ".join(room.name for room in lists)
    raise NotFound(
        f"There is no such list. {f'Choose from {names}' if names else 'There are none yet'}."
    )


def _buttons(verb: str, rooms: list[Room]) -> tuple[tuple[Button, ...], ...]:
    return tuple(
        (Button(f"{verb.title()} {r.name}", f"/{verb} {r.name}"),) for r in rooms[:LIST_ROWS]
    )


def _offer(verb: str, rooms: list[Room]) -> Response:
    if not rooms:
        return say(f"There is no list for you to {verb}.")
    names = ", ".join(room.name for room in rooms)
    return say(f"Which list? {names}", buttons=_buttons(verb, rooms))


def _label(name: str, room: str) -> str:
    if ids.is_group(room):
        return name or room
    return f"{name} ({ids.native_id(room)})" if name else ids.native_id(room)


def _window_line(window: Window, call: Call) -> str:
    state: str = window.state
    if window.closes_at:
        until = moment(window.closes_at.replace(second=0), call.zone, call.caller.at)
        state += f", until {until} {call.zone}"
    facts = {
        f"{quantity(window.held, 'post')} held": window.held,
        "sent STOP": window.stopped,
        "blocked": window.blocked,
    }
    return " · ".join([_label(window.name, window.room), state, *(k for k in facts if facts[k])])


def _capped(lines: list[str]) -> str:
    more = [f"and {len(lines) - ROWS:,} more"] if len(lines) > ROWS else []
    return "\n".join([*lines[:ROWS], *more])
