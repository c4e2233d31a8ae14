"""How the bot introduces itself: /help, /start, and its greeting when it is added to a room."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bot.chat import Argument, Arrival, CommandInfo, Response
from bot.conversation import room_in_use
from bot.conversation.arguments import first_word, nearest
from bot.conversation.command import Call, Command, command
from bot.conversation.hints import FIRST_SCHEDULE, SAMPLE_ID, zone_hint
from bot.conversation.keywords import simplified
from bot.conversation.labels import ROLES
from bot.conversation.refusals import require_no_more
from bot.conversation.replies import Line, in_rows, say
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import (
    Hint,
    Wording,
    Words,
    _,
    bold,
    formats,
    joined,
    ngettext,
    pgettext,
    quoted,
)
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.rooms import Room, Settings
from scheduler.service import Service
from scheduler.text import Text

_ONCE = (
    pgettext("time phrase", "in 90 minutes"),
    TOMORROW,
    pgettext("time phrase", "friday 17:00"),
    "2027-03-01 08:00",
    pgettext("time phrase", "9am PT"),
)
_REPEATS = (
    pgettext("time phrase", "every day at 9am"),
    pgettext("time phrase", "weekdays 8:30"),
    pgettext("time phrase", "every other tue 18:30"),
    pgettext("time phrase", "last day of every month"),
    pgettext("time phrase", "every 45 minutes between 9am and 5pm"),
    "cron 0 9 * * 1",
)
_BOUNDS = (
    pgettext("follows a repeat", "starting March 1"),
    pgettext("follows a repeat", "until June 30"),
    pgettext("follows a repeat", "for 8 weeks"),
    pgettext("follows a repeat", "10 times"),
    pgettext("follows a repeat", "except December 25"),
)
_VARIABLES = (
    ("{date}, {time}, {datetime}, {weekday}", _("when it posts")),
    ("{n}, {total}", _("its number in the series, and how many there are")),
    ("{days_left}, {days_left:day/days}", _("days to the series' end")),
    ("{days_until:2027-01-01}", _("days to that date")),
    (
        "{agenda}, {agenda:1d}",
        _("the room's posts and events of the next 7 days, or of that period"),
    ),
    ("{room}", _("the room's name")),
    ("{name}", _("the recipient's name")),
)
_MEANINGS = [joined(": ", each) for each in _VARIABLES]

TOPICS = {
    "time": (
        # Translators: "Once" heads single times, "Again" repeats, "Bounds" starts and ends.
        _("Once: {phrases}", phrases=joined(" · ", _ONCE)),
        _("Again: {phrases}", phrases=joined(" · ", _REPEATS)),
        _("Bounds: {phrases}", phrases=joined(" · ", _BOUNDS)),
        _("Times are read in your own zone, else the room's: /timezone"),
    ),
    "variables": (
        _("These are filled in when a post is sent, in the schedule's zone:"),
        *_MEANINGS[:2],
        joined(" · ", _MEANINGS[2:4]),
        joined(" · ", _MEANINGS[4:]),
        _(
            "Other braces stay as typed, and {typed} gives {shown}.",
            typed="{{date}}",
            shown="{date}",
        ),
    ),
    "options": (
        _(
            "Set one with {one}, or see them all with {all}.",
            one=Hint("edit", SAMPLE_ID, "silent", "on"),
            all=Hint("edit", SAMPLE_ID, "options"),
        ),
        # Translators: the names and values of options are typed in English.
        _("silent, pin, publish, private, link-preview: on or off"),
        # Translators: the names and values of options are typed in English.
        _("delete-after: 2h, next or off · late-limit: 30m, always or default"),
        # Translators: the names and values of options are typed in English.
        _("ahead: 1d, 15m or none · until-done: 10m or off"),
        # Translators: keep "buttons:", which is typed in English.
        _("buttons: Sign up https://example.org | Map https://example.org/map"),
        # Translators: keep the words before each colon, which are typed in English.
        _("approved-template: NAME [LANGUAGE] | value | header: value | button: value"),
    ),
}
_WEEKLY = Hint("schedule", pgettext("time phrase", "every friday 18:30"), _("Game night"))
_ONLY_FOR = {Role.MODERATOR: _("For moderators."), Role.ADMIN: _("For admins.")}


def usage(info: CommandInfo) -> str:
    return joined(" ", [f"/{info.name}", info.usage])


@command(
    "help",
    pgettext("usage", "[COMMAND]"),
    _("List the commands, or explain one"),
    Role.MEMBER,
    rank=1,
    everyday=True,
    arguments=(Argument("command", _("A command, or: time, variables")),),
    examples=(Hint("help"), Hint("help", "schedule")),
    follows_use=False,
    keeps_question=True,
)
async def _help(call: Call) -> Response:
    known = {name: each for name, each in call.commands.items() if not each.info.hidden}
    name, rest = first_word(call.args)
    name, keywords = name.lstrip("/"), call.keywords
    if name == "how" or keywords.take("command", call.args, "help how")[0]:
        verbs = call.verbs_among([*map(simplified, call.args.plain.split())])
        meant = [each.split()[0] for each in verbs if not each.startswith(("help", "scheduled"))]
        name, rest = next(iter(meant), ""), Text()
    elif topic := keywords.meaning("topic", call.args.plain):
        name, rest = topic, Text()
    elif name not in (*known, "all", "commands") and (
        verb := keywords.meaning("command", call.args.plain)
    ):
        name, rest = verb.split()[0], Text()
    require_no_more(call, rest)
    # A command that only buttons and other bots' habits use is explained by its example.
    hidden = call.commands[name].examples if name in call.commands and name not in known else ()
    name = next((each.name for each in hidden if isinstance(each, Hint)), name)
    role = await _best_role(call)
    if not name:
        return _first_screen(call, known, role)
    if name in known:
        return _about(call, known[name])
    if name in TOPICS:
        page: Sequence[Line] = TOPICS[name]
    elif name in ("commands", "all"):
        infos = [each.info for each in known.values()]
        page = _list_commands(call, infos, Role.ADMIN if name == "all" else role)
    else:
        near = nearest(name, [*known, *TOPICS]) or "schedule"
        cause = _("I have no help on {word}.", word=quoted(name))
        raise Invalid(cause, example=Hint("help", near))
    back = [Button(_("Back"), "/help")] if call.pressed else []
    return say(*page, buttons=[back], replaces=call.pressed)


async def _best_role(call: Call) -> Role:
    """The caller's role here, or in the room that they run from here."""
    role = call.place.role
    if role is Role.AUTHOR and call.place.room.kind == "dm":
        return Role.MODERATOR  # They may moderate another room from here, through /use.
    used = await room_in_use.in_use(call.service, call.request)
    place = await call.service.access.place(call.caller, used.room) if used else None
    return max(role, place.role) if place else role


