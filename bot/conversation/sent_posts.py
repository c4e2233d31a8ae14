"""Posts that were sent or forwarded in a private chat, from their arrival to their schedules.

The bot asks when, and then where. The time is kept as a phrase until the room is known, because
it is read in that room's zone.
"""

from dataclasses import dataclass, replace

from bot.chat import Response
from bot.conversation import drafting, questions, queueing, time_picker
from bot.conversation.arguments import find_room
from bot.conversation.command import Call
from bot.conversation.command_parser import PLAIN_MESSAGE
from bot.conversation.drafting import Pending
from bot.conversation.questions import Choice, Question
from bot.conversation.several import act_on_each, report_several
from bot.presentation import cards, times
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined, lines, ngettext, pgettext, shortened
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.service import Place, Result
from scheduler.when import Ambiguous, read_phrase

QUEUE = "queue"  # The answer that stands in place of a time.
_COMMAND = f"/{PLAIN_MESSAGE}"
_MOST_POSTS = 50
_OFFERED = 7  # Rooms that get a button.


@dataclass(frozen=True, slots=True)
class SentPosts:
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


async def receive(call: Call, sent: SentPosts, destinations: list[Room]) -> Response:
    """Keep the new post, with those that were forwarded just before it, and ask what it lacks."""
    service, request = call.service, call.request
    places = [await service.access.enter(call.caller, each.id) for each in destinations[:_OFFERED]]
    post = sent.posts[0]
    if any(each.fetch for each in post.content.attachments):
        content = await service.files.keep_in(call.caller, places[0], post.content)
        post = replace(post, content=content)
    earlier: tuple[Pending, ...] = ()
    question = await questions.find_awaited(service, request) if sent.gathers else None
    if question and question.collects and (waiting := from_data(SentPosts, question.state)).gathers:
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
    sent = replace(sent, posts=(*earlier, post), zone=zone)
    if sent.phrase:
        return await with_time(call, sent, sent.phrase)
    has_queue = [await queueing.has_slots(replace(call, place=each)) for each in places]
    return await _ask_when(call, sent, offers_queue=bool(earlier) or any(has_queue))


async def with_time(call: Call, sent: SentPosts, phrase: str) -> Response:
    """Raises `Invalid` if the phrase is no time."""
    if phrase.casefold() == QUEUE:
        phrase = QUEUE
    else:
        try:
            read_phrase(phrase, call.context(sent.zone or None))
        except Ambiguous as error:
            state = to_data(replace(sent, phrase=""))
            return await time_picker.ask_which(call, error, _COMMAND, state)
    return await ask_where(call, replace(sent, phrase=phrase))


async def ask_where(call: Call, sent: SentPosts) -> Response:
    """Ask only if there is a choice."""
    if sent.room:
        return await with_room(call, sent, sent.room)
    rooms = await find_destinations(call)
    if rooms in ([], [call.place.room]):
        return await _schedule(call, sent)
    if len(rooms) == 1:
        return await with_room(call, sent, rooms[0].id)
    others = [room for room in rooms if room != call.place.room]
    choices = [Choice(shortened(room.name, 24), room.id) for room in others[:_OFFERED]]
    if call.place.room in rooms:
        choices.append(Choice(_("This chat"), "here"))
    prompt = (
        _("Where should I post it?") if len(sent.posts) == 1 else _("Where should I post them?")
    )
    if len(others) > _OFFERED:
        prompt = joined(" ", [prompt, _("For another room, send its name.")])
    question = Question(prompt, _COMMAND, choices=tuple(choices), state=to_data(sent))
    return await questions.ask(call, question)


async def with_room(call: Call, sent: SentPosts, words: str) -> Response:
    place, address = await find_room(call, words)
    in_room = replace(call, place=place, thread=address.thread)
    try:
        return await _schedule(in_room, sent)
    except Invalid as error:
        if error.field != "when":
            raise
        # The time has passed meanwhile, or in that room's zone.
        sent = replace(sent, phrase="", room=str(address), zone=_zone_for(place, sent))
        return replace(await _ask_when(call, sent, cause=error.message), refused=True)


async def _ask_when(
    call: Call, sent: SentPosts, *, offers_queue: bool = False, cause: str = ""
) -> Response:
    prompt = _("When should I post it?")
    if (count := len(sent.posts)) > 1:
        prompt = ngettext(
            "I have {count} post. When should I post it?",
            "I have {count} posts. When should I post them?",
            count,
        )
    question = Question(lines(cause, prompt), _COMMAND, state=to_data(sent), collects=True)
    more = [(_("Add to the queue"), QUEUE)] if offers_queue else []
    return await time_picker.ask_when(call, question, sent.zone or call.place.zone, more)


async def _schedule(call: Call, sent: SentPosts) -> Response:
    call.place.require_scheduling()
    if sent.phrase == QUEUE:
        return await queueing.add_all(call, sent.posts)
    zone = _zone_for(call.place, sent)
    posts = [replace(each, zone=zone, zone_named=bool(sent.zone)) for each in sent.posts]
    if len(posts) == 1:
        return await drafting.with_time(call, drafting.POST, posts[0], sent.phrase)
    reading = read_phrase(sent.phrase, call.context(zone))

    async def create(index: int) -> Result:
        draft = drafting.finish_draft(call, posts[index].at(reading), reading.rule)
        return await call.service.schedules.create(call.caller, draft)

    results, refused = await act_on_each(list(range(len(posts))), create)
    numbers = [each.schedule.id for each in results]
    heading = cards.in_room(_("Scheduled {ids}", ids=formats.ids(numbers)), call.place.room)
    heading = joined(" · ", [heading, times.timing(reading.rule, reading.zone)])
    notes = dict.fromkeys([*reading.notes, *(note for each in results for note in each.notes)])
    cancel = " ".join(["/cancel", *map(str, numbers)])
    button = Button(pgettext("a schedule's button", "Cancel"), cancel, style="danger")
    return report_several(call, heading, [*notes, *refused], button)


def _has_zone(place: Place) -> bool:
    return bool(place.own_zone) or place.settings.zone_is_set


def _zone_for(place: Place, sent: SentPosts) -> str:
    return place.zone if _has_zone(place) else sent.zone or place.zone
