"""The times of day of a calendar series: a sorted tuple of seconds since midnight."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from scheduler.i18n import Wording, _, formats, pgettext
from scheduler.recurrence import wording

Times = tuple[int, ...]

DAY = 86_400
MAX_TIMES = 1_440
# Fewer evenly spaced times than this read better as a list.
_SHORTEST_RUN = 5
_LONGEST_LIST = 12


def seconds_of(at: time) -> int:
    return at.hour * 3600 + at.minute * 60 + at.second


def time_of(seconds: int) -> time:
    return time(seconds // 3600, seconds // 60 % 60, seconds % 60)


def wall_at(day: date, seconds: int) -> datetime:
    return datetime.combine(day, time.min) + timedelta(seconds=seconds)


def grid(hours: Iterable[int], minutes: Iterable[int], seconds: Iterable[int] = (0,)) -> Times:
    """Every combination, as cron and RRULE mean their lists."""
    within_hour = {minute * 60 + second for minute in minutes for second in seconds}
    hours = set(hours)
    if len(hours) * len(within_hour) > MAX_TIMES:
        raise ValueError(_("it repeats more than once a minute"))
    return tuple(sorted(hour * 3600 + offset for hour in hours for offset in within_hour))


def as_grid(times: Times) -> tuple[list[int], list[int], list[int]] | None:
    """The hours, minutes and seconds whose combinations are exactly these times, if any are."""
    hours = sorted({at // 3600 for at in times})
    minutes = sorted({at // 60 % 60 for at in times})
    seconds = sorted({at % 60 for at in times})
    is_grid = len(hours) * len(minutes) * len(seconds) == len(times)
    return (hours, minutes, seconds) if is_grid else None


def describe(repeat: str, times: Times) -> Wording:
    """The days of a repeat with their times: "every Monday at 09:00 and 17:00"."""
    if run := _as_one_run(times):
        # Translators: as in "every weekday, every 45 minutes from 09:00 to 16:30".
        return pgettext(
            "rule",
            "{repeat}, {step} from {first} to {last}",
            repeat=repeat,
            step=wording.every_step(timedelta(seconds=run.step)),
            first=formats.clock(time_of(run[0])),
            last=formats.clock(time_of(run[-1] % DAY)),
        )
    if (parts := _as_minutes_of_hours(times)) is None:
        return wording.at_times(repeat, formats.listed(formats.clock(time_of(at)) for at in times))
    hours, minutes = (formats.listed(map(str, part)) for part in parts)
    if len(parts[0]) == 24:
        return pgettext(
            "rule", "{repeat} at minutes {minutes} of every hour", repeat=repeat, minutes=minutes
        )
    # Translators: as in "every day at minutes 5 and 20 of hours 9, 10 and 14".
    return pgettext(
        "rule",
        "{repeat} at minutes {minutes} of hours {hours}",
        repeat=repeat,
        minutes=minutes,
        hours=hours,
    )


def shows_clocks(times: Times) -> bool:
    """Whether their description has clock times, and not only minutes past the hour."""
    return bool(_as_one_run(times)) or _as_minutes_of_hours(times) is None


def _as_one_run(times: Times) -> range | None:
    for runs in (_runs(times), _runs(_from_the_evening(times))):
        if len(runs) == 1 and len(runs[0]) > 1:
            return runs[0]
    return None


def _as_minutes_of_hours(times: Times) -> tuple[list[int], list[int]] | None:
    """The hours and the minutes, where there are too many times to list."""
    parts = as_grid(times) if len(times) > _LONGEST_LIST else None
    return parts[:2] if parts and parts[2] == [0] else None


def to_json(times: Times) -> list[str]:
    """Single times as "09:00", and runs as "09:00-16:30/2700", with a step in seconds."""
    return [
        _clock(run[0]) + (f"-{_clock(run[-1])}/{run.step}" if len(run) > 1 else "")
        for run in _runs(times)
    ]


@lru_cache(maxsize=256)
def from_json(*runs: str) -> Times:
    times: set[int] = set()
    for run in runs:
        span, _slash, step = run.partition("/")
        first, _dash, last = span.partition("-")
        begin, end = (seconds_of(time.fromisoformat(at)) for at in (first, last or first))
        times.update(range(begin, end + 1, int(step or 1)))
        if len(times) > MAX_TIMES:
            raise ValueError(_("it repeats more than once a minute"))
    return tuple(sorted(times))


def _runs(times: Times) -> list[range]:
    """The times as evenly spaced runs and single times."""
    runs = []
    begin = 0
    while begin < len(times):
        end = begin + 1
        step = times[end] - times[begin] if end < len(times) else 1
        while end < len(times) and times[end] - times[end - 1] == step:
            end += 1
        if end - begin < _SHORTEST_RUN:
            end = begin + 1
        runs.append(range(times[begin], times[end - 1] + 1, step))
        begin = end
    return runs


def _from_the_evening(times: Times) -> Times:
    """The times beginning after their longest pause, and counting on past midnight."""
    first = max(range(len(times)), key=lambda index: times[index] - times[index - 1])
    return (*times[first:], *(at + DAY for at in times[:first]))


def _clock(seconds: int) -> str:
    return time_of(seconds).isoformat("seconds" if seconds % 60 else "minutes")
