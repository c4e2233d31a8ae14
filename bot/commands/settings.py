"""/timezone and /settings."""

from contextlib import nullcontext

from bot.chat import CommandInfo, Response
from bot.conversation import questions
from bot.conversation.arguments import first_word, nearest
from bot.conversation.command import Call, Command
from bot.conversation.hints import hinting
from bot.conversation.questions import Question, one_field
from bot.conversation.room_settings import SETTINGS, Setting
from bot.conversation.scopes import Scope, read_scope
from bot.conversation.setting_values import (
    read_language,
)
from bot.presentation import settings as shown
from bot.presentation import times
from bot.presentation.responses import in_rows, say
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, Wording, _, bold, formats, joined, pgettext, quoted
from scheduler.roles import Role
from scheduler.schedule import Query
from scheduler.service import Place
from scheduler.zones import find_zone

_MOST_MOVED = 1_000  # schedules that one press moves to a new zone
_INHERIT = ("default", "reset")
_ONLY_MODERATORS = _("Only moderators can change the settings.")
_BY_NAME = {name: each for each in SETTINGS for name in (each.name, *each.aliases)}


async def _settings(call: Call) -> Response:
    scope = await read_scope(call)
    name, value = first_word(scope.args)
    second, remainder = first_word(value)
    if f"{name}-{second}" in _BY_NAME:
        name, value = f"{name}-{second}", remainder
    if not name:
        return _show_settings(call, scope)
    if {name, second} == {"language", "me"}:
        return await _set_own_language(call, remainder.plain)
    scope.place.require_keeper(refusal=_ONLY_MODERATORS)
    setting = _BY_NAME.get(name.replace("_", "-"))
    if setting is None:
        near = _BY_NAME[nearest(name, _BY_NAME) or "language"]
        raise Invalid(
            _("There is no setting {name}.", name=quoted(name)),
            example=Hint("settings", scope.keyword, near.name, near.picks[0][1]),
        )
    if not value:
        return await _ask_value(call, scope, setting)
    example = setting.picks[0][1]
    as_command = hinting("settings", scope.keyword, setting.name, otherwise=example)
    try:
        with nullcontext() if call.answering else as_command:
            return await _change(call, scope.place, setting, value.plain)
    except Invalid as error:
        error.example = error.example or example
        raise


async def _set_own_language(call: Call, words: str) -> Response:
    with hinting("settings", "language", "me"):
        language = None if words.casefold() in _INHERIT else read_language(words)
        await call.service.people.set_language(call.caller, language)
    if language is None:
        return say(_("In private, I now answer you in your app's language."))
    name = shown.LANGUAGE_NAMES[language][0]
    return say(_("In private, I now answer you in this language: {language}.", language=name))


def _show_settings(call: Call, scope: Scope) -> Response:
    place, heading, narrower = scope.place, _("Settings"), None
    if place is not call.place:
        heading = _("Settings in {room}", room=place.room.name)
        narrower = _(
            "For {room} alone: {command}",
            room=call.place.room.name,
            command=Hint("settings", "here"),
        )
    buttons = [Button(each.label, scope.command("settings", each.name)) for each in SETTINGS]
    return say(
        bold(heading),
        *(
            _("{label}: {value}", label=each.label, value=each.show(place.settings))
            for each in SETTINGS
        ),
        narrower,
        buttons=in_rows(buttons, 2) if place.is_keeper else [],
    )


async def _ask_value(call: Call, scope: Scope, setting: Setting) -> Response:
    value = setting.show(scope.place.settings)
    prompt = _("{label}: {value}. What should it be?", label=setting.label, value=value)
    hint = ", ".join(answer for _label, answer in setting.picks)
    if not call.request.abilities.buttons:
        prompt = joined(" ", [prompt, _("For example: {examples}.", examples=hint)])
    question = Question(
        prompt,
        scope.command("settings", setting.name),
        fields=(one_field(setting.label, hint=hint),),
        title=_("Settings"),
    )
    return await questions.ask(call, question, setting.picks)


async def _change(call: Call, place: Place, setting: Setting, words: str) -> Response:
    place.require_keeper(refusal=_ONLY_MODERATORS)
    value = None if words.casefold() in _INHERIT else setting.read(words)
    now = await call.service.rooms.configure(call.caller, place.room.id, **{setting.key: value})
    here = await call.service.access.enter(call.caller, call.place.room.id)
    notes: list[str] = []
    moving: list[Button] = []
    if setting.show(here.settings) != setting.show(now):
        notes.append(
            _(
                "{room} keeps its own: {value}. To drop that: {command}",
                room=here.room.name,
                value=setting.show(here.settings),
                command=Hint("settings", "here", setting.name, "default"),
            )
        )
    if setting.key == "language" and here.language != here.settings.language:
        notes.append(
            _(
                "Replies that only you see stay in your own language. To change that: {command}",
                command=Hint("settings", "language", "me", here.settings.language),
            )
        )
    values = {"label": setting.label, "value": setting.show(now)}
    if setting.key == "zone":
        values["value"] = shown.show_zone_with_clock(now.zone, call.caller.at)
        notes += _own_zone_notes(here, now.zone)
        slots = (await call.service.queue.get(call.caller, here.room.id, limit=0)).timetable
        if slots and slots.zone == now.zone != place.settings.zone:
            notes.append(_("Slots: {slots}", slots=times.timing(slots.rule, slots.zone)))
        offer, moving = await _offer_to_move(call, place, place.settings.zone, now.zone)
        notes += offer
    if place is call.place:
        outcome = _("{label}: {value}.", **values)
    else:
        outcome = _("{label} in {room}: {value}.", room=place.room.name, **values)
    buttons = [*moving, Button(_("Settings"), "/settings")]
    # A greeting's buttons answer no question, and its other buttons are still needed.
    return say(outcome, *notes, buttons=[buttons], replaces=call.pressed and call.answering)


