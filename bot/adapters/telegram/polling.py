"""Fetch updates, and store each before Telegram is told that it arrived."""

import asyncio
import logging
from typing import Any

from bot.adapters.base import Context, SetupError
from bot.adapters.inbox import Inbox
from bot.adapters.telegram.albums import Albums
from bot.adapters.telegram.api import UPDATES, Api
from bot.adapters.telegram.contents import COMMAND
from bot.adapters.telegram.failures import BadToken, Failure
from bot.adapters.telegram.ids import PLATFORM, our_id
from scheduler.i18n import _
from scheduler.outcomes import Throttled, Unreachable
from scheduler.rooms import Address
from scheduler.store import StoreUnavailable
from storage.inbox import Inbound

log = logging.getLogger(__name__)

LONG_POLL = 25  # seconds
BACKOFF = (1.0, 30.0)  # seconds: the first wait after a failure, and the longest


class Poller:
    def __init__(self, context: Context, api: Api, inbox: Inbox, albums: Albums) -> None:
        self._context = context
        self._api = api
        self._inbox = inbox
        self._albums = albums
        self._offset: int | None = None
        self._is_prepared = False
        self._menu_offered = False

    async def run(self) -> None:
        wait, trouble = BACKOFF[0], ""
        while True:
            try:
                await self.fetch(LONG_POLL)
            except BadToken as failure:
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
        if not self._menu_offered:
            await self._offer_menu()
        username = (await self._api.me()).username or ""
        updates = await self._api.updates(self._offset, wait)
        events = [(each, kind) for each in updates for kind in UPDATES if kind in each]
        await self._albums.remember(update[kind] for update, kind in events)
        await self._inbox.add(
            [
                Inbound(f"{self._api.bot_id}:{update['update_id']}", _chat(update[kind]), update)
                for update, kind in events
                if _is_worth_storing(username, kind, update[kind])
            ]
        )
        # A confirmed offset is not kept: after a quiet week, ids start anew, and may be lower.
        self._offset = updates[-1]["update_id"] + 1 if updates else None
        return len(updates)

    async def _prepare_polling(self) -> None:
        api = self._api
        me = await api.probe()
        await api.call(api.chat.delete_webhook())  # Polling is refused while a webhook is set.
        self._is_prepared = True
        log.info("Listening on Telegram as @%s", me.username)

    async def _offer_menu(self) -> None:
        """Commands work without it, so a failure holds nothing up."""
        menu = [(c.name, c.summary) for c in self._context.chat.menu(PLATFORM) if not c.hidden]
        try:
            await self._api.call(self._api.chat.set_my_commands(menu))
        except Failure as failure:
            log.warning("The command menu was not registered: %s", failure)
            if not failure.refused:
                return
        self._menu_offered = True


def reply_address(update: dict[str, Any]) -> Address | None:
    """Where an update's sender awaits an answer. A channel's readers await none."""
    message = update.get("callback_query", {}).get("message") or update.get("message")
    if not message or message["chat"]["type"] == "channel":
        return None
    is_command = COMMAND.match(message.get("text") or message.get("caption") or "")
    if not (is_command or "callback_query" in update or message["chat"]["type"] == "private"):
        return None
    topic = message.get("message_thread_id", "") if message.get("is_topic_message") else ""
    return Address(our_id(message["chat"]["id"]), str(topic))


def _chat(event: dict[str, Any]) -> str:
    return str(event.get("message", event).get("chat", {}).get("id", ""))


def _is_worth_storing(username: str, kind: str, event: dict[str, Any]) -> bool:
    """False for what is never worth storing."""
    if kind == "chat_member":
        statuses = {event[each]["status"] for each in ("old_chat_member", "new_chat_member")}
        return not statuses.isdisjoint(("administrator", "creator", "kicked"))
    if kind in ("callback_query", "my_chat_member"):
        return True
    if event.keys() & {"migrate_to_chat_id", "migrate_from_chat_id", "new_chat_title"}:
        return True
    if event.get("is_automatic_forward"):
        return False
    if command := COMMAND.match(event.get("text") or event.get("caption") or ""):
        return (command["to"] or f"@{username}").lower() == f"@{username}".lower()
    return kind == "message"  # it may be the answer to a question
