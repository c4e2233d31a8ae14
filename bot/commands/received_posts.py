"""Posts that were sent or forwarded to the bot, from their arrival until they are scheduled.

The bot asks when, and then where. The time is kept as a phrase until the room is known, because
it is read in that room's zone.
"""

from dataclasses import dataclass, replace

from bot.chat import Response
from bot.commands import queue
from bot.commands.posting import drafts
from bot.commands.posting.drafts import Pending
from bot.conversation import cards, questions, time_picker, times
from bot.conversation.arguments import find_room
from bot.conversation.command import Call
from bot.conversation.questions import Answer, Question
from bot.conversation.selection import done_and_causes, report_several
from scheduler.codec import from_data, to_data
from scheduler.errors import Invalid, Refusal
from scheduler.i18n import _, formats, joined, lines, ngettext, shortened
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.service import Place, Results
from scheduler.when import Ambiguous, read_phrase

_QUEUE = "queue"  # The answer that stands in place of a time.
COMMAND = "/take"
_MOST_POSTS = 50
_OFFERED = 7  # Rooms that get a button.


@dataclass(frozen=True, slots=True)
class ReceivedPosts:
    posts: tuple[Pending, ...]
    gathers: bool = False  # Whether further forwarded messages and files are added to these.
    phrase: str = ""
    zone: str = ""  # For a room that has none of its own. Empty if the caller has none either.
    room: str = ""  # Its address, once it is known.


async def find_destinations(call: Call) -> list[Room]:
    """Where the caller may post. The room in use is the only one, and this chat comes last."""
    here = [call.place.room] if call.place.role >= Role.AUTHOR else []
    if call.place.room.id != call.request.room.id:
        return here
    managed = await call.service.rooms.managed(call.caller, Role.AUTHOR)
    others = [room for room, _count in managed if room.kind not in ("dm", "server")]
    return [room for room in others if room.id != call.place.room.id] + here


async def receive(call: Call, received: ReceivedPosts, destinations: list[Room]) -> Response:
    """Keep the new post, with those that were forwarded just before it, and ask what it lacks."""
    service, request = call.service, call.request
    places = [await service.access.enter(call.caller, each.id) for each in destinations[:_OFFERED]]
    post = received.posts[0]
    if any(each.fetch for each in post.content.attachments):
        content = await service.files.keep_in(call.caller, places[0], post.content)
        post = replace(post, content=content)
    earlier: tuple[Pending, ...] = ()
    question = await questions.find_awaited(service, request) if received.gathers else None
    waiting = from_data(ReceivedPosts, question.state) if question and question.collects else None
    if question and waiting and waiting.gathers:
        earlier = tuple(each for each in waiting.posts if each.source != post.source)
        if len(earlier) >= _MOST_POSTS:
            raise Invalid(
                ngettext(
                    "I take {count} post at once. Say when to post those, then send this again.",
                    "I take {count} posts at once. Say when to post those, then send this again.",
                    _MOST_POSTS,
                )
            )
        await questions.close(service, request, question)
    zone = next((each.zone for each in (call.place, *places) if _has_zone(each)), "")
    received = replace(received, posts=(*earlier, post), zone=zone)
    if received.phrase:
        return await with_time(call, received, received.phrase)
    has_queue = [await queue.has_slots(replace(call, place=each)) for each in places]
    return await _ask_when(call, received, offers_queue=bool(earlier) or any(has_queue))


async def with_time(call: Call, received: ReceivedPosts, phrase: str) -> Response:
    """Raises `Invalid` if the phrase is no time."""
    if phrase.casefold() == _QUEUE:
        phrase = _QUEUE
    else:
        try:
            read_phrase(phrase, call.context(received.zone or None))
        except Ambiguous as error:
            state = to_data(replace(received, phrase=""))
            return await time_picker.ask_which(call, error, COMMAND, state)
    return await ask_where(call, replace(received, phrase=phrase))


async def ask_where(call: Call, received: ReceivedPosts) -> Response:
    """Ask only if there is a choice."""
    if received.room:
        return await with_room(call, received, received.room)
    rooms = await find_destinations(call)
    if rooms in ([], [call.place.room]):
        return await _schedule(call, received)
    if len(rooms) == 1:
        return await with_room(call, received, rooms[0].id)
    others = [room for room in rooms if room != call.place.room]
    choices = [Answer(shortened(room.name, 24), room.id) for room in others[:_OFFERED]]
    if call.place.room in rooms:
        choices.append(Answer(_("This chat"), "here"))
    prompt = (
        _("Where should I post it?") if len(received.posts) == 1 else _("Where should I post them?")
    )
    if len(others) > _OFFERED:
        prompt = joined(" ", [prompt, _("For another room, send its name.")])
    question = Question(prompt, COMMAND, choices=tuple(choices), state=to_data(received))
    return await questions.ask(call, question)


async def with_room(call: Call, received: ReceivedPosts, words: str) -> Response:
    place, address = await find_room(call, words)
    in_room = replace(call, place=place, thread=address.thread)
    try:
        return await _schedule(in_room, received)
    except Invalid as error:
        if error.field != "when":
            raise
        # The time has passed meanwhile, or in that room's zone.
        received = replace(received, phrase="", room=str(address), zone=_zone_for(place, received))
        return replace(await _ask_when(call, received, cause=error.message), refused=True)


async def _ask_when(
    call: Call, received: ReceivedPosts, *, offers_queue: bool = False, cause: str = ""
) -> Response:
    prompt = _("When should I post it?")
    if (count := len(received.posts)) > 1:
        prompt = ngettext(
            "I have {count} post. When should I post it?",
            "I have {count} posts. When should I post them?",
            count,
        )
    question = Question(lines(cause, prompt), COMMAND, state=to_data(received), collects=True)
    more = [(_("Add to the queue"), _QUEUE)] if offers_queue else []
    return await time_picker.ask_when(call, question, received.zone or call.place.zone, more)


async def _schedule(call: Call, received: ReceivedPosts) -> Response:
    call.place.require_scheduling()
    if received.phrase == _QUEUE:
        return await queue.add_all(call, received.posts)
    zone = _zone_for(call.place, received)
    posts = [replace(each, zone=zone, zone_named=bool(received.zone)) for each in received.posts]
    if len(posts) == 1:
        return await drafts.with_time(call, drafts.POST, posts[0], received.phrase)
    reading = read_phrase(received.phrase, call.context(zone))
    results = Results([], {})
    for index, post in enumerate(posts):
        try:
            draft = drafts.finish_draft(call, post.at(reading), reading.rule)
            results.done.append(await call.service.schedules.create(call.caller, draft))
        except Refusal as refusal:
            results.refused[index] = refusal
    done, refused = done_and_causes(results)
    ids = [each.id for each in done]
    heading = cards.in_room(_("Scheduled {ids}", ids=formats.ids(ids)), call.place.room)
    heading = joined(" · ", [heading, times.timing(reading.rule, reading.zone)])
    notes = dict.fromkeys([*reading.notes, *(note for each in results.done for note in each.notes)])
    return report_several(call, heading, [*notes, *refused], cards.cancel_button(*ids))


def _has_zone(place: Place) -> bool:
    return bool(place.own_zone) or place.settings.zone_is_set


def _zone_for(place: Place, received: ReceivedPosts) -> str:
    return place.zone if _has_zone(place) else received.zone or place.zone
