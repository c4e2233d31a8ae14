"""PostgreSQL: several workers, which share its clock, its wake-ups and its locks."""

import asyncio
import logging
import time
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any, Self, get_args
from uuid import uuid4

import asyncpg
from sqlalchemy import Text, bindparam, func, select, text
from sqlalchemy.exc import DBAPIError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from scheduler.clock import SystemClock
from scheduler.store import StoreUnavailable, Topic
from storage import migrations
from storage.base import Database, Transaction
from storage.connection import Connection
from storage.sql import DatabaseError

log = logging.getLogger(__name__)

FROZEN = "10s"  # the server ends a silent session after this long, which frees its locks
CONNECT_TIMEOUT = 5.0  # seconds, unless the address says otherwise
STATEMENT_TIMEOUT = 30.0  # seconds

# These are set after connecting, because a pooler refuses them as start-up parameters.
# The queue swings between empty and huge faster than statistics follow, and a plan that was kept
# from when it was empty would read all of it. That is why the scans are turned off.
_SETTINGS = (
    f"SET idle_in_transaction_session_timeout = '{FROZEN}'; "
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off"
)
# Options for other clients. asyncpg would send them to the server, which refuses them.
_SECURITY_OPTIONS = {"channel_binding", "gssencmode", "require_auth", "requirepeer", "sslcertmode"}
_TUNING_OPTIONS = {
    *("keepalives", "keepalives_count", "keepalives_idle", "keepalives_interval"),
    *("tcp_user_timeout", "load_balance_hosts", "fallback_application_name"),
    *("sslcompression", "sslsni", "gssdelegation"),
    *("pgbouncer", "connection_limit", "pool_timeout", "supa"),
}
_NOT_DEMANDING = ("", "allow", "disable", "prefer")
CHANNEL = "postdate"
HEARTBEAT = 2.0  # seconds between a leader's signs of life, and between tries to become one
# SQLSTATE classes: connection, transaction state, deadlock, resources, lock, shutdown, system.
_PASSING = ("08", "25", "40", "53", "55", "57", "58")
_LOST = (OSError, asyncpg.PostgresError, asyncpg.InterfaceError, asyncpg.InternalClientError)


class PostgresConnection(Connection):
    def __init__(self, pooled: AsyncConnection) -> None:
        self.dialect, self._pooled = pooled.dialect, pooled

    async def run_sync(self, work: Callable[..., Any], *arguments: Any) -> Any:
        return await self._pooled.run_sync(work, *arguments)

    async def _fetch(self, sql: str, values: tuple[Any, ...]) -> Iterable[Sequence[Any]]:
        result = await self._pooled.exec_driver_sql(sql, values)
        return result.all() if result.returns_rows else ()

    async def _repeat(self, sql: str, rows: list[tuple[Any, ...]]) -> None:
        await self._pooled.exec_driver_sql(sql, rows)


@dataclass(frozen=True, slots=True, repr=False)
class Server:
    address: str
    timeout: float

    @classmethod
    def at(cls, address: str) -> Self:
        base, _, query = address.partition("?")
        kept, timeout = [], CONNECT_TIMEOUT
        for option in filter(None, query.split("&")):
            name, _, value = option.partition("=")
            if name == "connect_timeout":
                timeout = _seconds(value)
            elif name in _SECURITY_OPTIONS:
                if value not in _NOT_DEMANDING:
                    log.warning(
                        "The database driver cannot enforce %s. To be sure of the server, "
                        "add sslmode=verify-full to the address.",
                        name,
                    )
            elif name not in _TUNING_OPTIONS:
                kept.append(option)
        return cls(f"{base}?{'&'.join(kept)}" if kept else base, timeout)

    async def connect(self) -> "asyncpg.Connection[Any]":
        connection: asyncpg.Connection[Any] = await asyncpg.connect(
            self.address,
            timeout=self.timeout,
            command_timeout=STATEMENT_TIMEOUT,
            server_settings={"application_name": "postdate"},
        )
        try:
            await connection.execute(_SETTINGS)
        except BaseException:
            connection.terminate()
            raise
        return connection

    async def require_own_session(self, connection: "asyncpg.Connection[Any]") -> None:
        """Refuse a pooler that lends one session to several clients, as locks would not hold."""
        session = await connection.fetchval("SELECT pg_backend_pid()")
        if session == connection.get_server_pid():
            return  # There is no pooler.
        other = await self.connect()
        try:
            is_shared = session == await other.fetchval("SELECT pg_backend_pid()")
        finally:
            await other.close()
        if is_shared:
            raise DatabaseError(
                "That address is a pooler in transaction mode. "
                "Use its session mode, or the database's direct address."
            )


