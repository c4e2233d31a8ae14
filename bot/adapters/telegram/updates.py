"""Turn each stored update into a request, or into news of a room."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from telegram import CallbackQuery, Chat, ChatMemberUpdated, Message, Update, User

from bot.adapters.base import Context
from bot.adapters.inbox import TryLater
from bot.adapters.telegram.albums import Albums
from bot.adapters.telegram.api import Api
from bot.adapters.telegram.contents import COMMAND, content_of, describe_losses, leading_item
from bot.adapters.telegram.failures import Failure
from bot.adapters.telegram.ids import PLATFORM, our_id, person_of, room_of, thread_of
from bot.adapters.telegram.members import fetch_administrators, fetch_member, role_of
from bot.adapters.telegram.people import People
from bot.adapters.telegram.prompts import Prompts
from bot.adapters.telegram.replies import Replies
from bot.chat import Request
from bot.conversation.command_parser import split_command
from scheduler.content import Content
from scheduler.i18n import Hint, _, lines
from scheduler.roles import Caller, Person, Role, Standing
from scheduler.rooms import Address, Room
from scheduler.text import Text

_TAKE_CONTENT = ("schedule", "campaign", "edit", "template")  # commands that copy a message


class Updates:
    def __init__(self, context: Context, api: Api, albums: Albums) -> None:
        self._api = api
        self._albums = albums
        self._chat = context.chat
        self._service = context.service
        self._people = People(context.service)
        self._prompts = Prompts(context)
        self._replies = Replies(api, context.service, self._prompts)

    async def handle(self, payload: dict[str, Any]) -> None:
        update = Update.de_json(payload)
        identity = our_id(f"{self._api.bot_id}:{update.update_id}")
        try:
            if query := update.callback_query:
                await self._pressed(query, identity)
            elif update.my_chat_member:
                await self._bot_changed(update.my_chat_member)
            elif change := update.chat_member:
                await self._member_changed(change)
            elif message := update.effective_message:
                edited = bool(update.edited_message or update.edited_channel_post)
                if not await self._room_changed(message):
                    await self._typed(message, identity, edited)
        except Failure:  # Only look-ups raise it, and they come before anything is changed.
            raise TryLater from None

    async def _typed(self, message: Message, identity: str, edited: bool) -> None:
        album, room = await self._albums.whole(message), room_of(message.chat)
        content, sender = content_of(self._api, album), message.sender_chat or message.from_user
        if leading_item(album) is not message or content.blank:
            return
        command = COMMAND.match(content.text.plain)
        if command and command["to"]:
            content = replace(content, text=content.text.splice(*command.span("to"), Text()))
        parsed = split_command(content.text)
        if room.kind == "channel":  # any other post is for its readers, and must stay
            sender = message.chat
            if not parsed or all(parsed.name != each.name for each in self._chat.menu(PLATFORM)):
                return
        if sender is None:
            return

        remarks, quoted = describe_losses(album, content), None
        if original := await self._original(message, is_command=bool(command)):
            items = await self._albums.whole(original)
            quoted = content_of(self._api, items)
            remarks += describe_losses(items, quoted)
        at = (edited and message.edit_date) or message.date
        # Ordinary talk needs no look-up. If it is an answer, the service asks for the role.
        role = None
        if command or self._is_own(message.reply_to_message) or isinstance(sender, Chat):
            _is_anonymous, role = await self._identify(sender, room)
            role = role or Role.MEMBER  # Whoever can write in a chat is at least a member.
        request = Request(
            caller=_caller(sender, room, role, at, identity),
            room=room,
            thread=thread_of(message),
            content=content,
            how="edited" if edited else "typed",
            message_id=str(message.message_id),
            quoted=quoted,
            people=await self._people.named_in(message, original),
        )
        reply = await self._chat.handle(request)
        if reply is None:
            return
        if remarks and (parsed is None or parsed.name in _TAKE_CONTENT):
            reader = await self._service.rooms.reader(room.id)
            reply = replace(reply, text=reader.text(lines(reply.text, *remarks)))
        if not self._service.access.is_outsider(request.caller.id, [room]):
            await self._people.remember(sender)
        await self._replies.to_message(request, reply, message, album)

    async def _original(self, message: Message, is_command: bool) -> Message | None:
        """What the message quotes. A topic's first message and the bot's questions do not count."""
        original = message.reply_to_message
        if original is None or original.forum_topic_created:
            return None
        if self._is_own(original) and (not is_command or await self._prompts.includes(original)):
            return None
        return original

    def _is_own(self, message: Message | None) -> bool:
        return bool(message and message.from_user and str(message.from_user.id) == self._api.bot_id)

    async def _pressed(self, query: CallbackQuery, identity: str) -> None:
        message = query.message
        if message is None or not COMMAND.match(query.data or ""):
            await self._replies.acknowledge(query)
            return
        room, now = room_of(message.chat), self._service.clock.now()
        is_anonymous, role = await self._identify(query.from_user, room)
        # Telegram names whoever presses. An anonymous admin types as the group, and so must
        # press as it too, to answer their own questions and to stay unnamed.
        presser = message.chat if is_anonymous else query.from_user
        request = Request(
            caller=_caller(presser, room, role, now, identity),
            room=room,
            thread=thread_of(message) if isinstance(message, Message) else "",
            content=Content(Text(query.data or "")),
            how="pressed",
        )
        await self._replies.to_press(request, await self._chat.handle(request), query)

    async def _identify(self, sender: User | Chat, room: Room) -> tuple[bool, Role]:
        """Whether the sender is a user who writes as the group, and their role."""
        if room.kind == "dm":
            return False, Role.AUTHOR
        if isinstance(sender, Chat):  # an anonymous admin, or someone writing as their channel
            return False, Role.MODERATOR if our_id(sender.id) == room.id else Role.MEMBER
        if self._service.access.is_outsider(our_id(sender.id), [room]):
            return False, Role.MEMBER  # The role makes no difference, so Telegram is not asked.
        member = await fetch_member(self._api, sender.id, room)
        is_anonymous = room.kind == "group" and getattr(member, "is_anonymous", False)
        return is_anonymous, role_of(member) if member else Role.MEMBER

    async def _room_changed(self, message: Message) -> bool:
        rooms, room = self._service.rooms, room_of(message.chat)
        if message.migrate_to_chat_id:
            await rooms.move(room.id, our_id(message.migrate_to_chat_id))
        elif message.migrate_from_chat_id:
            await rooms.move(our_id(message.migrate_from_chat_id), room.id)
        elif message.new_chat_title:
            await rooms.meet([room])
        else:
            return False
        return True

    async def _bot_changed(self, change: ChatMemberUpdated) -> None:
        room, adder = room_of(change.chat), change.from_user
        if role_of(change.new_chat_member) is Role.NONE:
            why = _("the bot was blocked") if room.kind == "dm" else _("the bot was removed")
            await self._service.rooms.close(room.id, why)
            return
        admins = [] if room.kind == "dm" else await fetch_administrators(self._api, room)
        await self._meet(room, adder, *(each.user for each in admins))
        joined = role_of(change.old_chat_member) is Role.NONE
        dm = our_id(adder.id)
        if joined and room.kind == "channel" and await self._service.rooms.known([dm]):
            text = _(
                "I am now in {room}. To schedule its posts from here: {command}",
                room=room.name,
                command=Hint("use", room.id),
            )
            await self._service.outbox.tell(Address(dm), text)

    async def _member_changed(self, change: ChatMemberUpdated) -> None:
        room, member = room_of(change.chat), change.new_chat_member
        if role_of(member) is Role.MODERATOR:
            await self._meet(room, member.user)
        else:
            await self._service.authors.recheck(room.id, our_id(member.user.id))

    async def _meet(self, room: Room, *users: User) -> None:
        """So that /rooms offers the room to them."""
        people: Sequence[Person | None] = [person_of(each) for each in users if not each.is_bot]
        for person in people or [None]:
            await self._service.rooms.meet([room], person)


def _caller(
    sender: User | Chat, room: Room, role: Role | None, at: datetime, identity: str
) -> Caller:
    return Caller(
        our_id(sender.id),
        sender.full_name if isinstance(sender, User) else sender.effective_name or "",
        at,
        request=identity,
        standings={room.id: Standing(role)} if role else {},
        audience=None if room.kind == "dm" else room.id,
    )
