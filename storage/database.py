"""Opening a database of either kind. Only the driver that is needed is imported."""

from contextlib import AbstractAsyncContextManager

from storage.base import Database, Transaction
from storage.sql import DatabaseError

__all__ = ["Database", "DatabaseError", "Transaction", "is_postgres", "open_database"]


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


def open_database(
    location: str, *, worker: bool = True, migrate: bool = True
) -> AbstractAsyncContextManager[Database]:
    """Open a SQLite file or a PostgreSQL address. With `migrate`, create or update its schema.

    A SQLite file takes one `worker` at a time, and any number of other users.
    """
    if is_postgres(location):
        try:
            from storage.postgres import open_postgres
        except ModuleNotFoundError:
            raise DatabaseError(
                "PostgreSQL needs the postgres extra. In the checkout: pip install '.[postgres]'"
            ) from None
        return open_postgres(location, worker=worker, migrate=migrate)
    if "://" in location:
        raise DatabaseError("The database must be a file's path, or begin with postgresql://")
    from storage.sqlite import open_sqlite

    return open_sqlite(location, worker=worker, migrate=migrate)
