"""The queries on schedules, and on what they use: templates, slots, files and quotas."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Protocol

from scheduler.schedule import Query, Schedule, Status, Template
from scheduler.timetable import QueueExtent, Timetable
from scheduler.usage import Account, Usage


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

    async def rooms_with(self, rooms: Collection[str], query: Query) -> list[str]:
        """Those of the rooms that have a matching schedule."""

    async def active_counts(self, rooms: Collection[str]) -> dict[str, int]: ...

    async def due(self, now: datetime, limit: int) -> list[Schedule]: ...

    async def resumable(self, now: datetime, limit: int) -> list[Schedule]: ...

    async def due_ahead(self, now: datetime, limit: int) -> list[Schedule]:
        """Those with a notice ahead that is due."""

    async def also_posting_in(self, rooms: Collection[str]) -> list[Schedule]:
        """The active schedules that have one of these rooms among their other rooms."""

    async def save_statuses(self, changed: Sequence[Schedule]) -> None:
        """Save many at once that were only paused, or given another author status."""

    async def pause_all(self, room: str) -> list[tuple[int, int, str]]:
        """Those with a post to come. Returns each id, new version and author, soonest first."""

    async def series_after(self, schedule_id: int, limit: int) -> list[Schedule]:
        """The active repeating schedules whose ids follow this one."""

    async def authors_due(
        self, until: datetime, created_before: datetime, limit: int
    ) -> list[tuple[str, str, bool]]:
        """Each room and author with a post or notice due by then, and whether with a status."""

    async def authors_in(self, rooms: Collection[str], author: str | None) -> list[tuple[str, str]]:
        """Each room and author of an active schedule. An `author` leaves out the others."""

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

    async def save_rules(self, moved: Sequence[Schedule]) -> None:
        """Save only each one's rule and zone."""


class Files(Protocol):
    async def put(self, digest: str, data: bytes, now: datetime) -> None: ...

    async def get(self, digest: str) -> bytes | None: ...

    async def sizes(self, digests: Collection[str]) -> dict[str, int]: ...

    async def drop_unused(self, digests: Collection[str]) -> None: ...


class Ledger(Protocol):
    """What each room, each person and the whole bot have stored."""

    async def usage(self, account: Account) -> Usage: ...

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
