"""What a request asks for: a command, with or without its slash, an answer, or nothing at all."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

from bot.chat import Request
from bot.conversation import questions, replies
from bot.conversation.arguments import BAR, first_word, id_in, nearest
from bot.conversation.command import Command, command, is_private
from bot.conversation.keywords import Keywords
from bot.conversation.questions import Question
from bot.conversation.refusals import unknown_command
from scheduler.i18n import Reader, _, pgettext
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.text import Text
from scheduler.when.reminders import is_request
from scheduler.zones import fold

_FEW_WORDS = 3
_LONGEST_ORDER = 300  # characters, unless it begins with an id
_NAME = re.compile(r"/(\w{1,32})(?:@\w+)?(?=\s|$)")
# Translators: this and the next two are typed in answer to a question.
_YES = pgettext("a typed answer", "yes")
_NO = pgettext("a typed answer", "no")
_GIVING_UP = (pgettext("a typed answer", "cancel"), _("Never mind"), "nevermind")
# A name that is more like one of ours than this is taken for a slip of the finger.
_NEAR_MISS = 0.8

Commands = Mapping[str, Command]  # By name.

# The engine's own steps, which lead to other commands. Without a token, none means anything.
_step = partial(command, role=Role.MEMBER, hidden=True, target="token", follows_use=False)
ANSWER = _step("answer", "TOKEN [ANSWER]", _("Answer a question"), keeps_question=True)(
    unknown_command
)
DISMISS = _step("dismiss", "TOKEN", _("Drop a question"))(unknown_command)
RECALL = _step("recall", "TOKEN", _("Run a button's long command"))(unknown_command)


def _real_name(name: str, commands: Commands) -> str:
    """The command that a name stands for. A platform's own command comes before an alias."""
    aliased = (each.info.name for each in commands.values() if name in each.info.aliases)
    return name if name in commands else next(aliased, name)


def _reads_as_command(command: Command, typed: str, arguments: str) -> bool:
    """Whether a private message that begins with a command's name means that command.

    It may be a post instead, such as "Show starts at 8!" or "Help us raise money for the roof".
    """
    info, words, usual = command.info, arguments.split(), command.in_private
    if not words or (usual and usual.search(f"{typed} {arguments}")):
        return True
    if info.names_its_target:
        return typed.islower() and not is_sentence(arguments)
    if not info.usage:
        return False
    if BAR.search(arguments):
        return True
    return not is_sentence(arguments) and (len(words) <= _FEW_WORDS or typed.islower())


def is_sentence(text: str) -> bool:
    """Whether it is written like a post, as "The sale starts tomorrow at 9am!" is."""
    return "\n" in text or text.endswith((".", "!", "?"))


def _is_unmistakable(command: Command, typed: str, arguments: str) -> bool:
    """Whether words in a shared room cannot be ordinary talk, as "cancel #12" cannot."""
    sure = command.in_shared
    has_id = re.match(r"#[0-9]+\b|[0-9]+$", arguments)
    return bool(has_id or (sure and sure.search(f"{typed} {arguments}".strip())))


@dataclass(frozen=True, slots=True)
class ParsedCommand:
    name: str
    args: Text = field(default_factory=Text)
    question: Question | None = None  # The question that `args` answers.
    address: Address | None = None  # Where it acts, if its button says so.
    invoked_as: str = ""  # The other name by which it was typed.
    # Without a slash it may be a post or mere talk, which shows when the command refuses it.
    certainty: Literal["sure", "likely", "possible"] = "sure"


