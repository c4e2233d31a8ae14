"""What `postdate check` looks at, and its trial post."""

import asyncio
import os
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, NamedTuple

from bot.adapters.base import SetupError
from bot.app import App, open_app
from bot.cli.common import operator
from bot.config import Config
from bot.config.platforms import example_ids, profiles
from scheduler.content import Attachment, Content, Post
from scheduler.delivery import Chore, Delivery
from scheduler.errors import Refusal
from scheduler.outcomes import Held, Outcome, Sent, Throttled, Uncertain
from scheduler.platform import Job
from scheduler.rooms import Address, Room
from scheduler.store import StoreUnavailable
from scheduler.text import Text
from storage import migrations
from storage.copy import damage
from storage.database import DatabaseError, is_postgres, open_database
from storage.sqlite import unwritable

_TEXT = Content(Text("This is a test of Postdate. It needs no answer."))
_FILE = Content(attachments=(Attachment.of("document", "postdate.txt", "text/plain", b"Test\n"),))
_TRIES, _LONGEST_WAIT = 3, 15  # for a request that is throttled; seconds
PATIENCE = 60  # seconds for a platform to answer


class Finding(NamedTuple):
    """One line of `postdate check`."""

    verdict: Literal["ok", "note", "FAULT"]
    subject: str
    text: str


_NO_ADMIN = Finding(
    "note",
    "admin",
    "There is none, so nobody is told when a platform fails. "
    "Send the bot the /claim that postdate run prints, or add your id to admins.",
)


async def findings(
    config: Config, file: Path | None, room: str | None = None
) -> AsyncIterator[Finding]:
    """With a `room`, it is posted in as a trial."""
    source, admins = file or "no config.toml", ", ".join(config.admins) or "none"
    summary = f"{source}: zone {config.timezone}, language {config.language}, admins {admins}"
    yield Finding("ok", "configuration", summary)
    if file and config.secrets and _others_can_read(file):
        yield Finding("note", "configuration", f"If it holds secrets, hide it: chmod 600 {file}")
    for finding in await _database(config.database):
        yield finding
    is_current = await _is_current(config)
    if config.platforms and not config.admins:
        async with _app(config, [], is_current=is_current) as app:
            claimed = ", ".join(app.service.policy.admins)
        yield Finding("ok", "admin", f"{claimed}, by /claim") if claimed else _NO_ADMIN
    if not config.platforms:
        text = "None has a token, so postdate run is the terminal chat."
        yield Finding("note", "platforms", text)
    for name in config.platforms:
        yield await check_platform(config, name, is_current=is_current)
    if room is not None:
        async for finding in _post(config, room, is_current):
            yield finding


async def _is_current(config: Config) -> bool:
    """Whether the database can be used as it is. A check must neither create nor migrate it."""
    try:
        async with open_database(config.database, worker=False, migrate=False) as database:
            return not migrations.is_behind(database.revision)
    except (DatabaseError, StoreUnavailable):
        return False


@asynccontextmanager
async def _app(config: Config, platforms: list[str], *, is_current: bool) -> AsyncIterator[App]:
    """Adapters need a database. Where the real one cannot serve, they borrow an empty one."""
    with TemporaryDirectory() as folder:
        if not is_current:
            config = config.model_copy(update={"database": f"{folder}/scratch.db"})
        async with open_app(config, platforms, worker=False) as app:
            yield app


async def _post(config: Config, typed: str, is_current: bool) -> AsyncIterator[Finding]:
    room, thread = Address.parse(typed)
    name, _colon, native = room.partition(":")
    name = name.lower()
    if name not in config.platforms:
        example = f"An id is like {example_ids(of_rooms=True)}."
        yield Finding("FAULT", "room", f"{name} has no token." if name in profiles() else example)
        return
    address = Address(f"{name}:{profiles()[name].normalize_id(native)}", thread)
    async with _app(config, [name], is_current=is_current) as app:
        async for finding in _try_posting(app, address):
            yield finding


