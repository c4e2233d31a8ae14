"""A contact's wish for no more messages, or for messages again, however it reaches us."""

from dataclasses import replace
from datetime import timedelta
from typing import Literal

from bot.adapters.whatsapp import opt_out
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.directory import Contacts
from bot.adapters.whatsapp.numbers import spellings
from bot.adapters.whatsapp.updates import IncomingMessage, Preference

Decision = Literal["stop", "start"]
REPEATED_FOR = timedelta(days=8)  # Meta repeats a webhook for up to seven days.


class OptOuts(Part):
    async def read(self, message: IncomingMessage, user: str) -> Decision | None:
        """The decision in a private message, or in the label or payload of a template's button."""
        is_ours = message.how == "pressed" and not message.button
        if message.group or message.file or message.forwarded or is_ours:
            return None
        wish = opt_out.read_wish(message.button) or opt_out.read_wish(message.text)
        return await self._settle(wish, message, user)

    async def find_list_to_leave(self, message: IncomingMessage, user: str) -> str | None:
        """The name of the list that a message such as "stop news" is about."""
        is_own = message.how == "typed" and not (message.group or message.forwarded)
        if not is_own or not opt_out.mentions_stop(message.text):
            return None
        for room, members in (await Contacts(self._account).members_by_list()).items():
            wish = opt_out.read_wish_about(message.text, room.name) if user in members else None
            if await self._settle(wish, message, user):
                return room.name
        return None

    async def apply(self, preference: Preference) -> None:
        """It opens no window and gets no answer. The latest counts, whichever arrived last."""
        user = await Contacts(self._account).identify(preference.sender)
        key, seconds = f"whatsapp preference {user}", preference.at.timestamp()
        async with self._database.write() as tx:
            now = self._clock.now()
            if seconds < (await tx.core.notes.get(key, now) or 0):
                return
            await tx.core.notes.put(key, seconds, now + REPEATED_FOR)
            await tx.chats.save(replace(await tx.chats.get(user), opted_out=preference.stops))
        await self._service.outbox.release(user)  # This ends their held posts now.

    async def _settle(
        self, wish: opt_out.Wish | None, message: IncomingMessage, user: str
    ) -> Decision | None:
        if wish != "unclear":
            return wish
        is_command = message.text.lstrip().startswith("/")
        return None if is_command or await self._may_schedule(user) else "stop"

    async def _may_schedule(self, user: str) -> bool:
        if user in self._service.policy.admins:
            return True
        async with self._database.read() as tx:
            return await tx.chats.has_role(spellings(user))
