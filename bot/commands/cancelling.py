"""/cancel and /undo."""

from collections.abc import Sequence
from dataclasses import replace

from bot.chat import Response
from bot.commands.editing import ahead_and_rooms
from bot.commands.pausing import skip_one, skipping_on
from bot.conversation import cards, confirmations, questions
from bot.conversation.arguments import first_word, id_in, version_in
from bot.conversation.cards import Action
from bot.conversation.command import ID, IDS_OR_ALL, Call, command
from bot.conversation.confirmations import done_and_causes, name_each, notes_of, report_several
from bot.conversation.days import Days
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.replies import say
from bot.conversation.selection import choose
from scheduler.changes.writing import Revision
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, bold, formats, joined, lines, ngettext
from scheduler.roles import Role
from scheduler.schedule import Action as Change
from scheduler.schedule import Schedule, Status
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
async def cancel(call: Call) -> Response:
    word, rest = first_word(call.args)
    if rest.plain.casefold() == "here" and (visitor := id_in(word)):
        return await ahead_and_rooms.stop_visitor(call, visitor)
    if call.answering and isinstance(call.state, list):
        return await _cancel_each(call, call.state, None)
    if call.answering and call.state:
        asked = Days.read(call.state["days"], call.context(call.zone))
        return await _cancel_each(call, call.state["ids"], asked)
    if word == "all":
        call.place.require(
            Role.AUTHOR,
            refusal=_("Only moderators, and authors they name with /roles, can cancel schedules."),
        )
    is_sure = call.args.plain.casefold() == "all yes"
    chosen = await choose(replace(call, args=call.args[:3]) if is_sure else call, several=True)
    if is_sure or not chosen.found or (chosen.name and len(chosen.ids) == 1):
        return await _cancel_each(call, chosen.ids, chosen.days)
    ids, days = chosen.ids, chosen.days
    prompt = ngettext(
        "Cancel {count} schedule? That is {ids}.",
        "Cancel {count} schedules? That is {ids}.",
        len(ids),
        ids=formats.ids(ids),
    )
    prompt = lines(prompt, *name_each(chosen.found), _series_go_on(chosen.found, days))
    state = {"ids": ids, "days": days.words} if days else ids
    return await questions.confirm(call, prompt, _("Yes, cancel all"), "/cancel all", state)


def _series_go_on(schedules: Sequence[Schedule], days: Days | None) -> str | None:
    if not days or not (ids := [each.id for each in schedules if each.rule.recurring]):
        return None
    return _(
        "A series goes on, and only leaves out {days}: {ids}.",
        days=days.label or days.words,
        ids=formats.ids(ids),
    )


async def _cancel_each(call: Call, ids: list[int], days: Days | None) -> Response:
    """With days, a series only leaves them out, and a one-off must fall on them."""

    async def act(revision: Revision) -> Change:
        schedule = revision.schedule
        if days and schedule.rule.recurring:
            return await skipping_on(days)(revision)
        if days and not days.select([schedule], call.caller.at):
            raise Invalid(_("#{id} has no post to come on {day}.", id=schedule.id, day=days.label))
        return await cancelling(revision)

    only = await call.service.lookup.get(call.caller, ids[0]) if days and not ids[1:] else None
    if days and only and only.rule.recurring:
        return await skip_one(call, only.id, days.words)
    results = await call.service.lifecycle.each(call.caller, ids, act)
    done, refused = done_and_causes(results)
    heading = bold(_("Cancelled {ids}", ids=formats.ids(each.id for each in done)))
    if len(done) == 1:
        room = await confirmations.room_of(call, done[0])
        if room != call.place.room:
            heading = cards.in_room(heading, room)
        heading = joined(" · ", [heading, cards.gist(done[0])])
    else:
        heading = lines(joined("", [heading, "."]), *name_each(done), _series_go_on(done, days))
    return say(
        heading,
        cards.LEAVING if any(each.leaving for each in results.done) else None,
        *refused,
        buttons=[[cards.undo_button(*done)]],
        replaces=call.pressed,
    )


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
    word, rest = first_word(call.args)
    if rest.plain.casefold() == "here" and (visitor := id_in(word)):
        return await ahead_and_rooms.readmit_visitor(call, visitor)
    latest = await call.service.lookup.last_changed(call.caller, call.place.room.id)
    ids = (await choose(call, several=True, default=latest)).ids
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
            error.example = Hint("again", schedule.id)
        raise
    restores = all(not r.before or r.before.status is Status.CANCELLED for r in results.done)
    if len(done) == 1:
        action = Action.RESTORED if restores else Action.UNDONE
        return await confirmations.report(call, action, results.done[0], *refused)
    listed = formats.ids(each.id for each in done)
    heading = _("Undid the change to {ids}", ids=listed)
    if restores:
        heading = _("Restored {ids}", ids=listed)
    return report_several(call, heading, done, [*notes_of(results), *refused])
