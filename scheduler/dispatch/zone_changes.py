"""Moving the stored next instants when a new release of the zone rules changes an offset."""

import logging
from datetime import datetime, timedelta

from scheduler.dispatch.batch import Core
from scheduler.dispatch.slots import close_gaps
from scheduler.faults import log_fault
from scheduler.recurrence import Interval, Once
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.store import StoreUnavailable
from scheduler.zones import rules_version

log = logging.getLogger(__name__)

NOTE = "zone rules"
PAGE = 200  # schedules a transaction
# By how much a zone's offset is changed, the most common first.
_SHIFTS = [timedelta(minutes=minutes) for minutes in (60, 30, 120, 15, 45, 90, 180)]


async def follow_zone_rules(core: Core) -> None:
    """Realign every queue and series, unless the database has seen this release of the rules."""
    now = core.clock.now()
    async with core.store.read() as tx:
        if await tx.notes.get(NOTE, now) == rules_version():
            return
        rooms = await tx.timetables.rooms()
    for room in rooms:
        try:
            async with core.batch(wakes=False) as batch:
                await close_gaps(batch, room)
        except StoreUnavailable:
            raise
        except Exception as error:
            log_fault(log, error, "The queue of %s keeps its times", room)
    last_id = 0
    while True:
        async with core.store.write() as tx:
            page = await tx.schedules.series_after(last_id, PAGE)
            moved = [schedule for schedule in page if _realign_alone(schedule, now)]
            await tx.schedules.advance(moved)
            if len(page) < PAGE:
                await tx.notes.put(NOTE, rules_version())
                return
        last_id = page[-1].id


def realign(schedule: Schedule, now: datetime) -> bool:
    """Move its next instant and its skips to where their wall times now are. True if any moved."""
    if isinstance(schedule.rule, Once | Interval):  # These hold instants, not wall times.
        return False
    before = schedule.next_at, schedule.skips
    schedule.skips = tuple(sorted(_moved(schedule, each, now) or each for each in schedule.skips))
    if stored := schedule.next_at:
        following = schedule.rule.next_after(stored - TICK, schedule.zone)
        if following != stored:
            schedule.next_at = _moved(schedule, stored, now) or following or stored
    return (schedule.next_at, schedule.skips) != before


def _moved(schedule: Schedule, instant: datetime, now: datetime) -> datetime | None:
    """The occurrence that an instant was computed for, under the older rules."""
    candidates = [instant]
    for shift in _SHIFTS:
        earlier, later = instant - shift, instant + shift
        # Where both are occurrences, an earlier one that has passed has been posted already.
        candidates += (earlier, later) if earlier > now else (later, earlier)
    rule, zone = schedule.rule, schedule.zone
    return next((each for each in candidates if rule.next_after(each - TICK, zone) == each), None)


def _realign_alone(schedule: Schedule, now: datetime) -> bool:
    try:
        return realign(schedule, now)
    except Exception as error:  # It is set aside when it falls due.
        log_fault(log, error, "The next time of #%d cannot be worked out", schedule.id)
        return False
