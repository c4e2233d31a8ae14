"""The commands about lists: /join, /leave and /lists."""

import asyncio
import secrets
from dataclasses import replace
from datetime import timedelta

from bot.adapters.whatsapp import ids
from bot.adapters.whatsapp.account import Account, Part
from bot.adapters.whatsapp.contacts import ROWS, label, list_rows, require_privacy
from bot.adapters.whatsapp.ids import BUSINESS, EXAMPLE_NUMBER
from bot.adapters.whatsapp.lists.members import (
    CONSENT,
    NEEDS_CONSENT,
    ONLY_MANAGERS,
    Lists,
    Members,
    read_file,
    read_typed,
    suggest_adding,
    suggest_template,
)
from bot.adapters.whatsapp.lists.relay import Relay
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.adapters.whatsapp.templates.approved import POST_TEMPLATE
from bot.chat import Response
from bot.commands.editing.options import read_approved_template
from bot.conversation import questions
from bot.conversation.arguments import first_word
from bot.conversation.command import Call, command
from bot.conversation.questions import Question
from bot.conversation.replies import say
from scheduler.content import Attachment, Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, _, formats, joined, ngettext, pgettext, quoted
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.text import Text

PENDING = timedelta(hours=1)  # Numbers wait this long for their consent to be affirmed.
NAMED = 5  # A reply names this many of the entries that were left out.
EXAMPLES = {
    "new": Hint("lists", "new", "news"),
    "add": Hint("lists", "add", "news", f"{EXAMPLE_NUMBER} Ana"),
    "remove": Hint("lists", "remove", "news", EXAMPLE_NUMBER),
    "template": Hint("lists", "template", "news", POST_TEMPLATE),
    "close": Hint("lists", "close", "news"),
    "open": Hint("lists", "open", "news"),
    "replies": Hint("lists", "replies", "news", "off"),
    "left": Hint("lists", "left", "news"),
    "rename": Hint("lists", "rename", "news", "weekly"),
    "delete": Hint("lists", "delete", "news"),
}


