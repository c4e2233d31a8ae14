"""What a request asks for: a command, the answer to a question, or nothing at all."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from bot.chat import Request
from bot.conversation import button_layout, questions
from bot.conversation.arguments import BAR, first_word, nearest
from bot.conversation.command import is_private
from bot.conversation.questions import Question
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.text import Text

_NAME = re.compile(r"/(\w{1,32})(?:@\w+)?(?=\s|$)")
_BY_TOKEN = {"answer", "pick", "dismiss", "recall"}
_GIVING_UP = ("cancel", "never mind", "nevermind")
# In a shared room, a name that is more like one of ours than this was meant for this bot.
_NEAR_MISS = 0.8


@dataclass(frozen=True, slots=True)
class ParsedCommand:
    name: str  # It is empty for a private message that is no command.
    args: Text = field(default_factory=Text)
    question: Question | None = None  # The question that `args` answers.
    address: Address | None = None  # Where it acts, if its button says so.


async def parse_command(
    service: Service, request: Request, names: Collection[str]
) -> ParsedCommand | None:
    """None if the request is not meant for the bot."""
    text = request.content.text.strip()
    parsed = _command_in(request, text, names)
    if request.how == "edited":
        return parsed if parsed and parsed.name == "schedule" else None
    is_typed = request.how == "typed" and not request.abilities.forms
    question = await questions.find_awaited(service, request) if is_typed else None
    if question and (answer := _as_answer(question, request, text, parsed)):
        return answer
    keeps_listening = ("help", "answer", "pick")
    if parsed and question and parsed.name in names and parsed.name not in keeps_listening:
        await questions.stop_listening(service, request)
    if is_private(request):
        return parsed or ParsedCommand("", text)
    return parsed if parsed and (request.how != "typed" or _is_ours(parsed, names)) else None


def split_command(text: Text) -> ParsedCommand | None:
    """The name and the arguments of a text that begins with /name."""
    if found := _NAME.match(text.plain):
        return ParsedCommand(found[1].casefold(), text[found.end() :].strip())
    return None


def names_a_command(request: Request, names: Collection[str]) -> bool:
    """Whether it is one of these commands, judging without the database."""
    parsed = _command_in(request, request.content.text.strip(), names)
    return parsed is not None and parsed.name in names


def _command_in(request: Request, text: Text, names: Collection[str]) -> ParsedCommand | None:
    parsed = split_command(text)
    if parsed is None and request.abilities.bare_commands:
        return _without_slash(request, text, names)
    return parsed


def _is_ours(parsed: ParsedCommand, names: Collection[str]) -> bool:
    """In a shared room, a command may be meant for another bot."""
    if parsed.name in _BY_TOKEN:
        return bool(button_layout.TOKEN.match(parsed.args.plain))
    return parsed.name in names or bool(nearest(parsed.name, set(names) - _BY_TOKEN, _NEAR_MISS))


def _without_slash(request: Request, text: Text, names: Collection[str]) -> ParsedCommand | None:
    """In a shared room, only what cannot be ordinary talk counts, such as "cancel #12"."""
    name, args = first_word(text)
    if name not in names or name in _BY_TOKEN:
        return None
    is_unmistakable = (
        re.match(r"#[0-9]+\b|[0-9]+$", args.plain)
        or (name in ("schedule", "campaign", "poll") and BAR.search(args.plain))
        or text.plain == "scheduled"
    )
    return ParsedCommand(name, args) if is_private(request) or is_unmistakable else None


def _as_answer(
    question: Question, request: Request, text: Text, parsed: ParsedCommand | None
) -> ParsedCommand | None:
    words = text.plain.casefold()
    refuses = question.takes == "choice" and words == "no"
    if refuses or words.removeprefix("/") in _GIVING_UP or parsed == ParsedCommand("cancel"):
        return ParsedCommand("dismiss", Text(question.token))
    if parsed and (text.plain.startswith("/") or question.takes != "prose"):
        return None
    if question.takes == "choice" and not question.choice(words):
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
        stored = await button_layout.recall(service, parsed.args.plain)
        parsed = split_command(Text(stored)) or parsed
    if parsed.name == "in" and is_private(request):
        whole = "/in " + parsed.args
        room = button_layout.IN_ROOM.match(whole.plain)
        if room and (inner := split_command(whole[room.end() :])):
            parsed = replace(inner, address=Address.parse(room[1]))
    if parsed.name in _BY_TOKEN and parsed.question is None and parsed.args:
        token, rest = first_word(parsed.args)
        question = await questions.find_by_token(service, request, token)
        return ParsedCommand(
            parsed.name, rest if parsed.name == "answer" else parsed.args, question
        )
    return parsed