def _own_zone_notes(place: Place, zone: str) -> list[Wording]:
    notes = []
    if place.own_zone and place.own_zone != zone:
        notes.append(
            _(
                "Your own times are still read in {zone}: {command}",
                zone=place.own_zone,
                command=Hint("timezone", "me", "default"),
            )
        )
    return notes


async def _offer_to_move(
    call: Call, place: Place, old: str, new: str, author: str | None = None
) -> tuple[list[str], list[Button]]:
    """Schedules keep their zone, but those in the old one were probably meant to follow."""
    query = Query(author=author, order="id", limit=_MOST_MOVED)
    found = await call.service.lookup.find(call.caller, place.room.id, query)
    others = [each for each in found.schedules if each.zone != new and not each.queued]
    if ids := [each.id for each in others if each.zone == old]:
        offer = _(
            "Existing schedules keep their zone. Move {ids} to the same clock times in {zone}?",
            ids=formats.ids(ids),
            zone=new,
        )
        command = " ".join(["/edit", *map(str, ids), "zone", new])
        return [offer], [Button(pgettext("moves schedules to another zone", "Move"), command)]
    if others:
        move = Hint("edit", others[0].id, "zone", new)
        return [_("Existing schedules keep their zone. To move one: {command}", command=move)], []
    return [], []


async def _timezone(call: Call) -> Response:
    word, rest = first_word(call.args)
    if word == "me" and rest:
        return await _set_own_zone(call, rest.plain)
    scope = await read_scope(call)
    if word == "me" or not scope.args:
        return _show_zones(call)
    after = ["here"] if scope.args != call.args else []
    with hinting("timezone", after=after, otherwise="Berlin"):
        return await _change(call, scope.place, _BY_NAME["zone"], scope.args.plain)


async def _set_own_zone(call: Call, words: str) -> Response:
    if words.casefold() in (*_INHERIT, "none", "off"):
        await call.service.people.set_zone(call.caller, None)
        zone = call.place.settings.zone
        return say(_("Your times are read in each room's zone; here, {zone}.", zone=zone))
    with hinting("timezone", "me", otherwise="Berlin"):
        zone = find_zone(words)
    await call.service.people.set_zone(call.caller, zone)
    with_clock = shown.show_zone_with_clock(zone, call.caller.at)
    outcome = _("In every room, your times are now read in {zone}.", zone=with_clock)
    if call.place.role < Role.AUTHOR:
        return say(outcome)
    offer, moving = await _offer_to_move(call, call.place, call.place.zone, zone, call.caller.id)
    return say(outcome, *offer, buttons=[moving])


def _show_zones(call: Call) -> Response:
    settings, own, now = call.place.settings, call.place.own_zone, call.caller.at
    zone = shown.show_zone_with_clock(settings.zone, now)
    return say(
        _("Time zone: {zone}.", zone=zone)
        if settings.zone_is_set
        else _("No time zone is set here, so I use {zone}.", zone=zone),
        own and _("Your own times are read in {zone}.", zone=shown.show_zone_with_clock(own, now)),
        _(
            "For the room: {room_command} · for yourself: {own_command}",
            room_command=Hint("timezone", "Berlin"),
            own_command=Hint("timezone", "me", "New York"),
        ),
    )


COMMANDS = [
    Command(
        CommandInfo(
            "timezone",
            pgettext("usage", "[me] ZONE"),
            _("Set the room's time zone, or your own"),
            Role.MEMBER,
        ),
        _timezone,
        examples=(
            Hint("timezone", "Berlin"),
            Hint("timezone", "me", "America/New_York"),
            Hint("timezone", "UTC+5:30"),
        ),
        details=_(
            "Give a city, an IANA name or an offset; “default” drops it. In a server it is "
            "set for the whole server, unless you add “here”."
        ),
    ),
    Command(
        CommandInfo(
            "settings",
            pgettext("usage", "[NAME VALUE]"),
            _("See and change the room's settings"),
            Role.MEMBER,
        ),
        _settings,
        examples=(
            Hint("settings"),
            Hint("settings", "language", "de"),
            Hint("settings", "language", "me", "es"),
            Hint("settings", "quiet-hours", "23:00-06:00"),
        ),
        details=_(
            "Settings: {names}. “default” drops one. In a server they are set for the whole "
            "server, unless you add “here”.",
            names=", ".join(each.name for each in SETTINGS),
        ),
    ),
]
