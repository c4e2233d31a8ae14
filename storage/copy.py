"""Whole databases: copying one into another of either kind, and finding damage in one."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import LargeBinary, MetaData, Table, func, inspect, select, text, tuple_
from sqlalchemy.exc import PendingRollbackError

from storage import migrations
from storage.connection import Connection
from storage.database import Database, DatabaseError, is_postgres, open_database
from storage.sqlite import back_up

BATCH = 1000  # rows
FILE_BATCH = 4  # rows that each hold an attachment

# One side waits in its transaction while the other works, for longer than a worker ever may.
_PATIENT = text("SET LOCAL idle_in_transaction_session_timeout = 0")


async def copy_database(source: str, target: str) -> dict[str, int]:
    """Fill an empty database, whole or not at all. Returns each table's number of rows."""
    async with open_database(source, migrate=False) as origin:
        return await _copy(origin, target)


async def back_up_database(source: str, target: Path) -> None:
    """A consistent copy in one SQLite file, made while the bot may be running."""
    async with open_database(source, worker=False, migrate=False) as origin:
        try:
            if is_postgres(source):
                with TemporaryDirectory(dir=target.parent, prefix=".postdate-") as folder:
                    await _copy(origin, f"{folder}/copy.db")
                    await asyncio.to_thread(back_up, Path(folder, "copy.db"), target)
            else:
                _require_schema(origin)
                await asyncio.to_thread(lambda: back_up(Path(source).expanduser(), target))
        except (OSError, sqlite3.Error) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise DatabaseError(f"{target} cannot be written: {reason}.") from None


def _require_schema(database: Database) -> str:
    if database.revision is None:
        raise DatabaseError("There is nothing to copy: Postdate has never used that database.")
    return database.revision


async def _copy(origin: Database, target: str) -> dict[str, int]:
    """The copy has the original's schema, and is migrated when a bot first starts on it."""
    revision = _require_schema(origin)
    if not is_postgres(target):
        _create_file(target)
    async with open_database(target, migrate=False) as copy:
        if copy.revision not in (None, revision):
            raise DatabaseError(
                f"The target has schema {copy.revision} and the source {revision}. "
                "Copy into a new database."
            )
        async with copy.write() as tx, _snapshot(origin) as reader:
            writer = tx.connection
            if writer.dialect.name == "postgresql":
                await writer.execute(_PATIENT)
            if copy.revision is None:
                await writer.run_sync(migrations.upgrade, revision)
            tables = await _shared_tables(reader, writer)
            for _, table in tables:
                if await _count(writer, table):
                    raise DatabaseError(
                        f"The target is not empty: it has rows in {table.name}. "
                        "Nothing was changed. Copy into a new database."
                    )
            return {old.name: await _copy_table(reader, old, writer, new) for old, new in tables}


def _create_file(location: str) -> None:
    path = Path(location).expanduser()
    try:
        if "://" not in location and not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise DatabaseError(f"{path} cannot be created: {error.strerror}.") from None


@asynccontextmanager
async def _snapshot(database: Database) -> AsyncIterator[Connection]:
    """Every query sees the same instant, and holds up no writer."""
    async with database.read() as tx:
        connection = tx.connection
        if connection.dialect.name == "postgresql":
            await connection.execute(text("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"))
            await connection.execute(_PATIENT)
        else:
            await connection.execute(text("BEGIN"))
        try:
            yield connection
        finally:
            with suppress(PendingRollbackError):  # PostgreSQL's, once it is lost
                await connection.execute(text("ROLLBACK"))


async def _shared_tables(reader: Connection, writer: Connection) -> list[tuple[Table, Table]]:
    """Both have the same schema, so a table that only one has belongs to another program."""
    names = await _table_names(reader) & await _table_names(writer)
    old, new = MetaData(), MetaData()
    await reader.run_sync(partial(old.reflect, only=list(names)))
    await writer.run_sync(partial(new.reflect, only=list(names)))
    return [(old.tables[table.name], table) for table in new.sorted_tables]


async def _table_names(connection: Connection) -> set[str]:
    names = await connection.run_sync(lambda plain: inspect(plain).get_table_names())
    return set(names) - {"alembic_version"}


async def _copy_table(reader: Connection, old: Table, writer: Connection, new: Table) -> int:
    key = list(old.primary_key)
    has_files = any(isinstance(column.type, LargeBinary) for column in old.columns)
    first = query = select(old).order_by(*key).limit(FILE_BATCH if has_files else BATCH)
    while rows := await reader.execute(query):
        await writer.execute(new.insert(), [row._asdict() for row in rows])
        query = first.where(tuple_(*key) > tuple(getattr(rows[-1], column.name) for column in key))
    await _carry_ids(reader, writer, new)
    expected, copied = await _count(reader, old), await _count(writer, new)
    if copied != expected:
        raise DatabaseError(
            f"{copied} of the {expected} rows in {new.name} arrived, so the copy was undone."
        )
    return copied


async def _count(connection: Connection, table: Table) -> int:
    return await connection.scalar(select(func.count()).select_from(table)) or 0


async def _carry_ids(reader: Connection, writer: Connection, table: Table) -> None:
    """Number on from the last id ever given, whose row may since have been erased."""
    column = table.autoincrement_column
    if column is None:
        return
    names: dict[str, Any] = {"table": table.name, "column": column.name}
    if reader.dialect.name == "postgresql":
        given = "SELECT pg_sequence_last_value(pg_get_serial_sequence(:table, :column)::regclass)"
    else:
        given = "SELECT seq FROM sqlite_sequence WHERE name = :table"
    names["last"] = max(
        await reader.scalar(text(given), names) or 0,
        await writer.scalar(select(func.max(column))) or 0,
    )
    if not names["last"]:
        return
    if writer.dialect.name == "postgresql":
        statements = ["SELECT setval(pg_get_serial_sequence(:table, :column), :last)"]
    else:
        statements = [
            "DELETE FROM sqlite_sequence WHERE name = :table",
            "INSERT INTO sqlite_sequence VALUES (:table, :last)",
        ]
    for statement in statements:
        await writer.execute(text(statement), names)


async def damage(database: Database) -> str | None:
    """The first fault that SQLite finds. A PostgreSQL server looks after its own files."""
    async with database.read() as tx:
        if tx.connection.dialect.name != "sqlite":
            return None
        try:
            verdict: str = await tx.connection.scalar(text("PRAGMA quick_check(1)"))
        except sqlite3.Error as error:
            verdict = str(error)
    return None if verdict == "ok" else verdict.splitlines()[-1]
