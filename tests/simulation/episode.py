"""A few hours in the life of a bot that keeps crashing, and what its users were told."""

import asyncio
import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from random import Random

from bot.adapters.inbox import Inbox
from bot.chat import Request
from bot.commands.registry import create_router
from scheduler.content import Attachment, Content
from scheduler.dispatch.dispatcher import Dispatcher
from scheduler.limits import Limits
from scheduler.policy import FeedPolicy, Policy
from scheduler.roles import Caller, Role
from scheduler.rooms import Room
from scheduler.service import Service
from scheduler.text import Text
from storage.inbox import Inbound
from tests.fakes.clock import FakeClock, run_until
from tests.simulation.crashes import Crash, MortalStore
from tests.simulation.network import PLATFORMS, Network, SimulatedPlatform

ADMIN = "exact:admin"
BYSTANDER, QUIET_ROOM = "exact:bystander", "exact:quiet"
ROOMS = [f"{platform}:{name}" for platform in PLATFORMS for name in ("news", "club")]
POLICY = Policy(
    admins=(ADMIN,),
    limits=Limits(commands_per_minute=100_000),
    feeds=FeedPolicy(allow_private=True),
)


@dataclass
class Plan:
    """A schedule as its users know it from the bot's replies."""

    label: str  # A word that is in its text and in no other schedule's.
    room: str
    author: str
    id: int | None = None
    confirmed_at: datetime | None = None
    # The instants at which it must post. None once a user has changed it in any way.
    instants: list[datetime] | None = None
    # Each is (first turn, last turn or None, a text that must not be posted between them).
    bans: list[list] = field(default_factory=list)
    is_erased: bool = False


class Process:
    """One start of the bot."""

    def __init__(self, episode, boundaries):
        self.store = store = MortalStore(episode.database, boundaries)
        clock = episode.clock
        platforms = {name: SimulatedPlatform(name, episode.network, store) for name in PLATFORMS}
        self.service = Service(store, clock, POLICY, platforms)
        self.dispatcher = Dispatcher(store, clock, POLICY, platforms)
        self.router = create_router(self.service, {})
        self.inbox = Inbox(store, clock, "simulation")
        self.has_started = False


class Episode:
    def __init__(self, database, seed):
        self.database, self.random, self.clock = database, Random(seed), FakeClock()
        self.network = Network(self.clock, Random(seed))
        self.network.faulty_rooms.update(ROOMS)
        self.plans, self.imports, self.log = [], [], []
        self.crashes, self.is_calm = 0, False
        self.furthest = self.clock.now()
        self._replies = {}
        self._other_tasks = asyncio.all_tasks()
        self.process = Process(self, None)
        self.network.roles[BYSTANDER, QUIET_ROOM] = Role.MODERATOR
        for room in ROOMS:
            for name, role in (
                ("ann", Role.MODERATOR),
                ("max", Role.MODERATOR),
                ("bob", Role.AUTHOR),
            ):
                self.network.roles[f"{room.partition(':')[0]}:{name}", room] = role

    def turn(self):
        return next(self.network.turns)

    def furthest_now(self):
        """The latest time that the clock has shown, which is later than now after a step back."""
        self.furthest = max(self.furthest, self.clock.now())
        return self.furthest

    def people_in(self, room):
        return [user for user, where in self.network.roles if where == room]

    def new_plan(self, room, author):
        self.plans.append(plan := Plan(f"parcel{len(self.plans)}x", room, author))
        return plan

    async def say(self, user, room, text, *, how="typed", file=None):
        """The platform repeats a message until it is stored. Returns the last reply to it."""
        key = str(self.turn())
        payload = {"key": key, "user": user, "room": room, "text": text, "how": how, "file": file}
        payload["at"] = self.clock.now().isoformat()

        async def receive(process):
            await process.inbox.add([Inbound(key, room, payload)])
            await process.inbox.drain(self._handle)

        await self.survive(receive)
        reply = self._replies.pop(key, None)
        self.log.append(f"{key} {self.clock.now():%H:%M:%S} {user} in {room}: {text[:100]}")
        self.log.append(f"    {reply and reply.text.plain!r}")
        assert not reply or "went wrong on my side" not in reply.text.plain
        return reply

    async def confirm(self, plan, text, instants):
        """Send a command that makes a schedule, and note what the reply promised."""
        reply = await self.say(plan.author, plan.room, text)
        if found := re.search(r"[Ss]cheduled #(\d+)", reply.text.plain):
            plan.id, plan.instants, plan.confirmed_at = int(found[1]), instants, self.furthest_now()

    async def run_for(self, **span):
        end = self.clock.now() + timedelta(**span)
        await self.survive(lambda process: run_until(process.dispatcher, self.clock, end))
        self.furthest_now()

    async def survive(self, work):
        """Run `work(process)` to its end, starting the bot again as often as it dies."""
        while True:
            try:
                if not self.process.has_started:
                    await self.process.service.bulk.resume()
                    self.process.has_started = True
                result = await work(self.process)
                self.process.store.require_alive()
                return result
            except Crash:
                self.crashes += 1
                await self.restart()

    async def restart(self):
        self.process.store.is_dead = True
        await self.wait_for_tasks()
        longest = self.random.choice((4, 12, 30))
        self.process = Process(self, None if self.is_calm else self.random.randint(0, longest))

    async def wait_for_tasks(self):
        while left := asyncio.all_tasks() - self._other_tasks:
            await asyncio.gather(*left, return_exceptions=True)

    async def _handle(self, message):
        user, room, key = message["user"], message["room"], message["key"]
        data = message["file"]
        files = (Attachment.of("document", "plan", "text/plain", data.encode()),) if data else ()
        at = datetime.fromisoformat(message["at"])
        request = Request(
            caller=Caller(user, user.title(), at, key, audience=None if room == user else room),
            room=Room(room, "dm" if room == user else "group", room),
            content=Content(Text(message["text"]), files),
            how=message["how"],
            message_id=key if message["how"] == "typed" else None,
        )
        reply = await self.process.router.handle(request)
        self.process.store.require_alive()
        self._replies[key] = reply
