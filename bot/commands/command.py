"""The public name of the types with which an adapter adds commands of its own."""

from bot.conversation.command import Call, Command, Extension, is_private

__all__ = ["Call", "Command", "Extension", "is_private"]
