"""What other tools write in a "channel" column: a platform's own mention, or a network's name."""

import re
from dataclasses import replace

from bot.config.platforms import profiles
from bot.transfer.destinations import Destinations
from bot.transfer.entries import Document
from scheduler.background import in_turns
from scheduler.i18n import formats, ngettext, quoted

_NAMES_SHOWN = 5


def spell_out(cell: str) -> str:
    """A room's id, if the cell is the way in which one platform refers to its rooms."""
    for name, profile in profiles().items():
        if profile.room_mention and (found := re.fullmatch(profile.room_mention, cell)):
            return f"{name}:{found[1]}"
    return cell


async def drop_networks(document: Document, destinations: Destinations) -> None:
    """A marketing plan's channels are "Instagram" or "Newsletter", so its rows name no room.

    If any cell does name a room, the others are likelier to be mistakes, and stay to be refused.
    """
    names = dict.fromkeys(entry.record.room for entry in document.entries if entry.record.room)
    if not (document.names_channels and names) or await destinations.could_be_rooms(names):
        return
    document.entries = [
        replace(entry, record=replace(entry.record, room=""))
        async for entry in in_turns(document.entries)
    ]
    document.notes.append(
        ngettext(
            "{names} is not a room, so its rows go to the room that you import into.",
            "{names} are not rooms, so their rows go to the room that you import into.",
            len(names),
            names=formats.listed(quoted(each) for each in list(names)[:_NAMES_SHOWN]),
        )
    )
