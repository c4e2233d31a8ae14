"""Who is where and may do what, asked of REST alone, and the permissions that posts take."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import reduce
from itertools import chain
from operator import or_
from typing import Any

from discord import ChannelType, Permissions

from bot.adapters.discord import ids, messages
from bot.adapters.discord.rest import MISSING_PERMISSION, Json, Refused, Rest
from scheduler.content import Options, Post
from scheduler.i18n import pgettext
from scheduler.platform import Absence
from scheduler.roles import Role, Standing
from scheduler.rooms import Room

_UNKNOWN_BAN = 10026
_SEARCH_RESULTS = 50
_ONE_BY_ONE = 2  # channels of a server that are fetched singly, before its whole list is
_WHILE_TIMED_OUT = Permissions(view_channel=True, read_message_history=True)
# Translators: use the names that Discord's own settings show in your language.
_LABELS: dict[str, str] = {
    "view_channel": pgettext("a Discord permission", "View Channel"),
    "send_messages": pgettext("a Discord permission", "Send Messages"),
    "send_messages_in_threads": pgettext("a Discord permission", "Send Messages in Threads"),
    "embed_links": pgettext("a Discord permission", "Embed Links"),
    "attach_files": pgettext("a Discord permission", "Attach Files"),
    "send_polls": pgettext("a Discord permission", "Create Polls"),
    "pin_messages": pgettext("a Discord permission", "Pin Messages"),
    "connect": pgettext("a Discord permission", "Connect"),
    "manage_threads": pgettext("a Discord permission", "Manage Threads"),
}


def standing_from(permissions: Permissions, server: int | str, roles: list[Any]) -> Standing:
    role = Role.MODERATOR if permissions.manage_messages else Role.MEMBER
    # The @everyone role has the server's id.
    return Standing(role, tuple(dict.fromkeys(ids.qualified(each) for each in (server, *roles))))


class Lookups:
    """Serves one request, and asks Discord each question once. The next request asks afresh."""

    def __init__(self, rest: Rest) -> None:
        self._rest = rest
        self._answers: dict[str, Any] = {}
        self._fetched: Counter[str] = Counter()  # channels, by server
        self._remembered: dict[tuple[str, str], Permissions] = {}

    def remember(self, user: int, channel: int, permissions: Permissions) -> None:
        """Keep permissions that came with an interaction, so that they need not be fetched."""
        self._remembered[str(user), str(channel)] = permissions

    async def bot(self) -> str:
        return str((await self._rest.me())["id"])

    async def server(self, server: str) -> Json | None:
        return await self._find(f"/guilds/{server}")

    async def member(self, server: str, user: str) -> Json | None:
        return await self._find(f"/guilds/{server}/members/{user}")

    async def explain_absence(self, server: str, user: str) -> Absence:
        """Why a user is not in the server. Only a bot with Ban Members can read the bans."""
        try:
            await self._rest.get(f"/guilds/{server}/bans/{user}")
        except Refused as refused:
            if refused.code == _UNKNOWN_BAN:
                return "left"
            if refused.code == MISSING_PERMISSION:
                return "unclear"
            raise
        return "banned"

    async def search_members(self, server: str, beginning: str) -> list[Json]:
        """Those whose username or nickname begins so."""
        path = f"/guilds/{server}/members/search"
        return await self._rest.find(path, query=beginning, limit=str(_SEARCH_RESULTS)) or []

    async def name_of(self, tag: str, servers: Sequence[str], viewer: str | None) -> str | None:
        """Only these servers' roles and channels are named, and no channel hidden from `viewer`."""
        snowflake = tag.strip("<@!&#>")
        if not snowflake.isdecimal():
            return None
        if tag.startswith("<#"):
            channel = (await self.channel(snowflake) if servers else None) or {}
            if channel.get("guild_id") not in servers:
                return None
            is_hidden = viewer and not (await self.permissions(viewer, snowflake)).view_channel
            return None if is_hidden else f"#{channel['name']}"
        if tag.startswith("<@&"):
            roles = [(await self.server(each) or {}).get("roles", []) for each in servers]
            return next((role["name"] for role in chain(*roles) if role["id"] == snowflake), None)
        member = (await self.member(servers[0], snowflake) if servers else None) or {}
        user = member.get("user") or await self._find(f"/users/{snowflake}") or {}
        return member.get("nick") or user.get("global_name") or user.get("username")

    async def sticker(self, sticker: str) -> Json | None:
        return await self._find(f"/stickers/{sticker}")

    async def channel(self, channel: str) -> Json | None:
        known = f"/channels/{channel}" in self._answers
        found = await self._find(f"/channels/{channel}")
        if found and not known and (server := found.get("guild_id")):
            self._fetched[server] += 1
            if self._fetched[server] == _ONE_BY_ONE + 1:
                await self.channels(server)
        return found

    async def channels(self, server: str) -> list[Json]:
        found: list[Json] = await self._rest.find(f"/guilds/{server}/channels") or []
        for each in found:
            self._answers[f"/channels/{each['id']}"] = {**each, "guild_id": server}
        return found

    async def lineage(self, room: str) -> list[Room]:
        """The channel, server or user with this id, then its parents."""
        snowflake = ids.snowflake_of(room)
        channel = await self.channel(snowflake)
        server = snowflake if room == ids.qualified(snowflake) else None
        rooms = []
        if channel and channel["type"] in ids.KINDS:
            kind, name, guild = channel["type"], channel["name"], channel["guild_id"]
            found = ids.channel_room(snowflake, kind, name, guild, channel.get("parent_id"))
            if found.id == room and found.parent:
                if found.kind == "thread":
                    return [found, *await self.lineage(found.parent)]
                rooms, server = [found], guild
        if server and (described := await self.server(server)):
            rooms.append(ids.server_room(server, described["name"]))
        if rooms or not server:
            return rooms
        user = await self._find(f"/users/{snowflake}")
        return [Room(room, "dm", user.get("global_name") or user["username"])] if user else []

    async def moderated_by(self, user: str) -> list[str]:
        """The channels in which the user may manage messages."""
        rooms = []
        for server in await self._rest.find("/users/@me/guilds") or []:
            if await self.member(server["id"], user):
                rooms += [
                    ids.channel_id(each["id"], server["id"])
                    for each in await self.channels(server["id"])
                    if each["type"] in ids.KINDS
                    and (await self.permissions(user, each["id"])).manage_messages
                ]
        return rooms

    async def permissions(self, user: str, channel_id: str) -> Permissions:
        """None at all in a channel that is hidden from the user, or from the bot."""
        granted = self._remembered.get((user, channel_id))
        channel = await self.channel(channel_id) if granted is None else None
        if channel and ids.KINDS.get(channel["type"]) == "thread" and "guild_id" in channel:
            granted = await self.permissions(user, channel["parent_id"])
            invited_only = channel["type"] == ChannelType.private_thread.value
            path = f"/channels/{channel_id}/thread-members/{user}"
            if invited_only and not (granted.manage_threads or await self._find(path)):
                granted = None
        elif channel and "guild_id" in channel:
            overwrites = channel.get("permission_overwrites", [])
            granted = await self.in_server(user, channel["guild_id"], overwrites)
        return granted if granted is not None and granted.view_channel else Permissions.none()

    async def in_server(self, user: str, server_id: str, overwrites: Sequence[Json]) -> Permissions:
        """Discord's order: roles, then the overwrites for everyone, for roles, for the member."""
        server, member = await self.server(server_id), await self.member(server_id, user)
        if server is None or member is None:
            return Permissions.none()
        held = {server_id, *member["roles"]}
        granted = Permissions(
            _union([r for r in server["roles"] if r["id"] in held], "permissions")
        )
        if granted.administrator or server["owner_id"] == user:
            return Permissions.all()
        for subjects in ({server_id}, held - {server_id}, {user}):
            layer = [each for each in overwrites if each["id"] in subjects]
            granted.handle_overwrite(allow=_union(layer, "allow"), deny=_union(layer, "deny"))
        muted_until = member.get("communication_disabled_until")
        if muted_until and datetime.fromisoformat(muted_until) > self._rest.clock.now():
            return granted & _WHILE_TIMED_OUT
        return granted

    async def _find(self, path: str) -> Json | None:
        if path not in self._answers:
            self._answers[path] = await self._rest.find(path)
        found: Json | None = self._answers[path]
        return found


