"""Fetch updates, and store each before Telegram is told that it arrived."""

import asyncio
import logging

from bot.adapters.base import Context, SetupError
from bot.adapters.inbox import Inbox
from bot.adapters.telegram.api import Api
from bot.adapters.telegram.failures import Failure, Misconfigured
from bot.adapters.telegram.intake import store_updates
from bot.adapters.telegram.menus import Menus
from scheduler.i18n import _
from scheduler.outcomes import Throttled, Unreachable
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)

LONG_POLL = 25  # seconds
BACKOFF = (1.0, 30.0)  # seconds: the first wait after a failure, and the longest


class Poller:
    def __init__(self, context: Context, api: Api, inbox: Inbox, menus: Menus) -> None:
        self._context = context
        self._api = api
        self._inbox = inbox
        self._menus = menus
        self._offset: int | None = None
        self._is_prepared = False

    async def run(self) -> None:
        wait, trouble = BACKOFF[0], ""
        while True:
            try:
                await self.fetch(LONG_POLL)
            except Misconfigured as failure:
                # Translators: {reason} is a whole sentence that lacks its full stop.
                raise SetupError(_("{reason}.", reason=failure.reason)) from None
            except (Failure, StoreUnavailable) as error:
                if str(error) != trouble:
                    log.warning("Telegram's messages are waiting: %s. Trying again", error)
                    trouble = str(error)
                pause = await self._pause_after(error, wait)
                # With an event to wait for, the pause never moves an injected clock.
                await self._context.clock.sleep(pause, asyncio.Event())
                wait = min(2 * wait, BACKOFF[1])
            else:
                if trouble:
                    log.info("Telegram's messages are arriving again")
                wait, trouble = BACKOFF[0], ""

    async def _pause_after(self, error: Failure | StoreUnavailable, wait: float) -> float:
        outcome = error.outcome if isinstance(error, Failure) else None
        # A short conflict is normal during a restart, while the old process is still ending.
        if isinstance(outcome, Unreachable) and outcome.alert and wait == BACKOFF[1]:
            try:
                await self._context.service.outbox.alert(
                    "telegram polling", _("{reason}.", reason=outcome.reason)
                )
            except StoreUnavailable as failure:
                log.warning("The admins cannot be told: %s", failure)
        return outcome.seconds if isinstance(outcome, Throttled) else wait

    async def fetch(self, wait: int) -> int:
        """One round. Returns how many updates came."""
        if not self._is_prepared:
            await self._prepare_polling()
        await self._menus.publish_basic()
        username = (await self._api.me()).username or ""
        updates = await self._api.updates(self._offset, wait)
        await store_updates(self._context.service, self._inbox, updates, self._api.bot_id, username)
        # A confirmed offset is not kept: after a quiet week, ids start anew, and may be lower.
        self._offset = updates[-1]["update_id"] + 1 if updates else None
        return len(updates)

    async def _prepare_polling(self) -> None:
        api = self._api
        me = await api.probe()
        await api.call(api.chat.delete_webhook())  # Polling is refused while a webhook is set.
        self._is_prepared = True
        log.info("Listening on Telegram as @%s", me.username)
