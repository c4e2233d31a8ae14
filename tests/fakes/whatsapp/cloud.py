"""The Graph API's side: it takes sends, enforces the window, and calls the webhook."""

import asyncio
import hashlib
import hmac
import itertools
import json
import re
from collections import deque
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import httpx
from aiohttp import web

from tests.fakes.whatsapp import spec
from tests.fakes.whatsapp.people import Contact, Group, Seen

TOKEN, SECRET, VERIFY_TOKEN = "EAAfakeAccessToken", "fake0app0secret", "fake-verify-token"
NUMBER_ID, ACCOUNT_ID = "800", "700"
WEBHOOK = "/webhooks/whatsapp"
REOPEN_BODY = "Hi {{1}}, a message that you asked for is waiting. Reply to receive it."

_UPLOADS = re.compile(
    r"audio/(aac|mp4|mpeg|amr|ogg|opus)|image/(jpeg|png|webp)|video/(mp4|3gpp)|text/plain"
    r"|application/(pdf|msword|vnd\.ms-(excel|powerpoint)|vnd\.openxmlformats-officedocument\..+)"
)


@dataclass
class Request:
    """A well-formed send, whatever came of it."""

    at: datetime
    chat: Contact | Group | None
    body: dict
    error: int | None = None

    @property
    def template(self):
        return self.body.get("template", {}).get("name")


@dataclass
class _Mishap:
    to: Contact | Group | None
    code: int | None = None
    form: str = "response"
    status: int | None = None
    posted: bool = True
    gate: asyncio.Event | None = None
    hangs_up: bool = False


