"""How late other rooms' posts are while one person's large request is answered.

The real commands, service and dispatcher run on SQLite, with a sender that does nothing. A room
holds at most 5,000 schedules, so the larger size fills ten rooms of one server.
"""

import asyncio
import os
import tempfile
import time
from contextlib import asynccontextmanager
from datetime import timedelta
from pathlib import Path

from bot.runner import tune_interpreter
from scheduler.clock import SystemClock
from scheduler.content import Attachment
from scheduler.limits import Limits
from scheduler.policy import Policy
from scheduler.rooms import Room
from tests.benchmarks.seeding import seed
from tests.bot.commands.talk import FORMS, Talk
from tests.world import ADMIN, open_world

SIZES = [int(each) for each in os.environ.get("POSTDATE_TEST_ROWS", "5000 50000").split()]
SERVER, ROOM_SIZE = "fake:server", 5_000
LIST, MEMBERS = "fake:list", 10_000
RATE = 20  # the other rooms' posts a second


def main():
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            asyncio.run(measure(str(Path(folder, "postdate.db")), size))
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(measure_list(str(Path(folder, "postdate.db"))))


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
        tune_interpreter()
        dispatching = asyncio.create_task(world.dispatcher.run())
        await asyncio.sleep(4)
        for command, files, expected in requests:
            async with watching(world, f"{size:,} rows, {command}"):
                reply = await user.say(command, files=files)
                assert expected in reply, reply
        async with watching(world, f"Closing a room of {ROOM_SIZE:,} schedules"):
            await world.service.rooms.close("fake:0", "The room is gone")
        world.dispatcher.stop()
        await dispatching


async def measure_list(location):
    """The members' platform is not running, so their posts wait, as they would for its rate."""
    async with open_world(location, SystemClock(), Policy(admins=(ADMIN,))) as world:
        members = [f"other:{number}" for number in range(MEMBERS)]
        await world.add_room(LIST, "list")
        async with world.database.write() as tx:
            for member in members:
                await tx.rooms.save(Room(member, "dm"))
                await tx.rooms.set_link(LIST, member, True)
        user, now = Talk(world).user(ADMIN, LIST, FORMS), world.clock.now()
        await seed(world.database, [(LIST, now + timedelta(seconds=6), "News")], ADMIN)
        await seed(world.database, [(LIST, now + timedelta(days=1), "More news")], ADMIN)
        await seed(world.database, neighbours(now, seconds=90))
        tune_interpreter()
        dispatching = asyncio.create_task(world.dispatcher.run())
        await asyncio.sleep(5)
        async with watching(world, f"A post to a list of {MEMBERS:,} falls due"):
            await all_queued(world, 1)
        for command, expected in (("/cancel 1", "Cancelled #1"), ("/sendnow 2", "#2")):
            async with watching(world, f"A list of {MEMBERS:,}, {command}"):
                reply = await user.say(command)
                assert expected in reply, reply
                await (all_queued(world, 2) if expected == "#2" else asyncio.sleep(2))
        world.dispatcher.stop()
        await dispatching


async def all_queued(world, schedule_id):
    async with asyncio.timeout(30):
        while True:
            await asyncio.sleep(0.5)
            async with world.database.read() as tx:
                if sum((await tx.deliveries.tally(schedule_id)).values()) == MEMBERS:
                    return


@asynccontextmanager
async def watching(world, label):
    world.platform.posted.clear()
    world.platform.requests.clear()
    started = time.perf_counter()
    yield
    took = time.perf_counter() - started
    await asyncio.sleep(0.3)
    posts = [(at, job.delivery) for at, job in world.platform.posted if job.delivery.kind == "post"]
    late = sorted((at - each.due_at).total_seconds() * 1000 for at, each in posts)
    print(
        f"{label}: {took:.1f} s. {len(late)} other posts: "
        f"median {late[len(late) // 2]:.0f} ms late, at most {late[-1]:.0f} ms",
        flush=True,
    )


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
