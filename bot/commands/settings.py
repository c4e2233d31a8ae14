"""/timezone and /settings, and how each setting is read and shown."""

import re
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import datetime, time
from typing import Any

from babel import Locale

from bot.chat import Argument, Response
from bot.conversation import questions, times
from bot.conversation.arguments import Scope, first_word, nearest, read_scope, switch
from bot.conversation.command import HERE, Call, command
from bot.conversation.hints import suggesting
from bot.conversation.labels import on_off
from bot.conversation.questions import Question, one_field
from bot.conversation.refusals import lacks_right
from bot.conversation.replies import in_rows, say
from scheduler.content import Button
from scheduler.errors import Invalid, Refusal
from scheduler.feed import SOURCE
from scheduler.i18n import Hint, Wording, _, bold, formats, joined, pgettext, quoted
from scheduler.roles import Role
from scheduler.rooms import QuietHours, Settings
from scheduler.schedule import Query
from scheduler.service import Place
from scheduler.when import LANGUAGES
from scheduler.zones import find_zone, fold, wall_time

# Each language's name in itself, which is how it is shown to every reader, and then in English.
LANGUAGE_NAMES = {
    "en": ("English", "English"),
    "es": ("Español", "Spanish"),
    "pt": ("Português", "Portuguese"),
    "fr": ("Français", "French"),
    "de": ("Deutsch", "German"),
    "it": ("Italiano", "Italian"),
    "ru": ("Русский", "Russian"),
    "id": ("Indonesia", "Indonesian"),
    "tr": ("Türkçe", "Turkish"),
    "uk": ("Українська", "Ukrainian"),
    "pl": ("Polski", "Polish"),
    "nl": ("Nederlands", "Dutch"),
}
_CLOCK = r"([0-9]{1,2})(?::([0-9]{2}))?\s*([ap]m)?"
_HOURS = re.compile(rf"(?:from\s+)?{_CLOCK}\s*(?:-|–|to|until|\s)\s*{_CLOCK}")
_MOST_MOVED = 1_000  # schedules that one press moves to a new zone
_INHERIT = ("default", "reset")
_ONLY_MODERATORS = _("Only moderators can change the settings.")


def _show_zone(settings: Settings) -> str:
    return settings.zone if settings.zone_is_set else _("{zone} (not set)", zone=settings.zone)


def _show_zone_with_clock(zone: str, now: datetime) -> Wording:
    clock = formats.clock(wall_time(now, zone).time().replace(second=0, microsecond=0))
    return _("{zone}, where it is {time}", zone=zone, time=clock)


def _show_date_order(settings: Settings) -> Wording:
    if settings.date_order == "mdy":
        return _("month first (3/4 is March 4)")
    if settings.date_order is None and settings.language == "en":
        return _("ask when in doubt")
    return _("day first (3/4 is 3 April)")


def _show_clock(settings: Settings) -> Wording:
    if settings.clock == 12:
        return _("12-hour, for readers of English")
    return pgettext("a button", "24-hour")


def _show_quiet_hours(settings: Settings) -> Wording:
    hours = settings.quiet_hours
    if hours.start == hours.end:
        return on_off(False)
    # Translators: two clock times.
    return _("{start} to {end}", start=formats.clock(hours.start), end=formats.clock(hours.end))


def _read_language(words: str, reader: str = "en") -> str:
    """The code of the language that is named. The service refuses a code that it does not know."""
    codes = {fold(name): code for code, names in LANGUAGE_NAMES.items() for name in names}
    codes |= {fold(Locale(reader).languages[code]): code for code in LANGUAGES}
    if " " in words and fold(words) not in codes:
        raise Invalid(_("I could not use {words}, so I did nothing.", words=quoted(words)))
    return codes.get(fold(words), words.casefold())


def _read_date_order(words: str) -> str:
    if words.casefold() not in ("dmy", "mdy"):
        raise Invalid(_("The date order is dmy (day first) or mdy (month first)."))
    return words.casefold()


def _read_clock(words: str) -> int:
    if found := re.fullmatch(r"(12|24)[- ]?(?:h|hours?)?", words.casefold()):
        return int(found[1])
    raise Invalid(_("The clock is 12 or 24."))


def _read_quiet_hours(words: str) -> QuietHours:
    if words.casefold() in ("off", "none"):
        return QuietHours(time(), time())
    if found := _HOURS.fullmatch(words.casefold()):
        with suppress(ValueError):
            return QuietHours(_read_time(*found.groups()[:3]), _read_time(*found.groups()[3:]))
    raise Invalid(_("I can't read {words} as two clock times.", words=quoted(words)))


