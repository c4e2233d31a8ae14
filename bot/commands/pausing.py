"""/pause, /resume and /skip."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from datetime import datetime

from bot.chat import Argument, Response
from bot.commands.editing import timing
from bot.commands.editing.flow import start_edit
from bot.conversation import cards, confirmations, time_picker, times
from bot.conversation.arguments import first_word, is_length
from bot.conversation.cards import Action
from bot.conversation.command import ID, IDS_OR_ALL, WHEN, Call, command
from bot.conversation.confirmations import done_and_causes, report_several
from bot.conversation.days import DAY, Days, take_days
from bot.conversation.hints import MONDAY, SAMPLE_ID, suggesting, without_hint
from bot.conversation.refusals import NOT_UNDERSTOOD, Unclear, require_no_more
from bot.conversation.selection import Selection, choose, replies_to_card
from scheduler.changes.notices import describe_passed, group_by
from scheduler.changes.writing import Revision
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, joined, pgettext, quoted
from scheduler.recurrence import Once
from scheduler.roles import Role
from scheduler.schedule import Action as Change
from scheduler.schedule import Status
from scheduler.service import TimePassed
from scheduler.service.lifecycle import Act, outlasts_pause, pausing, posts_on, resuming, skipping
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, read_duration, read_phrase
from scheduler.zones import wall_time

_MOST_POSTS = 400  # that one command skips by their number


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
    then="time",
    sets_values=2,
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
    chosen = await choose(call, several=True, also=lambda schedule: bool(schedule.resume_at))
    ids, is_one = chosen.ids, len(chosen.ids) == 1 and "all" not in chosen.keywords
    named = "all" if chosen.keywords == ["all"] and not chosen.but else " ".join(map(str, ids))
    # Several may have different zones, so theirs is the one that lists show.
    context = await _context(call, ids[0]) if is_one else call.context(call.zone)
    with suggesting("pause", named, "until", otherwise=MONDAY):
        try:
            since, until = _read_break(call, chosen, context)
        except Ambiguous as error:
            return await _ask_which_end(call, error, named)
        if is_one:
            result = await call.service.lifecycle.pause(call.caller, ids[0], until, since=since)
            return await confirmations.report(call, Action.PAUSED, result)
    longer = {each.id for each in chosen.found if until and (each.resume_at or until) > until}
    if not (ids := [schedule_id for schedule_id in ids if schedule_id not in longer]):
        raise Invalid(_("You have nothing to pause here."), example=Hint("scheduled", "all"))
    results = await call.service.lifecycle.each(call.caller, ids, pausing(until, since))
    done, notes = done_and_causes(results)
    ids = [each.id for each in done]
    if passed := [s.id for s in done if s.resume_at and not outlasts_pause(s, s.resume_at)]:
        notes.insert(0, describe_passed(passed))
    if until:
        start, end = (
            times.moment(each, call.zone, context.now) for each in (since or until, until)
        )
        later = _("Paused from {start} until {end}.", start=start, end=end)
        notes.insert(0, later if since else _("Paused until {time}.", time=end))
    resume = Button(_("Resume"), " ".join(["/resume", *map(str, ids)]))
    heading = _("Paused {ids}", ids=formats.ids(ids))
    return report_several(call, heading, done, notes, resume, cards.undo_button(*done))


def _read_break(
    call: Call, chosen: Selection, context: Context
) -> tuple[datetime | None, datetime | None]:
    """When a pause begins, if not now, and when it ends."""
    words = chosen.rest.plain or (chosen.days.words if chosen.days else "")
    if not words:
        return None, None
    link, end = call.keywords.take("link", Text(words), "until", "for")
    if first_word(end)[0] == "for":  # Discord's option puts "until" before any value.
        link, end = first_word(end)
    if link != "until" and is_length(end.plain):
        with suppress(Invalid):  # A month is no fixed length, and a day may have 23 hours.
            return None, _end_of_pause(f"in {end.plain}", context)
        return None, context.now + read_duration(end.plain)
    try:
        days = Days.read(words, context)
    except Invalid:
        if link == "for" or call.keywords.take("link", end, "from")[0]:
            raise
        return None, _end_of_pause(end.plain, context)
    if len(days.period.ranges) != 1:
        cause = _("A pause is one stretch of days, which {words} is not.", words=quoted(words))
        raise Invalid(cause, example=Hint("skip", *chosen.ids, words))
    first, last = days.period.ranges[0][0], days.dates()[-1]
    # "/pause 12 January 4" gives the end, but "pause game night on Friday" gives the one day.
    is_typed_alone = not (chosen.name or link or call.keywords.take("which", end)[0])
    if link == "until" or first is None:
        with suppress(Invalid):
            return None, _end_of_pause(end.plain, context)
    elif first == last > days.today + DAY and is_typed_alone:
        return None, days.start_of(last)
    since = days.start_of(first) if first and first > days.today else None
    return since, days.start_of(last + DAY)


def _end_of_pause(phrase: str, context: Context) -> datetime:
    """A day or a month alone means its start, so that the day's posts go out."""
    with suppress(Invalid):
        days = Days.read(phrase, context)
        first = days.period.ranges[0].first if len(days.period.ranges) == 1 else None
        if first and first > days.today and not phrase.startswith("in "):
            return days.start_of(first)
    rule = read_phrase(phrase, context).rule
    if not isinstance(rule, Once):
        raise Invalid(_("A pause ends at one time, not on a repeat."), example=MONDAY)
    return rule.at


