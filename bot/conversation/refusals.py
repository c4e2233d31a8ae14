"""Saying no: the cause, and an input that works."""

from bot.chat import Response
from bot.conversation import cards
from bot.conversation.arguments import first_word, id_in, nearest
from bot.conversation.command import Call, Command
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.replies import explain, say
from scheduler.content import Button
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, ThreadNeeded
from scheduler.i18n import Hint, _
from scheduler.recurrence.building import TOMORROW
from scheduler.service import Ended, TimePassed

_WHERE_TO_LOOK = {"id": Hint("scheduled"), "template": Hint("template", "list")}
_ECHOED = 110  # The most characters of the caller's own words that a suggestion repeats.


def refuse(error: Refusal, call: Call | None = None) -> Response:
    schedule_id = id_in(first_word(call.args)[0]) if call else None
    hint, buttons = error.example, []
    if not isinstance(hint, Hint):
        hint = _hint_for(error, call, schedule_id) if call else None
    if call and hint == call.request.content.text.plain.strip():
        hint = None
    if isinstance(error, Ended) and schedule_id:
        buttons = [cards.again_button(schedule_id)]
    elif error.field == "version" and schedule_id:
        buttons = [
            Button(_("Show it"), f"/show {schedule_id}"),
            Button(_("Edit"), f"/edit {schedule_id}"),
        ]
    return say(explain(error, hint), buttons=[buttons], refused=True)


def _hint_for(error: Refusal, call: Call, schedule_id: int | None) -> str | None:
    """No hint is better than one that fails, or that has nothing to do with the refusal."""
    command, field = call.command, error.field or ""
    if command.advise and (hint := command.advise(call, error)):
        return hint
    match error:
        case Ended() if schedule_id:
            return Hint("again", schedule_id, TOMORROW)
        case TimePassed() if schedule_id:
            return Hint("edit", schedule_id, "time", TOMORROW)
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
        hint = Hint(known[near], call.args.plain if len(call.args) <= _ECHOED else "")
    return say(
        _("I don't know /{name}. Try: {example}", name=call.name, example=hint), refused=True
    )
