"""What every part of the service is built on."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from scheduler.clock import Clock
from scheduler.dispatch.batch import Batch
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.store import Store


@dataclass(frozen=True, slots=True)
class Core:
    store: Store
    clock: Clock
    policy: Policy
    platforms: Mapping[str, Platform]

    @asynccontextmanager
    async def batch(self, *, wakes: bool = True) -> AsyncIterator[Batch]:
        """A write that may change what is due, and so wakes the dispatcher."""
        async with self.store.write() as tx:
            batch = Batch(tx, self.clock.now(), self.policy, self.platforms)
            yield batch
            await batch.flush()
            if wakes:
                tx.signal("work")
