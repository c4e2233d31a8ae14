"""Stopping, restarting and hurrying schedules."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import replace
from datetime import datetime, time, timedelta

from bot.chat import CommandInfo, Response
from bot.commands import edit_times, editing
from bot.conversation import questions, time_picker
from bot.conversation.arguments import first_word, id_in, which, with_id
from bot.conversation.command import Call, Command
from bot.presentation import cards, wording
from bot.presentation.responses import say
from bot.presentation.wording import ids, quantity, trying
from scheduler.content import Button
from scheduler.errors import Invalid, Refusal
from scheduler.recurrence import Once
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Query, Schedule, Status
from scheduler.service import Result, TimePassed
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_day, read_phrase
from scheduler.zones import localize

_MOST_IDS = 100  # in one typed command
_PAUSE_REMEMBERED = timedelta(days=90)


def _ids_in(call: Call) -> list[int]:
    numbers = []
    for word in call.args.plain.replace(",", " ").split():
        if (number := id_in(word)) is None:
            raise Invalid(f"{wording.named(word)} is not a schedule's id.")
        numbers.append(number)
    if len(numbers) > _MOST_IDS and not call.pressed:
        raise Invalid(f"The limit is {_MOST_IDS} ids at once.")
    return list(dict.fromkeys(numbers))


async def _each(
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
    causes[5:] = [f"{len(causes) - 5} more were refused."] * (len(causes) > 5)
    if not results:
        refusals[0].message = " ".join(causes)
        raise refusals[0]
    return results, causes


async def _cancel(call: Call) -> Response:
    word, rest = first_word(call.args)
    if word != "all":
        if not (numbers := _ids_in(call)):
            return await which(call, "cancel", "")
    elif rest.plain.casefold() == "yes":
        numbers = call.state or await _all_of(call)
    else:
        numbers = await _all_of(call)
        prompt = f"Cancel {quantity(len(numbers), 'schedule')}? That is {ids(numbers)}."
        return await questions.confirm(call, prompt, "Yes, cancel all", "/cancel all", numbers)

    async def cancel(number: int) -> Result:
        result = await call.service.lifecycle.cancel(call.caller, number)
        if result.before and result.before.status is Status.PAUSED:  # so that Undo posts nothing
            await call.service.notes.put(_was_paused(result.schedule), True, _PAUSE_REMEMBERED)
        return result

    results, refused = await _each(numbers, cancel)
    done = [each.schedule.id for each in results]
    about = f" · {cards.gist(results[0].schedule)}" if len(done) == 1 else "."
    room = await cards.room_of(call, results[0].schedule)
    where = f" in {room.name}" if len(done) == 1 and room != call.place.room else ""
    return say(
        wording.bold(f"Cancelled {ids(done)}") + where + about,
        cards.LEAVING if any(each.leaving for each in results) else None,
        *refused,
        buttons=[[Button("Undo", "/undo " + " ".join(map(str, done)))]],
        replaces=call.pressed,
    )


def _was_paused(cancelled: Schedule) -> str:
    return f"was paused {cancelled.id}v{cancelled.version}"


async def _all_of(call: Call) -> list[int]:
    """All that the caller may cancel here."""
    call.place.require(Role.AUTHOR, "cancel schedules")
    author = None if call.place.role >= Role.MODERATOR else call.caller.id
    query = Query(statuses=(*ACTIVE, Status.FAILED), author=author, order="id")
    found = await call.service.lookup.find(call.caller, call.place.room.id, query)
    if not found.schedules:
        raise Invalid("You have nothing to cancel here.", example="/scheduled all")
    return [each.id for each in found.schedules]


async def _undo(call: Call) -> Response:
    numbers = _ids_in(call)
    if not numbers:
        return await which(call, "undo", "", Status.CANCELLED)

    async def restore(number: int) -> Result:
        schedule, _ = await call.service.access.to_manage(call.caller, number)
        paused = bool(await call.service.notes.get(_was_paused(schedule)))
        return await call.service.lifecycle.restore(call.caller, number, paused=paused)

    try:
        results, refused = await _each(numbers, restore)
    except TimePassed as error:
        error.example = f"/again {numbers[0]} tomorrow 9am"
        raise
    if len(results) == 1:
        return await cards.confirmation(call, "Restored", results[0], *refused)
    return say(
        wording.bold(f"Restored {ids([each.schedule.id for each in results])}") + ".",
        *refused,
        buttons=[[Button("List", "/scheduled")]],
        replaces=call.pressed,
    )


async def _erase(call: Call, number: int, rest: Text) -> Response:
    await call.service.access.to_manage(call.caller, number)
    if rest.plain.casefold() != "yes":
        gist = cards.gist(await call.service.lookup.get(call.caller, number))
        prompt = f"Erase #{number} ({gist}) with its files and history? This cannot be undone."
        return await questions.confirm(call, prompt, "Erase for good", f"/erase {number}")
    result = await call.service.lifecycle.erase(call.caller, number)
    leaving = cards.LEAVING if result.leaving else None
    return say(f"Erased #{number} for good.", leaving, replaces=call.pressed)


async def _context(call: Call, number: int) -> Context:
    """For a date that concerns a schedule, and so lies in its zone."""
    schedule, place = await call.service.access.to_manage(call.caller, number)
    return place.context(call.caller.at, schedule.zone)


async def _pause(call: Call, number: int, rest: Text) -> Response:
    with trying(f"/pause {number} until", otherwise="monday"):
        try:
            until = _instant(rest.plain, await _context(call, number)) if rest else None
        except Ambiguous as error:
            if all(each.reading.clock_assumed for each in error.choices):
                days = (replace(each, phrase=each.phrase.split()[0]) for each in error.choices)
                error = Ambiguous("That could be either of two days.", tuple(days))
            return await time_picker.ask_which(call, error, f"/pause {number} until")
        result = await call.service.lifecycle.pause(call.caller, number, until)
    return await cards.confirmation(call, "Paused", result)


def _instant(words: str, context: Context) -> datetime:
    """When a pause ends. A day alone means its start, so that the day's posts go out."""
    phrase = re.sub(r"^(until|till)\s+", "", words, flags=re.IGNORECASE)
    phrase = re.sub(r"^for\s+", "in ", phrase, flags=re.IGNORECASE)
    reading = read_phrase(phrase, context)
    if not isinstance(reading.rule, Once):
        raise Invalid("A pause ends at one time, not on a repeat.", example="monday")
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
        return await cards.confirmation(
            call, "Resumed", await lifecycle.resume(call.caller, number)
        )
    except TimePassed as error:
        edit = await editing.opened(call, number)
        question = edit.question("time", f"{error.message} When should it post?")
        question = replace(question, command=f"/resume {number}")
        return await time_picker.ask_when(call, question, edit.schedule.zone)