async def _database(location: str) -> list[Finding]:
    if is_postgres(location):
        return [await _contents(location, "PostgreSQL")]
    path = Path(os.path.expanduser(location))  # noqa: ASYNC240 (nothing else is running)
    if fault := unwritable(path):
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


async def check_platform(config: Config, name: str, *, is_current: bool = False) -> Finding:
    try:
        async with _app(config, [name], is_current=is_current) as app, asyncio.timeout(PATIENCE):
            return Finding("ok", name, await app.adapters[name].check())
    except SetupError as error:
        cause = str(error)
    except TimeoutError:
        cause = f"It did not answer. Check the network and {name}.api_url."
    except Exception as error:  # the other platforms are still worth checking
        cause = f"Its answer made no sense ({error!r}). Check {name}.api_url."
    return Finding("FAULT", name, cause)


def _others_can_read(path: Path) -> bool:
    return os.name == "posix" and bool(path.stat().st_mode & 0o004)


async def _try_posting(app: App, address: Address) -> AsyncIterator[Finding]:
    try:
        place = await app.service.access.enter(operator(app.clock), address.room)
    except Refusal as refusal:
        cause = refusal.message if refusal.field != "room" else "The bot is in no such room."
        yield Finding("FAULT", "room", f"{address.room}: {cause}")
        return
    room = place.room
    if room.kind in ("server", "list") or not place.is_allowed:
        cause = "takes no post itself" if place.is_allowed else "is outside allowed_rooms"
        yield Finding("FAULT", "room", f"{room.name} {cause}, so nothing was sent.")
        return
    yield Finding("ok", "room", f"{room.name} ({room.kind})")
    platform, posted = app.adapters[room.platform], list[str]()
    for subject, content in (("text", _TEXT), ("file", _FILE)):
        # No stored delivery has a negative id. A notice is sent only where that costs nothing.
        number, now = -time.time_ns() // 1_000, app.clock.now()
        notice = Delivery(id=number, kind="notice", room=room.id, thread=address.thread, due_at=now)
        [post] = platform.split(Post(content, "Postdate test", silent=True), room)
        outcome = await _with_retries(partial(platform.send, Job(notice, room, post)))
        yield _finding(subject, outcome, "posted")
        if isinstance(outcome, Sent):
            posted += outcome.message_ids
    yield await _tend(app, room, "pin", posted[:1], "pinned")
    yield await _tend(app, room, "delete", posted, "deleted the test posts")


async def _tend(app: App, room: Room, chore: Chore, message_ids: list[str], done: str) -> Finding:
    platform = app.adapters[room.platform]
    if chore not in platform.chores:
        return Finding("note", chore, f"{platform.name} has no way to {chore} a post.")
    if not message_ids:
        return Finding("note", chore, "Not tried, because nothing was posted.")
    request = partial(platform.tend, chore, room, message_ids)
    return _finding(chore, await _with_retries(request), done)


async def _with_retries(request: Callable[[], Awaitable[Outcome]]) -> Outcome:
    outcome = await request()
    for _try in range(_TRIES - 1):
        if not isinstance(outcome, Throttled) or outcome.seconds > _LONGEST_WAIT:
            break
        await asyncio.sleep(outcome.seconds)
        outcome = await request()
    return outcome


def _finding(subject: str, outcome: Outcome, done: str) -> Finding:
    match outcome:
        case Sent():
            return Finding("ok", subject, done)
        case Throttled():
            cause = f"The platform asks to wait {outcome.seconds:g} s. Try again then"
        case Held():
            cause = f"{outcome.reason}. Write to the running bot from there, and try again"
        case Uncertain():
            cause = f"{outcome.reason}. It may have worked all the same"
        case _:
            cause = getattr(outcome, "reason", "It did not work")
    return Finding("FAULT", subject, f"{cause}.")
