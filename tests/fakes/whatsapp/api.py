"""The Graph API's endpoints, which enforce the window."""

import asyncio
import re
from collections import deque
from dataclasses import dataclass
from datetime import datetime, timedelta

from aiohttp import web

from tests.fakes.whatsapp import spec
from tests.fakes.whatsapp.people import Contact, Group, Seen

NUMBER_ID, ACCOUNT_ID = "800", "700"
TIERS = {250: "TIER_250", 2_000: "TIER_2K", 10_000: "TIER_10K", None: "TIER_UNLIMITED"}
DETAILS = {
    100: "A parameter is not supported.",
    130472: "The number is part of an experiment.",
    131026: "The number is not a WhatsApp number.",
    131049: "It was held back to keep the ecosystem healthy.",
    131050: "The person has stopped your marketing messages.",
}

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
    form: str = "response"  # in which the error was told
    answered: bool = True  # the bot got the real response

    @property
    def template(self):
        return self.body.get("template", {}).get("name")


@dataclass
class Mishap:
    to: Contact | Group | None
    code: int | None = None
    form: str = "response"
    status: int | None = None
    posted: bool = True
    gate: asyncio.Event | None = None
    hangs_up: bool = False


def _addresses(chat):
    if isinstance(chat, Group):
        return (chat.native_id,)
    return f"+{chat.phone}", chat.dialled, chat.user_id


