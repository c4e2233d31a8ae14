"""How late other rooms' posts are while one person's large request is answered.

The real commands, service and dispatcher run on SQLite, with a sender that does nothing. A room
holds at most 5,000 schedules, so the larger size fills ten rooms of one server.
"""

import asyncio
import os
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from bot.runner import calm_the_collector
from scheduler.clock import SystemClock
from scheduler.content import Attachment
from scheduler.limits import Limits
from scheduler.policy import Policy
from tests.benchmarks.seeding import seed
from tests.bot.commands.talk import FORMS, Talk
from tests.world import ADMIN, open_world

SIZES = [int(each) for each in os.environ.get("POSTDATE_TEST_ROWS", "5000 50000").split()]
SERVER, ROOM_SIZE = "fake:server", 5_000
RATE = 20  # the other rooms' posts a second


def main():
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            asyncio.run(measure(str(Path(folder, "postdate.db")), size))


async def measure(location, size):
    policy = Policy(admins=(ADMIN,), limits=Limits(attachment_mb=100))
    async with open_world(location, SystemClock(), policy) as world:
        await world.add_room(SERVER, "server")
        for number in range(0, size, ROOM_SIZE):
            await world.add_room(f"fake:{number // ROOM_SIZE}", parent=SERVER)
        user = Talk(world).user(ADMIN, SERVER, FORMS)
        requests = [
            ("/import", [sheet(world.clock.now(), size)], f"Import {size:,} schedules"),
            ("/import confirm", [], f"Imported {size:,} schedules"),
            *((f"/export {form}", [], f"Exported {size:,}") for form in ("csv", "json", "ics")),
            ("/calendar next month", [], "posts to come"),
        ]
        await seed(world.database, neighbours(world.clock.now(), seconds=60 + size // 50))
        calm_the_collector()
        dispatching = asyncio.create_task(world.dispatcher.run())
        await asyncio.sleep(4)
        for command, files, expected in requests:
            world.platform.posted.clear()
            world.platform.requests.clear()
            started = time.perf_counter()
            reply = await user.say(command, files=files)
            took = time.perf_counter() - started
            assert expected in reply, reply
            await asyncio.sleep(0.3)
            late = sorted((at - job.delivery.due_at) for at, job in world.platform.posted)
            median, most = (
                each.total_seconds() * 1000 for each in (late[len(late) // 2], late[-1])
            )
            print(
                f"{size:,} rows, {command}: {took:.1f} s. "
                f"{len(late)} other posts: median {median:.0f} ms late, at most {most:.0f} ms"
            )
        world.dispatcher.stop()
        await dispatching


def sheet(now, size):
    first = now + timedelta(days=2)
    rows = (
        f"{first + timedelta(minutes=10 * (n % ROOM_SIZE)):%Y-%m-%d %H:%M},"
        f"Post number {n} of the plan,fake:{n // ROOM_SIZE}\n"
        for n in range(size)
    )
    data = "when,message,room\n" + "".join(rows)
    return Attachment.of("document", "plan.csv", "text/csv", data.encode())


def neighbours(now, seconds):
    for n in range(seconds * RATE):
        yield f"fake:neighbour-{n % 100}", now + timedelta(seconds=4 + n / RATE), "Hello"
