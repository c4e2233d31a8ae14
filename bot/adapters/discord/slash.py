"""The neutral commands as Discord's application commands."""

from collections.abc import Sequence
from typing import Any

from discord import AppCommandOptionType, AppCommandType, ChannelType

from bot.adapters.discord import ids
from bot.adapters.discord.messages import clipped
from bot.adapters.discord.options import SUBCOMMANDS, Options, options_of
from bot.adapters.discord.rest import Json
from bot.chat import CommandInfo
from scheduler.i18n import _

# Translators: an entry in a message's menu, of at most 32 characters.
SCHEDULE_THIS = _("Schedule this")
DESCRIPTION_LENGTH = 100
# In servers that have the bot, and in its private chat. Rights are checked when a command runs,
# since Discord's own defaults could not follow the roles granted with /roles.
_WHERE = {"contexts": [0, 1], "integration_types": [0]}
_PICKABLE = sorted(ids.KINDS.keys() - {ChannelType.media.value})  # Discord's schema lacks that one


def definitions(menu: Sequence[CommandInfo]) -> list[Json]:
    slashed = [
        {
            "type": AppCommandType.chat_input.value,
            "name": info.name,
            "description": clipped(info.summary, DESCRIPTION_LENGTH),
            "options": _subcommands(info.name) or _options(options_of(info.name, info.usage)),
            **_WHERE,
        }
        for info in menu
        if not info.hidden
    ]
    return [*slashed, {"type": AppCommandType.message.value, "name": SCHEDULE_THIS, **_WHERE}]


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
            more["channel_types"] = _PICKABLE
        found.append(
            {
                "type": option.type.value,
                "name": option.name,
                "description": clipped(option.description, DESCRIPTION_LENGTH),
                "required": option.required,
                **more,
            }
        )
    return found


def _covers(registered: Any, wanted: Any) -> bool:
    """Discord adds keys of its own, and leaves out those that are false or empty."""
    if isinstance(wanted, dict) and isinstance(registered, dict):
        return all(_covers(registered.get(key), each) for key, each in wanted.items())
    if isinstance(wanted, list) and isinstance(registered, list):
        return len(wanted) == len(registered) and all(map(_covers, registered, wanted))
    return bool(registered == wanted or not (registered or wanted))
