"""Hurrying, retrying, erasing and taking over schedules."""

from datetime import timedelta

from bot.chat import CommandInfo, Response
from bot.commands import pausing
from bot.commands.editing import ahead_and_rooms
from bot.conversation import cards, confirmations, questions
from bot.conversation.arguments import first_word, id_in
from bot.conversation.cards import Action
from bot.conversation.command import Call, Command
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.replies import say
from bot.conversation.selection import (
    act_in_queue_order,
    ask_for_id,
    find_all,
    read_ids,
    report_several,
    take_ids,
    with_id,
)
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext, pgettext
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Schedule, Status
from scheduler.service import Result, TimePassed
from scheduler.text import Text

_PAUSE_REMEMBERED = timedelta(days=90)


async def _cancel(call: Call) -> Response:
    word, rest = first_word(call.args)
    if rest.plain.casefold() == "here" and (visitor := id_in(word)):
        return await ahead_and_rooms.stop_visitor(call, visitor)
    if word != "all":
        if not take_ids(call, call.args)[0]:
            return await ask_for_id(call, "cancel", word)
        numbers = read_ids(call)
    elif rest.plain.casefold() == "yes":
        numbers = call.state or await _all_to_cancel(call)
    else:
        numbers = await _all_to_cancel(call)
        prompt = ngettext(
            "Cancel {count} schedule? That is {ids}.",
            "Cancel {count} schedules? That is {ids}.",
            len(numbers),
            ids=formats.ids(numbers),
        )
        return await questions.confirm(call, prompt, _("Yes, cancel all"), "/cancel all", numbers)

    async def cancel(number: int) -> Result:
        result = await call.service.lifecycle.cancel(call.caller, number)
        if result.before and result.before.status is Status.PAUSED:
            # Undo must bring it back paused, or it would start posting again.
            await call.service.notes.put(_was_paused(result.schedule), True, _PAUSE_REMEMBERED)
        return result

    results, refused = await act_in_queue_order(call, numbers, cancel, stops=True)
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


async def _undo(call: Call) -> Response:
    numbers = read_ids(call)
    if not numbers:
        return await ask_for_id(call, "undo", "", Status.CANCELLED)

    async def restore(number: int) -> Result:
        schedule, _place = await call.service.access.to_manage(call.caller, number)
        paused = bool(await call.service.notes.get(_was_paused(schedule)))
        return await call.service.lifecycle.restore(call.caller, number, paused=paused)

    try:
        results, refused = await act_in_queue_order(call, numbers, restore, stops=False)
    except TimePassed as error:
        error.example = Hint("again", numbers[0], TOMORROW)
        raise
    if len(results) == 1:
        return await confirmations.report(call, Action.RESTORED, results[0], *refused)
    restored = formats.ids(each.schedule.id for each in results)
    return report_several(call, _("Restored {ids}", ids=restored), refused)


async def _erase(call: Call, number: int, rest: Text) -> Response:
    await call.service.access.to_manage(call.caller, number)
    if rest.plain.casefold() != "yes":
        gist = cards.gist(await call.service.lookup.get(call.caller, number))
        prompt = _(
            "Erase #{id} ({title}) with its files and history? This cannot be undone.",
            id=number,
            title=gist,
        )
        return await questions.confirm(call, prompt, _("Erase for good"), f"/erase {number}")
    result = await call.service.lifecycle.erase(call.caller, number)
    leaving = cards.LEAVING if result.leaving else None
    return say(_("Erased #{id} for good.", id=number), leaving, replaces=call.pressed)


async def _send_now(call: Call, number: int, rest: Text) -> Response:
    if rest:
        raise Invalid(
            _("I send one schedule at a time, and at once."), example=Hint("sendnow", number)
        )
    return await _sending(call, await call.service.lifecycle.send_now(call.caller, number))


async def _retry(call: Call, number: int, rest: Text) -> Response:
    if (delivery := id_in(rest.plain)) is None:
        raise Invalid(_("Which of its posts? Each has a button."), example=Hint("history", number))
    return await _sending(call, await call.service.lifecycle.retry(call.caller, number, delivery))


async def _sending(call: Call, result: Result) -> Response:
    schedule = result.schedule
    room = await confirmations.room_of(call, schedule)
    if room == call.place.room:
        sending = _("Sending #{id} now.", id=schedule.id)
    else:
        sending = _("Sending #{id} to {room} now.", id=schedule.id, room=room.name)
    goes_on = schedule.rule.recurring and schedule.next_at
    return say(
        joined(" ", [sending, _("The series goes on.") if goes_on else None]),
        cards.next_dates(schedule, call.caller.at) if goes_on else None,
        buttons=[[Button(_("History"), f"/history {schedule.id}")]],
    )


COMMANDS = [
    Command(
        CommandInfo("cancel", "ID… | all", _("Cancel schedules, with Undo"), Role.AUTHOR),
        _cancel,
        examples=(Hint("cancel", SAMPLE_ID), Hint("cancel", "12 13"), Hint("cancel", "all")),
        details=_("Alone, it drops the question that I am asking you."),
    ),
    Command(
        CommandInfo("undo", "ID…", _("Bring back cancelled schedules"), Role.AUTHOR),
        _undo,
        examples=(Hint("undo", SAMPLE_ID),),
    ),
    *pausing.COMMANDS,
    Command(
        CommandInfo("sendnow", "ID", _("Post it now"), Role.AUTHOR),
        with_id("sendnow", _send_now),
        examples=(Hint("sendnow", SAMPLE_ID),),
        details=_("A one-off is then done. A series posts now as well as later."),
    ),
    Command(
        CommandInfo("erase", "ID", _("Remove a schedule, its files and history"), Role.AUTHOR),
        with_id("erase", _erase, *Status),
        examples=(Hint("erase", SAMPLE_ID),),
    ),
    Command(
        CommandInfo(
            "retry",
            pgettext("usage", "ID DELIVERY"),
            _("Send a failed or missed post"),
            Role.AUTHOR,
            True,
        ),
        with_id("retry", _retry, Status.FAILED),
    ),
]


async def _take_over(call: Call, schedule_id: int, _rest: Text) -> Response:
    taken = await call.service.authors.take_over(call.caller, schedule_id)
    done = _("You are now the author of {ids}.", ids=formats.ids(each.id for each in taken))
    paused = [each.id for each in taken if each.status is Status.PAUSED]
    if not paused:
        return say(done, replaces=call.pressed)
    still_paused = _(
        "Still paused: {ids}. To go on: {command}",
        ids=formats.ids(paused),
        command=Hint("resume", paused[0]),
    )
    return say(done, still_paused, replaces=call.pressed)


_SUMMARY = _("Take over the schedules of an author who is gone")
_INFO = CommandInfo("takeover", "ID", _SUMMARY, Role.MODERATOR, hidden=True)
TAKEOVER_COMMANDS = [Command(_INFO, with_id("takeover", _take_over))]
