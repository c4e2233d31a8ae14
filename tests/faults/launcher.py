"""`postdate run` as a process that starts in a moment, on a clock that a test can move.

Each worker is forked from a server that has done the imports, which take most of a start.
"""

import asyncio
import gc
import multiprocessing
import os
import signal
import time
from datetime import timedelta

from scheduler.clock import SystemClock
from tests.process import POSTDATE

GLANCE = 0.05  # real seconds between a sleeper's looks at the time

_forks = multiprocessing.get_context("forkserver")
_forks.set_forkserver_preload(
    [
        *("pytest", "bot.cli", "bot.runner", "bot.config.loading", "bot.logs"),
        *("bot.adapters.telegram.adapter", "bot.adapters.discord.adapter", "httpcore"),
        *("bot.adapters.whatsapp.adapter", "bot.adapters.whatsapp.webhook", "bot.http.server"),
        *("storage.sqlite", "storage.postgres", "alembic.command"),
        *("anyio._backends._asyncio", "apscheduler.triggers.interval"),
    ]
)


class SharedClock(SystemClock):
    """The true time of a test, the same in all of its processes. The machine's is never touched."""

    def __init__(self, speed):
        self.speed = speed
        self._start = time.monotonic()
        self._skipped = _forks.RawValue("d")
        self._error = _forks.RawValue("d")

    @property
    def ahead(self):
        """Of the machine's clock."""
        gained = (time.monotonic() - self._start) * (self.speed - 1)
        return timedelta(seconds=gained + self._skipped.value)

    @property
    def error(self):
        """How wrong the bot's clock is. The platforms keep the true time."""
        return timedelta(seconds=self._error.value)

    @error.setter
    def error(self, span):
        self._error.value = span.total_seconds()

    def skip(self, span):
        """Let it pass at once, for everybody."""
        self._skipped.value += span.total_seconds()

    def now(self):
        return super().now() + self.ahead

    async def sleep(self, seconds, wake=None):
        end, wake = self.now() + timedelta(seconds=seconds), wake or asyncio.Event()
        while True:
            left = (end - self.now()).total_seconds() / self.speed
            await super().sleep(min(left, GLANCE), wake)
            if left <= GLANCE or wake.is_set():
                return


class Worker:
    """Without a `clock` it is the installed command itself, imports and all.

    A command that contains the text `fatal` ends the process.
    """

    def __init__(self, log_path, settings, clock, fatal=None):
        variables = {f"POSTDATE_{key.upper()}": str(value) for key, value in settings.items()}
        # The log goes through a pipe, since the worker's disk may be full.
        self._output, output = _forks.Pipe(duplex=False)
        arguments = log_path.parent, os.environ | variables, output, clock, fatal
        self._process = _forks.Process(target=_run, args=arguments, daemon=True)
        self._process.start()
        output.close()
        self.pid, self.log, self._log_path = self._process.pid, "", log_path
        self.port = settings.get("http__port")
        self._ended = asyncio.Event()
        asyncio.get_running_loop().add_reader(self._output, self._read)

    @property
    def alive(self):
        return not self._ended.is_set()

    def listens_to(self, platform):
        return self.log.rfind(f"now listens to {platform}") > self.log.rfind(f"{platform} was lost")

    def signal(self, number):
        if self.alive and self._process.is_alive():
            os.kill(self.pid, number)

    async def wait(self):
        """Returns the exit status."""
        await self._ended.wait()
        self._process.join()
        return self._process.exitcode

    def _read(self):
        if data := os.read(self._output.fileno(), 65536):
            self.log += data.decode(errors="replace")
            self._log_path.write_text(self.log)
            return
        asyncio.get_running_loop().remove_reader(self._output)
        self._output.close()
        self._ended.set()


def _run(folder, environment, output, clock, fatal):
    from bot.cli import main

    gc.freeze()  # or its first collections would copy every page that it shares
    os.chdir(folder)
    for stream in (1, 2):
        os.dup2(output.fileno(), stream)
    if clock is None:
        os.execve(POSTDATE, [POSTDATE, "run"], environment)
    os.environ.clear()
    os.environ.update(environment)
    _inject(clock)
    if fatal:
        _die_of(fatal)
    main(["run"])


def _die_of(text):
    """By the signal that the kills use, as when a command exhausts the memory."""
    from bot.conversation.router import Router

    handle = Router.handle

    async def handle_or_die(self, request):
        if text in request.content.text.plain:
            os.kill(os.getpid(), signal.SIGKILL)
        return await handle(self, request)

    Router.handle = handle_or_die


def _inject(clock):
    """A worker takes its time from its database, so that is where the clock goes in."""
    from storage import postgres, sqlite

    class HostClock:
        sleep = clock.sleep

        def now(self):
            return clock.now() + clock.error

    class ServerTime:
        def __init__(self, connection):
            self._connection = connection

        async def fetchval(self, query):
            return await self._connection.fetchval(query) + clock.ahead + clock.error

    class ServerClock(postgres.DatabaseClock):
        """It learns of a step as the real one does, at its next reading of the server's time."""

        sleep = clock.sleep

        def now(self):
            return super().now() + clock.ahead

        async def follow(self, connection):
            await super().follow(ServerTime(connection))

    sqlite.SystemClock, postgres.DatabaseClock = HostClock, ServerClock
