"""The WebSocket on which Discord sends events."""

import asyncio

from aiohttp import WSMsgType, web

DISPATCH, HEARTBEAT, IDENTIFY, RESUME, HELLO, ACKNOWLEDGED = 0, 1, 2, 6, 10, 11
RECONNECT, INVALID_SESSION = 7, 9


class Gateway:
    def __init__(self, fake):
        self.fake = fake
        self.open = True  # false: it turns every new connection away
        self.deaf = False  # true: a new connection is never closed from this side
        self.sockets = []  # those that have logged in
        self.attempts = 0
        self.logins = []  # what each one said of itself
        self.session = None  # the id of the one that can be resumed
        self.events = []  # all of that session's, whether or not they arrived
        self.silent = False  # true: events are lost on the way, until the bot connects again
        self.announced = {}

    async def emit(self, event, data):
        await self._send([] if self.silent else self.sockets, event, data)

    async def ask_to_reconnect(self):
        await self._end_with({"op": RECONNECT, "d": None})

    async def invalidate(self, resumable=False):
        self.session = self.session if resumable else None
        await self._end_with({"op": INVALID_SESSION, "d": resumable})

    async def _end_with(self, frame):
        sockets, self.sockets = self.sockets, []
        for socket in sockets:
            await socket.send_json(frame)

    async def announce(self):
        """Tell the bot of servers and channels that are new or have changed."""
        for server in self._servers():
            if self.announced.get(server["id"]) != server:
                self.announced[server["id"]] = server
                await self.emit("GUILD_CREATE", server)

    async def disconnect(self, code=4000):
        sockets, self.sockets = self.sockets, []
        for socket in sockets:
            await socket.close(code=code)

    async def serve(self, request):
        self.attempts += 1
        self.fake.changed()
        if not self.open:
            return web.Response(status=503)
        socket = web.WebSocketResponse(autoclose=not self.deaf)
        await socket.prepare(request)
        await socket.send_json({"op": HELLO, "d": {"heartbeat_interval": 41250}})
        try:
            async for frame in socket:
                if frame.type is WSMsgType.TEXT:
                    await self._receive(socket, **frame.json())
            if self.deaf:
                await asyncio.Event().wait()  # until the bot hangs up
        finally:
            if socket in self.sockets:
                self.sockets.remove(socket)
            self.fake.changed()
        return socket

    async def _receive(self, socket, op, d):
        fake = self.fake
        if op == HEARTBEAT:
            await socket.send_json({"op": ACKNOWLEDGED})
            return
        if d["token"] != fake.token:
            await socket.close(code=4004)
            return
        self.silent = False
        if op == IDENTIFY:
            self.session, self.events = fake.snowflake(), []
            self.logins.append(d)
            self.announced = {each["id"]: each for each in self._servers()}
            ready = {
                "user": fake.bot.json(),
                "guilds": [{"id": each, "unavailable": True} for each in self.announced],
                "session_id": self.session,
                "resume_gateway_url": fake.config["gateway_url"],
                "application": {"id": fake.bot.id, "flags": 0},
            }
            await self._send([socket], "READY", ready)
            for server in self.announced.values():
                await self._send([socket], "GUILD_CREATE", server)
        elif op == RESUME:
            if d["session_id"] != self.session:
                await socket.send_json({"op": INVALID_SESSION, "d": False})
                return
            for frame in self.events[d["seq"] :]:
                await socket.send_json(frame)
            await self._send([socket], "RESUMED", {})
        self.sockets.append(socket)
        fake.changed()

    def _servers(self):
        return [
            {
                **server.json(),
                "channels": [each.gateway_json() for each in server.channels if not each.parent],
                "threads": [
                    each.json()
                    for each in server.channels
                    if each.parent and each.parent.permissions(self.fake.bot).view_channel
                ],
                "members": [server.member_json(self.fake.bot)],
                "member_count": len(server.members),
            }
            for server in self.fake.servers.values()
            if self.fake.bot.id in server.members
        ]

    async def _send(self, sockets, event, data):
        frame = {"op": DISPATCH, "t": event, "s": len(self.events) + 1, "d": data}
        self.events.append(frame)
        for socket in list(sockets):
            await socket.send_json(frame)
