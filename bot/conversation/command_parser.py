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
_NEAR_MISS = 0.8  # likeness above which a word in a shared room was surely meant for this bot


@dataclass(frozen=True, slots=True)
class Order:
    name: str  # empty for a private message that is no command
    args: Text = field(default_factory=Text)
    question: Question | None = None  # that `args` answers
    address: Address | None = None  # where it acts, if its button says so


async def hear(service: Service, request: Request, names: Collection[str]) -> Order | None:
    text = request.content.text.strip()
    order = slashed(text)
    if order is None and request.abilities.bare_commands:
        order = _bare(request, text, names)
    if request.how == "edited":
        return order if order and order.name == "schedule" else None
    is_typed = request.how == "typed" and not request.abilities.forms
    question = await questions.waiting(service, request) if is_typed else None
    if question and (answer := _answer(question, request, text, order)):
        return answer
    if order and question and order.name in names and order.name not in ("help", "answer", "pick"):
        await questions.stop_listening(service, request)
    if is_private(request):
        return order or Order("", text)
    return order if order and (request.how != "typed" or _is_ours(order, names)) else None


def _is_ours(order: Order, names: Collection[str]) -> bool:
    """In a shared room, a command may be meant for another bot."""
    if order.name in _BY_TOKEN:
        return bool(button_layout.TOKEN.match(order.args.plain))
    return bool(nearest(order.name, set(names) - _BY_TOKEN, _NEAR_MISS))


def slashed(text: Text) -> Order | None:
    if found := _NAME.match(text.plain):
        return Order(found[1].casefold(), text[found.end() :].strip())
    return None


def _bare(request: Request, text: Text, names: Collection[str]) -> Order | None:
    """In company, only what cannot be talk: "cancel #12", "schedule 9am | Hello"."""
    name, args = first_word(text)
    if name not in names or name in _BY_TOKEN:
        return None
    is_plain = (
        re.match(r"#[0-9]+\b|[0-9]+$", args.plain)
        or (name in ("schedule", "campaign", "poll") and BAR.search(args.plain))
        or text.plain == "scheduled"
    )
    return Order(name, args) if is_private(request) or is_plain else None


def _answer(question: Question, request: Request, text: Text, order: Order | None) -> Order | None:
    words = text.plain.casefold()
    refuses = question.takes == "choice" and words == "no"
    if refuses or words.removeprefix("/") in _GIVING_UP or order == Order("cancel"):
        return Order("dismiss", Text(question.token))
    is_slashed = text.plain.startswith("/")
    if order and (is_slashed or question.takes != "prose"):
        return None
    if question.takes == "choice" and not question.choice(words):
        return None
    if request.caller.request and request.caller.request == question.request:
        return Order("answer", Text(question.token))  # redelivered: it answered the one before
    return Order("answer", text, question)


async def resolved(service: Service, request: Request, order: Order) -> Order:
    """The order with what its token stands for, and the room that it is tied to."""
    if order.name == "recall":
        order = slashed(Text(await button_layout.recall(service, order.args.plain))) or order
    if order.name == "in" and is_private(request):
        whole = "/in " + order.args
        if (tie := button_layout.IN_ROOM.match(whole.plain)) and (
            tied := slashed(whole[tie.end() :])
        ):
            order = replace(tied, address=Address.parse(tie[1]))
    if order.name in _BY_TOKEN and order.question is None and order.args:
        token, rest = first_word(order.args)
        question = await questions.named_by(service, request, token)
        return Order(order.name, rest if order.name == "answer" else order.args, question)
    return order
