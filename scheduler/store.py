"""What the scheduler needs from its database."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Protocol

from scheduler.delivery import Amended, Delivery, OccurrenceCounts, State
from scheduler.feed import FeedStore
from scheduler.policy import Policy
from scheduler.roles import Person, Role
from scheduler.rooms import Overrides, Preferences, Room
from scheduler.schedule import Event, Query, QueueExtent, Schedule, Status, Template, Timetable
from scheduler.usage import Account, Usage

Topic = Literal["work", "events", "inbox"]


class Schedules(Protocol):
    async def add(self, schedule: Schedule, payer: str | None = None) -> int:
        """It counts against the limits of `payer`."""

    async def save(self, schedule: Schedule) -> None: ...

    async def delete(self, ids: Collection[int]) -> None: ...

    async def get(self, ids: Collection[int]) -> dict[int, Schedule]: ...

    async def from_source(self, source: str) -> Schedule | None: ...

    async def find(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> list[Schedule]:
        """With a `reader`, words match no private content but that reader's own."""

    async def count(
        self, rooms: Collection[str] | None, query: Query, reader: str | None = None
    ) -> int: ...

    async def count_active(self, room: str) -> int: ...

    async def active_counts(self, rooms: Collection[str]) -> dict[str, int]: ...

    async def due(self, now: datetime, limit: int) -> list[Schedule]: ...

    async def resumable(self, now: datetime, limit: int) -> list[Schedule]: ...

    async def due_ahead(self, now: datetime, limit: int) -> list[Schedule]:
        """Those with a notice ahead that is due."""

    async def also_posting_in(self, rooms: Collection[str]) -> list[Schedule]:
        """The active schedules that have one of these rooms among their other rooms."""

    async def save_statuses(self, changed: Sequence[Schedule]) -> None:
        """Save many at once that were only stopped, restarted or given another author status."""

    async def pause_all(self, room: str) -> list[tuple[int, int, str]]:
        """Those with a post to come. Returns each id, new version and author, soonest first."""

    async def series_after(self, schedule_id: int, limit: int) -> list[Schedule]:
        """The active repeating schedules whose ids follow this one."""

    async def authors_due(
        self, until: datetime, created_before: datetime, limit: int
    ) -> list[tuple[str, str, bool]]:
        """Each room and author with a post or notice due by then, and whether with a status."""

    async def authors_in(self, rooms: Collection[str], query: Query) -> list[tuple[str, str]]:
        """Each room and author of a matching schedule."""

    async def set_aside(self, schedule_id: int, now: datetime) -> None:
        """Pause it without reading or writing anything else of it."""

    async def advance(self, schedules: Sequence[Schedule]) -> None:
        """Save only each one's next instants, next number and skips."""

    async def count_posts(self, ids: Collection[int], by: int) -> None: ...

    async def conclude(self, ids: Collection[int], now: datetime) -> list[tuple[int, str, Status]]:
        """End those with nothing left to deliver. Returns the id, room and status of each."""


class Templates(Protocol):
    async def get(self, room: str, name: str) -> Template | None: ...

    async def all(self, room: str) -> list[Template]: ...

    async def save(self, template: Template) -> None: ...

    async def followers(self, room: str, name: str) -> dict[int, str]:
        """The author of each schedule that follows it and may still post, by rising id."""

    async def delete(self, room: str, name: str) -> None: ...


class Timetables(Protocol):
    """The slots of the rooms' posting queues. A queued post waits while its time is after `now`."""

    async def get(self, room: str) -> Timetable | None: ...

    async def rooms(self) -> list[str]:
        """The ids of the rooms that have one."""

    async def save(self, timetable: Timetable) -> None: ...

    async def delete(self, room: str) -> None:
        """Its posts are no longer marked as queued."""

    async def extent(self, room: str, now: datetime) -> QueueExtent: ...

    async def waiting(self, room: str, now: datetime) -> list[int]:
        """The ids of the waiting posts, in their order."""

    async def save_slots(self, moved: Sequence[Schedule]) -> None:
        """Save only each one's rule, zone and rank."""

    async def last_gone(self, room: str) -> datetime | None:
        """When a post of the room's queue last ended by going out."""


