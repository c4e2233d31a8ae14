"""Who the contacts are and where they belong, and the commands about them."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.graph import Fault
from bot.adapters.whatsapp.ids import BUSINESS, EVERYONE, EXAMPLE_NUMBER, read_number, spellings
from bot.adapters.whatsapp.updates import Identity, NewNumber
from bot.adapters.whatsapp.window import Window, WindowState
from bot.chat import Response
from bot.conversation import times
from bot.conversation.arguments import find_room
from bot.conversation.command import Call, command
from bot.conversation.replies import say
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, _, formats, joined, lines, ngettext, pgettext
from scheduler.platform import Absence
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Room
from storage.whatsapp.chats import ChatState

log = logging.getLogger(__name__)

ROWS = 30  # One reply names this many people.

_STATES: dict[WindowState, str] = {
    "never opened": pgettext("a WhatsApp window", "never opened"),
    "open": pgettext("a WhatsApp window", "open"),
    "expiring": pgettext("a WhatsApp window", "expiring"),
    "expired": pgettext("a WhatsApp window", "expired"),
}


def standing_of(user: str, role: Role) -> Standing:
    """A role that was granted to another spelling of the user's number is theirs too."""
    return Standing(role, spellings(user)[1:])


class Contacts(Part):
    async def identify(self, sender: Identity) -> str:
        """The sender's id, after joining any records that the message shows to be one person."""
        async with self._database.read() as tx:
            same_user = await tx.chats.with_user_id(sender.user_id) if sender.user_id else []
            same_phone = await tx.chats.matching(spellings(sender.phone)) if sender.phone else []
        known = sorted({each.id for each in (*same_user, *same_phone)})  # A phone number is first.
        if sender.phone:
            contact = self.choose_id(sender.phone, [each.id for each in same_phone])
        else:
            contact = next(iter(known), sender.id)
        for other in known:
            await self._move(other, contact)
        return contact

    async def tie(self, contact: str, user_id: str) -> None:
        """A status names the id under which a contact writes while their number is hidden."""
        async with self._database.write() as tx:
            chat = await tx.chats.get(contact)
            if chat.user_id not in (None, user_id):
                return  # The status is from before a change of number.
            await tx.chats.save(replace(chat, user_id=user_id))
        await self.identify(Identity(user_id=user_id))

    def choose_id(self, number: str, stored: Sequence[str]) -> str:
        """One id for a number that has several spellings, given those under which it is stored.

        The configuration's spelling comes first, so that an admin or an allowed room is matched.
        """
        policy, options = self._service.policy, spellings(number)
        watched = [each.rooms for each in self._account.context.config.webhooks]
        configured = (policy.admins, policy.allowed_rooms, set[str]().union(*watched))
        named = (each for names in configured for each in options if each in names)
        return next(named, number if number in stored else next(iter(stored), number))

    async def renumber(self, change: NewNumber) -> None:
        old, new = change.old, change.new
        contact = await self.identify(new)
        async with self._database.read() as tx:
            same_user = await tx.chats.with_user_id(old.user_id or "")
        for other in {old.id, *(each.id for each in same_user)}:
            await self._move(other, contact)
        async with self._database.write() as tx:
            # Without the old id, or a message that comes late would move the contact back.
            for chat in await tx.chats.among([contact]):
                await tx.chats.change(
                    chat.id, user_id=new.user_id, address=new.phone or chat.address
                )

    async def contact(self, typed: str) -> ChatState | None:
        """By phone number or business-scoped id, among those who have written or were added."""
        native = typed.removeprefix("whatsapp:")
        async with self._database.read() as tx:
            found = await tx.chats.with_user_id(native) if ids.is_user_id(native) else []
            for read in (ids.contact_id, read_number):
                if not found and (contact := read(native)):
                    found = await tx.chats.matching(spellings(contact))
        return found[0] if found else None

    async def sees_all(self, caller: Caller) -> bool:
        """Whether the caller may know who the contacts are."""
        business = await self._service.access.place(caller, BUSINESS.id)
        return business is not None and business.role >= Role.AUTHOR

    async def find_room(self, room: str) -> Sequence[Room]:
        if room == BUSINESS.id:
            return (BUSINESS,)
        chat = await self.contact(room)
        if chat is None or not (chat.heard_at or chat.added_at):
            return ()
        return ids.chat_room(chat.id, chat.name), BUSINESS

    async def standing(self, user: str, room: Room) -> Standing | None:
        """A role on the business also counts in rooms that its holder is not in."""
        if (await self._read_chat(user)).blocked:
            return None
        inside = await self._service.rooms.members(room.id) if room.kind == "list" else [room.id]
        if room.kind == "group":
            found = [await self.contact(each) for each in (await self.group(room.id))[1]]
            inside = [each.id for each in found if each]
            # Without participants the look-up has failed, which must take nobody's rights away.
            if found and user not in inside and not await self.has_role(user, BUSINESS.id):
                return None
        return standing_of(user, Role.MEMBER if user in inside else Role.NONE)

    async def has_role(self, user: str, room: str | None = None) -> bool:
        """Whether one was granted to them in this room, or with None in any."""
        async with self._database.read() as tx:
            return await tx.chats.has_role(spellings(user), room)

    async def absence(self, user: str, room: Room) -> Absence:
        """A group's list of participants does not say whether somebody left or was removed."""
        return "banned" if (await self._read_chat(user)).blocked else "unclear"

    async def rooms_of(self, user: str) -> list[str]:
        if await self.has_role(user, BUSINESS.id):
            async with self._database.read() as tx:
                return [each.id for each in await tx.core.rooms.all(BUSINESS.id)]
        return [room.id for room in await self.lists_of(user)]

    async def lists_of(self, user: str) -> list[Room]:
        async with self._database.read() as tx:
            found = await tx.core.rooms.get(await tx.lists.of_member(user))
        return sorted(found.values(), key=lambda room: room.id)

    async def members_by_list(self) -> dict[Room, list[str]]:
        """Each list with its members. The lists are sorted by name."""
        async with self._database.read() as tx:
            rooms = [each for each in await tx.core.rooms.all(BUSINESS.id) if each.kind == "list"]
            members = await tx.core.rooms.links([each.id for each in rooms])
        return {room: members.get(room.id, []) for room in sorted(rooms, key=lambda r: r.id)}

    async def windows(self, caller: Caller, room: str | None) -> list[Window]:
        """A contact's or group's window, those of a list's members, or with None all of them."""
        sees_all, now = await self.sees_all(caller), self._clock.now()
        if room is None and not sees_all:
            raise Forbidden(_("Name a contact, a group or a list of yours."), field="room")
        stranger = room and sees_all and ids.contact_id(room.removeprefix("whatsapp:"))
        if stranger and caller.audience is None and not await self.find_room(stranger):
            return [self._rules.window(await self.contact(stranger) or ChatState(stranger), now, 0)]
        place = await self._service.access.enter(caller, room or BUSINESS.id)
        wanted = place.room
        if wanted.platform != "whatsapp":
            raise Invalid(
                _("{room} is not on WhatsApp, and has no window.", room=wanted.name), field="room"
            )
        if caller.audience not in (None, wanted.id):
            raise Forbidden(_("Ask me that in a private chat."))
        if wanted.kind in ("list", "server"):
            refusal = _(
                "Only moderators, and authors they name with /roles, can see "
                "other people's windows."
            )
            place.require(Role.AUTHOR, refusal=refusal)
        async with self._database.read() as tx:
            if wanted.kind == "server":
                found = await tx.chats.known()
            else:
                links = await tx.core.rooms.links([wanted.id])
                members = links.get(wanted.id, []) if wanted.kind == "list" else [wanted.id]
                found = await tx.chats.of(members)
            held = await tx.chats.held()
        found.sort(key=lambda chat: (chat.name.casefold(), chat.id))
        return [self._rules.window(chat, now, held.get(chat.id, 0)) for chat in found]

    async def _move(self, old: str, new: str) -> None:
        if old == new:
            return
        # The new record is written first, so that no post finds the contact without their STOP.
        # The old one is deleted last, so that the move is repeated after a crash.
        async with self._database.write() as tx:
            if not (found := await tx.chats.among([old])):
                return
            await tx.chats.save(window.merge(await tx.chats.get(new), found[0]))
            await tx.lists.follow(old, new)
        await self._service.rooms.move(old, new)
        await self._service.outbox.release(new)
        async with self._database.write() as tx:
            await tx.lists.follow(old, new)
            await tx.chats.forget(old)

    async def group(self, group: str) -> tuple[str, list[str]]:
        """Its name and its participants, or nothing if they cannot be read."""
        try:
            return await self._account.graph.group(ids.native_id(group))
        except Fault as fault:
            log.warning("The details of %s cannot be read: %s", group, fault.reason)
            return "", []


