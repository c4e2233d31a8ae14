"""The bodies and parameters that the API takes. The service checks what they mean."""

import re
from datetime import date, time, timedelta
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator
from pydantic_core import PydanticCustomError

from bot.adapters.api import Identifier
from bot.http.errors import unknown_name
from scheduler.errors import Refusal
from scheduler.recurrence import Frequency
from scheduler.when import DateOrder, read_duration

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_TIME = r"^([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?$"


def _refused(message: str) -> PydanticCustomError:
    return PydanticCustomError("refused", "{message}", {"message": message})


def duration(value: object) -> object:
    if type(value) not in (int, str) or len(str(value)) > 200:
        raise _refused("A length of time is a whole number of seconds, or words such as “2h”.")
    try:
        return read_duration(value if isinstance(value, str) else f"{value} seconds")
    except Refusal as refusal:
        raise _refused(refusal.message) from None


def _day(value: object) -> date:
    try:
        return date.fromisoformat(value if isinstance(value, str) else "")
    except ValueError:
        raise _refused("That is not a date that exists, written as 2027-03-01.") from None


def _wall_time(value: object) -> time:
    if not isinstance(value, str) or not (match := re.fullmatch(_TIME, value)):
        raise _refused("A time of day is written as 09:00 or 18:30.")
    return time(int(match[1]), int(match[2]), int(match[3] or 0))


def _length(description: str) -> WithJsonSchema:
    choices = [{"type": "integer", "minimum": 1}, {"type": "string"}]
    return WithJsonSchema({"anyOf": choices, "description": description, "examples": ["2h"]})


Duration = Annotated[timedelta, BeforeValidator(duration), _length("Seconds, or words.")]
LateLimit = Annotated[
    timedelta | Literal["always"],
    BeforeValidator(lambda value: value if value == "always" else duration(value)),
    _length("Seconds, words, or `always`."),
]
Day = Annotated[date, BeforeValidator(_day)]
WallTime = Annotated[
    time, BeforeValidator(_wall_time), WithJsonSchema({"type": "string", "pattern": _TIME})
]
Short = Annotated[str, Field(max_length=200)]
Phrase = Annotated[str, Field(min_length=1, max_length=10_000)]  # the real limit is configured
Number = Annotated[int, Field(ge=0, lt=2**31)]


def example(**body: str) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [{**body}]})


class Input(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)

    # Names that people will try, and what to do instead.
    instead: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_fields(cls, data: object) -> object:
        if not isinstance(data, dict):
            raise _refused("This must be a JSON object.")
        for name in data:
            if name not in cls.model_fields:
                message = cls.instead.get(name) or unknown_name(name, cls.model_fields, "field")
                context = {"inside": (name,), "message": message}
                raise PydanticCustomError("unknown_field", "{message}", context)
        return data

    def named_fields(self) -> dict[str, Any]:
        """The fields that the request names, nulls included."""
        return {name: getattr(self, name) for name in self.model_fields_set}


class Recurrence(Input):
    """A series. It never ends, unless it has `until` or `count`."""

    frequency: Frequency
    interval: Number = 1
    time: WallTime | None = None
    """Wall time in the schedule's zone, such as `18:30`. The default is `09:00`."""
    weekdays: list[Weekday] = Field([], max_length=7)
    day_of_month: int | None = Field(None, ge=-1, le=31)
    """-1 is the last. A day that a month lacks falls on its last."""
    start: Day | None = None
    until: Day | None = None
    """The last day on which it may post."""
    count: Number | None = None


class EmbedImage(Input):
    url: str


class EmbedAuthor(Input):
    name: str
    url: str | None = None
    icon_url: str | None = None


class EmbedFooter(Input):
    text: str
    icon_url: str | None = None


class EmbedField(Input):
    name: str
    value: str
    inline: bool | None = None


class Embed(Input):
    """A Discord embed, in the usual webhook JSON."""

    type: Literal["rich"] | None = None
    title: str | None = None
    description: str | None = None
    url: str | None = None
    color: int | None = Field(None, ge=0, le=0xFFFFFF)
    timestamp: str | None = None
    author: EmbedAuthor | None = None
    footer: EmbedFooter | None = None
    image: EmbedImage | None = None
    thumbnail: EmbedImage | None = None
    fields: list[EmbedField] | None = Field(None, max_length=25)


class NewCampaign(Input):
    """Gives a series a header with its dates, and each post a text of its own."""

    texts: list[str] = Field([], max_length=10_000)
    """One for each post, unless they rotate. With none, every post has `text`."""
    rotate: bool = False
    shuffle: bool = False
    """Rotate in random order, with no text twice until all have gone."""
    target: str = ""
    """An amount, for the header."""
    free_form: bool = False
    """Leaves the header out."""


class NewWhatsAppTemplate(Input):
    """An approved template to send while the window is closed, with its parameters."""

    name: str = Field(min_length=1, max_length=512)
    language: Short = ""
    """Empty: the configured one."""
    header: list[str] = Field([], max_length=100)
    body: list[str] = Field([], max_length=100)
    buttons: list[str] = Field([], max_length=100)


