"""Discord: slash commands over the gateway, posts over REST."""

from bot.adapters import lazily

create = lazily("bot.adapters.discord.adapter:DiscordAdapter")
