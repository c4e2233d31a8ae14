"""What the API answers with. Instants are in UTC, and lengths of time in seconds."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator

from bot.adapters.api import Paged, View
from bot.content.markup import as_typed
from scheduler import content, delivery, schedule
from scheduler.rooms import Address, RoomKind, platform_of
from scheduler.service import Result
from scheduler.when import DateOrder

UPCOMING = 5

Kind = Literal["once", "recurring"]
Seconds = Annotated[
    int,
    BeforeValidator(lambda span: int(span.total_seconds()) if type(span) is timedelta else span),
]


class Attachment(View):
    name: str
    kind: content.AttachmentKind
    media_type: str
    size: int


class Poll(View):
    question: str
    answers: list[str]
    multiple: bool
    anonymous: bool


class Content(View):
    text: str
    """As it would be typed on the room's platform. Variables are filled when it is posted."""
    embeds: list[dict[str, Any]]
    attachments: list[Attachment]
    poll: Poll | None


class Campaign(View):
    texts: list[str]
    rotate: bool
    shuffle: bool
    target: str
    free_form: bool
    edited: dict[str, str]
    """The texts that single posts were given, by their number."""


class WhatsAppTemplate(View):
    name: str
    language: str
    header: list[str]
    body: list[str]
    buttons: list[str]


class Button(View):
    label: str
    url: str


class Options(View):
    silent: bool
    pin: bool
    publish: bool
    delete_after: Seconds | None
    delete_previous: bool
    link_preview: bool
    buttons: list[Button]
    late_limit: Seconds | Literal["always"] | None
    private: bool
    ahead: list[Seconds]
    until_done: Seconds | None


class _Summary(View):
    id: int
    room: str
    status: schedule.Status
    kind: Kind
    description: str
    """When it posts, in plain words."""
    when: str
    """A phrase that gives the same posts in `zone`."""
    zone: str
    next_at: datetime | None
    """Null unless it is scheduled, and while its last post is on its way."""
    upcoming: list[datetime]
    """The next five."""
    send_count: int
    total: int | None
    """Posts in all. Null for an endless series."""
    title: str


class Schedule(Content, _Summary):
    template: str | None
    campaign: Campaign | None
    whatsapp_template: WhatsAppTemplate | None
    options: Options
    also_in: list[str]
    """The rooms in which it posts besides `room`."""
    veiled: bool
    """It is private and not this token's, so its content is left out."""
    queued: bool
    """Its time is a slot of its room's queue, and moves when a gap closes."""
    skips: list[datetime]
    resume_at: datetime | None
    author: str
    author_name: str
    version: int
    """Rises with each change that someone makes."""
    created_at: datetime
    changed_at: datetime | None

    @classmethod
    def showing(cls, stored: schedule.Schedule, **more: Any) -> Self:
        message, rule, platform = stored.message, stored.rule, platform_of(stored.room)
        campaign = None
        if own := message.campaign:
            edited = {str(n): as_typed(text, platform) for n, text in own.edited.items()}
            texts = [as_typed(text, platform) for text in own.texts]
            campaign = Campaign.of(own, texts=texts, edited=edited)
        return cls.of(
            stored,
            message,
            message.content,
            room=str(Address(stored.room, stored.thread)),
            kind="recurring" if rule.recurring else "once",
            description=rule.describe(stored.zone),
            when=rule.phrase(stored.zone),
            upcoming=stored.upcoming(UPCOMING),
            text=as_typed(message.content.text, platform),
            campaign=campaign,
            whatsapp_template=message.options.approved_template,
            **more,
        )


class ChangedSchedule(Schedule):
    notes: list[str]
    """What a person should know: a default that was taken, a clock change, a closed window."""
    leaving: bool
    """A post was already on its way, and may still appear as it was."""

    @classmethod
    def after(cls, result: Result, notes: Sequence[str] = ()) -> Self:
        return cls.showing(result.schedule, notes=[*notes, *result.notes], leaving=result.leaving)


class SchedulePage(Paged):
    items: list[Schedule]


class Count(View):
    count: int


class Delivery(View):
    id: int
    room: str
    number: int
    """Which post of its schedule."""
    state: delivery.State
    due_at: datetime
    sent_at: datetime | None
    attempts: int
    reason: str
    """Why it is not sent."""
    message_ids: list[str]
    link: str
    receipt: delivery.Receipt | None
    possible_duplicate: bool
    ahead_of: datetime | None
    """It is a notice ahead of the post that is due then."""
    amended: delivery.Amended | None
    """What was done to it after it had gone out."""


class Amendment(View):
    """It is queued. The delivery's `amended` is set once its platform has done it."""

    delivery: Delivery
    notes: list[str]
    """Why some of the post's rooms keep it as it is."""


class DeliveryPage(Paged):
    items: list[Delivery]


class Room(View):
    id: str
    platform: str
    kind: RoomKind
    title: str
    parent: str | None
    """The room whose settings it inherits."""
    active_schedules: int


class RoomPage(Paged):
    items: list[Room]


class QuietHours(View):
    """Wall times, such as `22:00:00`."""

    start: Annotated[str, BeforeValidator(str)]
    end: Annotated[str, BeforeValidator(str)]


class RoomDetail(Room):
    role: Literal["member", "author", "moderator", "admin"]
    """The token's."""
    zone: str
    language: str
    date_order: DateOrder | None
    clock: Literal[12, 24]
    members_may_list: bool
    tidy: bool
    quiet_hours: QuietHours


class _Named(View):
    room: str
    name: str
    author: str


class Template(Content, _Named):
    @classmethod
    def showing(cls, stored: schedule.Template, **more: Any) -> Self:
        text = as_typed(stored.content.text, platform_of(stored.room))
        return cls.of(stored, stored.content, text=text, **more)


class TemplateDetail(Template):
    schedules: list[int]
    """The ids of those that follow it."""


class TemplateList(View):
    items: list[Template]
