"""aiosqlite, with at most one trip to its thread for each statement.

SQLAlchemy would make four: to open a cursor, execute, fetch and close. A trip costs more than most
of our queries, and far more while the event loop is busy. So a small compiled query makes none.
"""

import asyncio
import sqlite3
from collections.abc import Iterable, Sequence
from pathlib import Path
from threading import Thread
from time import monotonic
from typing import Any, Self

import aiosqlite

# Without an adapter, sqlite3 searches for one at every NULL and boolean that it binds.
sqlite3.register_adapter(type(None), lambda nothing: nothing)
sqlite3.register_adapter(bool, int)

# A compiled query with more rows of values, or more characters in them, goes to the thread.
_FEW_ROWS, _FEW_CHARACTERS = 50, 50_000
_LOCK_POLL = 0.01  # seconds


def connect(path: Path, timeout: float) -> "Connection":
    """A connection that never keeps the process from exiting, even if it is left open.

    aiosqlite has no option for that. Its thread is a daemon if a daemon thread creates it.
    """
    made: list[Connection] = []
    maker = Thread(target=lambda: made.append(Connection(path, timeout)), daemon=True)
    maker.start()
    maker.join()
    return made[0]


class _RecordingConnection(sqlite3.Connection):
    """Keeps its latest cursor, since aiosqlite's `execute_fetchall` returns only the rows."""

    latest: sqlite3.Cursor

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        self.latest = super().execute(sql, parameters)
        return self.latest


class Connection(aiosqlite.Connection):
    recording: _RecordingConnection

    def __init__(self, path: Path, timeout: float) -> None:
        def open_file() -> sqlite3.Connection:
            self.recording = _RecordingConnection(
                path, timeout=timeout, isolation_level=None, check_same_thread=False
            )
            return self.recording

        super().__init__(open_file, iter_chunk_size=1)

    def cursor(self) -> Any:
        return _Cursor(self)

    async def fetch(self, sql: str, values: Sequence[Any]) -> Iterable[Any]:
        if _is_small([values]):
            return self.recording.execute(sql, values).fetchall()
        return await self.execute_fetchall(sql, values)

    async def change(self, sql: str, rows: Sequence[Sequence[Any]]) -> None:
        """Inside a transaction, where it waits neither for the lock nor for the disk's sync."""
        if _is_small(rows):
            self.recording.executemany(sql, rows)
        else:
            await self.executemany(sql, rows)

    async def begin(self, patience: float) -> None:
        """Take the write lock now: asked for halfway through, it fails without waiting.

        Another process may hold it. SQLite's own waiting would stop the event loop.
        """
        give_up_at = monotonic() + patience
        while True:
            try:
                self.recording.execute("BEGIN IMMEDIATE")
                return
            except sqlite3.OperationalError as error:
                is_locked = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
                if not is_locked or monotonic() >= give_up_at:
                    raise
            await asyncio.sleep(_LOCK_POLL)


def _is_small(rows: Sequence[Sequence[Any]]) -> bool:
    if len(rows) > _FEW_ROWS:
        return False
    return sum([len(each) for row in rows for each in row if type(each) is str]) <= _FEW_CHARACTERS


class _Cursor:
    """What SQLAlchemy uses of a cursor. It holds the whole result, so it cannot stream."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rows: Iterable[Any] = ()
        self.description: Any = None
        self.rowcount = -1
        self.lastrowid: int | None = None

    async def __aenter__(self) -> Self:
        return self

    async def execute(self, sql: str, parameters: Any = ()) -> None:
        self._rows = await self._connection.execute_fetchall(sql, parameters)
        cursor = self._connection.recording.latest
        self.description = cursor.description
        self.rowcount, self.lastrowid = cursor.rowcount, cursor.lastrowid

    async def executemany(self, sql: str, rows: Iterable[Any]) -> None:
        self.rowcount = (await self._connection.executemany(sql, rows)).rowcount

    async def fetchall(self) -> Iterable[Any]:
        return self._rows

    async def close(self) -> None:
        self._rows = ()
