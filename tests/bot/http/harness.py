"""The real API, service, dispatcher and database around fake platforms and a fake clock."""

import asyncio
from contextlib import asynccontextmanager, suppress

import httpx

from bot.adapters.base import Adapter
from bot.app import open_app
from bot.config import Config
from bot.http import tokens
from bot.http.server import create_api, serve
from scheduler.roles import Permit
from scheduler.rooms import Room
from tests.fakes.clock import run_for
from tests.fakes.platform import FakePlatform
from tests.process import free_port

ADMIN_TOKEN = "operators-own-token-0123456789"
ROOM, OTHER = "telegram:-100123", "telegram:-100456"
SERVER, CHANNEL = "discord:1", "discord:2"


class FakeAdapter(FakePlatform, Adapter):
    async def listen(self):
        raise NotImplementedError

    async def check(self):
        raise NotImplementedError


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def problem(answer):
    """An error's status and field, once it is seen to have the one shape."""
    assert answer.is_error, answer.text
    error = answer.json()["error"]
    assert set(error) == {"code", "message", "field", "example", "readings"}
    assert error["message"].endswith((".", "?"))
    return answer.status_code, error["field"]


class Api(httpx.AsyncClient):
    """A client with the admin token, and the app behind it."""

    def __init__(self, app, origin="http://test", **options):
        super().__init__(
            base_url=f"{origin}/api/v1", headers=bearer(ADMIN_TOKEN), trust_env=False, **options
        )
        self.app, self.clock, self.origin = app, app.clock, origin
        self.telegram = app.adapters.get("telegram")

    async def schedule(self, when="tomorrow 9am", headers=None, **fields):
        body = {"room": ROOM, "when": when, "text": "Hello"} | fields
        return await self.post("/schedules", json=body, headers=headers)

    async def made(self, *args, **fields):
        answer = await self.schedule(*args, **fields)
        assert answer.status_code == 201, answer.text
        return answer.json()

    async def read(self, path, headers=None, **params):
        answer = await self.get(path, params=params, headers=headers)
        assert answer.status_code == 200, answer.text
        return answer.json()

    async def token(self, name, role, *rooms):
        """The headers of a new stored token."""
        return bearer(
            await tokens.issue(self.app.database, name, Permit(role, frozenset(rooms) or None))
        )

    async def run_for(self, **span):
        await run_for(self.app.dispatcher, self.clock, **span)


@asynccontextmanager
async def open_test_app(database, clock, platforms=(), **settings):
    """Telegram and Discord are fakes, unless `platforms` names the real adapter."""
    settings.setdefault("http", {"admin_token": ADMIN_TOKEN, "port": free_port()})
    async with open_app(Config(database=database, **settings), platforms, clock=clock) as app:
        for name in ("telegram", "discord"):
            app.adapters.setdefault(name, FakeAdapter(clock, name))
        await app.service.rooms.meet(
            [
                Room(ROOM, "forum", "Club"),
                Room(OTHER, "group", "Other"),
                Room(SERVER, "server", "Guild"),
                Room(CHANNEL, "group", "general", SERVER),
            ]
        )
        yield app


@asynccontextmanager
async def open_api(database, clock, platforms=(), **settings):
    """Without a socket."""
    async with open_test_app(database, clock, platforms, **settings) as app:
        transport = httpx.ASGITransport(create_api(app), raise_app_exceptions=False)
        async with Api(app, transport=transport) as api:
            yield api


@asynccontextmanager
async def serving(app):
    """Through uvicorn. The client's `stop` stops it, and its `server` is the task."""
    stop = asyncio.Event()
    server = asyncio.create_task(serve(app, stop))
    async with Api(app, f"http://127.0.0.1:{app.config.http.port}", timeout=60) as api:
        api.stop, api.server = stop, server
        await asyncio.sleep(0)  # the socket listens before `serve` first waits
        try:
            yield api
        finally:
            stop.set()
            with suppress(asyncio.CancelledError):
                await server
