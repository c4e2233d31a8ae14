"""/timezone and /settings."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import time
from typing import Any

from bot.chat import CommandInfo, Response
from bot.conversation import questions
from bot.conversation.arguments import first_word, nearest, scope, scoped, switch
from bot.conversation.command import Call, Command
from bot.conversation.questions import Question, one_field
from bot.presentation import wording
from bot.presentation.responses import in_rows, say
from bot.presentation.wording import on_off, trying
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.roles import Role
from scheduler.rooms import QuietHours, Settings
from scheduler.schedule import Query
from scheduler.service import Place
from scheduler.zones import find_zone, fold, wall_time

_INHERIT = ("default", "reset")
_LANGUAGES = {
    "en": ("English", "English"),
    "es": ("Español", "Spanish"),
    "pt": ("Português", "Portuguese"),
    "fr": ("Français", "French"),
    "de": ("Deutsch", "German"),
    "it": ("Italiano", "Italian"),
    "ru": ("Русский", "Russian"),
}
_ORDERS = {"dmy": "day first (3/4 is 3 April)", "mdy": "month first (3/4 is March 4)"}
_CLOCK = r"([0-9]{1,2})(?::([0-9]{2}))?\s*([ap]m)?"
_HOURS = re.compile(rf"(?:from\s+)?{_CLOCK}\s*(?:-|–|to|until|\s)\s*{_CLOCK}")


def _language(words: str) -> str:
    names = {fold(name): code for code, both in _LANGUAGES.items() for name in both}
    return names.get(fold(words), words.casefold())


def _date_order(words: str) -> str:
    if words.casefold() not in _ORDERS:
        raise Invalid("The date order is dmy (day first) or mdy (month first).")
    return words.casefold()


def _quiet_hours(words: str) -> QuietHours:
    if words.casefold() in ("off", "none"):
        return QuietHours(time(), time())
    try:
        if found := _HOURS.fullmatch(words.casefold()):
            return QuietHours(_clock(*found.groups()[:3]), _clock(*found.groups()[3:]))
    except ValueError:
        pass
    raise Invalid(f"I can't read {wording.named(words)} as two clock times.")


def _clock(hour: str, minute: str | None, half: str | None) -> time:
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(hour)
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return time(0 if hours == 24 else hours, int(minute or 0))


def _quiet(settings: Settings) -> str:
    hours = settings.quiet_hours
    return "off" if hours.start == hours.end else f"{hours.start:%H:%M} to {hours.end:%H:%M}"


@dataclass(frozen=True, slots=True)
class Setting:
    name: str
    key: str  # the field of `Overrides`
    label: str
    read: Callable[[str], Any]
    show: Callable[[Settings], str]
    picks: tuple[tuple[str, str], ...]  # labels and values; the first is the example
    aliases: tuple[str, ...] = ()


_ON_OFF = (("On", "on"), ("Off", "off"))
SETTINGS = [
    Setting(
        "zone",
        "zone",
        "Time zone",
        find_zone,
        lambda now: now.zone + ("" if now.zone_is_set else " (not set)"),
        (("Berlin", "Berlin"), ("London", "London"), ("New York", "New York"), ("UTC", "UTC")),
        ("timezone",),
    ),
    Setting(
        "language",
        "language",
        "Language of times",
        _language,
        lambda now: _LANGUAGES[now.language][0],
        tuple((names[0], code) for code, names in _LANGUAGES.items()),
    ),
    Setting(
        "date-order",
        "date_order",
        "Date order",
        _date_order,
        lambda now: _ORDERS.get(
            now.date_order or ("" if now.language == "en" else "dmy"), "ask when in doubt"
        ),
        (("Day first", "dmy"), ("Month first", "mdy"), ("Default", "default")),
        ("dates", "order", "dateorder"),
    ),
    Setting(
        "members-list",
        "members_may_list",
        "Members may list",
        switch,
        lambda now: on_off(now.members_may_list),
        _ON_OFF,
        ("members", "list", "members-may-list"),
    ),
    Setting("tidy", "tidy", "Tidy up commands", switch, lambda now: on_off(now.tidy), _ON_OFF),
    Setting(
        "quiet-hours",
        "quiet_hours",
        "Quiet hours",
        _quiet_hours,
        _quiet,
        (("22:00 to 07:00", "22:00-07:00"), ("Off", "off")),
        ("quiet",),
    ),
]
_BY_NAME = {name: each for each in SETTINGS for name in (each.name, *each.aliases)}


async def _settings(call: Call) -> Response:
    place, args = await scope(call)
    command = scoped("/settings", call, place)
    name, value = first_word(args)
    second, remainder = first_word(value)
    if f"{name}-{second}" in _BY_NAME:
        name, value = f"{name}-{second}", remainder
    if not name:
        return _overview(call, place, command)
    place.require_keeper("change the settings")
    setting = _BY_NAME.get(name.replace("_", "-"))
    if setting is None:
        near = _BY_NAME[nearest(name, _BY_NAME) or "language"]
        raise Invalid(
            f"There is no setting {wording.named(name)}.",
            example=f"{command} {near.name} {near.picks[0][1]}",
        )
    if not value:
        prompt = f"{setting.label}: {setting.show(place.settings)}. What should it be?"
        hint = ", ".join(answer for _, answer in setting.picks)
        if not call.request.abilities.buttons:
            prompt += f" For example: {hint}."
        fields = (one_field(setting.label, hint=hint),)
        question = Question(prompt, f"{command} {setting.name}", fields=fields, title="Settings")
        return await questions.ask(call, question, setting.picks)
    before = "" if call.answering else f"{command} {setting.name}"
    with trying(before, otherwise=setting.picks[0][1]):
        return await _change(call, place, setting, value.plain)


def _overview(call: Call, place: Place, command: str) -> Response:
    may_change = place.is_keeper
    buttons = [Button(each.label, f"{command} {each.name}") for each in SETTINGS if may_change]
    return say(
        wording.bold("Settings" + _of(call, place)),
        *(f"{each.label}: {each.show(place.settings)}" for each in SETTINGS),
        None if place is call.place else f"For {call.place.room.name} alone: /settings here",
        buttons=in_rows(buttons, 2),
    )


def _of(call: Call, place: Place) -> str:
    return "" if place is call.place else f" in {place.room.name}"


async def _change(call: Call, place: Place, setting: Setting, words: str) -> Response:
    place.require_keeper("change the settings")
    value = None if words.casefold() in _INHERIT else setting.read(words)
    now = await call.service.rooms.configure(call.caller, place.room.id, **{setting.key: value})
    here = await call.service.access.enter(call.caller, call.place.room.id)
    notes = []
    if setting.show(here.settings) != setting.show(now):
        notes.append(
            f"{here.room.name} keeps its own: {setting.show(here.settings)}. "
            f"To drop that: /settings here {setting.name} default"
        )
    shown = setting.show(now)
    if setting.key == "zone":
        shown = _with_clock(call, now.zone)
        notes += await _zone_notes(call, here, now.zone)
    return say(
        f"{setting.label}{_of(call, place)}: {shown}.",
        *notes,
        buttons=[[Button("Settings", "/settings")]],
        replaces=call.pressed,
    )


def _with_clock(call: Call, zone: str) -> str:
    return f"{zone}, where it is {wall_time(call.caller.at, zone):%H:%M}"


async def _zone_notes(call: Call, place: Place, zone: str) -> list[str]:
    notes = []
    if place.own_zone not in (None, zone):
        notes.append(f"Your own times are still read in {place.own_zone}: /timezone me default")
    found = await call.service.lookup.find(call.caller, place.room.id, Query(limit=50))
    if others := [each.id for each in found.schedules if each.zone != zone]:
        notes.append(
            f"Existing schedules keep their zone. To move one: /edit {others[0]} zone {zone}"
        )
    return notes


async def _timezone(call: Call) -> Response:
    word, rest = first_word(call.args)
    if word == "me" and rest:
        with trying("/timezone me", otherwise="Berlin"):
            is_dropped = rest.plain.casefold() in (*_INHERIT, "none", "off")
            zone = None if is_dropped else find_zone(rest.plain)
        await call.service.people.set_zone(call.caller, zone)
        if zone is None:
            return say(
                f"Your times are read in each room's zone; here, {call.place.settings.zone}."
            )
        return say(f"In every room, your times are now read in {_with_clock(call, zone)}.")
    place, args = await scope(call)
    if word == "me" or not args:
        settings, own = call.place.settings, call.place.own_zone
        lead = "Time zone:" if settings.zone_is_set else "No time zone is set here, so I use"
        return say(
            f"{lead} {_with_clock(call, settings.zone)}.",
            own and f"Your own times are read in {_with_clock(call, own)}.",
            "For the room: /timezone Berlin · for yourself: /timezone me New York",
        )
    with trying("/timezone", "here" * (args != call.args), otherwise="Berlin"):
        return await _change(call, place, _BY_NAME["zone"], args.plain)


COMMANDS = [
    Command(
        CommandInfo("timezone", "[me] ZONE", "Set the room's time zone, or your own", Role.MEMBER),
        _timezone,
        examples=("/timezone Berlin", "/timezone me America/New_York", "/timezone UTC+5:30"),
        details="Give a city, an IANA name or an offset; “default” drops it. In a server it is "
        "set for the whole server, unless you add “here”.",
    ),
    Command(
        CommandInfo("settings", "[NAME VALUE]", "See and change the room's settings", Role.MEMBER),
        _settings,
        examples=("/settings", "/settings language de", "/settings quiet-hours 23:00-06:00"),
        details=f"Settings: {', '.join(each.name for each in SETTINGS)}. “default” drops one. In a "
        "server they are set for the whole server, unless you add “here”.",
    ),
]