class ListCommands(Part):
    def __init__(self, account: Account) -> None:
        super().__init__(account)
        self._lists, self._relay = Lists(account), Relay(account)

    @command(
        "join",
        pgettext("usage", "LIST"),
        _("Get a list's posts"),
        Role.MEMBER,
        platforms=("whatsapp",),
        examples=(Hint("join", "news"),),
        follows_use=False,
    )
    async def _join(self, call: Call) -> Response:
        return await self._choose(call, joins=True)

    @command(
        "leave",
        pgettext("usage", "LIST"),
        _("Stop getting a list's posts"),
        Role.MEMBER,
        platforms=("whatsapp",),
        examples=(Hint("leave", "news"),),
        follows_use=False,
    )
    async def _leave(self, call: Call) -> Response:
        return await self._choose(call, joins=False)

    async def _choose(self, call: Call, *, joins: bool) -> Response:
        require_privacy(call)
        lists = await self._lists.shown_to(call.caller)
        user, typed = call.caller.id, call.args.plain
        choices = [room for room in lists if (user in lists[room]) != joins]
        wanted = ids.list_id(typed.strip("*_.! ")), ids.list_id(typed)
        if (room := next((each for each in lists if each.id in wanted), None)) is None:
            if choices:
                ask = _("Which list? {lists}", lists=", ".join(each.name for each in choices))
            elif joins:
                ask = _("There is no list for you to join.")
            else:
                ask = _("There is no list for you to leave.")
            unknown = _("There is no such list.") if typed else None
            return say(unknown, ask, buttons=_offer(choices, joins), refused=bool(typed))
        if room in choices:
            await self._lists.set_own_membership(room, user, joins)
        name, words = room.name, f"{'leave' if joins else 'join'} {room.name}"
        if joins and room in choices:
            return say(_("You joined {list}. To leave it, send: {words}", list=name, words=words))
        if joins:
            return say(
                _("You are on {list} already. To leave it, send: {words}", list=name, words=words)
            )
        if room in choices:
            return say(_("You left {list}. To come back, send: {words}", list=name, words=words))
        return say(_("You are not on {list}.", list=name))

    @command(
        "lists",
        pgettext("usage", "[new|add|remove|close|replies|left|template|rename|delete NAME]"),
        _("Show or manage WhatsApp lists"),
        Role.MEMBER,
        examples=(Hint("lists"), *EXAMPLES.values()),
        details=_(
            "To add many people, attach a CSV file of numbers and names. A list's template "
            "carries its posts to members whose window is closed."
        ),
        follows_use=False,
    )
    async def _show(self, call: Call) -> Response:
        require_privacy(call)
        if call.args.plain:
            return await self._manage(call)
        place = await self._service.access.place(call.caller, BUSINESS.id)
        role, here = place.role if place else Role.NONE, call.request.room.platform == "whatsapp"
        if role < Role.MODERATOR and not here:
            raise Forbidden(ONLY_MANAGERS)
        lists = await self._lists.shown_to(call.caller)
        if not lists:
            advice = _("Make one: {hint}", hint=Hint("lists", "new", "news"))
            return say(_("There are no lists yet."), advice if role >= Role.MODERATOR else None)
        rows = []
        for room, members in lists.items():
            facts = [room.name]
            if role >= Role.AUTHOR:
                facts.append(ngettext("{count} member", "{count} members", len(members)))
                is_closed = (await self._lists.details(room)).is_closed
                facts += [pgettext("a list", "closed")] if is_closed else []
            if call.caller.id in members:
                facts.append(_("you are on it"))
            rows.append(joined(" · ", facts))
        others = [room for room in lists if here and call.caller.id not in lists[room]]
        return say(*rows, buttons=_offer(others, joins=True))

    async def _manage(self, call: Call) -> Response:
        verb, rest = first_word(call.args)
        if verb == "consent":
            return await self._affirm(call, rest.plain)
        if verb == "answer":
            return await self._answer(call, *first_word(rest))
        if verb not in EXAMPLES:
            cause = _("After /lists comes one of these words: {words}.", words=", ".join(EXAMPLES))
            raise Invalid(cause, example=EXAMPLES["add"])
        try:
            if verb == "new":
                room = await self._lists.create(call.caller, rest.plain)
                return await self._introduce(room, _("Made the list {list}.", list=room.name))
            name, rest = first_word(rest)
            if not name:
                raise Invalid(_("Name the list."))
            room = await self._lists.find(call.caller, name)
            if verb in ("close", "open"):
                await self._lists.change(room, is_closed=verb == "close")
                return await self._introduce(room)
            if verb == "rename":
                new = await self._lists.rename(call.caller, room, rest.plain)
                done = _("Renamed {old} to {list}.", old=room.name, list=new.name)
                return await self._introduce(new, done)
            actions = {
                "add": self._add,
                "remove": self._remove,
                "template": self._set_template,
                "replies": self._set_replies,
                "left": self._show_gone,
                "delete": self._delete,
            }
            return await actions[verb](call, room, rest)
        except Invalid as error:
            error.example = EXAMPLES[verb]
            raise

    async def _introduce(self, room: Room, done: str | None = None) -> Response:
        """How a new or changed list stands: who can join it, and how to use it."""
        # Translators: "it" is a list of recipients.
        name, buttons = room.name, [Button(_("Schedule to it"), f"/use {room.id}")]
        if (await self._lists.details(room)).is_closed:
            who = _(
                "{list} is closed. Outsiders cannot see it, and it takes only those whom you add.",
                list=name,
            )
            how = _("To undo it: {hint}", hint=Hint("lists", "open", name))
        else:
            who = _("Anyone can see and join {list}.", list=name)
            how = _("People join it by sending me: {words}", words=f"join {name}")
            close = pgettext("a button that closes a list", "Close")
            buttons.append(Button(close, f"/lists close {name}"))
        use = _("To schedule to it: {hint}", hint=Hint("use", name))
        return say(done, who, how, suggest_adding(room), use, buttons=[buttons])

    async def _set_replies(self, call: Call, room: Room, rest: Text) -> Response:
        if (word := rest.plain.casefold()) in ("on", "off"):
            await self._lists.change(room, is_muted=word == "off")
        elif word:
            raise Invalid(_("Say on or off."))
        if (await self._lists.details(room)).is_muted:
            hint = Hint("lists", "replies", room.name, "on")
            return say(
                _("Messages from the members of {list} reach nobody.", list=room.name),
                _("To undo it: {hint}", hint=hint),
            )
        return say(_("Messages from the members of {list} reach its owner.", list=room.name))

    async def _show_gone(self, call: Call, room: Room, rest: Text) -> Response:
        if not (gone := await self._lists.find_gone(room)):
            return say(_("Nobody has left {list}.", list=room.name))
        stop = pgettext("a contact", "sent STOP")
        rows = [
            joined(" · ", [label(c.name, c.id), stop if c.stopped else None]) for c in gone[:ROWS]
        ]
        return say(_("These have left {list}:", list=room.name), list_rows(rows, len(gone)))

    async def _answer(self, call: Call, token: str, text: Text) -> Response:
        room, member = await self._relay.find_member(call.caller, token)
        content = replace(call.request.content, text=text)
        if not content.blank:
            return say(await self._relay.answer(room, member, content))
        prompt = _("What should I send to {name}?", name=label(member.name, member.id))
        form = (questions.one_field(_("Answer"), long=True),)
        question = Question(
            prompt, f"/lists answer {token}", "prose", fields=form, title=_("Answer")
        )
        return await questions.ask(call, question)

    async def _add(self, call: Call, room: Room, rest: Text) -> Response:
        members = await _read_members(call, rest)
        try:
            return await self._add_members(call, room, members)
        except Conflict as error:
            if error.code != NEEDS_CONSENT:
                raise
        token = secrets.token_hex(6)
        pending = {"list": room.id, "names": members.names, "unreadable": members.unreadable}
        await call.service.notes.put(
            _pending_key(call, token), pending, PENDING, owner=call.caller.id
        )
        count = ngettext(
            "I read {count} number for {list}.",
            "I read {count} numbers for {list}.",
            len(members.names),
            list=room.name,
        )
        return say(
            count, CONSENT, buttons=[[Button(_("They have agreed"), f"/lists consent {token}")]]
        )

    async def _affirm(self, call: Call, token: str) -> Response:
        await self._lists.affirm(call.caller)
        if not token:
            return say(
                _("Recorded: you affirm that everyone you add, or write to first, has agreed.")
            )
        pending = await call.service.notes.get(_pending_key(call, token))
        if pending is None:
            raise NotFound(
                _("I no longer have those numbers. Send them again."), example=EXAMPLES["add"]
            )
        room = await self._lists.find(call.caller, pending["list"])
        return await self._add_members(call, room, Members(pending["names"], pending["unreadable"]))

    async def _add_members(self, call: Call, room: Room, members: Members) -> Response:
        result = await self._lists.add(call.caller, room, members.names)
        name, present = room.name, formats.number(result.present)
        unwilling = _(
            "Left out, because they left it, opted out or are blocked: {numbers}.",
            numbers=_name_some([ids.native_id(each) for each in result.unwilling]),
        )
        needs_template = result.added and not await self._lists.default_template(room)
        return say(
            ngettext(
                "Added {count} member to {list}.",
                "Added {count} members to {list}.",
                result.added,
                list=name,
            ),
            _("Already on it: {number}.", number=present) if result.present else None,
            unwilling if result.unwilling else None,
            _say_unreadable(members),
            suggest_template(room) if needs_template else None,
        )

    async def _remove(self, call: Call, room: Room, rest: Text) -> Response:
        if not (rest or _file_of(call)):
            return await self._delete(call, room, rest)
        members = await _read_members(call, rest)
        removed = await self._lists.remove(room, list(members.names))
        absent = len(members.names) - removed
        return say(
            ngettext(
                "Removed {count} member from {list}.",
                "Removed {count} members from {list}.",
                removed,
                list=room.name,
            ),
            _("Not on it: {number}.", number=formats.number(absent)) if absent else None,
            _say_unreadable(members),
        )

    async def _set_template(self, call: Call, room: Room, rest: Text) -> Response:
        remarks = []
        if rest:
            is_none = rest.plain.casefold() in ("none", "off")
            remarks = await self._lists.set_template(
                room, None if is_none else read_approved_template(rest)
            )
        if not (template := (await self._lists.details(room)).template):
            none = _("{list} has no template of its own.", list=room.name)
            return say(none, suggest_template(room))
        used = _(
            "Where the window is closed, posts to {list} go in this template: {template}",
            list=room.name,
            template=" | ".join([template.name, *template.header, *template.body]),
        )
        return say(used, *remarks)

    async def _delete(self, call: Call, room: Room, rest: Text) -> Response:
        if rest.plain.casefold() == "yes":
            await self._lists.delete(call.caller, room)
            return replace(
                say(_("Deleted the list {list}.", list=room.name)), replaces=call.pressed
            )
        members = await self._lists.count_members(room)
        schedules = len(await self._lists.schedules_of(room))
        sizes = [
            ngettext("{count} member", "{count} members", members),
            ngettext("{count} schedule", "{count} schedules", schedules),
        ]
        return say(
            joined(" · ", [room.name, *sizes]),
            _("Delete this list, its schedules and their history? That cannot be undone."),
            buttons=[
                [Button(_("Delete the list"), f"/lists delete {room.name} yes", style="danger")]
            ],
        )


