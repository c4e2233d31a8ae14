import asyncio
import gc
import os
import shutil
import socket

import pytest
from hypothesis import settings

from tests.fakes.clock import FakeClock
from tests.split import left_for_later

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_outside_configuration(monkeypatch):
    """A developer's own tokens must never reach a test."""
    for name in list(os.environ):
        if name.startswith("POSTDATE_") and not name.startswith("POSTDATE_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def no_outside_calendars(monkeypatch):
    """A feed's address in an example or from a fuzzer must never reach a name server."""
    from bot.transfer.calendars import fetching

    async def on_loopback_only(host):
        if host not in ("localhost", "127.0.0.1", "127.1", "2130706433", "::1"):
            raise OSError
        return await look_up(host)

    look_up = fetching._look_up
    monkeypatch.setattr(fetching, "_look_up", on_loopback_only)


@pytest.fixture(autouse=True)
def no_outside_host(monkeypatch):
    """A name such as the one in a help text's example is never looked up, so never dialled."""
    look_up = socket.getaddrinfo

    def only_local(host, port, family=0, type=0, proto=0, flags=0):
        if host not in ("localhost", b"localhost"):
            flags |= socket.AI_NUMERICHOST
        return look_up(host, port, family, type, proto, flags)

    monkeypatch.setattr(socket, "getaddrinfo", only_local)


@pytest.fixture(autouse=True)
def no_wait_for_the_disk(monkeypatch):
    """No test cuts the power, so a commit in this process need not reach the disk."""
    from storage import sqlite

    monkeypatch.setattr(sqlite, "_PRAGMAS", sqlite._PRAGMAS.replace("= FULL", "= OFF"))


@pytest.fixture
def clock():
    return FakeClock()


@pytest.fixture(scope="session")
def migrated_file(tmp_path_factory):
    from storage.database import open_database

    async def migrate():
        async with open_database(str(path)):
            pass

    path = tmp_path_factory.mktemp("schema") / "postdate.db"
    asyncio.run(migrate())
    return path


@pytest.fixture
def sqlite_file(migrated_file, tmp_path):
    """The location of an empty SQLite database, copied to save migrating each time."""
    return str(shutil.copy(migrated_file, tmp_path / "postdate.db"))


@pytest.fixture(scope="session")
def postgres():
    from tests.fakes.postgres import postgres_server

    with postgres_server() as server:
        server.set("fsync", "off")
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def any_database(request):
    """The location of an empty database of each kind in turn."""
    if request.param == "sqlite":
        return request.getfixturevalue("sqlite_file")
    return request.getfixturevalue("postgres").empty_database()


def pytest_collection():
    gc.disable()  # Importing makes many objects and little garbage.


@pytest.hookimpl(tryfirst=True)  # before `-m` selects
def pytest_collection_modifyitems(items):
    for item in left_for_later(items):
        item.add_marker("more")


def pytest_collection_finish():
    from bot.runner import tune_interpreter

    tune_interpreter()  # by now every library is loaded, and walking them all would be slow
    gc.enable()
