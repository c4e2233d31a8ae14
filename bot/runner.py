"""The running bot: starts its parts, keeps them apart, and stops them in order."""

import asyncio
import contextlib
import gc
import logging
import os
import signal
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

from apscheduler.schedulers.asyncio import AsyncIOScheduler

from bot.adapters.base import Adapter, SetupError
from bot.app import App, open_app
from bot.config import Config
from bot.config.platforms import profiles
from bot.transfer.feeds import update_due_feeds
from scheduler.dispatch.dispatcher import POLL, Dispatcher, Watchdog
from scheduler.i18n import _, catalogues
from scheduler.rooms import Address, platform_of
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)

TERMINAL = "terminal"
HOUSEKEEPING = timedelta(minutes=1)
PRUNING = timedelta(hours=1)
WATCHING = timedelta(seconds=POLL)
FIRST_RETRY, LONGEST_RETRY = 1.0, 60.0  # seconds before a crashed part is started again

Work = Callable[[], Awaitable[None]]


async def run(config: Config, platforms: Sequence[str]) -> None:
    """Run until a signal or the end of the chat. Raises `SetupError` when no platform is left."""
    stop = asyncio.Event()
    with _stopping_on_signals(stop):
        async with open_app(config, platforms) as app:
            catalogues.load(config.language)  # now, while no post or reply can wait for it
            tune_interpreter()
            await Runner(app, stop).run()


def tune_interpreter() -> None:
    """These settings hold for the whole process, so only the `postdate` command makes them."""
    # A post passes between the loop and the database's thread several times. At each pass it waits
    # this many seconds for a computing thread to release the interpreter. The default is 0.005.
    sys.setswitchinterval(0.0001)
    # Each full collection would walk all that was imported, and stall every post meanwhile.
    gc.collect()
    gc.freeze()
    # Young objects are collected often and briefly. A full collection in the middle of a large
    # import would walk all of its rows, so those are left to the hourly `collect_garbage`.
    gc.set_threshold(20_000, 1, 1_000_000)


async def collect_garbage() -> None:
    gc.collect()


