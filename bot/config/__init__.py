"""The configuration: its keys, the kinds of value that they take, and how it is loaded."""

from bot.config.keys import (
    Config,
    DeliveryConfig,
    DiscordConfig,
    HttpConfig,
    LogConfig,
    TelegramConfig,
    WebhookConfig,
    WhatsAppConfig,
    passwords_in,
)

__all__ = [
    "Config",
    "DeliveryConfig",
    "DiscordConfig",
    "HttpConfig",
    "LogConfig",
    "TelegramConfig",
    "WebhookConfig",
    "WhatsAppConfig",
    "passwords_in",
]
