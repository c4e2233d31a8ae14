"""Random commands, imports, faults and clock steps, with crashes between any two transactions."""

import os
import shutil

import pytest

from storage.database import open_database
from tests.simulation import (
    feed_actions,  # noqa: F401 (registers its actions)
    queue_actions,  # noqa: F401 (registers its actions)
    reach_actions,  # noqa: F401 (registers its actions)
    reminder_actions,  # noqa: F401 (registers its actions)
)
from tests.simulation.actions import ACTIONS
from tests.simulation.episode import Episode
from tests.simulation.promise import breaches

IS_LONG = os.environ.get("POSTDATE_TEST_FAULTS") == "long"
CRASHES = int(os.environ.get("POSTDATE_TEST_CRASHES", 10_000 if IS_LONG else 60))
FIRST_SEED = int(os.environ.get("POSTDATE_TEST_SEED", 1))
STEPS = 40


async def live_through(location, seed):
    async with open_database(location) as database:
        episode = Episode(database, seed)
        await episode.restart()
        for act in episode.random.choices(list(ACTIONS), list(ACTIONS.values()), k=STEPS):
            await act(episode)
        await episode.run_for(minutes=30)

        episode.is_calm = True
        episode.network.faulty_rooms.clear()
        await episode.restart()
        await episode.run_for(hours=2)
        found = await breaches(episode)
        await episode.wait_for_tasks()
    assert not found, "\n".join([f"With POSTDATE_TEST_SEED={seed}:", *episode.log, *found])
    return episode


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
async def test_the_delivery_promise_holds(kind, request, migrated_file, tmp_path):
    seed, crashes, posts = FIRST_SEED, 0, 0
    while crashes < CRASHES:
        if kind == "sqlite":
            location = str(shutil.copy(migrated_file, tmp_path / "postdate.db"))
        else:
            location = request.getfixturevalue("postgres").empty_database()
        episode = await live_through(location, seed)
        seed, crashes = seed + 1, crashes + episode.crashes
        posts += len(episode.network.posts())
    assert posts
    print(f"{kind}: {seed - FIRST_SEED} episodes, {crashes} crashes, {posts} posts")
