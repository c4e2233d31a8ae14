"""The times of day that a repeat in words means."""

from dataclasses import replace

from scheduler.i18n import Wording, _, ngettext, pgettext
from scheduler.recurrence import day_names, examples, wording
from scheduler.recurrence.days import Days
from scheduler.recurrence.times import DAY, Times, grid
from scheduler.when.meaning import clocks
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Bound, ClockTime, DayPart, Parts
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


def times_of(parts: Parts, days: Days, resolution: Resolution) -> tuple[Days, Times]:
    """The times of day, and the days again, since a time after midnight moves them."""
    part, cadence = parts.get("day_part"), parts.get("cadence")
    wanted = cadence.times if cadence and cadence.unit == "day" else 1
    if "step" in parts:
        return days, _stepped(parts, days, resolution)
    if "clocks" in parts:
        times = clocks.times_of_day(parts["clocks"], part, resolution)
    elif wanted == 2:
        times = [9 * clocks.HOUR, 21 * clocks.HOUR]
        resolution.note(
            _(
                "No times of day were given, so I took {first} and {second}.",
                first=clocks.format_seconds(times[0]),
                second=clocks.format_seconds(times[1]),
            )
        )
    else:
        times = [clocks.default_time(part, resolution)]
    if wanted not in (1, len(times)):
        raise refusal(
            ngettext("Name the {count} time of day.", "Name the {count} times of day.", wanted),
            pgettext("time phrase", "every day at 9am, 1pm and 5pm"),
        )
    if days.unit != "day" and _runs_past_midnight(parts, times, resolution):
        if len(times) > 1 or days.unit != "week":
            raise refusal(
                _("Name the day on which that time falls."),
                wording.at_times(day_names.EVERY_WEEKDAY[5], "00:00"),
            )
        days = replace(days, weekdays=tuple(sorted((day + 1) % 7 for day in days.weekdays)))
    return days, tuple(sorted({seconds % DAY for seconds in times}))


def _runs_past_midnight(parts: Parts, times: list[int], resolution: Resolution) -> bool:
    """Whether "every Friday night at 1" and the like fall on the day after the one named."""
    if max(times) >= DAY:
        return True
    for clock, seconds in zip(parts.get("clocks", ()), times, strict=False):
        if seconds < clocks.NOON and clocks.is_after_midnight(clock, parts.get("day_part")):
            if clock.day_part or "day_part" in parts:
                return True
            resolution.note(_("Midnight is taken as 00:00, when that day begins."))
    return False


def _stepped(parts: Parts, days: Days, resolution: Resolution) -> Times:
    """Times at a step through the day or its window, both ends included."""
    step = parts["step"]
    if step >= DAY:
        raise refusal(
            _("A step of a day or more cannot be limited to days or hours."),
            wording.every(2, "day"),
        )
    begin, end = _hours(parts, resolution)
    if end <= begin and days == Days():
        end += DAY
    elif end == 0:
        end = DAY - 1
    elif end <= begin:
        example = pgettext("time phrase", "every hour from 10pm to 2am")
        raise refusal(_("Hours that cross midnight work only for every day."), example)
    times = _marked(parts, begin, end) if "marks" in parts else range(begin, end + 1, step)
    return tuple(sorted({seconds % DAY for seconds in times}))


def _hours(parts: Parts, resolution: Resolution) -> tuple[int, int]:
    """The first and last time of day for a step."""
    part = parts.get("day_part")
    if "window" in parts:
        return clocks.window(*parts["window"], part)
    if "clocks" in parts:
        return clocks.time_of_day(starting_clock(parts), part, resolution) % DAY, DAY - 1
    if part:
        begin, end = (hour * clocks.HOUR for hour in _PART_HOURS[part])
        resolution.note(
            _hours_taken(part, clocks.format_seconds(begin), clocks.format_seconds(end))
        )
        return begin, end
    if "marks" not in parts:
        resolution.note(_("No hours were given, so it runs around the clock, from 00:00 each day."))
    return 0, DAY - 1


def _hours_taken(part: DayPart, first: Wording, last: Wording) -> Wording:
    match part:
        case "dawn":
            return _("I took the dawn as {first} to {last}.", first=first, last=last)
        case "morning":
            return _("I took the morning as {first} to {last}.", first=first, last=last)
        case "midday":
            return _("I took the midday as {first} to {last}.", first=first, last=last)
        case "afternoon":
            return _("I took the afternoon as {first} to {last}.", first=first, last=last)
        case "evening":
            return _("I took the evening as {first} to {last}.", first=first, last=last)
        case "night":
            return _("I took the night as {first} to {last}.", first=first, last=last)


def starting_clock(parts: Parts) -> ClockTime:
    """The clock that goes with a step: "every 2 hours at 9am"."""
    if len(parts["clocks"]) > 1 or parts.get("start", Bound()).clock:
        example = pgettext("time phrase", "every 2 hours starting 9am")
        raise refusal(_("A repeat in hours or minutes has one starting time."), example)
    return parts["clocks"][0]


def _marked(parts: Parts, begin: int, end: int) -> list[int]:
    minutes, hours = parts["marks"]
    step, rest = divmod(parts["step"], clocks.HOUR)
    if rest or max(minutes) > 59 or max(hours, default=0) > 23:
        example = examples.PAST_EACH_HOUR
        raise refusal(_("Minutes past the hour go from 0 to 59, with a step in hours."), example)
    stepped = range(begin // clocks.HOUR, end // clocks.HOUR + 1, step)
    try:
        return [seconds for seconds in grid(hours or stepped, minutes) if begin <= seconds <= end]
    except ValueError:
        raise refusal(_("That is too many times in a day."), wording.every(5, "minute")) from None