class Cloud:
    def __init__(self, clock=None):
        self.now = clock.now if clock else lambda: datetime.now(UTC)
        self.url = ""
        self.closed_form = "response"  # or "status", or "both"
        self.receipts = ("sent", "delivered")  # the statuses of a message that arrives
        self.token = TOKEN  # the one that is valid
        self.validates = True
        self.requests: list[Request] = []
        self.webhooks: list[dict] = []  # each a `value`, still to be delivered
        self.uploads = 0
        self.malformed = []
        self._chats, self._media, self._templates = [], {}, []
        self._mishaps, self._gates = deque(), []
        self._ids = itertools.count(1)
        self._calling = None
        self.approve("window_reopen", REOPEN_BODY, quick_replies=["Show it"])

    # Setting up

    @property
    def settings(self):
        """The `[whatsapp]` section. `account_id` is left to the test."""
        return {
            "access_token": TOKEN,
            "phone_number_id": NUMBER_ID,
            "app_secret": SECRET,
            "verify_token": VERIFY_TOKEN,
            "api_url": self.url,
        }

    @property
    def environment(self):
        """The same for `tests.process.running`."""
        return {f"whatsapp__{key}": value for key, value in self.settings.items()}

    def contact(self, name, phone=None):
        """The first is +15550100001, and so on."""
        phone = phone or f"1555010{len(self._chats) + 1:04}"
        self._chats.append(Contact(self, name, phone, f"US.9{phone[::-1]}"))
        return self._chats[-1]

    def group(self, subject, *members):
        self._chats.append(Group(self, self.new_id("Z3JvdXA"), subject, members))
        return self._chats[-1]

    def approve(self, name, body, *, language="en_US", status="APPROVED", **more):
        """Add a template. `more`: `header` (a component), `quick_replies` and `urls`."""
        buttons = [{"type": "QUICK_REPLY", "text": each} for each in more.get("quick_replies", ())]
        buttons += [{"type": "URL", "text": "Open", "url": each} for each in more.get("urls", ())]
        components = [{"type": "BODY", "text": body}, {"type": "BUTTONS", "buttons": buttons}]
        components += [{"type": "HEADER", **more["header"]}] if "header" in more else []
        template = {"name": name, "language": language, "status": status, "components": components}
        self._templates.insert(0, template)

    def new_id(self, prefix):
        return f"{prefix}{next(self._ids)}"

    def keep(self, data, media_type):
        media_id = self.new_id("9")
        self._media[media_id] = data, media_type
        return media_id

    # Faults. Each strikes the next send, or the next one `to` a chat.

    def fail(self, code, *, form="response", to=None, times=1):
        """`form`: in the "response", in a later "status", or "both"."""
        self._mishaps.extend(_Mishap(to, code, form) for _ in range(times))

    def answer_with(self, status, *, posted=False, to=None):
        """A bare HTTP status, as a proxy would give."""
        self._mishaps.append(_Mishap(to, status=status, posted=posted))

    def lose(self, *, posted, to=None):
        """Hang up without an answer."""
        self._mishaps.append(_Mishap(to, posted=posted, hangs_up=True))

    def stall(self, *, posted=True, to=None):
        """Act on the request, and answer only once the returned event is set."""
        self._gates.append(asyncio.Event())
        self._mishaps.append(_Mishap(to, posted=posted, gate=self._gates[-1]))
        return self._gates[-1]

    # Webhooks

    def report(self, message_id, body, status, code=None):
        """Queue a status for a request."""
        fields = {"id": message_id, "status": status, "timestamp": str(int(self.now().timestamp()))}
        if "to" in body:
            fields["recipient_id"] = body["to"].lstrip("+")
        if "biz_opaque_callback_data" in body:
            fields["biz_opaque_callback_data"] = body["biz_opaque_callback_data"]
        if code:
            fields["errors"] = [{"code": code, "title": "Failed"}]
        self.webhooks.append({"statuses": [fields]})

    def envelope(self, values):
        about = {"messaging_product": "whatsapp", "metadata": {"phone_number_id": NUMBER_ID}}
        changes = [{"field": "messages", "value": about | each} for each in values]
        entry = {"id": ACCOUNT_ID, "changes": changes}
        return {"object": "whatsapp_business_account", "entry": [entry]}

    async def post(self, client, payload, secret=SECRET):
        """One signed call of the webhook, with JSON or with bytes."""
        body = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        signature = "sha256=" + hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()
        return await client.post(WEBHOOK, content=body, headers={"X-Hub-Signature-256": signature})

    async def flush(self, client):
        """Deliver all queued webhooks in one call. They stay queued unless it is answered 200."""
        if batch := self.webhooks[:]:
            (await self.post(client, self.envelope(batch))).raise_for_status()
            del self.webhooks[: len(batch)]

    def call_webhook_at(self, origin):
        """From now on, keep delivering webhooks to a real server, which may come and go."""

        async def keep_calling():
            async with httpx.AsyncClient(base_url=origin, trust_env=False) as client:
                while True:
                    with suppress(httpx.HTTPError):
                        await self.flush(client)
                    await asyncio.sleep(0.05)

        if self._calling:
            self._calling.cancel()
        self._calling = asyncio.create_task(keep_calling())

    # The API

    async def _send(self, request):
        body = await request.json()
        if self.validates and (flaws := list(spec.flaws(body))):
            self.malformed.append((flaws, body))
            return _error(100)
        chat = self._chat(body.get("to") or body["recipient"])
        mishap = next((each for each in self._mishaps if each.to in (None, chat)), None)
        if mishap:
            self._mishaps.remove(mishap)
        mishap = mishap or _Mishap(None)
        response = self._act(chat, body, mishap) if mishap.posted else _error(1, 500)
        if mishap.gate:
            await mishap.gate.wait()
        if mishap.hangs_up:
            request.transport.close()
        return web.Response(status=mishap.status, text="<h1>Oops") if mishap.status else response

    def _act(self, chat, body, mishap):
        message_id = self.new_id("wamid.OUT")
        code, form = (mishap.code, mishap.form) if mishap.code else self._objection(chat, body)
        self.requests.append(Request(self.now(), chat, body, code))
        if code is None:
            chat.seen.append(self._seen(message_id, body))
            for status in self.receipts:
                self.report(message_id, body, status)
        elif form != "response":
            self.report(message_id, body, "failed", code)
        if code and form != "status":
            return _error(code)
        return web.json_response(
            {"messaging_product": "whatsapp", "messages": [{"id": message_id}]}
        )

    def _objection(self, chat, body):
        kind = body["type"]
        if chat is None:
            return (131041, "response") if body["recipient_type"] == "group" else (131026, "status")
        if kind == "template":
            return self._template_error(body["template"]), "response"
        if "id" in body[kind] and body[kind]["id"] not in self._media:
            return 131053, "status"
        return (None if chat.window_is_open else 131047), self.closed_form

    def _template(self, wanted):
        key = wanted["name"], wanted["language"]["code"]
        return next((t for t in self._templates if (t["name"], t["language"]) == key), None)

    def _template_error(self, wanted):
        template = self._template(wanted)
        if template is None or template["status"] != "APPROVED":
            return 132015 if template and template["status"] == "PAUSED" else 132001
        places = set(re.findall(r"{{\w+}}", template["components"][0]["text"]))
        return None if len(places) == len(_body_parameters(wanted)) else 132000

    def _seen(self, message_id, body):
        kind = body["type"]
        part, seen = body[kind], Seen(message_id, self.now(), kind, body)
        if kind == "text":
            seen.text = part["body"]
        elif kind == "interactive":
            seen.text = part["body"]["text"]
            seen.buttons = {c.get("description", c["title"]): c["id"] for c in spec.choices(part)}
        elif kind == "template":
            text, buttons = self._template(part)["components"][:2]
            seen.template, seen.text = part["name"], text["text"]
            for number, each in enumerate(_body_parameters(part), start=1):
                place = "{{" + each.get("parameter_name", str(number)) + "}}"
                seen.text = seen.text.replace(place, each["text"])
            seen.buttons = {each["text"]: each["text"] for each in buttons["buttons"]}
        else:
            seen.text, seen.filename = part.get("caption", ""), part.get("filename", "")
            seen.file = self._media[part["id"]][0]
        return seen

    def _chat(self, address):
        for chat in self._chats:
            group = isinstance(chat, Group)
            if address in ((chat.native_id,) if group else (f"+{chat.phone}", chat.user_id)):
                return chat
        return None

    async def _upload(self, request):
        form = await request.post()
        with form["file"].file as file:
            data, media_type = file.read(), form["file"].content_type
        if form.get("messaging_product") != "whatsapp" or not _UPLOADS.fullmatch(media_type):
            self.malformed.append((["an upload of a type that is not taken"], media_type))
            return _error(100)
        self.uploads += 1
        return web.json_response({"id": self.keep(data, media_type)})

    async def _node(self, request):
        name = request.match_info["id"]
        if name == NUMBER_ID:
            found = {"verified_name": "Fern Club", "display_phone_number": "+1 555-010-0999"}
        elif name in self._media:
            found = {"url": f"{self.url}/files/{name}", "mime_type": self._media[name][1]}
        elif isinstance(group := self._chat(name), Group):
            participants = [{"wa_id": each.phone} for each in group.members]
            found = {"subject": group.subject, "participants": participants}
        else:
            return _error(100)
        return web.json_response(found)

    async def _file(self, request):
        return web.Response(body=self._media[request.match_info["id"]][0])

    async def _list_templates(self, request):
        name = request.query.get("name", "")  # the real one matches parts of names too
        found = {(t["name"], t["language"]): t for t in self._templates[::-1] if name in t["name"]}
        return web.json_response({"data": list(found.values())})

    def _application(self):
        @web.middleware
        async def authorize(request, handler):
            given = request.headers.get("Authorization")
            return (
                await handler(request)
                if given == f"Bearer {self.token}"
                else _error(190, 401, given)
            )

        app = web.Application(middlewares=[authorize], client_max_size=110_000_000)
        app.router.add_post(f"/{{version}}/{NUMBER_ID}/messages", self._send)
        app.router.add_post(f"/{{version}}/{NUMBER_ID}/media", self._upload)
        app.router.add_get(f"/{{version}}/{ACCOUNT_ID}/message_templates", self._list_templates)
        app.router.add_get("/files/{id}", self._file)
        app.router.add_get("/{version}/{id}", self._node)
        return app

    async def _close(self):
        for gate in self._gates:
            gate.set()
        if self._calling:
            self._calling.cancel()
            await asyncio.gather(self._calling, return_exceptions=True)


def _body_parameters(template):
    components = template.get("components", ())
    return next((each["parameters"] for each in components if each["type"] == "body"), [])


def _error(code, status=400, quoted=""):
    error = {"message": f"(#{code}) Refused {quoted}", "type": "OAuthException", "code": code}
    return web.json_response({"error": error}, status=status)


@asynccontextmanager
async def open_cloud(clock=None):
    """With a `clock`, windows and timestamps follow it."""
    cloud = Cloud(clock)
    runner = web.AppRunner(cloud._application(), access_log=None, shutdown_timeout=1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    cloud.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
    try:
        yield cloud
    finally:
        await cloud._close()
        await runner.cleanup()
    assert not cloud.malformed
