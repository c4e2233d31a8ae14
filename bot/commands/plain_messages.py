"""A private message that is no command: a post, a schedule to offer, a reminder or a greeting."""

import re
from contextlib import suppress
from dataclasses import replace

from bot.chat import Response
from bot.commands import guessing, received_posts, reminders
from bot.commands.editing import timing
from bot.commands.editing.flow import start_edit
from bot.commands.posting import drafts, schedule
from bot.commands.posting.drafts import Pending
from bot.commands.received_posts import COMMAND, ReceivedPosts
from bot.conversation import excerpts, questions, selection, times
from bot.conversation.arguments import first_word, is_length, nearest
from bot.conversation.command import Call, command, is_private
from bot.conversation.hints import FIRST_SCHEDULE
from bot.conversation.parsing import is_sentence
from bot.conversation.replies import say
from scheduler.codec import from_data, to_data
from scheduler.content import Button
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import _, joined, pgettext
from scheduler.roles import Role
from scheduler.rooms import Room
from scheduler.text import Text
from scheduler.when import Ambiguous, Reading, read
from scheduler.when.reading import NO_TIME
from scheduler.when.reminders import is_request, is_request_after_time, is_time, read_request
from scheduler.zones import fold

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


@command("take", "TEXT", _("Take a message as a post"), Role.MEMBER, hidden=True, takes_plain=True)
async def _take(call: Call) -> Response | None:
    call = _without_instruction(call)
    if call.state is not None:
        return await _go_on(call, from_data(ReceivedPosts, call.state))
    request, language = call.request, call.place.language
    if request.reply_to and not request.forwarded and (retimed := await _retime(call)):
        return retimed
    if not (is_private(request) or request.addressed):
        # Unless it replies to a confirmation, it is talk about a post.
        return await guessing.guess(call) if await selection.replies_to_card(call) else None
    if not request.forwarded and (
        is_request(call.args, language) or is_request_after_time(call.args, call.context())
    ):
        with suppress(Forbidden):
            return await reminders.remind.run(call)
    is_as_typed = call.args == Text(request.content.text.plain.strip())  # and has no formatting
    if is_as_typed and not _is_small_talk(call) and (guessed := await guessing.guess(call)):
        return guessed
    call = _without_mistyped_command(call)
    if not is_private(request):
        may_schedule = call.place.role >= Role.AUTHOR
        reading = _read_note(call) if may_schedule else None
        return await _offer(call, reading, []) if reading and reading.message else _introduce()
    destinations = await received_posts.find_destinations(call)
    # Without any, this is a recipient who is answering a post.
    return await _take_in_private(call, destinations) if destinations else None


async def _retime(call: Call) -> Response | None:
    """A time alone moves the schedule whose confirmation it replies to, and snoozes a reminder."""
    words = call.keywords.without_courtesy(call.args)
    words = read_request(words, call.place.language, is_reply=True).text
    when = Text(timing.bare_time(call, words.plain))
    meant = await selection.replied_to(call)
    if (
        len(meant) != 1
        or not when
        or not (timing.is_about_time(when.plain, call.context()) or is_length(when.plain))
    ):
        return None
    with suppress(Forbidden, NotFound):
        schedule, _place = await call.service.access.to_manage(call.caller, meant[0])
        if await selection.replies_to_card(call):
            edit = await start_edit(replace(call, is_guess=True), schedule.id)
            return await timing.edit_time(edit, when)
        if schedule.message.options.reminder:
            snooze = replace(call, name="snooze", args=f"#{schedule.id} " + words)
            return await snooze.command.run(snooze)
    return None