class NewButton(Input):
    label: str
    url: str


class NewOptions(Input):
    silent: bool = False
    pin: bool = False
    """And unpin the series' post before it."""
    publish: bool = False
    """Pass it on to the followers of a Discord announcement channel."""
    delete_after: Duration | None = None
    delete_previous: bool = False
    link_preview: bool = True
    buttons: list[NewButton] = Field([], max_length=100)
    late_limit: LateLimit | None = None
    """How late it may still be posted after downtime. Null: the configured limit."""
    private: bool = False
    """Members cannot read it before it is posted."""
    ahead: list[Duration] = Field([], max_length=100)
    """How long before each post a notice announces it, such as `["1d", "15m"]`."""
    until_done: Duration | None = None
    """Makes it a reminder, which is repeated at this pace until someone presses Done."""


class WithFiles(Input):
    """Content, which may come as a multipart form with files."""

    text: str | None = None
    """As typed on the room's platform: Discord markdown, WhatsApp marks, plain on Telegram."""
    embeds: list[Embed] | None = Field(None, max_length=10)

    instead: ClassVar = {
        "message": "The post's words go in “text”.",
        "attachments": "Files are sent as multipart/form-data, in parts named “attachments”.",
    }

    @classmethod
    def json_fields(cls) -> set[str]:
        """Those that are not text, and so are written as JSON in a form."""

        def is_text(kind: object) -> bool:
            return kind is str or (
                getattr(kind, "__origin__", None) is not list and any(map(is_text, get_args(kind)))
            )

        return {name for name, field in cls.model_fields.items() if not is_text(field.annotation)}


class NewTemplate(WithFiles):
    model_config = example(text="Stand-up in 5 minutes")


class PostFields(WithFiles):
    title: str | None = None
    template: Short | None = None
    """Follow this template of the room, instead of having a text, embeds and files."""
    whatsapp_template: NewWhatsAppTemplate | None = None
    options: NewOptions | None = None


class QueuedPost(PostFields):
    model_config = example(text="Hello")

    topic: Short | None = None
    """The topic of the room to post in. All of a room's topics share its queue."""


class ScheduleFields(PostFields):
    when: Phrase | None = None
    """A time phrase as in chat, or an ISO 8601 instant."""
    recurrence: Recurrence | None = None
    """Instead of `when`."""
    zone: Short | None = None
    """A time zone, unless `when` names one. The default is the room's."""
    campaign: NewCampaign | None = None
    also_in: list[Identifier] | None = Field(None, max_length=100)
    """All the rooms in which it posts besides `room`. The token must be able to post in each."""

    instead: ClassVar = WithFiles.instead | {
        "status": "The status cannot be set by hand. Use pause, resume, send or DELETE.",
        "rooms": "One room goes in “room”, and the others in “also_in”.",
        "timezone": "The time zone goes in “zone”.",
    }


class NewSchedule(ScheduleFields):
    model_config = example(room="telegram:-100123", when="tomorrow 9am", text="Hello")

    room: Identifier
    """Such as `telegram:-100123`, or `telegram:-100123/7` for a topic."""


class Occurrence(Input):
    number: Number
    """Of a post that is still to come, from 1."""
    text: str


class ScheduleChange(ScheduleFields):
    """What is left out or null stays as it is, also inside `options` and `campaign`. But null
    removes `whatsapp_template`, and the options `delete_after`, `late_limit` and `until_done`."""

    model_config = example(when="friday 18:00")

    room: Identifier | None = None
    zone: Short | None = None
    """The default is the schedule's. Without a new time, the wall times move to this zone."""
    occurrence: Occurrence | None = None
    """Gives one post of a series a text of its own."""
    remove_attachments: list[Number] | None = Field(None, max_length=1_000)
    """Indexes into `attachments`, from 0."""
    version: Number | None = None
    """The version that you read. The change is refused if anyone has made another since."""


class Correction(Input):
    text: str = Field(examples=["Doors open at 19:00"])
    """As typed on the platform of the schedule's room. Variables are filled as for the post."""


class Pause(Input):
    until: Phrase | None = Field(None, examples=["January 7"])
    """A time phrase or an instant at which it resumes by itself."""


class Skip(Input):
    date: Phrase | None = Field(None, examples=["2027-01-01"])
    """A day in the schedule's zone, as a date or in words. The default is the next post."""


class NewQuietHours(Input):
    """From `start` up to `end`, across midnight if need be. Equal times mean none."""

    start: WallTime
    end: WallTime


class RoomChange(Input):
    """What is left out stays as it is, and null inherits again."""

    zone: Short | None = None
    """For new schedules. Those that exist keep theirs."""
    language: Short | None = None
    date_order: DateOrder | None = None
    clock: Literal[12, 24] | None = None
    members_may_list: bool | None = None
    tidy: bool | None = None
    quiet_hours: NewQuietHours | None = None
