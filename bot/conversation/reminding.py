"""Where a reminder goes, in which zone its time is read, and how it is confirmed."""

from collections.abc import Sequence
from dataclasses import replace

from bot.chat import Response
from bot.conversation import room_in_use
from bot.conversation.command import Call, is_private
from bot.conversation.drafting import Pending
from bot.presentation import cards
from bot.presentation.cards import Action
from bot.presentation.responses import Line, say
from scheduler.content import Button
from scheduler.i18n import _, pgettext
from scheduler.service import Draft, Place
from scheduler.when.reminders import DEFAULT_PACE


async def find_chat(call: Call) -> Place:
    """The place where the caller gets their reminders."""
    room = call.request.room
    if room.kind != "dm" and is_private(call.request):  # They are alone here already.
        return await call.service.access.enter(call.caller, room.id)
    return await call.service.reminders.own_chat(call.caller, call.place)


async def as_personal(call: Call) -> Call:
    """The call in the room where it was typed, reading times in the zone closest to the person.

    That is their own zone, or else that of their own chat, of this room or of the room in use.
    """
    request, access = call.request, call.service.access
    here = await access.enter(call.caller, request.room.id)
    call = replace(call, place=here, thread=request.thread)
    places: list[Place | None] = [await find_chat(call), here]
    if used := await room_in_use.in_use(call.service, request):
        places.append(await access.place(call.caller, used.room))
    zones = (each.settings.zone for each in places if each and each.settings.zone_is_set)
    return replace(call, place=replace(here, own_zone=here.own_zone or next(zones, None)))


async def store(call: Call, pending: Pending, draft: Draft, notes: Sequence[Line]) -> Response:
    chat = await find_chat(call)
    result = await call.service.reminders.create(call.caller, chat, draft)
    schedule = result.schedule
    action = Action.ALREADY_SCHEDULED if result.repeated else Action.SCHEDULED
    buttons = []
    # In a shared room, buttons could not reach a schedule of the caller's private chat.
    if call.caller.audience is None:
        number = schedule.id
        cancel = pgettext("a schedule's button", "Cancel")
        buttons = [Button(_("Edit"), f"/edit {number}")]
        if not schedule.message.options.until_done:
            minutes = int(DEFAULT_PACE.total_seconds()) // 60
            buttons.append(Button(_("Repeat until done"), f"/edit {number} until-done {minutes}m"))
        buttons.append(Button(cancel, f"/cancel {number}", style="danger"))
    is_here = chat.room.id == call.request.room.id
    return say(
        _("I will remind you here.") if is_here else _("I will remind you in a private chat."),
        cards.card(schedule, chat.room, call.caller.at, action=action),
        *notes,
        *result.notes,
        buttons=[buttons],
        replaces=call.pressed,
    )
