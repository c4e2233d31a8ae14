import asyncio
from contextlib import asynccontextmanager

from discord import MessageFlags

from tests.conversations.drivers.base import Driver, Person, Shown
from tests.fakes.discord import fake_discord, listening

_LOCALES = {"en": "en-US", "es": "es-ES", "pt": "pt-BR"}


class Discord(Driver):
    """A text channel, where only the caller sees a reply, and answers go into forms."""

    platform = "discord"
    room_name = "#club"

    @asynccontextmanager
    async def faked(self):
        async with fake_discord(self.clock) as self.fake:
            self.server = self.fake.add_server("Town")
            self.stage.locale.note_input("Town")
            self.club = self.server.add_channel("club")
            rights = {"manage_messages": True, "pin_messages": True}
            users = [self.server.add_user(name, **rights) for name in ("Ann", "Max")]
            users += [self.server.add_user(name) for name in ("Bob", "Olga")]
            for user in users:
                user.locale = _LOCALES.get(language := self.stage.locale.language, language)
            self.ann, self.max, self.bob, self.admin = (Person(self, u, u.room) for u in users)
            self.room, self.config = self.club.room, self.fake.config
            yield

    @asynccontextmanager
    async def connected(self):
        # Discord is never told that a reply's last message has been sent, so ask the bot.
        answer, self._answered = self.adapter.gateway.answer, asyncio.Queue()

        async def answer_and_tell(interaction):
            try:
                await answer(interaction)
            finally:
                self._answered.put_nowait(interaction.id)

        self.adapter.gateway.answer = answer_and_tell
        async with listening(self.fake, self.adapter):
            yield

    async def say(self, person, line, file):
        channel = person.account.dm if person.private else self.club
        more = {"attachment": file} if file else {}
        return await self._whole(await person.account.say(channel, line, **more))

    async def press(self, person, label, under):
        return await self._whole(await person.account.press(under.native, label))

    async def answer(self, person, fields, file):
        asked = person.last
        if not asked.form:
            asked = await self.press(person, asked.as_shown["Fill in…"], asked)
        if fields.keys() - asked.form.keys():  # the form's first field, by another name
            fields = dict(zip(asked.form, fields.values(), strict=False))
        more = {"files": [file]} if file else {}
        return await self._whole(await person.account.submit(asked.native, **fields, **more))

    async def grant(self, person, whom):
        answer = await person.account.slash(self.club, "roles grant", who=whom.account)
        return await self._whole(answer)

    def posts(self):
        return [_shown(each) for each in self.club.messages]

    def last_notice(self, person):
        return _shown(person.account.dm.messages[-1])

    def is_pinned(self, post):
        return post.native.pinned

    def is_silent(self, post):
        return bool(post.native.flags & MessageFlags.suppress_notifications.flag)

    def refuse_next_post(self):
        self.stage.locale.note_input("Injected error")  # A platform's own words are passed on.
        self.fake.fail(400, code=200000, on=f"POST /channels/{self.club.id}/messages")

    async def _whole(self, answer):
        await self._answered.get()
        if answer.form:
            return Shown(answer.prompt, form=answer.fields, native=answer)
        return Shown.joined([_shown(each) for each in answer.messages], answer)


def _shown(message):
    labels, files = [each["label"] for each in message.buttons], [d for _, d in message.files]
    return Shown(message.text, labels, files, at=message.at, native=message)
