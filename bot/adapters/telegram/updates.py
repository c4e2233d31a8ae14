"""Turn each stored update into a request, or into news of a room."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from telegram import CallbackQuery, Chat, ChatMemberUpdated, Message, Update, User

from bot.adapters.base import Context
from bot.adapters.inbox import TryLater
from bot.adapters.telegram import contents
from bot.adapters.telegram.api import Api, Failure
from bot.adapters.telegram.chats import (
    fetch_administrators,
    fetch_member,
    people_named_in,
    record_topic,
    remember_username,
    role_of,
)
from bot.adapters.telegram.contents import COMMAND, content_of, main_item, whole_album
from bot.adapters.telegram.ids import (
    PLATFORM,
    language_of,
    message_key,
    our_id,
    person_of,
    room_of,
    thread_of,
)
from bot.adapters.telegram.menus import Menus
from bot.adapters.telegram.replies import PICK_CHAT, Replies, invitation_buttons, is_prompt
from bot.chat import Arrival, Reply, Request
from bot.conversation.command import source_of
from bot.conversation.replies import present, say, word_buttons
from scheduler.content import Content
from scheduler.i18n import _, lines
from scheduler.roles import Caller, Person, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text

_JUST_UPGRADED = timedelta(hours=1)
_TAKE_CONTENT = ("schedule", "campaign", "edit", "template")  # commands that copy a message
_CHANGE_MENUS = ("roles", "claim")
_STALE_EDIT = timedelta(days=2)


class Updates:
    def __init__(self, context: Context, api: Api, menus: Menus) -> None:
        self._api = api
        self._context = context
        self._menus = menus
        self._chat = context.chat
        self._service = context.service
        self._replies = Replies(context, api)

    async def handle(self, payload: dict[str, Any]) -> None:
        update = Update.de_json(payload)
        identity = our_id(f"{self._api.bot_id}:{update.update_id}")
        try:
            if query := update.callback_query:
                await self._pressed(query, identity)
            elif update.my_chat_member:
                await self._bot_changed(update.my_chat_member)
            elif update.chat_member:
                await self._member_changed(update.chat_member)
            elif message := update.effective_message:
                edited = bool(update.edited_message or update.edited_channel_post)
                if not await self._handle_service_message(message):
                    await self._typed(message, identity, edited)
        except Failure:  # Only look-ups raise it, and they come before anything is changed.
            raise TryLater from None

    async def _typed(self, message: Message, identity: str, edited: bool) -> None:
        album = await whole_album(self._service, message)
        sender = message.sender_chat or message.from_user
        # An album counts once, as its main item. But an edit of any item changes it.
        if sender is None or not (edited or main_item(album) is message):
            return
        request = await self._read(message, album, sender, identity, edited)
        if request is None or (edited and await self._is_stale(message, request)):
            return
        is_outsider = self._service.access.is_outsider(request.caller.id, [request.room])
        if not request.content.blank:
            reply = await self._chat.handle(request)
        elif not is_outsider:
            reader = await self._service.rooms.reader(request.room.id)
            reply = present(say(*request.content.extras.losses, refused=True), reader)
        else:
            return
        if reply is None:
            return
        if not is_outsider:
            reply = await self._complete(reply, request)
            await remember_username(self._service, sender)
        await self._replies.to_message(request, reply, message, album)
        if _name_of(request) in _CHANGE_MENUS and not reply.refused:
            await self._menus.update()

    async def _read(
        self,
        message: Message,
        album: Sequence[Message],
        sender: User | Chat,
        identity: str,
        edited: bool,
    ) -> Request | None:
        """None for a message that cannot be meant for the bot."""
        room, content = room_of(message.chat), content_of(self._api, album)
        forwarded, addressed = bool(message.forward_origin), False
        if message.chat_shared:  # It was picked with the keyboard that /start offers.
            content = Content(Text(f"/use {our_id(message.chat_shared.chat_id)}"))
        if content.blank and not (room.kind == "dm" and contents.is_other_kind(message)):
            return None
        if not forwarded:
            text, addressed = _without_name(content.text, (await self._api.me()).username or "")
            content = replace(content, text=text)
        command = None if forwarded else COMMAND.match(content.text.plain)
        if room.kind == "channel":  # Any other post is for its readers, and must stay.
            sender, names = message.chat, [each.name for each in self._chat.menu(PLATFORM)]
            if not command or command["name"].lower() not in names:
                return None
        is_for_bot = bool(command or addressed)
        # Telegram makes every message in a topic, or in a channel post's comments, a reply to the
        # thread's first message. Those do not count as quoted, and nor do the bot's questions.
        replied = message.reply_to_message
        replied = None if replied and replied.forum_topic_created else replied
        original = None if replied and replied.is_automatic_forward else replied
        own = original if self._is_own(original) else None
        if own and (not is_for_bot or await is_prompt(self._context, own)):
            original = None
        role = None
        # Ordinary talk needs no look-up. If it is an answer, the service asks for the role.
        if is_for_bot or self._is_own(message.reply_to_message) or isinstance(sender, Chat):
            _is_anonymous, role = await self._identify(sender, room)
            role = role or Role.MEMBER  # Whoever can write in a chat is at least a member.
        quoted = await whole_album(self._service, original) if original else []
        at = (edited and message.edit_date) or message.date
        return Request(
            caller=_caller(sender, room, role, at, identity),
            room=room,
            thread=thread_of(message),
            content=content,
            how="edited" if edited else "typed",
            message_id=str(main_item(album).message_id),
            quoted=content_of(self._api, quoted, is_quoted=True) if quoted else None,
            quoted_link=(original and original.link) or "",
            reply_to=message_key(replied) if replied else "",
            reply_to_own=replied.text or "" if replied and self._is_own(replied) else None,
            addressed=addressed,
            forwarded=forwarded,
            people=await people_named_in(self._service, message, original),
            language=language_of(sender),
        )

    async def _is_stale(self, message: Message, request: Request) -> bool:
        """An old command that made no schedule may be one that `store_updates` has forgotten."""
        if self._service.clock.now() - message.date < _STALE_EDIT:
            return False
        return not await self._service.schedules.made_by(request.caller, source_of(request) or "")

    async def _complete(self, reply: Reply, request: Request) -> Reply:
        """Add what only this platform has to say."""
        name, quoted = _name_of(request), request.quoted
        remarks: Sequence[str] = ()
        if name in _TAKE_CONTENT and (reply.refused or reply.asks):
            # No confirmation will explain why there is nothing to post.
            if quoted is None and not request.content.attachments:
                remarks = request.content.extras.losses
            elif quoted and quoted.blank:
                remarks = quoted.extras.losses or [contents.NOT_THAT_KIND]
        invites = name == "start" and request.room.kind == "dm" and not reply.refused
        if not (remarks or invites):
            return reply
        reader = await self._service.rooms.reader(request.room.id)
        rows = invitation_buttons(await self._api.me()) if invites else []
        buttons = (*reply.buttons, *(word_buttons(row, reader) for row in rows))
        return replace(reply, text=reader.text(lines(reply.text, *remarks)), buttons=buttons)

    def _is_own(self, message: Message | None) -> bool:
        return bool(message and message.from_user and str(message.from_user.id) == self._api.bot_id)

    async def _pressed(self, query: CallbackQuery, identity: str) -> None:
        message = query.message
        if message is None or not COMMAND.match(query.data or ""):
            await self._replies.acknowledge(query)
            return
        room, now = room_of(message.chat), self._service.clock.now()
        if query.data == PICK_CHAT and room.kind == "dm":
            await self._replies.show_chat_picker(room, query)
            return
        if message.chat.type == Chat.GROUP:  # Its buttons outlast an upgrade to a supergroup.
            room = replace(room, id=await self._service.rooms.current_id(room.id))
        is_anonymous, role = await self._identify(query.from_user, room)
        caller = _caller(query.from_user, room, role, now, identity)
        if is_anonymous:
            # Telegram names whoever presses. An anonymous admin types as the group, and so must
            # press as it too, to answer their own questions and to stay unnamed.
            caller = replace(caller, id=room.id, name=room.title)
        request = Request(
            caller=caller,
            room=room,
            thread=thread_of(message) if isinstance(message, Message) else "",
            content=Content(Text(query.data or "")),
            how="pressed",
            language=language_of(query.from_user),
        )
        reply = await self._chat.handle(request)
        if reply and reply.refused and self._may_be_hidden_admin(query, room, role):
            advice = _(
                "Telegram does not list you as an admin here. If you are an anonymous one, "
                "send this instead: {command}",
                command=query.data or "",
            )
            reply = present(say(advice, refused=True), await self._service.rooms.reader(room.id))
        await self._replies.to_press(request, reply, query)

    def _may_be_hidden_admin(self, query: CallbackQuery, room: Room, role: Role) -> bool:
        """An anonymous admin's press can carry a stand-in, or an id that no list contains."""
        if room.kind != "group" or role >= Role.MODERATOR:
            return False
        if self._service.access.is_outsider(our_id(query.from_user.id), [room]):
            return False
        asked = query.message.reply_to_message if isinstance(query.message, Message) else None
        was_asked_anonymously = bool(asked and asked.sender_chat == asked.chat)
        return role is Role.NONE or query.from_user.is_bot or was_asked_anonymously

    async def _identify(self, sender: User | Chat, room: Room) -> tuple[bool, Role]:
        """Whether the sender is a user who writes as the group, and their role."""
        if room.kind == "dm":
            return False, Role.AUTHOR
        if isinstance(sender, Chat):  # An anonymous admin, or someone writing as their channel.
            return False, Role.MODERATOR if our_id(sender.id) == room.id else Role.MEMBER
        if self._service.access.is_outsider(our_id(sender.id), [room]):
            return False, Role.MEMBER  # The role makes no difference, so Telegram is not asked.
        member = await fetch_member(self._api, sender.id, room, is_there=True)
        is_anonymous = room.kind == "group" and getattr(member, "is_anonymous", False)
        return is_anonymous, role_of(member) if member else Role.MEMBER

    async def _handle_service_message(self, message: Message) -> bool:
        """False if it is no news of its room."""
        room = room_of(message.chat)
        is_closed = bool(message.forum_topic_closed or message.general_forum_topic_hidden)
        if any(upgrade := (message.migrate_from_chat_id, message.migrate_to_chat_id)):
            old, new = (our_id(each or message.chat_id) for each in upgrade)
            await self._service.rooms.move(old, new)
            await self._service.notes.put(f"telegram upgraded {new}", True, _JUST_UPGRADED)
        elif message.new_chat_title:
            await self._meet(room)
        elif is_closed or message.forum_topic_reopened:
            await record_topic(self._service, room.id, thread_of(message), closed=is_closed)
        else:
            return False
        return True

    async def _bot_changed(self, change: ChatMemberUpdated) -> None:
        room, adder, me = room_of(change.chat), change.from_user, change.new_chat_member
        if role_of(me) is Role.NONE:
            why = _("the bot was blocked") if room.kind == "dm" else _("the bot was removed")
            await self._service.rooms.close(room.id, why)
            return
        if self._service.access.is_outsider(our_id(adder.id), [room]):
            return
        admins = [] if room.kind == "dm" else await fetch_administrators(self._api, room)
        await self._meet(room, adder, *(each.user for each in admins))
        has_joined = role_of(change.old_chat_member) is Role.NONE
        may_post = role_of(me) is Role.MODERATOR or room.kind != "channel"
        if has_joined or (may_post and getattr(me, "can_send_messages", True)):
            # An upgrade looks like joining a new chat.
            is_upgrade = await self._service.notes.get(f"telegram upgraded {room.id}")
            await self._greet(room, adder, is_new=has_joined and not is_upgrade)

    async def _member_changed(self, change: ChatMemberUpdated) -> None:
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

    async def _meet(self, room: Room, *users: User) -> None:
        """So that /rooms offers the room to them."""
        people: Sequence[Person | None] = [person_of(each) for each in users if not each.is_bot]
        if people or self._service.policy.allows([room.id]):
            for person in people or [None]:
                await self._service.rooms.meet([room], person)


def _without_name(text: Text, username: str) -> tuple[Text, bool]:
    """The text without the bot's name in "/list@bot" or "@bot list", and whether it was there."""
    command = COMMAND.match(text.plain)
    if command and command["to"]:
        return text.splice(*command.span("to"), Text()), True
    if named := re.match(rf"@{re.escape(username)}[,:]?\s+(?=\S)", text.plain, re.IGNORECASE):
        return text[named.end() :], True
    return text, False


def _name_of(request: Request) -> str:
    command = None if request.forwarded else COMMAND.match(request.content.text.plain)
    return command["name"].lower() if command else ""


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
