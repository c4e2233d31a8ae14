"""Telling the admins that the dispatcher is stuck, by a path that does not need it."""

import asyncio
import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import timedelta

from scheduler.clock import Clock
from scheduler.content import Content, Post
from scheduler.delivery import Delivery
from scheduler.dispatch.batch import Core
from scheduler.dispatch.dispatcher import POLL, Dispatcher
from scheduler.faults import log_fault
from scheduler.i18n import Reader, _
from scheduler.outcomes import Throttled, Transient, Unreachable
from scheduler.platform import Job, Platform
from scheduler.policy import Policy
from scheduler.readers import reader_for
from scheduler.rooms import Room, platform_of
from scheduler.store import Store

log = logging.getLogger(__name__)

STUCK_AFTER = timedelta(minutes=1)
# A clock that steps forward makes the last step look old, but only until the next one.
LOOKS = 3
READ_TIMEOUT = 2.0  # seconds to learn an admin's language; the database may be what is stuck


class Watchdog:
    def __init__(
        self,
        dispatcher: Dispatcher,
        store: Store,
        clock: Clock,
        policy: Policy,
        platforms: Mapping[str, Platform],
    ) -> None:
        self._dispatcher = dispatcher
        self._core = Core(store, clock, policy, platforms)
        self._last_step = dispatcher.last_step
        self._looks = 0  # in a row that found the same last step
        self._told: set[str] = set()

    async def run(self, stop: asyncio.Event) -> None:
        while not stop.is_set():
            await self.look()
            await self._core.clock.sleep(POLL, stop)

    async def look(self) -> None:
        """Each admin hears once that delivery has stopped, and once that it goes on."""
        if self._dispatcher.last_step != self._last_step:
            self._last_step, self._looks = self._dispatcher.last_step, 0
            for admin in self._told:
                await self._tell(admin, _("I am delivering posts again."))
            self._told.clear()
            return
        self._looks += 1
        if self._looks < LOOKS or self._core.clock.now() - self._last_step < STUCK_AFTER:
            return
        text = _("I have been unable to deliver posts for over a minute. My log says why.")
        for admin in self._core.policy.admins:
            if admin not in self._told and await self._tell(admin, text):
                self._told.add(admin)

    async def _tell(self, admin: str, text: str) -> bool:
        """False if it is worth trying again."""
        platform, now = self._core.platforms.get(platform_of(admin)), self._core.clock.now()
        if platform is None:
            return True
        reader = await self._reader(admin)
        post = Post(Content(reader.text(text)), link_preview=False, language=reader.language)
        # It is never stored, and a negative id keeps its key apart from those that are.
        notice = Delivery(id=-int(now.timestamp()), kind="notice", room=admin, due_at=now)
        try:
            outcome = await platform.send(Job(notice, Room(admin, "dm"), post))
        except Exception as error:
            log_fault(log, error, "%s could not be told about the dispatcher", admin)
            return True
        return not isinstance(outcome, Throttled | Transient | Unreachable)

    async def _reader(self, admin: str) -> Reader:
        with suppress(Exception):
            async with asyncio.timeout(READ_TIMEOUT), self._core.store.read() as tx:
                return await reader_for(tx, self._core.policy, self._core.platforms, admin)
        return Reader.of(self._core.policy.language)
