import pytest

from tests.bot.adapters.telegram.scene import open_scene


@pytest.fixture
async def scene(sqlite_file, clock):
    async with open_scene(sqlite_file, clock) as scene:
        yield scene
