import asyncio

import pytest
from click.testing import CliRunner

from bot.cli.token import token
from bot.config import Config
from bot.http import tokens
from scheduler.roles import Permit, Role
from storage.database import open_database


@pytest.fixture
def run(sqlite_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("POSTDATE_DATABASE", sqlite_file)
    monkeypatch.setattr("bot.logs.configure", lambda *args, **options: None)
    return lambda line: CliRunner().invoke(token, line.split())


def test_a_token_is_made_listed_and_revoked(run, sqlite_file):
    async def identify(secret):
        async with open_database(sqlite_file) as database:
            return await tokens.identify(Config(), database, secret, database.clock.now())

    assert run("list").stdout.startswith("No token is stored.")
    made = run("create Site --role author --room telegram:-100123 --room whatsapp:15550100123")
    run("create backup")
    secret = made.stdout.strip()
    caller = asyncio.run(identify(secret))
    rooms = frozenset({"telegram:-100123", "whatsapp:+15550100123"})
    assert (caller.id, caller.permit) == ("api:site", Permit(Role.AUTHOR, rooms))
    assert "has not met telegram:-100123" in made.stderr
    assert "[http]" in made.stderr

    rows = [line.split(None, 3) for line in run("list").stdout.splitlines()[1:]]
    assert [(name, role, where) for name, role, _, where in rows] == [
        ("backup", "moderator", "every room"),
        ("site", "author", "telegram:-100123, whatsapp:+15550100123"),
    ]

    assert run("revoke SITE").exit_code == 0
    with pytest.raises(tokens.Unauthenticated):
        asyncio.run(identify(secret))


def test_mistakes_are_named_and_print_no_token(run):
    run("create site")
    for line, reason in {
        "create site": "There is already a token “site”",
        "create admin": "is the name of http.admin_token",
        "create a/b": "A token's name is",
        "create other --room general": "'general' must be a platform and the id",
        "create other --role owner": "'owner' is not one of",
        "revoke other": "There is no token “other”",
    }.items():
        result = run(line)
        assert (bool(result.exit_code), result.stdout) == (True, "")
        assert reason in result.stderr
    assert len(run("list").stdout.splitlines()) == 2
