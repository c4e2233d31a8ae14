"""The [discord] section of the configuration, and the shape of Discord's ids."""

from datetime import timedelta

from bot.config.platforms import PlatformSection, Profile
from bot.config.values import UNSET, HttpUrl, SocketUrl, Timeout, Token


class DiscordConfig(PlatformSection):
    token: Token = UNSET
    api_url: HttpUrl = "https://discord.com/api/v10"
    gateway_url: SocketUrl = "wss://gateway.discord.gg"
    timeout: Timeout = timedelta(seconds=30)


PROFILE = Profile(
    dialect="bot.adapters.discord.markup:DIALECT",
    section=DiscordConfig,
    id_pattern=r"[0-9]+(-[0-9]+)?",
    credentials={"token": "the Bot page of your application, in the developer portal"},
    token_pattern=r"[\w-]+\.[\w-]+\.[\w-]+",
    example_user="5678",
    example_room="456",
    room_mention=r"<?#([0-9]{17,20})>?",
    guess_room_kind=lambda _native: "channel",
)