def _read_time(hour: str, minute: str | None, half: str | None) -> time:
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            raise ValueError(hour)
        hours = hours % 12 + (12 if half == "pm" else 0)
    return time(0 if hours == 24 else hours, int(minute or 0))


@dataclass(frozen=True, slots=True)
class Setting:
    name: str
    key: str  # The field of `Overrides`.
    label: str
    read: Callable[[str], Any]
    show: Callable[[Settings], str]
    picks: tuple[tuple[str, str], ...]  # Labels and values. The first is also the example.
    aliases: tuple[str, ...] = ()


_ON, _OFF = (pgettext("a button", "On"), "on"), (pgettext("a button", "Off"), "off")
_CITIES = ((_("Berlin"), "Berlin"), (_("London"), "London"), (_("New York"), "New York"))
SETTINGS = [
    Setting(
        "zone",
        "zone",
        _("Time zone"),
        find_zone,
        _show_zone,
        (*_CITIES, ("UTC", "UTC")),
        ("timezone",),
    ),
    Setting(
        "language",
        "language",
        _("Language"),
        _read_language,
        lambda settings: LANGUAGE_NAMES[settings.language][0],
        tuple((LANGUAGE_NAMES[code][0], code) for code in LANGUAGES),
    ),
    Setting(
        "date-order",
        "date_order",
        _("Date order"),
        _read_date_order,
        _show_date_order,
        ((_("Day first"), "dmy"), (_("Month first"), "mdy"), (_("Default"), "default")),
        ("dates", "order", "dateorder"),
    ),
    Setting(
        "clock",
        "clock",
        pgettext("a setting", "Clock"),
        _read_clock,
        _show_clock,
        ((pgettext("a button", "12-hour"), "12"), (pgettext("a button", "24-hour"), "24")),
    ),
    Setting(
        "members-list",
        "members_may_list",
        _("Members may list"),
        switch,
        lambda settings: on_off(settings.members_may_list),
        (_ON, _OFF),
        ("members", "list", "members-may-list"),
    ),
    Setting(
        "tidy",
        "tidy",
        _("Tidy up commands"),
        switch,
        lambda settings: on_off(settings.tidy),
        (_ON, _OFF),
    ),
    Setting(
        "quiet-hours",
        "quiet_hours",
        _("Quiet hours"),
        _read_quiet_hours,
        _show_quiet_hours,
        ((_("22:00 to 07:00"), "22:00-07:00"), _OFF),
        ("quiet",),
    ),
]
_BY_NAME = {name: each for each in SETTINGS for name in (each.name, *each.aliases)}


def _advise_own_zone(call: Call, error: Refusal) -> Hint | None:
    """Whoever may not set the room's zone may still set their own."""
    if not lacks_right(error):
        return None
    words = [word for word in call.args.plain.split() if word.casefold() != "here"]
    try:
        find_zone(zone := " ".join(words)[:40])
    except Invalid:
        zone = "Berlin"
    return Hint("timezone", "me", zone)


@command(
    "timezone",
    pgettext("usage", "[me] ZONE"),
    _("Set the room's time zone, or your own"),
    Role.MEMBER,
    rank=1,
    aliases=("tz",),
    everyday=True,
    advise=_advise_own_zone,
    sets_values=1,
    arguments=(
        Argument("zone", _("A city, a zone's name or an offset"), completes="zone"),
        Argument("me", _("For your own times, everywhere"), "boolean", words="me", first=True),
        HERE,
    ),
    examples=(
        Hint("timezone", "Berlin"),
        Hint("timezone", "me", "America/New_York"),
        Hint("timezone", "UTC+5:30"),
    ),
    details=_(
        "Give a city, an IANA name or an offset; “default” drops it. In a server it is "
        "set for the whole server, unless you add “here”."
    ),
)
async def _timezone(call: Call) -> Response:
    word, rest = call.keywords.take("value", call.keywords.without_courtesy(call.args), "me")
    rest = call.keywords.take("link", rest, "to")[1]
    if word == "me" and rest:
        return await _set_own_zone(call, call.keywords.meaning("value", rest.plain) or rest.plain)
    scope = await read_scope(replace(call, args=rest))
    if word == "me" or not scope.args:
        return _show_zones(call)
    after = ["here"] if scope.args != rest else []
    with suggesting("timezone", after=after, otherwise="Berlin"):
        return await _change(call, scope.place, _BY_NAME["zone"], scope.args.plain)


