"""Which forum topics are closed. A bot cannot ask, so it records what it is told."""

from datetime import timedelta

from scheduler.i18n import _
from scheduler.service import Service

TOPIC_CLOSED = _(
    "That topic is closed. I can post there only if it is reopened, or as an admin with the right "
    "“Manage topics”."
)
_TOPIC_KEPT = timedelta(days=365)


async def record_topic(service: Service, room: str, thread: str, *, closed: bool) -> None:
    await service.notes.put(f"telegram topic {room}/{thread}", {"closed": closed}, _TOPIC_KEPT)


async def is_topic_closed(service: Service, room: str, thread: str) -> bool | None:
    """None if the bot has never heard. The General topic's thread is empty."""
    known = await service.notes.get(f"telegram topic {room}/{thread}")
    return known and bool(known["closed"])
