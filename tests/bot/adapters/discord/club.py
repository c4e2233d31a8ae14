"""The whole bot, and a server on the loopback Discord."""

from contextlib import asynccontextmanager

from bot.app import open_app
from bot.config import Config
from scheduler.content import Content
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from tests.fakes.clock import run_for
from tests.fakes.discord import fake_discord, listening


def typed(text, **more):
    return Content(Text.written_in("discord", text), **more)


class Club:
    def __init__(self, fake, clock):
        self.fake, self.clock = fake, clock
        self.server = fake.add_server("Club")
        self.general = self.server.add_channel("general")
        self.mod = self.server.add_user("Mod", manage_messages=True, pin_messages=True)
        self.member = self.server.add_user("Member")
        self.admin = fake.add_user("Admin")
        self.app = None

    @property
    def adapter(self):
        return self.app.adapters["discord"]

    def caller(self, user=None, **more):
        user = user or self.mod
        return Caller(user.room, user.name, self.clock.now(), **more)

    async def create(self, content="Hello", where=None, when="in 1 minute", by=None, **more):
        """Schedule through the service, as the API would. Returns its `Result`."""
        where = where or self.general
        draft = Draft(
            address=Address.parse(getattr(where, "room", where)),
            rule=read_phrase(when, Context(self.clock.now(), "UTC")).rule,
            zone="UTC",
            content=typed(content) if isinstance(content, str) else content,
            **more,
        )
        caller = by if isinstance(by, Caller) else self.caller(by)
        return await self.app.service.schedules.create(caller, draft)

    async def run_for(self, **span):
        await run_for(self.app.dispatcher, self.clock, **span)

    async def schedule(self, number=1):
        return await self.app.service.lookup.get(self.caller(self.admin), number)

    async def delivery(self, number=1):
        """The schedule's latest post."""
        found, _ = await self.app.service.lookup.history(self.caller(self.admin), number)
        return next(each for each in found if each.kind == "post")

    def listening(self):
        return listening(self.fake, self.adapter)


@asynccontextmanager
async def open_club(database, clock, general=(), **settings):
    """`general` holds keys of the configuration, and `settings` those of its [discord] section."""
    async with fake_discord(clock) as fake:
        club = Club(fake, clock)
        config = Config(
            database=database,
            discord=fake.config | settings,
            admins=[club.admin.room],
            **dict(general),
        )
        async with open_app(config, ["discord"], clock=clock) as club.app:
            yield club
