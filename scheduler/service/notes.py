"""Small durable JSON values for the front ends, such as a question or a button's long command."""

import json
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from scheduler.limits import MB
from scheduler.service.access import Part
from scheduler.store import Transaction

_SMALL = 2_000  # bytes. The limit on commands is enough to bound notes up to this size.
_LARGE_NOTES = 200  # of one person


@dataclass(frozen=True, slots=True)
class Note:
    """One that is to be stored in the same transaction as something else."""

    key: str
    value: Any
    keep: timedelta


class Notes(Part):
    async def get(self, key: str) -> Any:
        """None if there is none, or it has expired."""
        async with self._core.store.read() as tx:
            return await tx.notes.get(key, self._core.clock.now())

    async def put(
        self, key: str, value: Any, keep: timedelta | None = None, *, owner: str | None = None
    ) -> None:
        """Name the `owner` of a note whose size a user decides, such as an unfinished draft.

        One person's large notes may take as much as their own chat may store. Beyond that, their
        oldest ones expire early.
        """
        now = self._core.clock.now()
        expires_at = now + keep if keep else None
        async with self._core.store.write() as tx:
            await tx.notes.put(key, value, expires_at)
            if owner and expires_at and (size := len(json.dumps(value))) > _SMALL:
                await self._count(tx, owner, (key, size, expires_at.timestamp()), now)

    async def delete(self, key: str) -> None:
        async with self._core.store.write() as tx:
            await tx.notes.delete(key)

    async def _count(
        self, tx: Transaction, owner: str, new: tuple[str, int, float], now: datetime
    ) -> None:
        """Each owner has a list of their large notes' keys, sizes and ends, oldest first."""
        name, space = f"large notes {owner}", self._core.policy.limits.dm_storage_mb * MB
        held = await tx.notes.get(name, now) or []
        held = [*(each for each in held if each[0] != new[0] and each[2] > now.timestamp()), new]
        while held[1:] and (len(held) > _LARGE_NOTES or sum(each[1] for each in held) > space):
            await tx.notes.delete(held.pop(0)[0])
        last_end = datetime.fromtimestamp(max(each[2] for each in held), now.tzinfo)
        await tx.notes.put(name, held, last_end)