class Files(Protocol):
    async def put(self, digest: str, data: bytes, now: datetime) -> None: ...

    async def get(self, digest: str) -> bytes | None: ...

    async def sizes(self, digests: Collection[str]) -> dict[str, int]: ...

    async def renew(self, digests: Collection[str], now: datetime) -> None:
        """They count as just stored, and so outlast being unused for a while."""

    async def drop_unused(self, digests: Collection[str]) -> None: ...


class UsageStore(Protocol):
    """What each room, each person and the whole bot have stored."""

    async def of(self, account: Account) -> Usage: ...

    async def counted_files(self, account: Account, digests: Collection[str]) -> set[str]:
        """Those of these files that would add nothing to the account's usage."""

    async def charge_schedule(self, schedule_id: int, payer: str) -> None: ...

    async def charge_files(self, digests: Collection[str], room: str, payer: str) -> None: ...

    async def ended_schedules(self, account: Account, limit: int) -> list[tuple[int, int]]:
        """The id and bytes, with its files, of each completed or cancelled one. Oldest first."""

    async def files_of(self, schedule_ids: Collection[int]) -> set[str]: ...

    async def trim_history(self, schedule_id: int, most: int) -> int:
        """Delete up to `most` of its posts that are over. Returns how many there were."""

    async def unused_files(self, account: Account, stored_before: datetime) -> set[str]: ...


@dataclass(frozen=True, slots=True)
class Agenda:
    """The earliest instant at which there is each kind of work."""

    due: datetime | None
    resume: datetime | None
    check: datetime | None
    ready: Mapping[str, datetime]  # by platform
    paced: Mapping[str, datetime]  # by platform: nothing may leave before this
    ahead: datetime | None = None


@dataclass(frozen=True, slots=True)
class Backlog:
    """One platform's posts that are due and not yet delivered."""

    queued: int = 0
    held: int = 0
    oldest: datetime | None = None  # the earliest due instant among the queued


@dataclass(slots=True)
class Cooldown:
    """The instant before which a lane, a platform or an author's notices must wait."""

    until: datetime
    recent: tuple[datetime, ...] = ()  # the latest sends, for sliding windows


class Deliveries(Protocol):
    async def add(self, deliveries: Sequence[Delivery]) -> None:
        """An occurrence that a room already has is left as it is."""

    async def save(self, deliveries: Sequence[Delivery]) -> None: ...

    async def get(self, ids: Collection[int]) -> dict[int, Delivery]: ...

    async def open_posts(self, schedule_ids: Collection[int]) -> list[Delivery]:
        """Without those that `withdraw_later` has marked."""

    async def withdraw_later(self, schedule_ids: Collection[int], but: int, now: datetime) -> None:
        """Mark all `but` so many of the posts that only wait: withdrawn, and to be checked now."""

    async def rooms_reached(self, schedule_id: int, due_at: datetime) -> set[str]:
        """The rooms that have a delivery of this occurrence."""

    async def open_in(self, room: str) -> list[Delivery]: ...

    async def of_occurrence(self, schedule_id: int, due_at: datetime) -> list[Delivery]: ...

    async def last_sent(self, schedule_id: int, room: str) -> Delivery | None: ...

    async def notices_of(self, post: Delivery) -> list[Delivery]:
        """The notices ahead of it that still stand in its room."""

    async def rooms_of(self, schedule_id: int | None, homes: Collection[str]) -> set[str]:
        """Where a schedule, or else those of these rooms, have posted or also post."""

    async def has_later(self, delivery: Delivery) -> bool:
        """Whether its room has a later occurrence of its schedule, sent or on its way."""

    async def sent_elsewhere(self, delivery: Delivery) -> bool:
        """Whether another room has got this occurrence."""

    async def to_check(self, now: datetime, limit: int) -> list[Delivery]: ...

    async def set_amended(self, delivery_id: int, amended: Amended) -> None: ...

    async def count_queued(self, lanes: Collection[str]) -> int:
        """How many wait in the fullest of these lanes."""

    async def forget_wording(self, later: Delivery, keep: int) -> None:
        """Of its schedule's ended posts in that room, the latest `keep` keep their stored copy."""

    async def held_until(self, until: datetime) -> list[Delivery]: ...

    async def set_aside(self, delivery_id: int, state: State, reason: str, now: datetime) -> None:
        """Take it out of the queue without reading it. An open one ends in `state`."""

    async def unreported(self) -> list[Delivery]:
        """Failed and missed ones whose author has not been told."""

    async def free_instants(self, schedule_id: int, instants: Collection[datetime]) -> None:
        """Delete the skipped or cancelled posts due then, which would keep a new one out."""

    async def history(
        self,
        *,
        schedule_id: int | None = None,
        rooms: Collection[str] | None = None,
        without: Collection[str] = (),
        states: Collection[State] = (),
        since: datetime | None = None,
        offset: int = 0,
        limit: int = 100,
    ) -> list[Delivery]:
        """Posts, latest first. `rooms` are those of their schedules, and `without` their own."""

    async def sent_by_day(
        self, rooms: Collection[str], midnights: Sequence[datetime], limit: int
    ) -> list[tuple[int, datetime, int]]:
        """For each schedule and day: its id, its first post, and the number of its posts."""

    async def any_sent_before(self, rooms: Collection[str], instant: datetime) -> bool: ...

    async def tally(
        self, schedule_id: int, *, with_notices: bool = False, without: Collection[str] = ()
    ) -> dict[State, int]:
        """Its posts by state. Its notices ahead count only `with_notices`."""

    async def occurrences(
        self, about: int | str, offset: int, limit: int, without: Collection[str] = ()
    ) -> list[OccurrenceCounts]:
        """Those of a schedule, or of a room's schedules, latest first."""

    async def held(self, schedule_ids: Collection[int]) -> list[tuple[Delivery, int]]:
        """For each schedule with held posts, the newest of them and how many there are."""

    async def backlog(self) -> dict[str, Backlog]: ...