async def _take_in_private(call: Call, destinations: list[Room]) -> Response | None:
    request = call.request
    has_media = bool(request.content.attachments or request.content.poll)
    if not has_media and await received_posts.shared_time(call):
        return await _take_as_post(call)
    if not (request.forwarded or has_media) and _is_small_talk(call):
        return _introduce()
    phrase, reading = "", None
    try:
        reading = _read_note(call, asks=True)
    except Ambiguous as error:
        phrase = "" if error.choices[0].reading.message else call.args.plain
        if call.place.room in destinations and not (has_media or phrase):
            return await schedule.schedule_post(call)
    if reading and reading.message and not has_media:
        return await _offer(call, reading, destinations)
    if reading and not reading.message:
        phrase = call.args.plain
    if phrase and not (has_media or request.quoted):
        return await received_posts.receive(call, ReceivedPosts((), phrase))
    return await _take_as_post(call, phrase)


async def _take_as_post(call: Call, phrase: str = "") -> Response:
    request, post = call.request, drafts.start_draft(call)
    if not phrase:
        post = Pending(source=post.source, content=replace(request.content, text=Text()))
        post = await drafts.as_message(call, post, call.args)
    return await received_posts.receive(call, ReceivedPosts((post,), phrase))


async def _go_on(call: Call, received: ReceivedPosts) -> Response | None:
    """Take the message as the answer, or else as one more post."""
    words, content = call.args.plain, call.request.content
    posts = received.posts
    is_unasked = posts and received_posts.follows(call, posts[-1].source)
    if content.attachments or content.poll or (received.phrase and not posts):
        return await _take_as_post(call)
    if received.phrase and is_unasked:  # It is no answer, even if it reads as one of the choices.
        return await _take_as_post(replace(call, args=content.text))
    if received.phrase and words == "yes":
        return await received_posts.ask_where(call, received)
    try:
        take = received_posts.with_room if received.phrase else received_posts.with_time
        return await take(call, received, words)
    except (Invalid, NotFound) as error:
        if error.field != ("room" if received.phrase else "when") or call.pressed:
            raise
        if received.phrase and is_time(words, call.context()):
            return await received_posts.with_time(call, received, words)
        reading = None if received.phrase else _read_note(call)
        if reading and reading.message and len(posts) == 1 and not posts[0].content.text:
            post = await drafts.as_message(call, posts[0], reading.message_in(call.args))
            return await received_posts.with_time(
                call, replace(received, posts=(post,)), reading.phrase_in(words)
            )
        if is_unasked or _is_other_text(call, received, reading):
            return await _take_as_post(call)
        # As `Invalid`, it leaves the question open and the posts waiting.
        raise Invalid(error.message, field=error.field, example=error.example) from None


def _is_other_text(call: Call, received: ReceivedPosts, reading: Reading | None) -> bool:
    """Whether it is too much to be a mistyped time or a room's name."""
    words = call.args.plain
    if len(words.split()) <= _FEW_WORDS or is_request_after_time(call.args, call.context()):
        return False
    if received.phrase or is_sentence(words):
        return is_sentence(words) or len(words) > _LONGEST_NOTE
    return " " in reading.message if reading else _has_no_time(call)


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
        if asks and isinstance(error, Ambiguous) and not is_sentence(text):
            raise
        return None
    opens_with_time = reading.phrase_span[0] == 0
    return reading if opens_with_time or not is_sentence(text) else None


def _has_no_time(call: Call) -> bool:
    try:
        read(call.args.plain, call.context())
    except Invalid as error:
        return error.code == NO_TIME
    return is_sentence(call.args.plain)


async def _offer(call: Call, reading: Reading, destinations: list[Room]) -> Response:
    post = drafts.start_draft(call)
    post = await drafts.as_message(call, post, reading.message_in(call.args))
    state: object = to_data(await drafts.store_files(call, drafts.POST, post.at(reading)))
    command = "/schedule"
    if destinations:
        received = to_data(ReceivedPosts((post,), phrase=reading.phrase_in(call.args.plain)))
        await received_posts.keep_for_next(call, comment=received)
        if call.place.room not in destinations:
            command, state = COMMAND, received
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
