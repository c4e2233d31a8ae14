"""Reading a rule's stored form, which may also come from a file that a user imports."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any

from scheduler.errors import Invalid
from scheduler.i18n import _, shortened
from scheduler.recurrence import times
from scheduler.recurrence.combined import MAX_RULES, Combined
from scheduler.recurrence.days import Days
from scheduler.recurrence.rule import YEARS, Interval, Once, Rule, reason_of
from scheduler.recurrence.series import MAX_COUNT, Exclusions, Series, public_holidays

_EVERY_DAY = Days()
_LONGEST_LIST = 732  # Every day of a leap year, counted from both ends.


def rule_from_json(data: Mapping[str, Any]) -> Rule:
    """The rule that `Rule.to_json` wrote."""
    try:
        match data["kind"]:
            case "once":
                return Once(_instant(data["at"]))
            case "interval":
                return Interval(
                    start=_instant(data["start"]),
                    step=timedelta(seconds=_whole(data["seconds"])),
                    until=_instant(data["until"]) if "until" in data else None,
                    count=_whole(data["count"]) if "count" in data else None,
                )
            case "series":
                return _series(data)
            case "combined":
                return _combined(data)
            case _:
                raise ValueError(_("its kind is unknown"))
    except KeyError as error:
        raise Invalid(_("The rule lacks its {key}.", key=str(error)), field="rule") from None
    except ValueError as error:
        reason = shortened(reason_of(error), 200)
        raise Invalid(_("The rule is not valid: {reason}.", reason=reason), field="rule") from None
    except (TypeError, AttributeError, OverflowError):
        message = _("The rule is not in the form that an export has.")
        raise Invalid(message, field="rule") from None


def _series(data: Mapping[str, Any]) -> Series:
    series = Series(
        days=_days(data["days"]),
        times=times.from_json(*data["times"]),
        start=_wall(data["start"]),
        until=_wall(data["until"]) if "until" in data else None,
        count=_whole(data["count"]) if "count" in data else None,
        exclusions=_exclusions(data.get("except", {})),
        notation=str(data["notation"]) if "notation" in data else None,
    )
    if (series.count or 0) > MAX_COUNT:
        raise ValueError(f"the count is above {MAX_COUNT:,}")
    for place in series.exclusions.holidays:
        public_holidays(place, series.start.year)
    return series


def _combined(data: Mapping[str, Any]) -> Combined:
    rules = tuple(
        Once(_instant(each["at"])) if each["kind"] == "once" else _series(each)
        for each in data["rules"][: MAX_RULES + 1]
    )
    count = _whole(data["count"]) if "count" in data else None
    if (count or 0) > MAX_COUNT:
        raise ValueError(f"the count is above {MAX_COUNT:,}")
    return Combined(rules, _wall(data["until"]) if "until" in data else None, count)


def _days(data: Mapping[str, Any]) -> Days:
    return Days(**{name: _like(getattr(_EVERY_DAY, name), value) for name, value in data.items()})


def _exclusions(data: Mapping[str, Any]) -> Exclusions:
    spans = data.get("spans", ())
    return Exclusions(
        spans=tuple((date.fromisoformat(first), date.fromisoformat(last)) for first, last in spans),
        patterns=tuple(map(_days, data.get("patterns", ()))),
        holidays=tuple(data.get("holidays", ())),
    )


def _like(default: object, value: Any) -> Any:
    """The value, if it has the type of its field's default; a list becomes a tuple."""
    if type(value) is type(default):
        return value
    if not (isinstance(default, tuple) and isinstance(value, list) and len(value) <= _LONGEST_LIST):
        raise TypeError
    return tuple(tuple(item) if isinstance(item, list) else item for item in value)


def _whole(value: object) -> int:
    if type(value) is not int:
        raise TypeError
    return value


def _instant(text: str) -> datetime:
    instant = datetime.fromisoformat(text)
    if instant.tzinfo is None or instant.year not in YEARS:
        raise ValueError(f"{text} is not an instant with an offset, in a usable year")
    return instant.astimezone(UTC)


def _wall(text: str) -> datetime:
    wall = datetime.fromisoformat(text)
    if wall.tzinfo is not None or wall.year not in YEARS:
        raise ValueError(f"{text} is not a wall time in a usable year")
    return wall
