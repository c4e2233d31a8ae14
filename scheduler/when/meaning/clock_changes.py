"""Sentences that point out a clock change which affects a rule's next dates."""

from datetime import datetime, time, timedelta
from itertools import islice, pairwise

from scheduler.i18n import _, formats
from scheduler.recurrence import Interval, Rule, Series
from scheduler.zones import get_zone, localize, wall_time

# This covers the dates that a confirmation shows, and a few more.
_NEXT_DATES = 5


def clock_change_at(wall: datetime, zone: str) -> str | None:
    """A note if a clock change skips or repeats this wall time."""
    before, after = (get_zone(zone).utcoffset(wall.replace(fold=fold)) for fold in (0, 1))
    if before == after:
        return None
    clock, day = formats.clock(wall.time()), formats.day(wall)
    actual = wall_time(localize(wall, zone), zone)
    if actual == wall:
        return _(
            "Clocks go back on {date} and {time} comes twice; it posts the first time.",
            date=day,
            time=clock,
        )
    moved = formats.clock(actual.time())
    return _(
        "Clocks go forward on {date} and skip {time}; it posts at {moved}.",
        date=day,
        time=clock,
        moved=moved,
    )


def clock_change_note(rule: Rule, now: datetime, zone: str) -> str | None:
    """A note if the clocks change among the next dates of a series that has some."""
    if not rule.recurring:
        return None
    local = get_zone(zone)
    instants = list(islice(rule.upcoming(now, zone), _NEXT_DATES))
    eve = instants[0] - timedelta(days=1)  # The first post may itself be in a change.
    for earlier, later in pairwise([eve, *instants]):
        before, after = (instant.astimezone(local).utcoffset() for instant in (earlier, later))
        if before is None or after is None or before == after:
            continue
        change = wall_time(_change_between(earlier, later, zone), zone)
        if isinstance(rule, Series) and rule.days.includes(change.date()):
            midnight = datetime.combine(change, time.min)
            for seconds in rule.times:
                if note := clock_change_at(midnight + timedelta(seconds=seconds), zone):
                    return note
        if earlier is not eve:
            return _effect(rule, formats.day(change), is_forward=after > before)
    return None


def _effect(rule: Rule, day: str, *, is_forward: bool) -> str:
    if isinstance(rule, Interval):
        if is_forward:
            return _("Clocks go forward on {date}; the posts shift on the clock.", date=day)
        return _("Clocks go back on {date}; the posts shift on the clock.", date=day)
    if is_forward:
        return _("Clocks go forward on {date}; the posts keep their local time.", date=day)
    return _("Clocks go back on {date}; the posts keep their local time.", date=day)


def _change_between(earlier: datetime, later: datetime, zone: str) -> datetime:
    """An instant within a second after the zone's offset changes."""
    local = get_zone(zone)
    offset = earlier.astimezone(local).utcoffset()
    while later - earlier > timedelta(seconds=1):
        middle = earlier + (later - earlier) / 2
        if middle.astimezone(local).utcoffset() == offset:
            earlier = middle
        else:
            later = middle
    return later
