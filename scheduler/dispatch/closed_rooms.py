"""Remembering which schedules were paused because their room was closed to the bot."""

from collections.abc import Mapping
from datetime import datetime, timedelta

from scheduler.schedule import Schedule, Status
from scheduler.store import Transaction

_KEEP = timedelta(days=730)


def _key(room: str) -> str:
    return f"closed {room}"


async def remember(tx: Transaction, room: str, versions: Mapping[int, int], now: datetime) -> None:
    """`versions` are those of the paused schedules, by id."""
    if versions:
        earlier = {each.id: each.version for each in await still_paused(tx, room, now)}
        await tx.notes.put(_key(room), {**versions, **earlier}, now + _KEEP)


async def move(tx: Transaction, old: str, new: str, now: datetime) -> None:
    paused = await still_paused(tx, old, now)
    await remember(tx, new, {each.id: each.version for each in paused}, now)


async def still_paused(tx: Transaction, room: str, now: datetime) -> list[Schedule]:
    """One that somebody has changed since then is left out, as they may want it paused."""
    versions = await tx.notes.get(_key(room), now)
    if not versions:
        return []
    found = await tx.schedules.get([int(each) for each in versions])
    return [
        each
        for number, each in sorted(found.items())
        if each.status is Status.PAUSED and each.version == versions[str(number)]
    ]