async def end_frozen_sessions(connection: "asyncpg.Connection[Any]", after: str = FROZEN) -> None:
    """End the sessions of workers that froze between preparing a statement and running it.

    The server does not count such a session as idle, so no timeout frees its locks.
    """
    with suppress(asyncpg.InsufficientPrivilegeError):
        await connection.execute(
            """SELECT pg_terminate_backend(pid) FROM pg_stat_activity
               WHERE datname = current_database() AND usename = current_user
                 AND application_name = 'postdate' AND state = 'active'
                 AND wait_event = 'ClientRead' AND query_start < now() - $1::text::interval""",
            after,
        )


def _seconds(value: str) -> float:
    """Zero means no limit to libpq. A worker must never wait for ever, so it gets the default."""
    if not value.removeprefix("-").isdecimal():
        raise DatabaseError("In the database address, connect_timeout must be whole seconds.")
    return int(value) if int(value) > 0 else CONNECT_TIMEOUT


def _lock_key(name: str) -> int:
    return zlib.crc32(f"postdate {name}".encode()) >> 1


_WRITE_LOCK = select(func.pg_advisory_xact_lock(_lock_key("write")))
_NOTIFY = select(func.pg_notify(CHANNEL, bindparam("payload", type_=Text)))


class DatabaseClock(SystemClock):
    """The server's time, carried between readings by this host's monotonic clock."""

    def __init__(self) -> None:
        self._origin = datetime.now(UTC) - timedelta(seconds=time.monotonic())

    def now(self) -> datetime:
        return self._origin + timedelta(seconds=time.monotonic())

    async def follow(self, connection: "asyncpg.Connection[Any]") -> None:
        asked = self.now()
        reading: datetime = await connection.fetchval("SELECT clock_timestamp()")
        answered = self.now()
        # The reading was taken in between, so only a time outside that span proves an error.
        self._origin += reading - min(max(reading, asked), answered)


