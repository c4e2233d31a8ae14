import asyncio
import re
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from bot.cli import main
from storage import migrations
from storage.database import open_database
from tests.fakes.telegram import FakeTelegram
from tests.process import free_port
from tests.restoring import logging_restored


@pytest.fixture
def postdate(tmp_path, monkeypatch):
    """Runs a command in an empty folder. Settings are passed as in `tests.process.running`."""
    monkeypatch.chdir(tmp_path)

    def postdate(*arguments, **settings):
        variables = {f"POSTDATE_{key.upper()}": value for key, value in settings.items()}
        with logging_restored():
            return CliRunner().invoke(main, arguments, env=variables, catch_exceptions=False)

    return postdate


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def old_file(tmp_path):
    """A database as the first schema left it, with one room."""

    async def create():
        async with open_database(str(path), migrate=False) as database, database.write() as tx:
            await tx.connection.run_sync(migrations.upgrade, "0001")

    path = tmp_path / "postdate.db"
    path.touch(mode=0o600)
    asyncio.run(create())
    sql(path, "INSERT INTO rooms (id, kind, title) VALUES ('telegram:1', 'dm', 'Ann')")
    return path


def test_help_loads_nothing_heavy():
    script = (
        "import sys; from bot.cli import main\n"
        "main(['--help'], standalone_mode=False); main(['--version'], standalone_mode=False)\n"
        "print({'pydantic', 'sqlalchemy', 'asyncio'} & set(sys.modules))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    commands = "backup chat check copy-database export import init run token whatsapp when"
    assert (
        re.findall(r"^  ([a-z][-a-z]+) ", shown.partition("Commands:")[2], re.M) == commands.split()
    )
    assert re.search(r"postdate \d+\.\d+\.\d+\nset\(\)\n$", shown)


@pytest.mark.parametrize("command", ["run", "chat", "check", "backup x", "copy-database a b"])
def test_a_wrong_configuration_is_one_line(postdate, command):
    Path("mine.toml").write_text("[telegram]\ntokn = ''")
    result = postdate(*command.split(), "--config", "mine.toml")
    assert result.exit_code == 1
    assert result.output == (
        "Error: mine.toml: telegram.tokn is not a setting. Did you mean telegram.token?\n"
    )


def test_a_second_bot_on_one_file_is_refused(postdate, sqlite_file):
    with asyncio.Runner() as loop:
        first = open_database(sqlite_file)
        loop.run(first.__aenter__())
        result = postdate("chat")
        loop.run(first.__aexit__(None, None, None))
    assert result.exit_code == 1
    assert re.fullmatch("Error: Another Postdate is already running on .*\n", result.output)


def test_run_ends_with_the_line_that_left_it_no_platform(postdate, sqlite_file):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = postdate("run", http__port=str(taken.getsockname()[1]))
    assert result.exit_code == 1
    assert result.output.count("Cannot listen") == 1
    assert result.output.splitlines()[-1].startswith("Error: Cannot listen")


def test_check_creates_nothing(postdate, tmp_path):
    result = postdate("check", database="data/postdate.db")
    assert result.exit_code == 0
    assert "will be created at the first start" in result.output
    assert list(tmp_path.iterdir()) == []


def test_check_and_backup_migrate_nothing(postdate, old_file):
    assert "schema 0001, to be migrated at the next start" in postdate("check").output
    assert postdate("backup", "copy.db").exit_code == 0
    for path in (old_file, "copy.db"):
        assert sql(path, migrations.REVISION) == [("0001",)]


def test_a_migration_leaves_a_backup_of_the_old_schema(postdate, old_file):
    assert postdate("token", "list").exit_code == 0
    backup = old_file.with_name("postdate.db.schema-0001.bak")
    assert sql(old_file, migrations.REVISION) == [(migrations.revisions()[-1],)]
    assert sql(backup, migrations.REVISION) == [("0001",)]
    assert sql(backup, "SELECT title FROM rooms") == sql(old_file, "SELECT title FROM rooms") != []
    assert backup.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("command", ["run", "check", "backup x", "copy-database postdate.db x"])
def test_a_newer_schema_is_refused_untouched(postdate, sqlite_file, command):
    sql(sqlite_file, "UPDATE alembic_version SET version_num = '9999'")
    before = Path(sqlite_file).read_bytes()
    result = postdate(*command.split())
    assert result.exit_code == 1
    assert "from a newer Postdate" in result.output
    assert Path(sqlite_file).read_bytes() == before


def test_check_finds_damage(postdate, sqlite_file):
    with open(sqlite_file, "r+b") as file:
        ((page,),) = sql(sqlite_file, "SELECT rootpage FROM sqlite_master WHERE name = 'rooms'")
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 100)
    result = postdate("check")
    assert result.exit_code == 1
    assert re.search(r"FAULT database +postdate.db is damaged .* Restore a backup", result.output)


