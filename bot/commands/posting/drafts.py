"""From a time and a message, however they arrive, to a stored schedule.

A form's text exists nowhere else, so a room that cannot take posts is found before it opens.
"""

import re
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from bot.chat import FormField, Response
from bot.commands.posting.typed import TypedCommand, correct_command, note_of
from bot.content import pasted_json
from bot.conversation import confirmations, excerpts, questions, time_picker, times
from bot.conversation.arguments import BAR, BAR_OR_LINE, can_pick_room, find_readings, in_named_room
from bot.conversation.cards import Action
from bot.conversation.command import Call, source_of
from bot.conversation.hints import suggesting, zone_hint
from bot.conversation.questions import Answer, Question
from bot.conversation.replies import Line, explain
from scheduler.codec import from_data, to_data
from scheduler.content import Attachment, Content, Options, Post
from scheduler.errors import Forbidden, Invalid, Refusal, ThreadNeeded
from scheduler.i18n import _, joined, lines, shortened
from scheduler.i18n.stored import StoredWords
from scheduler.platform import Proposal
from scheduler.recurrence import Rule, rule_from_json
from scheduler.service import Draft, Place
from scheduler.service.drafts import Composition, require_no_content
from scheduler.text import Text
from scheduler.when import Ambiguous, Reading, read, read_phrase
from scheduler.when.reading import NO_TIME

Ask = Callable[[Call, Question], Awaitable[Response]]

_MOST_FIELDS = 5
_MOST_THREADS = 20
_PICK_ANOTHER = _("You can pick another channel in the form.")
_TEMPLATE = re.compile(r"template(:\s*|\s+)([\w-]+)", re.IGNORECASE)
StoredRule = Annotated[
    Rule, PlainValidator(rule_from_json), PlainSerializer(lambda rule: rule.to_json())
]


async def ask_with_room(call: Call, question: Question, pose: Ask = questions.ask) -> Response:
    """Ask it, with a field for the room if the caller is in a server."""
    if not call.request.abilities.forms:
        return await pose(call, question)
    if can_pick := can_pick_room(call) and len(question.fields) < _MOST_FIELDS:
        hint = _("Leave it empty for {room}", room=call.place.room.name)
        field = FormField("room", _("Channel"), hint=hint, kind="room")
        question = replace(question, fields=(*question.fields, field))
    obstacle = await _find_obstacle(call)
    if obstacle is None:
        return await pose(call, question)
    if not can_pick:
        raise obstacle
    question = replace(question, prompt=lines(obstacle.message, _PICK_ANOTHER, question.prompt))
    return replace(await pose(call, question), form=None, refused=True)


async def _find_obstacle(call: Call) -> Forbidden | None:
    """The right that the bot or the caller lacks for even the plainest post there."""
    room = call.place.room
    platform = call.service.platforms.get(room.platform)
    if platform is None or room.kind in ("server", "dm"):
        return None
    plainest = Post(Content(Text("…")))
    try:
        await platform.review(
            Proposal(call.caller, room, call.thread, [plainest], Options(), None, call.zone)
        )
    except Refusal as refusal:  # Anything else is asked about, or tried again, afterwards.
        return refusal if isinstance(refusal, Forbidden) else None
    return None


@dataclass(frozen=True, slots=True, kw_only=True)
class Pending(Composition):
    """A schedule that may still lack its time or its message."""

    source: str | None = None
    rule: StoredRule | None = None
    zone: str = ""  # The rule's zone. Until there is a rule, the zone in which to read one.
    zone_named: bool = False
    notes: tuple[StoredWords, ...] = ()
    typed: TypedCommand | None = None
    # The text of the message that was replied to, if the typed text replaced it.
    displaced: Text = field(default_factory=Text)
    needs_thread: bool = False  # All that it lacks is one of its room's threads or tags.

    @property
    def blank(self) -> bool:
        return self.content.blank and not (self.template or (self.campaign and self.campaign.texts))

    def at(self, reading: Reading) -> "Pending":
        return replace(
            self,
            rule=reading.rule,
            options=replace(self.options, ahead=reading.ahead or self.options.ahead),
            zone=reading.zone,
            zone_named=self.zone_named or reading.zone_named,
            notes=reading.notes,
        )


