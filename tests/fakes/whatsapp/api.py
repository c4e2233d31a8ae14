"""The Graph API's endpoints, which enforce the window."""

import asyncio
import re
from collections import deque
from dataclasses import dataclass
from datetime import datetime

from aiohttp import web

from tests.fakes.whatsapp import spec
from tests.fakes.whatsapp.people import Contact, Group, Seen

NUMBER_ID, ACCOUNT_ID = "800", "700"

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


class Api:
    def __init__(self, cloud):
        self.cloud = cloud
        self.chats, self.media, self.templates, self.mishaps = [], {}, [], deque()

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
        return web.json_response(
            {"messaging_product": "whatsapp", "messages": [{"id": message_id}]}
        )

    def _objection(self, chat, body):
        kind = body["type"]
        if chat is None:
            return (131041, "response") if body["recipient_type"] == "group" else (131026, "status")
        if kind == "template":
            return self._template_error(body["template"]), "response"
        if "id" in body[kind] and body[kind]["id"] not in self.media:
            return 131053, "status"
        return (None if chat.window_is_open else 131047), self.cloud.closed_form

    def _template(self, wanted):
        key = wanted["name"], wanted["language"]["code"]
        return next((t for t in self.templates if (t["name"], t["language"]) == key), None)

    def _template_error(self, wanted):
        template = self._template(wanted)
        if template is None or template["status"] != "APPROVED":
            return 132015 if template and template["status"] == "PAUSED" else 132001
        places = set(re.findall(r"{{\w+}}", template["components"][0]["text"]))
        return None if len(places) == len(_body_parameters(wanted)) else 132000

    def _seen(self, message_id, body):
        kind = body["type"]
        part, seen = body[kind], Seen(message_id, self.cloud.now(), kind, body)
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
            seen.file = self.media[part["id"]][0]
        return seen

    def _chat(self, address):
        for chat in self.chats:
            group = isinstance(chat, Group)
            if address in ((chat.native_id,) if group else (f"+{chat.phone}", chat.user_id)):
                return chat
        return None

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
        return web.json_response({"data": list(found.values())})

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
        app.router.add_get("/files/{id}", self._file)
        app.router.add_get("/{version}/{id}", self._node)
        return app


def _body_parameters(template):
    components = template.get("components", ())
    return next((each["parameters"] for each in components if each["type"] == "body"), [])


def _error(code, status=400, quoted=""):
    error = {"message": f"(#{code}) Refused {quoted}", "type": "OAuthException", "code": code}
    return web.json_response({"error": error}, status=status)
