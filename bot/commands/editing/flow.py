"""An edit of one schedule: asking for a value, applying it, and showing before and after."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from bot.chat import FormField, Response
from bot.content.markup import as_typed
from bot.conversation import confirmations, questions
from bot.conversation.cards import Action
from bot.conversation.command import Call
from bot.conversation.questions import Question
from bot.conversation.replies import Line
from scheduler.content import Button
from scheduler.i18n import Hint, _
from scheduler.schedule import Schedule
from scheduler.service import Change
from scheduler.service.lifecycle import require_open
from scheduler.service.schedules import changed_fields
from scheduler.text import Text

FORM_LENGTH = 4_000  # the most that a form's field holds


@dataclass(frozen=True, slots=True)
class Edit:
    call: Call
    schedule: Schedule  # as the caller and their audience may see it
    seen: int | None = None  # the version that the caller was looking at, if any

    def command(self, field: str = "") -> str:
        return f"/edit {self.schedule.id} {field}".strip()

    def hint(self, field: str, *values: str) -> Hint:
        return Hint("edit", self.schedule.id, field, *values)

    @property
    def has_fixed_length(self) -> bool:
        """Whether it has a text for each post, so that only one number of posts is accepted."""
        campaign = self.schedule.message.campaign
        return bool(
            campaign and len(campaign.texts) > 1 and not (campaign.rotate or campaign.shuffle)
        )

    def guarded(self, field: str) -> str:
        """The command with a version, so that it is refused if the schedule changes meanwhile."""
        return f"/edit {self.schedule.id}v{self.seen or self.schedule.version} {field}"

    def button(self, label: str, field: str = "") -> Button:
        return Button(label, self.command(field))

    def toggle(self, field: str, is_on: bool, turn_on: str, turn_off: str) -> Button:
        label, wanted = (turn_off, "off") if is_on else (turn_on, "on")
        return self.button(label, f"{field} {wanted}")

    def question(self, field: str, prompt: str, *fields: FormField) -> Question:
        title = _("Edit #{id}", id=self.schedule.id)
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
        moved = (before, after) if before.room != after.room else ()
        rooms = {each.room: await confirmations.room_of(call, each) for each in moved}
        was = [confirmations.describe_change(name, before, after, rooms) for name in changed]
        is_same = not (changed or result.repeated or after.veiled)
        action = Action.UNCHANGED if is_same else Action.CHANGED
        return await confirmations.report(call, action, result, *was, *notes)


async def start_edit(
    call: Call, schedule_id: int, seen: int | None = None, *, after_end: bool = False
) -> Edit:
    """An edit of a schedule that the caller may change."""
    schedule, _place = await call.service.access.to_manage(call.caller, schedule_id)
    if not after_end:
        require_open(schedule)
    return Edit(call, await call.service.lookup.get(call.caller, schedule_id), seen)


@dataclass(frozen=True, slots=True)
class Field:
    """Something that /edit changes. Given no value, `edit` asks for one."""

    name: str
    edit: Callable[[Edit, Text], Awaitable[Response]]
    example: str
    aliases: tuple[str, ...] = ()
    after_end: bool = False  # It also works on a completed or cancelled schedule.
