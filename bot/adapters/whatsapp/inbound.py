"""A contact's message: it opens the window, may be a command, and frees what was held."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import partial

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.choices import Decision, OptOuts
from bot.adapters.whatsapp.directory import Contacts, standing_of
from bot.adapters.whatsapp.ids import BUSINESS
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.adapters.whatsapp.replies import Replies
from bot.adapters.whatsapp.updates import IncomingMessage
from bot.adapters.whatsapp.whole_posts import GONE, WholePosts
from bot.chat import Abilities, Reply, Request
from scheduler import codec
from scheduler.content import Attachment, Content
from scheduler.errors import TooFast
from scheduler.i18n import Hint, _
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Room
from scheduler.text import Text
from storage.whatsapp import ChatState, Send

QUOTABLE = timedelta(days=7)  # as long as WhatsApp keeps a received file
NAMELESS = _("A WhatsApp user")  # The number is not used, because other members would see it.
PEOPLE = 5  # looked up for one message

# Translators: START is a keyword, and stays as it is.
STOPPED = _("Stopped. I will send you nothing more until you send START.")
# Translators: STOP is a keyword, and stays as it is.
STARTED = _("Welcome back. I will send you messages again; STOP ends them.")
# Translators: STOP is a keyword, and stays as it is.
GREETING = _(
    "Hello. I am a bot that sends scheduled messages. {lists} shows what you can sign up for, and "
    "STOP ends all messages.",
    lists=Hint("lists"),
)

_IN_PRIVATE = Abilities(buttons=LIST_ROWS, grid=False, bare_commands=True)
_IN_GROUP = replace(_IN_PRIVATE, buttons=0)
_NUMBER = re.compile(r"[+@]([0-9]{5,20})\b")
_SPACED_NUMBER = re.compile(r"\+[0-9]{1,4}[ (-][0-9 ()-]{5,24}[0-9]")


class MessageHandler(Part):
    async def handle(self, message: IncomingMessage) -> None:
        opt_outs, whole_posts = OptOuts(self._account), WholePosts(self._account)
        user = await Contacts(self._account).identify(message.sender)
        decision = await opt_outs.read(message, user)
        if not decision and (name := await opt_outs.find_list_to_leave(message, user)):
            message = replace(message, text=f"/leave {name}")
        before, contact, chat = await self._record(message, user, decision)
        room = ids.chat_room(chat.id, chat.name)
        await self._service.rooms.meet([room, BUSINESS])
        caller = Caller(
            contact.id,
            contact.name or NAMELESS,
            message.at,
            request=f"whatsapp:{message.id}",
            standings={room.id: standing_of(contact.id, Role.MEMBER)},
            audience=message.group,
        )
        # In a group the answer goes to the group, so only a block keeps it back.
        ignored = contact.blocked or (contact.stopped and not message.group) or decision == "stop"
        reply: Reply | None = None
        wanted: list[Send] | None = []
        try:
            if (contact.stopped, contact.opted_out) != (before.stopped, before.opted_out):
                reply = await self._say(caller, room, STOPPED if contact.stopped else STARTED)
            elif not ignored and _says_something(message):
                request = await self._build_request(message, caller, room)
                reply = await self._account.context.chat.handle(request)
                if reply is None and self._is_stranger(before, room):
                    reply = await self._say(caller, room, GREETING)
            if not (reply or ignored or message.how == "edited"):
                wanted = await whole_posts.find_wanted(message, room)
        finally:
            # This follows the command, so that "leave" or "cancel" is in time for what is held.
            await self._service.outbox.release(room.id)
        excuse = GONE if wanted is None else await whole_posts.send(wanted, message, room)
        if reply := (await self._say(caller, room, excuse) if excuse else reply):
            await Replies(self._account).send(room, reply, farewell=contact.stopped)

    def _is_stranger(self, before: ChatState, room: Room) -> bool:
        """Whether this is the first that we know of somebody whom the bot may serve."""
        is_new = room.kind == "dm" and not (before.heard_at or before.added_at or before.reached_at)
        return is_new and not self._service.access.is_outsider(room.id, [room, BUSINESS])

    async def _record(
        self, message: IncomingMessage, user: str, decision: Decision | None
    ) -> tuple[ChatState, ChatState, ChatState]:
        """Returns the contact before and after the message, and the chat that it was sent in."""
        group_name = await self._group_name(message.group) if message.group else ""
        async with self._database.write() as tx:
            sender = message.sender
            before = await tx.chats.get(user)
            contact = replace(
                before,
                user_id=sender.user_id or before.user_id,
                name=sender.name or before.name,
                address=sender.phone or before.address,
            )
            if decision:
                contact = window.record_choice(contact, decision == "stop", message.at)
            chat = contact
            if message.group:
                await tx.chats.save(contact)
                chat = await tx.chats.get(message.group)
                chat.name = group_name or chat.name
            if message.how != "edited":  # Meta does not say that an edit opens the window.
                chat = window.record_message(chat, message.at)
                if decision != "stop":
                    await tx.sends.answer(chat.id, message.at, window.DAY)
            await tx.chats.save(chat)
            if message.how != "pressed" and _says_something(message) and not contact.blocked:
                key = _quote_key(chat.id, message.edits or message.id)
                await tx.core.notes.put(key, codec.to_data(message), message.at + QUOTABLE)
        return before, contact if message.group else chat, chat

    async def _group_name(self, group: str) -> str:
        """Messages do not carry it, so it is asked for once a day."""
        key = f"whatsapp named {group}"
        if await self._service.notes.get(key):
            return ""
        if name := (await Contacts(self._account).group(group))[0]:
            await self._service.notes.put(key, True, window.DAY)
        return name

    async def _say(self, caller: Caller, room: Room, words: str) -> Reply | None:
        """An answer costs money, so it counts against the caller's limit as a command does."""
        try:
            self._service.access.throttle(caller)
        except TooFast:
            return None
        reader = await self._service.rooms.reader(room.id)
        return Reply(text=reader.text(words))

    async def _build_request(self, message: IncomingMessage, caller: Caller, room: Room) -> Request:
        pressed, quoted = message.how == "pressed", None
        named = [*_NUMBER.findall(message.text), *_SPACED_NUMBER.findall(message.text)][:PEOPLE]
        if named and not await Contacts(self._account).sees_all(caller):
            named = []  # Otherwise anyone could find out who has a given number.
        if message.quotes and not pressed:
            stored = await self._service.notes.get(_quote_key(room.id, message.quotes))
            quoted = codec.from_data(IncomingMessage, stored) if stored else None
        if quoted and message.group:
            named.append(quoted.sender.id)
        contacts = [await Contacts(self._account).contact(each) for each in named]
        return Request(
            caller=caller,
            room=room,
            parents=(BUSINESS,),
            content=Content(Text(message.text)) if pressed else self._content(message),
            how=message.how,
            forwarded=message.forwarded,
            message_id=None if pressed else message.edits or message.id,
            quoted=self._content(quoted) if quoted else None,
            people=tuple(Person(each.id, each.name or NAMELESS) for each in contacts if each),
            abilities=_IN_GROUP if message.group else _IN_PRIVATE,
        )

    def _content(self, message: IncomingMessage) -> Content:
        text, file = Text.written_in("whatsapp", message.text), message.file
        if file is None:
            return Content(text)
        fetch = partial(self._account.media.download, file.id, file.name)
        return Content(text, (Attachment(file.kind, file.name, file.media_type, fetch=fetch),))


def _says_something(message: IncomingMessage) -> bool:
    if message.how == "pressed":  # a nudge's or a template's button only opens the window
        return message.text.startswith("/")
    return bool(message.text or message.file)


def _quote_key(chat: str, message_id: str) -> str:
    return f"whatsapp said {chat} {message_id}"
