"""Every command that the bot has on all platforms, in the order of its menus."""

from collections.abc import Callable, Mapping

from bot.commands import (
    admin,
    feeds,
    help,
    history,
    listing,
    managing,
    plain_messages,
    queue,
    reminders,
    roles,
    rooms,
    settings,
    templates,
    transfer,
)
from bot.commands.calendar import command
from bot.commands.editing import edit
from bot.commands.posting import campaigns, schedule
from bot.conversation import time_picker
from bot.conversation.command import Command, Extension
from bot.conversation.router import Router
from scheduler.service import Service


def create_router(service: Service, adapters: Mapping[str, Extension]) -> Router:
    """`adapters` is read at each use, so it can be filled afterwards."""
    router = Router(service, adapters)
    router.add(_commands(adapters, router.commands))
    router.add(admin.claim_commands(service))
    return router


def _commands(
    adapters: Mapping[str, Extension], on_platform: Callable[[str], list[Command]]
) -> list[Command]:
    return [
        *schedule.COMMANDS,
        *reminders.COMMANDS,
        *plain_messages.COMMANDS,
        *listing.COMMANDS,
        *command.COMMANDS,
        *edit.COMMANDS,
        *managing.COMMANDS,
        *managing.TAKEOVER_COMMANDS,
        *history.COMMANDS,
        *campaigns.COMMANDS,
        *queue.COMMANDS,
        *templates.COMMANDS,
        *settings.COMMANDS,
        *roles.COMMANDS,
        *transfer.COMMANDS,
        *feeds.COMMANDS,
        *rooms.COMMANDS,
        *admin.status_commands(adapters),
        *time_picker.COMMANDS,
        *help.commands(on_platform),
    ]