@dataclass(frozen=True, slots=True, kw_only=True)
class DraftKind:
    """All that differs between a post, a poll, a campaign and a reminder while one is made."""

    name: str  # Of the command that asks for what is missing, and takes the answer.
    # Puts the typed message into a draft: as its text, as a campaign's texts, as a poll.
    shape: Callable[[Call, Pending, Text], Awaitable[Pending]]
    store: Callable[[Call, Pending, Draft, Sequence[Line]], Awaitable[Response]]
    is_blank: Callable[[Pending], bool] = attrgetter("blank")
    # Finds its room, if that is not for the caller to choose.
    find_home: Callable[[Call], Awaitable[Place]] | None = None
    has_one_text: bool = True  # What stands before a bar is then meant as its time.
    follows_edits: bool = False  # Editing the message that made it changes it.
    when: str  # The question about its time.
    what: Callable[[Pending, str], str]  # That about its message, given the time in words.
    # The rest is for a form, which asks for both at once.
    title: str
    both: str
    label: str = _("Message")
    missing: str = _("There is nothing to post: add a message or a file.")
    takes_files: bool = True

    @property
    def command(self) -> str:
        return f"/{self.name}"


async def as_message(call: Call, pending: Pending, text: Text) -> Pending:
    if not text:
        return pending
    if found := _TEMPLATE.fullmatch(text.plain):
        name = found[2].casefold()
        saved = await call.service.templates.all(call.caller, call.place.room.id)
        # Without a colon, "template review" may well be the message.
        if ":" in found[1] or any(each.name == name for each in saved):
            require_no_content(name, pending.content)
            return replace(pending, template=name)
    content = pasted_json.with_text(pending.content, text)
    return replace(pending, content=content, displaced=pending.content.text)


async def _store_post(
    call: Call, pending: Pending, draft: Draft, notes: Sequence[Line]
) -> Response:
    note_on = partial(note_of, call, pending.typed)
    result = await call.service.schedules.create(call.caller, draft, note_on)
    action = Action.ALREADY_SCHEDULED if result.repeated else Action.SCHEDULED
    response = await confirmations.report(call, action, result, *notes)
    if pending.displaced and not result.repeated:
        return await confirmations.offer_original(call, response, result, pending.displaced)
    return response


POST = DraftKind(
    name="schedule",
    shape=as_message,
    store=_store_post,
    follows_edits=True,
    when=_("When should I post it?"),
    what=lambda _draft, time: _(
        "For {time}: what should I post? Send a text or a file.", time=time
    ),
    title=_("Schedule a post"),
    both=_("What should I post? It needs a message or a file."),
)


def start_draft(call: Call) -> Pending:
    """A draft of what came with the command: the message that it quotes, and its files."""
    quoted, own = call.request.quoted or Content(), call.request.content
    files = (*quoted.attachments, *own.attachments)
    content = replace(quoted, attachments=files, extras=quoted.extras + own.extras)
    content = pasted_json.with_text(content, content.text)
    return Pending(source=source_of(call.request), content=content)


async def in_target_room(call: Call) -> Call:
    """The call as it acts on the room that its options name, if the caller may schedule there."""
    call = await in_named_room(call)
    call.place.require_scheduling()
    return call


