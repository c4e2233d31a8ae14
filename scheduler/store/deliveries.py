"""The queries on deliveries, their order and pace, and the events that they cause."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from scheduler.delivery import Amended, Delivery, OccurrenceCounts, State
from scheduler.schedule import Event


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


Pace = Cooldown  # An older name.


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

    async def forget_skips(self, schedule_id: int, instants: Collection[datetime]) -> None: ...

    async def history(
        self,
        *,
        schedule_id: int | None = None,
        rooms: Collection[str] | None = None,
        states: Collection[State] = (),
        since: datetime | None = None,
        offset: int = 0,
        limit: int = 100,
    ) -> list[Delivery]:
        """Posts, latest first. `rooms` are those of their schedules."""

    async def sent_by_day(
        self, rooms: Collection[str], midnights: Sequence[datetime], limit: int
    ) -> list[tuple[int, datetime, int]]:
        """For each schedule and day: its id, its first post, and the number of its posts."""

    async def any_sent_before(self, rooms: Collection[str], instant: datetime) -> bool: ...

    async def tally(self, schedule_id: int, *, with_notices: bool = False) -> dict[State, int]:
        """Its posts by state. Its notices ahead count only `with_notices`."""

    async def occurrences(
        self, about: int | str, offset: int, limit: int
    ) -> list[OccurrenceCounts]:
        """Those of a schedule, or of a room's schedules, latest first."""

    async def held(self, schedule_ids: Collection[int]) -> list[tuple[Delivery, int]]:
        """For each schedule with held posts, the newest of them and how many there are."""

    async def backlog(self) -> dict[str, Backlog]: ...


class Queue(Protocol):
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
