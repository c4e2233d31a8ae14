"""Where in Discord a room's messages go."""

from dataclasses import dataclass, replace

from bot.adapters.discord import ids
from bot.adapters.discord.rest import Json, Rest
from bot.adapters.discord.webhooks import Webhook, Webhooks
from scheduler.outcomes import Sent
from scheduler.platform import Job
from scheduler.rooms import Room
from scheduler.service import Service

_REMEMBERED = 1000  # private chats


class WebhookRemoved(Exception):
    """The room's address is no longer kept."""


@dataclass(frozen=True, slots=True)
class Target:
    channel: str
    server: str | None  # None for a private chat
    hook: Webhook | None = None
    opens_thread: bool = False  # `channel` is a forum

    @property
    def takes_nonce(self) -> bool:
        return self.hook is None and not self.opens_thread


class Targets:
    def __init__(self, rest: Rest, service: Service, webhooks: Webhooks) -> None:
        self._rest = rest
        self._service = service
        self._webhooks = webhooks
        self._private: dict[str, str] = {}  # a user's private channel, which never changes

    async def find(self, to: Job | Room) -> Target:
        """A job's later part follows the first into the forum post that it opened."""
        if isinstance(to, Room):
            return await self._of_room(to)
        target = await self._of_room(to.room)
        first = next(iter(to.delivery.message_ids), "")
        thread = first if target.opens_thread else first.rpartition("/")[0]
        return replace(target, channel=thread, opens_thread=False) if thread else target

    async def _of_room(self, room: Room) -> Target:
        if room.kind == "webhook":
            hook = await self._webhooks.of_room(room)
            if hook is None:
                raise WebhookRemoved
            return Target(hook.thread or hook.channel, hook.posts_in, hook)
        # Only a user has no parent. One who never wrote to the bot has no stored room to say so.
        if room.parent is None:
            return Target(await self._private_channel(room.native_id), None)
        server = await self.server_of(room)
        return Target(ids.snowflake_of(room.id), server, opens_thread=room.kind == "forum")

    async def server_of(self, room: Room) -> str | None:
        while room.kind in ("thread", "webhook") and room.parent:
            room = (await self._service.rooms.known([room.parent])).get(room.parent, Room(""))
        if room.kind == "server":
            return room.native_id
        return ids.snowflake_of(room.parent) if room.parent else None

    async def _private_channel(self, user: str) -> str:
        if user not in self._private:
            opened = await self._rest.request("POST", "/users/@me/channels", {"recipient_id": user})
            if len(self._private) >= _REMEMBERED:
                self._private.clear()
            self._private[user] = opened["id"]
        return self._private[user]


def sent(target: Target, message: Json) -> Sent:
    channel = message.get("channel_id", target.channel)
    link = ids.message_link(target.server, channel, message["id"])
    # A webhook must name the thread to reach its own message again.
    in_thread = target.hook is not None and channel != target.hook.channel
    return Sent((f"{channel}/{message['id']}" if in_thread else str(message["id"]),), link)
