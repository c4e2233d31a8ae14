"""A calendar that a room follows, and the events that were read from it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Protocol

from scheduler.i18n.stored import StoredWords
from scheduler.roles import Permit
from scheduler.text import Text

SOURCE = "feed:"  # begins the source of each schedule that a feed has made
HORIZON = timedelta(days=62)  # how far ahead posts are scheduled


@dataclass(frozen=True, slots=True, kw_only=True)
class CalendarEvent:
    """One occurrence of an event."""

    uid: str  # the same for all occurrences of a repeating event
    # Where the repeat's rule puts it, which stays the same when it is moved. None: no repeat.
    recurrence_id: datetime | None = None
    start: datetime
    zone: str
    all_day: bool = False
    title: str = ""
    place: str = ""
    link: str = ""
    description: str = ""
    private: bool = False


@dataclass(frozen=True, slots=True)
class Validators:
    """What a server said about its copy, so that it can answer "not modified" next time."""

    etag: str = ""
    last_modified: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Snapshot:
    """A calendar's nearest events, as one fetch found them."""

    name: str
    events: list[CalendarEvent]  # by start
    singles: Sequence[CalendarEvent] = ()  # those with a date of their own, however far away
    is_empty: bool = False  # It has no events at all, not even past ones.
    unreadable: Mapping[str, str] = field(default_factory=dict)  # the causes, by uid
    validators: Validators = field(default_factory=Validators)


@dataclass(frozen=True, slots=True)
class Announcement:
    """The schedule that a feed made for one occurrence. The strings are short digests.

    It is remembered even if that schedule is cancelled or erased, so none is made a second time.
    """

    schedule_id: int
    uid: str
    occurrence: str
    title: str
    text: str
    start: datetime
    post_at: datetime  # The schedule is due later if the event was found later.
    day: date | None = None  # of an all-day event
    private: bool = False
    announced_by: int = 0  # the schedule that announced it before it was postponed


@dataclass(frozen=True, slots=True, kw_only=True)
class Feed:
    id: int = 0
    room: str
    thread: str = ""
    owner: str  # its posts are made with this person's rights, and they hear of its problems
    owner_name: str = ""
    permit: Permit | None = None  # if the owner is an API token
    url: str = field(repr=False)  # a secret: it is never shown, logged or exported
    name: str = ""  # the calendar's own
    ahead: timedelta = timedelta()
    text: Text | None = None  # None: the default text
    version: int = 1  # rises at each save, so that two updates never interleave
    check_at: datetime  # when it is next fetched
    read_at: datetime | None = None  # of the last fetch that succeeded
    validators: Validators = field(default_factory=Validators)
    # The validators are sent until then. After it, more of the calendar's future must be read.
    valid_until: datetime | None = None
    problem: StoredWords = ""  # why its last update failed or was incomplete
    removed: bool = False  # It is deleted once its posts are cancelled.
    announcements: tuple[Announcement, ...] = ()


class FeedStore(Protocol):
    async def add(self, feed: Feed) -> int: ...

    async def get(self, feed_id: int) -> Feed | None: ...

    async def in_rooms(self, rooms: Collection[str] | None) -> list[Feed]:
        """By id. None stands for every room."""

    async def count(self, owner: str | None = None) -> int: ...

    async def save(self, feed: Feed) -> None: ...

    async def delete(self, feed_id: int) -> None: ...

    async def due(self, now: datetime, limit: int) -> list[int]: ...

    async def postpone(self, feed_id: int, now: datetime, until: datetime) -> bool:
        """Put off a fetch that is due. False if another worker has done so already."""
