"""WhatsApp's own tables, in one transaction with the scheduler's."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from scheduler.delivery import Delivery
from scheduler.schedule import Schedule
from storage.database import Database, Transaction
from storage.whatsapp.chats import Chats, Send, SendLog, TierUsage
from storage.whatsapp.lists import ListRecords, Relays


class Records:
    def __init__(self, tx: Transaction) -> None:
        self.core = tx  # the scheduler's tables
        self.chats = Chats(tx.connection)
        self.sends = SendLog(tx.connection)
        self.lists = ListRecords(tx.connection)
        self.relays = Relays(tx.connection)
        self.tier = TierUsage(tx.connection)

    async def delivery_of(self, send: Send) -> Delivery | None:
        return (await self.core.deliveries.get([send.delivery_id or 0])).get(send.delivery_id or 0)

    async def schedule_of(self, delivery: Delivery | None) -> Schedule | None:
        wanted = (delivery and delivery.schedule_id) or 0
        return (await self.core.schedules.get([wanted])).get(wanted)


class RecordStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    @asynccontextmanager
    async def read(self) -> AsyncIterator[Records]:
        async with self._database.read() as tx:
            yield Records(tx)

    @asynccontextmanager
    async def write(self) -> AsyncIterator[Records]:
        async with self._database.write() as tx:
            yield Records(tx)
