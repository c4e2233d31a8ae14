import asyncio
import json
import sqlite3
from contextlib import closing
from datetime import date

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select, text

import storage.whatsapp.tables  # noqa: F401 (adds its tables to the metadata)
from scheduler.schedule import Action
from storage import migrations
from storage.database import DatabaseError, open_database
from storage.tables import metadata, other_rooms
from tests.storage.test_released_database import RECORD_01FEA4D, _fill, new_database, upgraded  # noqa: F401


async def test_the_migrations_produce_the_schema(any_database):
    def differences(connection):
        return compare_metadata(MigrationContext.configure(connection), metadata)

    async with open_database(any_database) as database, database.read() as tx:
        assert await tx.connection.run_sync(differences) == []


async def test_workers_that_start_together_migrate_once(postgres):
    address = postgres.new_database()

    async def start():
        async with open_database(address) as database, database.read() as tx:
            return await tx.connection.scalars(text(migrations.REVISION))

    assert await asyncio.gather(start(), start(), start()) == [migrations.revisions()[-1:]] * 3


async def test_a_newer_schema_is_refused_on_postgres(postgres):
    address = postgres.new_database()
    async with open_database(address) as database, database.write() as tx:
        await tx.connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(DatabaseError, match="schema 9999, from a newer Postdate"):
        async with open_database(address):
            pass


def with_rows(table, *changes):
    """The released tables, with changed copies of one table's first row, numbered from 1001."""
    names, first, *rest = RECORD_01FEA4D["tables"][table]
    row = dict(zip(names, first, strict=True))
    new = [list((row | {"id": n} | each).values()) for n, each in enumerate(changes, 1001)]
    return RECORD_01FEA4D["tables"] | {table: [names, first, *rest, *new]}


async def test_other_rooms_arrive_in_order_and_follow_a_move_and_an_erasure(new_database):  # noqa: F811
    addresses = ("fake:z/7", "fake:ä%", "fake:zz", "fake:a")
    stored = json.dumps(addresses), "[damaged", "7"
    tables = with_rows("schedules", *({"also_in": each, "source": None} for each in stored))
    async with upgraded(new_database, tables, "0010") as world, world.database.write() as tx:
        found = await tx.schedules.get([1001, 1002, 1003])
        assert [found[n].also_in for n in sorted(found)] == [addresses, (), ()]
        await tx.rooms.move("fake:z", "fake:new")
        [moved] = await tx.schedules.also_posting_in(["fake:new"])
        assert moved.also_in == ("fake:new/7", *addresses[1:])
        await tx.schedules.delete([1001])
        assert set(await tx.connection.scalars(select(other_rooms.c.schedule_id))) == {1}


async def test_an_event_s_text_becomes_its_action(new_database):  # noqa: F811
    actions = {
        "time, text": Action("changed", ("time", "text")),
        "nothing": Action("changed"),
        "sent now": Action("sent now"),
        "paused: it is gone, for good": Action("paused", reason="it is gone, for good"),
        "skipped 5 Sep 2027": Action("skipped", days=(date(2027, 9, 5),)),
        "skipped 31 Feb 2027": Action("changed", ("skipped 31 Feb 2027",)),
    }
    tables = with_rows(
        "events", *({"type": "schedule.updated", "detail": each} for each in actions)
    )
    async with upgraded(new_database, tables, "0010") as world, world.database.read() as tx:
        assert {
            each.detail: each.action for each in await tx.events.after(1000, None, 9)
        } == actions


async def test_text_that_is_not_utf_8_does_not_stop_an_upgrade(tmp_path):
    (file := tmp_path / "old.db").touch()
    async with open_database(str(file), migrate=False) as database, database.write() as tx:
        await tx.connection.run_sync(_fill, RECORD_01FEA4D["tables"], "0010")
    with closing(sqlite3.connect(file)) as raw, raw:
        raw.execute("UPDATE events SET detail = CAST(x'7469ff6d65' AS TEXT)")
        raw.execute("UPDATE schedules SET also_in = CAST(x'5bff5d' AS TEXT)")
    async with open_database(str(file)) as database, database.read() as tx:
        assert database.revision == migrations.revisions()[-1]
        assert (await tx.schedules.get([1]))[1].also_in == ()
