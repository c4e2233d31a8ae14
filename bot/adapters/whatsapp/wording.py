"""Times and lengths as the adapter's sentences show them."""

from datetime import datetime, timedelta

from scheduler.zones import wall_time

_UNITS = (("day", 86_400), ("hour", 3_600), ("minute", 60), ("second", 1))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def duration(span: timedelta) -> str:
    seconds = max(int(span.total_seconds()), 1)
    return next(counted(seconds // size, unit) for unit, size in _UNITS if seconds % size == 0)


def moment(instant: datetime, zone: str) -> str:
    local = wall_time(instant, zone)
    return f"{local:%a} {local.day} {local:%b %H:%M}"
