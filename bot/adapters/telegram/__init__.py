"""Telegram, through the Bot API by long polling."""
