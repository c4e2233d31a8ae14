"""The days and the times of day that a repeat in words means."""

from dataclasses import replace
from datetime import date

from scheduler.recurrence import wording
from scheduler.recurrence.building import completed
from scheduler.recurrence.days import MAX_INTERVAL, Days
from scheduler.recurrence.times import DAY, Times, grid
from scheduler.when.meaning import clocks
from scheduler.when.meaning.days import check_date, in_order
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Pace, Parts
from scheduler.when.reading import refusal

_PART_HOURS = {
    "dawn": (0, 6),
    "morning": (6, 12),
    "midday": (11, 14),
    "afternoon": (12, 18),
    "evening": (18, 23),
    "night": (20, 23),
}


def days_of(parts: Parts, first_day: date, setting: Setting) -> Days:
    """The days of a repeat. What it leaves open is taken from `first_day`."""
    on = _selected(parts, setting)
    pace = parts.get("pace") or _implied_pace(parts, on, setting)
    if not 1 <= pace.interval <= MAX_INTERVAL:
        raise refusal(
            f"The interval must be between 1 and {MAX_INTERVAL:,}.", f"every 2 {pace.unit}s at 9am"
        )
    if "pace" not in parts and pace.unit == "week" and on.nth_weekdays:
        on = Days("week", weekdays=tuple(day for _, day in on.nth_weekdays))
    if pace.times != 1 and pace.unit != "day":
        on, pace = _spread(on, pace, setting)
    if pace.quarters and "on" in parts:
        from_end = (
            min(on.month_days + on.positions + tuple(n for n, _ in on.nth_weekdays), default=1) < 0
        )
        on, pace = replace(on, months=(3, 6, 9, 12) if from_end else (1, 4, 7, 10)), Pace("month")
    days = _paced(on, pace)
    if days.unit == "month" and len(days.months) == 1 and days.interval == 1:
        days = replace(days, unit="year")
    filled = completed(days, first_day.replace(day=1) if days.months else first_day)
    if filled != days and not parts.keys() & {"start", "day"}:
        setting.note(f"No day was given, so I took {filled.describe()}.")
    if (
        max(filled.month_days, default=0) > 28
        and not filled.skip_short_months
        and filled.unit == "month"
    ):
        day = wording.ordinal(max(filled.month_days))
        setting.note(f"In a month with no {day}, it posts on the last day.")
    return filled


def _selected(parts: Parts, setting: Setting) -> Days:
    """The days that the phrase names, with the unit that they imply."""
    if "yearly" in parts:
        day = in_order(parts["yearly"], setting)
        return _dated(((day.month or 0, day.day or 0),))
    if "dates" in parts:
        return _dated(parts["dates"])
    on = replace(parts.get("on", Days()), months=parts.get("months", ()))
    if "weeks" not in parts:
        return on
    if not all(1 <= week <= 53 for week in parts["weeks"]):
        raise refusal("Weeks are numbered from 1 to 53.", "every Monday in week 20 at 9am")
    return replace(on, week_numbers=parts["weeks"])


def _dated(dates: tuple[tuple[int, int], ...]) -> Days:
    for month, day in dates:
        check_date(month, day)
    months, days = (tuple(sorted(set(column))) for column in zip(*dates, strict=True))
    if len(months) * len(days) != len(set(dates)):
        example = f"every year on {days[0]} {wording.MONTHS[months[0] - 1]} at 9am"
        raise refusal("Different days in different months need a schedule each.", example)
    return Days("year", months=months, month_days=days)


def _implied_pace(parts: Parts, on: Days, setting: Setting) -> Pace:
    """The pace where only days are named. "Every 2nd Tuesday" may be monthly or fortnightly."""
    ranks = {nth for nth, _ in on.nth_weekdays}
    if (
        "maybe_every" not in parts
        and on.unit == "month"
        and not on.months
        and len(ranks) == 1
        and (nth := min(ranks)) > 1
    ):
        monthly = f"{wording.ordinal(nth)} of each month"
        return setting.choose(
            "nth", [(monthly, Pace("month")), (f"every {nth} weeks", Pace("week", nth))]
        )
    return Pace(
        "year"
        if "months" in parts and "on" not in parts and "every" in parts and "day_part" not in parts
        else on.unit
    )