class ContactCommands(Part):
    @command(
        "stop",
        "",
        # Translators: START is a keyword, and stays as it is.
        _("End all messages to you, until you send START"),
        Role.MEMBER,
        platforms=("whatsapp",),
        follows_use=False,
    )
    async def _explain_stop(self, call: Call) -> Response:
        """The word alone, in private, is handled before any command, so that it always works."""
        # Translators: STOP is a keyword, and stays as it is.
        return say(_("To end all messages to you, send me just the word STOP, in private."))

    @command(
        "window",
        pgettext("usage", "[CONTACT|LIST|all]"),
        _("Show WhatsApp windows"),
        Role.MEMBER,
        examples=(Hint("window"), Hint("window", "news"), Hint("window", EXAMPLE_NUMBER)),
    )
    async def _show_windows(self, call: Call) -> Response:
        typed, here = call.args.plain, call.place.room
        room = here.id if here.platform == "whatsapp" and not typed else BUSINESS.id
        if typed.casefold() not in ("", EVERYONE):
            contact = ids.contact_id(typed.removeprefix("whatsapp:"))
            room = contact or (await find_room(call, typed))[0].room.id
        wanted = None if room == BUSINESS.id else room
        windows = await Contacts(self._account).windows(call.caller, wanted)
        if not windows:
            return say(_("Nobody is there yet."))
        tally = Counter(each.state for each in windows).most_common()
        summary = joined(", ", (joined(": ", [_STATES[s], formats.number(n)]) for s, n in tally))
        windows.sort(key=lambda each: (not each.held, each.state != "expiring"))
        rows = [_describe_window(each, call) for each in windows[:ROWS]]
        return say(summary if len(windows) > 1 else None, list_rows(rows, len(windows)))

    @command(
        "block",
        pgettext("usage", "[CONTACT]"),
        _("Ignore a WhatsApp contact"),
        Role.ADMIN,
        examples=(Hint("block", EXAMPLE_NUMBER),),
        follows_use=False,
    )
    async def _block(self, call: Call) -> Response:
        return await self._set_blocked(call, blocked=True)

    @command(
        "unblock",
        pgettext("usage", "CONTACT"),
        _("Lift a WhatsApp block"),
        Role.ADMIN,
        examples=(Hint("unblock", EXAMPLE_NUMBER),),
        follows_use=False,
    )
    async def _unblock(self, call: Call) -> Response:
        return await self._set_blocked(call, blocked=False)

    async def _set_blocked(self, call: Call, *, blocked: bool) -> Response:
        refusal = _("Only the bot's admins can block and unblock contacts.")
        self._service.access.require_admin(call.caller, refusal=refusal)
        require_privacy(call)
        if not call.args.plain:
            return await self._show_blocked()
        if not (contact := await Contacts(self._account).contact(call.args.plain)):
            cause = _(
                "Nobody with that number has written to me. Give it with its country code, "
                "as in {number}.",
                number=EXAMPLE_NUMBER,
            )
            raise NotFound(cause)
        if blocked and contact.id in self._service.policy.admins:
            raise Invalid(_("An admin cannot be blocked."))
        async with self._database.write() as tx:
            await tx.chats.change(contact.id, blocked=blocked)
        who = label(contact.name, contact.id)
        if blocked:
            await self._service.outbox.release(contact.id)  # This ends their held posts now.
            await self._service.authors.recheck(BUSINESS.id, contact.id)
            return say(
                _("Blocked {name}. I ignore their messages and send them nothing.", name=who),
                _("To undo it: {hint}", hint=Hint("unblock", ids.native_id(contact.id))),
            )
        # Translators: STOP and START are keywords, and stay as they are.
        stopped = _("They have sent STOP, which only their START undoes.")
        done = _("{name} is no longer blocked.", name=who)
        return say(joined(" ", [done, stopped if contact.stopped else None]))

    async def _show_blocked(self) -> Response:
        async with self._database.read() as tx:
            blocked = await tx.chats.blocked()
        if not blocked:
            hint = Hint("block", EXAMPLE_NUMBER)
            return say(_("Nobody is blocked. To block someone: {hint}", hint=hint))
        return say(
            _("Blocked:"),
            list_rows([label(each.name, each.id) for each in blocked[:ROWS]], len(blocked)),
            _("To lift one: {hint}", hint=Hint("unblock", pgettext("usage", "NUMBER"))),
        )


def require_privacy(call: Call) -> None:
    if call.caller.audience is not None:
        raise Forbidden(_("Send me that in a private chat."))


def label(name: str, room: str) -> str:
    """A contact's name and number, or a group's name."""
    if ids.is_group(room):
        return name or room
    return f"{name} ({ids.native_id(room)})" if name else ids.native_id(room)


def list_rows(rows: Sequence[str], total: int) -> str:
    """The first rows of `total`, each on a line, and how many were left out."""
    more = total - len(rows)
    return lines(*rows, ngettext("and {count} more", "and {count} more", more) if more else None)


def _describe_window(window: Window, call: Call) -> str:
    state = _STATES[window.state]
    if window.closes_at:
        until = times.moment(window.closes_at.replace(second=0), call.zone, call.caller.at)
        state = _("{state}, until {time} {zone}", state=state, time=until, zone=call.zone)
    facts = [
        label(window.name, window.room),
        state,
        ngettext("{count} post held", "{count} posts held", window.held) if window.held else None,
        pgettext("a contact", "sent STOP") if window.stopped else None,
        pgettext("a contact", "turned off marketing messages") if window.opted_out else None,
        pgettext("a contact", "blocked") if window.blocked else None,
    ]
    return joined(" · ", facts)
