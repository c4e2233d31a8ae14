"""/pause, /resume and /skip."""

import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import datetime, time

from bot.chat import Argument, Response
from bot.commands.editing import timing
from bot.commands.editing.flow import start_edit
from bot.conversation import cards, confirmations, time_picker, times
from bot.conversation.arguments import first_word
from bot.conversation.cards import Action
from bot.conversation.command import ID, IDS_OR_ALL, WHEN, Call, command
from bot.conversation.hints import MONDAY, SAMPLE_ID, suggesting, without_hint
from bot.conversation.selection import (
    done_and_causes,
    find_all,
    report_several,
    take_ids,
    with_id,
)
from scheduler.changes.notices import describe_passed
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, joined, pgettext
from scheduler.recurrence import Once
from scheduler.roles import Role
from scheduler.schedule import ACTIVE, Schedule, Status
from scheduler.service import TimePassed
from scheduler.service.lifecycle import outlasts_pause, pausing, resuming
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_day, read_duration, read_phrase
from scheduler.zones import localize, wall_time


async def _context(call: Call, schedule_id: int) -> Context:
    """For a date that concerns a schedule, and so lies in its zone."""
    schedule, place = await call.service.access.to_manage(call.caller, schedule_id)
    return place.context(call.caller.at, schedule.zone)


@command(
    "pause",
    pgettext("usage", "ID… | all [until WHEN]"),
    _("Pause a schedule's posts"),
    Role.AUTHOR,
    rank=1,
    target="schedule",
    statuses=(Status.SCHEDULED,),
    arguments=(
        IDS_OR_ALL,
        replace(WHEN, name="until", description=_("When to go on"), words="until {}"),
    ),
    examples=(
        Hint("pause", SAMPLE_ID),
        Hint("pause", SAMPLE_ID, "until", pgettext("time phrase", "January 4")),
        Hint("pause", SAMPLE_ID, "for", pgettext("time phrase", "2 weeks")),
        Hint("pause", "all"),
    ),
)
async def _pause(call: Call) -> Response:
    word, rest = first_word(call.args)
    if word == "all":
        # A pause that would end by itself might end in the middle of this one.
        found = [
            s for s in await find_all(call, *ACTIVE) if s.status is Status.SCHEDULED or s.resume_at
        ]
        if not found:
            raise Invalid(_("You have nothing to pause here."), example=Hint("scheduled", "all"))
        return await _pause_several(call, [each.id for each in found], "all", rest, found)
    ids, rest = take_ids(call, call.args)
    if len(ids) < 2 or _continues_a_date(call, ids[-1], rest):
        return await with_id(_pause_one)(call)
    return await _pause_several(call, ids, " ".join(map(str, ids)), rest)


def _continues_a_date(call: Call, schedule_id: int, rest: Text) -> bool:
    """Whether the last number is part of the pause's end, as in "/pause 12 4 January"."""
    if rest and first_word(rest)[0] not in ("until", "till", "for"):
        with suppress(Invalid):
            return bool(read_phrase(f"{schedule_id} {rest.plain}", call.context()))
    return False


async def _pause_one(call: Call, schedule_id: int, rest: Text) -> Response:
    with suggesting("pause", schedule_id, "until", otherwise=MONDAY):
        try:
            until = _end_of_pause(rest.plain, await _context(call, schedule_id)) if rest else None
        except Ambiguous as error:
            return await _ask_which_end(call, error, str(schedule_id))
        result = await call.service.lifecycle.pause(call.caller, schedule_id, until)
    return await confirmations.report(call, Action.PAUSED, result)


async def _pause_several(
    call: Call, ids: list[int], named: str, rest: Text, found: Sequence[Schedule] = ()
) -> Response:
    """`named` is how the command named them. The end is read in the zone that lists show."""
    with suggesting("pause", named, "until", otherwise=MONDAY):
        try:
            until = _end_of_pause(rest.plain, call.context(call.zone)) if rest else None
        except Ambiguous as error:
            return await _ask_which_end(call, error, named)
    longer = {each.id for each in found if until and each.resume_at and each.resume_at > until}
    ids = [schedule_id for schedule_id in ids if schedule_id not in longer]
    if not ids:
        raise Invalid(_("You have nothing to pause here."), example=Hint("scheduled", "all"))
    results = await call.service.lifecycle.each(call.caller, ids, pausing(until))
    done, notes = done_and_causes(results)
    ids = [each.id for each in done]
    passed = [
        each.id for each in done if each.resume_at and not outlasts_pause(each, each.resume_at)
    ]
    if passed:
        notes.insert(0, describe_passed(passed))
    if until:
        end = times.moment(until, call.zone, call.caller.at)
        notes.insert(0, _("Paused until {time}.", time=end))
    resume = Button(_("Resume"), " ".join(["/resume", *map(str, ids)]))
    heading = _("Paused {ids}", ids=formats.ids(ids))
    return report_several(call, heading, notes, resume, cards.undo_button(*done))


async def _ask_which_end(call: Call, error: Ambiguous, named: str) -> Response:
    if len(error.choices) > 1 and all(each.reading.clock_assumed for each in error.choices):
        days = (replace(each, phrase=each.phrase.split()[0]) for each in error.choices)
        error = Ambiguous(_("That could be either of two days."), tuple(days))
    return await time_picker.ask_which(call, error, f"/pause {named} until")


