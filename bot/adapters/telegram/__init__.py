"""Telegram, through the Bot API by long polling."""

from bot.adapters.base import Context
from bot.adapters.telegram.adapter import TelegramAdapter


def create(context: Context) -> TelegramAdapter:
    return TelegramAdapter(context)
