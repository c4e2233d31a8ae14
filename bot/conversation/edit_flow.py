"""An edit of one schedule: asking for a value, applying it, and showing before and after."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bot.chat import FormField, Response
from bot.conversation import questions
from bot.conversation.command import Call
from bot.conversation.questions import Question
from bot.presentation import cards, excerpts, wording
from bot.presentation.markup import as_typed
from bot.presentation.responses import Line
from scheduler.content import Button, Campaign
from scheduler.i18n import lines
from scheduler.render import text_of
from scheduler.schedule import Message, Schedule
from scheduler.service import Change
from scheduler.service.changes import changed_fields
from scheduler.text import Text

FORM_LENGTH = 4_000  # the most that a form's field holds


@dataclass(frozen=True, slots=True)
class Edit:
    call: Call
    schedule: Schedule  # as the caller and their audience may see it
    seen: int | None = None  # the version that the caller was looking at, if any

    def command(self, field: str = "") -> str:
        return f"/edit {self.schedule.id} {field}".strip()

    def guarded(self, field: str) -> str:
        """The command, to be refused should anyone change the schedule before it runs."""
        return f"/edit {self.schedule.id}v{self.seen or self.schedule.version} {field}"

    def button(self, label: str, field: str = "") -> Button:
        return Button(label, self.command(field))

    def question(self, field: str, prompt: str, *fields: FormField) -> Question:
        title = f"Edit #{self.schedule.id}"
        return Question(prompt, self.guarded(field), fields=fields, title=title)

    async def ask(
        self,
        field: str,
        prompt: str,
        form: FormField,
        picks: Sequence[tuple[str, str]] = (),
        takes: Literal["prose", "value"] = "value",
    ) -> Response:
        question = replace(self.question(field, prompt, form), takes=takes)
        return await questions.ask(self.call, question, picks)

    def editable(self, text: Text) -> str | None:
        """A text as it would be typed into a form here. None if it does not fit one."""
        source = as_typed(text, self.call.request.room.platform)
        return source if len(source) <= FORM_LENGTH and not self.schedule.veiled else None

    async def apply(self, change: Change, *notes: Line) -> Response:
        call = self.call
        result = await call.service.schedules.edit(call.caller, self.schedule.id, change, self.seen)
        before, after = result.before or result.schedule, result.schedule
        changed = changed_fields(before, after)
        was = [await self._was(name, before, after) for name in changed]
        is_same = not (changed or result.repeated or after.veiled)
        verb = "Nothing changed in" if is_same else "Changed"
        return await cards.confirmation(call, verb, result, *was, *notes)

    async def _was(self, name: str, before: Schedule, after: Schedule) -> Line:
        old = before.message
        match name:
            case "time":
                return f"Time before: {wording.timing(before.rule, before.zone)}"
            case "zone" if before.rule == after.rule:
                return f"Zone before: {before.zone}"
            case "room":
                rooms = [await cards.room_of(self.call, each) for each in (before, after)]
                return f"Room: {rooms[1].name}, before: {rooms[0].name}"
            case "author":
                was, now = (each.author_name or each.author for each in (before, after))
                return f"Author: {now}, before: {was}"
            case "title":
                return f"Title before: {old.title or 'none'}"
            case "options":
                return f"Options before: {cards.options(old.options) or 'none'}"
            case _ if before.veiled or after.veiled:
                return None
            case "text" if (text := old.content.text) and not (old.campaign and old.campaign.texts):
                return "Text before:\n" + excerpts.quote(text)
            case "attachments":
                names = ", ".join(each.name or each.kind for each in old.content.attachments)
                return f"Attached before: {wording.shortened(names, 200) or 'nothing'}"
            case "embeds":
                names = ", ".join(map(excerpts.embed_name, old.content.embeds))
                return f"Embeds before: {names or 'none'}"
            case "campaign":
                return _campaign_changes(old, after.message)
            case "template" if before.template:
                return f"It no longer follows the template {before.template}."
        return None


def _campaign_changes(before: Message, after: Message) -> str:
    old, new = before.campaign or Campaign(free_form=True), after.campaign or Campaign()
    found: list[Line] = []
    for number, text in new.edited.items():
        if text != old.edited.get(number):
            found += [f"Post {number} now:", excerpts.quote(text)]
            found += ["Before:", excerpts.quote(text_of(before, number))]
    if old.texts and old.texts != new.texts:
        found.append(f"Texts before: {excerpts.first_words(Text.join(' * ', old.texts), 200)}")
    if old.target != new.target:
        found.append(f"Target before: {old.target or 'none'}")
    if old.rotate != new.rotate:
        found.append("The texts now rotate." if new.rotate else "Each post now has its own text.")
    return lines(*found)


@dataclass(frozen=True, slots=True)
class Field:
    """Something that /edit changes. Given no value, `edit` asks for one."""

    name: str
    edit: Callable[[Edit, Text], Awaitable[Response]]
    example: str
    aliases: tuple[str, ...] = ()
