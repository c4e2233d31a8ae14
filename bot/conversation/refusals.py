"""Saying no: the cause, and an input that works."""

import re
from collections.abc import Sequence

from bot.chat import Response
from bot.conversation import cards
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.keywords import simplified
from bot.conversation.replies import explain, say
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, ThreadNeeded
from scheduler.i18n import Hint, Words, _, joined, quoted
from scheduler.recurrence.building import TOMORROW
from scheduler.service import Ended, TimePassed
from scheduler.text import Text

_WHERE_TO_LOOK = {"id": Hint("scheduled"), "template": Hint("template", "list")}
_ECHOED = 110  # The most characters of the caller's own words that a suggestion repeats.
_MAY_BE_SECRET = re.compile(
    r"://|\w\.\w+/|[\w-]{20}|\b(?=\w*\d)\w{4}-\w{4}"
)  # an address or a code


NOT_UNDERSTOOD = "not_understood"  # The code for words that a command could not use.


class Unclear(Invalid):
    """The words leave a choice, which the buttons offer."""

    def __init__(
        self, message: str, *, buttons: Sequence[Sequence[Button]] = (), **more: str | None
    ) -> None:
        super().__init__(message, field="choice", **more)
        self.buttons = buttons


def require_no_more(call: Call, rest: Text) -> None:
    """A command uses all of its words, or does nothing."""
    if words := call.keywords.without_courtesy(rest).plain.strip(" .,!?"):
        cause = _("I could not use {words}, so I did nothing.", words=quoted(words))
        raise Invalid(cause, example=Hint("help", call.name), code=NOT_UNDERSTOOD)


def _value_of(hint: Hint, command: Command) -> Words | int:
    """The last argument, or the time that precedes a new post's text."""
    return hint.arguments[0 if command.has_post and not command.info.names_its_target else -1]


def _is_their_own(hint: Hint, call: Call) -> bool:
    """Whether the value that a hint would set comes from the caller's words, and is no sample."""
    command = call.commands.get(hint.name)
    if not (command and command.sets_values) or len(hint.arguments) < command.sets_values:
        return True
    typed = [simplified(word) for word in call.args.plain.split()]
    value = _value_of(hint, command)
    words = [simplified(word) for word in re.split("[ /_]", str(value))]
    if command.info.names_its_target:
        typed = typed[1:] if id_in(first_word(call.args)[0]) else typed
    if simplified(str(value)) in typed:
        return True
    found = [word in typed or bool(word.isalpha() and nearest(word, typed, 0.8)) for word in words]
    return isinstance(value, int) or (all(found) if value == TOMORROW else any(found))


def refuse(error: Refusal, call: Call | None = None) -> Response:
    schedule_id = id_in(first_word(call.args)[0]) if call else None
    hint, buttons = error.example, []
    if not isinstance(hint, Hint):
        hint = _hint_for(error, call, schedule_id) if call else None
    if call and hint == call.request.content.text.plain.strip():
        hint = None
    message = explain(error, hint)
    if call and isinstance(hint, Hint) and not _is_their_own(hint, call):
        sample = _("For example: {examples}.", examples=_value_of(hint, call.commands[hint.name]))
        advice = _("Try: {example}", example=Hint("help", hint.name))
        message = joined(" ", [error.message, sample, advice])
    if isinstance(error, Unclear):
        return say(message, buttons=error.buttons, refused=True)
    if isinstance(error, Ended) and schedule_id:
        buttons = [cards.again_button(schedule_id)]
    elif error.field == "version" and schedule_id:
        buttons = [
            Button(_("Show it"), f"/show {schedule_id}"),
            Button(_("Edit"), f"/edit {schedule_id}"),
        ]
    return say(message, buttons=[buttons], refused=True)


def _hint_for(error: Refusal, call: Call, schedule_id: int | None) -> str | None:
    """No hint is better than one that fails, or that has nothing to do with the refusal."""
    command, field = call.command, error.field or ""
    if command.advise and (hint := command.advise(call, error)):
        return hint
    match error:
        case Ended() if schedule_id:
            return Hint("again", schedule_id)
        case TimePassed() if schedule_id:
            return Hint("edit", schedule_id, "time")
        case Conflict() if schedule_id:
            return Hint("show", schedule_id)
        case Forbidden() if lacks_right(error) and call.place.room.kind == "dm":
            return Hint("rooms")  # Their rights may lie in a room that they have not picked yet.
        case NotFound() if field == "room":
            return Hint("rooms")
        case Invalid() if field == "room" and not isinstance(error, ThreadNeeded):
            return Hint("scheduled")  # The room is full.
        case NotFound() | Invalid() if field in _WHERE_TO_LOOK:
            return _WHERE_TO_LOOK[field]
        case Invalid() if field == "when" or not (field or command.has_post):
            return _sample(command, schedule_id)
    return None


def lacks_right(error: Refusal) -> bool:
    """Whether it is about the caller's role. One with a field comes from the platform instead."""
    return isinstance(error, Forbidden) and not error.field


def advise_on_rooms(call: Call, error: Refusal) -> Hint | None:
    """For a command whose argument is a room, so that a fault there is not that a room is full."""
    is_wrong = isinstance(error, Invalid) and not isinstance(error, ThreadNeeded)
    return Hint("rooms") if is_wrong and error.field == "room" else None


def _sample(command: Command, schedule_id: int | None) -> str | None:
    """The command's first example, about the schedule that the caller named."""
    example = next(iter(command.examples), None)
    if not isinstance(example, Hint) or example.arguments[:1] != (SAMPLE_ID,):
        return example
    if schedule_id and command.only_looks:
        return Hint(example.name, schedule_id, *example.arguments[1:])
    # The command might be refused for that schedule, so the list is suggested instead.
    return None if schedule_id else Hint("scheduled")


async def unknown_command(call: Call) -> Response:
    infos = [each.info for each in call.commands.values()]
    known = {alias: info.name for info in infos for alias in info.aliases}
    known |= {info.name: info.name for info in infos if not info.hidden}
    hint = Hint("help")
    if near := nearest(call.name, known):
        is_safe = len(call.args) <= _ECHOED and not _MAY_BE_SECRET.search(call.args.plain)
        hint = Hint(known[near], call.args.plain if is_safe else "")
    return say(
        _("I don't know /{name}. Try: {example}", name=call.name, example=hint), refused=True
    )
