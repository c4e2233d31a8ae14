"""The times of day that a repeat in words means."""

from dataclasses import replace

from scheduler.recurrence.days import Days
from scheduler.recurrence.times import DAY, Times, grid
from scheduler.when.meaning import clocks
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Bound, Clock, Parts
from scheduler.when.reading import refusal

# The hours within which a step runs: "every 15 minutes tonight".
_PART_HOURS = {
    "dawn": (0, 6),
    "morning": (6, 12),
    "midday": (11, 14),
    "afternoon": (12, 18),
    "evening": (18, 23),
    "night": (20, 23),
}


def times_of(parts: Parts, days: Days, setting: Setting) -> tuple[Days, Times]:
    """The times of day, and the days again, since a time after midnight moves them."""
    part, pace = parts.get("day_part"), parts.get("pace")
    wanted = pace.times if pace and pace.unit == "day" else 1
    if "step" in parts:
        return days, _stepped(parts, days, setting)
    if "clocks" in parts:
        times = clocks.times_of_day(parts["clocks"], part, setting)
    elif wanted == 2:
        times = [9 * clocks.HOUR, 21 * clocks.HOUR]
        setting.note("No times of day were given, so I took 09:00 and 21:00.")
    else:
        times = [clocks.default_time(part, setting)]
    if wanted not in (1, len(times)):
        raise refusal(f"Name the {wanted} times of day.", "every day at 9am, 1pm and 5pm")
    if days.unit != "day" and _runs_past_midnight(parts, times, setting):
        if len(times) > 1 or days.unit != "week":
            raise refusal("Name the day on which that time falls.", "every Saturday at 00:00")
        days = replace(days, weekdays=tuple(sorted((day + 1) % 7 for day in days.weekdays)))
    return days, tuple(sorted({seconds % DAY for seconds in times}))


def _runs_past_midnight(parts: Parts, times: list[int], setting: Setting) -> bool:
    """Whether "every Friday night at 1" and the like fall on the day after the one named."""
    if max(times) >= DAY:
        return True
    for clock, seconds in zip(parts.get("clocks", ()), times, strict=False):
        if seconds < clocks.NOON and clocks.is_after_midnight(clock, parts.get("day_part")):
            if clock.day_part or "day_part" in parts:
                return True
            setting.note("Midnight is taken as 00:00, when that day begins.")
    return False


def _stepped(parts: Parts, days: Days, setting: Setting) -> Times:
    """Times at a step through the day or its window, both ends included."""
    step = parts["step"]
    if step >= DAY:
        raise refusal("A step of a day or more cannot be limited to days or hours.", "every 2 days")
    begin, end = _hours(parts, setting)
    if end <= begin and days == Days():
        end += DAY
    elif end == 0:
        end = DAY - 1
    elif end <= begin:
        example = "every hour from 10pm to 2am"
        raise refusal("Hours that cross midnight work only for every day.", example)
    times = _marked(parts, begin, end) if "marks" in parts else range(begin, end + 1, step)
    return tuple(sorted({seconds % DAY for seconds in times}))


def _hours(parts: Parts, setting: Setting) -> tuple[int, int]:
    """The first and last time of day for a step."""
    part = parts.get("day_part")
    if "window" in parts:
        return clocks.window(*parts["window"], part)
    if "clocks" in parts:
        return clocks.time_of_day(starting_clock(parts), part, setting) % DAY, DAY - 1
    if part:
        begin, end = (hour * clocks.HOUR for hour in _PART_HOURS[part])
        setting.note(f"I took the {part} as {clocks.shown(begin)} to {clocks.shown(end)}.")
        return begin, end
    if "marks" not in parts:
        setting.note("No hours were given, so it runs around the clock, from 00:00 each day.")
    return 0, DAY - 1


def starting_clock(parts: Parts) -> Clock:
    """The clock that goes with a step: "every 2 hours at 9am"."""
    if len(parts["clocks"]) > 1 or parts.get("start", Bound()).clock:
        example = "every 2 hours starting 9am"
        raise refusal("A repeat in hours or minutes has one starting time.", example)
    return parts["clocks"][0]


def _marked(parts: Parts, begin: int, end: int) -> list[int]:
    minutes, hours = parts["marks"]
    step, rest = divmod(parts["step"], clocks.HOUR)
    if rest or max(minutes) > 59 or max(hours, default=0) > 23:
        example = "every hour at :15"
        raise refusal("Minutes past the hour go from 0 to 59, with a step in hours.", example)
    stepped = range(begin // clocks.HOUR, end // clocks.HOUR + 1, step)
    try:
        return [seconds for seconds in grid(hours or stepped, minutes) if begin <= seconds <= end]
    except ValueError:
        raise refusal("That is too many times in a day.", "every 5 minutes") from None
