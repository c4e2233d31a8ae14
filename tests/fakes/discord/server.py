"""The fake itself: its state, its HTTP server, and the faults that it can be told to have."""

import asyncio
import json
import mimetypes
import re
from dataclasses import dataclass, field
from datetime import timedelta
from functools import partial

from aiohttp import web
from discord.utils import time_snowflake

from scheduler.clock import SystemClock
from tests.fakes.discord.bodies import specification_error
from tests.fakes.discord.gateway import Gateway
from tests.fakes.discord.places import Channel, Message, Server
from tests.fakes.discord.routes import ROUTES, Call, Error, Violation
from tests.fakes.discord.users import User

API = "/api/v10"
POSTS = r"POST /(channels/\d+/(messages|threads)|webhooks/\d+/secret-\d+)$"


@dataclass
class Fault:
    on: str  # a pattern for the start of "METHOD /path"
    times: float
    posted: bool  # the request takes effect first
    status: int | None = None  # None: no response, and the connection is cut
    body: dict | None = None
    headers: dict = field(default_factory=dict)
    release: asyncio.Event | None = None  # it hangs until this is set, then goes on as usual
    hits: int = 0


class FakeDiscord:
    def __init__(self, clock=None):
        self.clock = clock or SystemClock()
        self.now = self.clock.now
        self.token = "fake.discord.token"
        self.latency = 0
        self.nonce_memory = timedelta(minutes=3)
        # In real time there is no limit, or a busy machine would fail tests.
        self.answer_within = timedelta(seconds=3) if clock else None
        self.application = {}  # more fields of the application
        self.requests = []  # every `Call`
        self.violations = []
        self.faults = []
        self.users, self.servers, self.channels, self.webhooks = {}, {}, {}, {}
        self.stickers, self.answers, self.nonces, self.commands = {}, {}, {}, []
        self.hourly = {}  # when each action that has an hourly limit was done
        self._files = {}
        self._private = {}
        self._last_id = self._port = 0
        self._runner = None
        self._changed = asyncio.Event()
        self.gateway = Gateway(self)
        self.bot = User(self, "Postdate", bot=True)
        self.hook_user = User(self, "Webhook", bot=True)
        self.users[self.bot.id] = self.bot

    @property
    def config(self):
        """The [discord] section."""
        return {
            "token": self.token,
            "api_url": f"http://127.0.0.1:{self._port}{API}",
            "gateway_url": f"ws://127.0.0.1:{self._port}/gateway",
        }

    @property
    def settings(self):
        """The same, for `tests.process.running`."""
        return {f"discord__{key}": value for key, value in self.config.items()}

    def add_server(self, name="Club"):
        server = Server(self, name)
        self.servers[server.id] = server
        return server

    def add_user(self, name):
        user = User(self, name)
        self.users[user.id] = user
        return user

    def add_sticker(self, server=None):
        """The id of a new sticker: the server's, or one of Discord's own."""
        sticker = {"id": self.snowflake()} | ({"guild_id": server.id} if server else {})
        self.stickers[sticker["id"]] = sticker
        return sticker["id"]

    def calls(self, on=POSTS):
        return [each for each in self.requests if re.match(on, f"{each.method} {each.path}")]

    async def until(self, condition, seconds=30):
        """Wait for a request or a connection to make `condition()` true, and return its value."""
        async with asyncio.timeout(seconds):
            while not (value := condition()):
                await self._changed.wait()
        return value

    # Faults. Each returns its `Fault`, whose `hits` counts the requests that met it.

    def fail(self, status, code=0, *, on=POSTS, times=1, posted=False, **more):
        body = {"code": code, "message": f"Injected error {code}", **more} if code else None
        return self._inject(Fault(on, times, posted, status, body))

    def throttle(self, seconds, everywhere=False, *, on=POSTS, times=1):
        body = {"message": "You are being rate limited.", "retry_after": seconds}
        body["global"] = everywhere
        return self._inject(Fault(on, times, False, 429, body, {"Via": "1.1 proxy"}))

    def exhaust(self, seconds, *, on=POSTS):
        """The request succeeds, and is told that it was the last for so long."""
        headers = {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset-After": str(seconds)}
        return self._inject(Fault(on, 1, True, 200, headers=headers))

    def drop(self, *, on=POSTS, times=1, posted=True):
        return self._inject(Fault(on, times, posted))

    def hang(self, *, on=POSTS, times=1, posted=False):
        """Until `fault.release.set()`. A request whose sender has gone by then takes no effect."""
        return self._inject(Fault(on, times, posted, 200, release=asyncio.Event()))

    async def come_up(self):
        app = web.Application(client_max_size=25 * 1024 * 1024)
        app.router.add_get("/gateway", self.gateway.serve)
        app.router.add_get("/files/{id}", self._download)
        for method, route, handler in ROUTES:
            app.router.add_route(method, API + route, partial(self._serve, route, handler))
        self._runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=0.01, handler_cancellation=True
        )
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self._port).start()
        self._port = self._runner.addresses[0][1]

    async def go_down(self):
        if runner := self._runner:
            self._runner = None
            for site in runner.sites:
                await site.stop()
            await self.gateway.disconnect()
            await runner.cleanup()

    # For the fake's other parts.

    def snowflake(self):
        """Unique, and holding the present time."""
        now = time_snowflake(self.now())
        self._last_id += 1
        return str(now + self._last_id)

    def changed(self):
        self._changed.set()
        self._changed = asyncio.Event()

    def private_channel(self, user):
        if user not in self._private:
            self._private[user] = Channel(self, user.name, "dm", owner=user)
        return self._private[user]

    def post(self, channel, author, body, files=(), id=None):
        message = Message(id or self.snowflake(), channel, author, self.now(), body, list(files))
        channel.messages.append(message)
        return message

    def upload(self, name, data):
        file = self.snowflake()
        self._files[file] = data
        url = f"http://127.0.0.1:{self._port}/files/{file}"
        found = {"id": file, "filename": name, "size": len(data), "url": url, "proxy_url": url}
        return found | {"content_type": mimetypes.guess_type(name)[0]}

    def expire_files(self):
        self._files.clear()

    def _inject(self, fault):
        self.faults.append(fault)
        return fault

    async def _download(self, request):
        fault = self._fault(f"GET {request.path}")
        data = None if fault else self._files.get(request.match_info["id"])
        return web.Response(status=404 if data is None else 200, body=data)

    def _fault(self, line):
        for fault in self.faults:
            if fault.hits < fault.times and re.match(fault.on, line):
                fault.hits += 1
                return fault
        return None

    async def _serve(self, route, handler, request):
        call = await _read(request)
        self.requests.append(call)
        fault = self._fault(f"{call.method} {call.path}")
        act = partial(self._act, route, handler, request, call)
        status, body = act() if fault is None or fault.posted else (None, None)
        self.changed()
        if self.latency:
            await asyncio.sleep(self.latency)
        if fault and fault.release:
            await fault.release.wait()
            status, body = (status, body) if fault.posted else act()
            self.changed()
        elif fault and fault.status is None:
            request.transport.abort()
            return web.Response()
        elif fault and fault.status != 200:
            status, body = fault.status, fault.body
        headers = dict(fault.headers) if fault else {}
        if status == 429 and not fault:  # An hourly limit's header is wrong, and its body right.
            headers = {"Retry-After": "1", "X-RateLimit-Scope": "shared", "Via": "1.1 proxy"}
        if body is None:
            return web.Response(status=status, headers=headers)
        headers["Content-Type"] = "application/json"  # discord.py takes it with no charset only
        return web.Response(status=status, headers=headers, body=json.dumps(body).encode())

    def _act(self, route, handler, request, call):
        try:
            by_token = route.startswith(("/webhooks", "/interactions"))
            if not by_token and request.headers.get("Authorization") != f"Bot {self.token}":
                raise Error(401, 0, "401: Unauthorized")
            if call.body and (error := specification_error(call.method, route, call.body)):
                raise Violation(error)
            body = handler(self, call, **request.match_info)
        except Error as error:
            if isinstance(error, Violation):
                self.violations.append(f"{call.method} {route}: {error.body['message']}")
            return error.status, error.body
        return (204 if body is None else 200), body


async def _read(request):
    body, files = None, []
    if request.content_type == "multipart/form-data":
        async for part in await request.multipart():
            if part.name == "payload_json":
                body = json.loads(await part.text())
            else:
                files.append((part.filename, bytes(await part.read())))
    elif request.can_read_body:
        body = await request.json()
    return Call(request.method, request.path.removeprefix(API), dict(request.query), body, files)
