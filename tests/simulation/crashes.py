"""A process that dies just before or just after a transaction commits."""

import asyncio
from contextlib import asynccontextmanager


class Crash(asyncio.CancelledError):
    """Like a kill, it passes through every `except Exception`."""


class MortalStore:
    """The database as one process sees it. Once that process has died, nothing reaches it."""

    def __init__(self, database, boundaries):
        self._database = database
        self.boundaries = boundaries  # How many it passes before it dies. None means all.
        self.is_dead = False

    def __getattr__(self, name):
        return getattr(self._database, name)

    def require_alive(self):
        if self.is_dead:
            raise Crash

    def pass_boundary(self):
        if self.boundaries is not None:
            self.boundaries -= 1
            self.is_dead |= self.boundaries < 0
        self.require_alive()

    def read(self):
        self.require_alive()
        return self._database.read()

    def write(self):
        return self._mortal(self._database.write)

    def claiming(self):
        return self._mortal(self._database.claiming)

    @asynccontextmanager
    async def _mortal(self, begin):
        self.require_alive()
        try:
            async with begin() as tx:
                yield tx
                try:
                    self.pass_boundary()
                except Crash:
                    # A cancellation would also discard the connection, which the next process uses.
                    raise _RollBack from None
        except _RollBack:
            raise Crash from None
        self.pass_boundary()


class _RollBack(Exception):
    pass
