"""Who reads the bot's words in a room, or in private."""

from collections.abc import Mapping

from scheduler.i18n import Reader
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.rooms import Preferences, Settings, platform_of
from scheduler.store import Transaction


def reader_with(
    settings: Settings,
    platforms: Mapping[str, Platform],
    room: str,
    own: Preferences | None = None,
) -> Reader:
    """`own` is given where one person reads alone, and goes before the room's settings."""
    platform = platforms.get(platform_of(room))
    language = (own and own.language) or settings.language
    clock = (own and own.clock) or settings.clock
    twelve_hour = clock == 12 and language == "en"
    return Reader.of(language, twelve_hour, platform.spell if platform else None)


async def settings_for(tx: Transaction, policy: Policy, room: str) -> Settings:
    overrides = [own for _room, own in await tx.rooms.lineage(room)]
    return Settings.resolve(policy.zone, policy.language, overrides)


async def reader_for(
    tx: Transaction,
    policy: Policy,
    platforms: Mapping[str, Platform],
    room: str,
    only_for: str | None = None,
) -> Reader:
    """`only_for` is the one person who will read it. In their own chat, that goes without saying.

    A room that is not known gets the configuration's language.
    """
    lineage = await tx.rooms.lineage(room)
    settings = Settings.resolve(policy.zone, policy.language, [own for _room, own in lineage])
    if not lineage or lineage[0][0].kind == "dm":
        only_for = only_for or room
    own = await tx.people.preferences(only_for) if only_for else None
    return reader_with(settings, platforms, room, own)
