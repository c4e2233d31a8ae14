import mimetypes
from contextlib import asynccontextmanager
from datetime import timedelta

from scheduler import roles
from tests.conversations.drivers.base import Driver, Person, Shown
from tests.fakes.whatsapp import open_cloud
from tests.fakes.whatsapp.harness import webhook_client

CHATTER = timedelta(hours=12)


class WhatsApp(Driver):
    """A group that is run from private chats, since only those have buttons."""

    platform = "whatsapp"
    room_name = "Club"

    @asynccontextmanager
    async def faked(self):
        async with open_cloud(self.clock) as self.fake:
            self.fake.receipts = ()  # two more webhooks for every reply would double the work
            contacts = [self.fake.contact(name) for name in ("Ann", "Max", "Bob", "Olga")]
            self.ann, self.max, self.bob, self.admin = (Person(self, c, c.id) for c in contacts)
            self.club = self.fake.group("Club", *contacts)
            self.room, self.config = self.club.id, self.fake.settings
            self._chatted_at = self.clock.now() - CHATTER
            yield

    @asynccontextmanager
    async def connected(self):
        async with webhook_client(self.adapter) as self._client:
            yield

    async def move_in(self):
        self._strangers = {self.admin.id, self.ann.id, self.max.id, self.bob.id}
        for each in self.club.members:
            each.type("Good morning", group=self.club)
        await self._hear()
        admin = roles.Caller(self.admin.id, self.admin.name, self.clock.now())
        for each in (self.ann, self.max):  # WhatsApp has no group admins that a bot can see
            await self.stage.app.service.people.grant(
                admin, self.room, roles.Person(each.id, each.name), roles.Role.MODERATOR
            )

    async def keep_up(self):
        """The group is a lively one, so its window stays open."""
        if self.clock.now() >= self._chatted_at + CHATTER:
            self._chatted_at = self.clock.now()
            self.bob.account.type("Anyone about?", group=self.club)
        await self._hear()

    async def say(self, person, line, file):
        if person.id in self._strangers:
            self._strangers.remove(person.id)
            await self.say(person, f"use {self.room}", None)
        contact, before = person.account, len(person.account.seen)
        if file:
            kind = mimetypes.guess_type(file[0])[0]
            contact.send_file(file[1], kind, caption=line, filename=file[0])
        else:
            contact.type(line)
        return await self._since(contact, before)

    async def press(self, person, label, under):
        contact, before = person.account, len(person.account.seen)
        contact.tap(label, next(each for each in under.native if label in each.buttons))
        return await self._since(contact, before)

    def posts(self):
        return [_shown(each) for each in self.club.seen]

    def last_notice(self, person):
        return _reply([person.account.last])

    def refuse_next_post(self):
        self.fake.fail(131020, to=self.club)

    async def _hear(self):
        await self.fake.flush(self._client)
        await self.adapter.drain()

    async def _since(self, chat, before):
        await self._hear()
        return _reply(chat.seen[before:])


class WhatsAppGroup(WhatsApp):
    """The same group, with its commands typed in front of everyone and no buttons."""

    async def say(self, person, line, file):
        before = len(self.club.seen)
        person.account.type(line, group=self.club)
        return await self._since(self.club, before)


def _reply(messages):
    return Shown.joined([_shown(each) for each in messages], messages)


def _shown(seen):
    files = [] if seen.file is None else [seen.file]
    return Shown(seen.text, list(seen.buttons), files, at=seen.at, native=seen)