async def _read_members(call: Call, rest: Text) -> Members:
    """A typed mistake is refused, so that it can be corrected. A file's bad rows are reported."""
    file = _file_of(call)
    if rest:
        members = await asyncio.to_thread(read_typed, rest.plain)
    elif file:
        members = await read_file(file, call.service.policy.limits)
    else:
        raise Invalid(_("Give their numbers, or attach a CSV file of numbers and names."))
    if rest or not members.names:
        members.require_all()
    return members


def _file_of(call: Call) -> Attachment | None:
    quoted_files = call.request.quoted.attachments if call.request.quoted else ()
    return next(iter((*call.request.content.attachments, *quoted_files)), None)


def _say_unreadable(members: Members) -> str | None:
    if not members.unreadable:
        return None
    rows = _name_some([*map(quoted, members.unreadable[:NAMED]), *members.unreadable[NAMED:]])
    return _("Left out, because they have no number with a country code: {rows}.", rows=rows)


def _name_some(entries: list[str]) -> str:
    more = len(entries) - NAMED
    rest = [ngettext("{count} more", "{count} more", more)] if more > 0 else []
    return formats.listed([*entries[:NAMED], *rest])


def _pending_key(call: Call, token: str) -> str:
    return f"whatsapp adding {call.caller.id} {token[:12]}"


def _offer(rooms: list[Room], joins: bool) -> list[list[Button]]:
    names = [room.name for room in rooms[:LIST_ROWS]]
    if joins:
        return [[Button(_("Join {list}", list=name), f"/join {name}")] for name in names]
    return [[Button(_("Leave {list}", list=name), f"/leave {name}")] for name in names]
