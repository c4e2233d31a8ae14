"""aiosqlite, with one trip to its thread for each statement.

SQLAlchemy would make four: to open a cursor, execute, fetch and close. A trip costs more than most
of our queries, and far more while the event loop is busy.
"""

import sqlite3
from collections.abc import Iterable
from pathlib import Path
from threading import Thread
from typing import Any, Self

import aiosqlite

# Without an adapter, sqlite3 searches for one at every NULL and boolean that it binds.
sqlite3.register_adapter(type(None), lambda nothing: nothing)
sqlite3.register_adapter(bool, int)


def connect(path: Path, timeout: float) -> aiosqlite.Connection:
    """A connection that never keeps the process from exiting, even if it is left open.

    aiosqlite has no option for that. Its thread is a daemon if a daemon thread creates it.
    """
    made: list[_Connection] = []
    maker = Thread(target=lambda: made.append(_Connection(path, timeout)), daemon=True)
    maker.start()
    maker.join()
    return made[0]


class _RecordingConnection(sqlite3.Connection):
    """Keeps its latest cursor, since aiosqlite's `execute_fetchall` returns only the rows."""

    latest: sqlite3.Cursor

    def execute(self, sql: str, parameters: Any = (), /) -> sqlite3.Cursor:
        self.latest = super().execute(sql, parameters)
        return self.latest


class _Connection(aiosqlite.Connection):
    recording: _RecordingConnection

    def __init__(self, path: Path, timeout: float) -> None:
        def open_file() -> sqlite3.Connection:
            self.recording = _RecordingConnection(path, timeout=timeout, isolation_level=None)
            return self.recording

        super().__init__(open_file, iter_chunk_size=1)

    def cursor(self) -> Any:
        return _Cursor(self)

    async def rollback(self) -> None:
        """The pool asks for this after every commit too, when there is nothing to undo."""
        if self.in_transaction:
            await super().rollback()


class _Cursor:
    """What SQLAlchemy uses of a cursor. It holds the whole result, so it cannot stream."""

    def __init__(self, connection: _Connection) -> None:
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
