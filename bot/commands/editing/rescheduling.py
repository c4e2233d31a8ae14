"""/reschedule, which other bots have taught people. It moves a schedule, or one day's post."""

import re
from contextlib import suppress
from dataclasses import replace

from bot.chat import Response
from bot.commands.editing import timing
from bot.commands.editing.flow import start_edit
from bot.conversation import cards, confirmations, time_picker
from bot.conversation.arguments import first_word, id_in
from bot.conversation.cards import Action
from bot.conversation.command import Call, WithoutSlash, command, source_of
from bot.conversation.days import period_of_days
from bot.conversation.hints import SAMPLE_ID, suggesting
from bot.conversation.parsing import MOVE_BY_DAY
from bot.conversation.replies import say
from bot.conversation.selection import find_described, with_id
from scheduler.content import Post
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, pgettext
from scheduler.posts.render import render
from scheduler.posts.variables import escape_variables, used_in
from scheduler.recurrence.building import TOMORROW
from scheduler.roles import Role
from scheduler.rooms import Address
from scheduler.schedule import Query, Schedule
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Ambiguous, read_day, read_duration, read_phrase
from scheduler.zones import wall_time

_OFFERED = 8
# "friday to monday", "pizza to 6pm"
_BY_WORD = re.compile(r"(?P<day>\S{1,30}) to (?P<time>.+)", re.IGNORECASE)


@command(
    "reschedule",
    pgettext("usage", "ID [WHEN]"),
    _("Give a schedule a new time"),
    Role.AUTHOR,
    hidden=True,
    target="schedule",
    aliases=("move", "postpone"),
    without_slash=WithoutSlash(in_private=re.compile(rf"^[a-z]+ (?i:{_BY_WORD.pattern})$")),
    examples=(Hint("edit", SAMPLE_ID, "time", TOMORROW),),
)
async def _reschedule(call: Call) -> Response:
    word, _rest = first_word(call.args)
    found = MOVE_BY_DAY.fullmatch(call.args.plain) or _BY_WORD.fullmatch(call.args.plain)
    if not found or id_in(word) is not None:
        return await with_id(_move)(call)
    author = None if call.place.role >= Role.MODERATOR else call.caller.id
    schedules, day = await find_described(call, found["day"], Query(author=author, limit=_OFFERED))
    if not schedules:
        if day is None:
            return await with_id(_move)(call)
        cause = _("You have no post on {date} here.", date=formats.day(day, weekday=True))
        raise Invalid(cause, example=Hint("scheduled"))
    when = f"{day} post to {found['time']}" if day else found["time"]
    if len(schedules) == 1:
        return await _move(call, schedules[0].id, Text(when))
    buttons = [[cards.pick_button(each, f"/reschedule {each.id} {when}")] for each in schedules]
    return say(_("Which schedule?"), buttons=buttons)


async def _move(call: Call, schedule_id: int, when: Text) -> Response:
    edit = await start_edit(call, schedule_id)
    if found := MOVE_BY_DAY.fullmatch(when.plain):
        if edit.schedule.rule.recurring:
            return await _move_one_post(call, schedule_id, found["day"], found["time"])
        when = Text(found["time"])
    if call.invoked_as == "postpone":
        with suppress(Invalid):  # A length then counts from the post's time, and not from now.
            read_duration(when.plain)
            when = when if first_word(when)[0] == "in" else "by " + when
    with suggesting("edit", schedule_id, "time", otherwise=TOMORROW):
        return await timing.edit_time(edit, when)


async def _move_one_post(call: Call, schedule_id: int, day: str, when: str) -> Response:
    """The series goes on. That day is skipped, and a copy of its post gets the new time."""
    series, place = await call.service.access.to_manage(call.caller, schedule_id)
    zone, date = series.zone, read_day(day, call.context(series.zone))
    period = period_of_days(formats.day(date, weekday=True), date, date, zone)
    selected = period.select([series], call.caller.at)
    if not selected or (due_at := selected[0].next_at) is None:
        raise Invalid(_("You have no post on {date} here.", date=period.label))
    wall = wall_time(due_at, zone)
    try:
        reading = read_phrase(when, replace(call.context(zone), default_time=wall.time()))
    except Ambiguous as error:
        return await time_picker.ask_which(call, error, f"/reschedule {schedule_id} {day} post to")
    post = render(series, due_at, selected[0].next_number, place.room, place.room)
    draft = Draft(
        address=Address(series.room, series.thread),
        rule=reading.rule,
        zone=reading.zone,
        source=source_of(call.request),
        content=replace(series.message.content, text=_text_of_copy(series, post)),
        title=series.message.title,
        options=series.message.options,
        also_in=series.also_in,
    )
    result = await call.service.schedules.create(call.caller, draft)
    skipped = await call.service.lifecycle.skip(call.caller, schedule_id, wall.date())
    note = _("#{id} goes on, without its post on {date}.", id=schedule_id, date=period.label)
    reply = await confirmations.report(call, Action.SCHEDULED, result, note, *reading.notes)
    changed = result.schedule, skipped.schedule
    buttons = cards.with_undo(reply.buttons[0], call.request.abilities, *changed)
    return replace(reply, buttons=(tuple(buttons),))


def _text_of_copy(series: Schedule, post: Post) -> Text:
    """A copy cannot count the series' posts, so a text that does is copied as it would appear."""
    text = series.message.content.text
    if series.message.campaign or {"n", "total", "days_left"} & set(used_in(text)):
        return escape_variables(post.content.text)
    return text