async def from_words(call: Call, kind: DraftKind, pending: Pending, text: Text) -> Response:
    """Schedule what "WHEN TEXT" says, and ask for whichever half is missing."""

    async def draft_for(reading: Reading) -> Pending:
        draft = pending.at(reading)
        if kind.follows_edits:
            typed = TypedCommand.of(call.caller.at, text, reading, call.request.content)
            draft = replace(draft, typed=typed)
        with suggesting(kind.name, reading.phrase_in(text.plain)):
            return await kind.shape(call, draft, reading.message_in(text))

    try:
        reading = await _read(call, text.plain)
    except Ambiguous as error:
        pending = await store_files(call, kind, pending)
        drafts = [await draft_for(choice.reading) for choice in error.choices]
        states = [to_data(replace(draft, rule=None, zone="")) for draft in drafts]
        return await time_picker.ask_which(call, error, kind.command, states[0], states)
    except Invalid as error:
        if error.code == NO_TIME and not (kind.has_one_text and BAR.search(text.plain)):
            return await proceed(call, kind, await kind.shape(call, pending, text))
        corrected = correct_command(
            kind.name, text.plain, error, call.context(), kind.is_blank(pending)
        )
        error.example = corrected if kind.has_one_text else None
        raise
    return await proceed(call, kind, await draft_for(reading))


async def _read(call: Call, text: str) -> Reading:
    """A time and a message. All before a bar may be a time in a language that the grammar lacks."""
    if bar := BAR.search(text):
        starts = [each.phrase_span[0] for each in find_readings(text, call.context()) or ()]
        if all(0 < start < bar.start() for start in starts):
            await time_picker.offer_guess(call, text)
    return read(text, call.context())


async def from_answer(call: Call, kind: DraftKind) -> Response:
    """Go on with the draft that a question was about."""
    pending = from_data(Pending, call.state)
    if pending.needs_thread:
        call = replace(call, thread=call.args.plain)
        return await proceed(call, kind, replace(pending, needs_thread=False))
    if call.request.how == "submitted":
        return await from_fields(call, kind, pending)
    if pending.rule is None:
        has_words = not kind.is_blank(_with_files(pending, ()))
        files = (*pending.content.attachments, *call.request.content.attachments)
        pending = _with_files(pending, files)
        with suppress(Invalid):
            if not has_words and (reading := read(call.args.plain, call.context())).message:
                pending = await kind.shape(call, pending.at(reading), reading.message_in(call.args))
        return await with_time(call, kind, pending, "" if pending.rule else call.args.plain)
    if kind.is_blank(pending):
        content = replace(call.request.content, text=pending.content.text)
        pending = await kind.shape(call, replace(pending, content=content), call.args)
    return await proceed(call, kind, pending)


def _with_files(pending: Pending, files: tuple[Attachment, ...]) -> Pending:
    return replace(pending, content=replace(pending.content, attachments=files))


async def from_fields(call: Call, kind: DraftKind, pending: Pending) -> Response:
    """Schedule what named options or a form say."""
    request, content = call.request, pending.content
    if request.how == "submitted":
        pending = _with_files(pending, (*content.attachments, *request.content.attachments))
    message = Text.written_in(request.room.platform, request.fields.get("message", "").strip())
    pending = await kind.shape(call, pending, message)
    when = request.fields.get("when", "").strip()
    if kind.is_blank(pending) and request.how == "submitted":
        raise Invalid(kind.missing)
    if kind.is_blank(pending):
        return await _ask_both(call, kind, pending, when)
    try:
        return await with_time(call, kind, pending, when)
    except Invalid as error:
        if error.field != "when":
            raise
        return await _ask_again(call, kind, pending, error, when)


async def with_time(call: Call, kind: DraftKind, pending: Pending, phrase: str) -> Response:
    """Go on with this time, or without one ask for it. The kind checks that the time suits it."""
    if not phrase:
        return await proceed(call, kind, pending)
    try:
        if not BAR_OR_LINE.search(phrase):
            await time_picker.offer_guess(call, phrase, pending.zone or None)
        reading = read_phrase(phrase, call.context(pending.zone or None))
    except Ambiguous as error:
        state = to_data(replace(await store_files(call, kind, pending), rule=None))
        return await time_picker.ask_which(call, error, kind.command, state)
    pending = pending.at(reading)
    return await proceed(call, kind, await kind.shape(call, pending, Text()))


