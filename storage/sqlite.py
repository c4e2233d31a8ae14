"""SQLite: one file, one worker, and every commit on the disk before it returns.

A statement makes one trip to aiosqlite's thread. Through SQLAlchemy's asyncio layer it makes four.
"""

import asyncio
import os
import sqlite3
from collections.abc import AsyncIterator, Callable, Collection, Iterable, Sequence
from contextlib import (
    AbstractAsyncContextManager,
    AbstractContextManager,
    AsyncExitStack,
    asynccontextmanager,
    closing,
    nullcontext,
)
from functools import partial
from math import nan
from pathlib import Path
from threading import Thread
from time import monotonic
from traceback import clear_frames
from typing import Any, Self

import aiosqlite
from filelock import FileLock, Timeout
from sqlalchemy import NullPool, create_engine
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import DBAPIError

from scheduler.clock import SystemClock
from scheduler.store import StoreUnavailable, Topic
from storage import migrations
from storage.base import Database
from storage.connection import Connection
from storage.sql import DatabaseError

# With secure_delete, what is erased does not linger in the file.
_PRAGMAS = """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
              PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;"""
_LOCK_POLL = 0.01  # seconds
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


class _Private(list[Any]):
    """aiosqlite logs each call's arguments, and these hold people's messages."""

    def __repr__(self) -> str:
        return "[...]"


class SqliteConnection(Connection):
    """`patience` is the seconds to wait for a lock."""

    dialect = sqlite.dialect()

    def __init__(self, path: Path, patience: float, *, writing: bool) -> None:
        self._path, self._patience, self._is_writing = path, patience, writing

        def create() -> None:
            self.driver = aiosqlite.connect(path, timeout=patience, isolation_level=None)

        # aiosqlite's thread is a daemon only if a daemon creates it. Any other thread would keep
        # the process from ending, whenever an error leaves a connection open.
        creator = Thread(target=create, daemon=True)
        creator.start()
        creator.join()

    async def open(self) -> Self:
        try:
            await self.driver
            await self.driver.executescript(_PRAGMAS)
            if self._is_writing:  # `begin` does the waiting, as SQLite's own cannot be cancelled.
                await self._fetch("PRAGMA busy_timeout = 0")
        except BaseException:
            await self.driver.close()
            raise
        return self

    async def run_sync(self, work: Callable[..., Any], *arguments: Any) -> Any:
        """The work has its own connection and transaction, so a writer first commits its own."""

        def run() -> Any:
            with closing(sqlite3.connect(self._path, self._patience, isolation_level=None)) as raw:
                raw.executescript(_PRAGMAS)
                # Without hide_parameters, an error would put message text in the log.
                engine = partial(create_engine, poolclass=NullPool, hide_parameters=True)
                with engine("sqlite://", creator=lambda: raw).begin() as plain:
                    plain.exec_driver_sql("BEGIN IMMEDIATE" if self._is_writing else "BEGIN")
                    return work(plain, *arguments)

        await self.commit()
        result = await asyncio.to_thread(run)
        await self.begin()
        return result

    async def begin(self) -> None:
        """A writer takes the lock now: asked for halfway through, it fails without waiting."""
        give_up_at = monotonic() + self._patience
        while self._is_writing:
            try:
                await self._fetch("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                is_locked = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                if not is_locked or monotonic() >= give_up_at:
                    raise
            await asyncio.sleep(_LOCK_POLL)

    async def commit(self) -> None:
        if self._is_writing:
            await self.driver.commit()

    async def _fetch(self, sql: str, values: tuple[Any, ...] = ()) -> Iterable[Sequence[Any]]:
        try:
            return await self.driver.execute_fetchall(sql, _Private(values))
        except sqlite3.Error as error:
            # Its frames hold a half-read cursor, which would keep the connection in the past.
            clear_frames(error.__traceback__)
            raise

    async def _repeat(self, sql: str, rows: list[tuple[Any, ...]]) -> None:
        # sqlite3 searches for an adapter at every None and False, which takes longer than all the
        # rest of binding. A number needs none, and SQLite takes NaN as NULL.
        plain = ([nan if v is None else 0 if v is False else v for v in row] for row in rows)
        await self.driver.executemany(sql, _Private(plain))


class Connections:
    """All are for reading, or all for writing."""

    def __init__(self, path: Path, most: int, patience: float, *, writing: bool) -> None:
        self._create = partial(SqliteConnection, path, patience, writing=writing)
        self._places = asyncio.Semaphore(most)
        self._idle: list[SqliteConnection] = []
        self._is_closed = False

    @asynccontextmanager
    async def lend(self) -> AsyncIterator[Connection]:
        """One for writing is in a transaction, which commits on exit."""
        async with self._places:
            connection = self._idle.pop() if self._idle else await self._create().open()
            is_clean = False
            try:
                await connection.begin()
                yield connection
                await connection.commit()
                is_clean = True
            except Exception:
                await connection.driver.rollback()
                is_clean = True
                raise
            finally:
                if is_clean and not self._is_closed:
                    self._idle.append(connection)
                else:  # This undoes the transaction, after the statement that is under way.
                    await connection.driver.close()

    async def close(self) -> None:
        self._is_closed = True
        while self._idle:
            await self._idle.pop().driver.close()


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


def unwritable(path: Path) -> str | None:
    """Why no database can be kept there. SQLite itself says only "disk I/O error" or the like."""
    folder = next((each for each in path.absolute().parents if os.path.exists(each)), path)
    if os.path.isdir(path) or not folder.is_dir():
        cause = "it is a folder" if folder.is_dir() else f"{folder} is no folder"
        return f"{path} cannot be a file, as {cause}. Set database to a file's path."
    for each in (folder, path, *(Path(f"{path}{ending}") for ending in ("-wal", "-shm", ".lock"))):
        needed = os.R_OK | os.W_OK | (os.X_OK if each is folder else 0)
        if os.path.exists(each) and not os.access(each, needed):
            return f"This user cannot write to {each}. Change its owner, or set database."
    return None


def _locate(path: Path, *, create: bool) -> Path:
    path = Path(os.path.realpath(os.path.expanduser(path)))  # `Path` raises at a loop of links.
    if fault := unwritable(path):
        raise DatabaseError(f"The database cannot be opened. {fault}")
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


def _sole_use(path: Path) -> AbstractContextManager[object]:
    try:
        return FileLock(f"{path}.lock", timeout=0, mode=0o600, thread_local=False).acquire()
    except Timeout:
        raise DatabaseError(
            f"Another Postdate is already running on {path}. "
            "Stop it first, or use PostgreSQL for several workers."
        ) from None


def _read_only(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True, timeout=BUSY_TIMEOUT)


def _revision(path: Path) -> str | None:
    with closing(_read_only(path)) as connection:
        found = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'")
        row = found.fetchone() and connection.execute(migrations.REVISION).fetchone()
        return row[0] if row else None