async def parse_command(
    service: Service, request: Request, commands: Commands, reader: Reader
) -> ParsedCommand | None:
    """None if the request is not meant for the bot."""
    text = request.content.text.strip()
    languages = dict.fromkeys((reader.language, request.language, "en"))
    parsed = _command_in(request, text, commands, Keywords(tuple(languages)))
    named = commands.get(parsed.name) if parsed else None
    if request.how == "edited":
        return parsed if named and named.takes_edits else None
    is_typed = request.how == "typed" and not request.abilities.forms
    question = await questions.find_awaited(service, request) if is_typed else None
    if question and (answer := _as_answer(question, request, text, parsed, named, reader)):
        return answer
    is_sure = parsed and parsed.certainty == "sure"
    if parsed and is_sure and not (is_private(request) or _is_ours(request, parsed, commands)):
        return None
    if question and named and not named.keeps_question:
        await questions.stop_listening(service, request)
    return parsed or (as_plain(request, commands) if _is_for_us(request) else None)


def as_plain(request: Request, commands: Commands) -> ParsedCommand | None:
    takers = (name for name, each in commands.items() if each.takes_plain)
    return next((ParsedCommand(name, request.content.text.strip()) for name in takers), None)


def _is_for_us(request: Request) -> bool:
    return is_private(request) or request.addressed or request.reply_to_own is not None


def split_command(text: Text) -> ParsedCommand | None:
    """The name and the arguments of a text that begins with /name."""
    if found := _NAME.match(text.plain):
        return ParsedCommand(found[1].casefold(), text[found.end() :].strip())
    return None


def names_a_command(request: Request, commands: Commands) -> bool:
    """Whether it is one of these commands, judging without the database."""
    parsed = _command_in(request, request.content.text.strip(), commands, Keywords(()))
    return parsed is not None and parsed.name in commands and parsed.certainty != "possible"


def _command_in(
    request: Request, text: Text, commands: Commands, keywords: Keywords
) -> ParsedCommand | None:
    if request.forwarded:
        return None
    is_for_us = _is_for_us(request)
    if parsed := split_command(text):
        name = _real_name(parsed.name, commands) if is_for_us else parsed.name
        if is_for_us and name not in commands and (meant := keywords.meaning("command", name)):
            name, _space, implied = meant.partition(" ")
            parsed = replace(parsed, args=(f"{implied} " + parsed.args).strip())
        return replace(parsed, name=name, invoked_as=parsed.name)
    if is_for_us:
        return _order_in(request, text, commands, keywords)
    word, args = first_word(text)
    named = commands.get(word if args else word.rstrip(".!?"))
    if named is None or named.takes_plain or named.info.target == "token":
        return None
    typed = text.plain[: len(word)].rstrip(".!?")
    is_command = request.abilities.bare_commands and _is_unmistakable(named, typed, args.plain)
    return ParsedCommand(named.info.name, args) if is_command else None


def _order_in(
    request: Request, whole: Text, commands: Commands, keywords: Keywords
) -> ParsedCommand | None:
    """A command without its slash: by its name, or by a verb or a question in any language."""
    text = whole
    for _courtesy in range(3):
        text = keywords.take("polite", text)[1]
    word, args = first_word(text)
    word = word.rstrip(".!?:") if not args else word
    name, typed, implied = _real_name(word, commands), text.plain[: len(word)], ""
    bare = keywords.without_courtesy(text)
    phrases = (*keywords.find("command", text), *keywords.find("command", bare))
    meant, length, rest = max(phrases, key=lambda each: each[1], default=("", 0, text))
    is_named = name in commands and length <= 1
    if not is_named:
        (name, _space, implied), args = meant.partition(" "), rest
    named = commands.get(name)
    if named is None or named.takes_plain or named.info.target == "token":
        return None
    if keywords.take("negation", text, "no")[0] and length <= 1 and ("," in word or not args):
        return None  # It is an answer, as in "No, thanks".
    info = named.info
    if not is_named and length == 1 and any(is_request(whole, each) for each in keywords.languages):
        return None  # "Set a reminder" edits nothing.
    parsed = ParsedCommand(name, (f"{implied} " + args).strip(), invoked_as=word)
    first = first_word(args)[0]
    has_id = info.names_its_target and (id_in(first) is not None or first == "all")
    is_usual = request.abilities.bare_commands and word in commands and not info.names_its_target
    is_direct = is_private(request) or request.addressed
    if is_named and is_direct and text == whole:
        begins_post = named.has_post and not info.names_its_target
        if has_id or is_usual or _reads_as_command(named, typed, args.plain):
            # A platform's own commands are what its members are told to type.
            is_sure = has_id or begins_post or named.platforms or not args
            return parsed if is_sure else replace(parsed, certainty="likely")
        if begins_post:
            return None
    is_question = whole.plain.endswith("?")
    # "Cancel game night?" orders nothing, but "Can you cancel game night?" does.
    only_wonders = (
        is_question and text == whole and info.role > Role.MEMBER and not named.only_looks
    )
    if only_wonders or not may_be_order(request):
        return None
    is_likely = is_direct and not args and (request.addressed or not is_question)
    return replace(parsed, certainty="likely" if is_likely else "possible")


