"""Which forum topics are closed. A bot cannot ask, so it notes what it is told."""

from datetime import timedelta

from scheduler.i18n import _
from scheduler.service import Service

CLOSED = _(
    "That topic is closed. I can post there only if it is reopened, or as an admin with the right "
    "“Manage topics”."
)
_KEEP = timedelta(days=365)


class Topics:
    """The General topic's thread is empty."""

    def __init__(self, service: Service) -> None:
        self._notes = service.notes

    async def note(self, room: str, thread: str, *, closed: bool) -> None:
        await self._notes.put(f"telegram topic {room}/{thread}", {"closed": closed}, _KEEP)

    async def is_closed(self, room: str, thread: str) -> bool | None:
        """None if the bot has never heard."""
        known = await self._notes.get(f"telegram topic {room}/{thread}")
        return known and bool(known["closed"])
