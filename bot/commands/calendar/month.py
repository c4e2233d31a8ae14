"""What a month holds, day by day, worked out in a bounded number of steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import islice, pairwise

from scheduler.recurrence.days import month_length
from scheduler.schedule import Schedule, future_posts
from scheduler.service.lookup import Posted
from scheduler.zones import localize, wall_time

# Counting stops here, and the count is then shown as "at least".
SERIES_A_DAY = 24
POSTS_A_DAY = 300


@dataclass(frozen=True, slots=True)
class DayEntry:
    """One schedule's posts on one day."""

    schedule: Schedule
    first: time
    posts: int
    more: bool  # there are more than `posts`
    is_past: bool = False


@dataclass(slots=True)
class CalendarDay:
    on: date
    slots: list[DayEntry] = field(default_factory=list)  # by time
    posts: int = 0  # still to come
    more: bool = False
    sent: int = 0
    free: list[time] = field(default_factory=list)  # the queue's free slots


def days_of(month: date, schedules: Sequence[Schedule], zone: str) -> list[CalendarDay]:
    midnights = midnights_of(month, zone)
    days = [CalendarDay(month.replace(day=n)) for n in range(1, len(midnights))]
    # One-offs come first, so that on a day too full to count they are not the ones left out.
    ordered = sorted(schedules, key=lambda each: each.rule.recurring)
    # For each, an instant before which it has no post. Most days then cost it one comparison.
    idle_until = [each.next_at or each.resume_at for each in ordered]
    for day, (start, end) in zip(days, pairwise(midnights), strict=True):
        for at, schedule in enumerate(ordered):
            if (idle := idle_until[at]) is None or idle >= end:
                continue
            today, idle_until[at] = _between(schedule, start, end)
            if today and day.posts >= POSTS_A_DAY:
                day.more = True
                break
            if today:
                first, posts = wall_time(today[0], zone).time(), min(len(today), SERIES_A_DAY)
                day.slots.append(DayEntry(schedule, first, posts, len(today) > posts))
                day.posts += posts
                day.more |= len(today) > posts
        day.slots.sort(key=lambda slot: (slot.first, slot.schedule.id))
    return days


def midnights_of(month: date, zone: str) -> list[datetime]:
    """When each of its days begins, and the last one ends."""
    first = datetime.combine(month, time.min)
    length = month_length(month.year, month.month)
    return [localize(first + timedelta(days=number), zone) for number in range(length + 1)]


def add_past_and_free(
    days: Sequence[CalendarDay], posted: Sequence[Posted], free: Sequence[datetime], zone: str
) -> None:
    by_date = {day.on: day for day in days}
    for each in posted:
        wall = wall_time(each.first, zone)
        if day := by_date.get(wall.date()):
            day.slots.append(DayEntry(each.schedule, wall.time(), each.count, False, is_past=True))
            day.sent += each.count
    for wall in (wall_time(each, zone) for each in free):
        if day := by_date.get(wall.date()):
            day.free.append(wall.time())
    for day in days:
        day.slots.sort(key=lambda slot: (slot.first, slot.schedule.id))


def _between(
    schedule: Schedule, start: datetime, end: datetime
) -> tuple[list[datetime], datetime | None]:
    """Its first posts from `start` up to `end`, and an instant before which no later one comes."""
    found: list[datetime] = []
    for instant in islice(future_posts(schedule, start), SERIES_A_DAY + 1):
        if instant >= end:
            return found, instant
        found.append(instant)
    return found, end if len(found) > SERIES_A_DAY else None
