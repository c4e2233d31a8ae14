"""Discord's commands, without a running bot."""

from unittest.mock import Mock

from bot.adapters.discord.targets import Webhooks
from bot.commands.registry import create_router
from bot.conversation.command import declared_in

_ADAPTER = Mock(commands=lambda: declared_in(Webhooks(Mock(), Mock())))
MENU = create_router(Mock(), {"discord": _ADAPTER}).menu("discord")
