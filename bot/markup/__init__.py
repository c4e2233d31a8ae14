"""Between style spans and the inline markup of Discord and WhatsApp."""

from bot.markup.reading import to_spans
from bot.markup.writing import to_markup

__all__ = ["to_markup", "to_spans"]
