"""What callers hand to the service, and what they get back."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

from scheduler.content import Attachment, Campaign, Content, Extras, Options, Poll
from scheduler.errors import Conflict, Invalid, Refusal
from scheduler.i18n import _
from scheduler.recurrence import Rule
from scheduler.roles import Person
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.text import Text


@dataclass(frozen=True, slots=True, kw_only=True)
class Composition:
    """What a new schedule will post, before it has a time and a room."""

    content: Content = field(default_factory=Content)
    template: str | None = None  # follow this template of the room instead of `content`
    title: str = ""
    options: Options = field(default_factory=Options)
    campaign: Campaign | None = None
    also_in: tuple[str, ...] = ()  # the addresses of other rooms in which it posts

    def composition(self) -> dict[str, Any]:
        """These fields by name, for making a `Draft` from another kind of composition."""
        return {each.name: getattr(self, each.name) for each in fields(Composition)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Portable(Composition):
    """A composition with the state that an export carries, so that a series goes on as it was."""

    paused: bool = False
    queued: bool = False  # it takes the next free slot instead of its time, if its room has slots
    resume_at: datetime | None = None
    break_from: datetime | None = None
    break_until: datetime | None = None
    snoozed_until: datetime | None = None
    skips: tuple[datetime, ...] = ()
    next_number: int = 1
    send_count: int = 0
    author: Person | None = None  # a moderator may name someone else
    language: str | None = None  # None: the room's
    pings: tuple[str, ...] = ()  # an admin's only; a platform's review replaces them

    def portable(self) -> dict[str, Any]:
        """These fields by name, for making a `Draft` from an export's record."""
        return {each.name: getattr(self, each.name) for each in fields(Portable)}


@dataclass(frozen=True, slots=True, kw_only=True)
class Draft(Portable):
    address: Address
    rule: Rule
    zone: str
    source: str | None = None  # a second draft with the same source adds nothing


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """An edit. What is None or empty stays as it is."""

    rule: Rule | None = None
    zone: str | None = None  # without `rule`, the same wall times in this zone
    content: Content | None = None  # all of it
    text: Text | None = None
    embeds: tuple[dict[str, Any], ...] | None = None
    poll: Poll | None = None
    extras: Extras | None = None  # buttons and flags to add to its options
    add_attachments: tuple[Attachment, ...] = ()
    remove_attachments: tuple[int, ...] = ()  # indexes, from 0
    template: str | None = None  # follow this one. Any change of content stops following
    title: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)  # values for fields of `Options`
    campaign: Campaign | None = None
    occurrence: tuple[int, Text] | None = None  # one occurrence's number, and its own text
    address: Address | None = None
    author: Person | None = None
    also_in: tuple[str, ...] | None = None  # all of its other rooms
    resume: bool = False  # If it is paused, it goes on.


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """Both schedules are veiled where the caller's audience may not read them."""

    schedule: Schedule
    before: Schedule | None = None
    notes: tuple[str, ...] = ()  # sentences for the confirmation
    leaving: bool = False  # a post was already on its way and may still appear
    repeated: bool = False  # this request had already been carried out
    skipped: tuple[datetime, ...] = ()


@dataclass(frozen=True, slots=True)
class Results:
    """Of one request about many schedules, in the order in which it named them."""

    done: list[Result]
    refused: dict[int, Refusal]  # by id


def require_no_content(template: str | None, content: Content) -> None:
    """A post has a template or its own content. A `Draft` that has both follows the template."""
    if template and not content.blank:
        raise Invalid(
            _("A template brings its own text, embeds and files. Give one or the other."),
            field="template",
        )


class Ended(Conflict):
    """The schedule is completed or cancelled. It can only be scheduled again."""
