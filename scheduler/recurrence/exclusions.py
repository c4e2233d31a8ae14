"""The days that a calendar series leaves out."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from scheduler.recurrence import wording
from scheduler.recurrence.days import Days

MAX_EXCLUSIONS = 60


@dataclass(frozen=True, slots=True)
class Exclusions:
    # First and last day, both left out.
    spans: tuple[tuple[date, date], ...] = ()
    patterns: tuple[Days, ...] = ()
    # Countries whose public holidays are left out, as ISO 3166 codes: "US", or "DE-BY" for a state.
    holidays: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.spans) + len(self.patterns) + len(self.holidays) > MAX_EXCLUSIONS:
            raise ValueError(f"a series can have at most {MAX_EXCLUSIONS} exceptions")

    def __bool__(self) -> bool:
        return bool(self.spans or self.patterns or self.holidays)

    def __contains__(self, day: date) -> bool:
        return (
            any(first <= day <= last for first, last in self.spans)
            or any(pattern.includes(day) for pattern in self.patterns)
            or any(day in public_holidays(place, day.year) for place in self.holidays)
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
