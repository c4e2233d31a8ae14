"""Telegram, through the Bot API by long polling."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.adapters.base import Adapter, Context


def create(context: "Context") -> "Adapter":
    # Imported here, because this package's `config` is loaded even when the platform is not used.
    from bot.adapters.telegram.adapter import TelegramAdapter

    return TelegramAdapter(context)