async def proceed(call: Call, kind: DraftKind, pending: Pending) -> Response:
    """Ask for what the draft lacks, or store it."""
    rule = pending.rule
    if kind.is_blank(pending) and call.request.abilities.forms:
        zone = pending.zone if pending.zone_named else ""
        phrase = joined(" ", [rule.phrase(pending.zone), zone]) if rule else ""
        return await _ask_both(call, kind, pending, phrase)
    if rule is None:
        text = pending.content.text if call.caller.audience is None else None
        prompt = lines(excerpts.quote(text) if text else None, kind.when)
        return await _ask_when(call, kind, pending, prompt)
    if kind.is_blank(pending):
        return await _ask_what(call, kind, pending, rule)
    try:
        notes = (*pending.notes, _zone_note(call, pending))
        return await kind.store(call, pending, finish_draft(call, pending, rule), notes)
    except ThreadNeeded as error:
        if error.room != call.place.room.id:
            raise
        state = to_data(replace(await store_files(call, kind, pending), needs_thread=True))
        threads = list(error.threads.items())[:_MOST_THREADS]
        choices = tuple(Answer(str(shortened(name, 40)), thread) for thread, name in threads)
        question = Question(error.message, kind.command, "choice", choices, state=state)
        return replace(await questions.ask(call, question), refused=True)
    except Invalid as error:
        if call.answering and error.field == "when":  # The time passed while they were writing.
            return await _ask_again(call, kind, pending, error)
        raise


def finish_draft(call: Call, pending: Pending, rule: Rule) -> Draft:
    return Draft(
        address=call.address,
        rule=rule,
        zone=pending.zone,
        source=pending.source,
        **pending.composition(),
    )


def _zone_note(call: Call, pending: Pending) -> str | None:
    if pending.zone_named or call.place.own_zone or call.place.settings.zone_is_set:
        return None
    return _(
        "No time zone is set here, so I used {zone}. Set one: {example}",
        zone=pending.zone,
        example=zone_hint(call.place),
    )


async def _ask_when(
    call: Call, kind: DraftKind, pending: Pending, prompt: str, typed: str = ""
) -> Response:
    state = to_data(replace(await store_files(call, kind, pending), rule=None))
    fields = (time_picker.when_field("when", typed),)
    question = Question(prompt, kind.command, fields=fields, title=_("Schedule it"), state=state)
    pose = partial(time_picker.ask_when, zone=pending.zone or call.place.zone)
    return await (pose(call, question) if kind.find_home else ask_with_room(call, question, pose))


async def _ask_again(
    call: Call, kind: DraftKind, pending: Pending, error: Invalid, typed: str = ""
) -> Response:
    example = None if error.example in time_picker.EXAMPLES else error.example
    kept = joined(" ", [_("I have kept your message."), kind.when])
    prompt = lines(explain(error, example), kept)
    return replace(await _ask_when(call, kind, pending, prompt, typed), form=None, refused=True)


async def _ask_what(call: Call, kind: DraftKind, pending: Pending, rule: Rule) -> Response:
    prompt = kind.what(pending, times.timing(rule, pending.zone))
    question = Question(prompt, kind.command, "prose", state=to_data(pending))
    return await questions.ask(call, question)


async def _ask_both(call: Call, kind: DraftKind, pending: Pending, when: str) -> Response:
    fields = (
        time_picker.when_field("when", when),
        FormField("message", kind.label, pending.content.text.plain, kind="lines"),
        *([FormField("files", _("Files"), kind="files")] if kind.takes_files else []),
    )
    content = replace(pending.content, text=Text())
    state = to_data(replace(pending, content=content, rule=None, zone="", zone_named=False))
    question = Question(kind.both, kind.command, fields=fields, title=kind.title, state=state)
    return await (questions.ask if kind.find_home else ask_with_room)(call, question)


async def store_files(call: Call, kind: DraftKind, pending: Pending) -> Pending:
    """The draft with its files stored, since a platform's links do not last."""
    if not any(each.fetch for each in pending.content.attachments):
        return pending
    place = await kind.find_home(call) if kind.find_home else call.place
    content = await call.service.files.keep_in(call.caller, place, pending.content)
    return replace(pending, content=content)
