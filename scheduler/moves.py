"""The former ids of rooms, so that whatever still holds one leads to the room."""

from datetime import UTC, datetime

from scheduler.policy import Policy
from scheduler.store import Transaction

_EVER = datetime(2000, 1, 1, tzinfo=UTC)  # These notes never expire, so any time finds them.


async def record_move(tx: Transaction, old: str, new: str) -> None:
    await tx.notes.put(f"moved {old}", new)
    await tx.notes.put(f"formerly {new}", old)


async def current_id(tx: Transaction, room: str) -> str:
    return str(await tx.notes.get(f"moved {room}", _EVER) or room)


async def former_id(tx: Transaction, room: str) -> str:
    return str(await tx.notes.get(f"formerly {room}", _EVER) or room)


async def allow_if_moved(tx: Transaction, policy: Policy, room: str) -> None:
    """A room stays allowed although `allowed_rooms` names it by its former id."""
    if policy.allowed_rooms and await former_id(tx, room) in policy.allowed_rooms:
        policy.moved_rooms.add(room)
