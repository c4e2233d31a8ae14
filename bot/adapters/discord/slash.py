"""The commands as Discord's application commands, with their translations and autocomplete lists.

Discord's app often sends a choice's label in place of its value, for example after the user has
looked at another channel. So each label holds its value, in a place where it can be found again.
"""

import re
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from discord import AppCommandOptionType, AppCommandType, Locale
from discord.app_commands import Choice

from bot.adapters.discord import ids
from bot.adapters.discord.messages import clipped
from bot.adapters.discord.options import find, options_of
from bot.adapters.discord.rest import Json
from bot.chat import Argument, Arguments, CommandInfo, Suggestion
from scheduler.i18n import Reader, _, catalogues

LENGTHS = {"name": 32, "description": 100}
# The entries of a message's menu, and the command that each runs on the message.
MESSAGE_MENU: dict[str, str] = {
    # Translators: an entry in a message's menu, of at most 32 characters.
    _("Schedule this"): "/schedule",
    # Translators: an entry in a message's menu, of at most 32 characters.
    _("Remind me"): "/remind",
}
# Commands are offered in servers that have the bot, and in its private chat. Rights are checked
# when one runs, because Discord's own defaults could not follow the roles granted with /roles.
_SERVER, _PRIVATE = 0, 1
_BOTH, _ONLY = [_SERVER, _PRIVATE], {"shared": [_SERVER], "private": [_PRIVATE]}
_INSTALLED_IN_SERVERS = [0]
_MOST_CHOICES, _LABEL_LENGTH = 25, 100
_SEPARATOR = " · "


def language_of(locale: Locale) -> str:
    return str(locale.value).partition("-")[0]


def _localise(definitions: Sequence[Json]) -> None:
    """Add translations to the commands' marked texts, and cut every text to Discord's length.

    It reads each catalogue in turn and keeps none, so call it in a thread.
    """
    marked = [
        (part, "description" if "description" in part else "name") for part in _parts(definitions)
    ]
    for part, key in marked:
        part[f"{key}_localizations"] = {}
    for language in catalogues.available():
        locales = [each.value for each in Locale if language_of(each) == language]
        with catalogues.borrowed(language):
            reader = Reader.of(language)
            for part, key in marked:
                if (translated := reader.plain(part[key])) != part[key]:
                    shown = dict.fromkeys(locales, clipped(translated, LENGTHS[key]))
                    part[f"{key}_localizations"] |= shown
    for part, key in marked:
        part[key] = clipped(str(part[key]), LENGTHS[key])


def _parts(definitions: Sequence[Json]) -> Iterator[Json]:
    for each in definitions:
        yield each
        yield from _parts(each.get("options", ()))


def definitions(menu: Sequence[CommandInfo]) -> list[Json]:
    """It reads every catalogue, so call it in a thread."""
    found: list[Json] = [
        {
            "type": AppCommandType.chat_input.value,
            "name": info.name,
            "description": info.summary,
            "options": _subcommands(info) or list(map(_option, options_of(info))),
            "contexts": _ONLY.get(info.where, _BOTH),
        }
        for info in menu
        if not info.hidden
    ]
    found += [
        {"type": AppCommandType.message.value, "name": name, "contexts": _BOTH}
        for name in MESSAGE_MENU
    ]
    _localise(found)
    return [{**each, "integration_types": _INSTALLED_IN_SERVERS} for each in found]


def is_registered(wanted: list[Json], registered: list[Json]) -> bool:
    by_name = itemgetter("name")
    return _covers(sorted(registered, key=by_name), sorted(wanted, key=by_name))


def read_invocation(menu: Sequence[CommandInfo], data: Json) -> tuple[str, Arguments, list[Json]]:
    """A slash command's words ("/roles grant"), its options, and the values given for them."""
    name, given = data["name"], data.get("options", [])
    info = find(menu, name)
    if given and given[0]["type"] == AppCommandOptionType.subcommand.value:
        subcommand = given[0]["name"]
        _description, options = (info.subcommands if info else {}).get(subcommand, ("", ()))
        return f"/{name} {subcommand}", options, given[0].get("options", [])
    return f"/{name}", options_of(info), given


def _subcommands(info: CommandInfo) -> list[Json]:
    return [
        {
            "type": AppCommandOptionType.subcommand.value,
            "name": name,
            "description": description,
            "options": list(map(_option, options)),
        }
        for name, (description, options) in info.subcommands.items()
    ]


def _option(option: Argument) -> Json:
    found: Json = {
        "type": AppCommandOptionType[option.type].value,
        "name": option.name,
        "description": option.description,
        "required": option.required,
    }
    if option.type == "string":
        found["autocomplete"] = bool(option.completes or option.offers)
        found["choices"] = [{"name": each, "value": each} for each in option.choices]
    elif option.type == "channel":
        found["channel_types"] = ids.PICKABLE
    return found


def _covers(registered: Any, wanted: Any) -> bool:
    """Discord adds keys of its own, and leaves out those that are false or empty."""
    if isinstance(wanted, dict) and isinstance(registered, dict):
        return all(
            (registered.get(key) or {}) == each
            if key.endswith("_localizations")
            else _covers(registered.get(key), each)
            for key, each in wanted.items()
        )
    if isinstance(wanted, list) and isinstance(registered, list):
        return len(wanted) == len(registered) and all(map(_covers, registered, wanted))
    return bool(registered == wanted or not (registered or wanted))


def to_choices(option: Argument, suggestions: Sequence[Suggestion]) -> list[Choice[str]]:
    usable = [each for each in suggestions if each.value.strip()][:_MOST_CHOICES]
    return [Choice(name=_label(option, each), value=each.value) for each in usable]


def value_of(option: Argument, sent: str) -> str:
    """The value that was meant, whether the app sent it or its label."""
    if option.completes in (None, "webhook", "tag"):  # Their labels are their values.
        return sent
    if option.completes == "room":
        room = sent.rpartition(_SEPARATOR)[2]
        return room if ":" in room else sent
    return sent.partition(_SEPARATOR)[0]


def _label(option: Argument, suggestion: Suggestion) -> str:
    value, detail = suggestion.value.strip(), suggestion.label.strip()
    space = _LABEL_LENGTH - len(value) - len(_SEPARATOR)
    if detail in ("", value) or space < 2:
        return value
    if option.completes == "room":  # A room's name says more to a reader than its id.
        return clipped(detail, space) + _SEPARATOR + value
    said_again = re.escape(value)
    detail = re.sub(f"^(?:{said_again}(?:{_SEPARATOR}|: | )|#{said_again} )", "", detail)
    return value + _SEPARATOR + clipped(detail, space)
