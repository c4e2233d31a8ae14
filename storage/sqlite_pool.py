"""SQLite connections that stay open. SQLAlchemy's pool costs more than the queries of a command."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from sqlalchemy import URL, NullPool
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from storage import sqlite_driver
from storage.prepared import DRIVER

_PRAGMAS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "secure_delete = ON",  # what is erased does not linger in the file
    "temp_store = MEMORY",
)


class Connections:
    """All are for reading, or all for writing. `patience` is the seconds to wait for a lock."""

    def __init__(self, path: Path, most: int, patience: float) -> None:
        self._engine = create_async_engine(
            URL.create("sqlite+aiosqlite", database=str(path)),
            async_creator=lambda: sqlite_driver.connect(path, patience),
            poolclass=NullPool,
            hide_parameters=True,  # or an error would put message text in the log
        )
        self._patience = patience
        self._places = asyncio.Semaphore(most)
        self._idle: list[AsyncConnection] = []

    @asynccontextmanager
    async def lend(self, *, writing: bool = False) -> AsyncIterator[AsyncConnection]:
        """`writing` puts it in a transaction, which commits on exit."""
        await asyncio.sleep(0)  # Its queries may never wait, and other tasks need their turn.
        async with self._places:
            connection = self._idle.pop() if self._idle else await self._open(writing)
            driver: sqlite_driver.Connection = connection.info[DRIVER]
            is_reusable = False
            try:
                if writing:
                    await driver.begin(self._patience)
                yield connection
                if writing:
                    await driver.commit()
                is_reusable = True
            except Exception:
                if not connection.invalidated:
                    await driver.rollback()  # This also waits for whatever its thread is doing.
                    is_reusable = True
                raise
            finally:
                if is_reusable and not connection.invalidated:
                    self._idle.append(connection)
                else:
                    await asyncio.shield(connection.close())

    async def close(self) -> None:
        while self._idle:
            await self._idle.pop().close()

    async def _open(self, writing: bool) -> AsyncConnection:
        connection = await self._engine.connect()
        try:
            # This sends nothing. It keeps Alembic from committing by itself.
            await connection.begin()
            for pragma in (*_PRAGMAS, "busy_timeout = 0") if writing else _PRAGMAS:
                await connection.exec_driver_sql(f"PRAGMA {pragma}")
            connection.info[DRIVER] = (await connection.get_raw_connection()).driver_connection
        except BaseException:
            await asyncio.shield(connection.close())
            raise
        return connection
