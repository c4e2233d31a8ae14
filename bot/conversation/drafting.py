"""From a time and a message, however they arrive, to a stored schedule."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

from bot.chat import FormField, Request, Response
from bot.conversation import questions, time_picker
from bot.conversation.arguments import BAR_OR_LINE, in_named_room
from bot.conversation.button_layout import token_for
from bot.conversation.command import Call
from bot.conversation.questions import Question
from bot.presentation import cards, wording
from bot.presentation.responses import explain
from bot.presentation.wording import trying
from scheduler.codec import from_data, to_data, to_json
from scheduler.content import Attachment, Campaign, Content, Options
from scheduler.errors import Invalid
from scheduler.recurrence import rule_from_json
from scheduler.roles import Role
from scheduler.schedule import Schedule
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Ambiguous, Context, Reading, read, read_phrase
from scheduler.when.vocabulary import vocabulary
from scheduler.zones import fold

_ENDLESS = timedelta(days=3650)
_SHORT_MESSAGE = 80  # characters that an example repeats


@dataclass(frozen=True, slots=True)
class Typed:
    """What a command said, to tell later what an edit of that message has changed."""

    at: datetime
    phrase: str
    digest: str  # of the message, which is not kept here lest it outlive its schedule

    @classmethod
    def of(cls, at: datetime, text: Text, reading: Reading) -> "Typed":
        phrase = " ".join(text.plain[slice(*reading.phrase_span)].casefold().split())
        return cls(at, phrase, token_for(to_json(message_in(text, reading))))


@dataclass(frozen=True, slots=True)
class Pending:
    """A schedule that may still lack its time or its message."""

    source: str | None
    content: Content = field(default_factory=Content)
    template: str | None = None
    title: str = ""
    options: Options = field(default_factory=Options)
    campaign: Campaign | None = None
    rule: dict[str, Any] | None = None
    zone: str = ""  # of the rule; before there is one, the zone in which to read it
    zone_named: bool = False
    notes: tuple[str, ...] = ()
    typed: Typed | None = None

    @property
    def blank(self) -> bool:
        return self.content.blank and not (self.template or (self.campaign and self.campaign.texts))

    def at(self, reading: Reading) -> "Pending":
        return replace(
            self,
            rule=reading.rule.to_json(),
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


def message_in(text: Text, reading: Reading) -> Text:
    return text[slice(*reading.message_span)]


def given(call: Call) -> Pending:
    """A draft of what came with the command: the message that it quotes, and its files."""
    quoted, files = call.request.quoted or Content(), call.request.content.attachments
    content = replace(quoted, attachments=(*quoted.attachments, *files))
    return Pending(source_of(call.request), content)


async def entered(call: Call) -> Call:
    """The call as it acts on the room that its options name, if the caller may schedule there."""
    call = await in_named_room(call)
    call.place.require(Role.AUTHOR, "schedule here")
    return call


async def from_words(call: Call, name: str, text: Text, pending: Pending, shape: Shape) -> Response:
    """Schedule what "WHEN TEXT" says."""

    async def drafted(reading: Reading) -> Pending:
        typed = Typed.of(call.caller.at, text, reading)
        draft = replace(pending.at(reading), typed=typed)
        with trying(f"/{name} {text.plain[slice(*reading.phrase_span)]}"):
            draft = await shape(call, draft, message_in(text, reading))
            if draft.blank and not call.request.abilities.forms:
                raise Invalid("There is nothing to post: add the text.", example="Your text")
        return draft

    try:
        reading = read(text.plain, call.context())
    except Ambiguous as error:
        pending = await _kept(call, pending)
        drafts = [await drafted(choice.reading) for choice in error.choices]
        states = [to_data(replace(draft, rule=None, zone="")) for draft in drafts]
        return await time_picker.ask_which(call, error, "/schedule", states[0], states)
    except Invalid as error:
        if name == "schedule":
            error.example = _mended(text.plain, error, call.context(), pending.blank)
        else:
            error.example = None
        raise
    return await proceed(call, await drafted(reading))


def _mended(text: str, error: Invalid, context: Context, needs_text: bool) -> str:
    """The command with the example in place of its faulty time, if its message can be told."""
    phrase = error.example or "tomorrow 9am"
    if bar := BAR_OR_LINE.search(text):
        message = text[bar.end() :].strip()
    else:
        message = _after_time(text.split(), context)
    for gap in (" ", " | ") if 0 < len(message) <= _SHORT_MESSAGE else ():
        with suppress(Invalid):
            if read(phrase + gap + message, context).message == message:
                return f"/schedule {phrase}{gap}{message}"
    return f"/schedule {phrase}" + " Your text" * needs_text


def _after_time(words: list[str], context: Context) -> str:
    """What follows the opening words that look like a time. Empty if none do."""
    known = [vocabulary(language).entries for language in {context.language, "en"}]
    figures = [any(map(str.isdigit, word)) for word in words[:_SHORT_MESSAGE]]
    for at, word in enumerate(words[:_SHORT_MESSAGE]):
        is_timely = any(figures[at : at + 2]) or any((fold(word),) in each for each in known)
        if not is_timely or (word.istitle() and any(figures[:at]) and ":" in words[at - 1]):
            return " ".join(words[at:]) if at else ""
    return ""


async def from_answer(call: Call, shape: Shape) -> Response:
    """Go on with the draft that a question was about."""
    pending = from_data(Pending, call.state)
    if call.request.how == "submitted":
        return await from_fields(call, pending, shape)
    if pending.rule is None:
        has_words = not _with_files(pending, ()).blank
        files = (*pending.content.attachments, *call.request.content.attachments)
        pending = _with_files(pending, files)
        with suppress(Invalid):
            if not has_words and (reading := read(call.args.plain, call.context())).message:
                pending = await shape(call, pending.at(reading), message_in(call.args, reading))
        return await timed(call, pending, "" if pending.rule else call.args.plain)
    content = replace(call.request.content, text=Text())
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
        raise Invalid("There is nothing to post: add a message or a file.")
    if pending.blank:
        return await _ask_both(call, pending, when)
    try:
        return await timed(call, pending, when)
    except Invalid as error:
        if error.field != "when":
            raise
        return await _ask_again(call, pending, error, when)


async def timed(call: Call, pending: Pending, phrase: str) -> Response:
    """Go on with this time, or without one ask for it."""
    if not phrase:
        return await proceed(call, pending)
    try:
        reading = read_phrase(phrase, call.context(pending.zone or None))
    except Ambiguous as error:
        state = to_data(replace(await _kept(call, pending), rule=None))
        return await time_picker.ask_which(call, error, "/schedule", state)
    return await proceed(call, pending.at(reading))


async def proceed(call: Call, pending: Pending) -> Response:
    """Ask for what the draft lacks, or store it."""
    if pending.blank and call.request.abilities.forms:
        rule = pending.rule and rule_from_json(pending.rule)
        zone = f" {pending.zone}" * pending.zone_named
        return await _ask_both(call, pending, rule.phrase(pending.zone) + zone if rule else "")
    if pending.rule is None:
        return await _ask_when(call, pending, "When should I post it?")
    rule = rule_from_json(pending.rule)
    if pending.blank:
        prompt = (
            f"For {wording.timing(rule, pending.zone)}: what should I post? Send a text or a file."
        )
        question = Question(prompt, "/schedule", "prose", state=to_data(pending))
        return await questions.ask(call, question)
    draft = Draft(
        address=call.address,
        rule=rule,
        zone=pending.zone,
        content=pending.content,
        template=pending.template,
        title=pending.title,
        options=pending.options,
        campaign=pending.campaign,
        source=pending.source,
    )
    try:
        result = await call.service.schedules.create(call.caller, draft)
    except Invalid as error:
        if call.answering and error.field == "when":  # it has passed while the text was written
            return await _ask_again(call, pending, error)
        raise
    if pending.typed and not (result.repeated and await typed_as(call, pending.source)):
        await remember(call, result.schedule, pending.typed)
    verb = "Already scheduled" if result.repeated else "Scheduled"
    return await cards.confirmation(call, verb, result, *pending.notes, _zone_note(call, pending))


def _zone_note(call: Call, pending: Pending) -> str | None:
    if pending.zone_named or call.place.own_zone or call.place.settings.zone_is_set:
        return None
    how = wording.setting_zone(call.place)
    return f"No time zone is set here, so I used {pending.zone}. Set one: {how}"


async def _ask_when(call: Call, pending: Pending, prompt: str, typed: str = "") -> Response:
    state = to_data(replace(await _kept(call, pending), rule=None))
    fields = (time_picker.when_field("when", typed),)
    question = Question(prompt, "/schedule", fields=fields, title="Schedule it", state=state)
    return await time_picker.ask_when(call, question, pending.zone or call.place.zone)


async def _ask_again(call: Call, pending: Pending, error: Invalid, typed: str = "") -> Response:
    example = error.example if error.example and error.example not in time_picker.HINT else ""
    prompt = f"{explain(error, example)}\nI have kept your message. When should I post it?"
    return replace(await _ask_when(call, pending, prompt, typed), form=None, refused=True)


async def _ask_both(call: Call, pending: Pending, when: str) -> Response:
    fields = (
        time_picker.when_field("when", when),
        FormField("message", "Message", kind="lines"),
        FormField("files", "Files", kind="files"),
    )
    state = to_data(replace(pending, rule=None, zone="", zone_named=False))
    prompt = "What should I post? It needs a message or a file."
    question = Question(prompt, "/schedule", fields=fields, title="Schedule a post", state=state)
    return await questions.ask(call, question)


async def _kept(call: Call, pending: Pending) -> Pending:
    """The draft with its files stored, since a platform's links do not last."""
    if not any(each.fetch for each in pending.content.attachments):
        return pending
    content = await call.service.files.keep(call.caller, call.place.room.id, pending.content)
    return replace(pending, content=content)


async def remember(call: Call, schedule: Schedule, typed: Typed) -> None:
    """Keep what the command said for as long as its schedule may be kept."""
    if schedule.source:
        last, now = schedule.rule.last(schedule.zone), call.caller.at
        keep = (
            max(last - now, timedelta()) if last else _ENDLESS
        ) + call.service.policy.keep_history
        await call.service.notes.put(f"typed {schedule.source}", to_data(typed), keep)


async def typed_as(call: Call, source: str | None) -> Typed | None:
    data = await call.service.notes.get(f"typed {source}")
    return None if data is None else from_data(Typed, data)
