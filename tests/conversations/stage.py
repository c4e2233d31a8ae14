"""The whole bot in this process, with a driver for each of its platforms."""

from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta

from bot.app import open_app
from bot.config import Config


class English:
    """The bot speaks the tests' own language."""

    language = "en"

    def note_input(self, *texts):
        pass

    def to_english(self, text):
        return text

    def untranslated(self, text):
        return []


class Stage:
    def __init__(self, database, clock, locale=None):
        self.database, self.clock, self.locale = database, clock, locale or English()
        self.drivers = []
        self.app = None
        self.settings = {}  # further keys of the configuration, for the next start
        self.running = AsyncExitStack()

    async def restart(self, **downtime):
        """Forget all that was in memory, and stay down for so long."""
        await self.running.aclose()
        self.clock.advance(**downtime)
        config = Config(
            database=self.database,
            language=self.locale.language,
            **{each.platform: each.config for each in self.drivers if each.config},
            **{"admins": [each.admin.id for each in self.drivers]} | self.settings,
        )
        opened = open_app(config, [each.platform for each in self.drivers], clock=self.clock)
        self.app = await self.running.enter_async_context(opened)
        for each in self.drivers:
            each.adapter = self.app.adapters[each.platform]
            await self.running.enter_async_context(each.connected())

    async def run_until(self, end):
        while True:
            for each in self.drivers:
                await each.keep_up()
            wake_at = await self.app.dispatcher.drain()
            if self.clock.now() >= end:
                return
            self.clock.set(min(wake_at or end, end))

    async def run_for(self, **span):
        await self.run_until(self.clock.now() + timedelta(**span))


@asynccontextmanager
async def open_stage(database, clock, *kinds, locale=None):
    """Yields a driver of each kind, all talking to one bot."""
    stage = Stage(database, clock, locale)
    async with AsyncExitStack() as fakes:
        for kind in kinds:
            stage.drivers.append(driver := kind(stage))
            await fakes.enter_async_context(driver.faked())
        async with stage.running:
            await stage.restart()
            for driver in stage.drivers:
                await driver.move_in()
            yield stage.drivers