def may_be_order(request: Request) -> bool:
    """Whether it is one short line of the caller's own, with nothing attached."""
    content, text = request.content, request.content.text.plain.strip()
    has_more = request.forwarded or content.attachments or content.poll
    return not has_more and len(text) <= _LONGEST_ORDER and "\n" not in text


def _is_ours(request: Request, parsed: ParsedCommand, commands: Commands) -> bool:
    """In a shared room, a command that does not name this bot may be meant for another."""
    if request.how != "typed":
        return True
    named = commands.get(parsed.name)
    if named and named.info.target == "token":
        return bool(replies.TOKEN.match(parsed.args.plain))
    if request.addressed:
        return True
    if named:
        return not named.info.hidden or id_in(first_word(parsed.args)[0]) is not None
    # Where commands need no slash, there are no other bots.
    shown = [name for name, each in commands.items() if not each.info.hidden]
    return request.abilities.bare_commands and bool(nearest(parsed.name, shown, _NEAR_MISS))


def _is_order(parsed: ParsedCommand, question: Question) -> bool:
    """Whether a command without its slash is one, and not the answer to the open question."""
    if parsed.certainty == "sure" or question.takes == "choice":
        return True
    return bool(parsed.args) and (parsed.certainty == "likely" or question.collects)


def _as_answer(
    question: Question,
    request: Request,
    text: Text,
    parsed: ParsedCommand | None,
    named: Command | None,
    reader: Reader,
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
    is_alone = parsed and not (parsed.args or request.quoted)
    if question.collects and named and named.takes_waiting and is_alone:
        text, parsed = Text(named.info.name), None
    if not question.choice(text.plain):
        is_command = parsed and (
            text.plain.startswith("/")
            or (question.takes != "prose" and _is_order(parsed, question))
        )
        if is_command or question.takes == "choice":
            return None
    if request.caller.request and request.caller.request == question.request:
        # This message was delivered again. It caused the question, so the question is repeated.
        return ParsedCommand("answer", Text(question.token))
    return ParsedCommand("answer", text, question)


async def resolve_references(
    service: Service, request: Request, parsed: ParsedCommand, commands: Commands
) -> ParsedCommand:
    """Look up what a button refers to: a stored command, a room, or a question."""
    if commands.get(parsed.name) is RECALL:
        stored = await replies.recall_command(service, parsed.args.plain)
        parsed = split_command(Text(stored)) or parsed
    if parsed.name == "in" and is_private(request):
        whole = "/in " + parsed.args
        room = replies.IN_ROOM.match(whole.plain)
        if room and (inner := split_command(whole[room.end() :])):
            parsed = replace(inner, address=Address.parse(room[1]))
    named = commands.get(parsed.name)
    if named and named.info.target == "token" and parsed.question is None and parsed.args:
        token, rest = first_word(parsed.args)
        question = await questions.find_by_token(service, request, token)
        return ParsedCommand(parsed.name, rest if named is ANSWER else parsed.args, question)
    return parsed
