"""The real `postdate run` on SQLite, against the loopback Telegram, and ways to time it."""

import asyncio
import os
import statistics
import tempfile
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import psutil

from storage.database import open_database
from tests.benchmarks.seeding import seed
from tests.fakes.telegram import FakeTelegram
from tests.process import eventually, running

PROJECT = Path(__file__).parents[2]
NOTICED = timedelta(seconds=8)  # by then a running bot has found what another process stored


class Rig:
    def __init__(self, folder, telegram):
        self.folder = folder
        self.telegram = telegram
        self.start_up = None  # seconds from the process's start to its first poll
        self._bot = None

    async def seed(self, posts, *author, rooms=()):
        async with open_database(str(self.folder / "postdate.db"), worker=False) as database:
            async with database.write() as tx:
                for room in rooms:
                    await tx.rooms.save(room)
            await seed(database, posts, *author)

    @asynccontextmanager
    async def running(self, *arguments, **settings):
        self.telegram.calls.clear()
        started = time.time()
        async with running(
            self.folder, *arguments, **self.telegram.settings, **settings
        ) as self._bot:
            self.start_up = (await eventually(lambda: self.telegram.called("getUpdates")))[0].at
            self.start_up -= started
            yield
            assert await self._bot.stop() == 0, self._bot.log

    @property
    def process(self):
        return psutil.Process(self._bot.process.pid)

    @property
    def megabytes(self):
        return self.process.memory_info().rss / 1e6

    @property
    def processor_seconds(self):
        """Of all its threads, in the kernel too."""
        return sum(self.process.cpu_times()[:2])

    def groups(self, count):
        return [self.telegram.group(f"Room {index}") for index in range(count)]

    async def ask(self, chat, command, expected):
        """As a new moderator, who is under no command limit. Returns the reply's delay."""
        user = self.telegram.user("Moderator")
        chat.members[user] = "administrator"
        seen, asked = len(self.telegram.calls), time.time()
        chat.say(user, command)

        def replies():
            return [each for each in self.sent(seen) if each.params["chat_id"] == chat.id]

        reply = (await eventually(replies))[0]
        assert expected in reply.params["text"], reply.params["text"]
        return reply.at - asked

    def sent(self, since=0):
        calls = self.telegram.calls[since:]
        return [each for each in calls if each.method == "sendMessage" and each.status == 200]

    async def lateness(self, chats, seconds=30, rate=20):
        """Posts fall due evenly, in turn in each chat. Returns how late each reached Telegram."""
        start = datetime.now(UTC) + NOTICED
        due = {
            f"Timed {start:%M%S} {index}": start + timedelta(seconds=index / rate)
            for index in range(seconds * rate)
        }
        rooms = (chats[index % len(chats)].room for index in range(len(due)))
        await self.seed(zip(rooms, due.values(), due, strict=True))
        await asyncio.sleep((max(due.values()) - datetime.now(UTC)).total_seconds() + 2)
        arrived = {each.params["text"]: each.at for each in self.sent()}
        return [arrived[text] - instant.timestamp() for text, instant in due.items()]


@asynccontextmanager
async def open_rig(*, limits=True):
    with tempfile.TemporaryDirectory() as folder:
        # httpx loads these wherever it finds them. Only the test tools bring them.
        for name in ("rich", "pygments"):
            (Path(folder) / f"{name}.py").write_text("raise ImportError")
        with patch.dict(os.environ, PYTHONPATH=os.pathsep.join([folder, str(PROJECT)])):
            async with FakeTelegram(limits=limits, checked=False) as telegram:
                yield Rig(Path(folder), telegram)


def spread(seconds):
    p99 = statistics.quantiles(seconds, n=100, method="inclusive")[98]
    return f"median {statistics.median(seconds) * 1000:.0f} ms, p99 {p99 * 1000:.0f} ms"
