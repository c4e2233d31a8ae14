"""Saying no: the cause, and an input that works."""

import re
from collections.abc import Iterable
from dataclasses import replace

from bot.chat import Response
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.presentation import cards
from bot.presentation.responses import explain, say
from bot.presentation.wording import shortened
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge
from scheduler.roles import Role
from scheduler.service import Ended, TimePassed
from scheduler.when import read

_WHERE_TO_LOOK = {"id": "/scheduled", "room": "/scheduled", "template": "/template list"}
# What other bots call them. These are only suggested, since another bot may be meant.
_KNOWN_AS = {"list": "scheduled", "delete": "cancel", "remind": "schedule", "tz": "timezone"}


def refused(error: Refusal, command: Command | None = None, call: Call | None = None) -> Response:
    number = id_in(first_word(call.args)[0]) if call else None
    example, buttons = error.example or "", []
    if not example.startswith("/"):
        example = _example(error, command, call, number) if command and call else ""
    if call and example == call.request.content.text.plain.strip():
        example = ""
    if isinstance(error, Ended) and number:
        buttons = [cards.again(number)]
    elif error.field == "version" and number:
        buttons = [Button("Show it", f"/show {number}"), Button("Edit", f"/edit {number}")]
    return replace(say(explain(error, example), buttons=[buttons]), refused=True)


def _example(error: Refusal, command: Command, call: Call, number: int | None) -> str:
    name = command.info.name
    field = error.field or ""
    match error:
        case Ended() if number:
            return f"/again {number} tomorrow 9am"
        case TimePassed() if number:
            return f"/edit {number} time tomorrow 9am"
        case Conflict() if number:
            return f"/show {number}"
        case Forbidden() if name == "timezone":
            zone = [word for word in call.args.plain.split() if word.casefold() != "here"]
            return f"/timezone me {shortened(' '.join(zone), 40)}"
        case Forbidden() if not field and call.place.room.kind == "dm":
            return "/rooms"  # their rights may lie in a room that they have yet to pick
        case Forbidden() if not field:  # with a field, it is the platform that forbids it
            may_look = call.place.settings.members_may_list or call.place.role >= Role.AUTHOR
            return "/scheduled" if may_look and call.place.room.kind != "server" else "/help"
        case NotFound() if field == "room":
            return "/rooms"
        case NotFound() | Invalid() if field in _WHERE_TO_LOOK:
            return _WHERE_TO_LOOK[field]
        case Invalid() if error.field == "when" and error.example and name == "schedule":
            return f"/schedule {error.example} Your text"
        case Invalid() | TooLarge() | NotFound() if command.examples:
            example = command.examples[0]
            if number and command.info.usage.startswith("ID"):
                return re.sub(r"\b12\b", str(number), example, count=1)
            return example
    return ""


def of_answer(error: Refusal) -> str:
    """An answer is a value, so its example needs no command around it."""
    return explain(error, error.example or "")


def not_understood(call: Call, name: str, commands: Iterable[Command]) -> Response | None:
    """The reply to an unknown command, or to a private message that is none."""
    known = {each.info.name: each for each in commands if not each.info.hidden}
    if name:
        near = _KNOWN_AS.get(name) or nearest(name, known)
        example = f"/{near} {call.args.plain}".strip() if near else "/help"
        return replace(say(f"I don't know /{name}. Try: {shortened(example, 120)}"), refused=True)
    if call.place.role < Role.AUTHOR:  # a recipient, who is answering a post
        return None
    word, rest = first_word(call.args)
    if near := _KNOWN_AS.get(word) or nearest(word, known, 0.8):
        return say(f"That is not a command. Try: {shortened(f'/{near} {rest.plain}', 120)}")
    try:
        if read(call.args.plain, call.context()).message:
            return say(f"To schedule that: /schedule {shortened(call.args.plain, 120)}")
    except Invalid:
        pass
    return say(
        "I act on commands. Try: /schedule tomorrow 9am Good morning",
        buttons=[[Button("Schedule a post", "/schedule"), Button("Help", "/help")]],
    )
