"""What `postdate check` looks at."""

import asyncio
import os
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

from bot.adapters.base import SetupError
from bot.config import Config
from scheduler.store import StoreUnavailable
from storage import migrations
from storage.database import DatabaseError, is_postgres, open_database
from storage.integrity import damage

PATIENCE = 60  # seconds for a platform to answer


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAULT"]
    subject: str
    text: str


async def findings(config: Config, file: Path | None) -> AsyncIterator[Finding]:
    for finding in _configuration(config, file):
        yield finding
    for finding in await _database(config.database):
        yield finding
    if not config.platforms:
        yield Finding(
            "note", "platforms", "None has a token, so postdate run is the terminal chat."
        )
    # Adapters need a database, and the real one must be neither created nor migrated.
    with TemporaryDirectory() as folder:
        scratch = config.model_copy(update={"database": f"{folder}/scratch.db"})
        for name in config.platforms:
            yield await _platform(scratch, name)


def _configuration(config: Config, file: Path | None) -> Iterator[Finding]:
    source = file or "no config.toml"
    admins = ", ".join(config.admins) or "none"
    summary = f"{source}: zone {config.timezone}, language {config.language}, admins {admins}"
    yield Finding("ok", "configuration", summary)
    if file and config.secrets and _others_can_read(file):
        yield Finding("note", "configuration", f"If it holds secrets, hide it: chmod 600 {file}")
    if config.platforms and not config.admins:
        advice = "Without admins, nobody is told when a platform fails. Add your id to admins."
        yield Finding("note", "configuration", advice)


async def _database(location: str) -> list[Finding]:
    if is_postgres(location):
        return [await _contents(location, "PostgreSQL")]
    path = Path(os.path.expanduser(location))  # noqa: ASYNC240 (nothing else is running)
    if fault := _unwritable(path):
        return [Finding("FAULT", "database", fault)]
    if not os.path.exists(path):  # noqa: ASYNC240
        return [Finding("ok", "database", f"{path} will be created at the first start")]
    found = [await _contents(location, str(path))]
    if _others_can_read(path):
        found.append(Finding("note", "database", f"Other users can read it: chmod 600 {path}"))
    return found


async def _contents(location: str, name: str) -> Finding:
    try:
        async with open_database(location, worker=False, migrate=False) as database:
            if found := await damage(database):
                return Finding(
                    "FAULT", "database", f"{name} is damaged ({found}). Restore a backup."
                )
            revision = database.revision
    except (DatabaseError, StoreUnavailable) as error:
        return Finding("FAULT", "database", str(error))
    if revision is None:
        return Finding("ok", "database", f"{name}: its tables will be made at the first start")
    pending = ", to be migrated at the next start" if migrations.is_behind(revision) else ""
    return Finding("ok", "database", f"{name}: schema {revision}{pending}")


async def _platform(config: Config, name: str) -> Finding:
    from bot.app import open_app

    try:
        async with open_app(config, [name]) as app, asyncio.timeout(PATIENCE):
            return Finding("ok", name, await app.adapters[name].check())
    except SetupError as error:
        return Finding("FAULT", name, str(error))
    except TimeoutError:
        return Finding("FAULT", name, f"It did not answer. Check the network and {name}.api_url.")
    except Exception as error:  # the other platforms are still worth checking
        return Finding(
            "FAULT", name, f"Its answer made no sense ({error!r}). Check {name}.api_url."
        )


def _unwritable(path: Path) -> str | None:
    """SQLite also writes its journal beside the file."""
    folder = next(each for each in path.absolute().parents if os.path.exists(each))
    if os.path.isdir(path) or not folder.is_dir():
        return f"{path} cannot be a file. Set database to a file's path."
    for each in (folder, path):
        if os.path.exists(each) and not os.access(each, os.R_OK | os.W_OK):
            return f"This user cannot write to {each}. Change its owner, or set database."
    return None


def _others_can_read(path: Path) -> bool:
    return os.name == "posix" and bool(path.stat().st_mode & 0o004)
