"""`postdate init`, `check --post`, and commands in the wrong folder."""

import asyncio
import re
from datetime import UTC, datetime

import pytest
from click.testing import CliRunner

from bot.cli import main
from bot.config.loading import load_config
from tests.conversations.drivers.discord import Discord
from tests.conversations.drivers.telegram import Telegram
from tests.conversations.drivers.whatsapp import WhatsApp
from tests.conversations.stage import open_stage
from tests.fakes.telegram import FakeTelegram
from tests.process import eventually, running
from tests.restoring import logging_restored


@pytest.fixture
def postdate(tmp_path, monkeypatch):
    """Runs a command in an empty folder, beside the fakes. `settings` are by section."""
    monkeypatch.chdir(tmp_path)

    def run(line, typed, settings):
        variables = {
            f"POSTDATE_{name}__{key}".upper(): str(value)
            for name, section in settings.items()
            for key, value in section.items()
        }
        with logging_restored():
            return CliRunner().invoke(main, line.split(), typed, variables, catch_exceptions=False)

    return lambda line, typed=None, **settings: asyncio.to_thread(run, line, typed, settings)


async def test_init_asks_again_until_each_answer_works(postdate, tmp_path):
    async with FakeTelegram() as telegram:
        answers = ["hello", "1:wrong", telegram.token, "Atlantis", "berlin", "us", "admins"]
        settings = {"api_url": telegram.config["api_url"]}
        result = await postdate("init", "\n".join(answers) + "\n", telegram=settings)
    for words in ("not look like a token", "rejected the bot token", "postdate_bot", "/claim"):
        assert words in result.output
    config, file = load_config(environment={}), tmp_path / "config.toml"
    assert (config.timezone, config.secrets) == ("Europe/Berlin", {telegram.token})
    assert not config.policy.allows(["telegram:1"])
    assert (list(tmp_path.iterdir()), file.stat().st_mode & 0o777) == ([file], 0o600)


async def test_init_can_be_scripted_and_replaces_nothing_unasked(postdate, tmp_path):
    async with FakeTelegram() as telegram:
        line = f"init --set api_url={telegram.config['api_url']} --admin Telegram:7 --token"
        wrong = await postdate(f"{line} 1:hunter2")
        assert (wrong.exit_code, list(tmp_path.iterdir())) == (1, [])
        assert "hunter2" not in wrong.output
        await postdate(f"{line} - --allow telegram:-1,telegram:-2", telegram.token)
        assert "ok    telegram" in (await postdate("check")).output
    config = load_config(environment={})
    assert (config.admins, config.allowed_rooms) == (
        ("telegram:7",),
        ("telegram:-1", "telegram:-2"),
    )

    assert "exists already" in (await postdate("init --no-check --token a.b.c")).output
    assert "needs whatsapp.phone_number_id" in (await postdate("init --force --token EAAx")).output
    await postdate("init --no-check --token a.b.c --force")
    assert load_config(environment={}).platforms == ["discord"]


@pytest.mark.parametrize("kind", [Telegram, Discord, WhatsApp], ids=lambda kind: kind.platform)
async def test_check_tries_each_request_beside_the_running_bot(postdate, sqlite_file, clock, kind):
    if kind is WhatsApp:  # Its window must be open by the command's own clock.
        clock.set(datetime.now(UTC))
    async with open_stage(sqlite_file, clock, kind) as [chat]:
        result = await postdate(f"check --post {chat.room}", **{chat.platform: chat.config})
        left = chat.posts()
    verdicts = dict(each[::-1] for each in re.findall(r"^(\w+) +(\w+)", result.output, re.M))
    chores = "note" if kind is WhatsApp else "ok"
    found = [verdicts[each] for each in ("text", "file", "pin", "delete")]
    assert (result.exit_code, found) == (0, ["ok", "ok", chores, chores]), result.output
    assert len(left) == (2 if kind is WhatsApp else 0)


async def test_check_reports_a_refused_request_and_goes_on(postdate, sqlite_file, clock):
    async with open_stage(sqlite_file, clock, Telegram) as [chat]:
        chat.refuse_next_post()
        refused = await postdate(f"check --post {chat.room}", telegram=chat.config)
        unknown = await postdate("check --post telegram:-999", telegram=chat.config)
        other = await postdate("check --post discord:1", telegram=chat.config)
    assert re.search(r"FAULT text .*\nok +file", refused.output)
    assert "no such room" in unknown.output
    assert "discord has no token" in other.output
    assert {refused.exit_code, unknown.exit_code, other.exit_code} == {1}


@pytest.mark.parametrize(
    "line",
    ["token list", "token revoke a", "token create a", "export", "backup copy.db", "import -"],
)
async def test_a_command_in_the_wrong_folder_makes_no_database(postdate, tmp_path, line):
    result = await postdate(line)
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert "There is no database at" in result.output


async def test_a_command_that_does_make_a_database_says_where(postdate, tmp_path):
    said = f"Creating a new database at {tmp_path / 'postdate.db'}"
    sheet = "when,message\ntomorrow 9am,Hi"
    (tmp_path / "config.toml").touch()
    assert said in (await postdate("import - --room telegram:1", sheet)).stderr
    assert said not in (await postdate("token create a")).stderr


async def test_the_running_bot_prints_a_code_that_makes_an_admin(postdate, tmp_path):
    async with FakeTelegram() as telegram:
        await postdate(f"init --set api_url={telegram.config['api_url']} --token {telegram.token}")
        ann = telegram.user("Ann")
        chat = ann.dm
        async with running(tmp_path) as bot:
            chat.say(ann, (await eventually(lambda: re.search(r"/claim \S+", bot.log)))[0])
            chat.say(ann, "/status")
            await eventually(lambda: any("Backlog" in each for each in chat.texts))
        assert re.search(r"ok +admin +telegram:\d+, by /claim", (await postdate("check")).output)
