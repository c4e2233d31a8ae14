"""The former ids of rooms, so that whatever still holds one leads to the room."""

from datetime import datetime

from scheduler.store import Transaction


async def record(tx: Transaction, old: str, new: str) -> None:
    await tx.notes.put(f"moved {old}", new)


async def current_id(tx: Transaction, room: str, now: datetime) -> str:
    return str(await tx.notes.get(f"moved {room}", now) or room)
