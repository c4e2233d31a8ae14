"""Questions, which are all that a guided flow is made of.

A question is a command that lacks its last argument. The answer, be it typed, pressed or filled
into a form, is appended, and the command runs as if it had been typed whole, with rights checked
afresh. Questions are stored, so they survive a restart.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Literal

from bot.chat import Form, FormField, Request, Response
from bot.content.pasted_json import hide_secrets
from bot.conversation.command import Call
from bot.conversation.replies import TOKEN, Line, in_rows, say, token_for, word_buttons, word_fields
from scheduler.changes.writing import UNDO_KEPT
from scheduler.codec import from_data, to_data, to_json
from scheduler.content import Attachment, Button, Content
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound, Refusal, TooLarge
from scheduler.i18n import _, formats, joined, lines, shortened
from scheduler.i18n.stored import StoredWords
from scheduler.service import Service
from scheduler.text import Text
from scheduler.zones import fold

OPEN_FOR = timedelta(hours=1)
LISTEN_FOR = timedelta(minutes=15)  # After this, the user's next message is not an answer.
_MISSES = 3  # After this many refused answers, the user has probably moved on.
CLOCK = re.compile(r"(?:at )?(?:\d\d?(?::\d\d)? ?(?:[ap]m)?|noon|midnight)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Answer:
    label: str
    answer: str
    state: Any = None  # instead of the question's
    danger: bool = False


@dataclass(frozen=True, slots=True)
class Question:
    prompt: StoredWords
    command: str
    # "prose" takes any message. "value" takes any but a command typed without its slash.
    # "choice" takes only one of `choices`.
    takes: Literal["prose", "value", "choice"] = "value"
    choices: tuple[Answer, ...] = ()
    # The form's fields. One called "answer" is appended; others arrive as `Request.fields`.
    fields: tuple[FormField, ...] = ()
    title: str = ""  # of the form
    state: Any = None  # JSON for `Call.state`
    zone: str = ""  # in which a time is asked for
    day: str = ""  # picked from the calendar: a clock time alone then means that day
    collects: bool = False  # a forwarded message or a file is one more post, and no answer
    # Set when it is asked.
    token: str = ""
    user: str = ""
    asked_in: str = ""
    address: str = ""  # where the command acts
    request: str | None = None
    offers: tuple[tuple[Button, ...], ...] = ()  # quick answers, shown where there are buttons
    misses: int = 0
    files: tuple[Attachment, ...] = ()  # kept from a form whose answers were refused

    def button(self, label: str, answer: str = "") -> Button:
        """Gives this answer; without one, shows the question again."""
        return Button(label, f"/answer {self.token} {answer}".strip())

    @property
    def dismiss_button(self) -> Button:
        return Button(_("Never mind"), f"/dismiss {self.token}")

    def choice(self, typed: str) -> Answer | None:
        for number, choice in enumerate(self.choices, start=1):
            if fold(typed) in (str(number), fold(choice.label), fold(choice.answer)):
                return choice
        return None

    def answer_in(self, request: Request, typed: Text) -> tuple[Text, Any]:
        """What to append to the command, and the state that goes with it."""
        if request.how == "submitted":
            typed = Text(request.fields.get("answer", "")).strip()
            if self.takes == "prose":
                typed = Text.written_in(request.room.platform, typed.plain)
        if not request.forwarded and (choice := self.choice(typed.plain)):
            return Text(choice.answer), choice.state or self.state
        return self._on_day(typed), self.state

    def fields_in(self, request: Request) -> Mapping[str, str]:
        """A form's answers. That of a new schedule calls its time "when"."""
        if when := request.fields.get("when"):
            return {**request.fields, "when": self._on_day(Text(when.strip())).plain}
        if request.how == "pressed":  # A room that was picked in the form earlier still holds.
            return {each.name: each.value for each in self.fields if each.kind == "room"}
        return request.fields

    def content_in(self, request: Request) -> Content:
        """New files take the place of those that were kept."""
        return replace(request.content, attachments=request.content.attachments or self.files)

    def outlives(self, error: Refusal, call: Call) -> bool:
        """Whether it stays open when an answer is refused."""
        holds_draft = call.command.has_post and self.command == f"/{call.name}" and self.state
        holds_writing = call.request.how == "submitted" or holds_draft
        if call.request.abilities.forms and holds_writing:
            return True  # What was written is in no chat message.
        return isinstance(error, Invalid | TooLarge) and self.takes != "choice"

    def _on_day(self, typed: Text) -> Text:
        if self.day and CLOCK.fullmatch(typed.plain):
            return Text(f"{self.day} at {typed.plain.casefold().removeprefix('at ')}")
        return typed


