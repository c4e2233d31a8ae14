"""Answers to commands, which obey the window, STOP and blocks as posts do."""

import logging
from dataclasses import replace

from bot.adapters.inbox import wait_for_turn_to_reply
from bot.adapters.whatsapp import messages, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.sender import Sender, reserve
from bot.chat import Reply
from scheduler.content import Content, Post
from scheduler.i18n import _, lines
from scheduler.outcomes import Throttled, Transient, Unreachable
from scheduler.rooms import Address, Room

log = logging.getLogger(__name__)

BACKOFF = (1, 4, 16)  # seconds between the tries of a reply that certainly did not go


class Replies(Part):
    async def send(self, room: Room, reply: Reply, *, farewell: bool = False) -> None:
        """A `farewell` confirms a STOP, and is the one message that follows it."""
        await wait_for_turn_to_reply()
        buttons = tuple(each for row in reply.buttons for each in row)
        language = (await self._service.rooms.reader(room.id)).language
        content = Content(reply.text, reply.files)
        answer = Post(content, link_preview=False, buttons=buttons, language=language)
        posts = [answer, reply.preview] if reply.preview else [answer]
        for post in posts:
            if not await self.send_post(room, post, farewell=farewell):
                # The command has acted, so its answer waits in the outbox, as text.
                words = (
                    _as_plain_text(reply) if post is answer else _("I could not send the preview.")
                )
                if not farewell:
                    await self._service.outbox.tell(Address(room.id), words)
                return

    async def send_post(self, room: Room, post: Post, *, farewell: bool = False) -> bool:
        """Send a whole post that somebody asked for. False if some of it did not go."""
        await wait_for_turn_to_reply()
        for part in messages.split(post, interactive=room.kind == "dm"):
            if not await self._send(room, part, farewell):
                return False
        return True

    async def _send(self, room: Room, part: Post, farewell: bool) -> bool:
        """False if it did not go, and might later."""
        for wait in (*BACKOFF, None):
            await self._service.outbox.wait_to_reply(room)
            async with self._database.write() as tx:
                chat, now = await tx.chats.get(room.id), self._clock.now()
                if window.reason_to_skip(replace(chat, stopped=chat.stopped and not farewell)):
                    return True
                if not self._rules.is_open(chat, now):
                    return False
                send = await reserve(tx, chat, "reply", now)
            try:
                await Sender(self._account).transmit(send, chat, part)
            except Fault as fault:
                log.warning("A reply to %s met a fault: %s", room.id, fault.reason)
                passing = isinstance(fault.outcome, Throttled | Transient | Unreachable)
                if wait is None or fault.needs_admin or not passing:
                    return fault.is_uncertain
                await self._clock.sleep(wait)
            else:
                break
        return True


def _as_plain_text(reply: Reply) -> str:
    lost = (_("I could not send {file}. Ask again for it.", file=each.name) for each in reply.files)
    return lines(reply.text.plain, *lost)
