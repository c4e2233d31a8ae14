"""Connecting to PostgreSQL at the address that a host hands out, directly or through a pooler."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import asyncpg
from sqlalchemy.ext.asyncio import AsyncConnection

from storage.connection import Connection
from storage.errors import DatabaseError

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
