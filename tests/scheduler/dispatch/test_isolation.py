"""A bad row fails alone, is reported once, and can still be managed."""

import asyncio
import random
import string
from dataclasses import replace

import pytest
from sqlalchemy import text, update

from scheduler.changes import notices
from scheduler.content import Options
from scheduler.dispatch import attempt, due
from scheduler.dispatch.dispatcher import Watchdog
from scheduler.outcomes import Permanent, Throttled
from scheduler.roles import Person, Role
from scheduler.schedule import Query, Status
from scheduler.service import Change
from scheduler.text import Text
from storage import tables
from storage.lanes import Lanes
from tests.world import ADMIN, AUTHOR, MEMBER, MODERATOR, OTHER, ROOM

SECRET = "the surprise party"
DEEP = '{"content":{"embeds":[{"title":"x","a":' + "[" * 220 + "]" * 220 + "}]}}"


async def damage(world, table, row_id, **values):
    async with world.database.write() as tx:
        await tx.connection.execute(update(table).where(table.c.id == row_id).values(**values))


def raise_for(monkeypatch, module, name, is_victim):
    """Make a function raise, quoting a message, whenever `is_victim` holds for its arguments."""
    original = getattr(module, name)

    def faulty(*arguments):
        if is_victim(*arguments):
            raise ValueError(SECRET)
        return original(*arguments)

    monkeypatch.setattr(module, name, faulty)


def told(world, person):
    return world.platform.texts(person, "notice")


@pytest.mark.parametrize(
    "values",
    [{"message": DEEP}, {"rule": '{"kind":"new"}'}, {"zone": "Gone/Nowhere"}, {"skips": "[x"}],
    ids=lambda values: next(iter(values)),
)
async def test_a_damaged_schedule_is_set_aside_and_can_be_listed_and_erased(world, values):
    broken = await world.schedule("every hour", "Broken", by=AUTHOR)
    await world.schedule("in 1 hour", "Bystander")
    await damage(world, tables.schedules, broken, **values)
    await world.run_for(hours=5)

    assert world.platform.texts() == ["Bystander"]
    assert (len(told(world, AUTHOR)), len(told(world, ADMIN))) == (1, 1)
    page = await world.service.lookup.find(world.caller(), ROOM, Query())
    assert [(each.id, each.status) for each in page.schedules] == [(broken, Status.PAUSED)]
    await world.service.lifecycle.cancel(world.caller(), broken)
    async with world.database.read() as tx:
        [(column, stored)] = values.items()
        query = text(f"SELECT {column} FROM schedules WHERE id = {broken}")
        assert await tx.connection.scalar(query) == stored
    await world.service.lifecycle.erase(world.caller(), broken)
    assert (await world.service.lookup.find(world.caller(), ROOM, Query())).total == 0


async def test_a_damaged_schedule_is_mended_by_editing_it(world):
    schedule_id = await world.schedule("every hour")
    await damage(world, tables.schedules, schedule_id, message="{", zone="Gone/Nowhere")
    await world.run_for(hours=2)
    change = Change(text=Text("Mended"), rule=world.rule("in 1 hour"))
    await world.service.schedules.edit(world.caller(), schedule_id, change)
    await world.service.lifecycle.resume(world.caller(), schedule_id)
    await world.run_for(hours=2)
    assert world.platform.texts() == ["Mended"]


async def test_a_damaged_delivery_fails_and_its_room_goes_on(world):
    broken, _ = [await world.schedule("in 1 minute", each) for each in ("Broken", "Next")]
    world.platform.script[ROOM].append(Throttled(30))
    await world.run_for(seconds=61)
    await damage(world, tables.deliveries, (await world.deliveries(broken))[0].id, parts="[")
    await world.run_for(minutes=2)
    assert (world.platform.texts(), await world.states(broken)) == (["Next"], ["failed"])
    assert (len(told(world, MODERATOR)), len(told(world, ADMIN))) == (1, 1)


async def test_a_bug_that_meets_one_schedule_spares_its_batch(world, monkeypatch, caplog):
    schedule_ids = [await world.schedule("every hour", str(index)) for index in range(7)]
    raise_for(monkeypatch, due, "_enqueue_latest", lambda _, each, __: each.id == schedule_ids[3])
    await world.run_for(minutes=130)
    assert world.platform.texts() == list("012456") * 2
    assert (len(told(world, MODERATOR)), len(told(world, ADMIN))) == (1, 1)
    assert "ValueError" in caplog.text
    assert SECRET not in caplog.text


async def test_a_post_whose_result_cannot_be_recorded_is_not_sent_again(world, monkeypatch):
    broken = await world.schedule("in 1 minute", "Pinned", options=Options(pin=True))
    await world.schedule("in 1 minute", "Next")
    raise_for(monkeypatch, attempt, "_chore", lambda *_: True)
    await world.run_for(minutes=5)
    assert (world.platform.texts(), await world.states(broken)) == (["Pinned", "Next"], ["sent"])
    assert (await world.get(broken)).status is Status.COMPLETED
    assert len(told(world, ADMIN)) == 1


