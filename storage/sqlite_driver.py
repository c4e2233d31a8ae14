"""aiosqlite, with one trip to its thread for each statement.

As it comes it makes four: to open a cursor, execute, fetch and close. A trip costs more than most
of our queries, and far more while the event loop is busy.
"""

import sqlite3
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, Self

import aiosqlite

# Without an adapter, sqlite3 searches for one at every NULL and boolean that it binds.
sqlite3.register_adapter(type(None), lambda nothing: nothing)
sqlite3.register_adapter(bool, int)


class Connection(aiosqlite.Connection):
    def __init__(self, path: Path, timeout: float) -> None:
        super().__init__(partial(sqlite3.connect, path, timeout, isolation_level=None), 1)
        self._thread.daemon = True

    def cursor(self) -> Any:
        return _Cursor(self)

    async def run(self, work: Callable[[sqlite3.Connection], None]) -> None:
        await self._execute(work, self._conn)  # type: ignore[no-untyped-call]


class _Cursor:
    """What SQLAlchemy uses of a cursor. It holds the whole result, so it cannot stream."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._rows: list[Any] = []
        self.description: Any = None
        self.rowcount = -1
        self.lastrowid: int | None = None

    async def __aenter__(self) -> Self:
        return self

    async def execute(self, sql: str, parameters: Any = ()) -> None:
        await self._connection.run(lambda database: self._keep(database.execute(sql, parameters)))

    async def executemany(self, sql: str, rows: Iterable[Any]) -> None:
        await self._connection.run(lambda database: self._keep(database.executemany(sql, rows)))

    async def fetchall(self) -> list[Any]:
        return self._rows

    async def close(self) -> None:
        self._rows = []

    def _keep(self, cursor: sqlite3.Cursor) -> None:
        try:
            self._rows = cursor.fetchall()
            self.description = cursor.description
            self.rowcount, self.lastrowid = cursor.rowcount, cursor.lastrowid
        finally:
            cursor.close()
