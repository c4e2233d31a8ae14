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

_JUST_NOW = timedelta(minutes=10)


async def greet(context: Context, rest: Rest, guild: discord.Guild) -> None:
    """Discord does not say who added the bot, so the greeting is in the server's language."""
    # The same event also announces an old server again, as after an outage.
    joined = guild.me.joined_at if guild.me else None
    if joined is None or context.clock.now() - joined > _JUST_NOW:
        return
    candidates = filter(None, [guild.system_channel, *guild.text_channels])
    channel = next((c for c in candidates if c.permissions_for(guild.me).send_messages), None)
    if channel is None:
        return
    arrival = Arrival(
        room=ids.channel_room(channel.id, channel.type.value, channel.name, guild.id, None),
        parents=(ids.server_room(guild.id, guild.name),),
        language=language_of(guild.preferred_locale),
        abilities=ABILITIES,
    )
    try:
        if reply := await context.chat.greet(arrival):
            body = {
                "content": messages.clipped(messages.markup(reply.text), messages.TEXT_LENGTH),
                "components": messages.view(messages.rows_of(reply.buttons)).to_components(),
                "allowed_mentions": discord.AllowedMentions.none().to_dict(),
            }
            await rest.request_with_retry("POST", f"/channels/{channel.id}/messages", body)
    except (Failure, StoreUnavailable) as error:
        log.warning("Discord server %d was not greeted: %s", guild.id, type(error).__name__)
