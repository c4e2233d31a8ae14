"""What the scheduler needs from its database."""

import asyncio
from contextlib import AbstractAsyncContextManager, AbstractContextManager
from datetime import datetime
from typing import Literal, Protocol

from scheduler.feed import FeedStore
from scheduler.policy import Policy
from scheduler.store.deliveries import Agenda, Backlog, Cooldown, Deliveries, Events, Pace, Queue
from scheduler.store.rooms import Notes, People, Rooms
from scheduler.store.schedules import Files, Ledger, Schedules, Templates, Timetables

__all__ = [
    "Agenda",
    "Backlog",
    "Cooldown",
    "Pace",
    "Queue",
    "Store",
    "StoreUnavailable",
    "Topic",
    "Transaction",
    "read_file",
]

Topic = Literal["work", "events", "inbox"]


class StoreUnavailable(Exception):
    """The database is locked, full or out of reach. The transaction may be tried again."""


class Transaction(Protocol):
    @property
    def schedules(self) -> Schedules: ...
    @property
    def deliveries(self) -> Deliveries: ...
    @property
    def queue(self) -> Queue: ...
    @property
    def rooms(self) -> Rooms: ...
    @property
    def people(self) -> People: ...
    @property
    def templates(self) -> Templates: ...
    @property
    def files(self) -> Files: ...
    @property
    def ledger(self) -> Ledger: ...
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