class Runner:
    def __init__(self, app: App, stop: asyncio.Event) -> None:
        self._app = app
        self._stop = stop
        self._left = set(app.adapters)  # the platforms that can still be heard
        self._fault: SetupError | None = None
        self._chat_ended = False
        # A job never overlaps itself, and one that is late runs once, however often it was due.
        defaults = {"max_instances": 1, "coalesce": True, "misfire_grace_time": None}
        self._jobs = AsyncIOScheduler(timezone=UTC, job_defaults=defaults)

    async def run(self) -> None:
        app = self._app
        log.info("Running: %s", ", ".join(app.adapters))
        if app.adapters.keys() - {TERMINAL}:
            await app.service.claims.offer()
        self._jobs.start()
        announcing = [asyncio.create_task(self._send_events())] if app.config.webhooks else []
        delivering = asyncio.create_task(app.dispatcher.run())
        delivering.add_done_callback(lambda _task: self._stop.set())
        serves_http = app.config.http is not None or bool(self._heard_by_http())
        serving = [asyncio.create_task(self._serve())] if serves_http else []
        parts = [asyncio.create_task(self._listen(adapter)) for adapter in app.adapters.values()]
        parts.append(asyncio.create_task(self._keep_house()))
        try:
            await self._stop.wait()
            log.info("Stopping, once the sends in flight have finished")
        finally:
            self._stop.set()
            app.dispatcher.stop()
            await _cancel(parts)
            await asyncio.gather(delivering, *serving)
            await _cancel(announcing)
            self._jobs.shutdown(wait=False)
        if self._fault:
            raise self._fault
        if self._chat_ended:  # Piped input ends at once, before what is due has had its turn.
            await Dispatcher(app.database, app.clock, app.service.policy, app.adapters).drain()

    async def _listen(self, adapter: Adapter) -> None:
        async def listen() -> None:
            async with self._every(HOUSEKEEPING, f"Housekeeping for {name}", adapter.housekeep):
                await adapter.listen()

        name = adapter.name
        # Each terminal is its own, but a platform has one listener among all the workers.
        work = listen if name == TERMINAL else partial(self._app.database.lead, name, listen)
        try:
            await self._keep_running(f"The {name} listener", work)
        except SetupError as error:
            await self._lose({name}, error)
            return
        self._left.discard(name)
        if not self._left:
            self._chat_ended = name == TERMINAL
            self._stop.set()

    async def _serve(self) -> None:
        from bot.http.server import serve

        try:
            await self._keep_running("The HTTP server", partial(serve, self._app, self._stop))
        except SetupError as error:
            # The terminal is lost too, because it is only there to try the server.
            await self._lose({*self._heard_by_http(), TERMINAL}, error)

    def _heard_by_http(self) -> set[str]:
        needing_http = {name for name, profile in profiles().items() if profile.needs_http}
        return needing_http & self._app.adapters.keys()

    async def _send_events(self) -> None:
        from bot.http import webhooks

        await self._keep_running("The webhook sender", partial(webhooks.run, self._app))

    async def _keep_house(self) -> None:
        app, service = self._app, self._app.service
        watchdog = Watchdog(app.dispatcher)
        async with (
            self._every(WATCHING, "Watching the dispatcher", watchdog.look),
            self._every(PRUNING, "Pruning", service.outbox.prune),
            self._every(HOUSEKEEPING, "Looking for a claimed admin", service.claims.load),
            self._every(PRUNING, "Collecting garbage", collect_garbage),
            self._every(HOUSEKEEPING, "Finishing an import", service.bulk.resume),
            self._every(HOUSEKEEPING, "Updating feeds", partial(update_due_feeds, service)),
        ):
            await self._stop.wait()

    async def _lose(self, platforms: set[str], error: SetupError) -> None:
        self._left -= platforms
        if not self._left:
            self._fault = self._fault or error
            self._stop.set()
            return
        log.error("%s", error)
        with contextlib.suppress(StoreUnavailable):
            for admin in self._app.service.policy.admins:
                if platform_of(admin) in self._left:
                    text = _(
                        "Part of me has stopped until I am restarted. {cause}", cause=str(error)
                    )
                    await self._app.service.outbox.tell(Address(admin), text)

    async def _keep_running(self, name: str, work: Work) -> None:
        """Start `work` again whenever it crashes, but not for a `SetupError`."""
        clock, delay = self._app.clock, FIRST_RETRY
        while not self._stop.is_set():
            started = clock.now()
            try:
                await work()
                return
            except Exception as error:
                if fault := _setup_error(error):
                    raise fault from None
                if (clock.now() - started).total_seconds() > LONGEST_RETRY:
                    delay = FIRST_RETRY
                log.exception("%s crashed, and starts again in %g s", name, delay)
            await clock.sleep(delay, self._stop)
            delay = min(delay * 2, LONGEST_RETRY)

    @contextlib.asynccontextmanager
    async def _every(self, interval: timedelta, name: str, work: Work) -> AsyncIterator[None]:
        """Do `work` now and at each interval. None of it outlasts the block."""
        running: set[asyncio.Task[Any]] = set()

        async def run_once() -> None:
            task = asyncio.current_task()
            assert task is not None
            running.add(task)
            task.add_done_callback(running.discard)
            try:
                await work()
            except asyncio.CancelledError:  # APScheduler would log it as a failure.
                return
            except Exception as error:
                expected = isinstance(error, StoreUnavailable | SetupError)
                log.error("%s failed: %s", name, error, exc_info=not expected)

        seconds, now = interval.total_seconds(), datetime.now(UTC)
        job = self._jobs.add_job(
            run_once, "interval", seconds=seconds, name=name, next_run_time=now
        )
        try:
            yield
        finally:
            # APScheduler cannot stop one job's run, nor wait until a run has ended.
            job.remove()
            await asyncio.sleep(0)  # A run that it has just submitted begins.
            await _cancel(list(running))


def _setup_error(error: BaseException) -> SetupError | None:
    """Also from within a task group."""
    if isinstance(error, BaseExceptionGroup):
        return next(filter(None, map(_setup_error, error.exceptions)), None)
    return error if isinstance(error, SetupError) else None


async def _cancel(tasks: Sequence[asyncio.Task[None]]) -> None:
    for task in tasks:
        task.cancel()
    for ending in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(ending, Exception):
            log.error("A part of the bot had failed", exc_info=ending)


@contextlib.contextmanager
def _stopping_on_signals(stop: asyncio.Event) -> Iterator[None]:
    loop, signalled = asyncio.get_running_loop(), False

    def handle(number: int) -> None:
        nonlocal signalled
        if signalled:  # This is safe, as it is no worse than a crash, which loses nothing.
            os._exit(128 + number)
        signalled = True
        stop.set()

    with contextlib.ExitStack() as handlers:
        for number in (signal.SIGTERM, signal.SIGINT):
            with contextlib.suppress(NotImplementedError):  # on Windows, Ctrl-C cancels `run`
                loop.add_signal_handler(number, handle, number)
                handlers.callback(loop.remove_signal_handler, number)
        yield
