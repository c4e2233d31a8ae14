"""Each statement is a trip to aiosqlite's thread, so the commonest work may not gain any."""

from collections import Counter

import pytest

from storage.sqlite import SqliteConnection
from tests.benchmarks.seeding import seed
from tests.bot.adapters.telegram.scene import open_scene
from tests.world import open_world


@pytest.fixture
def statements(monkeypatch):
    """How often each kind was run. One with a list of values counts once."""
    counts = Counter()

    def count(name):
        run = getattr(SqliteConnection, name)

        async def counted(self, sql, *values):
            counts["transactions" if sql.startswith("BEGIN") else "statements"] += 1
            return await run(self, sql, *values)

        monkeypatch.setattr(SqliteConnection, name, counted)

    count("_fetch")
    count("_repeat")
    return counts


async def test_a_command_and_its_post(sqlite_file, clock, statements):
    async with open_scene(sqlite_file, clock) as scene:
        await scene.ask("/schedule in 1 hour First")
        await scene.posted()

        statements.clear()
        assert "#2" in await scene.ask("/schedule in 10 seconds Second")
        assert Counter() < statements <= Counter(transactions=4, statements=25)

        await scene.app.dispatcher.drain()
        clock.advance(seconds=10)
        statements.clear()
        await scene.app.dispatcher.drain()
        assert scene.club.texts[-1] == "Second"
        assert Counter() < statements <= Counter(transactions=3, statements=21)


async def test_a_backlog_shares_its_statements_and_commits(sqlite_file, clock, statements):
    async with open_world(sqlite_file, clock) as world:
        await world.dispatcher.drain()
        await seed(world.database, ((f"fake:{n}", clock.now(), "Hello") for n in range(200)))
        statements.clear()
        await world.dispatcher.drain()
        assert len(world.platform.posted) == 200
        assert Counter() < statements <= Counter(transactions=3, statements=22)
