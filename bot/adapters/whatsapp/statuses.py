"""What WhatsApp reports of a message after it has accepted it."""

from bot.adapters.base import Context
from bot.adapters.inbox import TryLater
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.posting import has_another_way
from bot.adapters.whatsapp.sender import Courier, advance, late_fault
from bot.adapters.whatsapp.updates import Status
from scheduler.delivery import State
from scheduler.outcomes import Unsent
from storage.whatsapp import Ledger, Send


class Statuses:
    def __init__(self, context: Context, courier: Courier) -> None:
        self._database = context.database
        self._outbox = context.service.outbox
        self._reopen_template = context.config.section(WhatsAppConfig).reopen_template
        self._courier = courier

    async def handle(self, status: Status) -> None:
        """Acts on where the send stands and not on what changed, so a repeat is harmless."""
        async with self._database.write() as tx:
            before = await Ledger(tx.connection).find(status.token, status.message_id)
            if before is None:
                return  # sent by another program, or long ago
            send = await advance(tx, before, status.state, status.message_id, status.error)
        if send.delivery_id is None:
            if send.state == "failed" and send.kind == "reopen":
                await self._courier.alert(send, late_fault(send), self._reopen_template)
                await self._outbox.release(send.chat)  # what is held must ask again, in its turn
            return
        if send.state == "failed":
            await self._take_back(send, send.delivery_id)
        elif send.state == "delivered" or send.state == "read":
            await self._outbox.acknowledge(f"{send.delivery_id}.{send.part}", send.state)
        if not before.taken and send.state != before.state:
            await self._outbox.release(send.chat)  # the delivery may be waiting for this news

    async def _take_back(self, send: Send, delivery_id: int) -> None:
        async with self._database.read() as tx:
            delivery = (await tx.deliveries.get([delivery_id])).get(delivery_id)
        if delivery is None:
            return
        if delivery.state is State.SENDING:
            raise TryLater
        fault = late_fault(send)
        await self._courier.alert(send, fault, f"of #{delivery.schedule_id}")
        if send.message_id not in delivery.parts.get(send.part, ()):
            return  # the answer told of the failure too, or the part has gone another way since
        stood_for = [part for part, message_ids in delivery.parts.items() if not message_ids]
        outcome = Unsent() if has_another_way(send, fault) else fault.outcome
        for part in (*(stood_for if send.kind == "template" else ()), send.part):
            if not await self._outbox.take_back(f"{delivery_id}.{part}", outcome):
                raise TryLater
