"""Small durable JSON values for the faces: a conversation's state, a button's long command."""

from datetime import timedelta
from typing import Any

from scheduler.service.core import Core


class Notes:
    def __init__(self, core: Core) -> None:
        self._core = core

    async def get(self, key: str) -> Any:
        """None if there is none, or it has expired."""
        async with self._core.store.read() as tx:
            return await tx.notes.get(key, self._core.clock.now())

    async def put(self, key: str, value: Any, keep: timedelta | None = None) -> None:
        async with self._core.store.write() as tx:
            await tx.notes.put(key, value, self._core.clock.now() + keep if keep else None)

    async def delete(self, key: str) -> None:
        async with self._core.store.write() as tx:
            await tx.notes.delete(key)
