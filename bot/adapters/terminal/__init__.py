"""The terminal as a chat platform: one room, whose one user is an admin."""

from bot.adapters import lazily

create = lazily("bot.adapters.terminal.adapter:TerminalAdapter")
