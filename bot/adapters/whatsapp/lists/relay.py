"""Between a list's members and its owner: their messages, and the owner's answers."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contacts import label
from bot.adapters.whatsapp.graph import Fault
from bot.adapters.whatsapp.lists.members import Lists
from bot.adapters.whatsapp.messages import choose_format
from bot.adapters.whatsapp.sender import Replies
from bot.adapters.whatsapp.updates import IncomingFile, IncomingMessage
from bot.adapters.whatsapp.window import DAY
from scheduler.changes.notices import NoticeText, make_notice
from scheduler.content import Attachment, Button, Content, Post
from scheduler.errors import Conflict, NotFound
from scheduler.i18n import Hint, _, bold, joined, lines, styled
from scheduler.limits import MB
from scheduler.roles import Caller
from scheduler.rooms import Address, Room
from scheduler.text import Text
from storage.sql import EPOCH
from storage.whatsapp.chats import ChatState
from storage.whatsapp.lists import Relayed

# What one member may send in a day. Every platform takes a file of this size.
MESSAGES, CHARACTERS, FILE_BYTES = 10, 4_096, 10 * MB
WAITING_BYTES = 500 * MB  # of all files that wait for an owner
_NOT_ANSWERED = _("Your answer was not sent.")


class Relay(Part):
    async def pass_on(
        self, message: IncomingMessage, member: ChatState, lists: list[Room]
    ) -> str | None:
        """Returns what to tell the member, who gets one receipt a day, and none for one word."""
        room = await self._find_list(message, member.id, lists) if lists[1:] else lists[0]
        token = hashlib.sha256(message.id.encode()).hexdigest()[:12]
        owner, now = await Lists(self._account).find_owner(room), self._clock.now()
        async with self._database.read() as tx:
            if not owner or (await tx.lists.get(room.id)).is_muted or await tx.relays.get(token):
                return None
            count, size = await tx.relays.count_from(member.id, now - DAY)
            space = min(FILE_BYTES - size, WAITING_BYTES - await tx.relays.waiting_bytes())
        if count >= MESSAGES:
            return None
        file, data = await self._download(message.file, space)
        name = message.file.name if message.file and not file else None
        words = (message.button or message.text or message.shared)[:CHARACTERS]
        text = lines(
            joined(" · ", [bold(room.name), label(member.name, member.id)]),
            styled(words, "quote") if words else None,
            name and _("I could not pass on {file}.", file=name),
        )
        button = Button(_("Answer"), f"/lists answer {token}")
        notice = make_notice(owner, NoticeText(text, [button]))
        content = replace(notice.post.content, attachments=(file,) if file else ())
        notice = replace(notice, post=replace(notice.post, content=content))
        async with self._database.write() as tx:
            if file:
                await tx.core.files.put(file.digest, data, now)
            await self._service.outbox.notify_in(tx.core, notice)
            digest = file.digest if file else None
            await tx.relays.add(Relayed(token, room.id, member.id, now, len(data), digest))
        if count + 1 == MESSAGES:
            return _("That is all that I can pass on for you today.")
        if name:
            return _("I could not pass on {file}.", file=name)
        key = f"whatsapp receipt {member.id}"
        if not (file or words.split()[1:]) or await self._service.notes.get(key):
            return None
        await self._service.notes.put(key, True, DAY)
        return _("I have passed your message on to the owner of {list}.", list=room.name)

    async def as_answer(self, room: str, reply_to: str, text: Text) -> Text:
        """A reply to a member's message becomes the command that answers it."""
        if not reply_to or text.plain.startswith("/"):
            return text
        async with self._database.read() as tx:
            token = await tx.relays.find_token(room, reply_to)
        return f"/lists answer {token} " + text if token else text

    async def find_member(self, caller: Caller, token: str) -> tuple[Room, ChatState]:
        """The list and the sender of a message, if the caller can answer it now."""
        async with self._database.read() as tx:
            if (relayed := await tx.relays.get(token[:12])) is None:
                raise NotFound(_("I no longer have that message."))
            member = await tx.chats.get(relayed.chat)
        room = await Lists(self._account).find(caller, relayed.list)
        if reason := window.reason_to_skip(member):
            raise Conflict(joined(". ", [reason, _NOT_ANSWERED]))
        if not self._rules.is_open(member, self._clock.now()):
            closed = _("{name}'s WhatsApp window is closed.", name=label(member.name, member.id))
            raise Conflict(joined(" ", [closed, _NOT_ANSWERED]))
        return room, member

    async def answer(self, room: Room, member: ChatState, content: Content) -> str:
        content, blobs = await self._service.files.fetch(content)
        files = [
            Attachment.of(f.kind, f.name, f.media_type, blobs[f.digest]) if f.digest in blobs else f
            for f in content.attachments
        ]
        for file in files:
            choose_format(file)
        text = Text.join("\n", [Text(room.name).styled("bold"), content.text]).strip()
        post = Post(replace(content, text=text, attachments=tuple(files)))
        if not await Replies(self._account).send_post(ids.chat_room(member.id, member.name), post):
            raise Conflict(_NOT_ANSWERED)
        return _("Sent to {name}.", name=label(member.name, member.id))

    async def name_absent(self, user: str, room: Room) -> str | None:
        """Tell the list's owner, once, whose number is not on WhatsApp. Returns the owner."""
        key = f"whatsapp absent {room.id} {user}"
        owner = await Lists(self._account).find_owner(room)
        if owner and not await self._service.notes.get(key):
            text = _(
                "{name} is not on WhatsApp, or their app is too old. To remove them: {hint}",
                name=label((await self._read_chat(user)).name, user),
                hint=Hint("lists", "remove", room.name, ids.native_id(user)),
            )
            await self._service.outbox.tell(Address(owner), text)
            await self._service.notes.put(key, True, timedelta(days=365))
        return owner

    async def _find_list(self, message: IncomingMessage, user: str, lists: list[Room]) -> Room:
        """Of the member's lists, the one whose post they reply to, or else had last."""
        async with self._database.read() as tx:
            sends = await tx.sends.sent_to(user, ["content", "template"], EPOCH)
            for send in sorted(sends, key=lambda each: each.message_id == message.quotes)[::-1]:
                posted = await tx.schedule_of(await tx.delivery_of(send))
                homes = {each.room for each in posted.addresses} if posted else ()
                if found := [room for room in lists if room.id in homes]:
                    return found[0]
        return lists[0]

    async def _download(
        self, file: IncomingFile | None, most: int
    ) -> tuple[Attachment | None, bytes]:
        with suppress(Fault):
            if file and (data := await self._account.graph.download(file.id, most)):
                digest = hashlib.sha256(data).hexdigest()
                return Attachment(file.kind, file.name, file.media_type, len(data), digest), data
        return None, b""
