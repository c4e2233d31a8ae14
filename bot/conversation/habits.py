"""What people type out of habit: other bots' command names, and commands without a slash."""

import re
from collections.abc import Mapping

from bot.chat import CommandInfo
from bot.conversation.arguments import BAR, id_in
from bot.conversation.descriptions import DESCRIPTION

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
# "friday to monday", "pizza to 6pm"
MOVE_BY_WORD = re.compile(r"(?P<day>\S{1,30}) to (?P<time>.+)", re.IGNORECASE)
# "What's scheduled?", "show my posts"
ASKS_FOR_LIST = re.compile(
    r"(?:what(?:['’]?s| is) (?:scheduled|planned|coming up)"
    r"|(?:(?:show|list)(?: me)?(?: all)? (?:my |the )?|my )(?:posts|reminders|schedules))[?.!]?",
    re.IGNORECASE,
)
# "Post this photo in my channel tonight"
INSTRUCTION = re.compile(
    r"(?:please )?(?:post|send|publish) (?:this|these|it|them)"
    r"(?: (?:photo|picture|pic|video|file|album|post|message)s?)?"
    r"(?: (?:in|to|on) (?:my|the|our) (?:channel|group))? (?:for )?(?P<time>.{1,100}?)"
    r"(?: (?:in|to|on) (?:my|the|our) (?:channel|group))?(?:,? please)?[.!]?",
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
        return is_target or _describes_a_target(info.name, typed, arguments)
    if not info.usage:
        return False
    if BAR.search(arguments):
        return True
    is_sentence = "\n" in arguments or arguments.endswith((".", "!", "?"))
    return not is_sentence and (len(words) <= _FEW_WORDS or typed.islower())


def _describes_a_target(name: str, typed: str, arguments: str) -> bool:
    """Whether it is like "Cancel Friday's post" or "delete pizza", and not like "Show time"."""
    if name == "reschedule" and typed.islower() and MOVE_BY_WORD.fullmatch(arguments):
        return True
    if MOVE_BY_DAY.fullmatch(arguments):
        return True
    if not (found := DESCRIPTION.fullmatch(arguments)):
        return False
    return bool(found["noun"]) or (typed.islower() and found["words"].isalpha())


def is_unmistakable(name: str, typed: str, arguments: str) -> bool:
    """Whether words in a shared room cannot be ordinary talk, as "cancel #12" cannot."""
    if re.match(r"#[0-9]+\b|[0-9]+$", arguments):
        return True
    if name in ("schedule", "campaign", "poll"):
        return bool(BAR.search(arguments))
    return typed == "scheduled" and not arguments
