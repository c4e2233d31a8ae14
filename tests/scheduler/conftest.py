import pytest

from tests.world import open_world


@pytest.fixture
async def world(any_database, clock):
    async with open_world(any_database, clock) as world:
        yield world
