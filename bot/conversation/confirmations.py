"""Showing the caller a schedule's card, after a change or on request."""

from dataclasses import replace

from bot.chat import Response
from bot.conversation import questions
from bot.conversation.command import Call
from bot.presentation import cards
from bot.presentation.cards import Action
from bot.presentation.responses import Line, say
from scheduler.codec import to_data
from scheduler.i18n import Wording, _, lines
from scheduler.rooms import Room
from scheduler.schedule import Schedule
from scheduler.service import Result
from scheduler.text import Text


async def report(call: Call, action: Action, result: Result, *notes: Line) -> Response:
    """What was just done to a schedule, how it now stands, and what one might do next."""
    return say(
        await card_for(call, result.schedule, action),
        *notes,
        *result.notes,
        cards.LEAVING if result.leaving else None,
        buttons=[cards.actions(result.schedule)],
        replaces=call.pressed,
    )


async def offer_original(
    call: Call, response: Response, result: Result, original: Text
) -> Response:
    """Say that the text which the command replied to is not in the post, and offer to add it."""
    schedule, buttons = result.schedule, response.buttons
    note = _("Your text took the place of the one that you replied to.")
    if call.request.abilities.buttons:
        both = Text.join("\n\n", [schedule.message.content.text, original])
        command = f"/edit {schedule.id}v{schedule.version} text"
        # Translators: both the typed text and the text that was replied to.
        buttons += ((await questions.offer(call, _("Post both"), command, to_data(both)),),)
    return replace(response, text=lines(response.text, note), buttons=buttons)


async def card_for(call: Call, schedule: Schedule, action: Action | None = None) -> Wording:
    """The card names its room if that is not the one that the caller has in mind."""
    room = await room_of(call, schedule)
    is_elsewhere = room.id != (call.origin or call.place.room.id)
    holds = {} if action else await call.service.reach.holds([schedule])
    hold, now = holds.get(schedule.id), call.caller.at
    return cards.card(schedule, room, now, action=action, names_room=is_elsewhere, hold=hold)


async def room_of(call: Call, schedule: Schedule) -> Room:
    if schedule.room == call.place.room.id:
        return call.place.room
    known = await call.service.rooms.known([schedule.room])
    return known.get(schedule.room) or Room(schedule.room)
