"""Discord: slash commands over the gateway, posts over REST."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.adapters.base import Adapter, Context


def create(context: "Context") -> "Adapter":
    # Imported here, because this package's `config` is loaded even when the platform is not used.
    from bot.adapters.discord.adapter import DiscordAdapter

    return DiscordAdapter(context)
