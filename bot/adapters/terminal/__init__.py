"""The terminal as a chat platform: one room, whose one user is an admin."""

from bot.adapters.base import Adapter, Context
from bot.adapters.terminal.adapter import TerminalAdapter


def create(context: Context) -> Adapter:
    return TerminalAdapter(context)
