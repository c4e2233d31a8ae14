import pytest

from tests.bot.commands.talk import POLICY, Talk
from tests.world import open_world


@pytest.fixture
async def world(sqlite_file, clock):
    async with open_world(sqlite_file, clock, POLICY) as world:
        yield world


@pytest.fixture
def talk(world):
    return Talk(world)


@pytest.fixture
def mod(talk):
    """A moderator in the room, whose zone is not set."""
    return talk.user()
