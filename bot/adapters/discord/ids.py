"""Discord's things as rooms."""

import re

from discord import ChannelType

from scheduler.rooms import Room, RoomKind

PLATFORM = "discord"

KINDS: dict[int, RoomKind] = {
    ChannelType.text.value: "group",
    ChannelType.voice.value: "group",
    ChannelType.stage_voice.value: "group",
    ChannelType.news.value: "channel",
    ChannelType.forum.value: "forum",
    ChannelType.media.value: "forum",
    ChannelType.public_thread.value: "thread",
    ChannelType.private_thread.value: "thread",
    ChannelType.news_thread.value: "thread",
}

VOICE = (ChannelType.voice.value, ChannelType.stage_voice.value)
PICKABLE = sorted(KINDS.keys() - {ChannelType.media.value})  # Discord's schema lacks that type.

_ROOM_ID = re.compile(r"discord:([0-9]{1,20}-)?[0-9]{1,20}")


def qualified(snowflake: int | str) -> str:
    return f"{PLATFORM}:{snowflake}"


def within(server: int | str, snowflake: int | str) -> str:
    """The id of a room whose snowflake alone would not tell it from another."""
    return qualified(f"{server}-{snowflake}")


def is_id(identifier: str) -> bool:
    return _ROOM_ID.fullmatch(identifier) is not None


def is_snowflake(words: str) -> bool:
    return re.fullmatch("[0-9]{17,20}", words) is not None


def snowflake_of(identifier: str) -> str:
    return identifier.partition(":")[2].rpartition("-")[2]


def rights_channel(room: Room) -> str:
    """The snowflake of the channel whose permissions apply to a room."""
    return snowflake_of(room.parent if room.kind == "webhook" and room.parent else room.id)


def channel_id(channel: int | str, server: int | str) -> str:
    # The first channel of a server from before mid-2017 has the server's own snowflake.
    return within(server, channel) if str(channel) == str(server) else qualified(channel)


def message_link(server: int | str | None, channel: str, message: str) -> str:
    return f"https://discord.com/channels/{server or '@me'}/{channel}/{message}"


def server_room(server: int | str, name: str) -> Room:
    return Room(qualified(server), "server", name)


def channel_room(
    channel: int | str, type_: int, name: str, server: int | str, parent: int | str | None
) -> Room:
    """`parent` counts for a thread only: a category is no room."""
    kind = KINDS.get(type_, "group")
    if kind == "thread" and parent:
        return Room(qualified(channel), kind, name, channel_id(parent, server))
    return Room(channel_id(channel, server), kind, f"#{name}", qualified(server))
