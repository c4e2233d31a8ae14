"""Discord: slash commands over the gateway, posts over REST."""

from bot.adapters.base import Adapter, Context
from bot.adapters.discord.adapter import DiscordAdapter


def create(context: Context) -> Adapter:
    return DiscordAdapter(context)
