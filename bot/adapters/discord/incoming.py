"""What users hand the bot: files, messages to copy, and the names in a typed text.

Discord's app turns names into mentions in its message box, but leaves them as text in a form.
"""

import asyncio
import re
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice
from urllib.parse import unquote, urlsplit

import aiohttp
import discord

from bot.adapters.discord import ids
from bot.adapters.discord.embeds import UPLOADED
from bot.adapters.discord.lookups import Lookups
from bot.adapters.discord.markup import DIALECT
from bot.adapters.discord.rest import Failure, Json
from bot.content.layouts import media_of, walk
from bot.content.pasted_json import read_message
from scheduler.content import Attachment, Content, kind_of
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext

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
    **dict.fromkeys(("call", "activity", "shared_client_theme"), _MADE_BY_DISCORD),
    **dict.fromkeys(("purchase_notification", "role_subscription_data"), _MADE_BY_DISCORD),
}
_MOST_NAMES = 200  # in one text
_MOST_SEARCHES = 5  # Looking up a name costs a request, unless it is a role's name.
_MOST_NAMED = 10  # in one warning
_CANDIDATE = re.compile(
    r"(?<![^\W_])(?:(?<![@#&/])[@#](?=[^\s@#])(?!everyone\b|here\b)|:(?P<emoji>\w{2,32}):)"
)
_WORD = re.compile(r"[^\W\d_](?:[\w.-]{0,98}[^\W_])?")
_GOES_ON = re.compile(r"[-_.]?[^\W_]")

Tags = dict[str, str | None]  # by name in lower case; None where several things have that name


def read_attachment(client: discord.Client, file: Json, most: int = 0) -> Attachment:
    """A file of unknown size is downloaded only until it is seen to be over `most` bytes."""
    name = file["filename"]
    media_type = (file.get("content_type") or "application/octet-stream").partition(";")[0]

    async def fetch() -> bytes:
        try:
            async with asyncio.timeout(DOWNLOAD_TIME):
                if "size" in file:
                    return await client.http.get_from_cdn(file["url"])
                url, proxy = file["url"], client.http.proxy
                async with aiohttp.request("GET", url, raise_for_status=True, proxy=proxy) as got:
                    return await got.content.readexactly(most + 1)
        except asyncio.IncompleteReadError as shorter:
            return shorter.partial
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
    poll = content.poll
    if poll and (expiry := message["poll"].get("expiry")) and (posted := message.get("timestamp")):
        span = datetime.fromisoformat(expiry) - datetime.fromisoformat(posted)
        poll = replace(poll, open_for=timedelta(hours=max(round(span / timedelta(hours=1)), 1)))
    return replace(
        content,
        attachments=(*(read_attachment(client, each, largest_file) for each in files), *stickers),
        poll=poll,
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


class Mentions:
    """Resolves names as one member of one server would see them."""

    def __init__(self, lookups: Lookups, server: str | None, user: str) -> None:
        self._lookups, self._server, self._user = lookups, server, user
        self._tags: dict[str, Tags] = {}  # by the character that a name begins with
        self._searched: set[str] = set()
        self._unknown: dict[str, None] = {}
        self._unknown_emoji: dict[str, None] = {}

    async def resolve(self, text: str) -> str:
        pieces, done = [], 0
        for found in islice(_find_candidates(text), _MOST_NAMES):
            if found.start() >= done and (resolved := await self._resolve_one(text, found)):
                pieces += [text[done : found.start()], resolved[0]]
                done = resolved[1]
        return "".join(pieces) + text[done:]

    def warnings(self) -> list[str]:
        found: list[str] = []
        if names := list(self._unknown)[:_MOST_NAMED]:
            found.append(
                ngettext(
                    "{names} stays plain text: it is not the name of one role, member or channel.",
                    "{names} stay plain text: none is the name of one role, member or channel.",
                    len(names),
                    names=formats.listed(names),
                )
            )
        if names := list(self._unknown_emoji)[:_MOST_NAMED]:
            found.append(
                _(
                    "This server has no emoji called {names}. For a standard emoji, paste it.",
                    names=formats.listed(names, "or"),
                )
            )
        return found

    async def _resolve_one(self, text: str, found: re.Match[str]) -> tuple[str, int] | None:
        """The tag, and where the name that it stands for ends."""
        sign, start = found[0][0], found.end()
        tags = await self._tags_for(sign)
        if emoji := found["emoji"]:
            if tag := tags.get(emoji.lower()):
                return tag, found.end()
            if not emoji.isdecimal():
                self._unknown_emoji[found[0]] = None
            return None
        word = _WORD.match(text, start)
        name = _longest_name(text, start, tags)
        if not name and word and sign == "@":
            await self._search_members(word[0].lower(), tags)
            name = _longest_name(text, start, tags)
        if tag := tags.get(name):
            return tag, start + len(name)
        if word:
            self._unknown[sign + word[0]] = None
        return None

    async def _tags_for(self, sign: str) -> Tags:
        if sign not in self._tags:
            self._tags[sign] = {}
            try:
                for name, tag in await self._list(sign):
                    _add(self._tags[sign], name, tag)
            except Failure:  # The names stay as they were typed, and the warning says so.
                self._server = None
        return self._tags[sign]

    async def _list(self, sign: str) -> list[tuple[str, str]]:
        lookups, server = self._lookups, self._server
        if server is None or await lookups.member(server, self._user) is None:
            self._server = None  # Its members are not searched for an outsider either.
            return []
        if sign == "#":
            return [
                (each["name"], f"<#{each['id']}>")
                for each in await lookups.channels(server)
                if each["type"] in ids.KINDS
                and (await lookups.permissions(self._user, each["id"])).view_channel
            ]
        found = await lookups.server(server) or {}
        if sign == "@":
            return [(each["name"], f"<@&{each['id']}>") for each in found.get("roles", [])]
        return [
            (each["name"], f"<{'a' if each.get('animated') else ''}:{each['name']}:{each['id']}>")
            for each in found.get("emojis", [])
            if each.get("available", True)
        ]

    async def _search_members(self, word: str, tags: Tags) -> None:
        if self._server is None or word in self._searched or len(self._searched) >= _MOST_SEARCHES:
            return
        self._searched.add(word)
        try:
            members = await self._lookups.search_members(self._server, word)
        except Failure:
            return
        for each in members:
            user = each["user"]
            for name in (each.get("nick"), user.get("global_name"), user["username"]):
                if name and not (tags.get(name.lower()) or "").startswith("<@&"):
                    _add(tags, name, f"<@{user['id']}>")


def _add(tags: Tags, name: str, tag: str) -> None:
    if tags.setdefault(name.lower(), tag) != tag:
        tags[name.lower()] = None


def _find_candidates(text: str) -> Iterator[re.Match[str]]:
    """Outside code, addresses, escapes and finished tags."""
    start = 0
    for atom in DIALECT.atoms.finditer(text):
        yield from _CANDIDATE.finditer(text, start, atom.start())
        start = atom.end()
    yield from _CANDIDATE.finditer(text, start)


def _longest_name(text: str, start: int, tags: Tags) -> str:
    """A name may hold spaces, so "@Raid Leaders" is not taken for "@Raid"."""
    ahead = text[start : start + 101].lower()
    whole = (name for name in tags if ahead.startswith(name))
    return max(
        (name for name in whole if not _GOES_ON.match(ahead, len(name))), key=len, default=""
    )
