"""What users hand the bot, read from Discord's JSON: files, and messages to copy."""

import asyncio
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, timedelta
from urllib.parse import unquote, urlsplit

import aiohttp
import discord

from bot.adapters.discord import ids
from bot.adapters.discord.layouts import UPLOADED
from bot.adapters.discord.rest import Json
from bot.conversation.webhook_json import read_message
from bot.presentation.layouts import media_of, walk
from scheduler.content import Attachment, Content, Poll, kind_of
from scheduler.errors import Invalid
from scheduler.i18n import _

DOWNLOAD_TIME = 120  # seconds
SPOILER_PREFIX = "SPOILER_"
_SPOILER_FLAG = 1 << 3  # of an attachment
_NO_PREVIEW = 1 << 2  # of a message
_VOICE_FLAG = 1 << 13  # of a message
_REPLY = 19  # a type of message
_MADE_BY_DISCORD = _("I left out a part that only Discord can make, such as a call or an activity.")
_LOSSES = {
    "tts": _("The copy will not be read aloud."),
    "thread": _("The copy will not have the message's thread."),
    "call": _MADE_BY_DISCORD,
    "activity": _MADE_BY_DISCORD,
    "shared_client_theme": _MADE_BY_DISCORD,
    "purchase_notification": _MADE_BY_DISCORD,
    "role_subscription_data": _MADE_BY_DISCORD,
}


def read_attachment(client: discord.Client, file: Json, most: int = 0) -> Attachment:
    """A file of unknown size is downloaded only until it is seen to be over `most` bytes."""
    name = file["filename"]
    media_type = (file.get("content_type") or "application/octet-stream").partition(";")[0]

    async def fetch() -> bytes:
        try:
            async with asyncio.timeout(DOWNLOAD_TIME):
                if "size" not in file:
                    return await _download_beginning(file["url"], most + 1)
                return await client.http.get_from_cdn(file["url"])
        except (discord.HTTPException, aiohttp.ClientError, OSError):
            raise Invalid(
                _("I could not download {name}. Attach it again.", name=name), field="attachments"
            ) from None

    return Attachment(
        kind_of(media_type),
        name.removeprefix(SPOILER_PREFIX),
        media_type,
        file.get("size", 0),
        spoiler=name.startswith(SPOILER_PREFIX) or bool(file.get("flags", 0) & _SPOILER_FLAG),
        fetch=fetch,
    )


async def _download_beginning(url: str, length: int) -> bytes:
    async with aiohttp.request("GET", url, raise_for_status=True) as response:
        try:
            return await response.content.readexactly(length)
        except asyncio.IncompleteReadError as shorter:
            return shorter.partial


def copy_message(client: discord.Client, message: Json, largest_file: int) -> Content:
    """A message's content, and what it loses. Link previews are left for Discord to make again."""
    losses = [sentence for key, sentence in _LOSSES.items() if message.get(key)]
    if message.get("type") == _REPLY:
        losses.append(_("The copy will not be a reply."))
    if forwarded := message.get("message_snapshots"):
        message = forwarded[0]["message"]
    message = deepcopy(message)
    files = _take_files(message)
    if message.get("flags", 0) & _VOICE_FLAG:
        losses.append(_("The voice message is posted as an audio file."))
    if any(each.get("description") for each in files):
        losses.append(_("The files' descriptions for screen readers are left out."))
    stickers = [
        Attachment("sticker", each["name"], native_id=ids.qualified(each["id"]))
        for each in message.get("sticker_items") or message.get("stickers") or []
    ]
    shown = [] if message.get("flags", 0) & _NO_PREVIEW else message.get("embeds", [])
    embeds = [each for each in shown if each.get("type", "rich") == "rich"]
    content = read_message({**message, "embeds": embeds})
    return replace(
        content,
        attachments=(*(read_attachment(client, each, largest_file) for each in files), *stickers),
        poll=content.poll and _with_duration(content.poll, message),
        extras=replace(content.extras, losses=(*content.extras.losses, *dict.fromkeys(losses))),
    )


def _take_files(message: Json) -> list[Json]:
    """Its attachments, and the uploads that its layout shows, whose addresses would expire.

    The layout is changed to name those uploads.
    """
    files = {each["id"]: each for each in message.get("attachments", [])}
    for component in walk(message):
        for media in media_of(component):
            if snowflake := media.get("attachment_id"):
                name = unquote(urlsplit(media["url"]).path.rpartition("/")[2])
                file = files.setdefault(snowflake, {**media, "filename": name})
                # The component says whether it is a spoiler, and must find it by its name.
                file.update(filename=file["filename"].removeprefix(SPOILER_PREFIX), flags=0)
                media["url"] = UPLOADED + file["filename"]
    return list(files.values())


def _with_duration(poll: Poll, message: Json) -> Poll:
    expiry, posted = message["poll"].get("expiry"), message.get("timestamp")
    if not (expiry and posted):
        return poll
    span = datetime.fromisoformat(expiry) - datetime.fromisoformat(posted)
    return replace(poll, open_for=timedelta(hours=max(round(span / timedelta(hours=1)), 1)))
