"""`postdate backup` and `postdate copy-database`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from bot.cli.common import config_option, require_database, run_async

if TYPE_CHECKING:
    from bot.config import Config

_SQLITE_HEADER = b"SQLite format 3\0"
_COMPANIONS = ("", "-wal", "-shm", "-journal", ".lock")


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, readable=False, path_type=Path))
@config_option
def backup(config: "Config", file: Path) -> None:
    """Save everything in one file, even while the bot runs.

    FILE is a SQLite database, also when the bot uses PostgreSQL. It replaces an earlier backup
    of that name, and no other file.
    """
    from storage.copy import back_up_database

    require_database(config)
    try:
        _guard(file, Path(config.database).expanduser())
    except OSError as error:
        raise click.ClickException(f"{file} cannot be used: {error.strerror}.") from None
    run_async(back_up_database(config.database, file))
    click.echo(f"Saved {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def _guard(file: Path, live: Path) -> None:
    if file.resolve() in {Path(f"{live.resolve()}{ending}") for ending in _COMPANIONS}:
        raise click.ClickException(f"{file} belongs to the live database. Name another file.")
    if not file.exists() or (file.is_file() and not file.stat().st_size):
        return
    header = b""
    if file.is_file():
        with file.open("rb") as existing:
            header = existing.read(20)
    # A database that a bot has opened is in WAL mode, which these two bytes record.
    if header[:16] != _SQLITE_HEADER or header[18:] != b"\x01\x01":
        raise click.ClickException(f"{file} exists, and is not a backup. Name another file.")


@click.command("copy-database")
@click.argument("source", metavar="FROM")
@click.argument("target", metavar="TO")
@config_option
def copy_database(config: "Config", source: str, target: str) -> None:
    """Move to another database, SQLite or PostgreSQL.

    FROM and TO are each a file or a postgresql:// address. TO must be empty. Stop the bot first.
    """
    from bot import logs
    from bot.config import passwords_in
    from storage import copy

    logs.configure(config, quiet=True, secrets=[*passwords_in(source), *passwords_in(target)])
    counts = run_async(copy.copy_database(source, target))
    for table, rows in counts.items():
        if rows:
            click.echo(f"{rows:>12,} {table}")
    click.echo(f"Copied and counted {sum(counts.values()):,} rows in {len(counts)} tables.")
    click.echo("Now set database to the copy in the configuration, and start the bot.")
