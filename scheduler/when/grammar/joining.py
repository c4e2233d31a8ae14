"""Which parts can stand together in one phrase, and when they make a whole one."""

from scheduler.when.parts import (
    BOUNDS,
    DAY_FILTERS,
    ENDS,
    ClockStyle,
    Parts,
    names_day,
    names_time,
    repeats,
)

_OF_A_REPEAT = DAY_FILTERS | BOUNDS | {"window", "marks"}
# Parts that may be given twice.
_FLAGS = frozenset(("every", "maybe_every", "excepted"))
# Parts that cannot be in one phrase.
_CLASHES = {
    "instant": {
        "offset",
        "day",
        "period",
        "clocks",
        "day_part",
        "zone",
        "cadence",
        "step",
        "every",
    },
    "offset": {"period", "cadence", "step", "every", "maybe_every", "cron", "rrule", "on"},
    "cron": {"rrule", "cadence", "step", "on", "dates", "months", "clocks", "day_part", "every"},
    "rrule": {"cadence", "on", "dates", "months", "every"},
    "day": {"on", "dates", "start"},
    "period": {"maybe_every", "dates", "start", "until", "lasting"},
    "dates": {"on", "months"},
    "yearly": {"on", "months", "dates", "day", "period", "offset", "cron", "rrule"},
    "window": {"clocks"},
    "range_end": {"step", "cron", "rrule"},
    "marks": {"clocks"},
    "lasting": {"until"},
    "forever": {"until", "count", "lasting"},
}


def join_parts(first: Parts, second: Parts) -> Parts | None:
    """The parts of both, or None if they make no phrase together."""
    twice = (first.keys() & second.keys()) - _FLAGS
    if twice and not (twice == {"cadence"} and first["cadence"] == second["cadence"]):
        return None
    parts = first | second
    if any(name in parts and not clashing.isdisjoint(parts) for name, clashing in _CLASHES.items()):
        return None
    if "excepted" in first and "excepted" in second:
        parts["excepted"] = first["excepted"].plus(second["excepted"])
    return parts if _may_follow(first, second) and _agree(parts) else None


def _may_follow(first: Parts, second: Parts) -> bool:
    """Parts come in any order, but for these."""
    if first.keys() == {"zone"}:
        return "clocks" in second
    if "ahead" in second:
        return names_time(first) or names_day(first)
    if "sharp" in second:
        return "clocks" in first
    if "offset" in second and "unannounced" in second:
        return not first
    if "day" not in second:
        return True
    if "unannounced" in first and "clocks" in first and first["clocks"][0].hour > 12:
        return (
            first["clocks"][0].style is not ClockStyle.BARE or second["day"].month is None
        )  # 15 Mar 27
    # A day before a repeat is its start; after it, it begins the message.
    return "step" in first or not repeats(first)


def _agree(parts: Parts) -> bool:
    day, offset = parts.get("day"), parts.get("offset")
    if offset is not None:
        has_time = "clocks" in parts or "day_part" in parts
        if offset.seconds:
            return not has_time and (day is None or (day.is_today and "unannounced" not in parts))
        in_weeks = not offset.months and offset.days % 7 == 0
        if day and not (in_weeks and not day.day and (day.weekday is not None or day.relative)):
            return False  # Only "Friday in 2 weeks" and "tomorrow in a week" have both.
    if "period" in parts and day:
        is_open = day.month is None or (day.year is None and parts["period"][0] == "year")
        return is_open and not (day.relative or day.shift or day.period or day.which)
    if "year" in parts:
        return day is not None and day.month is not None and day.year is None
    if "day_part" in parts and "clocks" in parts:
        return all(clock.day_part in (None, parts["day_part"]) or day for clock in parts["clocks"])
    return True


def is_whole(parts: Parts) -> bool:
    if not repeats(parts):
        if not _OF_A_REPEAT.isdisjoint(parts):
            return _implies_repeat(parts)
        if "unannounced" in parts and "clocks" in parts and not names_day(parts):
            return "day_part" in parts or parts["clocks"][0].style is ClockStyle.MARKED
        return names_day(parts) or names_time(parts) or "day_part" in parts
    if "range_end" in parts and parts["range_end"].day:
        return False  # With a repeat, those are its first and last days.
    lasting = parts.get("lasting")
    if (
        lasting
        and "step" not in parts
        and not (lasting.months or lasting.days)
        and lasting.seconds < 86_400
    ):
        return False  # In "for 10 minutes every morning", the length is the activity's.
    if "step" not in parts and ("window" in parts or "marks" in parts):
        return False
    if (cadence := parts.get("cadence")) and (on := parts.get("on")):
        return on.unit == "week" or cadence.unit in ("month", "year")
    return not (cadence and parts.keys() & {"dates", "yearly"} and cadence.unit in ("day", "week"))


def _implies_repeat(parts: Parts) -> bool:
    """Whether an end makes a repeat of a time: "Monday 6am for 6 weeks", "8pm until Friday"."""
    if "clocks" not in parts or "unannounced" in parts or "offset" in parts:
        return False
    if not parts.keys() & _OF_A_REPEAT <= ENDS - {"forever"}:
        return False
    day, lasting, until = parts.get("day"), parts.get("lasting"), parts.get("until")
    if lasting:
        return bool(lasting.months or lasting.days > 1) and not lasting.seconds
    if until and (until.day is None or until.clock or until.day.relative):
        return False
    return day.is_weekday_alone if day else until is not None
