"""The days that a calendar series leaves out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any

from scheduler.i18n import Wording, _, formats, pgettext
from scheduler.recurrence.day_wording import describe_excepted
from scheduler.recurrence.days import Days

# Each day of a series is checked against all of them, which these keep quick.
MAX_SPANS = 60
MAX_PATTERNS = 6
MAX_COUNTRIES = 2
# Patterns come round within a year, so after this many days left out in a row none will remain.
_MOST_LEFT_OUT_IN_A_ROW = 800


@dataclass(frozen=True, slots=True)
class Exclusions:
    # First and last day, both left out.
    spans: tuple[tuple[date, date], ...] = ()
    patterns: tuple[Days, ...] = ()
    # Countries whose public holidays are left out, as ISO 3166 codes: "US", or "DE-BY" for a state.
    holidays: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.spans) > MAX_SPANS:
            raise ValueError(_("a series can leave out at most {most} dates", most=MAX_SPANS))
        if len(self.patterns) > MAX_PATTERNS:
            raise ValueError(
                _("a series can leave out at most {most} kinds of day", most=MAX_PATTERNS)
            )
        if len(self.holidays) > MAX_COUNTRIES:
            raise ValueError(
                _("a series can leave out at most {most} countries' holidays", most=MAX_COUNTRIES)
            )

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
            elif (in_a_row := in_a_row + 1) > _MOST_LEFT_OUT_IN_A_ROW:
                return

    def _recur_on(self, day: date) -> bool:
        return any(pattern.includes(day) for pattern in self.patterns) or any(
            day in public_holidays(place, day.year) for place in self.holidays
        )

    def clauses(self) -> list[Wording]:
        """except 24 Dec 2026 to 2 Jan 2027 and US holidays; except every Sunday"""
        items = [_describe_span(first, last) for first, last in self.spans]
        # Translators: one of the {dates} of "except {dates}". {country} is a code such as US.
        items += [pgettext("rule", "{country} holidays", country=code) for code in self.holidays]
        dated = [pgettext("rule", "except {dates}", dates=formats.listed(items))] if items else []
        return dated + [describe_excepted(pattern) for pattern in self.patterns]

    def to_json(self) -> dict[str, Any]:
        data = {
            "spans": [[first.isoformat(), last.isoformat()] for first, last in self.spans],
            "patterns": [pattern.to_json() for pattern in self.patterns],
            "holidays": list(self.holidays),
        }
        return {key: value for key, value in data.items() if value}


def _describe_span(first: date, last: date) -> Wording:
    if first == last:
        return formats.day(first)
    # Translators: one of the {dates} of "except {dates}": "24 Dec 2026 to 2 Jan 2027".
    return pgettext("rule", "{first} to {last}", first=formats.day(first), last=formats.day(last))


@lru_cache(maxsize=512)
def public_holidays(place: str, year: int) -> frozenset[date]:
    """A country's or state's public holidays, with the days on which they are observed."""
    import holidays  # It is large, and most bots never need it.

    country, _dash, state = place.partition("-")
    try:
        return frozenset(holidays.country_holidays(country, subdiv=state or None, years=year))
    except (NotImplementedError, TypeError):
        raise ValueError(
            _("I don't know the public holidays of “{country}”", country=place)
        ) from None
