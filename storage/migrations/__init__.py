"""Schema migrations: `versions/NNNN_what.py`, each following the number before it.

A released migration is never edited.
"""

from pathlib import Path

from sqlalchemy import Connection

from storage.sql import DatabaseError

FOLDER = Path(__file__).parent
REVISION = "SELECT version_num FROM alembic_version"


def revisions() -> list[str]:
    """Read from the file names, so that an ordinary start need not load Alembic."""
    return sorted(path.name[:4] for path in (FOLDER / "versions").glob("[0-9]*.py"))


def is_behind(revision: str | None) -> bool:
    """Whether a database needs migrating. One from a newer release is refused."""
    known = revisions()
    if revision is not None and revision not in known:
        raise DatabaseError(
            f"The database has schema {revision}, from a newer Postdate; this one knows up to "
            f"{known[-1]}. Nothing was changed. Upgrade Postdate, or restore a backup."
        )
    return revision != known[-1]


def upgrade(connection: Connection, to: str = "head") -> None:
    """Migrate inside the connection's transaction, so that it happens whole or not at all."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(FOLDER).replace("%", "%%"))
    command.upgrade(config, to)
