"""A receiver of our event webhooks, on loopback."""

import asyncio
import base64
import json
from contextlib import asynccontextmanager

from aiohttp import web
from standardwebhooks import Webhook

from tests.process import free_port

SECRET = "whsec_" + base64.b64encode(b"a key of the tests, 32 bytes long").decode()


class Receiver:
    """`answer(event)` gives the response. If it gives None, the request hangs."""

    def __init__(self):
        self.port = free_port()
        self.requests = []  # (headers, body)
        self.taken = []  # schedule ids
        self.answer = lambda event: web.Response(status=204)

    def config(self, **more):
        return {"url": f"http://127.0.0.1:{self.port}/hidden-path", "secret": SECRET, **more}

    def verified(self):
        """The events, as the `standardwebhooks` library accepts them."""
        return [Webhook(SECRET).verify(body, headers) for headers, body in self.requests]

    @asynccontextmanager
    async def up(self):
        runner = web.ServerRunner(web.Server(self._handle, access_log=None), shutdown_timeout=0.01)
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", self.port).start()
        try:
            yield self
        finally:
            await runner.cleanup()

    async def _handle(self, request):
        body = await request.read()
        self.requests.append((dict(request.headers), body))
        event = json.loads(body)
        answer = self.answer(event) or await asyncio.Future()
        if answer.status < 300:
            self.taken.append(event["data"]["schedule_id"])
        return answer
