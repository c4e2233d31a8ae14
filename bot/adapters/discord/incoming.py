"""What users hand the bot, read from Discord's JSON: files, messages to copy, a form's answers."""

import asyncio
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import aiohttp
import discord

from bot.adapters.discord import ids
from bot.adapters.discord.rest import Json
from scheduler.content import Attachment, Content, Poll, kind_of
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.text import Text

DOWNLOAD_TIME = 120  # seconds


def read_attachment(client: discord.Client, file: Json) -> Attachment:
    name = file["filename"]
    media_type = (file.get("content_type") or "application/octet-stream").partition(";")[0]

    async def fetch() -> bytes:
        try:
            async with asyncio.timeout(DOWNLOAD_TIME):
                return await client.http.get_from_cdn(file["url"])
        except (discord.HTTPException, aiohttp.ClientError, OSError):
            raise Invalid(
                _("I could not download {name}. Attach it again.", name=name), field="attachments"
            ) from None

    return Attachment(
        kind_of(media_type),
        name.removeprefix("SPOILER_"),
        media_type,
        file["size"],
        spoiler=name.startswith("SPOILER_"),
        fetch=fetch,
    )


def copy_message(client: discord.Client, message: Json) -> Content:
    """A message's content. Link previews are left for Discord to make again."""
    if forwarded := message.get("message_snapshots"):
        message = forwarded[0]["message"]
    files = [read_attachment(client, each) for each in message.get("attachments", [])]
    stickers = [
        Attachment("sticker", each["name"], native_id=ids.qualified(each["id"]))
        for each in message.get("sticker_items", [])
    ]
    return Content(
        Text.written_in(ids.PLATFORM, message.get("content", "")),
        (*files, *stickers),
        tuple(each for each in message.get("embeds", []) if each.get("type", "rich") == "rich"),
        _poll(message) if message.get("poll") else None,
    )


def read_answers(components: list[Json]) -> Iterator[tuple[str, Any]]:
    """Each field's name, with its text or with the ids of its files."""
    for each in components:
        if "custom_id" in each:
            yield each["custom_id"], each.get("values", each.get("value")) or ""
        yield from read_answers(
            [each["component"]] if "component" in each else each.get("components", [])
        )


def _poll(message: Json) -> Poll:
    poll, open_for = message["poll"], None
    if poll.get("expiry") and message.get("timestamp"):
        span = datetime.fromisoformat(poll["expiry"]) - datetime.fromisoformat(message["timestamp"])
        open_for = timedelta(hours=max(round(span / timedelta(hours=1)), 1))
    return Poll(
        poll["question"].get("text", ""),
        tuple(each["poll_media"].get("text", "") for each in poll["answers"]),
        multiple=poll.get("allow_multiselect", False),
        anonymous=False,
        open_for=open_for,
    )
