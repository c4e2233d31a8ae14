"""What a schedule says, and the finished post that is made from it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from scheduler.i18n.stored import StoredWords
from scheduler.text import Text

AttachmentKind = Literal[
    "photo", "video", "animation", "audio", "voice", "video_note", "sticker", "document"
]
Fetch = Callable[[], Awaitable[bytes]]

_KINDS: dict[str, AttachmentKind] = {
    "image/jpeg": "photo",
    "image/png": "photo",
    "image/gif": "animation",
    "video/mp4": "video",
    "audio/mpeg": "audio",
    "audio/mp4": "audio",
}


def kind_of(media_type: str) -> AttachmentKind:
    """Media only where every platform can show the format; anything else is a document."""
    return _KINDS.get(media_type.partition(";")[0].strip().lower(), "document")


@dataclass(frozen=True, slots=True)
class Attachment:
    """A file. It arrives with `fetch`, which is called only once the caller's rights are checked.

    Its bytes are then stored under `digest`, and a post's attachments get a `fetch` that reads
    them back. One with neither (a sticker, or a file too large to store) has only `native_id`.
    """

    kind: AttachmentKind
    name: str
    media_type: str = "application/octet-stream"
    size: int = 0  # bytes; 0 while unknown
    digest: str = ""  # SHA-256 in hex
    native_id: str = ""  # "platform:id", where that platform can resend it without an upload
    spoiler: bool = False
    fetch: Annotated[SkipJsonSchema[Fetch | None], Field(exclude=True)] = field(
        default=None, compare=False, repr=False
    )
    # Identifies the file in an edited message, where `native_id` may differ. Never stored.
    fingerprint: Annotated[SkipJsonSchema[str], Field(exclude=True)] = field(
        default="", compare=False
    )

    @classmethod
    def of(cls, kind: AttachmentKind, name: str, media_type: str, data: bytes) -> "Attachment":
        async def fetch() -> bytes:
            return data

        return cls(kind, name, media_type, len(data), fetch=fetch)

    async def read(self) -> bytes:
        if self.fetch is None:
            raise LookupError("this attachment has no bytes")
        return await self.fetch()


@dataclass(frozen=True, slots=True)
class Poll:
    question: str
    answers: tuple[str, ...]
    multiple: bool = False
    anonymous: bool = True
    correct: tuple[int, ...] = ()  # a quiz: the right answers' indexes
    explanation: str = ""
    open_for: timedelta | None = None
    description: str = ""
    revoting: bool | None = None  # whether a vote can be changed; None: as the platform decides
    members_only: bool = False  # Those who have only just joined cannot vote.
    countries: tuple[str, ...] = ()  # from which one may vote; empty: all


@dataclass(frozen=True, slots=True)
class Button:
    """Opens `url`, or runs `command` (such as "/cancel 12") as whoever presses it.

    A command fits 64 bytes and holds all that it needs, so buttons outlive a restart.
    """

    label: str
    command: str = ""
    url: str = ""
    style: Literal["plain", "primary", "danger"] = "plain"
    beside: bool = False  # In a post, it shares a row with the button before it.


@dataclass(frozen=True, slots=True)
class Extras:
    """What a chat message has besides its content, and what a copy of it cannot have.

    The service turns these into options and notes, so no stored schedule has any.
    """

    buttons: tuple[Button, ...] = ()  # links only
    link_preview: bool = True
    silent: bool = False
    losses: tuple[StoredWords, ...] = ()  # sentences for the confirmation

    def __add__(self, other: "Extras") -> "Extras":
        return Extras(
            self.buttons + other.buttons,
            self.link_preview and other.link_preview,
            self.silent or other.silent,
            tuple(dict.fromkeys(self.losses + other.losses)),
        )


@dataclass(frozen=True, slots=True)
class Content:
    text: Text = field(default_factory=Text)
    attachments: tuple[Attachment, ...] = ()
    embeds: tuple[dict[str, Any], ...] = ()  # in the usual webhook JSON
    poll: Poll | None = None
    extras: SkipJsonSchema[Extras] = field(default_factory=Extras)

    @property
    def blank(self) -> bool:
        return not (self.text.plain.strip() or self.attachments or self.embeds or self.poll)

    @property
    def digests(self) -> set[str]:
        return {attachment.digest for attachment in self.attachments if attachment.digest}

    def reading_from(self, read: Callable[[str], Awaitable[bytes]]) -> "Content":
        """The same content, whose stored attachments get their bytes from `read(digest)`."""
        attachments = (
            replace(attachment, fetch=partial(read, attachment.digest))
            if attachment.digest
            else attachment
            for attachment in self.attachments
        )
        return replace(self, attachments=tuple(attachments))


@dataclass(frozen=True, slots=True)
class ApprovedTemplate:
    """A message that the platform approved beforehand, for when free text is not allowed."""

    name: str
    language: str = ""  # empty: the configured one
    header: tuple[str, ...] = ()
    body: tuple[str, ...] = ()
    buttons: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Options:
    silent: bool = False
    pin: bool = False  # and unpin the series' post before it
    publish: bool = False  # pass it on to an announcement channel's followers
    delete_after: timedelta | None = None
    delete_previous: bool = False
    link_preview: bool = True
    buttons: tuple[Button, ...] = ()  # links only
    late_limit: timedelta | Literal["always"] | None = None  # None: the configured one
    private: bool = False  # members cannot read the content before it is posted
    approved_template: ApprovedTemplate | None = None
    reminder: bool = False  # its posts have the buttons Snooze and Done
    until_done: timedelta | None = None  # a reminder is repeated at this pace until it is done
    ahead: tuple[timedelta, ...] = ()  # how long before each post a notice announces it


@dataclass(frozen=True, slots=True)
class Campaign:
    """A series with an end, whose occurrences may each have their own text."""

    texts: tuple[Text, ...] = ()  # none: every post has the schedule's text
    rotate: bool = False  # cycle through `texts`, however many occurrences there are
    target: str = ""  # an amount, for the header
    free_form: bool = False  # no header
    edited: dict[int, Text] = field(default_factory=dict)  # by occurrence number, from 1
    shuffle: bool = False  # like `rotate`, but each round is in a random order
    seed: int = 0  # of that order; the service draws one
    shuffled_from: int = 1  # the number of the post that begins the first round


@dataclass(frozen=True, slots=True)
class Post:
    """One occurrence as it will appear, or one part of it: variables filled, header added."""

    content: Content
    title: str = ""  # not shown, except where a post needs a name (a forum)
    silent: bool = False
    link_preview: bool = True
    buttons: tuple[Button, ...] = ()
    pings: tuple[str, ...] = ()  # whom it may ping, as the platform's review put it
    approved_template: ApprovedTemplate | None = None
    language: str = "en"  # of any words that a platform adds to it
