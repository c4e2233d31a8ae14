"""A database that is full, locked or restarted under a running bot."""

import asyncio

from tests.faults.audit import audit
from tests.faults.rig import LONG


async def test_the_bot_outlasts_its_database(rig):
    store = rig.store
    if LONG or store.name == "sqlite":
        rig.add_whatsapp()
    for _ in range(store.most_workers if LONG else 1):
        rig.start()

    def complaints():
        return sum(each.log.count("Delivery is waiting") for each in rig.workers)

    async def suffer(name, fault, seconds, *, noticed=True):
        """In the long run it lasts `seconds`, which is more than a lease."""
        await rig.in_flight("telegram")
        before = complaints()
        with rig.fault(name):
            async with fault:
                await asyncio.sleep(seconds if LONG else 1)
                if noticed:
                    await rig.until(lambda: complaints() > before, f"the log tells of {name}")

    async with rig.flowing():
        await suffer("a full disk", store.full(rig.workers), 20)
        # A lock is an error only once a statement has waited long enough.
        await suffer("a lock", store.locked(), 35, noticed=LONG)
        if store.name == "postgres":
            await suffer("a crash", store.stopped("immediate"), 20)
            if LONG:
                await suffer("a restart", store.stopped("fast"), 0, noticed=False)
    await audit(rig)