class PostgresDatabase(Database):
    single_worker = False
    clock: DatabaseClock

    def __init__(self, address: str) -> None:
        self.server = Server.at(address)
        self._name = uuid4().hex  # to know this worker's own notifications
        self.clock = DatabaseClock()
        self._writer = create_async_engine(
            "postgresql+asyncpg://",
            async_creator=self.server.connect,
            pool_size=4,
            max_overflow=6,
            hide_parameters=True,  # or an error would put message text in the log
        )
        self._reader = self._writer.execution_options(isolation_level="AUTOCOMMIT")
        super().__init__()

    async def close(self) -> None:
        await self._writer.dispose()

    def claiming(self) -> AbstractAsyncContextManager[Transaction]:
        return self._transaction(alone=False)

    async def lead(self, name: str, work: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                connection = await self.server.connect()
            except _LOST:
                await asyncio.sleep(HEARTBEAT)
                continue
            try:
                if await _lead(connection, name, work):
                    return
            finally:
                connection.terminate()

    async def listen(self) -> None:
        """Pass on the other workers' wake-ups, keep the clock, and watch for frozen workers."""
        while True:
            try:
                connection = await self.server.connect()
                try:
                    await connection.add_listener(CHANNEL, self._notified)
                    self._wake(get_args(Topic))  # for whatever was sent while nobody listened
                    while True:
                        await self.clock.follow(connection)
                        await end_frozen_sessions(connection)
                        await asyncio.sleep(HEARTBEAT)
                finally:
                    connection.terminate()
            except _LOST:
                await asyncio.sleep(HEARTBEAT)

    def _notified(self, connection: object, pid: int, channel: str, payload: object) -> None:
        sender, *topics = str(payload).split()
        if sender != self._name:
            self._wake([topic for topic in get_args(Topic) if topic in topics])

    @asynccontextmanager
    async def _connect(self) -> AsyncIterator[Connection]:
        async with self._reader.connect() as pooled:
            yield PostgresConnection(pooled)

    @asynccontextmanager
    async def _begin(self, *, alone: bool) -> AsyncIterator[Connection]:
        async with self._writer.begin() as pooled:
            connection = PostgresConnection(pooled)
            if alone:
                await connection.execute(_WRITE_LOCK)
            yield connection

    async def _announce(self, connection: Connection, topics: Collection[Topic]) -> None:
        if topics:
            await connection.execute(_NOTIFY, {"payload": " ".join([self._name, *topics])})

    def _passing_fault(self, error: Exception) -> str | None:
        cause = error.orig if isinstance(error, DBAPIError) else error
        state: str = getattr(cause, "sqlstate", None) or ""
        lost = isinstance(error, DBAPIError) and error.connection_invalidated
        detail = str(cause).partition("\n")[0] or "it did not answer"
        if lost or isinstance(error, OSError | PoolTimeout | asyncpg.InternalClientError):
            return f"PostgreSQL cannot be reached ({detail})"
        return detail if state.startswith(_PASSING) else None


async def _lead(
    connection: "asyncpg.Connection[Any]", name: str, work: Callable[[], Awaitable[None]]
) -> bool:
    """Wait for the lock, then work while the session that holds it lives. True: work is done."""
    task: asyncio.Future[None] | None = None
    try:
        await connection.execute(f"SET idle_session_timeout = '{FROZEN}'")
        try_lock = "SELECT pg_try_advisory_lock($1)"
        while not await connection.fetchval(try_lock, _lock_key(f"lead {name}")):  # noqa: ASYNC110
            await asyncio.sleep(HEARTBEAT)
        log.info("This worker now listens to %s", name)
        task = asyncio.ensure_future(work())
        while not (await asyncio.wait([task], timeout=HEARTBEAT))[0]:
            await connection.execute("SELECT 1", timeout=2 * HEARTBEAT)
    except _LOST:
        log.warning("The connection that chooses who listens to %s was lost", name)
        await asyncio.sleep(0 if task else HEARTBEAT)
        return False
    finally:
        if task and task.cancel():
            await asyncio.wait([task])
    task.result()
    return True


@asynccontextmanager
async def open_postgres(address: str, *, worker: bool, migrate: bool) -> AsyncIterator[Database]:
    database = PostgresDatabase(address)
    try:
        try:
            await _prepare(database, migrate)
        except (ValueError, asyncpg.ClientConfigurationError):  # their text may quote the password
            raise DatabaseError(
                "The database address cannot be read. It looks like postgresql://user@host/name"
            ) from None
        except (*_LOST, StoreUnavailable, DBAPIError) as error:
            cause = error.orig if isinstance(error, DBAPIError) else error
            reason = str(cause).partition("\n")[0] or "it did not answer"
            raise DatabaseError(f"PostgreSQL cannot be used: {reason}.") from None
        async with _in_background(database.listen()) if worker else nullcontext():
            yield database
    finally:
        await database.close()


@asynccontextmanager
async def _in_background(work: Awaitable[None]) -> AsyncIterator[None]:
    task = asyncio.ensure_future(work)
    try:
        yield
    finally:
        if task.cancel():
            await asyncio.wait([task])


async def _watch_for_frozen(connection: "asyncpg.Connection[Any]") -> None:
    with suppress(*_LOST):
        while True:
            await asyncio.sleep(HEARTBEAT)
            await end_frozen_sessions(connection)


async def _prepare(database: PostgresDatabase, migrate: bool) -> None:
    connection = await database.server.connect()
    try:
        if connection.get_server_version().major < 14:
            raise DatabaseError("Postdate needs PostgreSQL 14 or later.")
        await database.server.require_own_session(connection)
        await database.clock.follow(connection)
        # Workers that start together take turns here, and a frozen one may hold the lock.
        async with _in_background(_watch_for_frozen(connection)), database.write() as tx:
            if await tx.connection.scalar(text("SELECT to_regclass('alembic_version')")):
                database.revision = await tx.connection.scalar(text(migrations.REVISION))
            if migrations.is_behind(database.revision) and migrate:
                await tx.connection.run_sync(migrations.upgrade)
                database.revision = migrations.revisions()[-1]
    finally:
        await connection.close()
