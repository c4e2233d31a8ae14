import pytest

from tests.bot.http.harness import open_api


@pytest.fixture
async def api(sqlite_file, clock):
    async with open_api(sqlite_file, clock) as client:
        yield client
