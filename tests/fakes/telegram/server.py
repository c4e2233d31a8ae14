"""The HTTP side of the fake: requests, long polling and faults."""

import asyncio
import contextlib
import itertools
import json
import math
import time
from dataclasses import dataclass

from aiohttp import web

from tests.fakes.telegram.chats import FILE_KINDS, Chat, File, User
from tests.fakes.telegram.methods import Methods
from tests.fakes.telegram.rules import RateLimits, Refused, spec_faults, too_many_requests

# Form fields that are taken as they come. All others hold JSON.
_STRINGS = {"text", "caption", "question", "explanation", "callback_query_id", "file_id"}
_STRINGS |= {"type", "description", "language_code", "action", *FILE_KINDS}


@dataclass
class Call:
    method: str
    params: dict
    at: float  # Unix seconds
    status: int | None = None  # None: no response was given


@dataclass
class Fault:
    how: object
    method: str
    chat: Chat | None
    text: str | None
    times: float
    description: str
    retry_after: int

    def applies(self, call):
        here = self.chat is None or call.params.get("chat_id") == self.chat.id
        here = here and self.text in (None, call.params.get("text"))
        return self.times > 0 and here and call.method.startswith(self.method)


class FakeTelegram:
    """With `limits=False` nothing is ever throttled; `checked=False` skips the specification."""

    token = "4242:secret-token-for-tests"

    def __init__(self, clock=None, *, limits=True, checked=True):
        self.now = (lambda: clock.now().timestamp()) if clock else time.time
        self.next_id = itertools.count(1001).__next__
        self.limits = RateLimits() if limits else None
        self.latency = 0.0  # real seconds before each response
        self.bot = User(4242, "Postdate", "postdate_bot", is_bot=True)
        self.users, self.chats, self.files, self.queries = {4242: self.bot}, {}, {}, {}
        self.updates = []  # those that the bot has not confirmed
        self.calls = []
        self.menus = {}  # by the scope's type and ids, and the language
        self.privacy_mode = True  # BotFather's setting, which counts for groups joined later
        self.serves_files = True  # A self-hosted server has no /file/ path.
        self.local_folder = None  # With --local, a server names files by their path on its disk.
        self.webhook = False
        self.violations = []
        self.port = 0
        self._checked = checked
        self._methods = Methods(self)
        self._faults = []
        self._floods = {}  # when each method's wait ends
        self._mended = asyncio.Event()
        self._poll = None  # wakes the latest getUpdates
        self._runner = None

    async def __aenter__(self):
        await self.up()
        return self

    async def __aexit__(self, error, *_):
        await self.down()
        assert error or not self.violations, self.violations

    @property
    def config(self):
        return {"token": self.token, "api_url": f"http://127.0.0.1:{self.port}"}

    @property
    def settings(self):
        return {f"telegram__{key}": value for key, value in self.config.items()}

    @property
    def throttled(self):
        """How many requests were answered with 429."""
        return sum(call.status == 429 for call in self.calls)

    @property
    def uploads(self):
        """The name of each file whose bytes came with a request."""
        fields = (
            each for call in self.calls for each in call.params.get("uploads", call.params).values()
        )
        return [each[0] for each in fields if isinstance(each, tuple)]

    @property
    def menu(self):
        return self.menus.get(("default", ""), {})

    def menu_of(self, user, chat):
        """The first list that is set, in the order that Telegram documents."""
        scopes = [("chat", chat.id), ("all_private_chats",)]
        if chat.type != "private":
            scopes = [("chat_member", chat.id, user.id), ("chat", chat.id), ("all_group_chats",)]
            if chat.members.get(user) in ("creator", "administrator"):
                scopes.insert(2, ("all_chat_administrators",))
                scopes.insert(1, ("chat_administrators", chat.id))
        keys = [(*s, code) for s in (*scopes, ("default",)) for code in (user.language, "")]
        return next((self.menus[key] for key in keys if key in self.menus), {})

    def called(self, method):
        """The calls whose method starts with this, such as "send"."""
        return [call for call in self.calls if call.method.startswith(method)]

    # The world

    def user(self, name, username=None, *, id=None, started=False, language=None):
        """The bot can write to them once they have `started` it, or said something in `dm`."""
        user = User(id or self.next_id(), name, username, language=language)
        self.users[user.id] = user
        members = {user: "member", self.bot: "member" if started else "left"}
        user.dm = self.chats[user.id] = Chat(self, user.id, "private", name, members)
        return user

    def group(self, title, admins=(), members=(), bot="administrator", type="supergroup", **more):
        """A bot that is only a "member" is in privacy mode. `more`: `topics`, `username`, `id`."""
        base = 0 if type == "group" else 10**12
        chat_id = more.pop("id", None) or -base - self.next_id()
        statuses = dict.fromkeys(members, "member") | dict.fromkeys(admins, "administrator")
        self.chats[chat_id] = Chat(self, chat_id, type, title, statuses | {self.bot: bot}, **more)
        return self.chats[chat_id]

    def channel(self, title, admins=(), **more):
        return self.group(title, admins, type="channel", **more)

    def file(self, kind, data=b"data", name=None, **more):
        file = File(f"file-{self.next_id()}", kind, data, name, **more)
        self.files[file.id] = file
        return file

    def push(self, kind, event):
        """Queue any update."""
        self.updates.append({"update_id": self.next_id(), kind: event})
        if self._poll:
            self._poll.set()

    def count(self, chat):
        if self.limits:
            self.limits.count(chat, self.now())

    # Faults

    def fail(
        self, how, method="send", *, chat=None, text=None, times=1, description="", retry_after=3
    ):
        """Spoil the next requests whose method starts with `method`; `times=None` until `mend`.

        `chat` and `text` narrow it to requests for that chat, or with exactly that text.

        | `how` | The request is | and its response |
        |---|---|---|
        | a status | not carried out | has that status: JSON for 429 or a `description`, else HTML |
        | "hang" | not carried out | never comes |
        | "drop" | carried out | is cut off |
        | "stall" | carried out | waits for `mend` |
        """
        times = float("inf") if times is None else times
        self._faults.append(Fault(how, method, chat, text, times, description, retry_after))

    def flood(self, method, seconds):
        """Refuse the method until that time has passed, each time with the wait that is left."""
        self._floods[method] = self.now() + seconds

    def mend(self):
        self._faults.clear()
        self._mended.set()
        self._mended = asyncio.Event()

    async def up(self):
        """Listen, on the same port as before."""
        server = web.Server(self._serve, handler_cancellation=True, access_log=None)
        self._runner = web.ServerRunner(server, shutdown_timeout=0.01)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, backlog=1024).start()
        self.port = self._runner.addresses[0][1]

    async def down(self):
        """Refuse connections until `up`."""
        if runner := self._runner:
            self._runner = None
            await runner.cleanup()

    # Serving

    async def _serve(self, request):
        if request.method == "GET" and (self.local_folder or not self.serves_files):
            return web.json_response(Refused("Not Found", 404).body, status=404)
        *_, owner, method = request.path.replace("/files/", "/").split("/")
        if owner != f"bot{self.token}":
            return web.json_response(Refused("Unauthorized", 401).body, status=401)
        if request.method == "GET":
            return web.Response(body=self.files[method].data)
        call = Call(method, await _read_params(request), self.now())
        self.calls.append(call)
        if self._checked:
            named = {key: value for key, value in call.params.items() if key != "uploads"}
            self.violations += spec_faults(method, named)
        response = await self._respond(call)
        if self.latency:
            await asyncio.sleep(self.latency)
        if response is None:
            request.transport.abort()
            return web.Response()
        call.status = response.status
        return response

    async def _respond(self, call):
        fault = next((each for each in self._faults if each.applies(call)), None)
        how, mended = fault and fault.how, self._mended
        if fault:
            fault.times -= 1
        try:
            if (wait := self._floods.get(call.method, 0) - self.now()) > 1e-6:
                raise too_many_requests(math.ceil(wait))
            if how == "hang":
                await mended.wait()
                return None
            if how == 429:
                raise too_many_requests(fault.retry_after)
            if isinstance(how, int):
                if fault.description:
                    raise Refused(fault.description, how)
                return web.Response(status=how, text=f"<html>/bot{self.token} failed</html>")
            result = await self._carry_out(call)
        except Refused as refused:
            return web.json_response(refused.body, status=refused.status)
        if how == "stall":
            await mended.wait()
        return None if how == "drop" else web.json_response({"ok": True, "result": result})

    async def _carry_out(self, call):
        if call.method == "getUpdates":
            return await self._get_updates(call.params)
        try:
            return getattr(self._methods, call.method)(call.params)
        except (AttributeError, KeyError, TypeError) as error:
            self.violations.append(f"the fake cannot carry out {call.method}: {error!r}")
            raise Refused("Not Found", 404) from error

    async def _get_updates(self, params):
        if self.webhook:
            raise Refused("can't use getUpdates method while webhook is active", 409)
        if self._poll:
            self._poll.set()
        self._poll = mine = asyncio.Event()
        offset, allowed = params.get("offset", 0), params.get("allowed_updates")
        self.updates[:] = [
            each
            for each in self.updates
            if each["update_id"] >= offset and (not allowed or each.keys() & set(allowed))
        ]
        if not self.updates and params.get("timeout"):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(params["timeout"]):
                    await mine.wait()
        if self._poll is not mine:
            raise Refused("terminated by other getUpdates request", 409)
        return self.updates[: params.get("limit", 100)]


async def _read_params(request):
    params = {"uploads": {}} if request.path.endswith("/sendMediaGroup") else {}
    for name, value in (await request.clone(client_max_size=2**28).post()).items():
        if isinstance(value, web.FileField):
            with value.file as upload:
                params.get("uploads", params)[name] = value.filename, upload.read()
        else:
            params[name] = value if name in _STRINGS or value[:1] == "@" else json.loads(value)
    return params
