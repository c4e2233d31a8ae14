"""A calendar on loopback, published as calendar services publish theirs."""

import hashlib
from contextlib import asynccontextmanager

from aiohttp import web

from tests.process import free_port

SECRET = "private-5ecre7"


def event(uid, start, title=None, *more):
    """`start` is a datetime in UTC, or all that follows DTSTART. `more` are whole lines."""
    start = start if isinstance(start, str) else f":{start:%Y%m%dT%H%M%SZ}"
    lines = [f"UID:{uid}", f"DTSTART{start}", f"SUMMARY:{title or uid}", *more]
    return "\r\n".join(["BEGIN:VEVENT", *lines, "END:VEVENT"])


def calendar(*parts):
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *parts, "END:VCALENDAR", ""])


class FakeCalendar:
    """It publishes `events`, unless `answer(request)` gives another response."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/{SECRET}/basic.ics"
        self.events = {}  # by any name
        self.answer = None
        self.requests = []
        self.statuses = []

    def put(self, uid, start, title=None, *more):
        self.events[uid] = event(uid, start, title, *more)

    @asynccontextmanager
    async def up(self, tls=None):
        runner = web.ServerRunner(web.Server(self._handle, access_log=None), shutdown_timeout=0.01)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", self.port, ssl_context=tls).start()
        try:
            yield self
        finally:
            await runner.cleanup()

    async def _handle(self, request):
        self.requests.append(request)
        response = await self.answer(request) if self.answer else None
        response = self._publish(request) if response is None else response
        self.statuses.append(response.status)
        return response

    def _publish(self, request):
        text = calendar("X-WR-CALNAME:Club", *self.events.values())
        etag = f'"{hashlib.sha256(text.encode()).hexdigest()}"'
        if request.headers.get("If-None-Match") == etag:
            return web.Response(status=304)
        response = web.Response(text=text, content_type="text/calendar", headers={"ETag": etag})
        response.enable_compression()
        return response


def answering(status=200, body="", **headers):
    async def answer(request):
        return web.Response(status=status, body=body, headers=headers)

    return answer
