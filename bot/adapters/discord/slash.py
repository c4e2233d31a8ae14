"""The neutral commands as Discord's application commands."""

from collections.abc import Sequence
from typing import Any

from discord import AppCommandOptionType, AppCommandType

from bot.adapters.discord import ids
from bot.adapters.discord.locales import localise
from bot.adapters.discord.options import Options, options_of
from bot.adapters.discord.rest import Json
from bot.adapters.discord.subcommands import SUBCOMMANDS
from bot.chat import CommandInfo
from scheduler.i18n import _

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
_CONTEXTS = {
    "anywhere": [_SERVER, _PRIVATE],
    "unseen": [_SERVER, _PRIVATE],
    "shared": [_SERVER],
    "private": [_PRIVATE],
}
_INSTALLED_IN_SERVERS = [0]


def definitions(menu: Sequence[CommandInfo]) -> list[Json]:
    """It reads every catalogue, so call it in a thread."""
    found: list[Json] = [
        {
            "type": AppCommandType.chat_input.value,
            "name": info.name,
            "description": info.summary,
            "options": _subcommands(info.name) or _options(options_of(info.name, info.usage)),
            "contexts": _CONTEXTS[info.where],
        }
        for info in menu
        if not info.hidden
    ]
    found += [
        {"type": AppCommandType.message.value, "name": name, "contexts": _CONTEXTS["anywhere"]}
        for name in MESSAGE_MENU
    ]
    localise(found)
    return [{**each, "integration_types": _INSTALLED_IN_SERVERS} for each in found]


def is_registered(wanted: list[Json], registered: list[Json]) -> bool:
    def by_name(command: Json) -> str:
        return str(command["name"])

    return _covers(sorted(registered, key=by_name), sorted(wanted, key=by_name))


def read_invocation(data: Json) -> tuple[str, Options, list[Json]]:
    """A slash command's words ("/roles grant"), its options, and the values given for them."""
    name, given = data["name"], data.get("options", [])
    if given and given[0]["type"] == AppCommandOptionType.subcommand.value:
        subcommand = given[0]["name"]
        _description, options = SUBCOMMANDS.get(name, {}).get(subcommand, ("", ()))
        return f"/{name} {subcommand}", options, given[0].get("options", [])
    return f"/{name}", options_of(name), given


def _subcommands(command: str) -> list[Json]:
    return [
        {
            "type": AppCommandOptionType.subcommand.value,
            "name": name,
            "description": description,
            "options": _options(options),
        }
        for name, (description, options) in SUBCOMMANDS.get(command, {}).items()
    ]


def _options(options: Options) -> list[Json]:
    found = []
    for option in options:
        more: Json = {}
        if option.type is AppCommandOptionType.string:
            more["autocomplete"] = bool(option.completes or option.offers)
            more["choices"] = [{"name": each, "value": each} for each in option.choices]
        elif option.type is AppCommandOptionType.channel:
            more["channel_types"] = ids.PICKABLE
        found.append(
            {
                "type": option.type.value,
                "name": option.name,
                "description": option.description,
                "required": option.required,
                **more,
            }
        )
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
