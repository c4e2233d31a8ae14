"""The public name of the markup functions, for programs that embed the scheduler."""

from bot.content.markup import as_typed, embed_text, poll_text, to_markup, to_spans

__all__ = ["as_typed", "embed_text", "poll_text", "to_markup", "to_spans"]
