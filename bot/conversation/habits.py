"""What people type out of habit: other bots' command names, and commands without a slash."""

import re
from collections.abc import Mapping

from bot.chat import CommandInfo
from bot.conversation.arguments import BAR, id_in

ALIASES = {
    **dict.fromkeys(("list", "ls", "schedules", "reminders", "upcoming"), "scheduled"),
    **dict.fromkeys(("delete", "del", "remove", "rm", "unschedule"), "cancel"),
    **dict.fromkeys(("move", "postpone"), "reschedule"),
    **dict.fromkeys(("remindme", "reminder"), "remind"),
    "change": "edit",
    "unpause": "resume",
    "tz": "timezone",
}
# "Friday's post to Monday"
MOVE_BY_DAY = re.compile(
    r"(?:my |the )?(?P<day>.{1,30}?)(?:['’]s)? (?:post|reminder|message) to (?P<time>.+)",
    re.IGNORECASE,
)
_FEW_WORDS = 3


def real_name(name: str, menu: Mapping[str, CommandInfo]) -> str:
    """The command that a name stands for. A platform's own command comes before an alias."""
    return name if name in menu else ALIASES.get(name, name)


def reads_as_command(info: CommandInfo, typed: str, arguments: str) -> bool:
    """Whether a private message that begins with a command's name means that command.

    It may be a post instead, such as "Show starts at 8!" or "Help us raise money for the roof".
    """
    words = arguments.split()
    if not words or info.name in ("schedule", "remind"):
        return True
    if info.names_its_target:
        is_target = id_in(words[0]) is not None or words[0].casefold() == "all"
        return is_target or bool(MOVE_BY_DAY.fullmatch(arguments))
    if not info.usage:
        return False
    if BAR.search(arguments):
        return True
    is_sentence = "\n" in arguments or arguments.endswith((".", "!", "?"))
    return not is_sentence and (len(words) <= _FEW_WORDS or typed.islower())


def is_unmistakable(name: str, typed: str, arguments: str) -> bool:
    """Whether words in a shared room cannot be ordinary talk, as "cancel #12" cannot."""
    if re.match(r"#[0-9]+\b|[0-9]+$", arguments):
        return True
    if name in ("schedule", "campaign", "poll"):
        return bool(BAR.search(arguments))
    return typed == "scheduled" and not arguments