async def ask(call: Call, question: Question, picks: Sequence[tuple[str, str]] = ()) -> Response:
    """Ask it. `picks` are labels and answers, offered where there are buttons."""
    question = address(call, question)
    offers = in_rows([question.button(*each) for each in picks], 3)
    return await ask_with_buttons(call, question, offers)


async def confirm(call: Call, prompt: str, label: str, command: str, state: Any = None) -> Response:
    """Ask before something drastic. `command` runs with "yes" appended."""
    choices = (Answer(label, "yes", danger=True),)
    return await ask(call, Question(prompt, command, "choice", choices, state=state))


async def offer(
    call: Call, label: str, command: str, state: Any, *, listens: bool = False
) -> Button:
    """A button that runs `command` with "yes" appended, for a reply that may be left unanswered.

    With `listens`, a typed "yes" does the same.
    """
    choices = (Answer(label, "yes"),)
    question = address(call, Question(label, command, "choice", choices, state=state))
    await save(call.service, call.request, question, listens=listens)
    return replace(question.button(label, "yes"), style="primary")


async def offer_undo(call: Call, command: str, before: Any, after: Any) -> Button:
    """For a change to something other than schedules. Its `command` calls `state_before`."""
    label = _("Undo")
    question = Question(label, command, "choice", (Answer(label, "yes"),), state=[before, after])
    question = address(call, question)
    await save(call.service, call.request, question, listens=False, keep=UNDO_KEPT)
    return question.button(label, "yes")


def state_before(call: Call, current: Any) -> Any:
    before, after = call.state
    if after != current:
        raise Conflict(_("That has been changed again since, so I cannot undo it."))
    return before


def one_field(label: str, value: str = "", hint: str = "", *, long: bool = False) -> FormField:
    return FormField("answer", label, value, hint, "lines" if long else "line", required=True)


def address(call: Call, question: Question) -> Question:
    """The question with its token, which its buttons need, and its labels worded for the caller."""
    plain = call.reader.plain
    question = replace(
        question,
        choices=tuple(replace(each, label=plain(each.label)) for each in question.choices),
        fields=word_fields(question.fields, call.reader),
        title=plain(question.title),
        user=call.caller.id,
        asked_in=call.request.room.id,
        address=str(call.address),
        request=call.caller.request,
    )
    return replace(question, token=token_for(to_json(question)))


async def ask_with_buttons(
    call: Call, question: Question, offers: Iterable[Sequence[Button]]
) -> Response:
    """Store an addressed question as the caller's open one, and show it."""
    question = replace(question, offers=tuple(word_buttons(row, call.reader) for row in offers))
    await save(call.service, call.request, question)
    # A form would hide the quick answers. A message that is being copied is asked about at once.
    has_picks = any(each.command.startswith("/answer") for row in question.offers for each in row)
    return show(question, call.request, opens_form=not has_picks or bool(call.request.quoted))


