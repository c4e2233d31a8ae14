from contextlib import asynccontextmanager
from datetime import UTC, datetime
from functools import partial

from tests.conversations.drivers.base import Driver, Person, Shown
from tests.fakes.telegram import FakeTelegram


class Telegram(Driver):
    """A supergroup, where everyone sees the commands and their replies."""

    platform = "telegram"
    room_name = "Club"

    @asynccontextmanager
    async def faked(self):
        async with FakeTelegram(self.clock) as self.fake:
            users = [self.fake.user(name, started=True) for name in ("Ann", "Max", "Bob", "Olga")]
            self.ann, self.max, self.bob, self.admin = (Person(self, u, u.caller) for u in users)
            self.club = self.fake.group("Club", admins=users[:2], members=users[2:])
            self.room, self.config = self.club.room, self.fake.config
            yield

    async def say(self, person, line, file):
        chat = self._chat(person)
        # A bot in privacy mode hears an answer only if it is a reply.
        asked = None if person.private or line.startswith("/") else chat.last
        file = file and self.fake.file("document", file[1], file[0])
        act = partial(chat.say, person.account, line, file=file, reply_to=asked)
        return await self._after(person, act)

    async def press(self, person, label, under):
        message = next(each for each in under.native if label in each.buttons)
        return await self._after(person, lambda: message.chat.press(person.account, label, message))

    def posts(self):
        return [_shown(each) for each in self.club.posts]

    def last_notice(self, person):
        return _reply([person.account.dm.last])

    def is_pinned(self, post):
        return post.native in self.club.pinned

    def is_silent(self, post):
        return bool(post.native.params.get("disable_notification"))

    def refuse_next_post(self):
        description = "Bad Request: something is wrong"
        self.stage.locale.note_input(description)  # A platform's own words are passed on.
        self.fake.fail(400, chat=self.club, description=description)

    def _chat(self, person):
        return person.account.dm if person.private else self.club

    async def _after(self, person, act):
        """What is new or changed in the chat, and any alert."""
        chat, alerts = self._chat(person), person.account.alerts
        before = {each: (each.text, each.buttons) for each in chat.posts}
        alerts.clear()
        act()
        await self.adapter.catch_up()
        new = [each for each in chat.posts if before.get(each) != (each.text, each.buttons)]
        return Shown(alerts[0]) if alerts and alerts[0] else _reply(new)


def _reply(messages):
    return Shown.joined([_shown(each) for each in messages], messages)


def _shown(message):
    files = [message.file.data] if message.file else []
    at = datetime.fromtimestamp(message.at, UTC)
    return Shown(message.text, list(message.buttons), files, at=at, native=message)
