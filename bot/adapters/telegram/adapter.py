"""Telegram as the scheduler and the runner see it."""

import asyncio
import re
from collections.abc import Mapping, Sequence

from bot.adapters.base import Adapter, Context, SetupError
from bot.adapters.inbox import Inbox
from bot.adapters.telegram import chats, messages
from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.config import TelegramConfig
from bot.adapters.telegram.entities import captions_of
from bot.adapters.telegram.ids import PLATFORM, native_id, our_id, room_of
from bot.adapters.telegram.menus import Menus
from bot.adapters.telegram.polling import Poller, read_sender
from bot.adapters.telegram.posting import Sender
from bot.adapters.telegram.review import DELETABLE_FOR, Reviewer
from bot.adapters.telegram.updates import Updates
from scheduler.content import Post
from scheduler.errors import Conflict, Unverified
from scheduler.i18n import _
from scheduler.platform import Absence, Proposal, Rate, Review
from scheduler.roles import Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text

_CHAT_RATE = Rate(1, 1)
_GROUP_RATE = Rate(20, 61)  # The extra second covers a reply that is counted before it is sent.
_NO_ANSWER = _("Telegram is not answering me just now. Try again shortly.")


class TelegramAdapter(Sender, Adapter):
    name = PLATFORM
    can_edit = True
    deletable_for = DELETABLE_FOR
    moderators = _("The chat's admins are always moderators.")
    keeps_files = True
    rate = 28.8  # Telegram allows 30 a second. The margin absorbs requests that arrive together.

    def __init__(self, context: Context) -> None:
        api = Api(context.config.section(TelegramConfig), context.clock)
        super().__init__(api, context.service)
        self._inbox = Inbox.of(context, PLATFORM, read_sender)
        self._menus = menus = Menus(context, api)
        self._poller = Poller(context, api, self._inbox, menus)
        self._updates = Updates(context, api, menus)
        self._reviewer = Reviewer(api, context.service)

    async def close(self) -> None:
        await self._api.close()

    async def check(self) -> str:
        try:
            return (await self._api.probe()).name
        except Failure as failure:
            raise SetupError(f"{failure.reason}.") from None

    async def listen(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._inbox.run(self._updates.handle))
                tasks.create_task(self._poller.run())
        except* SetupError as errors:
            raise errors.exceptions[0] from None

    async def housekeep(self) -> None:
        await self._menus.update()

    async def catch_up(self) -> None:
        """Instead of `listen`: answer what is waiting now, and return."""
        while await self._poller.fetch(wait=0):
            pass
        await self._inbox.drain(self._updates.handle)

    def room_rates(self, room: Room) -> Sequence[Rate]:
        return (_CHAT_RATE,) if room.kind == "dm" else (_CHAT_RATE, _GROUP_RATE)

    def split(self, post: Post, room: Room) -> Sequence[Post]:
        return messages.split(post)

    def texts_of(self, part: Post) -> Mapping[int, Text]:
        return captions_of(part.content.text, len(part.content.attachments))

    def is_person(self, user: str) -> bool:
        return native_id(user).isdecimal()  # A chat's id is negative.

    async def review(self, proposal: Proposal) -> Review:
        return await self._reviewer.review(proposal)

    async def standing(self, user: str, room: Room) -> Standing | None:
        if room.kind == "dm":
            return Standing(Role.AUTHOR) if user == room.id else None
        # A chat can be an author, but only a message sent in its name proves its role.
        if not self.is_person(user):
            return None
        try:
            role = await chats.fetch_role(self._api, int(native_id(user)), room)
            may_hide = role is None and room.kind == "group"
            is_hidden = may_hide and await chats.fetch_own_role(self._api, room) is Role.MEMBER
        except Failure:
            raise Conflict(_NO_ANSWER) from None
        if is_hidden:
            cause = _(
                "Telegram does not tell me who is in {room}. Have me made an admin there, "
                "or send your command in that group.",
                room=room.name,
            )
            raise Unverified(cause, field="room")
        return Standing(role) if role else None

    async def absence(self, user: str, room: Room) -> Absence | None:
        if room.kind == "dm" or not self.is_person(user):
            return None
        member = await chats.fetch_member(self._api, int(native_id(user)), room)
        if member is None or chats.role_of(member) is not Role.NONE:
            return None
        return "banned" if member.status == member.BANNED else "left"

    async def admins_of(self, room: Room) -> Sequence[str]:
        return () if room.kind == "dm" else await chats.fetch_moderators(self._api, room)

    async def find_room(self, room: str) -> Sequence[Room]:
        if not re.fullmatch(r"-?\d{1,19}|@\w{1,32}", native_id(room), re.ASCII):
            return ()
        try:
            return (room_of(await self._api.call(self._api.chat.get_chat(native_id(room)))),)
        except Failure as failure:
            if failure.moved_to:
                return await self.find_room(our_id(failure.moved_to))
            if failure.refused:
                return ()
            raise Conflict(_NO_ANSWER) from None