def _union(entries: list[Json], key: str) -> int:
    return reduce(or_, (int(each[key]) for each in entries), 0)


def needed_for_posts(room: Room, posts: Iterable[Post]) -> list[str]:
    """The permissions that these posts take. The first two are for any post at all."""
    speak = "send_messages_in_threads" if room.kind == "thread" else "send_messages"
    names = ["view_channel", speak]
    for post in posts:
        content = post.content
        wanted = {
            "embed_links": bool(messages.cards_of(content)),
            "attach_files": bool(messages.uploads(content)),
            "send_polls": bool(content.poll),
            "send_messages_in_threads": room.kind == "forum"
            and len(messages.split(post, room)) > 1,
        }
        names += [name for name, is_wanted in wanted.items() if is_wanted]
    return list(dict.fromkeys(names))


def needed_for_options(room: Room, options: Options) -> list[str]:
    if room.kind == "forum":  # There, a post is a thread.
        has_chores = options.pin or options.delete_after or options.delete_previous
        return ["manage_threads"] if has_chores else []
    return ["pin_messages"] if options.pin and room.kind != "webhook" else []


def find_missing(names: Sequence[str], granted: Permissions) -> list[str]:
    """The labels of those that are not granted."""
    missing = [_LABELS[name] for name in dict.fromkeys(names) if not getattr(granted, name)]
    # Without View Channel, Discord withholds all the others too.
    return missing if granted.view_channel else missing[:1]
