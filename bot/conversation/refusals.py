"""Saying no: the cause, and an input that works."""

from collections.abc import Iterable

from bot.chat import Response
from bot.conversation import cards
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.conversation.hints import SAMPLE_ID, YOUR_TEXT
from bot.conversation.parsing import ALIASES
from bot.conversation.replies import explain, say
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, ThreadNeeded
from scheduler.i18n import Hint, _, pgettext
from scheduler.recurrence.building import TOMORROW
from scheduler.service import Ended, TimePassed
from scheduler.zones import find_zone

_WHERE_TO_LOOK = {"id": Hint("scheduled"), "template": Hint("template", "list")}
# A sample of these commands shows how a time is written, and helps with no other refusal.
_WITH_A_POST = ("schedule", "poll", "campaign", "remind", "queue", "again", "edit", "template")
_LOOKING = ("show", "preview", "history")
_ABOUT_ROOMS = ("link", "unlink", "use", "feed")
_WITH_AN_END = Hint("schedule", pgettext("time phrase", "daily 9am 10 times"), "{n}/{total}")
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
    """No hint is better than one that fails, or that has nothing to do with the refusal."""
    name, field = command.info.name, error.field or ""
    match error:
        case Ended() if number:
            return Hint("again", number, TOMORROW)
        case TimePassed() if number:
            return Hint("edit", number, "time", TOMORROW)
        case Conflict() if number:
            return Hint("show", number)
        case Forbidden() if not field:  # A refusal with a field comes from the platform instead.
            return _within_rights(name, call)
        case NotFound() if field == "room":
            return Hint("rooms")
        case Invalid() if field == "room" and not isinstance(error, ThreadNeeded):
            return Hint("rooms" if name in _ABOUT_ROOMS else "scheduled")  # The room is full.
        case NotFound() | Invalid() if field in _WHERE_TO_LOOK:
            return _WHERE_TO_LOOK[field]
        case Invalid() if field == "when" and error.example and name == "schedule":
            return Hint("schedule", error.example, YOUR_TEXT)
        case Invalid() if error.code == "needs_end" and name == "schedule":
            return _WITH_AN_END
        case Invalid() if field == "when" or not (field or name in _WITH_A_POST):
            return _sample(command, number)
    return None


def _within_rights(name: str, call: Call) -> Hint | None:
    """What the caller may do instead."""
    if name == "timezone":
        words = [word for word in call.args.plain.split() if word.casefold() != "here"]
        try:
            find_zone(zone := " ".join(words)[:40])
        except Invalid:
            zone = "Berlin"
        return Hint("timezone", "me", zone)
    if call.place.room.kind == "dm":
        return Hint("rooms")  # Their rights may lie in a room that they have not picked yet.
    return Hint("help") if name == "scheduled" else None


def _sample(command: Command, number: int | None) -> str | None:
    """The command's first example, about the schedule that the caller named."""
    example = next(iter(command.examples), None)
    if not isinstance(example, Hint) or example.arguments[:1] != (SAMPLE_ID,):
        return example
    if number and command.info.name in _LOOKING:
        return Hint(example.name, number, *example.arguments[1:])
    # The command might be refused for that schedule, so the list is suggested instead.
    return None if number else Hint("scheduled")


def unknown_command(call: Call, name: str, commands: Iterable[Command]) -> Response:
    known = [each.info.name for each in commands if not each.info.hidden]
    near = nearest(name, [*known, *ALIASES])
    hint = Hint("help")
    if near:
        arguments = call.args.plain if len(call.args) <= _ECHOED else ""
        hint = Hint(near if near in known else ALIASES[near], arguments)
    return say(_("I don't know /{name}. Try: {example}", name=name, example=hint), refused=True)
