"""Asking about a new post where there are forms: which room it is for, and whether it can go there.

A form's text exists nowhere else, so a room that cannot take posts is found before it opens.
"""

from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from bot.chat import FormField, Response
from bot.conversation import questions
from bot.conversation.arguments import can_pick_room
from bot.conversation.command import Call
from bot.conversation.questions import Choice, Question
from scheduler.content import Content, Options, Post
from scheduler.errors import Forbidden, Refusal, ThreadNeeded
from scheduler.i18n import _, lines, shortened
from scheduler.platform import Proposal
from scheduler.text import Text

Ask = Callable[[Call, Question], Awaitable[Response]]

_MOST_FIELDS = 5
_MOST_THREADS = 20
_PICK_ANOTHER = _("You can pick another channel in the form.")


async def ask(call: Call, question: Question, pose: Ask = questions.ask) -> Response:
    """Ask it, with a field for the room if the caller is in a server."""
    if not call.request.abilities.forms:
        return await pose(call, question)
    if can_pick := can_pick_room(call) and len(question.fields) < _MOST_FIELDS:
        hint = _("Leave it empty for {room}", room=call.place.room.name)
        field = FormField("room", _("Channel"), hint=hint, kind="room")
        question = replace(question, fields=(*question.fields, field))
    obstacle = await _find_obstacle(call)
    if obstacle is None:
        return await pose(call, question)
    if not can_pick:
        raise obstacle
    question = replace(question, prompt=lines(obstacle.message, _PICK_ANOTHER, question.prompt))
    return replace(await pose(call, question), form=None, refused=True)


async def ask_thread(call: Call, error: ThreadNeeded, command: str, state: Any) -> Response:
    """Offer the room's threads or tags. `command` runs with the chosen one's id appended."""
    threads = list(error.threads.items())[:_MOST_THREADS]
    choices = tuple(Choice(str(shortened(name, 40)), thread) for thread, name in threads)
    question = Question(error.message, command, "choice", choices, state=state)
    return replace(await questions.ask(call, question), refused=True)


async def _find_obstacle(call: Call) -> Forbidden | None:
    """The right that the bot or the caller lacks for even the plainest post there."""
    room = call.place.room
    platform = call.service.platforms.get(room.platform)
    if platform is None or room.kind in ("server", "dm"):
        return None
    plainest = Post(Content(Text("…")))
    try:
        await platform.review(
            Proposal(call.caller, room, call.thread, [plainest], Options(), None, call.zone)
        )
    except Refusal as refusal:  # Anything else is asked about, or tried again, afterwards.
        return refusal if isinstance(refusal, Forbidden) else None
    return None
