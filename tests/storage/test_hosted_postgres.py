"""PostgreSQL as hosts offer it: behind PgBouncer, at an address that was written for libpq."""

import asyncio
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from sqlalchemy import text

from storage.database import DatabaseError, open_database
from storage.postgres import Server, end_frozen_sessions
from tests.world import open_world

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ.get('PATH', '')}{os.pathsep}/usr/sbin")


@pytest.fixture(scope="module")
def pooled(postgres):
    """The addresses of one database through a real PgBouncer, by pool mode."""
    if PGBOUNCER is None:
        pytest.skip("pgbouncer is not installed")
    direct = urlsplit(postgres.empty_database())
    server = f"host={parse_qs(direct.query)['host'][0]} dbname={direct.path[1:]}"
    modes = ("session", "transaction")
    with tempfile.TemporaryDirectory(prefix="postdate-pooler-") as folder:
        os.chmod(folder, 0o777)  # It refuses to run as root, and so may run as another user.
        settings = Path(folder, "pgbouncer.ini")
        lines = [
            "[databases]",
            *(f"{mode} = {server} user={direct.username} pool_mode={mode}" for mode in modes),
            "[pgbouncer]",
            f"unix_socket_dir = {folder}",
            "listen_port = 6432",
            "auth_type = any",
        ]
        settings.write_text("\n".join(lines) + "\n")
        user = ["-u", postgres.server.system_user] if os.geteuid() == 0 else []
        with subprocess.Popen([PGBOUNCER, "-q", *user, settings]) as process:
            try:
                while not Path(folder, ".s.PGSQL.6432").exists():
                    assert process.poll() is None
                    time.sleep(0.02)
                yield {mode: f"postgresql://any@/{mode}?host={folder}&port=6432" for mode in modes}
            finally:
                process.terminate()


async def test_postgres_behind_a_session_pooler_posts_wakes_and_leads(pooled, clock):
    async with open_world(pooled["session"], clock) as world:
        await world.schedule("in 1 minute")
        await world.run_for(minutes=1)
        assert world.platform.texts() == ["Hello"]
        async with world.database.read() as tx:
            assert await tx.connection.scalar(text("SHOW enable_seqscan")) == "off"
        async with open_database(pooled["session"]) as worker:
            with worker.watch("inbox") as listening, worker.watch("work") as woken:
                await asyncio.wait_for(listening.wait(), 30)
                woken.clear()
                await world.schedule("in 1 minute")
                await asyncio.wait_for(woken.wait(), 30)
            await asyncio.wait_for(worker.lead("fake", lambda: asyncio.sleep(0)), 30)


async def test_postgres_behind_a_transaction_pooler_is_refused(pooled):
    with pytest.raises(DatabaseError, match="transaction mode"):
        async with open_database(pooled["transaction"]):
            pass


async def test_a_postgres_address_may_have_the_options_of_libpq(postgres, caplog):
    options = "channel_binding=require&connect_timeout=10&keepalives_idle=30&gssencmode=disable"
    address = f"{postgres.empty_database()}&{options}&options=-c%20work_mem%3D5MB"
    async with open_database(address, worker=False) as database, database.read() as tx:
        assert await tx.connection.scalar(text("SHOW work_mem")) == "5MB"
    assert [record.args for record in caplog.records] == [("channel_binding",)]


def test_connect_timeout_is_honoured_or_named_as_wrong():
    assert Server.at("postgresql://host/name?connect_timeout=12").timeout == 12
    with pytest.raises(DatabaseError, match="connect_timeout"):
        Server.at("postgresql://host/name?connect_timeout=soon")


async def test_a_session_that_froze_in_the_middle_of_a_statement_loses_its_locks(postgres):
    server = Server.at(postgres.empty_database())
    frozen, idle, other = [await server.connect() for _ in range(3)]
    await frozen.execute("BEGIN; SELECT pg_advisory_xact_lock(1)")
    await frozen.prepare("SELECT 1 + $1")
    await end_frozen_sessions(other)
    assert not await other.fetchval("SELECT pg_try_advisory_xact_lock(1)")

    async def watch():
        while not await other.fetchval("SELECT pg_try_advisory_xact_lock(1)"):
            await end_frozen_sessions(other, after="0s")

    await asyncio.wait_for(watch(), 20)
    assert await idle.fetchval("SELECT 1") == 1
    for each in (frozen, idle, other):
        each.terminate()