class Lanes(Protocol):
    """Order, pace and leases."""

    async def agenda(self, platforms: Collection[str]) -> Agenda: ...

    async def promote(self, lanes: Collection[str], now: datetime) -> None:
        """Give each of these lanes that has no head its earliest queued delivery as one."""

    async def head_ready_at(self, lane: str) -> datetime | None:
        """When the lane's head may go, if it is waiting."""

    async def claim(
        self, platform: str, now: datetime, until: datetime, limit: int
    ) -> list[Delivery]:
        """Lease ready heads. One whose lease ran out comes back with `doubted_at` set."""

    async def renew(self, claims: Mapping[int, int], until: datetime) -> None:
        """Extend leases, given the claim number held for each delivery id."""

    async def rescue(self, expired_by: datetime | None) -> None:
        """Have sends whose lease ran out claimed ahead of any backlog. None: all, at once."""

    async def paces(self, names: Collection[str]) -> dict[str, Cooldown]:
        """Read paces and lock them until the transaction ends."""

    async def platform_pace(self, platform: str) -> Cooldown:
        """Like `paces`, but made first if there is none, so that there is something to lock."""

    async def save_paces(self, paces: Mapping[str, Cooldown]) -> None: ...

    async def delay_heads(self, paces: Mapping[str, Cooldown]) -> None:
        """Make the queued head of each of these lanes wait for its pace."""

    async def last_active(self) -> datetime | None:
        """The time on the clock when a worker last did anything."""

    async def rewind(self, now: datetime, lease_end: datetime) -> None:
        """After the clock stepped back: end the waits that were measured by the old time."""


class Events(Protocol):
    async def add(self, events: Sequence[Event]) -> None: ...

    async def after(self, event_id: int, rooms: Collection[str] | None, limit: int) -> list[Event]:
        """Oldest first."""

    async def last_id(self) -> int: ...

    async def changes(
        self, schedule_id: int | None, rooms: Collection[str] | None, limit: int
    ) -> list[Event]:
        """What people did, latest first."""

    async def has_request(self, schedule_id: int, request: str) -> bool: ...


