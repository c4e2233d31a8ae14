import pytest

from tests.bot.adapters.discord.club import open_club


@pytest.fixture
async def club(sqlite_file, clock):
    """A server and the bot, which is not on the gateway."""
    async with open_club(sqlite_file, clock) as club:
        yield club


@pytest.fixture
async def live(club):
    """The same, with the bot listening."""
    async with club.listening():
        yield club
