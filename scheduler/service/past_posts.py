"""What a room has posted, day by day. Whoever may list its schedules may see this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.roles import Caller
from scheduler.schedule import Schedule
from scheduler.service.place import Place, veil_private
from scheduler.store import Store

_MOST_GROUPS = 10_000
_READ_AT_ONCE = 200  # schedules


@dataclass(frozen=True, slots=True)
class Posted:
    """One schedule's posts on one day."""

    schedule: Schedule
    first: datetime
    count: int


@dataclass(frozen=True, slots=True)
class PastPosts:
    posted: list[Posted]
    has_earlier: bool  # There are posts before the first day too.


async def find_past_posts(
    store: Store, caller: Caller, places: Mapping[str, Place], midnights: Sequence[datetime]
) -> PastPosts:
    """`midnights` are the instants at which each day begins, and the last one ends."""
    schedules: dict[int, Schedule] = {}
    async with store.read() as tx:
        groups = await tx.deliveries.sent_by_day(places, midnights, _MOST_GROUPS)
        has_earlier = await tx.deliveries.any_sent_before(places, midnights[0])
        ids = list({schedule_id for schedule_id, _first, _count in groups})
        for start in range(0, len(ids), _READ_AT_ONCE):
            schedules |= await tx.schedules.get(ids[start : start + _READ_AT_ONCE])
    shown = {
        schedule.id: veil_private(caller, places[schedule.room], schedule)
        for schedule in schedules.values()
        if schedule.room in places
    }
    posted = [Posted(shown[each], first, count) for each, first, count in groups if each in shown]
    return PastPosts(posted, has_earlier)
