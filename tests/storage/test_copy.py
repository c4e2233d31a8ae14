import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import LargeBinary, select, text

import storage.whatsapp.tables  # noqa: F401 (adds its tables to the metadata)
from scheduler.content import Attachment, Content
from scheduler.text import Text
from storage import copy, migrations
from storage.database import DatabaseError, open_database
from storage.sql import Instant
from storage.tables import metadata
from tests.fakes.clock import START, FakeClock
from tests.world import ADMIN, open_world


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(copy, "BATCH", 2)
    monkeypatch.setattr(copy, "FILE_BATCH", 1)


async def fill(location, clock):
    """A used database. Its last schedule, #4, was erased, and no table is empty."""
    async with open_world(location, clock) as world:
        photo = Attachment.of("photo", "a.png", "image/png", bytes(range(256)))
        await world.schedule("every day at 13:00", content=Content(Text("Grüße 🎉"), (photo,)))
        for phrase in ("in 1 minute", "in 3 days", "in 4 days"):
            last = await world.schedule(phrase)
        await world.run_for(hours=2)
        async with world.database.write() as tx:
            await tx.schedules.delete([last])
            for table in metadata.tables.values():
                if not await tx.connection.first(select(table)):
                    await tx.connection.execute(table.insert(), [row(table, n) for n in (1, 2, 3)])


def row(table, number):
    def value(column):
        if isinstance(column.type, Instant):
            return START
        if isinstance(column.type, LargeBinary):
            return b"\0"
        kind = getattr(column.type, "impl_instance", column.type).python_type
        return kind(number)

    return {each.name: value(each) for each in table.columns if not each.nullable}


async def everything(location):
    async with open_database(location, worker=False) as database, database.read() as tx:
        return {
            name: set(await tx.connection.execute(select(table)))
            for name, table in metadata.tables.items()
        }


async def test_there_and_back_keeps_every_row_and_reuses_no_id(
    sqlite_file, postgres, tmp_path, clock
):
    await fill(sqlite_file, clock)
    original = await everything(sqlite_file)
    there, back = postgres.new_database(), tmp_path / "back.db"
    for source, target in ((sqlite_file, there), (there, str(back))):
        counts = await copy.copy_database(source, target)
        assert counts == {name: len(rows) for name, rows in original.items()}
        assert all(counts.values())
        assert await everything(target) == original
    assert back.stat().st_mode & 0o777 == 0o600
    for target in (there, str(back)):
        async with open_world(target, FakeClock(clock.now())) as world:
            assert await world.schedule("in 5 days") == 5
            await world.run_for(days=1)
            ((_, job),) = world.platform.posted
            assert job.post.content.text.plain == "Grüße 🎉"
            assert await job.post.content.attachments[0].read() == bytes(range(256))


async def test_a_target_with_rows_is_refused_untouched(any_database, tmp_path, clock):
    source = str(tmp_path / "source.db")
    async with open_world(source, clock) as world:
        await world.schedule("in 1 hour")
    async with open_world(any_database, clock):
        before = await everything(any_database)
    with pytest.raises(DatabaseError, match="not empty: it has rows in rooms"):
        await copy.copy_database(source, any_database)
    assert await everything(any_database) == before


async def test_a_source_in_use_or_missing_is_refused(sqlite_file, tmp_path):
    target = tmp_path / "target.db"
    async with open_database(sqlite_file):
        with pytest.raises(DatabaseError, match="already running"):
            await copy.copy_database(sqlite_file, str(target))
    with pytest.raises(DatabaseError, match="no database at"):
        await copy.copy_database(str(tmp_path / "typo.db"), str(target))
    assert not target.exists()
    assert not (tmp_path / "typo.db").exists()


async def test_a_copy_that_loses_rows_is_undone(sqlite_file, migrated_file, tmp_path, clock):
    await fill(sqlite_file, clock)
    target = tmp_path / "target.db"
    target.write_bytes(migrated_file.read_bytes())
    with closing(sqlite3.connect(target)) as connection:
        connection.execute(
            "CREATE TRIGGER lose BEFORE INSERT ON schedules WHEN new.id = 2 "
            "BEGIN SELECT RAISE(IGNORE); END"
        )
    with pytest.raises(DatabaseError, match="2 of the 3 rows in schedules"):
        await copy.copy_database(sqlite_file, str(target))
    assert not any((await everything(str(target))).values())


async def test_a_backup_beside_the_running_bot_restores(any_database, tmp_path, clock):
    file = tmp_path / "backups" / "monday.db"
    file.parent.mkdir()
    async with open_world(any_database, clock) as world:
        await world.schedule("in 1 hour", "Before")
        await copy.back_up_database(any_database, file)
        await world.schedule("in 1 hour", "After")
    assert list(file.parent.iterdir()) == [file]
    assert file.stat().st_mode & 0o777 == 0o600
    async with open_world(str(file), clock) as restored:
        await restored.run_for(hours=2)
        assert restored.platform.texts() == ["Before"]


async def test_a_postgres_backup_is_of_one_instant(postgres, tmp_path, clock, monkeypatch):
    location, file, count = postgres.empty_database(), tmp_path / "backup.db", copy._count
    async with open_world(location, clock) as world:
        await world.schedule("in 1 hour")
        before = await everything(location)

        async def count_while_the_bot_works(connection, table):
            if table.name == "events":
                await world.schedule("in 1 hour", by=ADMIN)
            return await count(connection, table)

        monkeypatch.setattr(copy, "_count", count_while_the_bot_works)
        await copy.back_up_database(location, file)
        assert await everything(location) != before
    assert await everything(str(file)) == before


async def test_a_backup_migrates_nothing_and_leaves_others_tables(postgres, tmp_path):
    location, file = postgres.new_database(), tmp_path / "backup.db"
    async with open_database(location, migrate=False) as database, database.write() as tx:
        await tx.connection.run_sync(migrations.upgrade, "0001")
        await tx.connection.execute(text("CREATE TABLE not_ours (x point)"))
    await copy.back_up_database(location, file)
    for each in (location, str(file)):
        async with open_database(each, migrate=False) as database:
            assert database.revision == "0001"
