"""Finding damage in a database file."""

from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from storage.database import Database


async def damage(database: Database) -> str | None:
    """The first fault that SQLite finds. A PostgreSQL server looks after its own files."""
    async with database.read() as tx:
        if tx.connection.dialect.name != "sqlite":
            return None
        try:
            verdict: str = await tx.connection.scalar(text("PRAGMA quick_check(1)"))
        except DBAPIError as error:
            verdict = str(error.orig)
    return None if verdict == "ok" else verdict.splitlines()[-1]
