"""Every command that the bot has on all platforms, in the order of its menus."""

from collections.abc import Mapping
from dataclasses import replace

from bot.commands import (
    admin,
    cancelling,
    feeds,
    guessing,
    help,
    history,
    listing,
    managing,
    pausing,
    plain_messages,
    queue,
    reminders,
    roles,
    rooms,
    settings,
    templates,
    transfer,
)
from bot.commands.calendar import command as calendar
from bot.commands.editing import edit, rescheduling
from bot.commands.posting import campaigns, copies, polls, schedule
from bot.conversation import time_picker
from bot.conversation.command import Extension, declared_in
from bot.conversation.router import Router
from scheduler.service import Service

# The commands that these modules declare are found by themselves.
_FEATURES = (
    *(schedule, polls, copies, reminders, plain_messages, listing, calendar, edit, rescheduling),
    *(cancelling, pausing, managing, history, campaigns, queue, templates, settings, roles),
    *(transfer, feeds, rooms, admin, time_picker, help),
)
COMMANDS = [each for feature in _FEATURES for each in declared_in(feature)]


def create_router(service: Service, adapters: Mapping[str, Extension]) -> Router:
    """`adapters` is read at each use, so it can be filled afterwards."""
    commands = [each for each in COMMANDS if each is not admin.claim]
    # It comes last, and is listed only if the bot started without an admin.
    claim = replace(admin.claim, info=replace(admin.claim.info, hidden=not service.claims.is_open))
    return Router(service, adapters, [*commands, claim], help.greet, guessing.after_refusal)
