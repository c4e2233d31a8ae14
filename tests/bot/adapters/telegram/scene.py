"""The whole bot in this process, in a Telegram group with an admin (Ann) and a member (Bob)."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

from bot.app import open_app
from bot.config import Config
from scheduler.content import Content
from scheduler.roles import Caller, Permit, Role
from scheduler.rooms import Address
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from tests.fakes.clock import run_for
from tests.fakes.telegram import FakeTelegram


class Scene:
    def __init__(self, telegram, database, clock):
        self.telegram, self.clock = telegram, clock
        self.ann = telegram.user("Ann", "ann_admin", started=True)
        self.bob = telegram.user("Bob", "bob_member")
        self.club = self.group("Club")
        self.running = AsyncExitStack()
        self._database = database

    def group(self, title, **more):
        return self.telegram.group(title, admins=[self.ann], members=[self.bob], **more)

    async def restart(self, keys=None, **settings):
        await self.running.aclose()
        config = Config(
            database=self._database, telegram=self.telegram.config | settings, **keys or {}
        )
        opened = open_app(config, ["telegram"], clock=self.clock)
        self.app = await self.running.enter_async_context(opened)
        self.adapter = self.app.adapters["telegram"]

    @asynccontextmanager
    async def listening(self):
        task = asyncio.create_task(self.adapter.listen())
        try:
            yield
        finally:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)

    async def say(self, text, chat=None, by=None, **more):
        """Returns the message, once the bot has dealt with it."""
        message = (chat or self.club).say(by or self.ann, text, **more)
        await self.adapter.catch_up()
        return message

    async def ask(self, text, chat=None, by=None, **more):
        """Returns the bot's answer."""
        chat = chat or self.club
        before = chat.posts
        await self.say(text, chat, by, **more)
        return "\n".join(each.text for each in chat.posts if each not in before)

    async def press(self, label, chat=None, by=None, **more):
        (chat or self.club).press(by or self.ann, label, **more)
        await self.adapter.catch_up()

    async def posted(self, chat=None, **span):
        """Let time pass, a little over an hour by default. Returns the chat's new posts."""
        chat = chat or self.club
        before = chat.posts
        await run_for(self.app.dispatcher, self.clock, **(span or {"minutes": 62}))
        return [each for each in chat.posts if each not in before]

    @property
    def operator(self):
        return Caller("cli:operator", "Operator", self.clock.now(), permit=Permit(Role.ADMIN))

    async def schedule(self, content="Hello", chat=None, when=None, thread="", **more):
        """Through the service, as the API would; by default for an hour from now."""
        context = Context(self.clock.now(), "UTC")
        draft = Draft(
            address=Address((chat or self.club).room, thread),
            rule=read_phrase(when or "in 1 hour", context).rule,
            zone="UTC",
            content=Content(Text(content)) if isinstance(content, str) else content,
            **more,
        )
        return await self.app.service.schedules.create(self.operator, draft)

    async def get(self, number=1):
        return await self.app.service.lookup.get(self.operator, number)

    async def delivery(self, number=1):
        found, _ = await self.app.service.lookup.history(self.operator, number)
        return next(each for each in found if each.kind == "post")


@asynccontextmanager
async def open_scene(database, clock):
    async with FakeTelegram(clock) as telegram:
        scene = Scene(telegram, database, clock)
        async with scene.running:
            await scene.restart()
            yield scene
