"""What a request asks for: a command, with or without its slash, an answer, or nothing at all."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from bot.chat import CommandInfo, Request
from bot.conversation import questions, replies
from bot.conversation.arguments import BAR, first_word, id_in, nearest
from bot.conversation.command import is_private
from bot.conversation.questions import Question
from bot.conversation.selection import DESCRIPTION
from scheduler.i18n import Reader, _, pgettext
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.text import Text
from scheduler.zones import fold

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
Menu = Mapping[str, CommandInfo]  # By name.

# The hidden command that takes a private message which is no command and no answer.
PLAIN_MESSAGE = "take"

_NAME = re.compile(r"/(\w{1,32})(?:@\w+)?(?=\s|$)")
_BY_TOKEN = {"answer", "pick", "dismiss", "recall"}
# Translators: this and the next two are typed in answer to a question.
_YES = pgettext("a typed answer", "yes")
_NO = pgettext("a typed answer", "no")
_GIVING_UP = (pgettext("a typed answer", "cancel"), _("Never mind"), "nevermind")
# A name that is more like one of ours than this is taken for a slip of the finger.
_NEAR_MISS = 0.8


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


@dataclass(frozen=True, slots=True)
class ParsedCommand:
    name: str
    args: Text = field(default_factory=Text)
    question: Question | None = None  # The question that `args` answers.
    address: Address | None = None  # Where it acts, if its button says so.


async def parse_command(
    service: Service, request: Request, menu: Menu, reader: Reader
) -> ParsedCommand | None:
    """None if the request is not meant for the bot."""
    text = request.content.text.strip()
    parsed = _command_in(request, text, menu)
    if request.how == "edited":
        return parsed if parsed and parsed.name == "schedule" else None
    is_typed = request.how == "typed" and not request.abilities.forms
    question = await questions.find_awaited(service, request) if is_typed else None
    if question and (answer := _as_answer(question, request, text, parsed, reader)):
        return answer
    if parsed and not (is_private(request) or _is_ours(request, parsed, menu)):
        return None
    keeps_listening = ("help", "answer", "pick")
    if parsed and question and parsed.name in menu and parsed.name not in keeps_listening:
        await questions.stop_listening(service, request)
    if parsed is None and (is_private(request) or request.addressed):
        return ParsedCommand(PLAIN_MESSAGE, text)
    return parsed


def split_command(text: Text) -> ParsedCommand | None:
    """The name and the arguments of a text that begins with /name."""
    if found := _NAME.match(text.plain):
        return ParsedCommand(found[1].casefold(), text[found.end() :].strip())
    return None


def names_a_command(request: Request, menu: Menu) -> bool:
    """Whether it is one of these commands, judging without the database."""
    parsed = _command_in(request, request.content.text.strip(), menu)
    return parsed is not None and parsed.name in menu


def _command_in(request: Request, text: Text, menu: Menu) -> ParsedCommand | None:
    if request.forwarded:
        return None
    is_for_us = is_private(request) or request.addressed
    if parsed := split_command(text):
        return replace(parsed, name=real_name(parsed.name, menu)) if is_for_us else parsed
    if is_for_us and ASKS_FOR_LIST.fullmatch(text.plain):
        return ParsedCommand("scheduled")
    word, args = first_word(text)
    word = word if args else word.rstrip(".!?")
    name, typed = real_name(word, menu) if is_for_us else word, text.plain[: len(word)]
    if name not in menu or name in (*_BY_TOKEN, PLAIN_MESSAGE):
        return None
    info, is_usual_here = menu[name], request.abilities.bare_commands
    if not is_for_us:
        is_command = is_usual_here and is_unmistakable(name, typed, args.plain)
    elif is_usual_here and word in menu and not info.names_its_target:
        is_command = True
    else:
        is_command = reads_as_command(info, typed, args.plain)
    return ParsedCommand(name, args) if is_command else None


def _is_ours(request: Request, parsed: ParsedCommand, menu: Menu) -> bool:
    """In a shared room, a command that does not name this bot may be meant for another."""
    if request.how != "typed":
        return True
    if parsed.name in _BY_TOKEN:
        return bool(replies.TOKEN.match(parsed.args.plain))
    if request.addressed:
        return True
    if info := menu.get(parsed.name):
        return not info.hidden or id_in(first_word(parsed.args)[0]) is not None
    # Where commands need no slash, there are no other bots.
    shown = [name for name, info in menu.items() if not info.hidden]
    return request.abilities.bare_commands and bool(nearest(parsed.name, shown, _NEAR_MISS))


def _as_answer(
    question: Question, request: Request, text: Text, parsed: ParsedCommand | None, reader: Reader
) -> ParsedCommand | None:
    def says(*phrases: str) -> bool:
        typed = fold(text.plain).removeprefix("/").rstrip(".!")
        return any(typed in (fold(each), fold(reader.plain(each))) for each in phrases)

    has_media = bool(request.content.attachments or request.content.poll)
    if question.collects and (request.forwarded or has_media):
        return None
    if request.forwarded:
        wants_files = any(each.kind == "files" for each in question.fields)
        if not (question.takes == "prose" or (wants_files and has_media)):
            return None
    elif says(*_GIVING_UP) or ((question.takes == "choice" or question.collects) and says(_NO)):
        return ParsedCommand("dismiss", Text(question.token))
    if says(_YES) and question.choice("yes"):
        text = Text("yes")
    if question.collects and parsed == ParsedCommand("queue") and not request.quoted:
        text, parsed = Text("queue"), None  # It means the posts that are waiting for a time.
    if not question.choice(text.plain):
        is_command = parsed and (text.plain.startswith("/") or question.takes != "prose")
        if is_command or question.takes == "choice":
            return None
    if request.caller.request and request.caller.request == question.request:
        # This message was delivered again. It caused the question, so the question is repeated.
        return ParsedCommand("answer", Text(question.token))
    return ParsedCommand("answer", text, question)


async def resolve_references(
    service: Service, request: Request, parsed: ParsedCommand
) -> ParsedCommand:
    """Look up what a button refers to: a stored command, a room, or a question."""
    if parsed.name == "recall":
        stored = await replies.recall_command(service, parsed.args.plain)
        parsed = split_command(Text(stored)) or parsed
    if parsed.name == "in" and is_private(request):
        whole = "/in " + parsed.args
        room = replies.IN_ROOM.match(whole.plain)
        if room and (inner := split_command(whole[room.end() :])):
            parsed = replace(inner, address=Address.parse(room[1]))
    if parsed.name in _BY_TOKEN and parsed.question is None and parsed.args:
        token, rest = first_word(parsed.args)
        question = await questions.find_by_token(service, request, token)
        return ParsedCommand(
            parsed.name, rest if parsed.name == "answer" else parsed.args, question
        )
    return parsed
