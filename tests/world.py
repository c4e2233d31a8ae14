"""The real service, dispatcher and database around a fake platform and a fake clock."""

import asyncio
from contextlib import asynccontextmanager
from datetime import timedelta

from scheduler.content import Content
from scheduler.dispatch.dispatcher import Dispatcher
from scheduler.policy import Policy
from scheduler.roles import Caller, Role
from scheduler.rooms import Address, Room
from scheduler.service import Draft, Service
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from storage.database import open_database
from tests.fakes.clock import run_until
from tests.fakes.platform import FakePlatform

ROOM, OTHER = "fake:room", "fake:other"
ADMIN, MODERATOR, AUTHOR, MEMBER = "fake:admin", "fake:mod", "fake:author", "fake:member"


class World:
    def __init__(self, database, clock, policy):
        self.database = database
        self.clock = clock
        self.platform = FakePlatform(clock)
        self.platforms = {"fake": self.platform}
        self.restart(policy)

    def restart(self, policy=None):
        """Forget all that was in memory, as a crash would."""
        self.policy = policy or self.policy
        self.service = Service(self.database, self.clock, self.policy, self.platforms)
        self.dispatcher = Dispatcher(self.database, self.clock, self.policy, self.platforms)

    async def rival(self):
        """Another worker, already started."""
        dispatcher = Dispatcher(self.database, self.clock, self.policy, self.platforms)
        await dispatcher.step()
        return dispatcher

    def caller(self, user=MODERATOR, **more):
        return Caller(user, user.partition(":")[2].title(), self.clock.now(), **more)

    async def add_room(self, room, kind="group", parent=None):
        await self.service.rooms.meet([Room(room, kind, room.partition(":")[2].title(), parent)])
        self.platform.roles |= {
            (MODERATOR, room): Role.MODERATOR,
            (AUTHOR, room): Role.AUTHOR,
            (MEMBER, room): Role.MEMBER,
        }

    def rule(self, phrase, zone="UTC"):
        return read_phrase(phrase, Context(self.clock.now(), zone)).rule

    def draft(self, phrase, text="Hello", room=ROOM, zone="UTC", **more):
        more.setdefault("content", Content(Text(text)))
        return Draft(address=Address.parse(room), rule=self.rule(phrase, zone), zone=zone, **more)

    async def schedule(self, phrase, text="Hello", room=ROOM, by=MODERATOR, **more):
        """Returns the new schedule's id."""
        draft = self.draft(phrase, text, room, **more)
        return (await self.service.schedules.create(self.caller(by), draft)).schedule.id

    async def get(self, schedule_id):
        return await self.service.lookup.get(self.caller(ADMIN), schedule_id)

    async def deliveries(self, schedule_id):
        """Oldest first."""
        found, _ = await self.service.lookup.history(self.caller(ADMIN), schedule_id, limit=1000)
        return found[::-1]

    async def states(self, schedule_id):
        return [each.state.value for each in await self.deliveries(schedule_id)]

    async def start_sending(self, **span):
        """Pass time, then leave the room's next post in flight. Returns its future outcome."""
        answer = self.platform.hang(ROOM)
        self.clock.advance(**span)
        await self.until_requests(len(self.platform.requests) + 1)
        return answer

    async def until_requests(self, count, dispatcher=None):
        for _ in range(20):
            await (dispatcher or self.dispatcher).step()
            await asyncio.sleep(0)
            if len(self.platform.requests) >= count:
                return
        raise AssertionError(f"the platform got {len(self.platform.requests)} of {count} requests")

    async def run_for(self, **span):
        await run_until(self.dispatcher, self.clock, self.clock.now() + timedelta(**span))


@asynccontextmanager
async def open_world(location, clock, policy=None):
    async with open_database(location) as database:
        world = World(database, clock, policy or Policy(admins=(ADMIN,)))
        for room in (ROOM, OTHER):
            await world.add_room(room)
        yield world