def show(
    question: Question, request: Request, *, prompt: Line = None, opens_form: bool = True
) -> Response:
    abilities, prompt = request.abilities, prompt or question.prompt
    numbered = list(enumerate(question.choices, start=1))
    if not abilities.buttons:
        listed = [joined(" ", [f"{number}.", choice.label]) for number, choice in numbered]
        how = (
            _("Answer with a number, or /cancel.") if listed else _("Send your answer, or /cancel.")
        )
        return replace(say(prompt, *listed, how), asks=True)
    choices = [
        replace(
            question.button(choice.label, str(number)), style="danger" if choice.danger else "plain"
        )
        for number, choice in numbered
    ]
    form, last_row = None, [question.dismiss_button]
    if abilities.forms and question.fields:
        last_row.insert(0, replace(question.button(_("Fill in…")), style="primary"))
        # A form cannot be opened in answer to a form, and would hide the choices.
        if opens_form and request.how != "submitted" and not choices:
            form = Form(shortened(question.title, 45), f"/answer {question.token}", question.fields)
    asks = not abilities.forms and question.takes != "choice"
    reply = say(prompt, buttons=[*in_rows(choices, 2), *question.offers, last_row])
    return replace(reply, form=form, asks=asks)


async def ask_again(
    call: Call, question: Question, cause: Line, *, keeps_files: bool = True
) -> Response:
    """An answer was refused. The question stays open, and its form keeps what it was given."""
    service, request = call.service, call.request
    fields = tuple(
        replace(each, value=hide_secrets(request.fields.get(each.name, each.value)))
        for each in question.fields
    )
    question = replace(question, fields=fields, misses=question.misses + 1)
    if request.how == "submitted" and request.content.attachments:
        question = _with_files(question, await _store_files(call) if keeps_files else ())
        if not question.files:
            cause = lines(cause, _("The form cannot keep files, so attach them again."))
    await save(service, request, question)
    reply = show(question, request, prompt=cause, opens_form=False)
    if question.misses >= _MISSES and reply.asks:
        await close(service, request, question)
        reply = say(cause, _("I have stopped asking. Nothing was changed."))
    return replace(reply, refused=True)


async def _store_files(call: Call) -> tuple[Attachment, ...]:
    content = Content(attachments=call.request.content.attachments)
    try:
        return (await call.service.files.keep(call.caller, call.place.room.id, content)).attachments
    except Refusal:
        return ()


def _with_files(question: Question, files: tuple[Attachment, ...]) -> Question:
    names = shortened(formats.listed(each.name for each in files), 50)
    hint = _("Kept, unless you add others: {files}", files=names) if files else ""
    fields = (
        replace(each, hint=hint, required=each.required and not files)
        if each.kind == "files"
        else each
        for each in question.fields
    )
    return replace(question, fields=tuple(fields), files=files)


async def save(
    service: Service,
    request: Request,
    question: Question,
    *,
    listens: bool = True,
    keep: timedelta = OPEN_FOR,
) -> None:
    key = f"question {question.token}"
    await service.notes.put(key, to_data(question), keep, owner=request.caller.id)
    if listens and not request.abilities.forms:
        await service.notes.put(_listening(request), question.token, LISTEN_FOR)


async def find_awaited(service: Service, request: Request) -> Question | None:
    """The question that this user's next message here would answer."""
    token = await service.notes.get(_listening(request))
    return await _load(service, token) if token else None


async def find_by_token(service: Service, request: Request, token: str) -> Question:
    """The question that a button or a form belongs to."""
    question = await _load(service, token) if TOKEN.fullmatch(token) else None
    if question is None or question.asked_in != request.room.id:
        raise NotFound(_("That question is no longer open. Send the command again."))
    if question.user != request.caller.id:
        raise Forbidden(_("Only the one who was asked can answer that."))
    return question


async def close(service: Service, request: Request, question: Question) -> None:
    await service.notes.delete(f"question {question.token}")
    if await service.notes.get(_listening(request)) == question.token:
        await stop_listening(service, request)


async def stop_listening(service: Service, request: Request) -> None:
    await service.notes.delete(_listening(request))


async def _load(service: Service, token: str) -> Question | None:
    data = await service.notes.get(f"question {token}")
    return None if data is None else from_data(Question, data)


def _listening(request: Request) -> str:
    return f"asked {request.caller.id} {request.room.id}/{request.thread}"
