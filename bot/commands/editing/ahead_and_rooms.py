"""Editing a schedule's notices ahead and its rooms, and ending its visits to another room."""

import re

from bot.chat import Response
from bot.commands.editing.flow import Edit, Field
from bot.conversation.arguments import find_room, is_nothing, split
from bot.conversation.command import Call
from bot.conversation.confirmations import room_of
from bot.conversation.questions import one_field
from bot.conversation.replies import Line, say
from scheduler.content import Button
from scheduler.errors import NotFound
from scheduler.i18n import Hint, _, formats, joined, pgettext
from scheduler.posts.ahead import MOST_LEADS
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.service.rooms import MOST_ROOMS
from scheduler.text import Text
from scheduler.when import read_duration

_LEADS_EXAMPLE = "1d, 15m"
_BETWEEN_LEADS = re.compile(r"[;&\n]|,(?!\d+\s*h)|(?<!\d),|\band\b(?! a )", re.IGNORECASE)
_AROUND_A_LEAD = re.compile(r"\b(?:before(?:hand)?|ahead|earlier)\s*$", re.IGNORECASE)
# Discord's mentions of channels need no comma between them.
_BETWEEN_ROOMS = re.compile(r"[,;\n]|(?<=>)\s*(?=<#)")
_MAYBE_BETWEEN_ROOMS = re.compile(r"(?:^|\s)(?:and|&)\s|\s(?=[#@])|(?<=\d)\s(?=\d)", re.IGNORECASE)


async def _ahead(edit: Edit, value: Text) -> Response:
    if not value:
        picks = [(_("10 minutes"), "10m"), (_("1 hour"), "1h"), (_("1 day"), "1d")]
        if edit.schedule.message.options.ahead:
            picks.append((_("No notices"), "none"))
        prompt = _(
            "How long before each post of #{id} should I announce it? For example: {examples}.",
            id=edit.schedule.id,
            examples=_LEADS_EXAMPLE,
        )
        label = pgettext("how long before a post it is announced", "Ahead")
        return await edit.ask("ahead", prompt, one_field(label, hint=_LEADS_EXAMPLE), picks)
    # One more than the limit is read, so that the service refuses it.
    typed = [] if is_nothing(value) else _BETWEEN_LEADS.split(value.plain)
    lengths = [_AROUND_A_LEAD.sub("", each).strip() for each in typed if each.strip()]
    leads = tuple(read_duration(each) for each in lengths[: MOST_LEADS + 1])
    return await edit.apply(Change(options={"ahead": leads}))


async def _rooms(edit: Edit, value: Text) -> Response:
    call, schedule = edit.call, edit.schedule
    names = [each.plain.strip() for each in split(value, _BETWEEN_ROOMS) if each.plain.strip()]
    if not names:
        prompt = _(
            "Where should #{id} post? Name all of its rooms, with commas between them.",
            id=schedule.id,
        )
        return await edit.ask("rooms", prompt, one_field(_("Rooms"), hint=_("Its name or id")))
    if is_nothing(value):
        return await edit.apply(Change(also_in=()))
    found: list[Address] = []
    for name in names:
        if len(found) <= MOST_ROOMS:  # One more than the limit makes the service refuse it.
            found += await _find_rooms(call, name)
    # Its own room keeps the schedule and its topic, if it is named at all.
    home = next((each for each in found if each.room == schedule.room), found[0])
    if home == Address(schedule.room):
        own = Address(schedule.room, schedule.thread)
        found, home = [own if each == home else each for each in found], own
    others = tuple(str(each) for each in found if each != home)
    left = None
    if home.room != schedule.room:
        left = _(
            "#{id} no longer posts in {room}, because you did not name that room. "
            "To add it again, list all the rooms in a private chat with me.",
            id=schedule.id,
            room=(await room_of(call, schedule)).name,
        )
    return await edit.apply(Change(address=home, also_in=others), left)


async def _find_rooms(call: Call, words: str) -> list[Address]:
    """The words "News and Sport" name two rooms, unless one is called that."""
    try:
        return [(await find_room(call, words))[1]]
    except NotFound:
        names = _MAYBE_BETWEEN_ROOMS.split(words)[: MOST_ROOMS + 1]
        if len(names) == 1:
            raise
    return [(await find_room(call, name))[1] for name in names if name]


async def describe_rooms(call: Call, schedule: Schedule) -> Line:
    """The caller's rooms among its others, by name. A room's members are told only a number."""
    schedule = await call.service.access.in_open_rooms(call.caller, schedule)
    if not schedule.also_in or call.caller.audience:
        return None
    ids = [each.room for each in schedule.addresses[1:]]
    known = await call.service.rooms.known(ids)
    names = joined(", ", [known[each].name if each in known else each for each in ids])
    return _("It also posts to {rooms}.", rooms=names)


async def describe_visitors(call: Call) -> Line:
    """For a room's moderators: the schedules of other rooms that post here too."""
    if not (ids := await call.service.other_rooms.visiting(call.place)):
        return None
    return _(
        "Also posting here, from other rooms: {ids}. To stop one here: {example}",
        ids=formats.ids(ids),
        example=Hint("cancel", ids[0], "here"),
    )


async def stop_visitor(call: Call, schedule_id: int) -> Response:
    await call.service.other_rooms.leave(call.caller, call.place.room.id, schedule_id)
    done = _("#{id} no longer posts in {room}.", id=schedule_id, room=call.place.room.name)
    return say(done, buttons=[[Button(_("Undo"), f"/undo {schedule_id} here")]])


async def readmit_visitor(call: Call, schedule_id: int) -> Response:
    await call.service.lifecycle.undo_leaving(call.caller, call.place.room.id, schedule_id)
    return say(_("#{id} posts in {room} again.", id=schedule_id, room=call.place.room.name))


FIELDS = [
    Field("ahead", _ahead, _LEADS_EXAMPLE, ("notice", "notices", "remind")),
    Field("rooms", _rooms, "1, 2", ("channels",)),
]
