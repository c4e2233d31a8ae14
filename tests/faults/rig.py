"""Real workers on one database, the platforms, their users, and a record of the faults."""

import asyncio
import os
import signal
import time
from collections import Counter
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random

from scheduler.changes.notices import QUIET
from tests.fakes.discord import fake_discord
from tests.fakes.telegram import FakeTelegram
from tests.fakes.whatsapp import open_cloud
from tests.faults.launcher import SharedClock, Worker
from tests.faults.traffic import Traffic, WhatsAppRoom, end
from tests.process import free_port

LONG = os.environ.get("POSTDATE_TEST_FAULTS") == "long"
SEED = os.environ.get("POSTDATE_TEST_SEED", "1")
SPEED = 1 if LONG else 5  # the short form hurries the clock, and so measures nothing
GAP = 1.2 if LONG else 4  # seconds between two visitors of a platform
CROWD = 12 if LONG else 2  # of them at once
LATENCY = 0.1  # real seconds
PATIENCE = 180 if LONG else 60  # real seconds for any one condition
STATUS_WAIT = 45  # seconds that a WhatsApp send in doubt waits for its status
RECOVERY = 30  # seconds that are promised for resuming and for taking over

_SENDING = "SELECT id, claims FROM deliveries WHERE state = 'sending'"
_WORK = """
    SELECT (SELECT count(*) FROM schedules WHERE next_at IS NOT NULL)
         + (SELECT count(*) FROM deliveries
            WHERE state IN ('queued', 'sending') OR (state = 'held' AND kind = 'post')) AS open,
           (SELECT count(*) FROM deliveries
            WHERE state IN ('failed', 'missed') AND check_at IS NOT NULL) AS unreported
"""


@dataclass(eq=False)
class Fault:
    """One that can leave the fate of a send in doubt."""

    name: str
    start: datetime
    end: datetime | None = None