def _may_be_reminded(call: Call, role: Role) -> bool:
    """Reminders come to the caller's own chat, which is not open to everyone."""
    if call.service.access.is_outsider(call.caller.id, [Room(call.caller.id, "dm")]):
        return False
    return role >= Role.AUTHOR or call.place.room.kind != "dm"


def _first_screen(call: Call, known: Mapping[str, Command], role: Role) -> Response:
    """A few examples and commands that the caller can use here, and buttons for the rest."""
    may_schedule = role >= Role.AUTHOR
    examples: list[str] = [FIRST_SCHEDULE, _WEEKLY] if may_schedule else []
    if "remind" in known and _may_be_reminded(call, role):
        examples += known["remind"].examples[:1]
    names = ("scheduled", "edit", "cancel") if may_schedule else ("scheduled", "calendar")
    how_to_copy = None
    if may_schedule and not call.request.abilities.forms:
        how_to_copy = _("To post a photo, a file or any message, reply to it with /schedule.")
    pages = [
        Button(_("All commands"), "/help commands"),
        Button(pgettext("a help page on writing times", "Times"), "/help time"),
    ]
    if may_schedule:
        pages += [Button(_("Variables"), "/help variables"), Button(_("Options"), "/help options")]
    return say(
        _("I post messages later, once or on a repeat."),
        *examples,
        how_to_copy,
        *(joined(" · ", [bold(f"/{name}"), known[name].info.summary]) for name in names),
        buttons=in_rows(pages, 2),
        replaces=call.pressed,
    )


def _list_commands(call: Call, infos: Sequence[CommandInfo], role: Role) -> list[Line]:
    shown = [each for each in infos if each.role <= role]
    more = ["schedule", *TOPICS, *(["all"] if len(shown) < len(infos) else [])]
    return [
        *(
            joined(
                " · ", [bold(f"/{each.name}" if _syntax(call, each) else usage(each)), each.summary]
            )
            for each in shown
        ),
        _("More: {examples}", examples=joined(", ", (Hint("help", each) for each in more))),
    ]


def _syntax(call: Call, info: CommandInfo) -> Words | None:
    """None on a platform where commands are typed as their usage says."""
    platform = call.service.platforms.get(call.request.room.platform)
    return platform.syntax(info.name) if platform else None


def _about(call: Call, command: Command) -> Response:
    info = command.info
    return say(
        _syntax(call, info) or bold(usage(info)),
        joined(" ", [joined("", [info.summary, "."]), command.details]),
        _ONLY_FOR.get(info.role),
        *command.examples,
    )


