"""Posts that were sent or forwarded to the bot, from their arrival until they are scheduled.

The bot asks when, and then where. The time is kept as a phrase until the room is known, because
it is read in that room's zone. It may also come first, since an app sends the comment on a forward
as a message of its own, ahead of what is forwarded.
"""

from dataclasses import dataclass, replace
from typing import Any

from bot.chat import Response
from bot.commands import queue
from bot.commands.posting import drafts
from bot.commands.posting.drafts import Pending
from bot.conversation import cards, excerpts, questions, time_picker, times
from bot.conversation.arguments import find_room
from bot.conversation.command import Call, source_of
from bot.conversation.confirmations import done_and_causes, report_several
from bot.conversation.questions import Answer, Question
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
_TOGETHER = 5  # seconds. Messages that were forwarded at once are no further apart.


@dataclass(frozen=True, slots=True)
class ReceivedPosts:
    posts: tuple[Pending, ...]
    phrase: str = ""
    unclear: str = ""  # A phrase with several readings, which is being asked about.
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


async def receive(call: Call, received: ReceivedPosts) -> Response:
    """Add a post or a time to what is waiting, and ask for whatever is still missing."""
    service, request, destinations = call.service, call.request, await find_destinations(call)
    places = [await service.access.place(call.caller, each.id) for each in destinations[:_OFFERED]]
    open_places = [each for each in places if each] or [call.place]
    question = await questions.find_awaited(service, request)
    waiting, comment = ReceivedPosts(()), None
    if question and question.takes != "choice" and question.command == COMMAND:
        waiting = from_data(ReceivedPosts, question.state)
    elif question and _is_copy(call) and (comment := (await _just_before(call)).get("comment")):
        waiting = from_data(ReceivedPosts, comment)
    else:
        question = None
    posts = [each for each in waiting.posts if each.source != source_of(request)]
    if len(posts) >= _MOST_POSTS:
        raise Invalid(
            ngettext(
                "I take {count} post at once. Say when to post those, then send this again.",
                "I take {count} posts at once. Say when to post those, then send this again.",
                _MOST_POSTS,
            )
        )
    for post in received.posts:
        content = post.content
        if any(each.fetch for each in content.attachments):
            content = await service.files.keep_in(call.caller, open_places[0], content)
        if comment and posts and content.attachments and not content.text:
            content = replace(content, text=posts.pop().content.text)
        posts.append(replace(post, content=content))
    phrase = received.phrase or waiting.phrase or waiting.unclear
    # With no room to ask for, the first post is scheduled before the others arrive.
    is_first = len(destinations) == 1 and (comment or not (received.phrase or waiting.posts))
    if is_first and (phrase := phrase or await shared_time(call)):
        await keep_for_next(call, phrase=phrase)
    zone = next((each.zone for each in (call.place, *open_places) if _has_zone(each)), "")
    received = ReceivedPosts(tuple(posts), zone=zone)
    if phrase:
        response = await with_time(call, received, phrase)
    else:
        has_queue = [await queue.has_slots(replace(call, place=each)) for each in open_places]
        response = await _ask_when(call, received, offers_queue=len(posts) > 1 or any(has_queue))
    if question:
        await questions.close(service, request, question)
    return response


async def shared_time(call: Call) -> str:
    """The time that came ahead of the posts that this one was forwarded with, if any did."""
    last = await _just_before(call)
    is_with_them = last and (_is_copy(call) or follows(call, last["source"]))
    return str(last.get("phrase", "")) if is_with_them else ""


async def keep_for_next(call: Call, **said: object) -> None:
    """Note a `phrase`, or a `comment` that holds one, for what may have been sent with it."""
    said |= {"at": call.caller.at.timestamp(), "source": source_of(call.request)}
    await call.service.notes.put(_shared_time_key(call), said, questions.LISTEN_FOR)


async def _just_before(call: Call) -> dict[str, Any]:
    last = await call.service.notes.get(_shared_time_key(call))
    return last if last and call.caller.at.timestamp() - last["at"] <= _TOGETHER else {}


def _is_copy(call: Call) -> bool:
    return call.request.forwarded or bool(call.request.content.attachments)


def _shared_time_key(call: Call) -> str:
    return f"shared time {call.caller.id} {call.request.room.id}"


def follows(call: Call, source: str | None) -> bool:
    """Whether this message was sent before the bot could answer that one.

    A forward that hides its sender shows in nothing else. Telegram numbers a chat's messages.
    """
    number = call.request.message_id or ""
    before = replace(call.request, message_id=str(int(number) - 1)) if number.isdecimal() else None
    return before is not None and source_of(before) == source


async def with_time(call: Call, received: ReceivedPosts, phrase: str) -> Response:
    """Raises `Invalid` if the phrase is no time."""
    if phrase.casefold() == _QUEUE and received.posts:
        return await ask_where(call, replace(received, phrase=_QUEUE))
    try:
        await time_picker.offer_guess(call, phrase, received.zone or None)
        reading = read_phrase(phrase, call.context(received.zone or None))
    except Ambiguous as error:
        state = to_data(replace(received, phrase="", unclear=phrase))
        return await time_picker.ask_which(call, error, COMMAND, state)
    received = replace(received, phrase=phrase, unclear="")
    if received.posts:
        return await ask_where(call, received)
    prompt = drafts.POST.what(Pending(), times.timing(reading.rule, reading.zone))
    return await questions.ask(call, Question(prompt, COMMAND, "prose", state=to_data(received)))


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
    draft = received.posts[0].content.text
    prompt = lines(excerpts.quote(draft) if draft else None, _("When should I post it?"))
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
    return report_several(call, heading, done, [*notes, *refused], cards.cancel_button(*ids))


def _has_zone(place: Place) -> bool:
    return bool(place.own_zone) or place.settings.zone_is_set


def _zone_for(place: Place, received: ReceivedPosts) -> str:
    return place.zone if _has_zone(place) else received.zone or place.zone
