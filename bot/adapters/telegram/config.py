"""The [telegram] section of the configuration, and the shape of Telegram's ids."""

from datetime import timedelta

from bot.config.platforms import PlatformSection, Profile
from bot.config.values import UNSET, HttpUrl, ProxyUrl, Timeout, Token


class TelegramConfig(PlatformSection):
    token: Token = UNSET
    api_url: HttpUrl = "https://api.telegram.org"
    proxy: ProxyUrl = UNSET
    timeout: Timeout = timedelta(seconds=30)


PROFILE = Profile(
    section=TelegramConfig,
    id_pattern=r"-?[0-9]+",
    credentials={"token": "send /newbot to @BotFather"},
    token_pattern=r"[0-9]+:\S+",
    example_user="1234",
    example_room="-100123",
    guess_room_kind=lambda native: "dm" if native.isdigit() else "group",
)
