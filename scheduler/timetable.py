"""A room's posting queue: a timetable of slots, which queued posts take in turn.

A queued post is an ordinary one-off schedule that is marked as queued. Its time is its slot, so the
order of the queue is the order of those times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from scheduler.recurrence import Rule


@dataclass(frozen=True, slots=True)
class Timetable:
    room: str
    rule: Rule
    zone: str
    set_by: str  # who is told when the queue is running out
    is_warned: bool = False  # they have been told since a post was last added

    def slots_after(self, instant: datetime) -> Iterator[datetime]:
        return self.rule.upcoming(instant, self.zone)


@dataclass(frozen=True, slots=True)
class QueueExtent:
    """How many posts wait in a queue, and the slot of the last."""

    length: int = 0
    last: datetime | None = None
