"""/cancel and /undo."""

from dataclasses import replace
from datetime import timedelta

from bot.chat import Response
from bot.commands.editing import ahead_and_rooms
from bot.conversation import cards, confirmations, questions
from bot.conversation.arguments import first_word, id_in
from bot.conversation.cards import Action
from bot.conversation.command import ID, IDS_OR_ALL, Call, command
from bot.conversation.hints import SAMPLE_ID, with_example
from bot.conversation.replies import say
from bot.conversation.selection import (
    act_in_queue_order,
    ask_for_id,
    find_all,
    read_ids,
    report_several,
    take_ids,
)
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Schedule, Status
from scheduler.service import Result, TimePassed

_PAUSE_REMEMBERED = timedelta(days=90)


@command(
    "cancel",
    "ID… | all",
    _("Cancel schedules, with Undo"),
    Role.AUTHOR,
    target="schedule",
    aliases=("delete", "del", "remove", "rm", "unschedule"),
    for_one_day="skip",
    arguments=(IDS_OR_ALL,),
    examples=(Hint("cancel", SAMPLE_ID), Hint("cancel", "12 13"), Hint("cancel", "all")),
    details=_("Alone, it drops the question that I am asking you."),
)
async def _cancel(call: Call) -> Response:
    word, rest = first_word(call.args)
    if rest.plain.casefold() == "here" and (visitor := id_in(word)):
        return await ahead_and_rooms.stop_visitor(call, visitor)
    if word != "all":
        if not take_ids(call, call.args)[0]:
            return await ask_for_id(call, word)
        ids = read_ids(call)
    elif rest.plain.casefold() == "yes":
        ids = call.state or await _all_to_cancel(call)
    else:
        ids = await _all_to_cancel(call)
        prompt = ngettext(
            "Cancel {count} schedule? That is {ids}.",
            "Cancel {count} schedules? That is {ids}.",
            len(ids),
            ids=formats.ids(ids),
        )
        return await questions.confirm(call, prompt, _("Yes, cancel all"), "/cancel all", ids)

    async def cancel(schedule_id: int) -> Result:
        result = await call.service.lifecycle.cancel(call.caller, schedule_id)
        if result.before and result.before.status is Status.PAUSED:
            # Undo must bring it back paused, or it would start posting again.
            await call.service.notes.put(_was_paused(result.schedule), True, _PAUSE_REMEMBERED)
        return result

    results, refused = await act_in_queue_order(call, ids, cancel, stops=True)
    done = [each.schedule.id for each in results]
    heading = bold(_("Cancelled {ids}", ids=formats.ids(done)))
    if len(done) == 1:
        room = await confirmations.room_of(call, results[0].schedule)
        if room != call.place.room:
            heading = cards.in_room(heading, room)
        heading = joined(" · ", [heading, cards.gist(results[0].schedule)])
    else:
        heading = joined("", [heading, "."])
    return say(
        heading,
        cards.LEAVING if any(each.leaving for each in results) else None,
        *refused,
        buttons=[[Button(_("Undo"), "/undo " + " ".join(map(str, done)))]],
        replaces=call.pressed,
    )


def _was_paused(cancelled: Schedule) -> str:
    return f"was paused {cancelled.id}v{cancelled.version}"


async def _all_to_cancel(call: Call) -> list[int]:
    call.place.require(
        Role.AUTHOR,
        refusal=_("Only moderators, and authors they name with /roles, can cancel schedules."),
    )
    if found := await find_all(call, *ACTIVE, Status.FAILED):
        return [each.id for each in found]
    raise Invalid(_("You have nothing to cancel here."), example=Hint("scheduled", "all"))


@command(
    "undo",
    "ID…",
    _("Bring back cancelled schedules"),
    Role.AUTHOR,
    target="schedule",
    statuses=(Status.CANCELLED,),
    arguments=(
        replace(
            ID, description=_("The schedule's number, or several"), statuses=(Status.CANCELLED,)
        ),
    ),
    examples=(Hint("undo", SAMPLE_ID),),
)
async def _undo(call: Call) -> Response:
    ids = read_ids(call)
    if not ids:
        return await ask_for_id(call, "")

    async def restore(schedule_id: int) -> Result:
        schedule, _place = await call.service.access.to_manage(call.caller, schedule_id)
        paused = bool(await call.service.notes.get(_was_paused(schedule)))
        return await call.service.lifecycle.restore(call.caller, schedule_id, paused=paused)

    with with_example(Hint("again", ids[0], TOMORROW), TimePassed):
        results, refused = await act_in_queue_order(call, ids, restore, stops=False)
    if len(results) == 1:
        return await confirmations.report(call, Action.RESTORED, results[0], *refused)
    restored = formats.ids(each.schedule.id for each in results)
    return report_several(call, _("Restored {ids}", ids=restored), refused)
