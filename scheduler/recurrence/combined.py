"""Several rules in one schedule: "every Monday at 9am and every Friday at 5pm"."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from heapq import merge
from itertools import groupby, islice, pairwise
from typing import Any, ClassVar, Self

from scheduler.i18n import Wording, _, formats, joined
from scheduler.recurrence import wording
from scheduler.recurrence.rule import DAWN, Once, Rule
from scheduler.recurrence.series import Exclusions, Series, count_total, end_of_count
from scheduler.zones import localize, wall_time

MAX_RULES = 24
# The gaps between the rules' posts are measured on this many of the first, within this long.
_SAMPLE = 200
_SAMPLED_TIME = timedelta(days=400)


@dataclass(frozen=True, slots=True)
class Combined(Rule):
    """The instants of all the `rules`. One that several of them share is posted once.

    The rules have one end, which is kept here as in a `Series`, and the same exceptions. They have
    no RRULE, as RFC 5545 allows an event only one.
    """

    recurring: ClassVar[bool] = True
    rules: tuple[Once | Series, ...]
    until: datetime | None = None
    count: int | None = None

    def __post_init__(self) -> None:
        if not 2 <= len(self.rules) <= MAX_RULES:
            raise ValueError(_("a schedule can combine 2 to {most} times", most=MAX_RULES))
        series = self._series()
        if any(each.until or each.exclusions != series[0].exclusions for each in series):
            raise ValueError("combined rules share their end and their exceptions")
        if self.count is not None and (self.until is None or self.count < 1):
            raise ValueError("a counted series needs its last day")

    @classmethod
    def of(cls, rules: Iterable[Once | Series]) -> "Once | Series | Combined":
        """The rules as one. Single instants come first, in order, and none is kept twice."""
        distinct = list(dict.fromkeys(rules))
        single = sorted((each for each in distinct if isinstance(each, Once)), key=lambda o: o.at)
        series = [each for each in distinct if isinstance(each, Series)]
        return distinct[0] if len(distinct) == 1 else cls((*single, *series))

    def ending(self, zone: str, until: datetime | None = None, count: int | None = None) -> Self:
        """The same rules with another end: a wall time, a count, the earlier of both, or none."""
        bounded = replace(self, until=until, count=None)
        if count is None:
            return bounded
        start = wall_time(replace(bounded, until=None).first(zone) or DAWN, zone)
        if not self._series():  # They run out by themselves.
            until = until or wall_time(bounded.last(zone) or DAWN, zone)
        last = end_of_count(lambda end: replace(bounded, until=end), start, until, count, zone)
        return bounded if last is None else replace(self, until=last, count=count)

    def beginning_after(self, instant: datetime, zone: str) -> Self:
        """The same rules, with each series starting at its first occurrence after `instant`."""
        rules = (
            r.beginning_after(instant, zone) if isinstance(r, Series) else r for r in self.rules
        )
        return replace(self, rules=tuple(rules))

    def at_time(self, at: time, zone: str) -> Self:
        """The same days and end, with every post at this time of day."""

        def moved(rule: Once | Series) -> Once | Series:
            if isinstance(rule, Series):
                return rule.at_time(at, zone)
            return Once(localize(datetime.combine(wall_time(rule.at, zone), at), zone))

        return replace(self, rules=tuple(map(moved, self.rules)))

    def next_after(self, instant: datetime, zone: str) -> datetime | None:
        return next(self.upcoming(instant, zone), None)

    def upcoming(self, after: datetime, zone: str) -> Iterator[datetime]:
        end = self.until and localize(self.until, zone)
        rules = (
            replace(each, until=self.until) if isinstance(each, Series) else each
            for each in self.rules
        )
        for instant, _same in groupby(merge(*(each.upcoming(after, zone) for each in rules))):
            if end is not None and instant > end:
                return
            yield instant

    def last(self, zone: str) -> datetime | None:
        if self.until is not None:
            return self.latest_between(DAWN, localize(self.until, zone), zone)
        return None if self._series() else max(self.upcoming(DAWN, zone))

    def total(self, zone: str) -> int | None:
        is_endless = self.until is None and self._series()
        return None if is_endless else self.count or count_total(self, zone)

    def shortest_gap(self) -> timedelta | None:
        series = self._series()
        gaps = [each.shortest_gap() for each in series]
        samples = [sorted({each.at for each in self.rules if isinstance(each, Once)})]
        if len(series) > 1:
            start = max(each.start for each in series)
            together = Combined(series, until=start + _SAMPLED_TIME)
            after = localize(start - timedelta(days=1), "UTC")
            samples.append(list(islice(together.upcoming(after, "UTC"), _SAMPLE)))
        gaps += [later - earlier for sample in samples for earlier, later in pairwise(sample)]
        return min(gaps, default=None)

    def describe(self, zone: str) -> Wording:
        return joined(", ", [self._patterns(zone), *self._limits()])

    def describe_with_zone(self, zone: str) -> Wording:
        return joined(", ", [joined(" ", [self._patterns(zone), zone]), *self._limits()])

    def phrase(self, zone: str) -> Wording:
        each = (
            r.pattern_and_start() if isinstance(r, Series) else r.phrase(zone) for r in self.rules
        )
        return joined(", ", [self._listed(each), *self._limits()])

    def rezoned(self, old_zone: str, new_zone: str) -> Self:
        moved = replace(self, rules=tuple(each.rezoned(old_zone, new_zone) for each in self.rules))
        return moved if self.count is None else moved.ending(new_zone, count=self.count)

    def to_json(self) -> dict[str, Any]:
        data = {
            "kind": "combined",
            "rules": [each.to_json() for each in self.rules],
            "until": self.until and self.until.isoformat(),
            "count": self.count,
        }
        return {key: value for key, value in data.items() if value}

    def _series(self) -> tuple[Series, ...]:
        return tuple(each for each in self.rules if isinstance(each, Series))

    def _listed(self, rules: Iterable[str]) -> Wording:
        """A series' own words have commas, so "and" stands between all rules if there is one."""
        *others, last = rules
        if self._series() and len(others) > 1:
            return formats.listed([self._listed(others), last])
        return formats.listed([*others, last])

    def _patterns(self, zone: str) -> Wording:
        return self._listed(
            each.pattern() if isinstance(each, Series) else each.describe(zone)
            for each in dict.fromkeys(self.rules)
        )

    def _limits(self) -> list[Wording]:
        exclusions = next((each.exclusions for each in self._series()), Exclusions())
        return wording.ending(self.until, self.count) + exclusions.clauses()
