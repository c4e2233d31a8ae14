"""People who talk to the router as an adapter would pass it on, and see its replies."""

import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count

from bot.chat import Abilities, Request
from bot.commands.registry import create_router
from scheduler.content import Attachment, Content
from scheduler.limits import Limits
from scheduler.policy import Policy
from scheduler.rooms import Address, Room
from scheduler.text import Text
from tests.world import ADMIN, MODERATOR, ROOM

GRID = Abilities()
FORMS = Abilities(buttons=25, rows=5, grid=False, forms=True)
FEW_BUTTONS = Abilities(buttons=10, rows=10, grid=False, bare_commands=True)
NO_BUTTONS = replace(FEW_BUTTONS, buttons=0)
PHOTO = Attachment.of("photo", "cat.png", "image/png", b"a cat")

# The clock stands still, so a conversation would pass the usual limit.
POLICY = Policy(admins=(ADMIN,), limits=Limits(commands_per_minute=100_000))

_requests = count(1)


@contextmanager
def restored(database_file):
    """Whatever is written meanwhile is undone."""
    with (
        closing(sqlite3.connect(database_file)) as live,
        closing(sqlite3.connect(":memory:")) as copy,
    ):
        live.backup(copy)
        try:
            yield
        finally:
            copy.backup(live)


class Talk:
    """One router over a world, remade whenever the world restarts."""

    def __init__(self, world):
        self.world = world
        self.adapters = {}
        self.router = create_router(world.service, self.adapters)

    def restart(self, policy=None):
        self.world.restart(policy)
        self.router = create_router(self.world.service, self.adapters)

    def user(self, user=MODERATOR, room=ROOM, abilities=GRID):
        return User(self, user, room, abilities)

    def dm(self, user=MODERATOR, abilities=GRID):
        return User(self, user, user, abilities)


class User:
    def __init__(self, talk, user, room, abilities):
        self.talk, self.id, self.abilities = talk, user, abilities
        self.address = Address.parse(room)
        self.last = None  # the latest reply

    async def request(self, text, *, files=(), how="typed", **more):
        world, here, number = self.talk.world, self.address.room, next(_requests)
        room = (await world.service.rooms.known([here])).get(here) or Room(here, "dm", "Private")
        parents = await world.service.rooms.known([room.parent]) if room.parent else {}
        is_public = room.kind != "dm" and not self.abilities.forms
        if how == "typed":
            more.setdefault("message_id", str(number))
        return Request(
            caller=world.caller(self.id, request=str(number), audience=here if is_public else None),
            room=room,
            parents=tuple(parents.values()),
            thread=self.address.thread,
            content=Content(Text(text) if isinstance(text, str) else text, tuple(files)),
            how=how,
            abilities=self.abilities,
            **more,
        )

    async def send(self, request):
        """The reply's text, or None. Every reply must suit the place where it is shown."""
        reply = await self.talk.router.handle(request)
        if reply is None:
            return None
        self.last = reply
        assert "went wrong on my side" not in reply.text.plain
        assert len(self.buttons) <= self.abilities.buttons
        assert len(reply.buttons) <= self.abilities.rows
        assert all(0 < len(row) <= (7 if self.abilities.grid else 5) for row in reply.buttons)
        assert all(len(button.command.encode()) <= 64 for button in self.buttons)
        if reply.form:
            assert self.abilities.forms
            assert request.how != "submitted"
            assert 0 < len(reply.form.fields) <= 5
            assert all(len(words) <= 45 for words in (f.label for f in reply.form.fields))
        assert not (reply.asks and self.abilities.forms)
        return reply.text.plain

    async def say(self, text, **more):
        return await self.send(await self.request(text, **more))

    @property
    def buttons(self):
        return [button for row in self.last.buttons for button in row]

    @property
    def labels(self):
        return [button.label for button in self.buttons]

    def button(self, label):
        assert label in self.labels, self.last.text.plain
        return self.buttons[self.labels.index(label)]

    async def press(self, button):
        button = self.button(button) if isinstance(button, str) else button
        return await self.say(button.command, how="pressed")

    async def submit(self, files=(), **answers):
        """Fill in the open form. Fields that are not named keep what they showed."""
        form = self.last.form
        fields = {each.name: each.value for each in form.fields if each.kind != "files"}
        assert answers.keys() <= fields.keys()
        return await self.say(form.command, how="submitted", fields=fields | answers, files=files)
