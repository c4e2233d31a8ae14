"""What every rule can answer, and the simple rules: one instant, and a repeat in elapsed time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from itertools import takewhile
from typing import Any, ClassVar, Self

from scheduler.i18n import Wording, formats, joined
from scheduler.recurrence import wording
from scheduler.zones import get_zone, localize, wall_time

# Longer series are not counted, and so report no total.
MAX_TOTAL = 10_000
# Rules stay inside these years, which keeps all arithmetic on them far from overflowing.
YEARS = range(1970, 3000)
# The smallest step between two instants.
TICK = timedelta(microseconds=1)
# An instant before every occurrence of every rule.
DAWN = datetime(YEARS.start - 1, 1, 1, tzinfo=UTC)
_LONGEST_STEP = timedelta(days=36_600)


def reason_of(error: Exception) -> str:
    """Why a rule could not be made. Unlike `str(error)`, this keeps a wording translatable."""
    return error.args[0] if error.args and isinstance(error.args[0], Wording) else str(error)


class Rule(ABC):
    """An immutable, comparable description of the instants at which to post."""

    __slots__ = ()
    recurring: ClassVar[bool]

    @abstractmethod
    def next_after(self, instant: datetime, zone: str) -> datetime | None:
        """The first occurrence strictly after `instant`, at a cost that does not grow with age."""

    @abstractmethod
    def last(self, zone: str) -> datetime | None:
        """The final occurrence, or None if the rule is endless."""

    @abstractmethod
    def total(self, zone: str) -> int | None:
        """The number of occurrences, or None if endless or above `MAX_TOTAL`."""

    def position(self, instant: datetime, zone: str) -> int:
        """The number of the occurrence at `instant`, from 1. Only for a rule with a total."""
        return sum(1 for _instant in takewhile(instant.__ge__, self.upcoming(DAWN, zone)))

    @abstractmethod
    def shortest_gap(self) -> timedelta | None:
        """A lower bound on the time between occurrences, clock changes aside."""

    @abstractmethod
    def describe(self, zone: str) -> Wording:
        """The rule in plain words, without the zone's name or the start of a series."""

    @abstractmethod
    def phrase(self, zone: str) -> str:
        """A time phrase that is read back as the same occurrences."""

    def rrule(self, zone: str) -> str | None:
        """An RFC 5545 RRULE value with exactly these occurrences from `first`, if there is one."""
        return None

    @abstractmethod
    def rezoned(self, old_zone: str, new_zone: str) -> Self:
        """The rule with the same wall times in another zone."""

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The stored form, which `rule_from_json` reads."""

    def describe_with_zone(self, zone: str) -> Wording:
        """every day at 09:00 Europe/Berlin, until 1 Mar 2027; every 90 minutes (Europe/Berlin)"""
        return joined(" ", [self.describe(zone), f"({zone})"])

    def fixed_time(self, zone: str) -> time | None:
        """The clock time of every post, if there is just one and the description states it."""
        return None

    def first(self, zone: str) -> datetime | None:
        """The very first occurrence, past or not."""
        return self.next_after(DAWN, zone)

    def upcoming(self, after: datetime, zone: str) -> Iterator[datetime]:
        """The occurrences strictly after `after`, in order."""
        while (instant := self.next_after(after, zone)) is not None:
            yield instant
            after = instant

    def latest_between(self, after: datetime, until: datetime, zone: str) -> datetime | None:
        """The latest occurrence in (after, until], found by halving the span."""
        latest = None
        while (found := self.next_after(after, zone)) is not None and found <= until:
            middle = found + (until - found) / 2
            later = self.next_after(middle, zone)
            if later is not None and later <= until:
                latest = after = later
            else:
                latest = after = found
                until = middle
        return latest


@dataclass(frozen=True, slots=True)
class Once(Rule):
    """A single instant."""

    recurring: ClassVar[bool] = False
    at: datetime

    def next_after(self, instant: datetime, zone: str) -> datetime | None:
        return self.at if self.at > instant else None

    def last(self, zone: str) -> datetime:
        return self.at

    def total(self, zone: str) -> int:
        return 1

    def position(self, instant: datetime, zone: str) -> int:
        return 1

    def shortest_gap(self) -> None:
        return None

    def describe(self, zone: str) -> Wording:
        return formats.moment(wall_time(self.at, zone))

    def describe_with_zone(self, zone: str) -> Wording:
        return joined(" ", [self.describe(zone), zone])

    def fixed_time(self, zone: str) -> time:
        return wall_time(self.at, zone).time()

    def phrase(self, zone: str) -> str:
        return wording.exact(self.at, zone)

    def rezoned(self, old_zone: str, new_zone: str) -> Self:
        return type(self)(localize(wall_time(self.at, old_zone), new_zone))

    def to_json(self) -> dict[str, Any]:
        return {"kind": "once", "at": self.at.astimezone(UTC).isoformat()}


@dataclass(frozen=True, slots=True)
class Interval(Rule):
    """`start` and every `step` after it, `count` times or up to and including `until`."""

    recurring: ClassVar[bool] = True
    start: datetime
    step: timedelta
    until: datetime | None = None
    count: int | None = None

    def __post_init__(self) -> None:
        if not timedelta(seconds=1) <= self.step <= _LONGEST_STEP:
            raise ValueError("the step must be between a second and 100 years")
        if self.count is not None and (
            self.count < 1 or (self.start + self.step * (self.count - 1)).year not in YEARS
        ):
            raise ValueError("the count is out of range")

    def ending(self, zone: str, until: datetime | None = None, count: int | None = None) -> Self:
        """The same series with another end: a wall time, a count, the earlier of both, or none."""
        bounded = replace(self, until=until and localize(until, zone), count=None)
        length = bounded._length()
        if count is None or (length is not None and length < count):
            return bounded
        return replace(self, until=None, count=count)

    def next_after(self, instant: datetime, zone: str) -> datetime | None:
        passed = max(0, self.position(instant, zone))
        length = self._length()
        return None if length is not None and passed >= length else self.start + passed * self.step

    def last(self, zone: str) -> datetime | None:
        length = self._length()
        return self.start + (length - 1) * self.step if length else None

    def total(self, zone: str) -> int | None:
        length = self._length()
        return length if length is not None and length <= MAX_TOTAL else None

    def position(self, instant: datetime, zone: str) -> int:
        return (instant - self.start) // self.step + 1

    def shortest_gap(self) -> timedelta:
        return self.step

    def describe(self, zone: str) -> Wording:
        until = self.until and wall_time(self.until, zone)
        return joined(", ", [wording.every_step(self.step), *wording.ending(until, self.count)])

    def phrase(self, zone: str) -> Wording:
        begun = wording.starting(wording.every_step(self.step), wording.exact(self.start, zone))
        if self.until is None:
            return joined(", ", [begun, *wording.ending(None, self.count)])
        return joined(", ", [begun, wording.until(wording.exact(self.until, zone))])

    def rrule(self, zone: str) -> str | None:
        # Calendars expand an RRULE in wall time, which is elapsed time only on a steady clock.
        weeks = (self.start + timedelta(weeks=week) for week in range(0, 53, 2))
        if len({week.astimezone(get_zone(zone)).utcoffset() for week in weeks}) > 1:
            return None
        number, unit = wording.in_units(self.step)
        length = self._length()
        end = "" if length is None else f";COUNT={length}"
        return f"FREQ={unit.upper()}LY;INTERVAL={number}{end}"

    def rezoned(self, old_zone: str, new_zone: str) -> Self:
        return replace(
            self,
            start=localize(wall_time(self.start, old_zone), new_zone),
            until=self.until and localize(wall_time(self.until, old_zone), new_zone),
        )

    def to_json(self) -> dict[str, Any]:
        data = {
            "kind": "interval",
            "start": self.start.isoformat(),
            "seconds": int(self.step.total_seconds()),
            "until": self.until and self.until.isoformat(),
            "count": self.count,
        }
        return {key: value for key, value in data.items() if value is not None}

    def _length(self) -> int | None:
        if self.until is None:
            return self.count
        return max(0, (self.until - self.start) // self.step + 1)
