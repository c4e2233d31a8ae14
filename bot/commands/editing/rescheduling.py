"""/reschedule, which other bots have taught people. It moves a schedule, or one day's post."""

import re
from dataclasses import replace

from bot.chat import Response
from bot.commands.editing import timing
from bot.commands.editing.flow import start_edit
from bot.conversation import cards, confirmations, time_picker
from bot.conversation.arguments import first_word, is_length
from bot.conversation.cards import Action
from bot.conversation.command import Call, command, source_of
from bot.conversation.days import Days, take_days
from bot.conversation.hints import SAMPLE_ID, suggesting
from bot.conversation.selection import choose
from scheduler.content import Post
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, pgettext
from scheduler.posts.render import agendas_in, render
from scheduler.posts.variables import escape_variables, used_in
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.schedule import Schedule, Status
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Ambiguous, is_clock, read_phrase
from scheduler.zones import wall_time


@command(
    "reschedule",
    pgettext("usage", "ID [WHEN]"),
    _("Give a schedule a new time"),
    Role.AUTHOR,
    hidden=True,
    target="schedule",
    aliases=("move", "postpone"),
    then="time",
    sets_values=2,
    examples=(Hint("edit", SAMPLE_ID, "time", TOMORROW),),
)
async def _reschedule(call: Call) -> Response | None:
    chosen, keywords = await choose(call), call.keywords
    schedule = await call.service.lookup.get(call.caller, chosen.ids[0])
    if schedule.message.options.reminder and schedule.status is Status.COMPLETED:
        snooze = replace(call, name="snooze", args=f"#{schedule.id} " + chosen.rest)
        return await snooze.command.run(snooze)
    edit, days, when = await start_edit(call, chosen.ids[0]), chosen.days, chosen.rest
    # The day of the post may also follow its name: "game night from 9 February to 10 February".
    origin, rest = keywords.take("link", when, "from")
    for gap in re.finditer(r"\s+", rest.plain[:100]) if not days else ():
        after = keywords.take("which", rest[gap.end() :], "post")[1]
        named, left = take_days(call, rest[: gap.start()])
        if named and named.only_day and not left and keywords.take("link", after, "to")[0]:
            # "From Tuesday to Wednesday" may mean the whole series, which a new time asks about.
            days, when = None if origin and named.words.isalpha() else named, after
            break
    if days and edit.schedule.rule.recurring:
        return await _move_one_post(call, chosen.ids[0], days, timing.bare_time(call, when.plain))
    if call.invoked_as == "postpone" and is_length(when.plain):
        # A length then counts from the post's time, and not from now.
        when = when if first_word(when)[0] in ("in", "by") else "by " + when
    with suggesting("edit", chosen.ids[0], "time", otherwise=TOMORROW):
        return await timing.edit_time(edit, when)


async def _move_one_post(call: Call, schedule_id: int, days: Days, when: str) -> Response:
    """The series goes on. That day is skipped, and a copy of its post gets the new time."""
    series, place = await call.service.access.to_manage(call.caller, schedule_id)
    zone, selected = series.zone, days.select([series], call.caller.at)
    if not selected or (due_at := selected[0].next_at) is None:
        raise Invalid(_("You have no post on {date} here.", date=days.label))
    wall = wall_time(due_at, zone)
    day, context = wall.date(), replace(call.context(zone), default_time=wall.time())
    if is_clock(when, context):
        context = replace(context, default_day=day)
    try:
        reading = read_phrase(when, context)
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/reschedule {schedule_id} {day} post to")
    post = render(series, due_at, selected[0].next_number, place.room, place.room)
    draft = Draft(
        address=Address(series.room, series.thread),
        rule=reading.rule,
        zone=reading.zone,
        source=source_of(call.request),
        content=replace(
            series.message.content, text=_text_of_copy(series, post, selected[0].next_number)
        ),
        title=series.message.title,
        options=series.message.options,
        also_in=series.also_in,
    )
    result = await call.service.schedules.create(call.caller, draft)
    skipped = await call.service.lifecycle.skip(call.caller, schedule_id, wall.date())
    named = formats.day(day, weekday=True)
    note = _("#{id} goes on, without its post on {date}.", id=schedule_id, date=named)
    reply = await confirmations.report(call, Action.SCHEDULED, result, note, *reading.notes)
    changed = result.schedule, skipped.schedule
    buttons = cards.with_undo(reply.buttons[0], call.request.abilities, *changed)
    return replace(reply, buttons=(tuple(buttons),))


def _text_of_copy(series: Schedule, post: Post, number: int) -> Text:
    """A copy cannot count the series' posts, so a text that does is copied as it would appear."""
    text = series.message.content.text
    if series.message.campaign or {"n", "total", "days_left"} & set(used_in(text)):
        return escape_variables(post.content.text, but=agendas_in(series.message, number))
    return text
