"""Fetch updates, and store those that matter before Telegram is told that they arrived."""

import asyncio
import hashlib
import json
import logging
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from bot.adapters.base import Context, SetupError
from bot.adapters.inbox import Inbox
from bot.adapters.telegram.api import UPDATES, Api, Failure, Misconfigured
from bot.adapters.telegram.contents import COMMAND, remember_albums
from bot.adapters.telegram.ids import our_id
from bot.adapters.telegram.menus import Menus
from scheduler.i18n import _
from scheduler.outcomes import Throttled, Unreachable
from scheduler.rooms import Address
from scheduler.service import Service
from scheduler.store import StoreUnavailable
from storage.inbox import Inbound

_NEWS_OF_A_ROOM = {
    *("migrate_to_chat_id", "migrate_from_chat_id", "new_chat_title"),
    *("forum_topic_closed", "forum_topic_reopened", "general_forum_topic_hidden"),
}
_WORDS = ("text", "caption", "entities", "caption_entities", "link_preview_options")
_EDITABLE_FILES = ("video", "animation", "audio", "document")
_VERSION_KEPT = timedelta(days=8)

log = logging.getLogger(__name__)

LONG_POLL = 25  # seconds
BACKOFF = (1.0, 30.0)  # seconds: the first wait after a failure, and the longest


async def store_updates(
    service: Service, inbox: Inbox, updates: Sequence[dict[str, Any]], bot_id: str, username: str
) -> None:
    """A reaction arrives as an edit in which nothing has changed, and must not count as one.

    So a command is stored under a key made from its content, and the inbox drops the repeat. Only
    real edits are recorded, which lets a later edit return to the first wording.
    """
    events = [(each, kind, each[kind]) for each in updates for kind in UPDATES if kind in each]
    await remember_albums(service, (event for _update, _kind, event in events))
    inbound, edits = [], dict[str, str]()
    for update, kind, event in events:
        if not _is_worth_storing(username, kind, event):
            continue
        key = f"{bot_id}:{update['update_id']}"
        if _command_in(event) or "media_group_id" in event:
            message = f"{bot_id}:{_chat(event)}:{event.get('message_id')}"
            version, previous = _version(event), None
            if kind.startswith("edited_"):
                edit_key = f"telegram edit {message}"
                previous = edits.get(edit_key) or await service.notes.get(edit_key)
                if previous == version:
                    continue
                edits[edit_key] = version
            if previous is None:
                key = f"{message}:{version}"
        inbound.append(Inbound(key, _chat(event), update))
    await inbox.add(inbound)
    for edit_key, version in edits.items():
        await service.notes.put(edit_key, version, _VERSION_KEPT)


def _version(message: dict[str, Any]) -> str:
    """A digest of all that an edit can change. A file's id is left out, as it changes by itself."""
    files = [*message.get("photo", ())[-1:], *map(message.get, _EDITABLE_FILES)]
    unique = [each.get("file_unique_id") for each in files if isinstance(each, dict)]
    content = json.dumps([*map(message.get, _WORDS), unique], sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:16]


def _command_in(message: dict[str, Any]) -> re.Match[str] | None:
    if "forward_origin" in message:
        return None
    return COMMAND.match(message.get("text") or message.get("caption") or "")


def read_sender(update: dict[str, Any]) -> tuple[Address | None, str]:
    """Where an update's sender awaits an answer, and their command. A channel awaits none."""
    message = update.get("callback_query", {}).get("message") or update.get("message")
    if not message or message["chat"]["type"] == "channel":
        return None, ""
    pressed, command = update.get("callback_query"), _command_in(message)
    if not (command or pressed or message["chat"]["type"] == "private"):
        return None, ""
    topic = message.get("message_thread_id", "") if message.get("is_topic_message") else ""
    text = pressed.get("data", "") if pressed else command.string if command else ""
    return Address(our_id(message["chat"]["id"]), str(topic)), text


def _chat(event: dict[str, Any]) -> str:
    return str(event.get("message", event).get("chat", {}).get("id", ""))


def _is_worth_storing(username: str, kind: str, event: dict[str, Any]) -> bool:
    if kind == "chat_member":
        statuses = {event[each]["status"] for each in ("old_chat_member", "new_chat_member")}
        return not statuses.isdisjoint(("administrator", "creator", "kicked"))
    if kind in ("callback_query", "my_chat_member") or event.keys() & _NEWS_OF_A_ROOM:
        return True
    if event.get("is_automatic_forward") or "direct_messages_topic" in event:
        return False
    if command := _command_in(event):
        return (command["to"] or f"@{username}").lower() == f"@{username}".lower()
    # A message may answer a question, and an album's item may belong to a command.
    return kind == "message" or (kind == "edited_message" and "media_group_id" in event)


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
        username = (await self._api.me()).username or ""
        if not self._is_prepared:  # Polling is refused while a webhook is set.
            await self._api.call(self._api.chat.delete_webhook())
            self._is_prepared = True
            log.info("Listening on Telegram as @%s", username)
        await self._menus.publish_basic()
        updates = await self._api.updates(self._offset, wait)
        await store_updates(self._context.service, self._inbox, updates, self._api.bot_id, username)
        # A confirmed offset is not kept: after a quiet week, ids start anew, and may be lower.
        self._offset = updates[-1]["update_id"] + 1 if updates else None
        return len(updates)
