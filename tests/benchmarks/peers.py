"""Other schedulers draining the same backlog, each as its documentation sets it up."""

import asyncio
import logging
import sys
import threading
import time
from datetime import UTC, datetime

import procrastinate
from apscheduler.events import EVENT_JOB_EXECUTED
from apscheduler.jobstores.sqlalchemy import SQLAlchemyJobStore
from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy import create_engine, event


def nothing(room, text):
    pass


def apscheduler_seconds(path, posts):
    engine, durability = create_engine(f"sqlite:///{path}"), ["OFF"]

    @event.listens_for(engine, "connect")
    def configure(connection, _):
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {durability[0]}")

    scheduler = BackgroundScheduler(jobstores={"default": SQLAlchemyJobStore(engine=engine)})
    scheduler.start(paused=True)
    now = datetime.now(UTC)
    for room, text in posts:
        scheduler.add_job(nothing, "date", [room, text], run_date=now, misfire_grace_time=None)
    durability[0] = "FULL"  # only the filling, which is not timed, went without
    engine.dispose()

    ran, done = [], threading.Event()

    def count(_):
        ran.append(None)
        if len(ran) >= len(posts):
            done.set()

    scheduler.add_listener(count, EVENT_JOB_EXECUTED)
    start = time.perf_counter()
    scheduler.resume()
    done.wait()
    seconds = time.perf_counter() - start
    scheduler.pause()
    while scheduler.get_jobs():
        time.sleep(0.01)
    scheduler.shutdown()
    return seconds


def procrastinate_app(address):
    logging.getLogger("procrastinate").setLevel(logging.ERROR)
    app = procrastinate.App(connector=procrastinate.PsycopgConnector(conninfo=address))

    @app.task(name="post")
    async def post(room, text):
        pass

    return app


async def fill_procrastinate(address, posts):
    async with procrastinate_app(address).open_async() as app:
        await app.schema_manager.apply_schema_async()
        jobs = ({"room": room, "text": text} for room, text in posts)
        await app.tasks["post"].batch_defer_async(*jobs)


async def _work(address):
    async with procrastinate_app(address).open_async() as app:
        print("ready", flush=True)
        sys.stdin.readline()
        await app.run_worker_async(wait=False, concurrency=30, install_signal_handlers=False)
        print("done", flush=True)


if __name__ == "__main__":
    asyncio.run(_work(sys.argv[1]))
