"""The commands about contacts: /window, /block, /unblock and /stop."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from bot.adapters.whatsapp import ids
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.directory import Contacts
from bot.adapters.whatsapp.ids import BUSINESS, EVERYONE, EXAMPLE_NUMBER
from bot.adapters.whatsapp.window import Window, WindowState
from bot.chat import CommandInfo, Response
from bot.conversation.arguments import find_room
from bot.conversation.command import Call, Command
from bot.presentation import times
from bot.presentation.responses import say
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, _, joined, lines, ngettext, npgettext, pgettext
from scheduler.roles import Role
from storage.whatsapp import ChatState

ROWS = 30  # One reply names this many people.

_STATES: dict[WindowState, str] = {
    "never opened": pgettext("a WhatsApp window", "never opened"),
    "open": pgettext("a WhatsApp window", "open"),
    "expiring": pgettext("a WhatsApp window", "expiring"),
    "expired": pgettext("a WhatsApp window", "expired"),
}


class ContactCommands(Part):
    def build(self) -> list[Command]:
        # Translators: START is a keyword, and stays as it is.
        stop_summary = _("End all messages to you, until you send START")
        return [
            Command(
                CommandInfo("stop", "", stop_summary, Role.MEMBER),
                _explain_stop,
                ("whatsapp",),
                follows_use=False,
            ),
            Command(
                CommandInfo(
                    "window",
                    pgettext("usage", "[CONTACT|LIST|all]"),
                    _("Show WhatsApp windows"),
                    Role.MEMBER,
                ),
                self._show_windows,
                examples=(Hint("window"), Hint("window", "news"), Hint("window", EXAMPLE_NUMBER)),
            ),
            Command(
                CommandInfo(
                    "block",
                    pgettext("usage", "[CONTACT]"),
                    _("Ignore a WhatsApp contact"),
                    Role.ADMIN,
                ),
                self._block,
                examples=(Hint("block", EXAMPLE_NUMBER),),
                follows_use=False,
            ),
            Command(
                CommandInfo(
                    "unblock", pgettext("usage", "CONTACT"), _("Lift a WhatsApp block"), Role.ADMIN
                ),
                self._unblock,
                examples=(Hint("unblock", EXAMPLE_NUMBER),),
                follows_use=False,
            ),
        ]

    async def _show_windows(self, call: Call) -> Response:
        typed, here = call.args.plain, call.place.room
        if not typed:
            room = here.id if here.platform == "whatsapp" else BUSINESS.id
        elif typed.casefold() == EVERYONE:
            room = BUSINESS.id
        else:
            contact = ids.contact_id(typed.removeprefix("whatsapp:"))
            room = contact or (await find_room(call, typed))[0].room.id
        windows = await Contacts(self._account).windows(
            call.caller, None if room == BUSINESS.id else room
        )
        if not windows:
            return say(_("Nobody is there yet."))
        tally = Counter(each.state for each in windows).most_common()
        summary = joined(", ", (_count_state(state, count) for state, count in tally))
        windows.sort(key=lambda each: (not each.held, each.state != "expiring"))
        rows = [_describe_window(each, call) for each in windows[:ROWS]]
        return say(summary if len(windows) > 1 else None, list_rows(rows, len(windows)))

    async def _unblock(self, call: Call) -> Response:
        return await self._block(call, blocked=False)

    async def _block(self, call: Call, blocked: bool = True) -> Response:
        refusal = _("Only the bot's admins can block and unblock contacts.")
        self._service.access.require_admin(call.caller, refusal=refusal)
        require_privacy(call)
        if not call.args.plain:
            return await self._show_blocked()
        contact = await self._find_contact(call.args.plain)
        if blocked and contact.id in self._service.policy.admins:
            raise Invalid(_("An admin cannot be blocked."))
        async with self._database.write() as tx:
            await tx.chats.save(replace(await tx.chats.get(contact.id), blocked=blocked))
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

    async def _find_contact(self, typed: str) -> ChatState:
        if contact := await Contacts(self._account).contact(typed):
            return contact
        raise NotFound(
            _(
                "Nobody with that number has written to me. Give it with its country code, "
                "as in {number}.",
                number=EXAMPLE_NUMBER,
            )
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


async def _explain_stop(call: Call) -> Response:
    """The word alone, in private, is handled before any command, so that it always works."""
    # Translators: STOP is a keyword, and stays as it is.
    return say(_("To end all messages to you, send me just the word STOP, in private."))


def _count_state(state: WindowState, count: int) -> str:
    match state:
        case "never opened":
            return npgettext(
                "WhatsApp windows", "{count} never opened", "{count} never opened", count
            )
        case "open":
            return npgettext("WhatsApp windows", "{count} open", "{count} open", count)
        case "expiring":
            return npgettext("WhatsApp windows", "{count} expiring", "{count} expiring", count)
        case "expired":
            return npgettext("WhatsApp windows", "{count} expired", "{count} expired", count)


def _describe_window(window: Window, call: Call) -> str:
    state = _STATES[window.state]
    if window.closes_at:
        until = times.moment(window.closes_at.replace(second=0), call.zone, call.caller.at)
        state = _("{state}, until {time} {zone}", state=state, time=until, zone=call.zone)
    facts = [label(window.name, window.room), state]
    if window.held:
        facts.append(ngettext("{count} post held", "{count} posts held", window.held))
    if window.stopped:
        facts.append(pgettext("a contact", "sent STOP"))
    if window.opted_out:
        facts.append(pgettext("a contact", "turned off marketing messages"))
    if window.blocked:
        facts.append(pgettext("a contact", "blocked"))
    return joined(" · ", facts)
