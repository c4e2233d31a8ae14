"""Where an interaction was made, and the channel, webhook or forum tag that it names."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import discord

from bot.adapters.discord import ids
from bot.adapters.discord.directory import Lookups, standing_from
from bot.adapters.discord.rest import Json
from bot.adapters.discord.webhooks import Webhook, Webhooks
from scheduler.errors import Forbidden, Invalid, NotFound
from scheduler.i18n import Hint, _
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Address, Room
from scheduler.service import Service

RAW_CHANNEL = "channel"  # the key in `Interaction.extras` for the JSON that the library drops
_HIDDEN_NAME = "___hidden___"  # what the gateway calls a channel that the bot cannot view


class Places:
    def __init__(
        self,
        service: Service,
        webhooks: Webhooks,
        lookups: Lookups,
        interaction: discord.Interaction,
        caller: Caller,
    ) -> None:
        self._service = service
        self._webhooks = webhooks
        self._lookups = lookups
        self._interaction = interaction
        self._standings: dict[str, Standing] = {}  # filled as rooms are met
        self.caller = replace(caller, standings=self._standings)

    async def lineage(self) -> list[Room]:
        """The room in which the interaction was made, then its parents."""
        interaction, server = self._interaction, self._interaction.guild_id
        if server is None:
            self._standings[self.caller.id] = Standing(Role.AUTHOR)
            return [Room(self.caller.id, "dm", self.caller.name)]
        guild, channel = interaction.client.get_guild(server), cast(Any, interaction.channel)
        parent = channel.parent if isinstance(channel, discord.Thread) else channel
        if guild is None or guild.unavailable or parent is None:  # The gateway has not cached it.
            if found := await self._lookups.lineage(ids.channel_id(channel.id, server)):
                return found
            raise Forbidden(_("I cannot see this channel. Am I a member of this server?"))
        rooms = [await self._room_of(each, parent.id) for each in dict.fromkeys([channel, parent])]
        if channel is parent and interaction.client.user:
            bot = interaction.client.user.id
            self._lookups.remember(bot, channel.id, interaction.app_permissions)
        self._record_standing(rooms[0], interaction.permissions)
        return [*rooms, ids.server_room(server, guild.name)]

    async def usable_webhooks(self) -> list[Webhook]:
        """Those that the caller may post through."""
        found = []
        for hook in await self._webhooks.of_server(str(self._interaction.guild_id)):
            place = await self._service.access.place(self.caller, hook.room.id)
            if place and place.role >= Role.AUTHOR:
                found.append(hook)
        return found

    async def picked_channel(self, found: Json, server: Room) -> Address:
        """`found` is the channel as the interaction describes it."""
        room = ids.channel_room(
            found["id"], found["type"], found["name"], server.native_id, found.get("parent_id")
        )
        granted = discord.Permissions(int(found.get("permissions", 0)))
        if room.kind != "thread" and granted.view_channel:
            # The bot may not see this channel. Storing it now lets the review name what is missing.
            await self._service.rooms.meet([room, server])
            self._record_standing(room, granted)
        return Address(room.id)

    async def picked_webhook(self, name: str) -> Address:
        for hook in await self.usable_webhooks():
            if hook.name == name.strip().casefold():
                return Address(hook.room.id)
        listing = Hint("webhook", "list")
        raise NotFound(_("You can use no webhook of that name. See {command}.", command=listing))

    async def room_of_schedule(self, number: str) -> Address | None:
        with suppress(NotFound, ValueError):
            return Address((await self._service.lookup.get(self.caller, int(number[:18]))).room)
        return None

    async def tags(self, address: Address | None) -> dict[str, str]:
        """The ids of a forum's tags by name, if the caller can see the forum."""
        if address is None or not ids.is_id(address.room):
            return {}
        hook = await self._webhooks.of_room(Room(address.room))
        forum = hook.channel if hook else ids.snowflake_of(address.room)
        if not (await self._lookups.permissions(str(self._interaction.user.id), forum)).value:
            return {}
        tags = (await self._lookups.channel(forum) or {}).get("available_tags") or []
        return {each["name"]: each["id"] for each in tags}

    async def with_tag(self, address: Address | None, tag: str) -> Address:
        tags = await self.tags(address)
        by_name = {name.casefold(): snowflake for name, snowflake in tags.items()}
        found = by_name.get(tag.strip().casefold())
        # The tags of a webhook's forum in another server cannot be listed, so an id is taken too.
        if address is None or not (found or ids.is_snowflake(tag)):
            raise Invalid(
                _("Pick a forum as the channel, then one of the tags that I offer for it.")
            )
        return Address(address.room, found or tag)

    async def _room_of(self, channel: Any, parent: int) -> Room:
        name, server = channel.name, channel.guild.id
        described = self._interaction.extras.get(RAW_CHANNEL, {})
        if described.get("id") == str(channel.id):
            name = described.get("name") or name
        room = ids.channel_room(channel.id, channel.type.value, name, server, parent)
        if name != _HIDDEN_NAME:
            return room
        known = await self._service.rooms.known([room.id])
        return known.get(room.id) or replace(room, title="")

    def _record_standing(self, room: Room, permissions: discord.Permissions) -> None:
        """Discord has worked out the caller's permissions there, so nobody need ask again."""
        member = cast(discord.Member, self._interaction.user)
        if member.guild.unavailable:  # Then the library cannot name the member's roles.
            return
        roles = [each.id for each in member.roles]
        self._standings[room.id] = standing_from(permissions, member.guild.id, roles)
        self._lookups.remember(member.id, int(ids.snowflake_of(room.id)), permissions)