async def test_a_notice_that_cannot_be_written_delays_no_other(world, monkeypatch):
    await world.schedule("in 1 minute", by=AUTHOR)
    await world.schedule("in 1 minute", room=OTHER)
    for room in (ROOM, OTHER):
        world.platform.script[room].append(Permanent("Refused"))
    raise_for(monkeypatch, notices, "describe_failures", lambda f, _: f[0][0].author == AUTHOR)
    await world.run_for(minutes=20)
    assert told(world, AUTHOR) == ["A post of #1 did not go out: /history 1"]
    assert "Refused" in told(world, MODERATOR)[0]
    assert len(told(world, ADMIN)) == 1


@pytest.mark.parametrize("left_by_older_release", [False, True])
async def test_a_failing_pin_of_an_erased_series_stops_nothing(world, left_by_older_release):
    schedule_id = await world.schedule("every hour", options=Options(pin=True))
    await world.run_for(minutes=90)
    world.platform.script[f"{ROOM} chores"] += [Throttled(60), Permanent("No"), Permanent("No")]
    await world.run_for(minutes=30, seconds=1)
    await world.service.lifecycle.erase(world.caller(), schedule_id)
    if left_by_older_release:
        async with world.database.write() as tx:
            await tx.connection.execute(update(tables.deliveries).values(schedule_id=schedule_id))
    await world.schedule("in 5 minutes", "Bystander")
    await world.run_for(minutes=10)
    assert world.platform.texts()[-1] == "Bystander"
    assert (told(world, MODERATOR), told(world, ADMIN)) == ([], [])


async def test_an_author_whose_id_cannot_be_indexed_is_told_through_the_room(world):
    schedule_id = await world.schedule("in 1 minute")
    noise = "".join(random.Random(1).choices(string.ascii_letters, k=6000))
    await damage(world, tables.schedules, schedule_id, author=f"fake:{noise}")
    world.platform.script[ROOM].append(Permanent("Refused"))
    await world.schedule("in 2 minutes", "Bystander")
    await world.run_for(minutes=3)
    assert world.platform.texts() == ["Bystander"]
    assert any("Refused" in each for each in told(world, ROOM))


async def test_the_admins_hear_of_a_stuck_dispatcher_and_of_its_recovery(
    world, monkeypatch, caplog
):
    watchdog = Watchdog(world.dispatcher)
    await world.dispatcher.step()
    raise_for(monkeypatch, Lanes, "agenda", lambda *_: True)
    running = asyncio.create_task(world.dispatcher.run())
    for _ in range(30):  # Each of its failures moves the clock by a second.
        await watchdog.look()
        await asyncio.sleep(0)
        world.clock.advance(seconds=5)
    world.dispatcher.stop()
    await running
    [alert] = told(world, ADMIN)
    assert "unable to deliver" in alert
    assert "Delivery is waiting" in caplog.text
    assert SECRET not in caplog.text

    monkeypatch.undo()
    await world.dispatcher.step()
    await watchdog.look()
    assert told(world, ADMIN)[1:] == ["I am delivering posts again."]


async def test_a_room_outside_allowed_rooms_is_held_until_it_is_allowed_again(world):
    everywhere = world.policy
    await world.schedule("in 1 minute", "Too late", OTHER)
    await world.schedule("every day at 18:00", "Daily", OTHER)
    await world.schedule("in 1 minute", "Allowed")
    world.restart(replace(everywhere, allowed_rooms=frozenset({ROOM})))
    await world.run_for(days=2, hours=6, minutes=10)
    assert [job.post.content.text.plain for _, job in world.platform.posted] == ["Allowed"]

    world.restart(everywhere)
    await world.run_for(minutes=1)
    assert world.platform.texts(OTHER) == ["Daily"]
    assert "was missed" in told(world, MODERATOR)[0]


@pytest.mark.parametrize(
    "column", [tables.notes.c.value, tables.rooms.c.overrides, tables.grants.c.role], ids=str
)
async def test_a_damaged_note_setting_or_role_stops_no_post_and_no_command(world, column):
    await world.service.people.grant(world.caller(), ROOM, Person(MEMBER), Role.AUTHOR)
    schedule_id = await world.schedule("every hour")
    await world.run_for(minutes=1)
    async with world.database.write() as tx:
        await tx.connection.execute(update(column.table).values({column: "{"}))
    world.restart()
    await world.run_for(hours=1)
    assert world.platform.texts() == ["Hello"]
    await world.service.lifecycle.erase(world.caller(), schedule_id)
