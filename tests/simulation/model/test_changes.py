"""Random changes to every kind of schedule, by people of different rights, held to a model."""

import os
import shutil
from collections import Counter
from datetime import timedelta

import pytest

from storage import sqlite
from storage.database import open_database
from tests.fakes.calendar import FakeCalendar
from tests.simulation.episode import ADMIN
from tests.simulation.model.export import export_and_import
from tests.simulation.model.kinds import KINDS, campaign, from_a_feed, queued
from tests.simulation.model.model import ZONES, Change, Model
from tests.simulation.model.operations import OPERATIONS, create, swap_in_the_queue
from tests.simulation.model.stage import CLUB, MIRROR, NEWS, SHOP

IS_LONG = os.environ.get("POSTDATE_TEST_FAULTS") == "long"
STEPS = int(os.environ.get("POSTDATE_TEST_STEPS", 100_000 if IS_LONG else 100))
FIRST_SEED = int(os.environ.get("POSTDATE_TEST_SEED", 1))
EPISODE = 100  # steps
ENOUGH_FOR_EVERYTHING = 10_000  # steps, in which every operation must have been carried out


class Calendar(FakeCalendar):
    def begin(self, now):
        self.events, self.starts, self.requests = {}, {}, []
        for hours in (20, 70):
            self.add(f"event{hours}", now + timedelta(hours=hours, minutes=7))

    def add(self, title, start):
        self.put(title, start)
        self.starts[title] = start


async def set_up(model):
    model.calendar.begin(model.now)
    # An episode with few kinds and rooms crosses each of them with more operations.
    model.kinds = model.random.sample([*KINDS, queued, queued, from_a_feed, campaign], 3)
    model.busy_room = model.random.choice((NEWS, NEWS, CLUB, SHOP))
    for room in (NEWS, CLUB, SHOP):
        model.zones[room] = model.random.choice(ZONES)
        await model.say(ADMIN, room, f"/timezone {model.zones[room]}")
    await model.say(ADMIN, MIRROR, "/count")
    await model.say(ADMIN, ADMIN, f"/link {SHOP} to {MIRROR}")
    model.steps = 0
    for _ in range(2):
        await create(model)


async def take_a_step(model, carried_out):
    random, steps = model.random, model.steps
    (operation,) = random.choices(OPERATIONS, [each.weight for each in OPERATIONS])
    if operation.suits is None:
        result = await operation.run(model)
    elif suitable := list(filter(operation.suits, model.forecasts.values())):
        result = await operation.run(model, random.choice(suitable))
    if model.steps == steps:  # It had nothing to act on.
        return
    carried_out[operation.run.__name__] += bool(result)
    if isinstance(result, Change):
        model.hear_of_a_snooze(result.text)
    model.check_promises()
    is_change = isinstance(result, Change) and result and result.altered
    if operation.can_be_undone and is_change and random.random() < 0.3:
        if random.random() < 0.2:
            await model.pass_time(timedelta(minutes=55))
        if model.latest is result:
            named = sorted(result.named & set(result.altered))
            is_single = len(named) == 1 and operation.run is not swap_in_the_queue
            await model.undo(result, typed=is_single and random.random() < 0.5 and named[0])
            carried_out["undo"] += 1


async def live_through(location, calendar, seed, carried_out):
    async with open_database(location) as database:
        model = Model(database, calendar, seed)
        try:
            await set_up(model)
            while model.steps < EPISODE and model.now < model.horizon - timedelta(days=15):
                await take_a_step(model, carried_out)
            await export_and_import(model)
        except Exception as error:
            heading = f"Step {model.steps} of the episode with POSTDATE_TEST_SEED={seed}:"
            error.add_note("\n".join([heading, *model.log]))
            raise
    return model.steps


@pytest.mark.timeout(120 + STEPS)
@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
async def test_the_model_holds(kind, request, migrated_file, tmp_path, monkeypatch):
    # Nothing crashes here, so no commit needs to wait for the disk.
    monkeypatch.setattr(sqlite, "_PRAGMAS", sqlite._PRAGMAS + "PRAGMA synchronous = OFF;")
    seed, steps, carried_out = FIRST_SEED, 0, Counter()
    async with Calendar().up() as calendar:
        while steps < STEPS:
            if kind == "sqlite":
                location = str(shutil.copy(migrated_file, tmp_path / "postdate.db"))
            else:
                location = request.getfixturevalue("postgres").empty_database()
                location += "&synchronous_commit=off"
            steps += await live_through(location, calendar, seed, carried_out)
            seed += 1
    print(f"{kind}: {seed - FIRST_SEED} episodes, {steps} steps, {dict(carried_out)}")
    if steps >= ENOUGH_FOR_EVERYTHING:
        assert [
            each.run.__name__ for each in OPERATIONS if not carried_out[each.run.__name__]
        ] == []
