"""English for dates, clocks and lists, in forms that the time language reads back."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from scheduler.zones import get_zone, localize, wall_time

# Not the names in `calendar`, which follow the host's locale.
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
END_OF_DAY = time(23, 59, 59)


def clock(at: time) -> str:
    """18:30, with seconds only if there are any."""
    return at.isoformat("seconds" if at.second else "minutes")


def day(on: date) -> str:
    """1 Mar 2027"""
    return f"{on.day} {MONTHS[on.month - 1][:3]} {on.year}"


def weekday_and_day(on: date) -> str:
    """Mon 1 Mar 2027"""
    return f"{WEEKDAYS[on.weekday()][:3]} {day(on)}"


def moment(wall: datetime) -> str:
    """Tue 22 Dec 2026 18:30"""
    return f"{weekday_and_day(wall)} {clock(wall.time())}"


def short_moment(wall: datetime) -> str:
    """Tue 22 Dec 18:30"""
    return moment(wall).replace(f" {wall.year}", "")


def exact(instant: datetime, zone: str) -> str:
    """2026-12-22 18:30, or ISO 8601 with an offset in the hour that a clock change repeats."""
    wall = wall_time(instant, zone)
    if localize(wall, zone) != instant:
        return instant.astimezone(get_zone(zone)).isoformat(timespec="seconds")
    return f"{wall.date()} {clock(wall.time())}"


def ending(until: datetime | None, count: int | None) -> str:
    """The end of a series as a clause to append; empty if it is endless."""
    if count is not None:
        return f", {quantity(count, 'time')}"
    if until is None:
        return ""
    at = "" if until.time() == END_OF_DAY else f" {clock(until.time())}"
    return f", until {day(until)}{at}"


def quantity(number: int, unit: str) -> str:
    """1 day, 2 days"""
    return f"{number} {unit}" if number == 1 else f"{number} {unit}s"


def every(number: int, unit: str) -> str:
    """every day, every 2 days"""
    return f"every {unit}" if number == 1 else f"every {number} {unit}s"


def in_units(length: timedelta) -> tuple[int, str]:
    """A length of time in the largest of hours, minutes and seconds that measures it exactly."""
    seconds = int(length.total_seconds())
    if seconds % 3600 == 0:
        return seconds // 3600, "hour"
    return (seconds // 60, "minute") if seconds % 60 == 0 else (seconds, "second")


def ordinal(number: int) -> str:
    """1st, 22nd; and, counted from the end, last, 2nd to last."""
    if number < 0:
        return "last" if number == -1 else f"{ordinal(-number)} to last"
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """a, b and c"""
    *others, final = items
    return f"{', '.join(others)} {conjunction} {final}" if others else final