@command(
    "start",
    "",
    _("Get started, and see your id and the room's"),
    Role.MEMBER,
    examples=(Hint("start"),),
    then="words",  # A link to the bot adds a word that the person never sees.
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
    room, role = call.place.room, ROLES[max(call.place.role, Role.MEMBER)]
    if room.id == call.request.room.id:
        return _("Your role here: {role}.", role=role)
    return _("Your role in {room}: {role}.", room=room.name, role=role)


# The time zones to offer as buttons, by a room's language.
_ZONES = {
    "en": "Europe/London Europe/Berlin Asia/Kolkata America/New_York America/Chicago "
    "America/Los_Angeles",
    "es": "Europe/Madrid America/Mexico_City America/Bogota America/Argentina/Buenos_Aires "
    "America/Santiago",
    "pt": "America/Sao_Paulo America/Manaus Europe/Lisbon",
    "fr": "Europe/Paris America/Toronto Africa/Abidjan",
    "de": "Europe/Berlin Europe/Vienna Europe/Zurich",
    "it": "Europe/Rome Europe/Zurich",
    "ru": "Europe/Moscow Asia/Yekaterinburg Asia/Novosibirsk Europe/Minsk Asia/Almaty",
    "id": "Asia/Jakarta Asia/Makassar Asia/Jayapura",
    "tr": "Europe/Istanbul Europe/Berlin",
    "uk": "Europe/Kyiv Europe/Warsaw Europe/Berlin",
    "pl": "Europe/Warsaw Europe/London",
    "nl": "Europe/Amsterdam Europe/Brussels",
}
_MOST = 6


def _likely_zones(language: str, configured: str) -> list[tuple[Wording, str]]:
    """Each city's name with its zone. The operator's own zone comes first."""
    zones = _ZONES.get(language, _ZONES["en"]).split()
    if "/" in configured and not configured.startswith("Etc/"):
        zones.insert(0, configured)
    return [(formats.city(zone), zone) for zone in dict.fromkeys(zones)][:_MOST]


async def greet(service: Service, arrival: Arrival) -> Response | None:
    """None if there is nothing to say, or if the room is not allowed."""
    rooms = [arrival.room, *arrival.parents]
    if not service.policy.allows([each.id for each in rooms]):
        return None
    await service.rooms.meet(rooms, arrival.by)
    # The bot is added to a whole server, whichever of its channels shows the greeting.
    home = rooms[-1] if rooms[-1].kind == "server" else arrival.room
    if paused := await service.rooms.paused_by_closing(await service.rooms.family(home.id)):
        return _offer_to_resume(home, paused)
    if not arrival.is_new or home.kind == "dm":  # A private chat begins with /start.
        return None
    by = arrival.by.id if arrival.by else None
    settings = await service.rooms.settle_in(home.id, by, arrival.language)
    return _introduce(arrival, settings)


def _offer_to_resume(room: Room, paused: Sequence[int]) -> Response:
    again = _("I can post in {room} again.", room=room.name)
    if room.kind == "dm":
        again = _("I can write to you again.")
    waiting = ngettext(
        "{count} schedule is still paused: {ids}.",
        "{count} schedules are still paused: {ids}.",
        len(paused),
        ids=formats.ids(paused),
    )
    resume = Button(_("Resume all"), "/resume " + " ".join(map(str, paused)), style="primary")
    return say(joined(" ", [again, waiting]), buttons=[[resume]])


def _introduce(arrival: Arrival, settings: Settings) -> Response:
    room = arrival.room
    example = _("Try: {example}", example=FIRST_SCHEDULE)
    opening: str = joined(" ", [_("I post messages later, once or on a repeat."), example])
    question: str = _("Which time zone are you in?")
    zones = _likely_zones(settings.language, settings.zone)
    rows = in_rows([Button(city, f"/timezone {zone}") for city, zone in zones], 3)
    last_row = [
        Button(pgettext("a time zone", "Another…"), "/settings zone"),
        Button(joined(" ", ["🌐", _("Language")]), "/settings language"),
    ]
    if settings.zone_is_set:
        question = _("Time zone: {zone}.", zone=settings.zone)
        rows, last_row = [], [Button(_("Settings"), "/settings"), Button(_("Help"), "/help")]
    elif not arrival.abilities.buttons or len(zones) + 2 > arrival.abilities.buttons:
        question = joined(" ", [question, Hint("timezone", zones[0][1])])
        rows, last_row = [], last_row[1:]
    rows.append(last_row)
    if arrival.privately:
        opening = _(
            "I am now in {room}. To schedule its posts from here: {command}",
            room=room.name,
            command=Hint("use", room.id),
        )
        rows = [[replace(b, command=f"/in {room.id} {b.command}") for b in row] for row in rows]
        rows.append([Button(_("Run it from here"), f"/use {room.id}", style="primary")])
    return say(opening, question, buttons=rows)
