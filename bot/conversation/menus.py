"""What is offered while a command is typed: the menu, and completions for its arguments."""

from collections.abc import Iterable
from contextlib import suppress

from bot.chat import CommandInfo, Suggestion
from bot.conversation import cards, excerpts, times
from bot.conversation.arguments import id_in, in_named_room, managed_rooms
from bot.conversation.command import Call
from bot.conversation.replies import explain
from bot.conversation.selection import OPEN
from scheduler.errors import Invalid, NotFound
from scheduler.i18n import Reader, _, catalogues, formats, joined, pgettext, shortened
from scheduler.roles import Role
from scheduler.schedule import Query, Schedule
from scheduler.when import Ambiguous, Context, Reading, read_phrase
from scheduler.zones import suggest_zones, wall_time

_MOST, _LENGTH = 25, 100
_PRIVATE_MENU = 12  # entries
_PHRASES = (
    pgettext("time phrase", "in 10 minutes"),
    pgettext("time phrase", "in 1 hour"),
    pgettext("time phrase", "tomorrow 9am"),
    pgettext("time phrase", "tonight 8pm"),
    pgettext("time phrase", "monday 9am"),
    pgettext("time phrase", "every day at 9am"),
    pgettext("time phrase", "every weekday at 9am"),
    pgettext("time phrase", "every monday at 9am"),
)


def menu_for(infos: Iterable[CommandInfo], role: Role, *, private: bool) -> list[CommandInfo]:
    """The commands that somebody with this role can use in a private chat, or in a shared one."""
    if private:  # Anybody may moderate some other room from there, through /use.
        role = max(role, Role.MODERATOR)
    places = ("anywhere", "private", "unseen") if private else ("anywhere", "shared")
    return [
        each for each in infos if each.role <= role and each.where in places and not each.hidden
    ]


def short_menu_for(infos: Iterable[CommandInfo], role: Role, *, private: bool) -> list[CommandInfo]:
    """For a platform where a command that is not in the menu can still be typed."""
    usable = menu_for(infos, role, private=private)
    if private:
        ranked = sorted((each for each in usable if each.role <= role), key=lambda each: each.rank)
        return [each for each in usable if each in ranked[:_PRIVATE_MENU]]
    return [each for each in usable if each.everyday or role > Role.MEMBER]


def summaries_in(language: str, infos: Iterable[CommandInfo]) -> dict[str, str]:
    """Each command's summary by its name. It may read a catalogue, so call it in a thread."""
    with catalogues.borrowed(language):
        reader = Reader.of(language)
        return {each.name: reader.plain(each.summary) for each in infos}


async def suggest(call: Call, what: str, typed: str) -> list[Suggestion]:
    if what != "room":
        call = await in_named_room(call)
    finders = {"when": _times, "id": _ids, "zone": _zones, "room": _rooms, "template": _templates}
    return [
        Suggestion(call.reader.plain(shortened(label, _LENGTH)), value)
        for label, value in await finders[what](call, typed)
        if len(value) <= _LENGTH
    ][:_MOST]


async def _times(call: Call, typed: str) -> list[tuple[str, str]]:
    context = call.context()
    phrases = map(call.reader.plain, _PHRASES)
    begun = [each for each in phrases if each.startswith(typed.casefold()) and each != typed]
    found, cause = [], ""
    for phrase in filter(None, (typed, *begun)):
        try:
            label = _describe(read_phrase(phrase, context), context)
            found.append((label if phrase == typed else joined(": ", [phrase, label]), phrase))
        except Ambiguous as error:
            found += [(_describe(each.reading, context), each.phrase) for each in error.choices]
        except Invalid as error:
            cause = cause or explain(error, error.example or "")
    return found or [(cause, typed)]


def _describe(reading: Reading, context: Context) -> str:
    zone, now = reading.zone, context.now
    first = reading.rule.next_after(now, zone) or now
    moment = times.moment(first, zone, now)
    if reading.rule.recurring:
        return _("{repeat}, first {time}", repeat=times.timing(reading.rule, zone), time=moment)
    return joined(", ", [joined(" ", [moment, zone]), times.distance(first, zone, now)])


async def _ids(call: Call, typed: str) -> list[tuple[str, str]]:
    """Several ids may be given, and then the last is the one that is being typed."""
    *earlier, last = typed.replace(",", " ").split() or [""]
    if not earlier or any(id_in(word) is None for word in (*earlier, last)):
        return await _one_id(call, typed)
    found = await _one_id(call, last)
    return [(label, " ".join([*earlier, value])) for label, value in found if value not in earlier]


async def _one_id(call: Call, typed: str) -> list[tuple[str, str]]:
    lookup, schedule_id = call.service.lookup, id_in(typed)
    command = call.commands.get(call.request.content.text.plain.removeprefix("/"))
    arguments = command.info.arguments if command else ()
    statuses = next((each.statuses for each in arguments if each.statuses), OPEN)
    digits = typed.lstrip("#")
    is_number = schedule_id is not None or not digits
    query = Query(
        statuses=statuses,
        own_elsewhere=call.place.room.id == call.request.room.id,
        order="next_at" if statuses == OPEN else "-id",
        words="" if is_number else typed,
        limit=200 if schedule_id else _MOST,
    )
    found = (await lookup.find(call.caller, call.place.room.id, query)).schedules
    if schedule_id is not None:
        found = [
            each for each in found if str(each.id).startswith(digits) and each.id != schedule_id
        ]
        with suppress(NotFound):
            found.insert(0, await lookup.get(call.caller, schedule_id))
    return [(_schedule_label(call, each), str(each.id)) for each in found]


def _schedule_label(call: Call, schedule: Schedule) -> str:
    when = cards.when(schedule, call.zone, call.caller.at)
    return joined(" · ", [joined(" ", [f"#{schedule.id}", when]), cards.gist(schedule, 60)])


async def _zones(call: Call, typed: str) -> list[tuple[str, str]]:
    zones = suggest_zones(typed, _MOST)
    now = call.caller.at.replace(second=0)
    clocks = (call.reader.plain(formats.clock(wall_time(now, zone).time())) for zone in zones)
    return [(f"{zone} ({clock})", zone) for zone, clock in zip(zones, clocks, strict=True)]


async def _rooms(call: Call, typed: str) -> list[tuple[str, str]]:
    return [
        (room.name, room.id)
        for room, _count in await managed_rooms(call)
        if typed.casefold() in f"{room.name} {room.id}".casefold()
    ]


async def _templates(call: Call, typed: str) -> list[tuple[str, str]]:
    return [
        (joined(" · ", [each.name, excerpts.gist(each.content, 60)]), each.name)
        for each in await call.service.templates.all(call.caller, call.place.room.id)
        if typed.casefold() in each.name
    ]
