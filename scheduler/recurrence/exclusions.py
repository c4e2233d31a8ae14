"""The days that a calendar series leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from scheduler.recurrence import wording
from scheduler.recurrence.days import Days

# Each day of a series is checked against all of them, which these keep quick.
MAX_SPANS = 60
MAX_PATTERNS = 6
MAX_COUNTRIES = 2
# Patterns come round within a year, so after this many days left out in a row none will remain.
_HOPELESS = 800


@dataclass(frozen=True, slots=True)
class Exclusions:
    # First and last day, both left out.
    spans: tuple[tuple[date, date], ...] = ()
    patterns: tuple[Days, ...] = ()
    # Countries whose public holidays are left out, as ISO 3166 codes: "US", or "DE-BY" for a state.
    holidays: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, given, most in (
            ("dates", self.spans, MAX_SPANS),
            ("kinds of day", self.patterns, MAX_PATTERNS),
            ("countries' holidays", self.holidays, MAX_COUNTRIES),
        ):
            if len(given) > most:
                raise ValueError(f"a series can leave out at most {most} {name}")

    def __bool__(self) -> bool:
        return bool(self.spans or self.patterns or self.holidays)

    def remaining(self, days: Iterator[date]) -> Iterator[date]:
        """The days that are not left out. It ends where the patterns leave nothing for good."""
        in_a_row = 0
        for day in days:
            if any(first <= day <= last for first, last in self.spans):
                continue
            if not self._recur_on(day):
                in_a_row = 0
                yield day
            elif (in_a_row := in_a_row + 1) > _HOPELESS:
                return

    def _recur_on(self, day: date) -> bool:
        return any(pattern.includes(day) for pattern in self.patterns) or any(
            day in public_holidays(place, day.year) for place in self.holidays
        )

    def describe(self) -> str:
        """The exclusions as a clause to append; empty if there are none."""
        items = [
            wording.day(first) + ("" if first == last else f" to {wording.day(last)}")
            for first, last in self.spans
        ]
        items += [f"{place} holidays" for place in self.holidays]
        clauses = [wording.listed(items)] if items else []
        clauses += [pattern.describe() for pattern in self.patterns]
        return "".join(f", except {clause}" for clause in clauses)

    def to_json(self) -> dict[str, Any]:
        data = {
            "spans": [[first.isoformat(), last.isoformat()] for first, last in self.spans],
            "patterns": [pattern.to_json() for pattern in self.patterns],
            "holidays": list(self.holidays),
        }
        return {key: value for key, value in data.items() if value}


@lru_cache(maxsize=512)
def public_holidays(place: str, year: int) -> frozenset[date]:
    """A country's or state's public holidays, with the days on which they are observed."""
    import holidays  # Large, and most bots never need it.

    country, _, state = place.partition("-")
    try:
        return frozenset(holidays.country_holidays(country, subdiv=state or None, years=year))
    except (NotImplementedError, TypeError):
        raise ValueError(f"I don't know the public holidays of “{place}”") from None
