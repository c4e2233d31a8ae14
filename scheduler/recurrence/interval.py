"""A repeat in elapsed time, such as every 90 minutes, which clock changes do not disturb."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, ClassVar, Self

from scheduler.i18n import Wording, joined
from scheduler.recurrence import wording
from scheduler.recurrence.rule import MAX_TOTAL, YEARS, Rule
from scheduler.zones import get_zone, localize, wall_time

_FREQUENCIES = {"hour": "HOURLY", "minute": "MINUTELY", "second": "SECONDLY"}
_LONGEST_STEP = timedelta(days=36_600)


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
        return f"FREQ={_FREQUENCIES[unit]};INTERVAL={number}{end}"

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
