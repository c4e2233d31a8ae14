"""Stopping, restarting and hurrying schedules."""

import re
from collections.abc import Awaitable, Callable
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime, time, timedelta

from bot.chat import CommandInfo, Response
from bot.commands import edit_times
from bot.conversation import confirmations, questions, time_picker
from bot.conversation.arguments import ask_for_id, first_word, id_in, not_an_id, with_id
from bot.conversation.command import Call, Command
from bot.conversation.edit_flow import start_edit
from bot.conversation.hints import hinting
from bot.presentation import cards, times
from bot.presentation.cards import Action
from bot.presentation.examples import MONDAY, SAMPLE_ID, TOMORROW
from bot.presentation.responses import say
from scheduler.content import Button
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, _, bold, formats, joined, ngettext, pgettext
from scheduler.recurrence import Once
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from scheduler.service import Result, TimePassed
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_day, read_phrase
from scheduler.zones import localize

_MOST_IDS = 100  # in one typed command
_MOST_CAUSES = 5  # of refusals that one reply spells out
_PAUSE_REMEMBERED = timedelta(days=90)


def _ids_in(call: Call) -> list[int]:
    numbers = []
    for word in call.args.plain.replace(",", " ").split():
        if (number := id_in(word)) is None:
            raise Invalid(not_an_id(word))
        numbers.append(number)
    if len(numbers) > _MOST_IDS and not call.pressed:
        raise Invalid(
            ngettext(
                "The limit is {count} id at once.", "The limit is {count} ids at once.", _MOST_IDS
            )
        )
    return list(dict.fromkeys(numbers))


async def _act_on_each(
    numbers: list[int], act: Callable[[int], Awaitable[Result]]
) -> tuple[list[Result], list[str]]:
    """The results, and why the others were refused. If all were, that is the refusal."""
    results, refusals = [], []
    for number in numbers:
        try:
            results.append(await act(number))
        except Refusal as refusal:
            refusals.append(refusal)
    causes = list(dict.fromkeys(each.message for each in refusals))
    if (more := len(causes) - _MOST_CAUSES) > 0:
        causes[_MOST_CAUSES:] = [
            ngettext("{count} more was refused.", "{count} more were refused.", more)
        ]
    if not results:
        refusals[0].message = joined(" ", causes)
        raise refusals[0]
    return results, causes


async def _cancel(call: Call) -> Response:
    word, rest = first_word(call.args)
    if word != "all":
        if not (numbers := _ids_in(call)):
            return await ask_for_id(call, "cancel", "")
    elif rest.plain.casefold() == "yes":
        numbers = call.state or await _all_of(call)
    else:
        numbers = await _all_of(call)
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

    results, refused = await _act_on_each(numbers, cancel)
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


async def _all_of(call: Call) -> list[int]:
    """All that the caller may cancel here."""
    call.place.require(
        Role.AUTHOR,
        refusal=_("Only moderators, and authors they name with /roles, can cancel schedules."),
    )
    author = None if call.place.role >= Role.MODERATOR else call.caller.id
    query = Query(statuses=(*ACTIVE, Status.FAILED), author=author, order="id")
    found = await call.service.lookup.find(call.caller, call.place.room.id, query)
    if not found.schedules:
        raise Invalid(_("You have nothing to cancel here."), example=Hint("scheduled", "all"))
    return [each.id for each in found.schedules]


async def _undo(call: Call) -> Response:
    numbers = _ids_in(call)
    if not numbers:
        return await ask_for_id(call, "undo", "", Status.CANCELLED)

    async def restore(number: int) -> Result:
        schedule, _place = await call.service.access.to_manage(call.caller, number)
        paused = bool(await call.service.notes.get(_was_paused(schedule)))
        return await call.service.lifecycle.restore(call.caller, number, paused=paused)

    try:
        results, refused = await _act_on_each(numbers, restore)
    except TimePassed as error:
        error.example = Hint("again", numbers[0], TOMORROW)
        raise
    if len(results) == 1:
        return await confirmations.report(call, Action.RESTORED, results[0], *refused)
    restored = formats.ids(each.schedule.id for each in results)
    return say(
        joined("", [bold(_("Restored {ids}", ids=restored)), "."]),
        *refused,
        buttons=[[Button(_("List"), "/scheduled")]],
        replaces=call.pressed,
    )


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


async def _context(call: Call, number: int) -> Context:
    """For a date that concerns a schedule, and so lies in its zone."""
    schedule, place = await call.service.access.to_manage(call.caller, number)
    return place.context(call.caller.at, schedule.zone)


