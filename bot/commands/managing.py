"""Hurrying, retrying, erasing and taking over schedules."""

from dataclasses import replace

from bot.chat import Response
from bot.conversation import cards, confirmations, questions
from bot.conversation.arguments import id_in
from bot.conversation.command import ID, Call, command
from bot.conversation.hints import SAMPLE_ID
from bot.conversation.refusals import Unclear, require_no_more
from bot.conversation.replies import say
from bot.conversation.selection import choose, choose_one
from scheduler.content import Button
from scheduler.delivery import UNDELIVERED
from scheduler.errors import Invalid
from scheduler.i18n import Hint, _, formats, joined, lines
from scheduler.roles import Role
from scheduler.schedule import Query, Status
from scheduler.service import Result


@command(
    "sendnow",
    "ID",
    _("Post it now"),
    Role.AUTHOR,
    target="schedule",
    arguments=(ID,),
    examples=(Hint("sendnow", SAMPLE_ID),),
    details=_("A one-off is then done. A series posts now as well as later."),
)
async def _send_now(call: Call) -> Response:
    chosen = await choose(call)
    schedule_id = chosen.ids[0]
    if chosen.found and not (chosen.name or "queued" in chosen.keywords):  # It has no Undo.
        button = cards.pick_button(chosen.found[0], f"/sendnow {schedule_id}")
        raise Unclear(_("Which schedule?"), buttons=[[button]])
    return await _sending(call, await call.service.lifecycle.send_now(call.caller, schedule_id))


@command(
    "erase",
    "ID",
    _("Remove a schedule, its files and history"),
    Role.AUTHOR,
    target="schedule",
    statuses=tuple(Status),
    then="time",
    arguments=(replace(ID, statuses=tuple(Status)),),
    examples=(Hint("erase", SAMPLE_ID),),
)
async def _erase(call: Call) -> Response:
    schedule_id, rest = await choose_one(call)
    await call.service.access.to_manage(call.caller, schedule_id)
    if rest.plain.casefold() != "yes":
        require_no_more(call, rest)
        gist = cards.gist(await call.service.lookup.get(call.caller, schedule_id))
        prompt = _(
            "Erase #{id} ({title}) with its files and history? This cannot be undone.",
            id=schedule_id,
            title=gist,
        )
        return await questions.confirm(call, prompt, _("Erase for good"), f"/erase {schedule_id}")
    result = await call.service.lifecycle.erase(call.caller, schedule_id)
    leaving = cards.LEAVING if result.leaving else None
    return say(_("Erased #{id} for good.", id=schedule_id), leaving, replaces=call.pressed)


@command(
    "retry",
    "ID",
    _("Send a failed or missed post"),
    Role.AUTHOR,
    target="schedule",
    statuses=(Status.FAILED,),
    then="time",
    arguments=(ID,),
)
async def _retry(call: Call) -> Response:
    schedule_id, rest = await choose_one(call)
    delivery = id_in(rest.plain)
    if not rest:  # Its latest post is meant, if that has not gone out.
        latest, _changes = await call.service.lookup.history(call.caller, schedule_id, limit=1)
        delivery = next((each.id for each in latest if each.state in UNDELIVERED), None)
    if delivery is None:
        require_no_more(call, rest)
        raise Invalid(
            _("Which of its posts? Each has a button."), example=Hint("history", schedule_id)
        )
    return await _sending(
        call, await call.service.lifecycle.retry(call.caller, schedule_id, delivery)
    )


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


@command(
    "takeover",
    "ID",
    _("Take over the schedules of an author who is gone"),
    Role.MODERATOR,
    hidden=True,
    target="schedule",
)
async def _take_over(call: Call) -> Response:
    schedule_id, _rest = await choose_one(call)
    service = call.service
    named, place = await service.access.to_manage(call.caller, schedule_id)
    feeds = await service.feeds.all(call.caller, named.room) if place.is_keeper else []
    theirs = await service.lookup.find(call.caller, named.room, Query(author=named.author))
    rooms = {each.id: each.also_in for each in theirs.schedules}
    taken = await service.authors.take_over(call.caller, schedule_id)
    done = _("You are now the author of {ids}.", ids=formats.ids(each.id for each in taken))
    for feed in filter(lambda each: each.owner == named.author, feeds):
        done = lines(done, _("Feed {id} is yours too, and goes on.", id=feed.id))
    if fewer := [each.id for each in taken if each.also_in != rooms.get(each.id, ())]:
        ids = formats.ids(fewer)
        done = lines(done, _("Left out the rooms of {ids} where you may not schedule.", ids=ids))
    paused = [each.id for each in taken if each.status is Status.PAUSED]
    if paused:
        ids, hint = formats.ids(paused), Hint("resume", paused[0])
        done = lines(done, _("Still paused: {ids}. To go on: {command}", ids=ids, command=hint))
    return say(done, buttons=[[cards.undo_button(*taken)]], replaces=call.pressed)
