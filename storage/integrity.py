"""Finding damage in a database file."""

import sqlite3

from sqlalchemy import text

from storage.database import Database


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
