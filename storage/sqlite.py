"""SQLite: one file, one worker, and every commit on the disk before it returns."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import (
    AbstractAsyncContextManager,
    AsyncExitStack,
    asynccontextmanager,
    closing,
    contextmanager,
    nullcontext,
)
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy.exc import DBAPIError

from scheduler.clock import SystemClock
from scheduler.store import StoreUnavailable, Topic
from storage import migrations
from storage.base import Database
from storage.connection import Connection
from storage.errors import DatabaseError
from storage.sqlite_connection import Connections

BUSY_TIMEOUT = 5.0  # seconds to wait for another process's write
READERS = 3
_PASSING = {
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_LOCKED,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_READONLY,
}


class SqliteDatabase(Database):
    single_worker = True

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.clock = SystemClock()
        self._readers = Connections(path, READERS, BUSY_TIMEOUT, writing=False)
        self._writer = Connections(path, 1, BUSY_TIMEOUT, writing=True)

    async def close(self) -> None:
        await self._readers.close()
        await self._writer.close()

    def _connect(self) -> AbstractAsyncContextManager[Connection]:
        return self._readers.lend()

    def _begin(self, *, alone: bool) -> AbstractAsyncContextManager[Connection]:
        return self._writer.lend()

    async def _announce(self, connection: Connection, topics: Collection[Topic]) -> None:
        """There is no other worker. A command line's change is found by the worker's poll."""

    def _passing_fault(self, error: Exception) -> str | None:
        cause = error.orig if isinstance(error, DBAPIError) else error
        code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
        return str(cause) if code in _PASSING else None


@asynccontextmanager
async def open_sqlite(location: str, *, worker: bool, migrate: bool) -> AsyncIterator[Database]:
    async with AsyncExitStack() as stack:
        path = Path(location)
        try:
            path = _locate(path, create=migrate)
            if worker:
                stack.enter_context(_sole_use(path))
            revision = await asyncio.to_thread(_revision, path)
            behind = migrations.is_behind(revision)
            database = SqliteDatabase(path)
            database.revision = revision
            stack.push_async_callback(database.close)
            if behind and migrate:
                # An older release may be running on it.
                with nullcontext() if worker else _sole_use(path):
                    await _migrate(database, path)
        except (OSError, sqlite3.Error, StoreUnavailable) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise DatabaseError(f"The database {path} cannot be opened: {reason}.") from error
        yield database


def _locate(path: Path, *, create: bool) -> Path:
    path = path.expanduser().resolve()
    if not path.exists():
        if not create:
            raise DatabaseError(f"There is no database at {path}.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)  # its journal files take the same mode
    return path


async def _migrate(database: Database, path: Path) -> None:
    if database.revision:
        backup = path.with_name(f"{path.name}.schema-{database.revision}.bak")
        await asyncio.to_thread(back_up, path, backup)
    async with database.write() as tx:
        await tx.connection.run_sync(migrations.upgrade)
    database.revision = migrations.revisions()[-1]


def back_up(source: Path, target: Path) -> None:
    """A consistent copy, private to its owner, that appears whole or not at all."""
    partial = target.with_name(f"{target.name}.partial")
    partial.unlink(missing_ok=True)
    partial.touch(mode=0o600)
    try:
        with closing(_read_only(source)) as reader, closing(sqlite3.connect(partial)) as writer:
            reader.backup(writer)
            writer.execute("PRAGMA journal_mode = DELETE")  # one file, with no journal beside it
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _sole_use(path: Path) -> Iterator[None]:
    lock = FileLock(f"{path}.lock", timeout=0, mode=0o600, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise DatabaseError(
            f"Another Postdate is already running on {path}. "
            "Stop it first, or use PostgreSQL for several workers."
        ) from None
    try:
        yield
    finally:
        lock.release()


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=BUSY_TIMEOUT)


def _revision(path: Path) -> str | None:
    with closing(_read_only(path)) as connection:
        found = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'")
        row = found.fetchone() and connection.execute(migrations.REVISION).fetchone()
        return row[0] if row else None
