"""SQLite connections that stay open, each with a thread for whatever may take long.

A trip to a thread costs more than most of our queries, and far more while the event loop is busy.
SQLAlchemy's own asyncio support makes four for each statement, and loads its ORM as well. Here a
statement makes one, and a small compiled query makes none.
"""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from time import monotonic
from typing import Any, TypeVar, cast

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Executable,
    NullPool,
    ScalarResult,
    create_engine,
)

from storage.sql import Rows

T = TypeVar("T")

_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "secure_delete = ON",  # what is erased does not linger in the file
    "temp_store = MEMORY",
)
# A compiled query with more rows of values, or more characters in them, goes to the thread.
_FEW_ROWS, _FEW_CHARACTERS = 50, 50_000
_LOCK_POLL = 0.01  # seconds

# Without an adapter, sqlite3 searches for one at every NULL and boolean that it binds.
sqlite3.register_adapter(type(None), lambda nothing: nothing)
sqlite3.register_adapter(bool, int)


class SqliteConnection:
    """Implements `storage.sql.Connection`. One task uses it at a time."""

    _core: Connection
    _driver: sqlite3.Connection
    _changes: int  # how many rows had been changed when the transaction began

    def __init__(self, engine: Engine) -> None:
        self.dialect = engine.dialect
        self._engine = engine
        self._thread = ThreadPoolExecutor(1, "sqlite")

    async def open(self, pragmas: Sequence[str]) -> None:
        def connect() -> None:
            self._core = self._engine.connect()
            self._core.begin()  # This sends nothing. It keeps Alembic from committing by itself.
            self._driver = cast(sqlite3.Connection, self._core.connection.driver_connection)
            for pragma in pragmas:
                self._driver.execute(f"PRAGMA {pragma}")

        await self._in_thread(connect)

    async def close(self) -> None:
        """Undoes an open transaction. It happens even if the caller is cancelled meanwhile."""

        def close_if_open() -> None:
            if hasattr(self, "_core"):
                self._core.close()

        closing = self._in_thread(close_if_open)
        self._thread.shutdown(wait=False)
        await asyncio.shield(closing)

    async def execute(self, statement: Executable, parameters: Any = None) -> Rows:
        return await self._in_thread(lambda: _fetched(self._core.execute(statement, parameters)))

    async def exec_driver_sql(self, statement: str, parameters: Any = None) -> Rows:
        return await self._in_thread(
            lambda: _fetched(self._core.exec_driver_sql(statement, parameters))
        )

    async def scalar(self, statement: Executable, parameters: Any = None) -> Any:
        return (await self.execute(statement, parameters)).scalar()

    async def scalars(self, statement: Executable) -> ScalarResult[Any]:
        return (await self.execute(statement)).scalars()

    async def run_sync(self, work: Callable[..., T], *arguments: Any) -> T:
        return await self._in_thread(lambda: work(self._core, *arguments))

    async def fetch(self, sql: str, values: Sequence[Any]) -> list[Any]:
        if _is_small([values]):
            return self._driver.execute(sql, values).fetchall()
        return await self._in_thread(lambda: self._driver.execute(sql, values).fetchall())

    async def change(self, sql: str, rows: Sequence[Sequence[Any]]) -> None:
        """Inside a transaction, where it waits neither for the lock nor for the disk's sync."""
        if _is_small(rows):
            self._driver.executemany(sql, rows)
        else:
            await self._in_thread(lambda: self._driver.executemany(sql, rows).close())

    async def begin(self, patience: float) -> None:
        """Take the write lock now: asked for halfway through, it fails without waiting.

        Another process may hold it, and SQLite's own waiting would stop the event loop.
        """
        give_up_at = monotonic() + patience
        while True:
            try:
                self._driver.execute("BEGIN IMMEDIATE")
                self._changes = self._driver.total_changes
                return
            except sqlite3.OperationalError as error:
                is_locked = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                if not is_locked or monotonic() >= give_up_at:
                    raise
            await asyncio.sleep(_LOCK_POLL)

    async def commit(self) -> None:
        if self._driver.total_changes == self._changes:  # There is nothing to sync.
            self._driver.commit()
            await asyncio.sleep(0)
        else:
            await self._in_thread(self._driver.commit)

    async def rollback(self) -> None:
        """This also waits for a statement whose caller was cancelled."""
        await self._in_thread(self._driver.rollback)

    def _in_thread(self, work: Callable[[], T]) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work)


class Connections:
    """All are for reading, or all for writing. `patience` is the seconds to wait for a lock."""

    def __init__(self, path: Path, most: int, patience: float, *, writing: bool) -> None:
        self._engine = create_engine(
            URL.create("sqlite", database=str(path)),
            connect_args={"timeout": patience, "isolation_level": None, "check_same_thread": False},
            poolclass=NullPool,
            hide_parameters=True,  # or an error would put message text in the log
        )
        self._patience = patience
        self._is_writing = writing
        self._pragmas = (*_PRAGMAS, "busy_timeout = 0") if writing else _PRAGMAS
        self._places = asyncio.Semaphore(most)
        self._idle: list[SqliteConnection] = []

    @asynccontextmanager
    async def lend(self) -> AsyncIterator[SqliteConnection]:
        """One for writing is in a transaction, which commits on exit."""
        if not self._is_writing:  # Its queries may never wait, and other tasks need their turn.
            await asyncio.sleep(0)
        async with self._places:
            connection = self._idle.pop() if self._idle else await self._open()
            is_clean = False
            try:
                if self._is_writing:
                    await connection.begin(self._patience)
                yield connection
                if self._is_writing:
                    await connection.commit()
                is_clean = True
            except Exception:
                await connection.rollback()
                is_clean = True
                raise
            finally:
                if is_clean:
                    self._idle.append(connection)
                else:
                    await connection.close()

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()

    async def _open(self) -> SqliteConnection:
        connection = SqliteConnection(self._engine)
        try:
            await connection.open(self._pragmas)
        except BaseException:
            await connection.close()
            raise
        return connection


def _fetched(result: Rows) -> Rows:
    """With all of its rows read, so that using it no longer touches the database."""
    return cast(Rows, result.freeze()()) if result.returns_rows else result


def _is_small(rows: Sequence[Sequence[Any]]) -> bool:
    if len(rows) > _FEW_ROWS:
        return False
    return sum([len(each) for row in rows for each in row if type(each) is str]) <= _FEW_CHARACTERS
