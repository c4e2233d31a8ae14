import asyncio
from collections import defaultdict, deque
from dataclasses import replace

from scheduler.content import Content
from scheduler.outcomes import Sent
from scheduler.platform import Platform
from scheduler.roles import Role, Standing


class FakePlatform(Platform):
    """Takes every post, unless `script` holds other outcomes for the room."""

    def __init__(self, clock, name="fake"):
        self.name = name
        self.clock = clock
        self.roles = {}  # (user, room) -> Role
        self.script = defaultdict(deque)  # room -> outcomes, exceptions or awaitables, in turn
        self.rates = ()
        self.length = 4096
        self.requests = []  # (instant, job) of every send
        self.posted = []  # (instant, job) of those that ended as sent
        self.asked = asyncio.Event()  # set by the first send
        self.tended = []  # (chore, room, message ids)
        self.can_edit = True
        self.edited = []  # (room, message id, text)

    def texts(self, room=None, kind="post"):
        return [
            job.post.content.text.plain
            for _, job in self.posted
            if job.delivery.kind == kind and room in (None, job.room.id)
        ]

    def hang(self, room):
        """The room's next send waits until its outcome is set on the returned future."""
        future = asyncio.get_running_loop().create_future()
        self.script[room].append(future)
        return future

    def room_rates(self, room):
        return self.rates

    def split(self, post, room):
        if len(post.content.text) <= self.length:
            return [post]
        return [replace(post, content=Content(t)) for t in post.content.text.split(self.length)]

    async def send(self, job):
        self.requests.append((self.clock.now(), job))
        self.asked.set()
        script = self.script[job.room.id]
        outcome = script.popleft() if script else Sent((str(len(self.posted) + 1),))
        if isinstance(outcome, asyncio.Future):
            outcome = await outcome
        if isinstance(outcome, Exception):
            raise outcome
        if isinstance(outcome, Sent):
            self.posted.append((self.clock.now(), job))
        return outcome

    async def tend(self, chore, room, message_ids):
        self.tended.append((chore, room.id, tuple(message_ids)))
        script = self.script[f"{room.id} chores"]
        return script.popleft() if script else Sent()

    async def edit(self, correction):
        script = self.script[f"{correction.room.id} chores"]
        outcome = script.popleft() if script else Sent()
        if isinstance(outcome, Sent):
            text = correction.post.content.text.plain
            self.edited.append((correction.room.id, correction.message_id, text))
        return outcome

    async def standing(self, user, room):
        if user == room.id:
            return Standing(Role.AUTHOR)
        role = self.roles.get((user, room.id))
        return None if role is None else Standing(role)