async def _pause(call: Call, number: int, rest: Text) -> Response:
    with hinting("pause", number, "until", otherwise=MONDAY):
        try:
            until = _end_of_pause(rest.plain, await _context(call, number)) if rest else None
        except Ambiguous as error:
            if all(each.reading.clock_assumed for each in error.choices):
                days = (replace(each, phrase=each.phrase.split()[0]) for each in error.choices)
                error = Ambiguous(_("That could be either of two days."), tuple(days))
            return await time_picker.ask_which(call, error, f"/pause {number} until")
        result = await call.service.lifecycle.pause(call.caller, number, until)
    return await confirmations.report(call, Action.PAUSED, result)


def _end_of_pause(words: str, context: Context) -> datetime:
    """When a pause ends. A day alone means its start, so that the day's posts go out."""
    phrase = re.sub(r"^(until|till)\s+", "", words, flags=re.IGNORECASE)
    phrase = re.sub(r"^for\s+", "in ", phrase, flags=re.IGNORECASE)
    reading = read_phrase(phrase, context)
    if not isinstance(reading.rule, Once):
        raise Invalid(_("A pause ends at one time, not on a repeat."), example=MONDAY)
    try:
        start = localize(datetime.combine(read_day(phrase, context), time()), context.zone)
    except Invalid:
        return reading.rule.at
    return start if start > context.now and not phrase.startswith("in ") else reading.rule.at


async def _resume(call: Call, number: int, rest: Text) -> Response:
    lifecycle = call.service.lifecycle
    try:
        if rest:
            return await _resume_at(call, number, rest)
        return await confirmations.report(
            call, Action.RESUMED, await lifecycle.resume(call.caller, number)
        )
    except TimePassed as error:
        edit = await start_edit(call, number)
        question = edit.question("time", joined(" ", [error.message, _("When should it post?")]))
        question = replace(question, command=f"/resume {number}")
        return await time_picker.ask_when(call, question, edit.schedule.zone)


async def _resume_at(call: Call, number: int, when: Text) -> Response:
    edit = await start_edit(call, number)
    try:
        with nullcontext() if call.answering else hinting("resume", number):
            change, notes = edit_times.retimed(edit, when.plain)
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/resume {number}")
    result = await call.service.schedules.edit(call.caller, number, change)
    if result.schedule.status is Status.PAUSED:
        # One request changes a schedule once, and this is its second change.
        request = call.caller.request and f"{call.caller.request} resume"
        resumed = await call.service.lifecycle.resume(replace(call.caller, request=request), number)
        result = replace(resumed, notes=result.notes)
    return await confirmations.report(call, Action.RESUMED, result, *notes)


async def _skip(call: Call, number: int, rest: Text) -> Response:
    context = await _context(call, number)
    with hinting("skip", number):
        day = None if rest.plain.casefold() in ("", "next") else read_day(rest.plain, context)
    result = await call.service.lifecycle.skip(call.caller, number, day)
    note = None
    if result.skipped:
        first = times.moment(result.skipped[0], context.zone, context.now)
        if len(result.skipped) > 1:
            note = _("It will not post on {time}, nor later that day.", time=first)
        else:
            note = _("It will not post on {time}.", time=first)
    return await confirmations.report(call, Action.SKIPPED, result, note)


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
    Command(
        CommandInfo(
            "pause", pgettext("usage", "ID [until WHEN]"), _("Hold a schedule's posts"), Role.AUTHOR
        ),
        with_id("pause", _pause, Status.SCHEDULED),
        examples=(
            Hint("pause", SAMPLE_ID),
            Hint("pause", SAMPLE_ID, "until", pgettext("time phrase", "January 4")),
            Hint("pause", SAMPLE_ID, "for", pgettext("time phrase", "2 weeks")),
        ),
    ),
    Command(
        CommandInfo(
            "resume",
            pgettext("usage", "ID [WHEN]"),
            _("Go on from now, catching nothing up"),
            Role.AUTHOR,
        ),
        with_id("resume", _resume, Status.PAUSED),
        examples=(Hint("resume", SAMPLE_ID),),
        details=_("With a time, that becomes the schedule's new time."),
    ),
    Command(
        CommandInfo(
            "skip",
            pgettext("usage", "ID [DATE]"),
            _("Leave out a series' next post, or a day"),
            Role.AUTHOR,
        ),
        with_id("skip", _skip),
        examples=(
            Hint("skip", SAMPLE_ID),
            Hint("skip", SAMPLE_ID, pgettext("time phrase", "December 25")),
        ),
    ),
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
        CommandInfo("retry", "ID DELIVERY", _("Send a failed or missed post"), Role.AUTHOR, True),
        with_id("retry", _retry, Status.FAILED),
    ),
]
