"""Completions for an argument that is being typed."""

from contextlib import suppress

from bot.chat import Suggestion
from bot.conversation.arguments import id_in, in_named_room, managed_rooms
from bot.conversation.command import Call
from bot.presentation import cards, excerpts, wording
from bot.presentation.responses import explain
from scheduler.errors import Invalid, NotFound
from scheduler.schedule import ACTIVE, Query, Status
from scheduler.when import Ambiguous, Context, Reading, read_phrase
from scheduler.zones import suggest_zones, wall_time

_MOST, _LENGTH = 25, 100
_PHRASES = (
    "in 10 minutes",
    "in 1 hour",
    "tomorrow 9am",
    "tonight 8pm",
    "monday 9am",
    "every day at 9am",
    "every weekday at 9am",
    "every monday at 9am",
)


async def suggest(call: Call, what: str, typed: str) -> list[Suggestion]:
    if what != "room":
        call = await in_named_room(call)
    finders = {"when": _times, "id": _ids, "zone": _zones, "room": _rooms, "template": _templates}
    return [
        Suggestion(wording.shortened(label, _LENGTH), value)
        for label, value in await finders[what](call, typed)
        if len(value) <= _LENGTH
    ][:_MOST]


async def _times(call: Call, typed: str) -> list[tuple[str, str]]:
    context = call.context()
    begun = [each for each in _PHRASES if each.startswith(typed.casefold()) and each != typed]
    found, cause = [], ""
    for phrase in filter(None, (typed, *begun)):
        try:
            label = _described(read_phrase(phrase, context), context)
            found.append((label if phrase == typed else f"{phrase}: {label}", phrase))
        except Ambiguous as error:
            found += [(_described(each.reading, context), each.phrase) for each in error.choices]
        except Invalid as error:
            cause = cause or explain(error, error.example or "")
    return found or [(cause, typed)]


def _described(reading: Reading, context: Context) -> str:
    zone, now = reading.zone, context.now
    first = reading.rule.next_after(now, zone) or now
    moment = wording.moment(first, zone, now)
    if reading.rule.recurring:
        return f"{wording.timing(reading.rule, zone)}, first {moment}"
    return f"{moment} {zone}, {wording.distance(first, zone, now)}"


async def _ids(call: Call, typed: str) -> list[tuple[str, str]]:
    lookup, number = call.service.lookup, id_in(typed)
    digits = typed.lstrip("#")
    is_number = number is not None or not digits
    query = Query(
        statuses=(*ACTIVE, Status.FAILED),
        words="" if is_number else typed,
        limit=200 if number else _MOST,
    )
    found = (await lookup.find(call.caller, call.place.room.id, query)).schedules
    if number is not None:
        found = [each for each in found if str(each.id).startswith(digits) and each.id != number]
        with suppress(NotFound):
            found.insert(0, await lookup.get(call.caller, number))
    now = call.caller.at
    return [
        (f"#{each.id} {cards.when(each, call.zone, now)} · {cards.gist(each, 60)}", str(each.id))
        for each in found
    ]


async def _zones(call: Call, typed: str) -> list[tuple[str, str]]:
    zones = suggest_zones(typed, _MOST)
    return [(f"{zone} ({wall_time(call.caller.at, zone):%H:%M})", zone) for zone in zones]


async def _rooms(call: Call, typed: str) -> list[tuple[str, str]]:
    return [
        (room.name, room.id)
        for room, _ in await managed_rooms(call)
        if typed.casefold() in f"{room.name} {room.id}".casefold()
    ]


async def _templates(call: Call, typed: str) -> list[tuple[str, str]]:
    return [
        (f"{each.name} · {excerpts.gist(each.content, 60)}", each.name)
        for each in await call.service.templates.all(call.caller, call.place.room.id)
        if typed.casefold() in each.name
    ]
