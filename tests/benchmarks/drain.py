"""How fast a backlog of due posts drains to a sender that does nothing, beside two peers."""

import asyncio
import statistics
import subprocess
import sys
import tempfile
import time

from sqlalchemy import func, select

from bot.runner import tune_interpreter
from scheduler.dispatch.dispatcher import Dispatcher
from scheduler.outcomes import Sent
from scheduler.platform import Platform
from scheduler.policy import Policy
from storage.database import open_database
from storage.tables import deliveries
from tests.benchmarks.seeding import seed

POSTS = [(f"bench:{index % 2_000}", f"Message number {index}") for index in range(10_000)]
FEWER_POSTS = POSTS[:4_000]  # on PostgreSQL, where the peer would take over a minute for each run
RUNS = 5


class NoOp(Platform):
    name = "bench"

    async def send(self, job):
        return Sent(("1",))

    async def standing(self, user, room):
        return None


def main():
    from tests.benchmarks import peers
    from tests.fakes.postgres import postgres_server

    def on_sqlite():
        with tempfile.TemporaryDirectory() as folder:
            ours = postdate_seconds(f"{folder}/postdate.db", POSTS, workers=1)
            return ours, peers.apscheduler_seconds(f"{folder}/peer.db", POSTS)

    def on_postgres(workers):
        ours = postdate_seconds(postgres.new_database(), FEWER_POSTS, workers)
        address = postgres.new_database()
        asyncio.run(peers.fill_procrastinate(address, FEWER_POSTS))
        return ours, race(peers.__name__, address, workers)

    report("SQLite", "APScheduler", POSTS, [on_sqlite() for _ in range(RUNS)])
    with postgres_server() as postgres:
        for workers in (1, 2):
            runs = [on_postgres(workers) for _ in range(RUNS)]
            report(f"PostgreSQL, {workers} worker(s)", "Procrastinate", FEWER_POSTS, runs)


def report(label, peer, posts, runs):
    """Each run is Postdate's seconds and then the peer's."""
    rate, peer_rate = (len(posts) / statistics.median(side) for side in zip(*runs, strict=True))
    ratios = sorted(theirs / ours for ours, theirs in runs)
    print(
        f"{label}: {rate:,.0f}/s; {peer} {peer_rate:,.0f}/s; {rate / peer_rate:.1f}× "
        f"(single runs: {ratios[0]:.1f}× to {ratios[-1]:.1f}×)",
        flush=True,
    )


def postdate_seconds(location, posts, workers):
    async def fill():
        async with open_database(location) as database:
            now = database.clock.now()
            await seed(database, ((room, now, text) for room, text in posts))

    async def sent_once():
        async with open_database(location) as database, database.read() as tx:
            count = select(func.count()).select_from(deliveries).filter_by(state="sent", claims=1)
            return await tx.connection.scalar(count)

    asyncio.run(fill())
    seconds = race(__spec__.name, location, workers)
    assert asyncio.run(sent_once()) == len(posts)
    return seconds


def race(module, location, workers):
    """Start worker processes, and time them from a common signal until the last is done."""
    command = [sys.executable, "-m", module, location]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(command, **pipes) for _ in range(workers)]
    assert [each.stdout.readline() for each in processes] == ["ready\n"] * workers
    start = time.perf_counter()
    for each in processes:
        each.stdin.close()
    assert [each.stdout.readline() for each in processes] == ["done\n"] * workers
    seconds = time.perf_counter() - start
    for each in processes:
        each.wait()
    return seconds


async def _work(location):
    async with open_database(location) as database:
        dispatcher = Dispatcher(database, database.clock, Policy(), {"bench": NoOp()})
        tune_interpreter()  # as `postdate run` does
        print("ready", flush=True)
        sys.stdin.readline()
        while await dispatcher.drain():  # noqa: ASYNC110 (the rest is in another worker's hands)
            await asyncio.sleep(0.01)
        print("done", flush=True)


if __name__ == "__main__":
    asyncio.run(_work(sys.argv[1]))
