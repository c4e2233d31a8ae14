"""Greeting a server that has just added the bot."""

import logging
from datetime import timedelta

import discord

from bot.adapters.base import Context
from bot.adapters.discord import ids, messages
from bot.adapters.discord.locales import language_of
from bot.adapters.discord.requests import ABILITIES
from bot.adapters.discord.rest import Failure, Rest
from bot.chat import Arrival
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)

_RECENTLY = timedelta(hours=1)  # An operator often invites the bot before starting it.


async def greet(context: Context, rest: Rest, guild: discord.Guild) -> None:
    """Called for every server that the gateway announces, new or old."""
    joined = guild.me.joined_at if guild.me else None
    if joined is None or context.clock.now() - joined > _RECENTLY:
        return
    candidates = filter(None, [guild.system_channel, *guild.text_channels])
    channel = next((c for c in candidates if c.permissions_for(guild.me).send_messages), None)
    if channel is None:
        return
    server = ids.server_room(guild.id, guild.name)
    try:
        arrival = Arrival(
            room=ids.channel_room(channel.id, channel.type.value, channel.name, guild.id, None),
            parents=(server,),
            language=language_of(guild.preferred_locale),  # Discord does not say who added it.
            is_new=not await context.service.rooms.known([server.id]),
            abilities=ABILITIES,
        )
        if reply := await context.chat.greet(arrival):
            rows = messages.rows_of(reply.buttons)[: messages.ROWS]
            body = {
                "content": messages.clipped(messages.markup(reply.text), messages.TEXT_LENGTH),
                "components": messages.view(rows).to_components(),
                "allowed_mentions": discord.AllowedMentions.none().to_dict(),
            }
            await rest.request_with_retry("POST", f"/channels/{channel.id}/messages", body)
    except (Failure, StoreUnavailable) as error:
        log.warning("Discord server %d was not greeted: %s", guild.id, type(error).__name__)
