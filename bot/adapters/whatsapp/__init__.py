"""WhatsApp, through Meta's Cloud API."""

from bot.adapters.base import Adapter, Context


def create(context: Context) -> Adapter:
    # Imported here, so that the HTTP API can name `window.Window` without loading the rest.
    from bot.adapters.whatsapp.adapter import WhatsApp

    return WhatsApp(context)
