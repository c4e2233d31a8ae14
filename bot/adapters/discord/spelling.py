"""A suggested command, spelled with its options so that it can be pasted.

Discord sends no command that has loose words after it, so "/show 12" must read "/show id:12".
"""

from collections import deque
from collections.abc import Sequence

from discord import AppCommandOptionType as Type

from bot.adapters.discord.options import Option, Options, options_of
from bot.adapters.discord.subcommands import GRANTED_ROLE, SUBCOMMANDS
from bot.chat import CommandInfo
from scheduler.i18n import Words, joined, lines
from scheduler.text import Text

_BAR = "|"
_POSITIONAL_FIELDS = ("when", "message", "question", "answers")


def spell(name: str, arguments: Sequence[Text]) -> Text:
    """If the arguments do not fit the command's options, the command is named without them."""
    command, values = deal(name, [each.plain for each in arguments if each])
    if not values:
        return Text(f"/{command}")
    named = (f"{option}:{value}".replace("\n", "\\n") for option, value in values.items())
    return Text(" ".join([f"/{command}", *named])).styled("code")


def describe(info: CommandInfo) -> Words:
    """A command as it is entered: its options in a row, and then what each is for."""
    if info.name in SUBCOMMANDS:
        return lines(
            *(
                joined(" · ", [_signature(f"{info.name} {name}", options), description])
                for name, (description, options) in SUBCOMMANDS[info.name].items()
            )
        )
    options = options_of(info.name, info.usage)
    described = (joined(": ", [each.name, each.description]) for each in options)
    return lines(_signature(info.name, options), *described)


def _signature(command: str, options: Options) -> Text:
    names = (f"{each.name}:" if each.required else f"[{each.name}:]" for each in options)
    return Text(" ".join([f"/{command}", *names])).styled("code")


def deal(name: str, arguments: list[str]) -> tuple[str, dict[str, str] | None]:
    """The command with its subcommand, and each option's value. None if they do not fit."""
    if name == "remind" and arguments[:1] == ["me"]:  # That is what it does without options.
        arguments = arguments[1:]
    if name not in SUBCOMMANDS:
        return name, _assign(options_of(name), deque(arguments))
    if arguments[:1] == ["here"]:  # Typed, it may come before the subcommand.
        arguments = [*arguments[1:], "here"]
    subcommand, *rest = arguments or ["list"]
    if name == "roles" and subcommand in GRANTED_ROLE.choices:  # Typed, "grant" can be left out.
        subcommand, rest = "grant", [*rest[:1], subcommand, *rest[1:]]
    if subcommand not in SUBCOMMANDS[name]:
        return name, None
    return f"{name} {subcommand}", _assign(SUBCOMMANDS[name][subcommand][1], deque(rest))


def _assign(options: Options, arguments: deque[str]) -> dict[str, str] | None:
    """A keyword picks its option. Other arguments go in order, and the last takes the rest."""
    in_order = deque(each for each in options if _is_positional(each))
    values: dict[str, str] = {}
    last, separator = "", " "
    while arguments:
        argument = arguments.popleft()
        unused = [each for each in options if each.name not in values]
        if argument == _BAR:
            separator = f" {_BAR} "
            continue
        if named := _named_by_keyword(unused, argument, arguments):
            option, values[named[0].name] = named
            if option in in_order:
                in_order.remove(option)
        elif in_order:
            last = in_order.popleft().name
            values[last] = argument
        elif last:
            values[last] += separator + argument
        else:
            return None
        separator = " "
    return values


def _named_by_keyword(
    options: list[Option], argument: str, following: deque[str]
) -> tuple[Option, str] | None:
    """The option that this argument names, and its value. Takes what it needs of `following`."""
    for option in options:
        before, _, after = (each.strip(f" {_BAR}") for each in option.words.partition("{}"))
        if option.type is Type.boolean:
            if argument == before:
                return option, "True"
        elif argument in option.choices:
            return option, argument
        elif following and argument in (before, f"{option.name}:"):
            return option, following.popleft()
        elif following and following[0] == after:
            following.popleft()
            return option, argument
    return None


def _is_positional(option: Option) -> bool:
    if option.choices or option.type in (Type.boolean, Type.attachment, Type.user):
        return False
    return not (option.field or option.leads) or option.name in _POSITIONAL_FIELDS
