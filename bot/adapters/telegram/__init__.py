"""Telegram, through the Bot API by long polling."""

from bot.adapters import lazily

create = lazily("bot.adapters.telegram.adapter:TelegramAdapter")
