"""Events as outsiders get them, by webhook or by stream."""

from datetime import datetime
from typing import Self

from pydantic import BaseModel, Field

from bot.app import App
from scheduler import schedule
from scheduler.roles import Caller

BATCH = 100
POLL = 5.0  # seconds: the longest wait for an event that another process wrote to SQLite


class EventData(BaseModel):
    room: str = Field(description="The schedule's room, or the one that a delivery goes to.")
    schedule_id: int | None
    delivery_id: int | None
    due_at: datetime | None = Field(description="Of the delivery, or the schedule's next post.")
    detail: str = Field(description="What changed, or why a delivery is not sent.")
    actor: str | None = Field(description="Who did it. Null: the bot itself.")
    actor_name: str


class Event(BaseModel):
    """Something that happened. It holds no message text."""

    id: int = Field(description="Rises in the order in which things happened.")
    type: schedule.EventType
    timestamp: datetime
    data: EventData

    @classmethod
    def showing(cls, event: schedule.Event) -> Self:
        data = EventData.model_validate(event, from_attributes=True)
        return cls(id=event.id, type=event.type, timestamp=event.at, data=data)


async def latest_id(app: App) -> int:
    async with app.database.read() as tx:
        return await tx.events.last_id()


async def events_after(
    app: App, caller: Caller, room: str | None, cursor: int
) -> tuple[list[Event], int]:
    """The next events that the caller may see, and the cursor to go on from.

    The cursor passes other rooms' events too, so that a quiet room never scans them again.
    """
    latest = await latest_id(app)
    if latest <= cursor:
        return [], cursor
    found = await app.service.lookup.events(caller, room, cursor, BATCH)
    last = found[-1].id if found else cursor
    events = [Event.showing(each) for each in found]
    return events, last if len(found) == BATCH else max(last, latest)