@pytest.mark.parametrize(
    ("location", "advice"),
    [
        (".", "cannot be a file"),
        ("notes.txt/a.db", "cannot be a file"),
        ("notes.txt", "not a data"),
    ],
)
def test_check_names_a_wrong_path(postdate, location, advice):
    Path("notes.txt").write_text("Not a database. " * 100)
    result = postdate("check", database=location)
    assert result.exit_code == 1
    assert advice in result.output


def test_check_reports_every_fault_and_no_secret(postdate):
    closed = f"127.0.0.1:{free_port()}"
    result = postdate(
        "check",
        database=f"postgresql://me:hunter2@{closed}/name",
        telegram__token="123:hunter3",
        telegram__api_url=f"http://{closed}",
    )
    assert result.exit_code == 1
    assert re.findall(r"FAULT (\w+)", result.output) == ["database", "telegram"]
    assert "hunter" not in result.output


def test_check_notes_what_others_can_read(postdate, sqlite_file):
    Path("config.toml").write_text("[http]\nadmin_token = 'hunter2'")
    for mode, expected in ((0o644, ["config.toml", "postdate.db"]), (0o600, [])):
        for path in ("config.toml", sqlite_file):
            Path(path).chmod(mode)
        result = postdate("check")
        assert (result.exit_code, re.findall(r"chmod 600 (\S+)", result.output)) == (0, expected)


def test_a_backup_replaces_only_a_backup(postdate, sqlite_file):
    Path("link.db").symlink_to(sqlite_file)
    Path("other.db").write_bytes(before := Path(sqlite_file).read_bytes())
    Path("config.toml").write_text("# mine")
    for name, refusal in [
        ("postdate.db", "belongs to the live database"),
        ("link.db", "belongs to the live database"),
        ("postdate.db-wal", "belongs to the live database"),
        ("other.db", "is not a backup"),
        ("config.toml", "is not a backup"),
        ("missing/copy.db", "cannot be written: No such file or directory"),
    ]:
        result = postdate("backup", name)
        assert (result.exit_code, refusal in result.output) == (1, True), result.output
    assert Path(sqlite_file).read_bytes() == Path("other.db").read_bytes() == before
    assert postdate("backup", "copy.db").exit_code == 0
    sql(sqlite_file, "INSERT INTO links VALUES ('a', 'b')")
    assert postdate("backup", "copy.db").output.startswith("Saved copy.db (")
    assert sql("copy.db", "SELECT * FROM links") == [("a", "b")]


def test_copy_database_reports_its_counts(postdate, old_file):
    result = postdate("copy-database", "postdate.db", "new.db")
    assert result.exit_code == 0
    assert re.match(r" +1 rooms\n", result.output)
    assert sql("new.db", "SELECT title FROM rooms") == [("Ann",)]


async def test_check_tries_the_token_beside_the_running_bot(postdate, sqlite_file):
    async with FakeTelegram() as telegram, open_database(sqlite_file):
        good = await asyncio.to_thread(postdate, "check", **telegram.settings)
        settings = telegram.settings | {"telegram__token": "1:hunter2"}
        bad = await asyncio.to_thread(postdate, "check", **settings)
    assert (good.exit_code, bad.exit_code) == (0, 1)
    assert re.search("ok +telegram .*postdate_bot", good.output)
    assert re.search("FAULT telegram .*token", bad.output)
    assert "hunter2" not in bad.output
