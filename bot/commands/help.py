"""/start and /help."""

from collections.abc import Callable, Sequence

from bot.chat import CommandInfo, Response
from bot.conversation.arguments import first_word, nearest
from bot.conversation.command import Call, Command
from bot.presentation.examples import zone_hint
from bot.presentation.help_topics import TOPICS
from bot.presentation.responses import Line, say
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, joined, pgettext, quoted
from scheduler.roles import Role

_ONLY_FOR = {Role.MODERATOR: _("For moderators."), Role.ADMIN: _("For admins.")}


def usage(info: CommandInfo) -> str:
    return joined(" ", [f"/{info.name}", info.usage])


def commands(offered: Callable[[str], Sequence[Command]]) -> list[Command]:
    """`offered` gives the commands of a platform, these included."""

    async def show_help(call: Call) -> Response:
        known = {
            each.info.name: each
            for each in offered(call.request.room.platform)
            if not each.info.hidden
        }
        name = first_word(call.args)[0].lstrip("/")
        if name in TOPICS:
            return say(*TOPICS[name])
        if name in known:
            return _about(known[name])
        if name not in ("", "all"):
            near = nearest(name, [*known, *TOPICS]) or "schedule"
            raise Invalid(
                _("I have no help on {word}.", word=quoted(name)), example=Hint("help", near)
            )
        role = call.place.role
        if role is Role.AUTHOR and call.place.room.kind == "dm":
            role = Role.MODERATOR  # They may moderate another room from here, through /use.
        shown = [each.info for each in known.values() if name or each.info.role <= role]
        more = ["schedule", *TOPICS, *(["all"] if len(shown) < len(known) else [])]
        return say(
            *(joined(" · ", [bold(usage(info)), info.summary]) for info in shown),
            _("More: {examples}", examples=joined(", ", (Hint("help", each) for each in more))),
        )

    return [
        Command(
            CommandInfo(
                "help",
                pgettext("usage", "[COMMAND]"),
                _("List the commands, or explain one"),
                Role.MEMBER,
            ),
            show_help,
            examples=(Hint("help"), Hint("help", "schedule")),
            follows_use=False,
        ),
        Command(
            CommandInfo("start", "", _("Get started, and see your id and the room's"), Role.MEMBER),
            _start,
            examples=(Hint("start"),),
        ),
    ]


def _about(command: Command) -> Response:
    info = command.info
    return say(
        bold(usage(info)),
        joined(" ", [joined("", [info.summary, "."]), command.details]),
        _ONLY_FOR.get(info.role),
        *command.examples,
    )


async def _start(call: Call) -> Response:
    place, may_schedule = call.place, call.place.role >= Role.AUTHOR
    steps: list[Line] = [_("I post messages later, once or on a repeat.")]
    buttons = [Button(_("Help"), "/help")]
    if may_schedule:
        first = Hint("schedule", pgettext("time phrase", "in 1 minute"), _("Hello"))
        steps.append(_("Try: {example}", example=first))
        buttons.insert(0, Button(_("Schedule a post"), "/schedule", style="primary"))
    else:
        steps.append(_("See what is coming: /scheduled. A moderator can let you schedule too."))
    if may_schedule and not (place.own_zone or place.settings.zone_is_set):
        hint = zone_hint(place)
        steps.append(
            _("Times are in {zone} until you set a zone: {example}", zone=place.zone, example=hint)
        )
    if call.request.room.kind == "dm":
        steps.append(_("To run a group or channel from here: /rooms"))
    return say(*steps, joined(" ", [_ids(call), _own_role(call)]), buttons=[buttons])


def _ids(call: Call) -> str:
    user, room = call.caller.id, str(call.address)
    if user == room:
        return _("Your id is {user}.", user=user)
    return _("Your id is {user} and this room's is {room}.", user=user, room=room)


def _own_role(call: Call) -> str:
    is_here, room = call.place.room.id == call.request.room.id, call.place.room.name
    match call.place.role:
        case Role.ADMIN if is_here:
            return _("You are an admin here.")
        case Role.ADMIN:
            return _("You are an admin in {room}.", room=room)
        case Role.MODERATOR if is_here:
            return _("You are a moderator here.")
        case Role.MODERATOR:
            return _("You are a moderator in {room}.", room=room)
        case Role.AUTHOR if is_here:
            return _("You are an author here.")
        case Role.AUTHOR:
            return _("You are an author in {room}.", room=room)
    return _("You are a member here.") if is_here else _("You are a member in {room}.", room=room)
