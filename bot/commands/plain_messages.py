"""A private message that is no command: a post, a schedule to offer, a reminder or a greeting.

The bot asks when, and then where. The time is kept as a phrase until the room is known, because
it is read in that room's zone.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from bot.chat import Response
from bot.commands import queue, reminders
from bot.commands.posting import drafts, schedule
from bot.commands.posting.drafts import Pending
from bot.conversation import cards, excerpts, questions, time_picker, times
from bot.conversation.arguments import find_room, first_word, nearest
from bot.conversation.command import Call, command, is_private
from bot.conversation.hints import FIRST_SCHEDULE
from bot.conversation.questions import Answer, Question
from bot.conversation.replies import say
from bot.conversation.selection import done_and_causes, report_several
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Forbidden, Invalid, Refusal
from scheduler.i18n import _, formats, joined, lines, ngettext, pgettext, shortened
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.service import Place, Results
from scheduler.text import Text
from scheduler.when import Ambiguous, Reading, read, read_phrase
from scheduler.when.reading import NO_TIME
from scheduler.when.reminders import is_request, is_request_after_time, is_time
from scheduler.zones import fold

_QUEUE = "queue"  # The answer that stands in place of a time.
_COMMAND = "/take"
_MOST_POSTS = 50
_OFFERED = 7  # Rooms that get a button.
# Translators: messages that are said to the bot and are not meant as posts. Keep the commas.
_SMALL_TALK = pgettext(
    "small talk", "hi, hello, hey, ok, okay, thanks, thank you, yes, no, what can you do"
)
_LONGEST_NOTE = 200  # A longer text is a finished post, and a time in it is part of what it says.
_FEW_WORDS = 2
_SLIP = 0.85  # A first word that is this much like a command's name was meant as that name.
# "Post this photo in my channel tonight"
_INSTRUCTION = re.compile(
    r"(?:please )?(?:post|send|publish) (?:this|these|it|them)"
    r"(?: (?:photo|picture|pic|video|file|album|post|message)s?)?"
    r"(?: (?:in|to|on) (?:my|the|our) (?:channel|group))? (?:for )?(?P<time>.{1,100}?)"
    r"(?: (?:in|to|on) (?:my|the|our) (?:channel|group))?(?:,? please)?[.!]?",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class ReceivedPosts:
    posts: tuple[Pending, ...]
    gathers: bool = False  # Whether further forwarded messages and files are added to these.
    phrase: str = ""
    zone: str = ""  # For a room that has none of its own. Empty if the caller has none either.
    room: str = ""  # Its address, once it is known.


async def _find_destinations(call: Call) -> list[Room]:
    """Where the caller may post. The room in use is the only one, and this chat comes last."""
    here = [call.place.room] if call.place.role >= Role.AUTHOR else []
    if call.place.room.id != call.request.room.id:
        return here
    managed = await call.service.rooms.managed(call.caller, Role.AUTHOR)
    others = [room for room, _count in managed if room.kind not in ("dm", "server")]
    return [room for room in others if room.id != call.place.room.id] + here


async def _receive(call: Call, received: ReceivedPosts, destinations: list[Room]) -> Response:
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
        return await _with_time(call, received, received.phrase)
    has_queue = [await queue.has_slots(replace(call, place=each)) for each in places]
    return await _ask_when(call, received, offers_queue=bool(earlier) or any(has_queue))


async def _with_time(call: Call, received: ReceivedPosts, phrase: str) -> Response:
    """Raises `Invalid` if the phrase is no time."""
    if phrase.casefold() == _QUEUE:
        phrase = _QUEUE
    else:
        try:
            read_phrase(phrase, call.context(received.zone or None))
        except Ambiguous as error:
            state = to_data(replace(received, phrase=""))
            return await time_picker.ask_which(call, error, _COMMAND, state)
    return await _ask_where(call, replace(received, phrase=phrase))


async def _ask_where(call: Call, received: ReceivedPosts) -> Response:
    """Ask only if there is a choice."""
    if received.room:
        return await _with_room(call, received, received.room)
    rooms = await _find_destinations(call)
    if rooms in ([], [call.place.room]):
        return await _schedule(call, received)
    if len(rooms) == 1:
        return await _with_room(call, received, rooms[0].id)
    others = [room for room in rooms if room != call.place.room]
    choices = [Answer(shortened(room.name, 24), room.id) for room in others[:_OFFERED]]
    if call.place.room in rooms:
        choices.append(Answer(_("This chat"), "here"))
    prompt = (
        _("Where should I post it?") if len(received.posts) == 1 else _("Where should I post them?")
    )
    if len(others) > _OFFERED:
        prompt = joined(" ", [prompt, _("For another room, send its name.")])
    question = Question(prompt, _COMMAND, choices=tuple(choices), state=to_data(received))
    return await questions.ask(call, question)


async def _with_room(call: Call, received: ReceivedPosts, words: str) -> Response:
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
    question = Question(lines(cause, prompt), _COMMAND, state=to_data(received), collects=True)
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


@command("take", "TEXT", _("Take a message as a post"), Role.MEMBER, hidden=True, takes_plain=True)
async def _take(call: Call) -> Response | None:
    call = _without_instruction(call)
    if call.state is not None:
        return await _go_on(call, from_data(ReceivedPosts, call.state))
    return await _begin(call)


async def _begin(call: Call) -> Response | None:
    request, language = call.request, call.place.language
    if not request.forwarded and (
        is_request(call.args, language) or is_request_after_time(call.args, call.context())
    ):
        with suppress(Forbidden):
            return await reminders.remind.run(call)
    call = _without_mistyped_command(call)
    if not is_private(request):
        may_schedule = call.place.role >= Role.AUTHOR
        reading = _read_note(call) if may_schedule else None
        return await _offer(call, reading, []) if reading and reading.message else _introduce()
    destinations = await _find_destinations(call)
    # Without any, this is a recipient who is answering a post.
    return await _take_in_private(call, destinations) if destinations else None


async def _take_in_private(call: Call, destinations: list[Room]) -> Response | None:
    request = call.request
    has_media = bool(request.content.attachments or request.content.poll)
    if not (request.forwarded or has_media) and _is_small_talk(call):
        return _introduce()
    phrase, reading = "", None
    try:
        reading = _read_note(call, asks=True)
    except Ambiguous as error:
        if call.place.room in destinations and not has_media:
            return await schedule.schedule_post(call)
        phrase = "" if error.choices[0].reading.message else call.args.plain
    if reading and reading.message and not has_media:
        return await _offer(call, reading, destinations)
    if reading and not reading.message:
        phrase = call.args.plain
    if phrase and not (has_media or request.quoted):
        # A time alone is half of a /schedule.
        may_post_here = call.place.room in destinations
        return await schedule.schedule_post(call) if may_post_here else _introduce()
    post = drafts.start_draft(call)
    if not phrase:
        post = Pending(source=post.source, content=replace(request.content, text=Text()))
        post = await drafts.as_message(call, post, call.args)
    received = ReceivedPosts((post,), gathers=request.forwarded or has_media, phrase=phrase)
    return await _receive(call, received, destinations)


async def _go_on(call: Call, received: ReceivedPosts) -> Response | None:
    words = call.args.plain
    if received.phrase:
        if words == "yes":
            return await _ask_where(call, received)
        return await _with_room(call, received, words)
    try:
        return await _with_time(call, received, words)
    except Invalid as error:
        reading = _read_note(call)
        has_message = bool(reading and reading.message)
        if (
            reading
            and has_message
            and len(received.posts) == 1
            and not received.posts[0].content.text
        ):
            post = await drafts.as_message(call, received.posts[0], reading.message_in(call.args))
            captioned = replace(received, posts=(post,))
            return await _with_time(call, captioned, reading.phrase_in(words))
        is_other_text = has_message or (len(words.split()) > _FEW_WORDS and _has_no_time(call))
        if error.field == "when" and is_other_text and not received.gathers:
            return await _begin(replace(call, answering=False, state=None))
        raise


def _without_instruction(call: Call) -> Call:
    """In "post this in my channel tonight", only the time counts. The rest is no caption."""
    found = None if call.request.forwarded else _INSTRUCTION.fullmatch(call.args.plain)
    if found and is_time(found["time"], call.context()):
        return replace(call, args=Text(found["time"]))
    return call


def _without_mistyped_command(call: Call) -> Call:
    """The first word of "shedule tomorrow 9am dentist" is no part of the post."""
    word, rest = first_word(call.args)
    if word == "scheduled" or not nearest(word, ["schedule"], _SLIP):
        return call
    shortened = replace(call, args=rest)
    reading = _read_note(shortened)
    return shortened if reading and reading.message else call


def _read_note(call: Call, *, asks: bool = False) -> Reading | None:
    """The reading of a short text that the caller typed, such as "tomorrow 9am dentist".

    With `asks`, several readings raise `Ambiguous`.
    """
    text = call.args.plain
    if call.request.forwarded or not text or len(text) > _LONGEST_NOTE:
        return None
    try:
        reading = read(text, call.context())
    except Invalid as error:
        if asks and isinstance(error, Ambiguous) and not _is_sentence(text):
            raise
        return None
    opens_with_time = reading.phrase_span[0] == 0
    return reading if opens_with_time or not _is_sentence(text) else None


def _is_sentence(text: str) -> bool:
    """Whether it is written like a post, as "The sale starts tomorrow at 9am!" is."""
    return "\n" in text or text.endswith((".", "!", "?"))


def _has_no_time(call: Call) -> bool:
    try:
        read(call.args.plain, call.context())
    except Invalid as error:
        return error.code == NO_TIME
    return _is_sentence(call.args.plain)


async def _offer(call: Call, reading: Reading, destinations: list[Room]) -> Response:
    post = drafts.start_draft(call)
    post = await drafts.as_message(call, post, reading.message_in(call.args))
    state: object = to_data(await drafts.store_files(call, drafts.POST, post.at(reading)))
    command = "/schedule"
    if destinations and call.place.room not in destinations:
        received = ReceivedPosts((post,), phrase=reading.phrase_in(call.args.plain))
        command, state = _COMMAND, to_data(received)
    button = await questions.offer(call, _("Schedule it"), command, state, listens=True)
    time = times.timing(reading.rule, reading.zone)
    return say(
        _("Shall I schedule this for {time}?", time=time),
        excerpts.quote(post.content.text),
        buttons=[[button]],
    )


def _is_small_talk(call: Call) -> bool:
    talk = joined(",", [_SMALL_TALK, _("Never mind")])
    phrases = [*talk.split(","), *call.reader.plain(talk).split(",")]
    typed = fold(call.args.plain).strip(" .!?")
    return not typed or typed in (fold(each).strip() for each in phrases)


def _introduce() -> Response:
    return say(
        _("I post messages later. Try: {example}", example=FIRST_SCHEDULE),
        buttons=[[Button(_("Schedule a post"), "/schedule"), Button(_("Help"), "/help")]],
    )
