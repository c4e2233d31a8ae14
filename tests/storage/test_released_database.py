"""A database that commit 9a70e6a wrote opens whole, and its schedules post as they would have."""

import json
from contextlib import asynccontextmanager
from datetime import datetime
from pathlib import Path

import pytest
from sqlalchemy import Boolean, LargeBinary, MetaData, text

from scheduler.roles import Role
from scheduler.schedule import Query, Status
from scheduler.usage import Account
from storage import migrations
from storage.database import open_database
from tests.bot.commands.talk import POLICY, Talk
from tests.fakes.clock import FakeClock
from tests.storage.released.observing import future, holdings
from tests.world import ADMIN, AUTHOR, MODERATOR, OTHER, ROOM, World

RECORD = json.loads((Path(__file__).parent / "released" / "9a70e6a.json").read_text("utf-8"))


def _fill(connection, tables):
    migrations.upgrade(connection, "0002")
    schema = MetaData()
    schema.reflect(connection)
    assert set(schema.tables) == {*tables, "alembic_version"}
    for name, (columns, *rows) in tables.items():
        table = schema.tables[name]
        values = [
            {key: _value(table.c[key], value) for key, value in zip(columns, row, strict=True)}
            for row in rows
        ]
        connection.execute(table.insert(), values)
        if connection.dialect.name == "postgresql" and table.autoincrement_column is not None:
            sequence = f"pg_get_serial_sequence('{name}', 'id')"
            connection.execute(text(f"SELECT setval({sequence}, max(id)) FROM {name}"))


def _value(column, value):
    if isinstance(column.type, LargeBinary):
        return bytes.fromhex(value)
    return bool(value) if isinstance(column.type, Boolean) else value


@pytest.fixture(params=["sqlite", "postgres"])
def new_database(request, tmp_path):
    if request.param == "postgres":
        return request.getfixturevalue("postgres").new_database()
    (tmp_path / "old.db").touch()
    return str(tmp_path / "old.db")


@asynccontextmanager
async def upgraded(location, tables=RECORD["tables"]):
    async with open_database(location, migrate=False) as database, database.write() as tx:
        await tx.connection.run_sync(_fill, tables)
    async with open_database(location) as database:
        world = World(database, FakeClock(datetime.fromisoformat(RECORD["now"])), POLICY)
        for room in (ROOM, OTHER):
            world.platform.roles[MODERATOR, room] = Role.MODERATOR
            world.platform.roles[AUTHOR, room] = Role.AUTHOR
        yield world


async def test_everything_is_found_and_posts_as_before(new_database):
    async with upgraded(new_database) as world:
        found = json.loads(json.dumps(await holdings(world)))
        for name, expected in RECORD["holdings"].items():
            assert found[name] == expected, name
        async with world.database.read() as tx:
            assert (await tx.ledger.usage(Account("person", MODERATOR))).schedules == 10
        assert await future(world) == RECORD["future"]


async def test_its_buttons_and_open_questions_still_work(new_database):
    async with upgraded(new_database) as world:
        talk, buttons = Talk(world), RECORD["buttons"]

        async def press(label, user=MODERATOR):
            return await talk.user(user).say(buttons[label], how="pressed")

        assert "The text is not allowed" in await talk.dm().say("/history 12", how="pressed")
        await talk.dm().say("The rent is due")
        assert (await world.get(7)).message.content.text.plain == "The rent is due"
        await press("Long")
        assert (await world.get(6)).message.title.startswith("A title that")
        await press("First reading", AUTHOR)
        new = await world.get(15)
        assert (new.next_at.month, new.message.content.attachments[0].name) == (4, "cat.png")
        await press("Cancel")
        assert (await world.get(14)).status is Status.CANCELLED
        await press("Cancel all")
        page = await world.service.lookup.find(world.caller(ADMIN), ROOM, Query())
        assert [each.id for each in page.schedules] == [15]


async def test_an_author_id_that_no_index_takes_does_not_stop_the_upgrade(postgres):
    columns, first, *rest = RECORD["tables"]["schedules"]
    author = "".join(f"{n * 7_919 % 65_521:x}" for n in range(1_500))
    first = [author if key == "author" else each for key, each in zip(columns, first, strict=True)]
    tables = RECORD["tables"] | {"schedules": [columns, first, *rest]}
    async with upgraded(postgres.new_database(), tables) as world:
        assert (await world.get(1)).author == author


async def test_what_a_closed_room_paused_is_offered_to_be_resumed(new_database):
    columns, first, *rest = RECORD["tables"]["schedules"]
    paused = dict(zip(columns, first, strict=True)) | {"status": "paused", "next_at": None}
    schedules = [list((paused | {"id": number}).values()) for number in (101, 102, 103)]
    names, *events = RECORD["tables"]["events"]
    closed = "paused: the bot was removed"
    # A person resumed the second and paused it again. Only a person ever paused the third.
    changes = [(101, None, closed), (102, None, closed), (102, MODERATOR, "paused")]
    for at, (number, actor, detail) in enumerate([*changes, (103, MODERATOR, "paused")]):
        event = dict(zip(names, events[0], strict=True)) | {"id": 1000 + at, "actor": actor}
        event |= {"type": "schedule.updated", "schedule_id": number, "detail": detail}
        events.append(list(event.values()))
    tables = {"schedules": [columns, first, *rest, *schedules], "events": [names, *events]}
    async with upgraded(new_database, RECORD["tables"] | tables) as world:
        assert await world.service.rooms.paused_by_closing([paused["room"]]) == [101]
