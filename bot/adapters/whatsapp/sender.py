"""Every message leaves through here: first the ledger, then the request, then its fate."""

import secrets
from dataclasses import replace
from datetime import datetime
from typing import get_args

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.faults import WINDOW_CLOSED, Fault, fault_of
from bot.adapters.whatsapp.graph import Graph
from bot.adapters.whatsapp.media import Media
from bot.adapters.whatsapp.messages import message_of
from bot.adapters.whatsapp.templates import Templates
from scheduler.content import ApprovedTemplate, Post
from scheduler.outcomes import Transient
from storage.database import Transaction
from storage.whatsapp import Chat, Chats, Ledger, Send, SendKind, SendState

_ORDER = get_args(SendState)


async def reserve(
    tx: Transaction,
    chat: Chat,
    kind: SendKind,
    now: datetime,
    delivery_id: int | None = None,
    part: int = 0,
) -> Send:
    """Call in the write that decided on the send, so that no other worker decides alike."""
    send = Send(secrets.token_hex(12), chat.id, kind, now, chat.heard_at, delivery_id, part)
    await Ledger(tx.connection).add(send)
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
    await Ledger(tx.connection).save(moved)
    if moved.error == WINDOW_CLOSED and send.error is None:
        chats = Chats(tx.connection)
        await chats.save(window.refused(await chats.get(send.chat), send))
    return moved


def late_fault(send: Send) -> Fault:
    """Why a send failed, as its status told."""
    if send.error is None:
        return Fault(Transient("WhatsApp could not deliver it, and did not say why"))
    return fault_of(send.error, late=True)


class Courier:
    def __init__(self, context: Context, graph: Graph, media: Media, templates: Templates) -> None:
        self._context = context
        self._graph = graph
        self._media = media
        self._templates = templates

    async def carry(self, send: Send, what: Post | ApprovedTemplate) -> str:
        """Make the request for a reserved send. Returns the message's id, or raises `Fault`."""
        try:
            if isinstance(what, Post):
                message = await message_of(what, self._media)
            else:
                message = await self._templates.message(what)
            envelope = {"messaging_product": "whatsapp", "biz_opaque_callback_data": send.token}
            message_id = await self._graph.send(envelope | ids.addressed_to(send.chat) | message)
        except Fault as fault:
            if not fault.uncertain:
                await self._note_refusal(send, fault)
                await self.alert(send, fault, "" if isinstance(what, Post) else what.name)
            raise
        async with self._context.database.write() as tx:
            send = await Ledger(tx.connection).find(send.token) or send
            send = await advance(tx, send, "accepted", message_id, None)
        if send.state == "failed":  # its status was faster than the answer
            raise late_fault(send)
        return message_id

    async def alert(self, send: Send, fault: Fault, template: str) -> None:
        """Tell the admins of a fault that only they can mend."""
        if not fault.for_admins:
            return
        # The dispatcher has this topic for the same fault, so the admins hear of it once.
        topic, about, waiting = f"whatsapp {fault.reason}", "a message", ""
        if fault.of_template:
            topic, about = f"{topic} {send.kind}", f"the template {template}"
            waiting = ", and a post still goes out if its contact writes in time"
        text = f"WhatsApp refused {about}. {fault.reason}. The schedules are kept{waiting}."
        await self._context.service.outbox.alert(topic, text)

    async def _note_refusal(self, send: Send, fault: Fault) -> None:
        # Nobody saw it, so the record goes and a prompt's turn is given back, unless the record
        # is what keeps the same refusal from being sought again.
        remembered = fault.lasting or (fault.of_template and send.kind == "template")
        async with self._context.database.write() as tx:
            await advance(tx, send, "failed", None, fault.code)
            if not remembered:
                await Ledger(tx.connection).delete(send)
