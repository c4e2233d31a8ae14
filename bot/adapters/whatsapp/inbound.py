"""A contact's message: it opens the window, and may be a command, an opt-out or ask for a post."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import partial

from babel.languages import get_official_languages

from bot.adapters.whatsapp import ids, opt_out, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contacts import Contacts, standing_of
from bot.adapters.whatsapp.housekeeping import KEEP_COMING
from bot.adapters.whatsapp.ids import BUSINESS
from bot.adapters.whatsapp.lists.commands import EXAMPLES
from bot.adapters.whatsapp.lists.relay import Relay
from bot.adapters.whatsapp.messages import LIST_ROWS
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.sender import QUOTABLE, Replies
from bot.adapters.whatsapp.templates.approved import FETCH, POST_TEMPLATE
from bot.adapters.whatsapp.templates.definitions import identify_post
from bot.adapters.whatsapp.updates import IncomingMessage, Preference
from bot.chat import Abilities, Reply, Request
from bot.conversation.replies import present, say
from scheduler import codec
from scheduler.content import Attachment, Button, Content, Post
from scheduler.delivery import State
from scheduler.errors import TooFast
from scheduler.i18n import Hint, _, pgettext
from scheduler.posts.ahead import as_notice
from scheduler.posts.render import render
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Room
from scheduler.text import Text
from storage.whatsapp.chats import TEMPLATES, ChatState, Send

REPEATED_FOR = timedelta(days=8)  # Meta repeats a webhook for up to seven days.
GONE = _("Nothing is waiting for you now. That post has been sent, has expired or was withdrawn.")
NOT_SENT = _("I could not send the whole post. Please try again later.")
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
# Translators: Stop is the label of the button below it.
ASK_TO_STOP = _("If you want no more messages from me, tap Stop.")
_STOP_BUTTON = Button(pgettext("a button that ends all messages", "Stop"), "/stop")
COMMAND_WORDS = 2  # Without a slash, anything longer from a member is a sentence.

_IN_PRIVATE = Abilities(buttons=LIST_ROWS, grid=False, bare_commands=True)
_IN_GROUP = replace(_IN_PRIVATE, buttons=0)
# These are commands even without a slash, so that a mistake in one gets an answer.
_COMMAND = re.compile(r"(?i)join (?!us\b)[^\s?]+$|timezone [^?]{1,40}$|language [^\s?]+$")
_MANAGING = re.compile(rf"(?i)lists (consent|{'|'.join(EXAMPLES)})\b")
_STOPS = ("stop", "partly")
_NUMBER = re.compile(r"[+@]([0-9]{5,20})\b")
_SPACED_NUMBER = re.compile(r"\+[0-9]{1,4}[ (-][0-9 ()-]{5,24}[0-9]")


class OptOuts(Part):
    async def read(
        self, message: IncomingMessage, user: str, lists: list[Room], may_schedule: bool
    ) -> tuple[opt_out.Wish | None, Room | None]:
        """The wish in a private message or a tap, and the one list that it is about, if any."""
        text, is_ours = message.text, message.how == "pressed" and not message.button
        if message.group or message.file or message.forwarded or is_ours:
            return "stop" if is_ours and text == "/stop" else None, None
        own = await self._find_languages(user, lists)
        # "Cancel" may be meant for a schedule, and so may a stop among other words.
        is_command = may_schedule or text.lstrip().startswith("/")
        counted = ("stop",) if is_command else ("stop", "unclear")
        for room in lists if message.how == "typed" and opt_out.mentions_stop(text) else ():
            if opt_out.read_wish_about(text, room.name, own) in counted:
                return None, room
        if any(text.casefold().strip("/.! ") == f"join {room.name.casefold()}" for room in lists):
            return "start", None
        wish = opt_out.read_wish(message.button) or opt_out.read_wish(text, own)
        if is_command:
            return wish if wish in ("stop", "start") else None, None
        if message.button:
            return "stop" if wish == "unclear" else wish, None
        return wish or ("unclear" if opt_out.hints_at_stop(text, own) else None), None

    async def _find_languages(self, user: str, lists: list[Room]) -> set[str]:
        """English, their own, their country's and their lists'."""
        rooms = (user, *(each.id for each in lists))
        chosen = [(await self._service.rooms.reader(each)).language for each in rooms]
        return {"en", *chosen, *get_official_languages(ids.country_of(user), de_facto=True)}

    async def apply(self, preference: Preference) -> None:
        """It opens no window and gets no answer. The latest counts, whichever arrived last."""
        user = await Contacts(self._account).identify(preference.sender)
        key, seconds = f"whatsapp preference {user}", preference.at.timestamp()
        async with self._database.write() as tx:
            now = self._clock.now()
            if seconds < (await tx.core.notes.get(key, now) or 0):
                return
            await tx.core.notes.put(key, seconds, now + REPEATED_FOR)
            await tx.chats.change(user, opted_out=preference.stops)
        await self._service.outbox.release(user)  # This ends their held posts now.


class WholePosts(Part):
    async def find_wanted(self, message: IncomingMessage, room: Room) -> list[Send] | None:
        """The templates whose posts the message asks for. None for a tap that gets nothing.

        Call this before the room's held posts are released.
        """
        async with self._database.read() as tx:
            since = message.at - self._account.config.hold_limit
            recent = await tx.sends.sent_to(room.id, TEMPLATES, since)
            token = message.text.removeprefix(FETCH) if message.text.startswith(FETCH) else ""
            tapped = await tx.sends.find(token, message.quotes) if message.button else None
            tapped = tapped if tapped and tapped.chat == room.id else None
            if tapped and (message.text.startswith(FETCH) or tapped.is_partial):
                return [tapped] if tapped.fetched_by in (None, message.id) else None
            wanted = await _latest_of_each_series(tx, recent, message)
            # Meta does not always say which message was tapped.
            is_prompt = (
                tapped.kind == "reopen" if tapped else not recent or recent[-1].kind == "reopen"
            )
            if wanted or not message.button or not (is_prompt or message.text.startswith(FETCH)):
                return wanted
            waiting = await tx.core.deliveries.open_in(room.id)
        return [] if waiting else None

    async def send(self, wanted: list[Send], message: IncomingMessage, room: Room) -> str | None:
        """Returns what must be said instead, if a post could not be sent."""
        excuse = None
        for send in wanted:
            async with self._database.write() as tx:
                post = await _rebuild(tx, send, room)
                await tx.sends.mark(send, fetched_by=message.id)
            if post is None:
                excuse = GONE if message.button else excuse
                continue
            content = self._service.files.readable(post.content)
            has_gone = await Replies(self._account).send_post(room, replace(post, content=content))
            async with self._database.write() as tx:
                if not has_gone:
                    await tx.sends.mark(send, fetched_by=None)
                    excuse = NOT_SENT
                elif (delivery := await tx.delivery_of(send)) and delivery.state is State.SENT:
                    await tx.core.deliveries.save([replace(delivery, reason="")])  # It is whole.
        return excuse


async def _latest_of_each_series(
    tx: Records, recent: list[Send], message: IncomingMessage
) -> list[Send]:
    """Any message fetches these, because a template need not have a button."""
    sends = [each for each in recent if each.digest and each.is_accepted]
    if not any(each.is_partial for each in sends):
        return []
    deliveries = await tx.core.deliveries.get([each.delivery_id or 0 for each in sends])
    kept = (each for each in sends if each.delivery_id in deliveries)
    latest = {deliveries[each.delivery_id or 0].schedule_id: each for each in kept}.values()
    return [each for each in latest if each.is_partial and each.fetched_by in (None, message.id)]


async def _rebuild(tx: Records, send: Send, room: Room) -> Post | None:
    """None if it was erased, or edited since: the new text may be meant for a later day."""
    schedule = await tx.schedule_of(delivery := await tx.delivery_of(send))
    if delivery is None or schedule is None or schedule.damaged:
        return None
    if delivery.payload and delivery.payload.post:
        return delivery.payload.post
    rooms = await tx.core.rooms.get([schedule.room])
    home, due_at, post_at = rooms.get(schedule.room, room), delivery.due_at, delivery.ahead_of
    post = render(schedule, post_at or due_at, delivery.number, home, room, delivery.agendas)
    if post_at:
        post = as_notice(schedule, post, post_at, due_at, send.at)
    return post if identify_post(post) == send.digest else None


class MessageHandler(Part):
    async def handle(self, message: IncomingMessage) -> None:
        contacts, relay = Contacts(self._account), Relay(self._account)
        user = await contacts.identify(message.sender)
        lists = [] if message.group else await contacts.lists_of(user)
        may_schedule = user in self._service.policy.admins or await contacts.has_role(user)
        if may_schedule and message.how == "typed" and not message.group:
            text = await relay.as_answer(user, message.quotes, Text(message.text))
            message = replace(message, text=text.plain)
        wish, to_leave = await OptOuts(self._account).read(message, user, lists, may_schedule)
        if to_leave:
            message = replace(message, text=f"/leave {to_leave.name}")
        before, contact, chat = await self._record(message, user, wish)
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
        ignored = contact.blocked or (contact.stopped and not message.group) or wish in _STOPS
        has_chosen = (contact.stopped, contact.opted_out) != (before.stopped, before.opted_out)
        is_asked = wish == "unclear" and not ignored
        reply: Reply | None = None
        wanted: list[Send] | None = []
        receipt, whole_posts = None, WholePosts(self._account)
        try:
            if has_chosen:
                reply = await self._say(caller, room, STOPPED if contact.stopped else STARTED)
            elif is_asked:
                reply = await self._say(caller, room, ASK_TO_STOP, _STOP_BUTTON, KEEP_COMING)
            elif not ignored and _says_something(message):
                is_member = bool(lists) and not may_schedule
                reply = await self._run_command(message, caller, room, is_member=is_member)
                if reply is None and self._is_stranger(before, room):
                    reply = await self._say(caller, room, GREETING)
            # A choice in somebody's own words is passed on too, and a bare STOP is not.
            is_talk = " " in message.text if wish in _STOPS or has_chosen else is_asked or not reply
            if lists and is_talk and not contact.blocked and await self._is_for_owner(message):
                receipt = await relay.pass_on(message, contact, lists)
            if not (reply or ignored or message.how == "edited"):
                wanted = await whole_posts.find_wanted(message, room)
        finally:
            # This follows the command, so that "leave" or "cancel" is in time for what is held.
            # For somebody who may want to stop, it follows their answer.
            if not is_asked:
                await self._service.outbox.release(room.id)
        excuse = GONE if wanted is None else await whole_posts.send(wanted, message, room)
        words = excuse or (None if reply or ignored else receipt)
        if reply := (await self._say(caller, room, words) if words else reply):
            await Replies(self._account).send(room, reply, farewell=contact.stopped)

    async def _run_command(
        self, message: IncomingMessage, caller: Caller, room: Room, *, is_member: bool
    ) -> Reply | None:
        """A member's words that only begin like a command are none, and are not refused."""
        is_command = _COMMAND.match(message.text) or (
            _MANAGING.match(message.text) and not is_member
        )
        if is_command and not (message.group or message.forwarded):
            message = replace(message, text=f"/{message.text}")
        is_bare = is_member and not message.text.lstrip().startswith("/")
        if is_bare and (message.file or len(message.text.split()) > COMMAND_WORDS):
            return None
        request = await self._build_request(message, caller, room)
        reply = await self._account.context.chat.handle(request)
        return None if is_bare and reply and reply.refused else reply

    async def _is_for_owner(self, message: IncomingMessage) -> bool:
        """Of the taps, only one that answers a post's template says something."""
        if message.text.startswith(("/", FETCH)) or not message.button:
            has_content = _says_something(message) or bool(message.shared)
            return has_content and not message.text.startswith("/")
        async with self._database.read() as tx:
            tapped = await tx.sends.find("", message.quotes)
        is_offer = tapped and (tapped.is_partial or tapped.template == POST_TEMPLATE)  # to fetch it
        return tapped is not None and tapped.kind == "template" and not is_offer

    def _is_stranger(self, before: ChatState, room: Room) -> bool:
        """Whether this is the first that we know of somebody whom the bot may serve."""
        is_new = room.kind == "dm" and not (before.heard_at or before.added_at or before.reached_at)
        return is_new and not self._service.access.is_outsider(room.id, [room, BUSINESS])

    async def _record(
        self, message: IncomingMessage, user: str, wish: opt_out.Wish | None
    ) -> tuple[ChatState, ChatState, ChatState]:
        """Returns the contact before and after the message, and the chat that it was sent in."""
        group_name = await self._group_name(message.group) if message.group else ""
        async with self._database.write() as tx:
            sender = message.sender
            before = await tx.chats.get(user)
            contact = replace(
                before,
                user_id=sender.user_id or before.user_id,
                name=before.name if before.is_named else sender.name or before.name,
                address=sender.phone or before.address,
            )
            if wish in (*_STOPS, "start"):
                contact = window.record_choice(contact, wish in _STOPS, message.at)
            chat = contact
            if message.group:
                await tx.chats.save(contact)
                chat = await tx.chats.get(message.group)
                chat.name = group_name or chat.name
            if message.how != "edited":  # Meta does not say that an edit opens the window.
                chat = window.record_message(chat, message.at)
                if wish not in _STOPS:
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

    async def _say(self, caller: Caller, room: Room, words: str, *buttons: Button) -> Reply | None:
        """An answer costs money, so it counts against the caller's limit as a command does."""
        try:
            self._service.access.throttle(caller)
        except TooFast:
            return None
        reader = await self._service.rooms.reader(room.id)
        return present(say(words, buttons=[buttons]), reader)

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
        lookup, reply_to = self._service.lookup, "" if pressed else message.quotes or ""
        own = await Replies(self._account).find_heading(room, reply_to) if reply_to else None
        return Request(
            caller=caller,
            room=room,
            parents=(BUSINESS,),
            content=Content(Text(message.text)) if pressed else self._content(message),
            how=message.how,
            forwarded=message.forwarded,
            message_id=None if pressed else message.edits or message.id,
            quoted=self._content(quoted) if quoted else None,
            reply_to=reply_to,
            reply_to_own="" if reply_to and await lookup.posted_as(room.id, reply_to) else own,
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
