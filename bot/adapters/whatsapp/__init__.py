"""WhatsApp, through Meta's Cloud API."""

from bot.adapters import lazily

create = lazily("bot.adapters.whatsapp.adapter:WhatsApp")
