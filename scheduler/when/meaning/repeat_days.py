"""The days that a repeat in words means."""

from dataclasses import replace
from datetime import date

from scheduler.recurrence import wording
from scheduler.recurrence.building import completed
from scheduler.recurrence.days import MAX_INTERVAL, Days
from scheduler.when.meaning.days import check_date, in_order
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Pace, Parts
from scheduler.when.reading import refusal


def days_of(parts: Parts, first_day: date, setting: Setting) -> Days:
    """The days of a repeat. What it leaves open is taken from `first_day`."""
    on = _selected(parts, setting)
    on, pace = (on, parts["pace"]) if "pace" in parts else _implied_pace(parts, on, setting)
    if not 1 <= pace.interval <= MAX_INTERVAL:
        example = f"every 2 {pace.unit}s at 9am"
        raise refusal(f"The interval must be between 1 and {MAX_INTERVAL:,}.", example)
    if pace.times != 1 and pace.unit != "day":
        on, pace = _spread(on, pace, setting)
    if pace.quarters and "on" in parts:
        on, pace = _in_each_quarter(on), Pace("month")
    if "every" in parts and on.unit == "week" and pace.unit == "month" and pace.interval > 1:
        on = replace(on, unit="month")  # every Tuesday, every other month
    given = _paced(on, pace)
    # "Every June" is as the month begins, while "yearly in June" keeps the date, as "monthly" does.
    from_the_first = given.months and "pace" not in parts
    days = completed(given, first_day.replace(day=1) if from_the_first else first_day)
    if days != given and "start" not in parts:
        setting.note(f"No day was given, so I took {days.describe()}.")
    latest = max(days.month_days, default=0)
    if latest > 28 and days.unit == "month" and not days.skip_short_months:
        setting.note(f"In a month with no {wording.ordinal(latest)}, it posts on the last day.")
    return days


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


def _implied_pace(parts: Parts, on: Days, setting: Setting) -> tuple[Days, Pace]:
    """The pace where only days are named. "Every 2nd Tuesday" may be monthly or fortnightly."""
    if on.months and parts.keys().isdisjoint(("on", "step", "day_part")):  # every January
        return on, Pace("year")
    monthly = on, Pace(on.unit)
    nth, *other_ranks = {nth for nth, _ in on.nth_weekdays} or {0}
    if nth < 2 or other_ranks or on.unit != "month" or on.months or "maybe_every" in parts:
        return monthly
    weekly = Days("week", weekdays=tuple(day for _, day in on.nth_weekdays)), Pace("week", nth)
    options = [(f"{wording.ordinal(nth)} of each month", monthly), (f"every {nth} weeks", weekly)]
    return setting.choose("nth", options)


def _in_each_quarter(on: Days) -> Days:
    """Days in the first month of each quarter, or in its last if they count from the end."""
    places = (*on.month_days, *on.positions, *(nth for nth, _ in on.nth_weekdays))
    return replace(on, months=_months_apart(3, 3 if min(places, default=1) < 0 else 1))


def _months_apart(apart: int, including: int) -> tuple[int, ...]:
    return tuple(range((including - 1) % apart + 1, 13, apart))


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
        return replace(on, months=_months_apart(apart, on.months[0])), Pace("year")
    on_days = "Monday and Thursday" if pace.unit == "week" else "month on the 1st and 15th"
    raise refusal(f"Name the {pace.times} days of the {pace.unit}.", f"every {on_days} at 9am")


def _paced(on: Days, pace: Pace) -> Days:
    """Named days at a pace, in the unit that says them most simply."""
    days = replace(on, unit=pace.unit, interval=pace.interval)
    if pace.unit in ("day", "week"):
        return replace(days, unit="week") if pace.interval == 1 and on.weekdays else days
    if on.unit == "week" and not (on.months or on.week_numbers):
        name = wording.WEEKDAYS[on.weekdays[0]]
        example = f"every month on the first {name} at 9am"
        raise refusal(f"Say which {name} of the {pace.unit}.", example)
    if pace.unit == "month":
        return _monthly(days, is_date=on.unit == "year")
    if on.month_days and not (on.months or on.weekdays):  # every year on the 31st day
        return replace(days, month_days=(), year_days=on.month_days)
    return days


def _monthly(days: Days, *, is_date: bool) -> Days:
    if days.year_days:
        day = wording.ordinal(max(days.year_days, key=abs))
        raise refusal(f"No month has a {day}.", "every month on the last day at 9am")
    if any(abs(nth) > 5 for nth, _ in days.nth_weekdays):
        raise refusal("A month has at most five of each weekday.", "every last Friday at 9am")
    if len(days.months) != 1:
        return days
    if not is_date:
        return replace(days, unit="year") if days.interval == 1 else days
    # In "every 6 months on March 1", the date is one of the series.
    if 12 % days.interval:
        example = f"every {days.interval} months starting March 1 at 9am"
        raise refusal("Give that date with “starting”.", example)
    months = _months_apart(days.interval, days.months[0])
    return replace(days, interval=1, months=months if len(months) < 12 else ())
