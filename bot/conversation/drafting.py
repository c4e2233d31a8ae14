"""From a time and a message, however they arrive, to a stored schedule."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator

from bot.chat import FormField, Request, Response
from bot.conversation import (
    confirmations,
    pasted_json,
    post_forms,
    questions,
    reminding,
    time_picker,
    typed_commands,
)
from bot.conversation.arguments import BAR, in_named_room
from bot.conversation.command import Call
from bot.conversation.corrected_commands import correct_command
from bot.conversation.hints import hinting
from bot.conversation.questions import Question
from bot.conversation.typed_commands import TypedCommand, message_in
from bot.presentation import times
from bot.presentation.cards import Action
from bot.presentation.examples import zone_hint
from bot.presentation.prompts import PROMPTS, ask_for_answers
from bot.presentation.responses import explain
from scheduler.codec import from_data, to_data
from scheduler.content import Attachment, Content
from scheduler.errors import Invalid, ThreadNeeded
from scheduler.i18n import _, joined, lines
from scheduler.i18n.stored import StoredWords
from scheduler.recurrence import Rule, rule_from_json
from scheduler.service import Draft
from scheduler.service.drafts import Composition
from scheduler.text import Text
from scheduler.when import Ambiguous, Reading, read, read_phrase
from scheduler.when.reading import NO_TIME

StoredRule = Annotated[
    Rule, PlainValidator(rule_from_json), PlainSerializer(lambda rule: rule.to_json())
]


@dataclass(frozen=True, slots=True, kw_only=True)
class Pending(Composition):
    """A schedule that may still lack its time or its message."""

    command: str = "schedule"  # The one that asks for what is missing, and takes the answer.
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
        if self.command == "poll":  # Until it has its answers, its question is kept as the text.
            return self.content.poll is None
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


# Puts the typed message into a draft: as its text, as a campaign's texts, as a poll.
Shape = Callable[[Call, Pending, Text], Awaitable[Pending]]


def source_of(request: Request) -> str | None:
    if request.message_id:
        return f"{request.room.id} {request.message_id}"
    return request.caller.request and f"{request.room.id} request {request.caller.request}"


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


async def from_words(call: Call, name: str, text: Text, pending: Pending, shape: Shape) -> Response:
    """Schedule what "WHEN TEXT" says, and ask for whichever half is missing."""
    pending = replace(pending, command=name)

    async def draft_for(reading: Reading) -> Pending:
        typed = (
            TypedCommand.of(call.caller.at, text, reading, call.request.content)
            if name == "schedule"
            else None
        )
        with hinting(name, reading.phrase_in(text.plain)):
            draft = replace(pending.at(reading), typed=typed)
            return await shape(call, draft, message_in(text, reading))

    try:
        reading = read(text.plain, call.context())
    except Ambiguous as error:
        pending = await store_files(call, pending)
        drafts = [await draft_for(choice.reading) for choice in error.choices]
        states = [to_data(replace(draft, rule=None, zone="")) for draft in drafts]
        return await time_picker.ask_which(call, error, f"/{name}", states[0], states)
    except Invalid as error:
        takes_one_text = name in ("schedule", reminding.COMMAND)
        # In such a command, what stands before a bar was meant as its time.
        if error.code == NO_TIME and not (takes_one_text and BAR.search(text.plain)):
            return await proceed(call, await shape(call, pending, text))
        corrected = correct_command(name, text.plain, error, call.context(), pending.blank)
        error.example = corrected if takes_one_text else None
        raise
    return await proceed(call, await draft_for(reading))


async def from_answer(call: Call, shape: Shape) -> Response:
    """Go on with the draft that a question was about."""
    pending = from_data(Pending, call.state)
    if pending.needs_thread:
        call = replace(call, thread=call.args.plain)
        return await proceed(call, replace(pending, needs_thread=False))
    if call.request.how == "submitted":
        return await from_fields(call, pending, shape)
    if pending.rule is None:
        has_words = not _with_files(pending, ()).blank
        files = (*pending.content.attachments, *call.request.content.attachments)
        pending = _with_files(pending, files)
        with suppress(Invalid):
            if not has_words and (reading := read(call.args.plain, call.context())).message:
                pending = await shape(call, pending.at(reading), message_in(call.args, reading))
        return await with_time(call, pending, "" if pending.rule else call.args.plain, shape)
    if pending.blank:
        content = replace(call.request.content, text=pending.content.text)
        pending = await shape(call, replace(pending, content=content), call.args)
    return await proceed(call, pending)


def _with_files(pending: Pending, files: tuple[Attachment, ...]) -> Pending:
    return replace(pending, content=replace(pending.content, attachments=files))


async def from_fields(call: Call, pending: Pending, shape: Shape) -> Response:
    """Schedule what named options or a form say."""
    request, content = call.request, pending.content
    if request.how == "submitted":
        pending = _with_files(pending, (*content.attachments, *request.content.attachments))
    message = Text.written_in(request.room.platform, request.fields.get("message", "").strip())
    pending = await shape(call, pending, message)
    when = request.fields.get("when", "").strip()
    if pending.blank and request.how == "submitted":
        raise Invalid(PROMPTS[pending.command].missing)
    if pending.blank:
        return await _ask_both(call, pending, when)
    try:
        return await with_time(call, pending, when, shape)
    except Invalid as error:
        if error.field != "when":
            raise
        return await _ask_again(call, pending, error, when)


async def with_time(
    call: Call, pending: Pending, phrase: str, shape: Shape | None = None
) -> Response:
    """Go on with this time, or without one ask for it. `shape` checks that the time suits."""
    if not phrase:
        return await proceed(call, pending)
    try:
        reading = read_phrase(phrase, call.context(pending.zone or None))
    except Ambiguous as error:
        state = to_data(replace(await store_files(call, pending), rule=None))
        return await time_picker.ask_which(call, error, f"/{pending.command}", state)
    pending = pending.at(reading)
    return await proceed(call, await shape(call, pending, Text()) if shape else pending)


async def proceed(call: Call, pending: Pending) -> Response:
    """Ask for what the draft lacks, or store it."""
    rule = pending.rule
    if pending.blank and call.request.abilities.forms:
        zone = pending.zone if pending.zone_named else ""
        phrase = joined(" ", [rule.phrase(pending.zone), zone]) if rule else ""
        return await _ask_both(call, pending, phrase)
    if rule is None:
        return await _ask_when(call, pending, PROMPTS[pending.command].when)
    if pending.blank:
        return await _ask_what(call, pending, rule)
    try:
        return await _store(call, pending, finish_draft(call, pending, rule))
    except ThreadNeeded as error:
        if error.room != call.place.room.id:
            raise
        state = to_data(replace(await store_files(call, pending), needs_thread=True))
        return await post_forms.ask_thread(call, error, "/schedule", state)
    except Invalid as error:
        if call.answering and error.field == "when":  # The time passed while they were writing.
            return await _ask_again(call, pending, error)
        raise


def finish_draft(call: Call, pending: Pending, rule: Rule) -> Draft:
    return Draft(
        address=call.address,
        rule=rule,
        zone=pending.zone,
        source=pending.source,
        **pending.composition(),
    )


async def _store(call: Call, pending: Pending, draft: Draft) -> Response:
    notes = (*pending.notes, _zone_note(call, pending))
    if pending.command == reminding.COMMAND:
        chat = await reminding.find_chat(call)
        result = await call.service.reminders.create(call.caller, chat, draft)
        return reminding.confirm(call, chat, result, *notes)
    note_on = partial(typed_commands.note_of, call, pending.typed)
    result = await call.service.schedules.create(call.caller, draft, note_on)
    action = Action.ALREADY_SCHEDULED if result.repeated else Action.SCHEDULED
    response = await confirmations.report(call, action, result, *notes)
    if pending.displaced and not result.repeated:
        return await confirmations.offer_original(call, response, result, pending.displaced)
    return response


def _zone_note(call: Call, pending: Pending) -> str | None:
    if pending.zone_named or call.place.own_zone or call.place.settings.zone_is_set:
        return None
    return _(
        "No time zone is set here, so I used {zone}. Set one: {example}",
        zone=pending.zone,
        example=zone_hint(call.place),
    )


async def _ask_when(call: Call, pending: Pending, prompt: str, typed: str = "") -> Response:
    state = to_data(replace(await store_files(call, pending), rule=None))
    fields = (time_picker.when_field("when", typed),)
    question = Question(
        prompt, f"/{pending.command}", fields=fields, title=_("Schedule it"), state=state
    )
    pose = partial(time_picker.ask_when, zone=pending.zone or call.place.zone)
    return await post_forms.ask(call, question, pose)


async def _ask_again(call: Call, pending: Pending, error: Invalid, typed: str = "") -> Response:
    example = None if error.example in time_picker.EXAMPLES else error.example
    kept = joined(" ", [_("I have kept your message."), PROMPTS[pending.command].when])
    prompt = lines(explain(error, example), kept)
    return replace(await _ask_when(call, pending, prompt, typed), form=None, refused=True)


async def _ask_what(call: Call, pending: Pending, rule: Rule) -> Response:
    prompt = PROMPTS[pending.command].what(times.timing(rule, pending.zone))
    if begun := pending.content.text.plain.strip():
        prompt = ask_for_answers(*begun.splitlines())
    question = Question(prompt, f"/{pending.command}", "prose", state=to_data(pending))
    return await questions.ask(call, question)


async def _ask_both(call: Call, pending: Pending, when: str) -> Response:
    prompts = PROMPTS[pending.command]
    fields = (
        time_picker.when_field("when", when),
        FormField("message", prompts.label, pending.content.text.plain, kind="lines"),
        *([FormField("files", _("Files"), kind="files")] if prompts.takes_files else []),
    )
    content = replace(pending.content, text=Text())
    state = to_data(replace(pending, content=content, rule=None, zone="", zone_named=False))
    command = f"/{pending.command}"
    question = Question(prompts.both, command, fields=fields, title=prompts.title, state=state)
    return await post_forms.ask(call, question)


async def store_files(call: Call, pending: Pending) -> Pending:
    """The draft with its files stored, since a platform's links do not last."""
    if not any(each.fetch for each in pending.content.attachments):
        return pending
    is_reminder = pending.command == reminding.COMMAND
    place = await reminding.find_chat(call) if is_reminder else call.place
    content = await call.service.files.keep_in(call.caller, place, pending.content)
    return replace(pending, content=content)
