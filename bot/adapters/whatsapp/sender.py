"""Every message leaves through here, replies included, and is logged before and after."""

import logging
import secrets
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any, get_args

from bot.adapters.inbox import idle, wait_for_turn_to_reply
from bot.adapters.whatsapp import ids, messages, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.graph import (
    MARKETING_REFUSED,
    TEMPLATE_LIMITS,
    WINDOW_CLOSED,
    Fault,
    classify_error,
)
from bot.adapters.whatsapp.messages import build_message
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.templates.approved import StandIn
from bot.adapters.whatsapp.updates import StatusUpdate
from bot.chat import Reply
from bot.conversation.replies import ids_named_in
from scheduler.content import Content, Post
from scheduler.i18n import _, lines
from scheduler.outcomes import Throttled, Transient, Unreachable
from scheduler.rooms import Address, Room
from storage.connection import values_of
from storage.whatsapp.chats import TEMPLATES, ChatState, Send, SendKind, SendState

_ORDER = get_args(SendState)

log = logging.getLogger(__name__)

QUOTABLE = timedelta(days=7)  # as long as WhatsApp keeps a received file

BACKOFF = (1, 4, 16)  # seconds between the tries of a reply that certainly did not go


async def reserve(tx: Records, chat: ChatState, kind: SendKind, now: datetime, **more: Any) -> Send:
    """Call in the write that decided on the send, so that no other worker decides alike."""
    send = Send(secrets.token_hex(12), chat.id, kind, now, chat.heard_at, **more)
    await tx.sends.add(send)
    if send.kind in TEMPLATES:
        await tx.chats.save(replace(chat, reached_at=send.at, waits_until=None))
    return send


async def advance(tx: Records, send: Send, news: StatusUpdate) -> Send:
    """Record an answer or a status. Either can come first, so a send never moves back."""
    moved = replace(send, message_id=send.message_id or news.message_id or None)
    if _ORDER.index(news.state) > _ORDER.index(send.state):
        moved.state, moved.error, moved.details = news.state, None, None
        if news.state == "failed":
            moved.error, moved.details = news.error, news.details or None
    if moved == send:
        return send
    await tx.sends.mark(send, **values_of(moved, ("state", "message_id", "error", "details")))
    if moved.state == "failed" and send.state != "failed":
        await _learn_from_failure(tx, moved)
    return moved


async def _learn_from_failure(tx: Records, send: Send) -> None:
    if send.error == WINDOW_CLOSED:
        await tx.chats.save(window.record_refusal(await tx.chats.get(send.chat), send))
    elif send.error == MARKETING_REFUSED:
        await tx.chats.change(send.chat, opted_out=True)
    if send.kind in TEMPLATES:
        await tx.tier.give_back(send.chat)
        if send.error in TEMPLATE_LIMITS:
            await window.back_off(tx, send.at, send.error)


def explain_failure(send: Send) -> Fault:
    """Why a send failed, as its status told."""
    if send.error is None:
        return Fault(Transient(_("WhatsApp could not deliver it, and did not say why")))
    return classify_error(send.error, send.details or "", late=True)


