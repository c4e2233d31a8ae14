"""/start and /help."""

from collections.abc import Callable, Sequence

from bot.chat import CommandInfo, Response
from bot.conversation.arguments import first_word, nearest
from bot.conversation.command import Call, Command
from bot.presentation import wording
from bot.presentation.responses import Line, say
from bot.presentation.wording import bold
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.roles import Role

TOPICS = {
    "time": (
        "Once: in 90 minutes · tomorrow 9am · friday 17:00 · 2027-03-01 08:00 · 9am PT",
        "Again: every day at 9am · weekdays 8:30 · every other tue 18:30 · last day of every month "
        "· every 45 minutes between 9am and 5pm · cron 0 9 * * 1",
        "Bounds: starting March 1 · until June 30 · for 8 weeks · 10 times · except December 25",
        "Times are read in your own zone, else the room's: /timezone",
    ),
    "variables": (
        "These are filled in when a post is sent, in the schedule's zone:",
        "{date}, {time}, {datetime}, {weekday}: when it posts",
        "{n}, {total}: its number in the series, and how many there are",
        "{days_left}: days to the series' end · {days_until:2027-01-01}: days to that date",
        "{room}: the room's name · {name}: the recipient's",
        "Other braces stay as typed, and {{date}} gives {date}.",
    ),
    "options": (
        "Set one with /edit 12 silent on, or see them all with /edit 12 options.",
        "silent, pin, publish, private, link-preview: on or off",
        "delete-after: 2h, next or off · late-limit: 30m, always or default",
        "buttons: Sign up https://example.org | Map https://example.org/map",
        "approved-template: NAME [LANGUAGE] | value | header: value | button: value",
    ),
}


def usage(info: CommandInfo) -> str:
    return f"/{info.name} {info.usage}".strip()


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
            raise Invalid(f"I have no help on {wording.named(name)}.", example=f"/help {near}")
        role = call.place.role
        if role is Role.AUTHOR and call.place.room.kind == "dm":
            role = Role.MODERATOR  # as they may be elsewhere, through /use
        shown = [each.info for each in known.values() if name or each.info.role <= role]
        return say(
            *(bold(usage(info)) + f" · {info.summary}" for info in shown),
            "More: /help schedule, /help time, /help variables, /help options"
            + (", /help all" if len(shown) < len(known) else ""),
        )

    return [
        Command(
            CommandInfo("help", "[COMMAND]", "List the commands, or explain one", Role.MEMBER),
            show_help,
            examples=("/help", "/help schedule"),
            follows_use=False,
        ),
        Command(
            CommandInfo("start", "", "Get started, and see your id and the room's", Role.MEMBER),
            _start,
            examples=("/start",),
        ),
    ]


def _about(command: Command) -> Response:
    info = command.info
    return say(
        bold(usage(info)),
        f"{info.summary}. {command.details}".strip(),
        f"For {info.role}s." if info.role > Role.AUTHOR else None,
        *command.examples,
    )


async def _start(call: Call) -> Response:
    place, may_schedule = call.place, call.place.role >= Role.AUTHOR
    is_private = call.request.room.kind == "dm"
    steps: list[Line] = [
        "Try: /schedule in 1 minute Hello"
        if may_schedule
        else "See what is coming: /scheduled. A moderator can let you schedule too.",
        None
        if place.own_zone or place.settings.zone_is_set or not may_schedule
        else f"Times are in {place.zone} until you set a zone: {wording.setting_zone(place)}",
        "To run a group or channel from here: /rooms" if is_private else None,
    ]
    where = "here" if place.room.id == call.request.room.id else f"in {place.room.name}"
    room = "" if call.caller.id == str(call.address) else f" and this room's is {call.address}"
    buttons = [Button("Schedule a post", "/schedule", style="primary")] * may_schedule
    return say(
        "I post messages later, once or on a repeat.",
        *steps,
        f"Your id is {call.caller.id}{room}. You are {_article(place.role)} {where}.",
        buttons=[[*buttons, Button("Help", "/help")]],
    )


def _article(role: Role) -> str:
    return f"an {role}" if role in (Role.AUTHOR, Role.ADMIN) else f"a {role}"
