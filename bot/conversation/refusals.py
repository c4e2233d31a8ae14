"""Saying no: the cause, and an input that works."""

from collections.abc import Iterable

from bot.chat import Response
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.presentation import cards
from bot.presentation.examples import FIRST_SCHEDULE, SAMPLE_ID, TOMORROW, YOUR_TEXT
from bot.presentation.responses import explain, say
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge
from scheduler.i18n import Hint, _, shortened
from scheduler.roles import Role
from scheduler.service import Ended, TimePassed
from scheduler.when import read

_WHERE_TO_LOOK = {
    "id": Hint("scheduled"),
    "room": Hint("scheduled"),
    "template": Hint("template", "list"),
}
# What other bots call our commands. They are only suggested, since another bot may be meant.
_KNOWN_AS = {"list": "scheduled", "delete": "cancel", "remind": "schedule", "tz": "timezone"}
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


def not_understood(call: Call, name: str, commands: Iterable[Command]) -> Response | None:
    """The response to an unknown command, or to a private message that is no command."""
    known = {each.info.name: each for each in commands if not each.info.hidden}
    if name:
        near = _KNOWN_AS.get(name) or nearest(name, known)
        hint = Hint(near, shortened(call.args.plain, _ECHOED)) if near else Hint("help")
        return say(_("I don't know /{name}. Try: {example}", name=name, example=hint), refused=True)
    if call.place.role < Role.AUTHOR:  # This is a recipient who is answering a post.
        return None
    word, rest = first_word(call.args)
    if near := _KNOWN_AS.get(word) or nearest(word, known, 0.8):
        hint = Hint(near, shortened(rest.plain, _ECHOED))
        return say(_("That is not a command. Try: {example}", example=hint))
    try:
        if read(call.args.plain, call.context()).message:
            hint = Hint("schedule", shortened(call.args.plain, 120))
            return say(_("To schedule that: {example}", example=hint))
    except Invalid:
        pass
    return say(
        _("I act on commands. Try: {example}", example=FIRST_SCHEDULE),
        buttons=[[Button(_("Schedule a post"), "/schedule"), Button(_("Help"), "/help")]],
    )
