import asyncio
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlalchemy import text

from scheduler.store import StoreUnavailable
from storage import postgres as postgres_module
from storage import sqlite
from storage.database import DatabaseError, open_database


@pytest.fixture
def no_wait_for_the_disk():
    """These tests keep the product's own settings."""


async def test_sqlite_commits_reach_the_disk(sqlite_file):
    async with open_database(sqlite_file) as database, database.write() as tx:
        pragmas = ("journal_mode", "synchronous")
        values = [await tx.connection.scalar(text(f"PRAGMA {name}")) for name in pragmas]
    assert values == ["wal", 2]  # 2 is FULL


async def test_a_locked_file_is_a_passing_fault(sqlite_file, monkeypatch, clock):
    monkeypatch.setattr(sqlite, "BUSY_TIMEOUT", 0)
    async with open_database(sqlite_file) as database:
        with closing(sqlite3.connect(sqlite_file)) as other:
            other.execute("BEGIN IMMEDIATE")
            with pytest.raises(StoreUnavailable, match="locked"):
                async with database.write():
                    pass
        async with database.write() as tx:
            await tx.notes.put("key", 1)
            assert await tx.notes.get("key", clock.now()) == 1


async def test_a_failed_write_leaves_nothing_and_wakes_nobody(any_database, clock):
    async with open_database(any_database, worker=False) as database:
        with database.watch("events") as woken, pytest.raises(ZeroDivisionError):
            async with database.write() as tx:
                await tx.notes.put("key", 1)
                tx.signal("events")
                raise ZeroDivisionError
        async with database.read() as tx:
            assert (await tx.notes.get("key", clock.now()), woken.is_set()) == (None, False)


@pytest.mark.parametrize(
    "address", ["postgresql://ada:hunter2@127.0.0.1:port/x", "postgresql://ada:hunter2@/x?host={}"]
)
async def test_a_bad_address_is_named_without_its_password(address, tmp_path):
    with pytest.raises(DatabaseError) as caught:
        async with open_database(address.format(tmp_path)):
            pass
    assert "hunter2" not in str(caught.value)


async def test_a_commit_wakes_the_other_workers(postgres):
    address = postgres.empty_database()
    async with open_database(address, worker=False) as writer, open_database(address) as worker:
        with worker.watch("inbox") as listening, worker.watch("work") as woken:
            await listening.wait()  # every topic is woken once the connection listens
            woken.clear()
            async with writer.write() as tx:
                tx.signal("work")
            await asyncio.wait_for(woken.wait(), 10)


async def test_the_clock_follows_the_servers():
    class Server:
        async def fetchval(self, query):
            return datetime(2040, 1, 1, tzinfo=UTC)

    clock = postgres_module.DatabaseClock()
    await clock.follow(Server())
    assert abs(clock.now() - datetime(2040, 1, 1, tzinfo=UTC)) < timedelta(minutes=1)


async def test_one_worker_leads_and_another_takes_over_when_its_session_ends(postgres, monkeypatch):
    monkeypatch.setattr(postgres_module, "HEARTBEAT", 0.2)
    address, changes = postgres.empty_database(), asyncio.Queue()

    def work(name):
        async def lead():
            changes.put_nowait(f"{name} leads")
            try:
                await asyncio.Event().wait()
            finally:
                changes.put_nowait(f"{name} stops")

        return lead

    async with open_database(address) as one, open_database(address) as two:
        first = asyncio.create_task(one.lead("telegram", work("one")))
        assert await changes.get() == "one leads"
        async with one.read() as tx:
            holders = "FROM pg_locks WHERE locktype = 'advisory'"
            await tx.connection.execute(text(f"SELECT pg_terminate_backend(pid) {holders}"))
        assert [await changes.get(), await changes.get()] == ["one stops", "one leads"]

        second = asyncio.create_task(two.lead("telegram", work("two")))
        await two.lead("discord", lambda: asyncio.sleep(0))  # another platform is free
        first.cancel()
        assert [await changes.get(), await changes.get()] == ["one stops", "two leads"]
        second.cancel()
        await asyncio.wait([first, second])
