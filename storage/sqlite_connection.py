"""SQLite connections that stay open, on aiosqlite. A statement makes one trip to their thread.

SQLAlchemy's own asyncio layer makes four, and loads its ORM as well.
"""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, closing
from functools import partial
from math import nan
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import Any, Self

import aiosqlite
from sqlalchemy import NullPool, create_engine
from sqlalchemy.dialects import sqlite

from storage.connection import Connection

# With secure_delete, what is erased does not linger in the file.
_PRAGMAS = """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
              PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;"""
_LOCK_POLL = 0.01  # seconds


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
        return await self.driver.execute_fetchall(sql, _Private(values))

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
                if is_clean:
                    self._idle.append(connection)
                else:  # This undoes the transaction, after the statement that is under way.
                    await connection.driver.close()

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().driver.close()
