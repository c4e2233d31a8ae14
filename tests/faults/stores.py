"""Each database from outside: what it holds, read with no code of the bot's, and its faults."""

import asyncio
import resource
import sqlite3
from contextlib import asynccontextmanager, closing, contextmanager
from types import SimpleNamespace

import asyncpg


class SqliteStore:
    name = "sqlite"
    most_workers = 1

    def __init__(self, location):
        self.location = location

    async def rows(self, query):
        # Read-only, or closing it would tidy up the journal that a killed worker left.
        with closing(sqlite3.connect(f"file:{self.location}?mode=ro", uri=True)) as connection:
            connection.row_factory = sqlite3.Row
            return [SimpleNamespace(**row) for row in connection.execute(query)]

    @asynccontextmanager
    async def locked(self):
        options = {"timeout": 30, "isolation_level": None, "check_same_thread": False}
        with closing(sqlite3.connect(self.location, **options)) as connection:
            await asyncio.to_thread(connection.execute, "BEGIN IMMEDIATE")
            yield

    @asynccontextmanager
    async def full(self, workers):
        [worker] = workers
        with _no_room_for(worker.pid):
            yield


@contextmanager
def _no_room_for(pid):
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, usual[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


class PostgresStore:
    name = "postgres"
    most_workers = 2

    def __init__(self, location, server):
        self.location = location
        self._server = server

    async def rows(self, query):
        async with self._connected() as connection:
            return [SimpleNamespace(**row) for row in await connection.fetch(query)]

    @asynccontextmanager
    async def locked(self):
        async with self._connected() as connection, connection.transaction():
            await connection.execute("LOCK TABLE deliveries IN EXCLUSIVE MODE")
            yield

    @asynccontextmanager
    async def full(self, workers):
        """Read-only, as a hosted server becomes when its disk is nearly full."""
        async with self._connected() as connection:
            await connection.execute("ALTER SYSTEM SET default_transaction_read_only = on")
            try:
                await connection.execute("SELECT pg_reload_conf()")
                yield
            finally:
                await connection.execute("ALTER SYSTEM RESET default_transaction_read_only")
                await connection.execute("SELECT pg_reload_conf()")

    @asynccontextmanager
    async def stopped(self, mode):
        await asyncio.to_thread(self._server.stop, mode)
        try:
            yield
        finally:
            await asyncio.to_thread(self._server.start)

    @asynccontextmanager
    async def _connected(self):
        connection = await asyncpg.connect(self.location)
        try:
            yield connection
        finally:
            await connection.close()
