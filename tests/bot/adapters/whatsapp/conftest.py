import pytest

from tests.fakes.whatsapp.harness import open_harness


@pytest.fixture
async def bot(sqlite_file, clock):
    async with open_harness(sqlite_file, clock) as harness:
        yield harness


@pytest.fixture
def cloud(bot):
    return bot.cloud


@pytest.fixture
async def ada(bot):
    """A contact who has just written."""
    return await bot.meet("Ada Lovelace")


@pytest.fixture
async def admin(bot):
    await bot.greet(bot.admin)
    return bot.admin
