"""The commands about lists: /join, /leave and /lists."""

from collections.abc import Iterable

from bot.adapters.whatsapp import ids
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contact_commands import require_privacy
from bot.adapters.whatsapp.directory import Contacts
from bot.adapters.whatsapp.ids import BUSINESS
from bot.adapters.whatsapp.list_management import EXAMPLES, ListManagement
from bot.adapters.whatsapp.lists import ONLY_MANAGERS, Lists
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.chat import CommandInfo, Response
from bot.conversation.command import Call, Command
from bot.presentation.responses import say
from scheduler.content import Button
from scheduler.errors import Forbidden, NotFound
from scheduler.i18n import Hint, _, joined, ngettext, pgettext
from scheduler.roles import Role
from scheduler.rooms import Room


class ListCommands(Part):
    def build(self) -> list[Command]:
        join = CommandInfo("join", pgettext("usage", "LIST"), _("Get a list's posts"), Role.MEMBER)
        leave = CommandInfo(
            "leave", pgettext("usage", "LIST"), _("Stop getting a list's posts"), Role.MEMBER
        )
        usage = pgettext("usage", "[new|add|remove|template|rename|delete NAME]")
        lists = CommandInfo("lists", usage, _("Show or manage WhatsApp lists"), Role.MEMBER)
        details = _(
            "To add many people, attach a CSV file of numbers and names. A list's template "
            "carries its posts to members whose window is closed."
        )
        here = ("whatsapp",)
        return [
            Command(join, self._join, here, (Hint("join", "news"),), follows_use=False),
            Command(leave, self._leave, here, (Hint("leave", "news"),), follows_use=False),
            Command(
                lists,
                self._show,
                (),
                (Hint("lists"), *EXAMPLES.values()),
                details,
                follows_use=False,
            ),
        ]

    async def _join(self, call: Call) -> Response:
        require_privacy(call)
        lists, user = await Contacts(self._account).members_by_list(), call.caller.id
        if not call.args.plain:
            others = [room for room in lists if user not in lists[room]]
            if not others:
                return say(_("There is no list for you to join."))
            return say(_ask_which(others), buttons=_join_buttons(others))
        room = _find_list(call.args.plain, lists)
        words = f"leave {room.name}"
        if user in lists[room]:
            return say(
                _(
                    "You are on {list} already. To leave it, send: {words}",
                    list=room.name,
                    words=words,
                )
            )
        await Lists(self._account).set_own_membership(room, user, True)
        return say(_("You joined {list}. To leave it, send: {words}", list=room.name, words=words))

    async def _leave(self, call: Call) -> Response:
        require_privacy(call)
        lists, user = await Contacts(self._account).members_by_list(), call.caller.id
        if not call.args.plain:
            own = [room for room in lists if user in lists[room]]
            if not own:
                return say(_("There is no list for you to leave."))
            buttons = [
                [Button(_("Leave {list}", list=room.name), f"/leave {room.name}")]
                for room in own[:LIST_ROWS]
            ]
            return say(_ask_which(own), buttons=buttons)
        room = _find_list(call.args.plain, lists)
        if user not in lists[room]:
            return say(_("You are not on {list}.", list=room.name))
        await Lists(self._account).set_own_membership(room, user, False)
        words = f"join {room.name}"
        return say(_("You left {list}. To come back, send: {words}", list=room.name, words=words))

    async def _show(self, call: Call) -> Response:
        require_privacy(call)
        if call.args.plain:
            return await ListManagement(Lists(self._account)).run(call)
        place = await self._service.access.place(call.caller, BUSINESS.id)
        role, here = place.role if place else Role.NONE, call.request.room.platform == "whatsapp"
        if role < Role.MODERATOR and not here:
            raise Forbidden(ONLY_MANAGERS)
        lists = await Contacts(self._account).members_by_list()
        if not lists:
            advice = _("Make one: {hint}", hint=Hint("lists", "new", "news"))
            return say(
                joined(
                    " ", [_("There are no lists yet."), advice if role >= Role.MODERATOR else None]
                )
            )
        rows = []
        for room, members in lists.items():
            facts = [room.name]
            if role >= Role.AUTHOR:
                facts.append(ngettext("{count} member", "{count} members", len(members)))
            if call.caller.id in members:
                facts.append(_("you are on it"))
            rows.append(joined(" · ", facts))
        others = [room for room in lists if here and call.caller.id not in lists[room]]
        return say(*rows, buttons=_join_buttons(others))


def _find_list(typed: str, lists: Iterable[Room]) -> Room:
    wanted = ids.list_id(typed.strip("*_.! ")), ids.list_id(typed)
    for room in lists:
        if room.id in wanted:
            return room
    if names := ", ".join(room.name for room in lists):
        raise NotFound(_("There is no such list. Choose from {lists}.", lists=names))
    raise NotFound(_("There is no such list. There are none yet."))


def _ask_which(rooms: list[Room]) -> str:
    return _("Which list? {lists}", lists=", ".join(room.name for room in rooms))


def _join_buttons(rooms: list[Room]) -> list[list[Button]]:
    return [
        [Button(_("Join {list}", list=room.name), f"/join {room.name}")]
        for room in rooms[:LIST_ROWS]
    ]
