"""Every message leaves through here. It is logged before the request, and its result after."""

import secrets
from dataclasses import replace
from datetime import datetime
from typing import get_args

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.faults import WINDOW_CLOSED, Fault, classify_error
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.media import Media
from bot.adapters.whatsapp.messages import build_message
from bot.adapters.whatsapp.templates import TemplateCatalogue
from scheduler.content import ApprovedTemplate, Post
from scheduler.i18n import _
from scheduler.outcomes import Transient
from storage.database import Transaction
from storage.whatsapp import Chats, ChatState, Send, SendKind, SendLog, SendState

_ORDER = get_args(SendState)


async def reserve(
    tx: Transaction,
    chat: ChatState,
    kind: SendKind,
    now: datetime,
    delivery_id: int | None = None,
    part: int = 0,
) -> Send:
    """Call in the write that decided on the send, so that no other worker decides alike."""
    send = Send(secrets.token_hex(12), chat.id, kind, now, chat.heard_at, delivery_id, part)
    await SendLog(tx.connection).add(send)
    return send


async def advance(
    tx: Transaction, send: Send, state: SendState, message_id: str | None, error: int | None
) -> Send:
    """Note an answer or a status. Either can come first, so a send never moves back."""
    moved = replace(send, message_id=send.message_id or message_id)
    if _ORDER.index(state) > _ORDER.index(send.state):
        moved.state, moved.error = state, error if state == "failed" else None
    if moved == send:
        return send
    await SendLog(tx.connection).save(moved)
    if moved.error == WINDOW_CLOSED and send.error is None:
        chats = Chats(tx.connection)
        await chats.save(window.record_refusal(await chats.get(send.chat), send))
    return moved


def explain_failure(send: Send) -> Fault:
    """Why a send failed, as its status told."""
    if send.error is None:
        return Fault(Transient(_("WhatsApp could not deliver it, and did not say why")))
    return classify_error(send.error, late=True)


class Sender:
    def __init__(
        self, context: Context, graph: Graph, media: Media, templates: TemplateCatalogue
    ) -> None:
        self._context = context
        self._graph = graph
        self._media = media
        self._templates = templates

    async def transmit(self, send: Send, what: Post | ApprovedTemplate) -> str:
        """Make the request for a reserved send. Returns the message's id, or raises `Fault`."""
        try:
            if isinstance(what, Post):
                message = await build_message(what, self._media)
            else:
                message = await self._templates.message(what)
            envelope = {"messaging_product": "whatsapp", "biz_opaque_callback_data": send.token}
            message_id = await self._graph.send(envelope | ids.address_fields(send.chat) | message)
        except Fault as fault:
            if not fault.is_uncertain:
                await self._note_refusal(send, fault)
                await self.alert(send, fault, "" if isinstance(what, Post) else what.name)
            raise
        async with self._context.database.write() as tx:
            send = await SendLog(tx.connection).find(send.token) or send
            send = await advance(tx, send, "accepted", message_id, None)
        if send.state == "failed":  # its status was faster than the answer
            raise explain_failure(send)
        return message_id

    async def alert(self, send: Send, fault: Fault, template: str) -> None:
        """Tell the admins of a fault that only they can mend."""
        if not fault.needs_admin:
            return
        # The dispatcher uses the same topic for this fault, so the admins hear of it once.
        topic = f"whatsapp {fault.reason}"
        text = _(
            "WhatsApp refused a message. {reason}. The schedules are kept.", reason=fault.reason
        )
        if fault.is_template_error:
            topic = f"{topic} {send.kind}"
            text = _(
                "WhatsApp refused the template {template}. {reason}. The schedules are kept, and "
                "a post still goes out if its contact writes in time.",
                template=template,
                reason=fault.reason,
            )
        await self._context.service.outbox.alert(topic, text)

    async def _note_refusal(self, send: Send, fault: Fault) -> None:
        # Nobody saw the message, so its record is deleted and does not count as the day's prompt.
        # The record stays only where it prevents a request that would be refused again.
        remembered = fault.is_final or (fault.is_template_error and send.kind == "template")
        async with self._context.database.write() as tx:
            await advance(tx, send, "failed", None, fault.code)
            if not remembered:
                await SendLog(tx.connection).delete(send)
