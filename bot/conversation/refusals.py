"""Saying no: the cause, and an input that works."""

from collections.abc import Iterable

from bot.chat import Response
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.conversation.habits import ALIASES
from bot.presentation import cards
from bot.presentation.examples import SAMPLE_ID, TOMORROW, YOUR_TEXT
from bot.presentation.responses import explain, say
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge
from scheduler.i18n import Hint, _, shortened
from scheduler.roles import Role
from scheduler.service import Ended, TimePassed

_WHERE_TO_LOOK = {
    "id": Hint("scheduled"),
    "room": Hint("scheduled"),
    "template": Hint("template", "list"),
}
_ECHOED = 110  # The most characters of the caller's own words that a suggestion repeats.


def refuse(error: Refusal, command: Command | None = None, call: Call | None = None) -> Response:
    number = id_in(first_word(call.args)[0]) if call else None
    hint, buttons = error.example, []
    if not isinstance(hint, Hint):
        hint = _hint_for(error, command, call, number) if command and call else None
    if call and hint == call.request.content.text.plain.strip():
        hint = None
    if isinstance(error, Ended) and number:
        buttons = [cards.again_button(number)]
    elif error.field == "version" and number:
        buttons = [Button(_("Show it"), f"/show {number}"), Button(_("Edit"), f"/edit {number}")]
    return say(explain(error, hint), buttons=[buttons], refused=True)


def _hint_for(error: Refusal, command: Command, call: Call, number: int | None) -> str | None:
    name = command.info.name
    field = error.field or ""
    match error:
        case Ended() if number:
            return Hint("again", number, TOMORROW)
        case TimePassed() if number:
            return Hint("edit", number, "time", TOMORROW)
        case Conflict() if number:
            return Hint("show", number)
        case Forbidden() if name == "timezone":
            zone = [word for word in call.args.plain.split() if word.casefold() != "here"]
            return Hint("timezone", "me", shortened(" ".join(zone), 40))
        case Forbidden() if not field and call.place.room.kind == "dm":
            return Hint("rooms")  # Their rights may lie in a room that they have not picked yet.
        case Forbidden() if not field:  # A refusal with a field comes from the platform instead.
            may_look = call.place.settings.members_may_list or call.place.role >= Role.AUTHOR
            return Hint("scheduled" if may_look and call.place.room.kind != "server" else "help")
        case NotFound() if field == "room":
            return Hint("rooms")
        case NotFound() | Invalid() if field in _WHERE_TO_LOOK:
            return _WHERE_TO_LOOK[field]
        case Invalid() if error.field == "when" and error.example and name == "schedule":
            return Hint("schedule", error.example, YOUR_TEXT)
        case Invalid() | TooLarge() | NotFound() if command.examples:
            example = command.examples[0]
            if number and isinstance(example, Hint) and example.arguments[:1] == (SAMPLE_ID,):
                return Hint(example.name, number, *example.arguments[1:])
            return example
    return None


def unknown_command(call: Call, name: str, commands: Iterable[Command]) -> Response:
    known = [each.info.name for each in commands if not each.info.hidden]
    near = nearest(name, [*known, *ALIASES])
    hint = Hint("help")
    if near:
        arguments = call.args.plain if len(call.args) <= _ECHOED else ""
        hint = Hint(near if near in known else ALIASES[near], arguments)
    return say(_("I don't know /{name}. Try: {example}", name=name, example=hint), refused=True)
