"""News of a chat: the bot joins or leaves it, its admins change, or it is upgraded."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from telegram import ChatMemberUpdated, Message, User

from bot.adapters.base import Context
from bot.adapters.telegram.api import Api
from bot.adapters.telegram.ids import language_of, our_id, person_of, room_of, thread_of
from bot.adapters.telegram.members import fetch_administrators, role_of
from bot.adapters.telegram.menus import Menus
from bot.adapters.telegram.replies import Replies
from bot.adapters.telegram.rights import may_post
from bot.adapters.telegram.topics import record_topic
from bot.chat import Arrival
from scheduler.i18n import _
from scheduler.roles import Person, Role
from scheduler.rooms import Room

_JUST_UPGRADED = timedelta(hours=1)


class RoomChanges:
    def __init__(self, context: Context, api: Api, replies: Replies, menus: Menus) -> None:
        self._api = api
        self._chat = context.chat
        self._service = context.service
        self._replies = replies
        self._menus = menus

    async def handle_service_message(self, message: Message) -> bool:
        """False if it is no news of its room."""
        room = room_of(message.chat)
        is_closed = bool(message.forum_topic_closed or message.general_forum_topic_hidden)
        if message.migrate_to_chat_id:
            await self._upgraded(room.id, our_id(message.migrate_to_chat_id))
        elif message.migrate_from_chat_id:
            await self._upgraded(our_id(message.migrate_from_chat_id), room.id)
        elif message.new_chat_title:
            await self._meet(room)
        elif is_closed or message.forum_topic_reopened:
            await record_topic(self._service, room.id, thread_of(message), closed=is_closed)
        else:
            return False
        return True

    async def bot_changed(self, change: ChatMemberUpdated) -> None:
        room, adder = room_of(change.chat), change.from_user
        if role_of(change.new_chat_member) is Role.NONE:
            why = _("the bot was blocked") if room.kind == "dm" else _("the bot was removed")
            await self._service.rooms.close(room.id, why)
            return
        if self._service.access.is_outsider(our_id(adder.id), [room]):
            return
        admins = [] if room.kind == "dm" else await fetch_administrators(self._api, room)
        await self._meet(room, adder, *(each.user for each in admins))
        has_joined = role_of(change.old_chat_member) is Role.NONE
        if has_joined or may_post(change.new_chat_member, room):
            # An upgrade looks like joining a new chat.
            is_upgrade = await self._service.notes.get(f"telegram upgraded {room.id}")
            await self._greet(room, adder, is_new=has_joined and not is_upgrade)

    async def member_changed(self, change: ChatMemberUpdated) -> None:
        room, member = room_of(change.chat), change.new_chat_member
        await self._menus.forget(room.id, our_id(member.user.id))
        if role_of(member) is Role.MODERATOR:
            await self._meet(room, member.user)
        else:
            await self._service.authors.recheck(room.id, our_id(member.user.id))

    async def _greet(self, room: Room, adder: User, *, is_new: bool) -> None:
        """A channel's readers never see it. Nor does a group in which the bot cannot write."""
        by = None if adder.is_bot else person_of(adder)  # An anonymous admin is a stand-in bot.
        arrival = Arrival(room=room, by=by, language=language_of(adder), is_new=is_new)
        if room.kind != "channel":
            reply = await self._chat.greet(arrival)
            if reply is None or await self._replies.announce(room, reply):
                return
        if by and room.kind != "dm":
            reply = await self._chat.greet(replace(arrival, privately=True))
            if reply:
                await self._replies.announce(Room(by.id, "dm"), reply)

    async def _upgraded(self, old: str, new: str) -> None:
        await self._service.rooms.move(old, new)
        await self._service.notes.put(f"telegram upgraded {new}", True, _JUST_UPGRADED)

    async def _meet(self, room: Room, *users: User) -> None:
        """So that /rooms offers the room to them."""
        people: Sequence[Person | None] = [person_of(each) for each in users if not each.is_bot]
        if people or self._service.policy.allows([room.id]):
            for person in people or [None]:
                await self._service.rooms.meet([room], person)
