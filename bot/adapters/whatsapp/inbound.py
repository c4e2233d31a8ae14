"""A contact's message: it opens the window, may be a command, and frees what was held."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import partial

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.directory import Directory
from bot.adapters.whatsapp.ids import BUSINESS
from bot.adapters.whatsapp.media import Media
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.adapters.whatsapp.replies import Replies
from bot.adapters.whatsapp.updates import IncomingMessage
from bot.chat import Abilities, Reply, Request
from scheduler import codec
from scheduler.content import Attachment, Content
from scheduler.errors import TooFast
from scheduler.i18n import _
from scheduler.roles import Caller, Person, Role, Standing
from scheduler.rooms import Room
from scheduler.text import Text
from storage.whatsapp import Chats, ChatState, SendLog

QUOTABLE = timedelta(days=7)  # as long as WhatsApp keeps a received file
NAMELESS = _("A WhatsApp user")  # The number is not used, because other members would see it.
PEOPLE = 5  # looked up for one message

# Translators: START is a keyword, and stays as it is.
STOPPED = _("Stopped. I will send you nothing more until you send START.")
# Translators: STOP is a keyword, and stays as it is.
STARTED = _("Welcome back. I will send you messages again; STOP ends them.")

_IN_PRIVATE = Abilities(buttons=LIST_ROWS, grid=False, bare_commands=True)
_IN_GROUP = replace(_IN_PRIVATE, buttons=0)
_CHOICE = re.compile(r"\s*/?(stop|start)[\s.!]*", re.IGNORECASE)
_NUMBER = re.compile(r"[+@]([0-9]{5,20})\b")


class MessageHandler:
    def __init__(
        self, context: Context, directory: Directory, media: Media, replies: Replies
    ) -> None:
        self._database = context.database
        self._service = context.service
        self._commands = context.chat
        self._directory = directory
        self._media = media
        self._replies = replies

    async def handle(self, message: IncomingMessage) -> None:
        user = await self._directory.identify(message.sender)
        choice = _read_choice(message)
        before, contact, chat = await self._record(message, user, choice)
        room = ids.chat_room(chat.id, chat.name)
        await self._service.rooms.meet([room, BUSINESS])
        caller = Caller(
            contact.id,
            contact.name or NAMELESS,
            message.at,
            request=f"whatsapp:{message.id}",
            standings={room.id: Standing(Role.MEMBER)},
            audience=message.group,
        )
        # In a group the answer goes to the group, so only a block keeps it back.
        ignored = contact.blocked or (contact.stopped and not message.group) or choice == "stop"
        reply = None
        try:
            if contact.stopped != before.stopped:
                reply = await self._confirm_choice(caller, contact)
            elif not ignored and _says_something(message):
                reply = await self._commands.handle(
                    await self._build_request(message, caller, room)
                )
        finally:
            # After the command, so that "leave" or "cancel" comes in time for what is held.
            await self._service.outbox.release(room.id)
        if reply:
            await self._replies.send(room, reply, farewell=contact.stopped)

    async def _record(
        self, message: IncomingMessage, user: str, choice: str | None
    ) -> tuple[ChatState, ChatState, ChatState]:
        """Returns the contact before and after the message, and the chat that it was sent in."""
        group_name = await self._group_name(message.group) if message.group else ""
        async with self._database.write() as tx:
            chats, sender = Chats(tx.connection), message.sender
            before = await chats.get(user)
            contact = replace(
                before, user_id=sender.user_id or before.user_id, name=sender.name or before.name
            )
            if choice:
                contact = window.record_choice(contact, choice == "stop", message.at)
            chat = contact
            if message.group:
                await chats.save(contact)
                chat = await chats.get(message.group)
                chat.name = group_name or chat.name
            if message.how != "edited":  # Meta does not say that an edit opens the window
                chat = window.record_message(chat, message.at)
                if choice != "stop":
                    await SendLog(tx.connection).answer(chat.id, message.at, window.DAY)
            await chats.save(chat)
            if message.how != "pressed" and _says_something(message) and not contact.blocked:
                key = _quote_key(chat.id, message.edits or message.id)
                await tx.notes.put(key, codec.to_data(message), message.at + QUOTABLE)
        return before, contact if message.group else chat, chat

    async def _group_name(self, group: str) -> str:
        """Messages do not carry it, so it is asked for once a day."""
        note = f"whatsapp named {group}"
        if await self._service.notes.get(note):
            return ""
        if name := await self._directory.group_name(group):
            await self._service.notes.put(note, True, window.DAY)
        return name

    async def _confirm_choice(self, caller: Caller, contact: ChatState) -> Reply | None:
        """The choice holds in any case. Only the paid answer to it is subject to the limit."""
        try:
            self._service.access.throttle(caller)
        except TooFast:
            return None
        reader = await self._service.rooms.reader(contact.id)
        return Reply(text=reader.text(STOPPED if contact.stopped else STARTED))

    async def _build_request(self, message: IncomingMessage, caller: Caller, room: Room) -> Request:
        pressed, quoted = message.how == "pressed", None
        named = _NUMBER.findall(message.text)[:PEOPLE]
        if named and not await self._directory.sees_all(caller):
            named = []  # or anyone could learn whose a number is
        if message.quotes and not pressed:
            stored = await self._service.notes.get(_quote_key(room.id, message.quotes))
            quoted = codec.from_data(IncomingMessage, stored) if stored else None
        if quoted and message.group:
            named.append(quoted.sender.id)
        contacts = [await self._directory.contact(each) for each in named]
        return Request(
            caller=caller,
            room=room,
            parents=(BUSINESS,),
            content=Content(Text(message.text)) if pressed else self._content(message),
            how=message.how,
            message_id=None if pressed else message.edits or message.id,
            quoted=self._content(quoted) if quoted else None,
            people=tuple(Person(each.id, each.name or NAMELESS) for each in contacts if each),
            abilities=_IN_GROUP if message.group else _IN_PRIVATE,
        )

    def _content(self, message: IncomingMessage) -> Content:
        text, file = Text.written_in("whatsapp", message.text), message.file
        if file is None:
            return Content(text)
        fetch = partial(self._media.download, file.id, file.name)
        return Content(text, (Attachment(file.kind, file.name, file.media_type, fetch=fetch),))


def _read_choice(message: IncomingMessage) -> str | None:
    """STOP or START, when that is the whole of a private message or a template's button."""
    found = _CHOICE.fullmatch(message.text)
    return found[1].lower() if found and not (message.group or message.file) else None


def _says_something(message: IncomingMessage) -> bool:
    if message.how == "pressed":  # a nudge's or a template's button only opens the window
        return message.text.startswith("/")
    return bool(message.text or message.file)


def _quote_key(chat: str, message_id: str) -> str:
    return f"whatsapp said {chat} {message_id}"
