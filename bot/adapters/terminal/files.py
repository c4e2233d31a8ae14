"""The terminal chat's own files. They lie beside the database and only their owner reads them."""

import re
from itertools import count
from pathlib import Path

from bot.config import Config
from storage.database import is_postgres

_NAME_BYTES = 120


def _database(config: Config) -> Path:
    """With PostgreSQL, the files go in the working directory."""
    return Path("postdate.db" if is_postgres(config.database) else config.database).expanduser()


def private_file(config: Config, suffix: str) -> Path | None:
    """None if the file cannot be written, since the chat works without its history and log."""
    path = Path(f"{_database(config)}.{suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
    except OSError:
        return None
    return path


def save(config: Config, name: str, data: bytes) -> Path:
    """Save a file in the chat's folder, whatever `name` says, without replacing another."""
    folder = _database(config).absolute().with_name("postdate-files")
    folder.mkdir(mode=0o700, exist_ok=True)
    plain = re.sub(r"[^\w.-]+", "_", re.split(r"[/\\]", name)[-1])
    first = folder / (plain.encode()[-_NAME_BYTES:].decode(errors="ignore").lstrip(".-") or "file")
    path, numbers = first, count(2)
    while path.exists() and not (path.is_file() and path.read_bytes() == data):
        path = first.with_stem(f"{first.stem}-{next(numbers)}")
    path.touch(mode=0o600)
    path.write_bytes(data)
    return path
