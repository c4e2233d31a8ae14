"""The whole bot in this process, between the fake Cloud API and the injected clock."""

import re
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import timedelta

import httpx
from fastapi import FastAPI

from bot.app import open_app
from bot.config import Config
from scheduler.content import ApprovedTemplate, Content
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.service import Draft
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from tests.fakes.whatsapp.cloud import open_cloud


def webhook_client(adapter):
    """Calls the adapter's routes without a socket."""
    api = FastAPI()
    api.include_router(adapter.routes())
    return httpx.AsyncClient(transport=httpx.ASGITransport(api), base_url="http://127.0.0.1")


class Harness:
    """Nothing moves by itself: `settle`, `ask` and `run_for` do the listener's and timers' work."""

    def __init__(self, location, clock, cloud, settings):
        self.clock = clock
        self.cloud = cloud
        self.admin = cloud.contact("Olga Admin")
        self._location = location
        self._settings = settings
        self._stack = AsyncExitStack()

    async def restart(self, **whatsapp):
        """Forget all that was in memory. Keywords change the `[whatsapp]` section."""
        await self.close()
        section = self.cloud.settings | self._settings.get("whatsapp", {}) | whatsapp
        self._settings["whatsapp"] = section
        config = Config(database=self._location, **{"admins": (self.admin.id,)} | self._settings)
        enter = self._stack.enter_async_context
        self.app = await enter(open_app(config, ["whatsapp"], clock=self.clock))
        self.service, self.adapter = self.app.service, self.app.adapters["whatsapp"]
        self.adapter.rate = None  # or each reply would move the clock
        self.client = await enter(webhook_client(self.adapter))

    async def close(self):
        await self._stack.aclose()

    async def settle(self):
        """Do all that can be done at this instant. Returns when there is more."""
        while True:
            await self.cloud.flush(self.client)
            await self.adapter.drain()
            wake_at = await self.app.dispatcher.drain()
            if not self.cloud.webhooks:
                return wake_at

    async def run_for(self, **span):
        """Live through the time, without housekeeping."""
        end = self.clock.now() + timedelta(**span)
        while True:
            wake_at = await self.settle()
            if self.clock.now() >= end:
                return
            self.clock.set(min(wake_at or end, end))

    async def housekeep(self):
        await self.adapter.housekeep()
        await self.settle()

    async def ask(self, contact, text, **where):
        """Type a message, and return the text of all that the chat gets in answer."""
        chat = where.get("group") or contact
        before = len(chat.seen)
        contact.type(text, **where)
        await self.settle()
        return "\n".join(chat.texts[before:])

    async def tap(self, contact, label):
        before = len(contact.seen)
        contact.tap(label)
        await self.settle()
        return "\n".join(contact.texts[before:])

    async def meet(self, name):
        """A contact who has just written."""
        contact = self.cloud.contact(name)
        await self.greet(contact)
        return contact

    async def greet(self, contact):
        """The contact says hello, and the answer is forgotten."""
        requests = len(self.cloud.requests)
        await self.ask(contact, "hello")
        contact.seen.clear()
        del self.cloud.requests[requests:]

    async def make_list(self, *members, name="news", template=None):
        """A list of people who need not have written. Returns its id."""
        lists, caller = self.adapter.lists, self.caller()
        room = await lists.create(caller, name)
        await lists.affirm(caller)
        await lists.add(caller, room, {each.id: each.name for each in members})
        await lists.set_template(room, template and ApprovedTemplate(template))
        return room.id

    def caller(self, contact=None):
        contact = contact or self.admin
        return Caller(contact.id, contact.name, self.clock.now())

    async def create(self, room, phrase, text="Hello", **more):
        """Schedule as the admin, past the commands. Returns the service's result."""
        rule = read_phrase(phrase, Context(self.clock.now(), "UTC")).rule
        more.setdefault("content", Content(Text(text)))
        draft = Draft(address=Address(getattr(room, "id", room)), rule=rule, zone="UTC", **more)
        return await self.service.schedules.create(self.caller(), draft)

    async def schedule(self, room, phrase, text="Hello", **more):
        return (await self.create(room, phrase, text, **more)).schedule.id

    async def deliveries(self, schedule_id):
        """Oldest first."""
        found, _ = await self.service.lookup.history(self.caller(), schedule_id, limit=10_000)
        return found[::-1]

    async def states(self, schedule_id):
        return [each.state.value for each in await self.deliveries(schedule_id)]


def id_in(reply):
    return int(re.search(r"#(\d+)", reply)[1])


@asynccontextmanager
async def open_harness(location, clock, **settings):
    """`settings` are the configuration's, such as `whatsapp={"nudge": "off"}`."""
    async with open_cloud(clock) as cloud:
        harness = Harness(location, clock, cloud, settings)
        try:
            await harness.restart()
            yield harness
        finally:
            await harness.close()