class Rig:
    def __init__(self, folder, store, clock, telegram, discord, whatsapp):
        self.whatsapp = whatsapp
        self.store, self.clock, self.telegram, self.discord = store, clock, telegram, discord
        self.settings = {"database": store.location, **telegram.settings, **discord.settings}
        self.traffic = Traffic(telegram, discord, clock, self.random, self._bot_time)
        self.workers = []  # those that should be running
        self.started = []
        self.faults = []
        self.figures = Counter()
        self._folder = folder
        self.furthest = clock.now()
        self._watchers = []
        self._lost_at = 0.0

    def add_whatsapp(self):
        """Call before a worker starts. The short form does so in only some tests, because each
        worker must then build its HTTP server."""
        # One contact may get 40 messages in four minutes, so the long form needs many.
        rooms = [WhatsAppRoom(self.whatsapp) for _ in range(60 if LONG else 12)]
        self.traffic.add_rooms(rooms)
        self.settings |= self.whatsapp.environment | {
            "admins": ",".join(each.chat.id for each in rooms),
            "whatsapp__status_wait": f"{STATUS_WAIT}s",
        }
        self.whatsapp.call_webhook_at(
            lambda: [f"http://127.0.0.1:{each.port}" for each in self.workers]
        )

    def random(self, purpose):
        return Random(f"{SEED} {purpose}")

    async def until(self, condition, what):
        """`condition` may be a coroutine function."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            value = condition()
            if asyncio.iscoroutine(value):
                value, pause = await value, 0.2
            else:
                pause = 0.02
            if value:
                return value
            for worker in self.workers:
                assert worker.alive, f"a worker ended by itself:\n{worker.log}"
            await asyncio.sleep(pause)
        raise AssertionError(f"waited in vain until {what}. The logs are in {self._folder}")

    def worst(self, name, seconds):
        """Keep a time for the report. The audit holds it to the promise."""
        if LONG:
            self.figures[name] = max(self.figures[name], round(seconds, 1))

    # Workers

    def start(self, *, installed=False, fatal=None):
        log_path = self._folder / f"worker-{len(self.started)}.log"
        http = {"http__port": free_port()} if "whatsapp" in self.traffic.rooms else {}
        worker = Worker(log_path, self.settings | http, None if installed else self.clock, fatal)
        self.workers.append(worker)
        self.started.append(worker)
        return worker

    async def kill(self, worker):
        with self.fault("kill"):
            await self.stop(worker, signal.SIGKILL)
        self.figures["kills"] += 1
        await self.watch_leases()

    async def stop(self, worker, how=signal.SIGTERM):
        assert worker.alive, f"a worker ended by itself:\n{worker.log}"
        self.workers.remove(worker)
        worker.signal(how)
        await self.until(lambda: not worker.alive, "it has ended")
        return await worker.wait()

    async def sending(self):
        return {(each.id, each.claims) for each in await self.store.rows(_SENDING)}

    async def watch_leases(self):
        """Time how long it is until all that is being sent now is done or claimed again.

        A further kill starts the count anew: it may have hit the worker that was to resume.
        """

        async def released():
            return not held & await self.sending()

        async def watch():
            await self.until(released, "a lost worker's deliveries resume")
            self.worst("worst resume (s)", time.monotonic() - self._lost_at)

        self._lost_at = time.monotonic()
        if LONG and (held := await self.sending()):
            self._watchers.append(asyncio.create_task(watch()))

    # Faults and time

    @contextmanager
    def fault(self, name):
        fault = Fault(name, self.clock.now())
        self.faults.append(fault)
        yield
        fault.end = self.clock.now()

    def skip(self, span):
        with self.fault("time skipped"):  # which ends every lease
            self.clock.skip(span)

    def set_clock_wrong(self, by):
        self._bot_time()
        with self.fault("clock stepped"):
            self.clock.error = by

    def _bot_time(self):
        """The furthest that the bot's clock has come: what is due by then may have left."""
        self.furthest = max(self.furthest, self.clock.now() + self.clock.error)
        return self.furthest

    # Traffic

    def flowing(self):
        return self.traffic.flowing(GAP, CROWD)

    async def confirmed(self, platform, when, room=None):
        """A new order. Its author tries again for as long as the bot does not confirm it."""
        async with asyncio.timeout(PATIENCE):
            while True:
                order = await self.traffic.schedule(room or self.traffic.next_room(platform), when)
                if order.id:
                    return order
                await self.clock.sleep(1)

    async def in_flight(self, platform):
        """Returns just as a post has arrived, while the bot still waits for the response."""

        def posts():
            if platform == "discord":
                texts = (each.body.get("content", "") for each in self.discord.calls())
            elif platform == "whatsapp":
                texts = (
                    each.body.get("text", {}).get("body", "") for each in self.whatsapp.requests
                )
            else:
                texts = (each.params.get("text", "") for each in self.telegram.calls[seen:])
            return sum(text.startswith("Parcel") for text in texts)

        seen = len(self.telegram.calls)
        before = posts()
        await self.until(lambda: posts() > before, f"a post leaves for {platform}")

    async def working(self, *platforms):
        """Returns once each platform has taken a new command, and got its post."""

        async def probe(platform):
            order = await self.confirmed(platform, "in 1 second")
            await self.until(lambda: order.arrivals, f"{order} is posted")

        await asyncio.gather(*map(probe, platforms or self.traffic.rooms))

    async def settle(self):
        """Wait until the bot, unaided, has nothing left to do. Then stop it."""

        async def idle():
            [work] = await self.store.rows(_WORK)
            if work.unreported and not work.open:
                self.skip(QUIET + timedelta(seconds=1))
            return not (work.open or work.unreported)

        await self.working()
        await self.until(self._is_all_answered, "every kept command has its own answer")
        await self.traffic.close()
        await self.until(idle, "all is posted or reported")
        await asyncio.gather(*self._watchers)
        for worker in self.workers[:]:
            await self.until(lambda: "Running" in worker.log, "it has started")  # noqa: B023
            assert await self.stop(worker) == 0, worker.log

    def _is_all_answered(self):
        unanswered = self.traffic.unanswered
        told = (text for room in self.traffic.keeping_rooms for text in room.told())
        dropped = {text for text in told if "could not handle your message" in text}
        assert not dropped, f"commands were set aside: {dropped}. Unanswered: {unanswered}"
        return not unanswered

    async def close(self):
        for worker in self.started:
            worker.signal(signal.SIGKILL)
            await worker.wait()
        await end(self._watchers)
        await self.traffic.close()
        (self._folder / "rooms.log").write_text(self.traffic.transcript())


@asynccontextmanager
async def open_rig(folder, store):
    clock = SharedClock(SPEED)
    async with (
        FakeTelegram(clock, checked=False) as telegram,
        fake_discord(clock) as discord,
        open_cloud(clock) as whatsapp,
    ):
        telegram.latency = discord.latency = whatsapp.latency = LATENCY
        whatsapp.validates, whatsapp.receipts = False, ("delivered",)
        rig = Rig(folder, store, clock, telegram, discord, whatsapp)
        try:
            yield rig
        finally:
            await rig.close()
