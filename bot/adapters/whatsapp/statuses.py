"""What WhatsApp reports of a message after it has accepted it."""

import logging

from bot.adapters.inbox import TryLater
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.posting import has_fallback
from bot.adapters.whatsapp.sender import Sender, advance, explain_failure
from bot.adapters.whatsapp.updates import StatusUpdate
from scheduler.delivery import State
from scheduler.outcomes import Unsent
from storage.whatsapp import Send

log = logging.getLogger(__name__)


class StatusHandler(Part):
    async def handle(self, status: StatusUpdate) -> None:
        """This acts on the state of the send, not on the change, so a repeat is harmless."""
        async with self._database.write() as tx:
            before = await tx.sends.find(status.token, status.message_id)
            if before is None:
                return  # sent by another program, or long ago
            send = await advance(tx, before, status)
        if send.state == "failed" and before.state != "failed":
            reason = explain_failure(send).reason
            log.warning("A message (%s) to %s was not delivered: %s", send.kind, send.chat, reason)
        if send.delivery_id is None:
            if send.state == "failed":
                await Sender(self._account).alert(send, explain_failure(send))
                # Held posts are released, and their next attempt sees the failure.
                if send.kind == "reopen":
                    await self._service.outbox.release(send.chat)
            return
        if send.state == "failed":
            await self._take_back(send)
        elif send.state == "delivered" or send.state == "read":
            await self._service.outbox.acknowledge(f"{send.delivery_id}.{send.part}", send.state)
        if not before.is_accepted and send.state != before.state:
            await self._service.outbox.release(
                send.chat
            )  # the delivery may be waiting for this news

    async def _take_back(self, send: Send) -> None:
        async with self._database.read() as tx:
            delivery = await tx.delivery_of(send)
        if delivery is None:
            return
        if delivery.state is State.SENDING:
            raise TryLater
        fault = explain_failure(send)
        await Sender(self._account).alert(send, fault)
        if send.message_id not in delivery.parts.get(send.part, ()):
            return  # the answer told of the failure too, or the part has gone another way since
        stood_for = [part for part, message_ids in delivery.parts.items() if not message_ids]
        outcome = Unsent() if has_fallback(send, fault) else fault.outcome
        for part in (*(stood_for if send.kind == "template" else ()), send.part):
            if not await self._service.outbox.take_back(f"{delivery.id}.{part}", outcome):
                raise TryLater
