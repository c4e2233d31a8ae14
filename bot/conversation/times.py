"""Instants as replies show them: in a zone, and no more exactly than the distance needs."""

from datetime import datetime, timedelta

from scheduler.i18n import Wording, formats, joined, styled
from scheduler.recurrence import Rule
from scheduler.zones import wall_time


def moment(instant: datetime, zone: str, now: datetime) -> Wording:
    """Tue 22 Dec 18:30, with the year if it is half a year away."""
    return formats.moment(wall_time(instant, zone), year=_is_far(instant, now))


def day(instant: datetime, zone: str, now: datetime, *, weekday: bool = False) -> Wording:
    """22 Dec, with the year if it is half a year away."""
    return formats.day(wall_time(instant, zone), weekday=weekday, year=_is_far(instant, now))


def distance(instant: datetime, zone: str, now: datetime) -> Wording:
    """in 3 days, 2 hours ago"""
    return formats.distance(wall_time(instant, zone), wall_time(now, zone), instant - now)


def countdown(instant: datetime, zone: str, now: datetime) -> Wording:
    """(in 3 days), which a platform may show as the time in the reader's own zone."""
    marked = styled(distance(instant, zone, now), "time", str(int(instant.timestamp())))
    return joined("", ["(", marked, ")"])


def timing(rule: Rule, zone: str) -> Wording:
    """every day at 09:00 Europe/Berlin, until 1 Mar 2027"""
    return rule.describe_with_zone(zone)


def _is_far(instant: datetime, now: datetime) -> bool:
    return abs(instant - now) > timedelta(days=180)
