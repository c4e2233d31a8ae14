"""The posts that a schedule is still going to make."""

from collections.abc import Iterator
from datetime import datetime

from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule


def future_posts(schedule: Schedule, since: datetime | None = None) -> Iterator[datetime]:
    """In order, from `since` on. A paused schedule has some only if its pause has an end."""
    start = schedule.next_at or schedule.resume_at
    if start is None:
        return
    after = max(start, since or start) - TICK
    while instant := schedule.post_after(after):
        yield instant
        after = instant
