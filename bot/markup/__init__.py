"""Between style spans and the inline markup of Discord and WhatsApp."""

from bot.markup.as_text import embed_text, poll_text
from bot.markup.reading import to_spans
from bot.markup.writing import as_typed, to_markup

__all__ = ["as_typed", "embed_text", "poll_text", "to_markup", "to_spans"]