class Rooms(Protocol):
    async def get(self, ids: Collection[str]) -> dict[str, Room]: ...

    async def save(self, room: Room, seen_at: datetime | None = None) -> None: ...

    async def seen_since(self, ids: Collection[str], since: datetime) -> set[Room]:
        """Those of these rooms that were saved as seen at or after `since`."""

    async def lineage(self, room: str) -> list[tuple[Room, Overrides]]:
        """The room, then its parents. Empty for an unknown room."""

    async def all(self, parent: str | None = None) -> list[Room]:
        """Every room, or every room below `parent`."""

    async def set_overrides(self, room: str, overrides: Overrides) -> None: ...

    async def move(self, old: str, new: str) -> None:
        """Give everything that belongs to an id, as a room or as a user, to another id."""

    async def lists(self, ids: Collection[str]) -> set[str]:
        """Those of these rooms that are lists."""

    async def links(self, sources: Collection[str]) -> dict[str, list[str]]: ...

    async def linked_to(self, target: str) -> list[str]: ...

    async def set_link(self, source: str, target: str, linked: bool) -> None: ...

    async def grants(self, rooms: Collection[str]) -> list[tuple[str, Person, Role]]: ...

    async def set_grant(self, room: str, subject: Person, role: Role | None) -> None: ...


class People(Protocol):
    async def get(self, user: str) -> tuple[Person, str | None] | None:
        """The person and their own zone."""

    async def preferences(self, user: str) -> Preferences: ...

    async def save(self, person: Person, app_language: str | None = None) -> None:
        """None keeps the language that is stored."""

    async def set_zone(self, user: str, zone: str | None) -> None: ...

    async def see(self, user: str, room: str, now: datetime | None = None) -> None: ...

    async def was_seen(
        self, person: Person, room: str, since: datetime, app_language: str | None = None
    ) -> bool:
        """Whether they were seen there at or after `since`, with this name and language."""

    async def rooms(self, user: str) -> set[str]:
        """Where they were seen or were granted a role."""

    async def seen_in(self, rooms: Collection[str]) -> list[Person]: ...


class Notes(Protocol):
    """Small JSON values by key, such as a conversation's state."""

    async def get(self, key: str, now: datetime) -> Any: ...

    async def put(self, key: str, value: Any, expires_at: datetime | None = None) -> None: ...

    async def delete(self, key: str) -> None: ...


class StoreUnavailable(Exception):
    """The database is locked, full or out of reach. The transaction may be tried again."""


class Transaction(Protocol):
    @property
    def schedules(self) -> Schedules: ...
    @property
    def deliveries(self) -> Deliveries: ...
    @property
    def lanes(self) -> Lanes: ...
    @property
    def rooms(self) -> Rooms: ...
    @property
    def people(self) -> People: ...
    @property
    def templates(self) -> Templates: ...
    @property
    def files(self) -> Files: ...
    @property
    def usage(self) -> UsageStore: ...
    @property
    def timetables(self) -> Timetables: ...
    @property
    def events(self) -> Events: ...
    @property
    def notes(self) -> Notes: ...
    @property
    def feeds(self) -> FeedStore: ...

    def signal(self, topic: Topic) -> None:
        """Wake the topic's watchers, in every worker, once this commits."""


class Store(Protocol):
    @property
    def single_worker(self) -> bool:
        """Whether this process is the only one that can be delivering."""

    def read(self) -> AbstractAsyncContextManager[Transaction]: ...

    def write(self) -> AbstractAsyncContextManager[Transaction]:
        """Runs as if alone among writes. Never nest one, or wait for a platform inside one."""

    def claiming(self) -> AbstractAsyncContextManager[Transaction]:
        """A write that only claims and paces, and so may run beside other workers' writes."""

    def watch(self, topic: Topic) -> AbstractContextManager[asyncio.Event]: ...

    async def prune(self, now: datetime, before: datetime, policy: Policy | None = None) -> None:
        """Delete what ended before `before`, in transactions too short to delay a post.

        With a `policy`, also delete the oldest history beyond its limits.
        """


async def read_file(store: Store, digest: str) -> bytes:
    async with store.read() as tx:
        data = await tx.files.get(digest)
    if data is None:
        raise LookupError("the attachment has been erased")
    return data
