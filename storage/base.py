"""The store, as far as SQLite and PostgreSQL are alike."""

import asyncio
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from datetime import datetime

from sqlalchemy import delete, select

from scheduler.clock import Clock
from scheduler.policy import Policy
from scheduler.store import StoreUnavailable, Topic
from storage import pruning
from storage.connection import Connection
from storage.deliveries import Deliveries
from storage.events import Events
from storage.feeds import Feeds
from storage.files import Files, Templates
from storage.inbox import Inbox
from storage.lanes import Lanes
from storage.notes import Notes
from storage.queue import Timetables
from storage.rooms import People, Rooms
from storage.schedules import Schedules
from storage.sql import among
from storage.tables import schedules
from storage.usage import UsageStore

PRUNE_BATCH = 200  # rows a transaction


class Transaction:
    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.topics: set[Topic] = set()
        self.schedules = Schedules(connection)
        self.deliveries = Deliveries(connection)
        self.lanes = Lanes(connection)
        self.rooms = Rooms(connection)
        self.people = People(connection)
        self.templates = Templates(connection)
        self.files = Files(connection)
        self.usage = UsageStore(connection)
        self.timetables = Timetables(connection)
        self.events = Events(connection)
        self.notes = Notes(connection)
        self.feeds = Feeds(connection)
        self.inbox = Inbox(connection)

    def signal(self, topic: Topic) -> None:
        self.topics.add(topic)


class Database(ABC):
    """Implements `scheduler.store.Store`."""

    single_worker: bool
    revision: str | None = None  # of its schema; None: it has none
    clock: Clock  # the one that all of this database's workers agree on

    def __init__(self) -> None:
        self._writing = asyncio.Lock()
        self._watchers: dict[Topic, set[asyncio.Event]] = defaultdict(set)

    @asynccontextmanager
    async def read(self) -> AsyncIterator[Transaction]:
        """Each query sees what is committed when it starts."""
        with self._translating_errors():
            async with self._connect() as connection:
                yield Transaction(connection)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Transaction]:
        async with self._writing, self._transaction(alone=True) as tx:
            yield tx

    def claiming(self) -> AbstractAsyncContextManager[Transaction]:
        return self.write()

    @contextmanager
    def watch(self, topic: Topic) -> Iterator[asyncio.Event]:
        event = asyncio.Event()
        self._watchers[topic].add(event)
        try:
            yield event
        finally:
            self._watchers[topic].discard(event)

    async def prune(self, now: datetime, before: datetime, policy: Policy | None = None) -> None:
        async with self.read() as tx:
            surplus = await pruning.surplus_history(tx.connection, policy) if policy else []
        for key, condition in (*surplus, *pruning.outdated(now, before)):
            async with self.read() as tx:  # The search may be slow, so it holds no lock.
                found = await tx.connection.execute(select(*key).where(condition))
            for start in range(0, len(found), PRUNE_BATCH):
                batch = found[start : start + PRUNE_BATCH]
                keys = (among(each, [getattr(row, each.name) for row in batch]) for each in key)
                chosen = *keys, condition
                async with self.write() as tx:
                    if key[0].table is schedules:
                        ids = await tx.connection.scalars(select(*key).where(*chosen))
                        await tx.schedules.delete(ids)
                    else:
                        await tx.connection.execute(delete(key[0].table).where(*chosen))

    async def lead(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        """Run `work` in exactly one of the workers that call this; another takes over from it."""
        await work()

    @asynccontextmanager
    async def _transaction(self, *, alone: bool) -> AsyncIterator[Transaction]:
        with self._translating_errors():
            async with self._begin(alone=alone) as connection:
                tx = Transaction(connection)
                yield tx
                await self._announce(connection, tx.topics)
        self._wake(tx.topics)

    def _wake(self, topics: Collection[Topic]) -> None:
        for topic in topics:
            for event in self._watchers[topic]:
                event.set()

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if reason := self._passing_fault(error):
                raise StoreUnavailable(reason) from error
            raise

    @abstractmethod
    def _connect(self) -> AbstractAsyncContextManager[Connection]:
        """A connection for reading, outside any transaction."""

    @abstractmethod
    def _begin(self, *, alone: bool) -> AbstractAsyncContextManager[Connection]:
        """A transaction that commits on exit. `alone`: no other such one runs in any process."""

    @abstractmethod
    async def _announce(self, connection: Connection, topics: Collection[Topic]) -> None:
        """Have the commit wake the other workers."""

    @abstractmethod
    def _passing_fault(self, error: Exception) -> str | None:
        """What went wrong, if it may pass: a lock, a full disk, a lost connection."""
