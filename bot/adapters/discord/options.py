"""A command's options, and a suggested command spelled with them so that it can be pasted.

Discord sends no command that has loose words after it, so "/show 12" must read "/show id:12".
"""

from collections import deque
from collections.abc import Sequence

from bot.chat import Argument, Arguments, CommandInfo
from scheduler.i18n import Words, joined, lines
from scheduler.text import Text

_FREE_TEXT = "text"
_BAR = "|"
_POSITIONAL_FIELDS = ("when", "message", "question", "answers")


def find(menu: Sequence[CommandInfo], name: str) -> CommandInfo | None:
    return next((info for info in menu if info.name == name), None)


def options_of(info: CommandInfo | None) -> Arguments:
    """Those of a command without subcommands. One that is unknown takes free text."""
    usage = info.usage if info else _FREE_TEXT
    return (info and info.arguments) or ((Argument(_FREE_TEXT, usage),) if usage else ())


def spell(menu: Sequence[CommandInfo], name: str, arguments: Sequence[Text]) -> Text:
    """If the arguments do not fit the command's options, the command is named without them."""
    command, values = deal(menu, name, [each.plain for each in arguments if each])
    if not values:
        return Text(f"/{command}")
    named = (f"{option}:{value}".replace("\n", "\\n") for option, value in values.items())
    return Text(" ".join([f"/{command}", *named])).styled("code")


def describe(info: CommandInfo) -> Words:
    """A command as it is entered: its options in a row, and then what each is for."""
    if info.subcommands:
        return lines(
            *(
                joined(" · ", [_signature(f"{info.name} {name}", options), description])
                for name, (description, options) in info.subcommands.items()
            )
        )
    options = options_of(info)
    described = (joined(": ", [each.name, each.description]) for each in options)
    return lines(_signature(info.name, options), *described)


def _signature(command: str, options: Arguments) -> Text:
    names = (f"{each.name}:" if each.required else f"[{each.name}:]" for each in options)
    return Text(" ".join([f"/{command}", *names])).styled("code")


def deal(
    menu: Sequence[CommandInfo], name: str, arguments: list[str]
) -> tuple[str, dict[str, str] | None]:
    """The command with its subcommand, and each option's value. None if they do not fit."""
    info = find(menu, name)
    if info and arguments[:1] == [info.implied]:
        arguments = arguments[1:]
    if not (info and info.subcommands):
        return name, _assign(options_of(info), deque(arguments))
    if arguments[:1] == ["here"]:  # Typed, it may come before the subcommand.
        arguments = [*arguments[1:], "here"]
    word, *rest = arguments or ["list"]
    for subcommand, (_description, options) in info.subcommands.items():
        if word == subcommand:
            return f"{name} {subcommand}", _assign(options, deque(rest))
        if any(word in each.choices for each in options):  # Typed, a choice stands for it.
            return f"{name} {subcommand}", _assign(options, deque([*rest[:1], word, *rest[1:]]))
    return name, None


def _assign(options: Arguments, arguments: deque[str]) -> dict[str, str] | None:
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
    options: list[Argument], argument: str, following: deque[str]
) -> tuple[Argument, str] | None:
    """The option that this argument names, and its value. Takes what it needs of `following`."""
    for option in options:
        before, _, after = (each.strip(f" {_BAR}") for each in option.words.partition("{}"))
        if option.type == "boolean":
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


def _is_positional(option: Argument) -> bool:
    if option.choices or option.type in ("boolean", "attachment", "user"):
        return False
    return not (option.field or option.first) or option.name in _POSITIONAL_FIELDS
