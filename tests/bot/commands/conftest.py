"""A module's tests share one open database, since opening one costs more than a conversation."""

import inspect
import shutil
from pathlib import Path

import pytest
import pytest_asyncio

from storage.database import open_database
from tests.bot.commands.talk import POLICY, Talk, restored
from tests.world import OTHER, ROOM, World


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent and inspect.iscoroutinefunction(item.obj):
            item.add_marker(pytest.mark.asyncio(loop_scope="module"), append=False)


@pytest.fixture(scope="module")
def database_file(migrated_file, tmp_path_factory):
    return str(shutil.copy(migrated_file, tmp_path_factory.mktemp("commands")))


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def database(database_file):
    async with open_database(database_file) as database:
        yield database


@pytest_asyncio.fixture(loop_scope="module")
async def world(database, database_file, clock):
    with restored(database_file):
        world = World(database, clock, POLICY)
        for room in (ROOM, OTHER):
            await world.add_room(room)
        yield world


@pytest.fixture
def talk(world):
    return Talk(world)


@pytest.fixture
def mod(talk):
    """A moderator in the room, whose zone is not set."""
    return talk.user()
