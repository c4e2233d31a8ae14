"""Who reads the bot's words in a room."""

from collections.abc import Mapping

from scheduler.i18n import Reader
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.rooms import Settings, platform_of
from scheduler.store import Transaction


def reader_with(settings: Settings, platforms: Mapping[str, Platform], room: str) -> Reader:
    platform = platforms.get(platform_of(room))
    return Reader.of(settings.language, spell=platform.spell if platform else None)


async def reader_for(
    tx: Transaction, policy: Policy, platforms: Mapping[str, Platform], room: str
) -> Reader:
    """A room that is not known gets the configuration's language."""
    overrides = [own for _room, own in await tx.rooms.lineage(room)]
    return reader_with(Settings.resolve(policy.zone, policy.language, overrides), platforms, room)