def _spread(on: Days, pace: Pace, setting: Setting) -> tuple[Days, Pace]:
    """Several times a week, month or year: check the days against the number, or choose them."""
    a_month = len(on.weekdays) + len(on.month_days) + len(on.nth_weekdays)
    named = a_month * len(on.months or (1,)) if a_month else len(on.months)
    if named == pace.times:
        return on, pace._replace(times=1)
    if pace == Pace("month", times=2) and not named:
        setting.note("No days were given, so I took the 1st and the 15th.")
        return replace(on, unit="month", month_days=(1, 15)), Pace("month")
    if pace.unit == "year" and pace.interval == 1 and pace.times in (2, 3, 4, 6) and named <= 1:
        apart = 12 // pace.times
        if not on.months:
            return on, Pace("month", apart)
        months = tuple(range((on.months[0] - 1) % apart + 1, 13, apart))
        return replace(on, months=months), Pace("year")
    example = (
        "every Monday and Thursday at 9am"
        if pace.unit == "week"
        else "monthly on the 1st and 15th at 9am"
    )
    raise refusal(f"Name the {pace.times} days of the {pace.unit}.", example)


def _paced(on: Days, pace: Pace) -> Days:
    days = replace(on, unit=pace.unit, interval=pace.interval)
    if pace.unit == "day" and pace.interval == 1 and on.weekdays:
        return replace(days, unit="week")
    if pace.unit == "month" and on.year_days:
        day = wording.ordinal(max(on.year_days, key=abs))
        raise refusal(f"No month has a {day}.", "every month on the last day at 9am")
    if pace.unit == "month" and on.unit == "year":
        return replace(days, months=()) if len(on.months) == 1 and pace.interval > 1 else days
    if pace.unit in ("month", "year") and on.unit == "week" and not (on.months or on.week_numbers):
        name = wording.WEEKDAYS[on.weekdays[0]]
        raise refusal(
            f"Say which {name} of the {pace.unit}.", f"every month on the first {name} at 9am"
        )
    if pace.unit == "year" and on.month_days and not (on.months or on.weekdays):
        return replace(days, month_days=(), year_days=on.month_days)
    if max((abs(nth) for nth, _ in on.nth_weekdays), default=0) > 5 and pace.unit == "month":
        raise refusal("A month has at most five of each weekday.", "every last Friday at 9am")
    return days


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
    step, part = parts["step"], parts.get("day_part")
    if step >= DAY:
        raise refusal(
            "A step of a day or more cannot be limited to days or hours.", "every day at 9am"
        )
    begin, end = 0, DAY - 1
    if "window" in parts:
        begin, end = clocks.window(*parts["window"], part)
    elif "clocks" in parts:
        begin = clocks.time_of_day(parts["clocks"][0], part, setting) % DAY
    elif part:
        begin, end = (hour * clocks.HOUR for hour in _PART_HOURS[part])
        setting.note(f"I took the {part} as {clocks.shown(begin)} to {clocks.shown(end)}.")
    if end == 0 and days != Days():
        end = DAY - 1
    elif end <= begin:
        if days != Days():
            raise refusal(
                "Hours that cross midnight work only for every day.", "every hour from 10pm to 2am"
            )
        end += DAY
    if "marks" not in parts:
        return tuple(sorted({seconds % DAY for seconds in range(begin, end + 1, step)}))
    minutes, hours = parts["marks"]
    if step % clocks.HOUR or max(minutes) > 59 or max(hours, default=0) > 23:
        raise refusal(
            "Minutes past the hour go from 0 to 59, with a step in hours.", "every hour at :15"
        )
    every_hour = range(begin // clocks.HOUR, end // clocks.HOUR + 1, step // clocks.HOUR)
    marked = grid(hours or every_hour, minutes)
    return tuple(sorted({seconds % DAY for seconds in marked if begin <= seconds <= end}))
