import asyncio
import logging
import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest
from sqlalchemy import text

from scheduler.store import StoreUnavailable
from storage.database import DatabaseError, open_database


@pytest.fixture
async def database(sqlite_file):
    async with open_database(sqlite_file) as opened:
        yield opened


async def put(database, *keys, value=1):
    async with database.write() as tx:
        for key in keys:
            await tx.notes.put(key, value)


async def stored(database):
    async with database.read() as tx:
        return await tx.connection.scalars(text("SELECT key FROM notes ORDER BY key"))


@pytest.mark.parametrize("cancels", [1, 2])
@pytest.mark.parametrize(
    ("during", "kept"), [("BEGIN", []), ("INSERT", []), ("COMMIT", ["a", "b"])]
)
async def test_a_cancelled_write_is_whole_or_absent_and_frees_the_lock(
    database, during, kept, cancels
):
    loop, reached, proceed = asyncio.get_running_loop(), asyncio.Event(), threading.Event()

    def hold(sql):
        if sql.startswith(during):
            loop.call_soon_threadsafe(reached.set)
            proceed.wait()

    async with database.write() as tx:
        driver = tx.connection.driver
    await driver.set_trace_callback(hold)
    task = asyncio.create_task(put(database, "a", "b"))
    await reached.wait()
    for _ in range(cancels):
        task.cancel()
        await asyncio.sleep(0)
    proceed.set()
    with pytest.raises(asyncio.CancelledError):
        await task
    await put(database, "next")
    assert await stored(database) == [*kept, "next"]


async def test_a_write_waits_for_a_locked_file_and_can_be_cancelled_meanwhile(
    database, sqlite_file
):
    with closing(sqlite3.connect(sqlite_file)) as other:
        other.execute("BEGIN IMMEDIATE")
        cancelled, patient = (asyncio.create_task(put(database, key)) for key in "ab")
        assert await stored(database) == []
        cancelled.cancel()
        await asyncio.wait([cancelled])
        assert (cancelled.cancelled(), patient.done()) == (True, False)
    await patient
    assert await stored(database) == ["b"]


async def test_a_full_disk_is_a_passing_fault_that_leaves_nothing(database):
    async with database.write() as tx:
        await tx.connection.execute(text("PRAGMA max_page_count = 1"))  # as large as it is now
    with pytest.raises(StoreUnavailable, match="full"):
        async with database.write() as tx:
            await tx.notes.put("small", 1)
            await tx.notes.put("large", "x" * 1_000_000)
    await put(database, "next")
    assert await stored(database) == ["next"]


async def test_stored_text_reaches_no_debug_log(database, caplog):
    with caplog.at_level(logging.DEBUG):
        await put(database, "key", value="the surprise party")
        async with database.read() as tx:
            await tx.rooms.get(["the surprise party"])
    assert "INSERT INTO notes" in caplog.text
    assert "surprise" not in caplog.text


def test_a_database_left_open_by_an_error_does_not_keep_the_process_alive(sqlite_file):
    program = """
import asyncio, sys
from storage.database import open_database

async def main():
    global opening, writing
    opening = open_database(sys.argv[1])
    writing = (await opening.__aenter__()).write()
    await writing.__aenter__()
    raise ZeroDivisionError

asyncio.new_event_loop().run_until_complete(main())
"""
    ended = subprocess.run(
        [sys.executable, "-c", program, sqlite_file], capture_output=True, text=True, timeout=60
    )
    assert (ended.returncode, "ZeroDivisionError" in ended.stderr) == (1, True)


async def test_many_rows_store_none_as_null_and_false_as_zero(database):
    async with database.write() as tx:
        await tx.connection.execute(text("CREATE TABLE anything (value)"))
        rows = [{"value": value} for value in (None, False, True, "")]
        await tx.connection.execute(text("INSERT INTO anything VALUES (:value)"), rows)
        found = await tx.connection.scalars(text("SELECT quote(value) FROM anything"))
    assert found == ["NULL", "0", "1", "''"]


@pytest.mark.parametrize("access", ["read", "write"])
async def test_a_damaged_row_leaves_its_connection_up_to_date(database, sqlite_file, access):
    await put(database, "a", "b", "c")
    with closing(sqlite3.connect(sqlite_file, isolation_level=None)) as other:
        other.execute("UPDATE notes SET value = CAST(x'ff' AS TEXT) WHERE key = 'b'")
        with pytest.raises(sqlite3.OperationalError) as kept:
            async with getattr(database, access)() as tx:
                await tx.connection.execute(text("SELECT * FROM notes"))
        other.execute("DELETE FROM notes WHERE key = 'b'")
    await put(database, "d")
    assert await stored(database) == ["a", "c", "d"]
    assert "decode" in str(kept.value)


async def test_work_that_outlasts_the_closing_is_kept_and_leaves_nothing_open(
    database, sqlite_file, tmp_path
):
    async with database.write() as tx:
        await tx.notes.put("late", 1)
        await database.close()
    assert list(tmp_path.glob("*-wal")) == []
    assert await stored(database) == ["late"]


@pytest.mark.parametrize(
    ("location", "barred", "cause"),
    [
        ("data", "", "data cannot be a file, as it is a folder"),
        ("data/old.db/a.db", "", "old.db is no folder"),
        ("data/new/a.db", "data", "cannot write to .*data. Change"),
        ("data/old.db", "data", "cannot write to .*data. Change"),
        ("data/old.db", "data/old.db", "cannot write to .*old.db. Change"),
    ],
)
async def test_a_path_that_cannot_hold_the_database_is_named_with_the_cause(
    tmp_path, monkeypatch, location, barred, cause
):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/old.db").touch()
    # File modes would not stop root, who may be running the tests.
    monkeypatch.setattr(os, "access", lambda path, mode: path != tmp_path / barred)
    with pytest.raises(DatabaseError, match=cause):
        async with open_database(str(tmp_path / location)):
            pass
    assert [each.name for each in tmp_path.rglob("*")] == ["data", "old.db"]


async def test_a_link_that_leads_to_itself_is_named(tmp_path):
    (loop := tmp_path / "loop").symlink_to(loop)
    with pytest.raises(DatabaseError, match="loop cannot be opened"):
        async with open_database(str(loop)):
            pass