async def _resume_at(call: Call, number: int, when: Text) -> Response:
    edit = await editing.opened(call, number)
    try:
        with trying("" if call.answering else f"/resume {number}"):
            change, notes = edit_times.retimed(edit, when.plain)
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/resume {number}")
    result = await call.service.schedules.edit(call.caller, number, change)
    if result.schedule.status is Status.PAUSED:
        # One request changes a schedule once, and this is its second change.
        request = call.caller.request and f"{call.caller.request} resume"
        resumed = await call.service.lifecycle.resume(replace(call.caller, request=request), number)
        result = replace(resumed, notes=result.notes)
    return await cards.confirmation(call, "Resumed", result, *notes)


async def _skip(call: Call, number: int, rest: Text) -> Response:
    context = await _context(call, number)
    with trying(f"/skip {number}"):
        day = None if rest.plain.casefold() in ("", "next") else read_day(rest.plain, context)
    result = await call.service.lifecycle.skip(call.caller, number, day)
    note = None
    if result.skipped:
        first = wording.moment(result.skipped[0], context.zone, context.now)
        later = ", nor later that day" if len(result.skipped) > 1 else ""
        note = f"It will not post on {first}{later}."
    return await cards.confirmation(call, "Skipped a post of", result, note)


async def _send_now(call: Call, number: int, rest: Text) -> Response:
    if rest:
        raise Invalid("I send one schedule at a time, and at once.", example=f"/sendnow {number}")
    return await _sending(call, await call.service.lifecycle.send_now(call.caller, number))


async def _retry(call: Call, number: int, rest: Text) -> Response:
    if (delivery := id_in(rest.plain)) is None:
        raise Invalid("Which of its posts? Each has a button.", example=f"/history {number}")
    return await _sending(call, await call.service.lifecycle.retry(call.caller, number, delivery))


async def _sending(call: Call, result: Result) -> Response:
    schedule = result.schedule
    room = await cards.room_of(call, schedule)
    where = "" if room == call.place.room else f" to {room.name}"
    goes_on = schedule.rule.recurring and schedule.next_at
    return say(
        f"Sending #{schedule.id}{where} now." + (" The series goes on." if goes_on else ""),
        cards.standing(schedule, call.caller.at) if goes_on else None,
        buttons=[[Button("History", f"/history {schedule.id}")]],
    )


COMMANDS = [
    Command(
        CommandInfo("cancel", "ID… | all", "Cancel schedules, with Undo", Role.AUTHOR),
        _cancel,
        examples=("/cancel 12", "/cancel 12 13", "/cancel all"),
        details="Alone, it drops the question that I am asking you.",
    ),
    Command(
        CommandInfo("undo", "ID…", "Bring back cancelled schedules", Role.AUTHOR),
        _undo,
        examples=("/undo 12",),
    ),
    Command(
        CommandInfo("pause", "ID [until WHEN]", "Hold a schedule's posts", Role.AUTHOR),
        with_id("pause", _pause, Status.SCHEDULED),
        examples=("/pause 12", "/pause 12 until January 4", "/pause 12 for 2 weeks"),
    ),
    Command(
        CommandInfo("resume", "ID [WHEN]", "Go on from now, catching nothing up", Role.AUTHOR),
        with_id("resume", _resume, Status.PAUSED),
        examples=("/resume 12",),
        details="With a time, that becomes the schedule's new time.",
    ),
    Command(
        CommandInfo("skip", "ID [DATE]", "Leave out a series' next post, or a day", Role.AUTHOR),
        with_id("skip", _skip),
        examples=("/skip 12", "/skip 12 December 25"),
    ),
    Command(
        CommandInfo("sendnow", "ID", "Post it now", Role.AUTHOR),
        with_id("sendnow", _send_now),
        examples=("/sendnow 12",),
        details="A one-off is then done. A series posts now as well as later.",
    ),
    Command(
        CommandInfo("erase", "ID", "Remove a schedule, its files and history", Role.AUTHOR),
        with_id("erase", _erase, *Status),
        examples=("/erase 12",),
    ),
    Command(
        CommandInfo("retry", "ID DELIVERY", "Send a failed or missed post", Role.AUTHOR, True),
        with_id("retry", _retry, Status.FAILED),
    ),
]