async def _ask_which_end(call: Call, error: Ambiguous, named: str) -> Response:
    if len(error.choices) > 1 and all(each.reading.clock_assumed for each in error.choices):
        days = (replace(each, phrase=each.phrase.split()[0]) for each in error.choices)
        error = Ambiguous(_("That could be either of two days."), tuple(days))
    return await time_picker.ask_which(call, error, f"/pause {named} until")


@command(
    "resume",
    pgettext("usage", "ID… | all [WHEN]"),
    _("Resume from now, without the posts that were missed"),
    Role.AUTHOR,
    rank=1,
    target="schedule",
    aliases=("unpause",),
    statuses=(Status.PAUSED,),
    then="time",
    sets_values=2,
    arguments=(
        replace(IDS_OR_ALL, statuses=(Status.PAUSED,)),
        replace(WHEN, description=_("A new time for it")),
    ),
    examples=(Hint("resume", SAMPLE_ID), Hint("resume", "all")),
    details=_("With one id and a time, that becomes the schedule's new time."),
)
async def _resume(call: Call) -> Response | None:
    chosen = await choose(call, several=True, also=lambda each: each.has_break(call.caller.at))
    link, start = call.keywords.take("link", chosen.rest, "from")
    if link and (days := take_days(call, start))[0] and not days[1]:  # The pause ends then.
        ids = " ".join(f"#{each}" for each in chosen.ids)
        return await _pause.run(replace(call, name="pause", args=Text(f"{ids} until ") + start))
    if len(chosen.ids) == 1:
        return await _resume_one(call, chosen.ids[0], chosen.rest)
    require_no_more(call, chosen.rest)
    results = await call.service.lifecycle.each(call.caller, chosen.ids, resuming)
    done, refused = done_and_causes(results)
    heading = _("Resumed {ids}", ids=formats.ids(each.id for each in done))
    return report_several(call, heading, done, refused, cards.undo_button(*done))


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
    then="time",
    sets_values=2,
    for_one_day="skip",
    arguments=(ID, Argument("date", _("The day to leave out, if not the next"))),
    examples=(
        Hint("skip", SAMPLE_ID),
        Hint("skip", SAMPLE_ID, pgettext("time phrase", "December 25")),
    ),
)
async def _skip(call: Call) -> Response:
    chosen = await choose(call, several=True)
    if chosen.days:
        require_no_more(call, chosen.rest)
    # "No game night on Friday" needs both its name and its day, and "No game night!" is a post.
    is_whole = (chosen.name or await replies_to_card(call)) and (chosen.days or chosen.rest)
    ends = call.invoked_as, call.request.content.text.plain.rpartition(" ")[2]
    if any(call.keywords.meaning("negation", each) for each in ends) and not is_whole:
        raise Unclear(_("Which schedule?"), code=NOT_UNDERSTOOD)
    words = chosen.days.words if chosen.days else chosen.rest.plain
    if call.keywords.meaning("which", words) == "next":
        words = ""
    if len(chosen.ids) == 1:
        return await skip_one(call, chosen.ids[0], words)
    days, ids = Days.read(words or "next", call.context(call.zone)), chosen.ids
    if chosen.found and not chosen.name:  # A one-off is kept, for its refusal to say so.
        ids = [each.id for each in days.select(chosen.found, call.caller.at)] or ids
    results = await call.service.lifecycle.each(call.caller, ids, skipping_on(days))
    done, refused = done_and_causes(results)
    heading = _("Skipped posts of {ids}", ids=formats.ids(each.id for each in done))
    return report_several(call, heading, done, [days.label, *refused], cards.undo_button(*done))


def skipping_on(days: Days) -> Act:
    async def skip_next(revision: Revision) -> Change:
        skipped: list[datetime] = []
        for _post in range(days.period.posts):
            action = await skipping()(revision)
            skipped += revision.skipped
        revision.skipped = tuple(skipped)
        return action

    if days.period.posts > _MOST_POSTS:
        raise Invalid(_("That day is out of range."), field="date")
    return skip_next if days.period.posts else skipping(days.dates())


async def skip_one(call: Call, schedule_id: int, words: str) -> Response:
    schedule, place = await call.service.access.to_manage(call.caller, schedule_id)
    zone, now = schedule.zone, call.caller.at
    with suggesting("skip", schedule_id):
        days = Days.read(words or "next", place.context(now, zone))
    for first, last in days.period.ranges if schedule.rule.recurring else ():
        if first and first == last and not any(posts_on(schedule, first, now)):
            named = formats.day(first, weekday=True)
            cause = _("#{id} has no post to come on {day}.", id=schedule_id, day=named)
            raise Invalid(cause, field="date")
    results = await call.service.lifecycle.each(call.caller, [schedule_id], skipping_on(days))
    done_and_causes(results)
    result, note = results.done[0], None
    dates = group_by(result.skipped, lambda instant: wall_time(instant, zone).date())
    if dates:
        moments = [times.moment(each[0], zone, now) for each in dates.values()]
        named = joined(", ", moments if len(moments) <= 6 else [*moments[:4], "…", moments[-1]])
        note = _("It will not post on {time}.", time=named)
        if len(result.skipped) > len(dates) and not days.period.posts:
            note = _("It will not post on {time}, nor later that day.", time=named)
    return await confirmations.report(call, Action.SKIPPED, result, note)
