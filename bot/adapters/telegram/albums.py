"""An album arrives as separate messages, with no count and no end marker."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from telegram import Message

from scheduler.service import Service

SETTLE = 1.0  # seconds without a new item, after which an album counts as whole
KEEP = timedelta(days=2)  # for a reply that schedules it

# What a post is made from. Who sent it, and what it replied to, is not kept.
_KEPT = (
    *("message_id", "date", "chat", "media_group_id", "caption", "caption_entities"),
    *("photo", "video", "audio", "document", "has_media_spoiler", "show_caption_above_media"),
    *("live_photo", "effect_id"),
)


def _key(chat: int, album: str) -> str:
    return f"telegram album {chat} {album}"


async def remember_albums(service: Service, messages: Iterable[dict[str, Any]]) -> None:
    """Called as updates arrive, while the album's first item may be waiting for the rest."""
    albums: dict[str, dict[str, Any]] = defaultdict(dict)
    for each in messages:
        if album := each.get("media_group_id"):
            item = {name: each[name] for name in _KEPT if name in each}
            albums[_key(each["chat"]["id"], album)][str(each["message_id"])] = item
    for key, items in albums.items():
        known = await service.notes.get(key) or {"items": {}}
        stored = {"at": service.clock.now().timestamp(), "items": known["items"] | items}
        await service.notes.put(key, stored, KEEP)


async def whole_album(service: Service, message: Message) -> list[Message]:
    """The message and all that is known of its album, in order."""
    if not message.media_group_id:
        return [message]
    key, waited_at = _key(message.chat_id, message.media_group_id), None
    while (stored := await service.notes.get(key)) and stored["at"] != waited_at:
        waited_at = stored["at"]
        if (wait := waited_at + SETTLE - service.clock.now().timestamp()) > 0:
            await service.clock.sleep(min(wait, SETTLE))
    items = [Message.de_json(each) for each in stored["items"].values()] if stored else []
    by_id = {each.message_id: each for each in (*items, message)}
    return [by_id[each] for each in sorted(by_id)]
