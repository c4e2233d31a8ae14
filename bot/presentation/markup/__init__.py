"""Between style spans and the inline markup that some platforms use."""

from bot.presentation.markup.as_text import EMBED_DIALECT, embed_text, poll_text
from bot.presentation.markup.reading import to_spans
from bot.presentation.markup.writing import as_typed, to_markup

__all__ = ["EMBED_DIALECT", "as_typed", "embed_text", "poll_text", "to_markup", "to_spans"]
