"""Inbound messages, stored before the platform is told that they arrived.

A crash therefore loses none, and a platform's duplicates are dropped. A message that was being
handled at a crash is handled again; `Caller.request` keeps it from acting twice.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from scheduler.clock import Clock
from scheduler.store import StoreUnavailable
from storage.database import Database
from storage.inbox import Inbound

log = logging.getLogger(__name__)

PARALLEL = 32  # conversations handled at once
POLL = 5.0  # seconds; behind the wake-ups, which a lost connection can drop
RETRY = 1.0  # seconds


class TryLater(Exception):
    """Raised by a handler: keep the message, and handle it again shortly."""


class Inbox:
    def __init__(self, database: Database, clock: Clock, platform: str) -> None:
        self._database = database
        self._clock = clock
        self._platform = platform

    async def add(self, messages: Sequence[Inbound]) -> None:
        """Durable on return."""
        if messages:
            async with self._database.write() as tx:
                await tx.inbox.add(self._platform, messages, self._clock.now())
                tx.signal("inbox")

    async def run(self, handle: Callable[[Any], Awaitable[None]]) -> None:
        """Pass each payload to `handle`, in order within its conversation, until cancelled."""
        busy: set[str] = set()

        async def work(message: Inbound) -> None:
            while not await self._attempt(message, handle):
                await self._clock.sleep(RETRY)
            busy.discard(message.conversation)
            wake.set()

        with self._database.watch("inbox") as wake:
            async with asyncio.TaskGroup() as tasks:
                while True:
                    wake.clear()
                    try:
                        for message in await self._next(set(busy)):
                            busy.add(message.conversation)
                            tasks.create_task(work(message))
                    except StoreUnavailable as error:
                        log.warning("The inbox cannot be read: %s", error)
                    await self._clock.sleep(POLL, wake)

    async def drain(self, handle: Callable[[Any], Awaitable[None]]) -> None:
        """Handle what can be handled now, one message at a time, and return."""
        waiting: set[str] = set()
        while messages := await self._next(waiting):
            for message in messages:
                if not await self._attempt(message, handle):
                    waiting.add(message.conversation)

    async def _next(self, busy: set[str]) -> list[Inbound]:
        async with self._database.read() as tx:
            return await tx.inbox.pending(self._platform, busy, max(PARALLEL - len(busy), 0))

    async def _attempt(self, message: Inbound, handle: Callable[[Any], Awaitable[None]]) -> bool:
        try:
            await handle(message.payload)
        except (TryLater, StoreUnavailable):
            return False
        except Exception:  # it would fail again, and block its conversation for ever
            log.exception("Message %s from %s could not be handled", message.key, self._platform)
        while True:
            try:
                async with self._database.write() as tx:
                    await tx.inbox.finish(self._platform, message.key)
            except StoreUnavailable:
                await self._clock.sleep(RETRY)
            else:
                return True
