"""An import that is too large for one transaction is still all or nothing."""

from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import pytest

from bot.transfer.planner import carry_out
from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.schedule import Query
from scheduler.service.bulk import SLICE
from tests.bot.commands.talk import restored
from tests.bot.transfer.files import planned
from tests.world import ADMIN, OTHER, ROOM

ROWS = 2 * SLICE + 3
TEXTS = [f"Post {n}" for n in range(ROWS)]
FILE = "when,message,room\n" + "".join(
    f"every day at 9:{n:02},Post {n},{(ROOM, OTHER)[n % 2]}\n" for n in range(ROWS)
)


class Crash(BaseException):
    pass


async def texts(world):
    page = await world.service.lookup.find(world.caller(ADMIN), None, Query(order="id"))
    return [each.message.content.text.plain for each in page.schedules]


def before_write(patch, world, number, action):
    """Run `action` just before the database's write with this number, from 0."""
    write, seen = world.database.write, iter(range(1_000))

    @asynccontextmanager
    async def counted(**options):
        if next(seen) == number:
            await action()
        async with write(**options) as tx:
            yield tx

    patch.setattr(world.database, "write", counted)


async def test_a_crash_between_any_two_writes_leaves_all_or_none(world, sqlite_file):
    async def crash():
        raise Crash

    plan, outcomes = await planned(world, FILE), []
    for number in range(9):
        with restored(sqlite_file):
            with pytest.MonkeyPatch.context() as patch, suppress(Crash):
                before_write(patch, world, number, crash)
                await carry_out(world.service, world.caller(), plan)
            world.restart()
            await world.service.bulk.resume()
            outcomes.append(await texts(world))
    assert outcomes == [[]] * 4 + [TEXTS] * 5


async def test_another_worker_may_finish_an_import_that_is_still_running(world, monkeypatch):
    plan, service = await planned(world, FILE), world.service
    world.restart()
    before_write(monkeypatch, world, 5, world.service.bulk.resume)
    assert len(await carry_out(service, world.caller(), plan)) == ROWS
    assert await texts(world) == TEXTS
    await world.run_for(days=1)
    assert world.platform.texts() == TEXTS


async def test_an_import_that_loses_its_space_halfway_is_undone(world, monkeypatch):
    world.restart(replace(world.policy, limits=Limits(schedules_per_room=ROWS // 2 + 1)))
    plan = await planned(world, FILE)
    before_write(monkeypatch, world, 5, lambda: world.schedule("9am", "Rival"))
    with pytest.raises(Invalid, match="limit is 18 active"):
        await carry_out(world.service, world.caller(), plan)
    await world.service.bulk.resume()
    assert await texts(world) == ["Rival"]
