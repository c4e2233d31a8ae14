"""`postdate run` and `postdate chat` as real processes."""

import asyncio
import json
import re
import shutil
import signal
from datetime import UTC, datetime, timedelta
from pathlib import Path
from subprocess import PIPE

import httpx

from bot.app import open_app
from bot.chat import Request
from bot.cli.common import operator
from bot.config import Config
from scheduler.content import Content
from scheduler.rooms import Room
from scheduler.text import Text
from tests.fakes.clock import FakeClock
from tests.fakes.telegram import FakeTelegram
from tests.process import POSTDATE, eventually, running

EXAMPLE = Path(__file__).parents[3] / "config.example.toml"


async def overdue(database, room, *texts):
    """Posts that fell due nine minutes ago, while the bot was down."""
    clock = FakeClock(datetime.now(UTC) - timedelta(minutes=10))
    async with open_app(Config(database=database), [], clock=clock) as app:
        for text in texts:
            content = Content(Text(f"/schedule in 1 minute {text}"))
            await app.chat.handle(Request(caller=operator(clock), room=Room(room), content=content))


async def test_the_example_starts_a_chat_that_ends_with_its_input(tmp_path, sqlite_file):
    shutil.copy(EXAMPLE, tmp_path / "config.toml")
    await overdue(sqlite_file, "terminal:chat", "Overdue")
    process = await asyncio.create_subprocess_exec(
        POSTDATE, "run", cwd=tmp_path, stdin=PIPE, stdout=PIPE, stderr=PIPE
    )
    await process.stdout.readuntil("── Post #1 ──\nOverdue\n".encode())
    process.stdin.write(b"/schedule in 1 second Soon\n")
    await process.stdout.readuntil("── Post #2 ──\nSoon\n".encode())
    out, log = await process.communicate(b"/schedule in 1 hour Last\n/sendnow 3")
    assert out.decode().endswith("── Post #3 ──\nLast\n")
    assert log.decode() == "No platform has a token, so this is the terminal chat.\n"
    assert process.returncode == 0


async def test_with_http_it_outlives_its_input(tmp_path, sqlite_file):
    settings = {"http__port": 0, "http__admin_token": "hunter2", "allowed_rooms": "telegram:1"}
    async with running(tmp_path, **settings) as bot:
        url = (await eventually(lambda: re.search(r"Listening on (\S+)", bot.log)))[1]
        async with httpx.AsyncClient(trust_env=False, timeout=30) as client:
            response = await client.post(
                f"{url}/api/v1/schedules",
                headers={"Authorization": "Bearer hunter2"},
                json={"room": "terminal:chat", "when": "in 2 seconds", "text": "By API"},
            )
        assert response.status_code == 201, response.text
        await eventually(lambda: "── Post #1 ──\nBy API\n" in bot.log)
        assert await bot.stop(signal.SIGINT) == 0


async def test_a_signal_waits_for_the_send_and_a_second_does_not(tmp_path, sqlite_file):
    async with FakeTelegram() as telegram:
        club = telegram.group("Club")
        await overdue(sqlite_file, club.room, "First words", "Second words")
        settings = {**telegram.settings, "log__format": "json", "log__level": "debug"}
        for posts, status in ((["First words"], 0), (["First words", "Second words"], 143)):
            telegram.fail("stall")
            async with running(tmp_path, **settings) as bot:
                await eventually(lambda posts=posts: club.texts == posts)
                bot.process.terminate()
                await eventually(lambda bot=bot: "Stopping" in bot.log)
                telegram.mend() if status == 0 else bot.process.terminate()
                assert await bot.process.wait() == status
            assert club.texts == posts
            assert all(json.loads(line)["level"] != "error" for line in bot.log.splitlines())
            assert "words" not in bot.log