async def _set_own_zone(call: Call, words: str) -> Response:
    if words.casefold() in (*_INHERIT, "none", "off"):
        await call.service.people.set_zone(call.caller, None)
        zone = call.place.settings.zone
        return say(_("Your times are read in each room's zone; here, {zone}.", zone=zone))
    with suggesting("timezone", "me", otherwise="Berlin"):
        zone = find_zone(words)
    await call.service.people.set_zone(call.caller, zone)
    with_clock = _show_zone_with_clock(zone, call.caller.at)
    outcome = _("In every room, your times are now read in {zone}.", zone=with_clock)
    if call.place.role < Role.AUTHOR:
        return say(outcome)
    offer, moving = await _offer_to_move(call, call.place, call.place.zone, zone, call.caller.id)
    return say(outcome, *offer, buttons=[moving])


def _show_zones(call: Call) -> Response:
    settings, own, now = call.place.settings, call.place.own_zone, call.caller.at
    zone = _show_zone_with_clock(settings.zone, now)
    return say(
        _("Time zone: {zone}.", zone=zone)
        if settings.zone_is_set
        else _("No time zone is set here, so I use {zone}.", zone=zone),
        own and _("Your own times are read in {zone}.", zone=_show_zone_with_clock(own, now)),
        _(
            "For the room: {room_command} · for yourself: {own_command}",
            room_command=Hint("timezone", "Berlin"),
            own_command=Hint("timezone", "me", "New York"),
        ),
    )


@command(
    "settings",
    pgettext("usage", "[NAME VALUE]"),
    _("See and change the room's settings"),
    Role.MEMBER,
    rank=3,
    sets_values=2,
    arguments=(
        Argument("name", _("Which setting"), choices=tuple(each.name for each in SETTINGS)),
        Argument("value", _("Leave it out to be asked")),
        replace(HERE, first=True),
    ),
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
)
async def _settings(call: Call) -> Response:
    scope = await read_scope(call)
    name, value = call.keywords.take("setting", scope.args)
    name, value = (name, value) if name else first_word(value)
    if not call.answering:
        value = call.keywords.take("link", value, "to")[1] or value
    second, remainder = first_word(value)
    second = "me" if call.keywords.meaning("value", second) == "me" else second
    if f"{name}-{second}" in _BY_NAME:
        name, value = f"{name}-{second}", remainder
    if not name:
        return _show_settings(call, scope)
    if {name, second} == {"language", "me"}:
        return await _set_own_language(call, remainder.plain)
    scope.place.require_keeper(refusal=_ONLY_MODERATORS)
    setting = _BY_NAME.get(name.replace("_", "-"))
    if setting is None:
        near = nearest(name, _BY_NAME)
        raise Invalid(
            _("There is no setting {name}.", name=quoted(name)),
            example=Hint("settings", scope.keyword, near or "", value.plain if near else ""),
        )
    if not value:
        return await _ask_value(call, scope, setting)
    example = setting.picks[0][1]
    as_command = suggesting("settings", scope.keyword, setting.name, otherwise=example)
    try:
        with nullcontext() if call.answering else as_command:
            return await _change(call, scope.place, setting, value.plain)
    except Invalid as error:
        error.example = error.example or example
        raise


async def _set_own_language(call: Call, words: str) -> Response:
    with suggesting("settings", "language", "me"):
        language = (
            None if words.casefold() in _INHERIT else _read_language(words, call.reader.language)
        )
        await call.service.people.set_language(call.caller, language)
    if language is None:
        return say(_("In private, I now answer you in your app's language."))
    name = LANGUAGE_NAMES[language][0]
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
    words = call.keywords.meaning("value", words) or words
    if setting.key == "language":
        words = _read_language(words, call.reader.language)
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
        values["value"] = _show_zone_with_clock(now.zone, call.caller.at)
        if (own := here.own_zone) and own != now.zone:
            drop = Hint("timezone", "me", "default")
            notes.append(
                _("Your own times are still read in {zone}: {command}", zone=own, command=drop)
            )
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


async def _offer_to_move(
    call: Call, place: Place, old: str, new: str, author: str | None = None
) -> tuple[list[str], list[Button]]:
    """Schedules keep their zone, but those in the old one were probably meant to follow."""
    query = Query(author=author, order="id", limit=_MOST_MOVED)
    found = await call.service.lookup.find(call.caller, place.room.id, query)
    others = [each for each in found.schedules if each.zone != new and not each.queued]
    others = [each for each in others if not (each.source or "").startswith(SOURCE)]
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