class Sender(Part):
    async def transmit(self, send: Send, chat: ChatState, what: Post | StandIn) -> str:
        """Make the request for a reserved send. Returns the message's id, or raises `Fault`."""
        address = chat.address or chat.id
        envelope = {"messaging_product": "whatsapp", "biz_opaque_callback_data": send.token}
        try:
            message = envelope | ids.address_fields(address) | await self._build(send, chat, what)
            message_id, spelt, is_held = await self._account.graph.send(message)
        except Fault as fault:
            if not fault.is_uncertain:
                await self._record_refusal(send, fault)
                await self.alert(send, fault)
            raise
        async with self._database.write() as tx:
            send = await tx.sends.find(send.token) or send
            send = await advance(tx, send, StatusUpdate(message_id, "accepted"))
            # By this spelling, the first message of a contact whom somebody added is recognised.
            if chat.added_at and not chat.address and (number := ids.contact_id(spelt)):
                await tx.chats.change(chat.id, address=number)
        if send.state == "failed":  # Its status was faster than the answer.
            raise explain_failure(send)
        if is_held:
            text = _(
                "Meta is holding back messages with the template {name} for a quality check. They "
                "arrive late, or I hold their posts if Meta drops them.",
                name=send.template or "",
            )
            await self._service.outbox.alert(f"whatsapp paced {send.template}", text)
        return message_id

    async def alert(self, send: Send, fault: Fault) -> None:
        """Tell the admins of a fault that only they can mend."""
        if not fault.needs_admin:
            return
        # The dispatcher uses the same topic for this fault, so the admins hear of it once.
        topic = f"whatsapp {fault.reason}"
        text = _(
            "WhatsApp refused a message. {reason}. The schedules are kept.", reason=fault.reason
        )
        if fault.blocks_template and send.template:
            topic = f"{topic} {send.template}"
            text = _(
                "WhatsApp refused the template {template}. {reason}. The schedules are kept, and "
                "a post still goes out if its contact writes in time.",
                template=send.template,
                reason=fault.reason,
            )
        await self._service.outbox.alert(topic, text)

    async def _build(self, send: Send, chat: ChatState, what: Post | StandIn) -> dict[str, Any]:
        if isinstance(what, Post):
            return await build_message(what, self._account.media)
        message, is_partial = await self._account.templates.build_message(what, send.token, chat)
        if is_partial:
            async with self._database.write() as tx:
                await tx.sends.mark(send, is_partial=True)
        return message

    async def _record_refusal(self, send: Send, fault: Fault) -> None:
        # Nobody saw the message, so its record is deleted and does not count as the day's prompt.
        # The record stays only where it prevents a request that would be refused again.
        is_broken = fault.blocks_template and send.kind == "template"
        remembered = fault.is_final or fault.is_about_recipient or is_broken
        async with self._database.write() as tx:
            await advance(tx, send, StatusUpdate("", "failed", "", fault.code, fault.details))
            if not remembered:
                await tx.sends.delete(send)


class Replies(Part):
    async def send(self, room: Room, reply: Reply, *, farewell: bool = False) -> None:
        """A `farewell` confirms a STOP, and is the one message that follows it."""
        await wait_for_turn_to_reply()
        buttons = tuple(each for row in reply.buttons for each in row)
        language = (await self._service.rooms.reader(room.id)).language
        content = Content(reply.text, reply.files)
        answer = Post(content, link_preview=False, buttons=buttons, language=language)
        words, about = None, ids_named_in(reply.text.plain)
        if not await self.send_post(room, answer, farewell=farewell, about=about):
            names = (file.name for file in reply.files)
            lost = (_("I could not send {file}. Ask again for it.", file=name) for name in names)
            words = lines(reply.text.plain, *lost)
        elif reply.preview and not await self.send_post(room, reply.preview):
            words = _("I could not send the preview.")
        if words and not farewell:  # The command has acted, so its answer waits in the outbox.
            await self._service.outbox.tell(Address(room.id), words)

    async def send_post(
        self, room: Room, post: Post, *, farewell: bool = False, about: Sequence[int] = ()
    ) -> bool:
        """Send a whole post that somebody asked for. False if some of it did not go."""
        await wait_for_turn_to_reply()
        for part in messages.split(post, interactive=room.kind == "dm"):
            if not await self._send(room, part, farewell, about):
                return False
        return True

    async def find_heading(self, room: Room, message_id: str) -> str | None:
        """Stands for the text of an answer that named schedules."""
        async with self._database.read() as tx:
            send = await tx.sends.find("", message_id)
        if not send or send.chat != room.id:
            return None
        about = await self._service.notes.get(f"whatsapp about {send.token}")
        return "\n".join(f"#{each} · " for each in about) if about else None

    async def _send(self, room: Room, part: Post, farewell: bool, about: Sequence[int]) -> bool:
        """False if it did not go, and might later."""
        for wait in (*BACKOFF, None):
            async with idle():
                await self._service.outbox.wait_to_reply(room)
            async with self._database.write() as tx:
                chat, now = await tx.chats.get(room.id), self._clock.now()
                if window.reason_to_skip(replace(chat, stopped=chat.stopped and not farewell)):
                    return True
                if not self._rules.is_open(chat, now):
                    return False
                send = await reserve(tx, chat, "reply", now)
                if about:  # WhatsApp does not repeat the text of a message that is replied to.
                    await tx.core.notes.put(f"whatsapp about {send.token}", about, now + QUOTABLE)
            try:
                await Sender(self._account).transmit(send, chat, part)
                break
            except Fault as fault:
                log.warning("A reply to %s met a fault: %s", room.id, fault.reason)
                passing = isinstance(fault.outcome, Throttled | Transient | Unreachable)
                if wait is None or fault.needs_admin or not passing:
                    return fault.is_uncertain
                async with idle():
                    await self._clock.sleep(wait)
        return True
