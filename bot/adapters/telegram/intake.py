"""Which updates are worth storing, judged on their raw JSON, and under which keys."""

import hashlib
import json
import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from bot.adapters.inbox import Inbox
from bot.adapters.telegram.albums import remember_albums
from bot.adapters.telegram.api import UPDATES
from bot.adapters.telegram.contents import COMMAND
from bot.adapters.telegram.ids import our_id
from scheduler.rooms import Address, Room
from scheduler.service import Service
from storage.inbox import Inbound

_NEWS_OF_A_ROOM = {
    *("migrate_to_chat_id", "migrate_from_chat_id", "new_chat_title"),
    *("forum_topic_closed", "forum_topic_reopened", "general_forum_topic_hidden"),
}
_WORDS = ("text", "caption", "entities", "caption_entities", "link_preview_options")
_EDITABLE_FILES = ("video", "animation", "audio", "document")
_VERSION_KEPT = timedelta(days=8)


async def store_updates(
    service: Service, inbox: Inbox, updates: Sequence[dict[str, Any]], bot_id: str, username: str
) -> None:
    """A reaction arrives as an edit in which nothing has changed, and must not count as one.

    So a command is stored under a key made from its content, and the inbox drops the repeat. Only
    real edits are recorded, which lets a later edit return to the first wording.
    """
    events = [(each, kind, each[kind]) for each in updates for kind in UPDATES if kind in each]
    items = (event for _update, _kind, event in events if "media_group_id" in event)
    await remember_albums(service, (each for each in items if not _is_outsiders(service, each)))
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


def _is_outsiders(service: Service, event: dict[str, Any]) -> bool:
    sender = our_id(event.get("from", {}).get("id", ""))
    return service.access.is_outsider(sender, [Room(our_id(_chat(event)))])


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


def reply_address(update: dict[str, Any]) -> Address | None:
    """Where an update's sender awaits an answer. A channel's readers await none."""
    message = update.get("callback_query", {}).get("message") or update.get("message")
    if not message or message["chat"]["type"] == "channel":
        return None
    if not (
        _command_in(message) or "callback_query" in update or message["chat"]["type"] == "private"
    ):
        return None
    topic = message.get("message_thread_id", "") if message.get("is_topic_message") else ""
    return Address(our_id(message["chat"]["id"]), str(topic))


def _chat(event: dict[str, Any]) -> str:
    return str(event.get("message", event).get("chat", {}).get("id", ""))


def _is_worth_storing(username: str, kind: str, event: dict[str, Any]) -> bool:
    if kind == "chat_member":
        statuses = {event[each]["status"] for each in ("old_chat_member", "new_chat_member")}
        return not statuses.isdisjoint(("administrator", "creator", "kicked"))
    if kind in ("callback_query", "my_chat_member"):
        return True
    if event.keys() & _NEWS_OF_A_ROOM:
        return True
    if event.get("is_automatic_forward") or "direct_messages_topic" in event:
        return False
    if command := _command_in(event):
        return (command["to"] or f"@{username}").lower() == f"@{username}".lower()
    # A message may answer a question, and an album's item may belong to a command.
    return kind == "message" or (kind == "edited_message" and "media_group_id" in event)
