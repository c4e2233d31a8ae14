"""What a test holds: it sets the scene, injects faults, and has the webhook called."""

import asyncio
import hashlib
import hmac
import itertools
import json
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

import httpx
from aiohttp import web

from tests.fakes.whatsapp.api import ACCOUNT_ID, DETAILS, NUMBER_ID, Api, Mishap, Request
from tests.fakes.whatsapp.people import Contact, Group

TOKEN, SECRET, VERIFY_TOKEN = "EAAfakeAccessToken", "fake0app0secret", "fake-verify-token"
WEBHOOK = "/webhooks/whatsapp"
REOPEN_BODY = "Hi {{1}}, a message that you asked for is waiting. Reply to receive it."


class Cloud:
    def __init__(self, clock=None):
        self.now = clock.now if clock else lambda: datetime.now(UTC)
        self.url = ""
        self.closed_form = "response"  # or "status", or "both"
        self.receipts = ("sent", "delivered")  # the statuses of a message that arrives
        self.token = TOKEN  # the one that is valid
        self.validates = True
        self.tier = 250  # people a day; None is no limit
        self.number_status = "CONNECTED"  # "PENDING" until it is registered
        self.is_subscribed = True  # whether an app gets the account's webhooks
        self.template_limit = None  # the error that every template meets, such as 131064
        self.template_status = "accepted"  # or "held_for_quality_assessment"
        self.latency = 0  # real seconds between acting on a send and answering it
        self.requests: list[Request] = []
        self.webhooks: list[dict] = []  # each a `value`, still to be delivered
        self.uploads = 0
        self.malformed = []
        self._api = Api(self)
        self._gates = []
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

    def contact(self, name, phone=None, dialled=None):
        """The first is +15550100001, and so on. `dialled` is how people write the number."""
        phone = phone or f"1555010{len(self._api.chats) + 1:04}"
        self._api.chats.append(Contact(self, name, phone, f"US.9{phone[::-1]}"))
        self._api.chats[-1].dialled = dialled
        return self._api.chats[-1]

    def group(self, subject, *members):
        self._api.chats.append(Group(self, self.new_id("Z3JvdXA"), subject, members))
        return self._api.chats[-1]

    def approve(self, name, body, *, language="en_US", status="APPROVED", **more):
        """Add a template. `more`: `category`, `header`, `quick_replies`, `urls`, `copy_code`."""
        buttons = [{"type": "QUICK_REPLY", "text": each} for each in more.get("quick_replies", ())]
        buttons += [{"type": "URL", "text": "Open", "url": each} for each in more.get("urls", ())]
        buttons += [{"type": "COPY_CODE", "text": "Copy offer code"}] * ("copy_code" in more)
        components = [{"type": "BODY", "text": body}, {"type": "BUTTONS", "buttons": buttons}]
        components += [{"type": "HEADER", **more["header"]}] if "header" in more else []
        template = {"name": name, "language": language, "status": status, "components": components}
        self._api.templates.insert(0, template | {"category": more.get("category", "UTILITY")})

    def approve_pending(self):
        for each in self._api.templates:
            if each["status"] == "PENDING":
                each["status"] = "APPROVED"

    def reclass(self, name, category):
        template = next(each for each in self._api.templates if each["name"] == name)
        change = {"previous_category": template["category"], "new_category": category}
        template["category"] = category
        self._announce("template_category_update", template, change)

    def reject(self, name, reason):
        template = next(each for each in self._api.templates if each["name"] == name)
        template |= {"status": "REJECTED", "rejected_reason": reason}
        change = {"event": "REJECTED", "reason": reason}
        self._announce("message_template_status_update", template, change)

    def _announce(self, field, template, change):
        about = {f"message_template_{key}": template[key] for key in ("name", "language")}
        self.webhooks.append({"field": field, "value": about | change})

    def new_id(self, prefix):
        return f"{prefix}{next(self._ids)}"

    def keep(self, data, media_type):
        media_id = self.new_id("9")
        self._api.media[media_id] = data, media_type
        return media_id

    def expire_media(self):
        """As WhatsApp does with received files after a week."""
        self._api.media.clear()

    # Faults. Each strikes the next send, or the next one `to` a chat.

    def fail(self, code, *, form="response", to=None, times=1):
        """`form`: in the "response", in a later "status", or "both"."""
        self._api.mishaps.extend(Mishap(to, code, form) for _ in range(times))

    def answer_with(self, status, *, posted=False, to=None):
        """A bare HTTP status, as a proxy would give."""
        self._api.mishaps.append(Mishap(to, status=status, posted=posted))

    def lose(self, *, posted, to=None):
        """Hang up without an answer."""
        self._api.mishaps.append(Mishap(to, posted=posted, hangs_up=True))

    def stall(self, *, posted=True, to=None):
        """Act on the request, and answer only once the returned event is set."""
        self._gates.append(asyncio.Event())
        self._api.mishaps.append(Mishap(to, posted=posted, gate=self._gates[-1]))
        return self._gates[-1]

    # Webhooks

    def report(self, message_id, body, status, code=None):
        """Queue a status for a request."""
        fields = {"id": message_id, "status": status, "timestamp": str(int(self.now().timestamp()))}
        if "to" in body:
            fields["recipient_id"] = body["to"].lstrip("+")
        if isinstance(
            chat := self._api._chat(body.get("to") or body.get("recipient", "")), Contact
        ):
            fields["recipient_user_id"] = chat.user_id
        if "biz_opaque_callback_data" in body:
            fields["biz_opaque_callback_data"] = body["biz_opaque_callback_data"]
        if code:
            fields["errors"] = [{"code": code, "title": "Failed"}]
            if code in DETAILS:
                fields["errors"][0]["error_data"] = {"details": DETAILS[code]}
        self.webhooks.append({"statuses": [fields]})

    def envelope(self, values):
        about = {"messaging_product": "whatsapp", "metadata": {"phone_number_id": NUMBER_ID}}
        changes = [
            each  # What concerns the whole account names no number.
            if "field" in each
            else {
                "field": "user_preferences" if "user_preferences" in each else "messages",
                "value": about | each,
            }
            for each in values
        ]
        entry = {"id": ACCOUNT_ID, "time": int(self.now().timestamp()), "changes": changes}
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

    def call_webhook_at(self, origins):
        """From now on, keep delivering webhooks to a real server, which may come and go.

        `origins` is its address, or a function that lists those behind a load balancer.
        """

        async def keep_calling():
            async with httpx.AsyncClient(trust_env=False, timeout=3) as client:
                for turn in itertools.count():
                    if servers := origins() if callable(origins) else [origins]:
                        client.base_url = servers[turn % len(servers)]
                        with suppress(httpx.HTTPError):
                            await self.flush(client)
                    await asyncio.sleep(0.05)

        if self._calling:
            self._calling.cancel()
        self._calling = asyncio.create_task(keep_calling())

    async def _close(self):
        for gate in self._gates:
            gate.set()
        if self._calling:
            self._calling.cancel()
            await asyncio.gather(self._calling, return_exceptions=True)


@asynccontextmanager
async def open_cloud(clock=None):
    """With a `clock`, windows and timestamps follow it."""
    cloud = Cloud(clock)
    runner = web.AppRunner(cloud._api.application(), access_log=None, shutdown_timeout=1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    cloud.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
    try:
        yield cloud
    finally:
        await cloud._close()
        await runner.cleanup()
    assert not cloud.malformed