class Api:
    def __init__(self, cloud):
        self.cloud = cloud
        self.chats, self.media, self.templates, self.mishaps = [], {}, [], deque()
        self.reached, self._by_address = {}, {}

    async def _send(self, request):
        body = await request.json()
        if self.cloud.validates and (flaws := list(spec.flaws(body))):
            self.cloud.malformed.append((flaws, body))
            return _error(100)
        chat = self._chat(body.get("to") or body["recipient"])
        mishap = next((each for each in self.mishaps if each.to in (None, chat)), None)
        if mishap:
            self.mishaps.remove(mishap)
        mishap = mishap or Mishap(None)
        response = self._act(chat, body, mishap) if mishap.posted else _error(1, 500)
        await asyncio.sleep(self.cloud.latency)
        if mishap.gate:
            await mishap.gate.wait()
        if mishap.hangs_up and request.transport:
            request.transport.close()
        return web.Response(status=mishap.status, text="<h1>Oops") if mishap.status else response

    def _act(self, chat, body, mishap):
        message_id = self.cloud.new_id("wamid.OUT")
        code, form = (mishap.code, mishap.form) if mishap.code else self._objection(chat, body)
        answered = not (mishap.hangs_up or mishap.status)
        self.cloud.requests.append(Request(self.cloud.now(), chat, body, code, form, answered))
        if code is None:
            chat.seen.append(self._seen(message_id, body))
            for status in self.cloud.receipts:
                self.cloud.report(message_id, body, status)
        elif form != "response":
            self.cloud.report(message_id, body, "failed", code)
        if code and form != "status":
            return _error(code)
        answer = {"messaging_product": "whatsapp", "messages": [{"id": message_id}]}
        if body["type"] == "template":
            answer["messages"][0]["message_status"] = self.cloud.template_status
        if isinstance(chat, Contact) and "to" in body:
            answer["contacts"] = [{"input": body["to"], "wa_id": chat.phone}]
        return web.json_response(answer)

    def _objection(self, chat, body):
        kind = body["type"]
        if chat is None:
            return (131041, "response") if body["recipient_type"] == "group" else (131026, "status")
        if self.cloud.number_status != "CONNECTED":
            return 133010, "response"
        if kind == "template":
            code = self.cloud.template_limit or self._template_error(body["template"])
            return (code, "response") if code else (self._withholding(chat, body), "status")
        if "id" in body[kind] and body[kind]["id"] not in self.media:
            return 131053, "status"
        return (None if chat.window_is_open else 131047), self.cloud.closed_form

    def _withholding(self, chat, body):
        if self._template(body["template"])["category"] == "MARKETING":
            if not chat.takes_marketing:
                return 131050
            if isinstance(chat, Contact) and chat.phone.startswith("1555"):  # in the US
                return 131049
        if chat.window_is_open:
            return None
        # The tier counts distinct people outside their windows, over a moving 24 hours. Meta's
        # documents name no code for it. This one is their code for a number that is limited.
        now, tier = self.cloud.now(), self.cloud.tier
        others = (at > now - timedelta(days=1) for c, at in self.reached.items() if c is not chat)
        if tier is not None and sum(others) >= tier:
            return 131048
        self.reached[chat] = now
        return None

    def _template(self, wanted):
        key = wanted["name"], wanted["language"]["code"]
        return next((t for t in self.templates if (t["name"], t["language"]) == key), None)

    def _template_error(self, wanted):
        template = self._template(wanted)
        if template is None or template["status"] != "APPROVED":
            return 132015 if template and template["status"] == "PAUSED" else 132001
        places = set(re.findall(r"{{\w+}}", template["components"][0]["text"]))
        if len(places) != len(_body_parameters(wanted)):
            return 132000
        given = {
            int(each["index"]): (each["sub_type"], each["parameters"][0]["type"])
            for each in wanted.get("components", ())
            if each["type"] == "button"
        }
        for index, button in enumerate(template["components"][1]["buttons"]):
            if button["type"] == "COPY_CODE" and given.get(index) != ("copy_code", "coupon_code"):
                return 131008
        return 132005 if len(_filled(template, wanted)) > 1024 else None

    def _seen(self, message_id, body):
        kind = body["type"]
        part, seen = body[kind], Seen(message_id, self.cloud.now(), kind, body)
        if kind == "text":
            seen.text = part["body"]
        elif kind == "interactive":
            seen.text = part["body"]["text"]
            seen.buttons = {c.get("description", c["title"]): c["id"] for c in spec.choices(part)}
        elif kind == "template":
            template = self._template(part)
            seen.template, seen.text = part["name"], _filled(template, part)
            payloads = {
                int(each["index"]): each["parameters"][0].get("payload")
                for each in part["components"]
                if each["type"] == "button"
            }
            labels = [each["text"] for each in template["components"][1]["buttons"]]
            seen.buttons = {label: payloads.get(n) or label for n, label in enumerate(labels)}
        else:
            seen.text, seen.filename = part.get("caption", ""), part.get("filename", "")
            seen.file = self.media[part["id"]][0]
        return seen

    def _chat(self, address):
        chat = self._by_address.get(address)
        if chat is None or address not in _addresses(chat):  # It is new, or its number has changed.
            self._by_address = {key: c for c in reversed(self.chats) for key in _addresses(c)}
        return self._by_address.get(address)

    async def _upload(self, request):
        form = await request.post()
        with form["file"].file as file:
            data, media_type = file.read(), form["file"].content_type
        if form.get("messaging_product") != "whatsapp" or not _UPLOADS.fullmatch(media_type):
            self.cloud.malformed.append((["an upload of a type that is not taken"], media_type))
            return _error(100)
        self.cloud.uploads += 1
        return web.json_response({"id": self.cloud.keep(data, media_type)})

    async def _node(self, request):
        name = request.match_info["id"]
        if name == NUMBER_ID:
            found = {"verified_name": "Fern Club", "display_phone_number": "+1 555-010-0999"}
            tier = TIERS.get(self.cloud.tier, f"TIER_{self.cloud.tier}")
            found |= {
                "status": self.cloud.number_status,
                "whatsapp_business_manager_messaging_limit": tier,
            }
            found = {key: found[key] for key in request.query["fields"].split(",")}
        elif name in self.media:
            found = {"url": f"{self.cloud.url}/files/{name}", "mime_type": self.media[name][1]}
        elif isinstance(group := self._chat(name), Group):
            participants = [{"wa_id": each.phone} for each in group.members]
            found = {"subject": group.subject, "participants": participants}
        else:
            return _error(100)
        return web.json_response(found)

    async def _file(self, request):
        return web.Response(body=self.media[request.match_info["id"]][0])

    async def _list_templates(self, request):
        name = request.query.get("name", "")  # the real one matches parts of names too
        found = {(t["name"], t["language"]): t for t in self.templates[::-1] if name in t["name"]}
        start = int(request.query.get("after", 0))
        end = start + min(int(request.query.get("limit", 25)), 100)
        paging = {"cursors": {"after": str(end)}} | ({"next": "more"} if end < len(found) else {})
        fields = request.query.get("fields", "name,language,status,category,components").split(",")
        data = [{key: t[key] for key in fields if key in t} for t in found.values()]
        return web.json_response({"data": data[start:end], "paging": paging})

    async def _create_template(self, request):
        template = await request.json()
        body = template["components"][0]
        places = re.findall(r"{{\w+}}", body["text"])
        if re.search(r"^{{|}}$", body["text"].strip()):
            return _error(2388299)
        is_new = not self._template({**template, "language": {"code": template["language"]}})
        if not is_new or len(body["example"]["body_text"][0]) != len(places):
            return _error(100)
        self.templates.insert(0, template | {"status": "PENDING"})
        answer = {"id": self.cloud.new_id("5"), "status": "PENDING", "category": "UTILITY"}
        return web.json_response(answer)

    async def _subscribed_apps(self, request):
        apps = [{"whatsapp_business_api_data": {"id": "600", "name": "Postdate"}}]
        return web.json_response({"data": apps if self.cloud.is_subscribed else []})

    def application(self):
        @web.middleware
        async def authorize(request, handler):
            given = request.headers.get("Authorization")
            return (
                await handler(request)
                if given == f"Bearer {self.cloud.token}"
                else _error(190, 401, given)
            )

        app = web.Application(middlewares=[authorize], client_max_size=110_000_000)
        app.router.add_post(f"/{{version}}/{NUMBER_ID}/messages", self._send)
        app.router.add_post(f"/{{version}}/{NUMBER_ID}/media", self._upload)
        app.router.add_get(f"/{{version}}/{ACCOUNT_ID}/message_templates", self._list_templates)
        app.router.add_post(f"/{{version}}/{ACCOUNT_ID}/message_templates", self._create_template)
        app.router.add_get(f"/{{version}}/{ACCOUNT_ID}/subscribed_apps", self._subscribed_apps)
        app.router.add_get("/files/{id}", self._file)
        app.router.add_get("/{version}/{id}", self._node)
        return app


def _filled(template, wanted):
    values = {
        each.get("parameter_name", str(number)): each["text"]
        for number, each in enumerate(_body_parameters(wanted), start=1)
    }
    return re.sub(r"{{(\w+)}}", lambda place: values[place[1]], template["components"][0]["text"])


def _body_parameters(template):
    components = template.get("components", ())
    return next((each["parameters"] for each in components if each["type"] == "body"), [])


def _error(code, status=400, quoted=""):
    error = {"message": f"(#{code}) Refused {quoted}", "type": "OAuthException", "code": code}
    if code in DETAILS:
        error["error_data"] = {"messaging_product": "whatsapp", "details": DETAILS[code]}
    return web.json_response({"error": error}, status=status)