def _end_of_pause(words: str, context: Context) -> datetime:
    """When a pause ends. A day alone means its start, so that the day's posts go out."""
    phrase = re.sub(r"^(until|till)\s+", "", words, flags=re.IGNORECASE)
    if length := re.fullmatch(r"for\s+(.+)", phrase, re.IGNORECASE):
        phrase = f"in {length[1]}"
        try:
            read_phrase(phrase, context)
        except Invalid:  # The keyword is English, but the length may be in any language.
            return context.now + read_duration(length[1])
    reading = read_phrase(phrase, context)
    if not isinstance(reading.rule, Once):
        raise Invalid(_("A pause ends at one time, not on a repeat."), example=MONDAY)
    try:
        start = localize(datetime.combine(read_day(phrase, context), time()), context.zone)
    except Invalid:
        return reading.rule.at
    return start if start > context.now and not phrase.startswith("in ") else reading.rule.at


@command(
    "resume",
    pgettext("usage", "ID… | all [WHEN]"),
    _("Resume from now, without the posts that were missed"),
    Role.AUTHOR,
    rank=1,
    target="schedule",
    aliases=("unpause",),
    statuses=(Status.PAUSED,),
    arguments=(
        replace(IDS_OR_ALL, statuses=(Status.PAUSED,)),
        replace(WHEN, description=_("A new time for it")),
    ),
    examples=(Hint("resume", SAMPLE_ID), Hint("resume", "all")),
    details=_("With one id and a time, that becomes the schedule's new time."),
)
async def _resume(call: Call) -> Response:
    ids, rest = take_ids(call, call.args)
    if call.args.plain.casefold() == "all":
        found, now = await find_all(call, *ACTIVE), call.caller.at
        ids = [each.id for each in found if each.status is Status.PAUSED or each.has_break(now)]
        if not ids:
            raise Invalid(_("You have nothing to resume here."), example=Hint("scheduled", "all"))
    elif len(ids) < 2 or rest or call.answering:
        return await with_id(_resume_one)(call)
    if len(ids) == 1:
        return await _resume_one(call, ids[0], Text())
    results = await call.service.lifecycle.each(call.caller, ids, resuming)
    done, refused = done_and_causes(results)
    heading = _("Resumed {ids}", ids=formats.ids(each.id for each in done))
    return report_several(call, heading, refused, cards.undo_button(*done))


async def _resume_one(call: Call, schedule_id: int, rest: Text) -> Response:
    cause = None
    try:
        if not rest:
            result = await call.service.lifecycle.resume(call.caller, schedule_id)
            return await confirmations.report(call, Action.RESUMED, result)
        if rest.plain.casefold() != "time":
            return await _resume_at(call, schedule_id, rest)
    except TimePassed as error:
        cause = error.message
    edit = await start_edit(call, schedule_id)
    question = edit.question("time", joined(" ", [cause, _("When should it post?")]))
    question = replace(question, command=f"/resume {schedule_id}")
    return await time_picker.ask_when(call, question, edit.schedule.zone)


async def _resume_at(call: Call, schedule_id: int, when: Text) -> Response:
    edit = await start_edit(call, schedule_id)
    as_command = nullcontext() if call.answering else suggesting("resume", schedule_id)
    try:
        with without_hint() if edit.has_fixed_length else as_command:
            change, notes = timing.retimed(edit, when.plain)
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/resume {schedule_id}")
    result = await call.service.schedules.edit(
        call.caller, schedule_id, replace(change, resume=True)
    )
    return await confirmations.report(call, Action.RESUMED, result, *notes)


@command(
    "skip",
    pgettext("usage", "ID [DATE]"),
    _("Leave out a series' next post, or a day"),
    Role.AUTHOR,
    target="schedule",
    series_only=True,
    for_one_day="skip",
    arguments=(ID, Argument("date", _("The day to leave out, if not the next"))),
    examples=(
        Hint("skip", SAMPLE_ID),
        Hint("skip", SAMPLE_ID, pgettext("time phrase", "December 25")),
    ),
)
@with_id
async def _skip(call: Call, schedule_id: int, rest: Text) -> Response:
    context = await _context(call, schedule_id)
    try:
        day = None if rest.plain.casefold() in ("", "next") else read_day(rest.plain, context)
    except Invalid as error:
        # Most days have no post to skip, so the example is the day of the next one.
        schedule = await call.service.lookup.get(call.caller, schedule_id)
        coming = schedule.next_at if schedule.rule.recurring else None
        day = wall_time(coming, schedule.zone).date() if coming else None
        error.example = Hint("skip", schedule_id, str(day)) if day else None
        raise
    result = await call.service.lifecycle.skip(call.caller, schedule_id, day)
    note = None
    if result.skipped:
        first = times.moment(result.skipped[0], context.zone, context.now)
        if len(result.skipped) > 1:
            note = _("It will not post on {time}, nor later that day.", time=first)
        else:
            note = _("It will not post on {time}.", time=first)
    return await confirmations.report(call, Action.SKIPPED, result, note)
