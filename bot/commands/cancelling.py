"""/cancel and /undo."""

from dataclasses import replace

from bot.chat import Response
from bot.commands.editing import ahead_and_rooms
from bot.conversation import cards, confirmations, questions
from bot.conversation.arguments import first_word, id_in, version_in
from bot.conversation.cards import Action
from bot.conversation.command import ID, IDS_OR_ALL, Call, command
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.replies import say
from bot.conversation.selection import (
    ask_for_id,
    done_and_causes,
    find_all,
    notes_of,
    read_ids,
    report_several,
    take_ids,
)
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Status
from scheduler.service import TimePassed
from scheduler.service.lifecycle import cancelling


@command(
    "cancel",
    "ID… | all",
    _("Cancel schedules, with Undo"),
    Role.AUTHOR,
    rank=1,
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
    results = await call.service.lifecycle.each(call.caller, ids, cancelling)
    done, refused = done_and_causes(results)
    heading = bold(_("Cancelled {ids}", ids=formats.ids(each.id for each in done)))
    if len(done) == 1:
        room = await confirmations.room_of(call, done[0])
        if room != call.place.room:
            heading = cards.in_room(heading, room)
        heading = joined(" · ", [heading, cards.gist(done[0])])
    else:
        heading = joined("", [heading, "."])
    return say(
        heading,
        cards.LEAVING if any(each.leaving for each in results.done) else None,
        *refused,
        buttons=[[cards.undo_button(*done)]],
        replaces=call.pressed,
    )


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
    _("Take back a schedule's latest change"),
    Role.AUTHOR,
    target="schedule",
    statuses=(Status.CANCELLED,),
    arguments=(
        replace(ID, description=_("The schedule's number, or several"), statuses=tuple(Status)),
    ),
    examples=(Hint("undo", SAMPLE_ID),),
)
async def _undo(call: Call) -> Response:
    ids = read_ids(call)
    if not ids:
        return await ask_for_id(call, "")
    words = call.args.plain.replace(",", " ").split()
    named = {id_in(word): version_in(word) for word in words}
    versions = {schedule_id: named.get(schedule_id) for schedule_id in ids}
    # A button that names no version was made to bring back a cancelled schedule, and nothing else.
    only_cancels = call.pressed and not any(versions.values())
    results = await call.service.lifecycle.undo(call.caller, versions, only_cancels=only_cancels)
    try:
        done, refused = done_and_causes(results)
    except TimePassed as error:
        schedule = await call.service.lookup.get(call.caller, ids[0])
        if schedule.status is Status.CANCELLED:
            error.example = Hint("again", schedule.id, TOMORROW)
        raise
    restores = all(not r.before or r.before.status is Status.CANCELLED for r in results.done)
    if len(done) == 1:
        action = Action.RESTORED if restores else Action.UNDONE
        return await confirmations.report(call, action, results.done[0], *refused)
    listed = formats.ids(each.id for each in done)
    heading = _("Undid the change to {ids}", ids=listed)
    if restores:
        heading = _("Restored {ids}", ids=listed)
    return report_several(call, heading, [*notes_of(results), *refused])
