"""The words and shapes that all replies share."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta

from scheduler.errors import Invalid
from scheduler.recurrence import Rule, wording
from scheduler.service import Place
from scheduler.text import Text
from scheduler.zones import wall_time

_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))
_BOUNDS = re.compile(r",? (?:until|except) |, \d+ times?\b|$")


def bold(words: str) -> Text:
    return Text(words).styled("bold")


@contextmanager
def trying(before: str, after: str = "", otherwise: str = "") -> Iterator[None]:
    """Make a refusal's example, which is one value, into a whole command around that value."""
    try:
        yield
    except Invalid as error:
        value = error.example or otherwise
        if value and not value.startswith("/"):
            error.example = f"{before} {value} {after}".strip()
        raise


def quantity(number: int, unit: str) -> str:
    """1 post, 5,000 posts"""
    return f"{number:,} {unit}" + "s" * (number != 1)


def ids(numbers: Sequence[int], most: int = 20) -> str:
    """#1, #2 and #3"""
    named = [f"#{number}" for number in numbers[:most]]
    return wording.listed(named + [f"{len(numbers) - most:,} more"] * (len(numbers) > most))


def shortened(words: str, most: int) -> str:
    """On one line, and no longer than `most`."""
    line = " ".join(words.split())
    return line if len(line) <= most else line[: most - 1].rstrip() + "…"


def named(words: str) -> str:
    """Something that the user typed, fit to show in a refusal."""
    return f"“{shortened(words, 40)}”"


def setting_zone(place: Place) -> str:
    """The command by which this caller can set a zone."""
    return "/timezone Berlin" if place.is_keeper else "/timezone me Berlin"


def on_off(value: bool) -> str:
    return "on" if value else "off"


def length(span: timedelta) -> str:
    """1 day 2 hours"""
    left, parts = round(span.total_seconds()), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count:
            parts.append(quantity(count, unit))
    return " ".join(parts) or "0 seconds"


def moment(instant: datetime, zone: str, now: datetime) -> str:
    """Tue 22 Dec 18:30, with the year if it is half a year away."""
    wall = wall_time(instant, zone)
    return wording.moment(wall) if _is_far(instant, now) else wording.short_moment(wall)


def day(instant: datetime, zone: str, now: datetime) -> str:
    """22 Dec, with the year if it is half a year away."""
    written = wording.day(wall_time(instant, zone))
    return written if _is_far(instant, now) else written.rpartition(" ")[0]


def _is_far(instant: datetime, now: datetime) -> bool:
    return abs(instant - now) > timedelta(days=180)


def distance(instant: datetime, zone: str, now: datetime) -> str:
    """in 3 days, 2 hours ago. Days are counted on the calendar, as people count them."""
    seconds = abs(round((instant - now).total_seconds()))
    days = abs((wall_time(instant, zone).date() - wall_time(now, zone).date()).days)
    if seconds == 0:
        return "now"
    if seconds < 120:
        amount = length(timedelta(seconds=seconds))
    elif seconds < 3 * 3_600:
        amount = length(timedelta(minutes=round(seconds / 60)))
    elif seconds < 36 * 3_600:
        amount = quantity(round(seconds / 3_600), "hour")
    elif days < 100:
        amount = quantity(days, "day")
    elif days < 700:
        amount = quantity(round(days / 30.44), "month")
    else:
        amount = quantity(round(days / 365.25), "year")
    return f"in {amount}" if instant > now else f"{amount} ago"


def countdown(instant: datetime, zone: str, now: datetime) -> Text:
    """(in 3 days), which a platform may show as the time in the reader's own zone."""
    marked = Text(distance(instant, zone, now)).styled("time", str(int(instant.timestamp())))
    return "(" + marked + ")"


def timing(rule: Rule, zone: str) -> str:
    """every day at 09:00 Europe/Berlin, until 1 Mar 2027"""
    described = rule.describe(zone)
    if not re.search(r"\d:\d\d", _BOUNDS.split(described)[0]):
        return f"{described} ({zone})"
    return _BOUNDS.sub(lambda bound: f" {zone}{bound[0]}", described, count=1)
