"""The days and the times of day that a repeat in words means."""

from dataclasses import replace
from datetime import date

from scheduler.i18n import _, formats, ngettext, pgettext
from scheduler.recurrence import building, day_wording, wording
from scheduler.recurrence.building import fill_in_days
from scheduler.recurrence.day_wording import describe_days
from scheduler.recurrence.days import MAX_INTERVAL, Days
from scheduler.recurrence.times import DAY, Times, grid
from scheduler.when.meaning import clocks
from scheduler.when.meaning.days import check_date, in_order, no_month_has, which_weekday
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Bound, Cadence, ClockTime, Parts
from scheduler.when.reading import refusal


def days_of(parts: Parts, first_day: date, resolution: Resolution) -> Days:
    """The days of a repeat. What it leaves open is taken from `first_day`."""
    on = _selected(parts, resolution)
    if (cadence := parts.get("cadence")) is None:
        on, cadence = _implied_cadence(parts, on, resolution)
    if not 1 <= cadence.interval <= MAX_INTERVAL:
        example = building.repeating(Days(cadence.unit, 2))
        raise refusal(
            _("The interval must be between 1 and {most}.", most=formats.number(MAX_INTERVAL)),
            example,
        )
    if cadence.times != 1 and cadence.unit != "day":
        on, cadence = _spread(on, cadence, resolution)
    if cadence.quarters and "on" in parts:
        # The days are in each quarter's first month, or in its last if they count from the end.
        numbers = (*on.month_days, *on.positions, *(nth for nth, _day in on.nth_weekdays))
        months = _months_apart(3, 3 if min(numbers, default=1) < 0 else 1)
        on, cadence = replace(on, months=months), Cadence("month")
    if "every" in parts and on.unit == "week" and cadence.unit == "month" and cadence.interval > 1:
        on = replace(on, unit="month")  # every Tuesday, every other month
    given = _at_cadence(on, cadence)
    # "Every June" is as the month begins, while "yearly in June" keeps the date, as "monthly" does.
    from_the_first = given.months and "cadence" not in parts
    days = fill_in_days(given, first_day.replace(day=1) if from_the_first else first_day)
    if days != given and "start" not in parts:
        resolution.note(_("No day was given, so I took {repeat}.", repeat=describe_days(days)))
    latest = max(days.month_days, default=0)
    if latest > 28 and days.unit == "month" and not days.skip_short_months:
        resolution.note(
            _(
                "In a month with no {day}, it posts on the last day.",
                day=wording.day_of_month(latest),
            )
        )
    return days


def _selected(parts: Parts, resolution: Resolution) -> Days:
    """The days that the phrase names, with the unit that they imply."""
    if "yearly" in parts:
        day = in_order(parts["yearly"], resolution)
        return _dated(((day.month or 0, day.day or 0),))
    if "dates" in parts:
        return _dated(parts["dates"])
    on = replace(parts.get("on", Days()), months=parts.get("months", ()))
    if "weeks" not in parts:
        return on
    if not all(1 <= week <= 53 for week in parts["weeks"]):
        raise refusal(
            _("Weeks are numbered from 1 to 53."),
            building.repeating(Days("week", weekdays=(0,), week_numbers=(20,))),
        )
    return replace(on, week_numbers=parts["weeks"])


def _dated(dates: tuple[tuple[int, int], ...]) -> Days:
    for month, day in dates:
        check_date(month, day)
    months, days = (tuple(sorted(set(column))) for column in zip(*dates, strict=True))
    return Days("year", months=months, month_days=days)


def _implied_cadence(parts: Parts, on: Days, resolution: Resolution) -> tuple[Days, Cadence]:
    """The cadence where only days are named. "Every 2nd Tuesday" may be monthly or fortnightly."""
    if on.week_numbers and on.unit == "day" and "step" not in parts:  # every even week
        return on, Cadence("week")
    if on.months and parts.keys().isdisjoint(("on", "step", "day_part")):  # every January
        return on, Cadence("year")
    monthly = on, Cadence(on.unit)
    nth, *other_ranks = {nth for nth, _day in on.nth_weekdays} or {0}
    if nth < 2 or other_ranks or on.unit != "month" or on.months or "maybe_every" in parts:
        return monthly
    weekly = (
        Days("week", weekdays=tuple(day for _nth, day in on.nth_weekdays)),
        Cadence("week", nth),
    )
    # Translators: a button for reading "every 2nd Tuesday" as the 2nd Tuesday of each month.
    label = _("{nth} of each month", nth=wording.ordinal(nth))
    options = [(label, monthly), (wording.every(nth, "week"), weekly)]
    return resolution.choose("nth", options)


def _months_apart(apart: int, including: int) -> tuple[int, ...]:
    return tuple(range((including - 1) % apart + 1, 13, apart))


def _spread(on: Days, cadence: Cadence, resolution: Resolution) -> tuple[Days, Cadence]:
    """Several times a week, month or year: check the days against the number, or choose them."""
    a_month = len(on.weekdays) + len(on.month_days) + len(on.nth_weekdays)
    named = a_month * len(on.months or (1,)) if a_month else len(on.months)
    if named == cadence.times:
        return on, cadence._replace(times=1)
    if cadence == Cadence("month", times=2) and not named:
        resolution.note(_("No days were given, so I took the 1st and the 15th."))
        return replace(on, unit="month", month_days=(1, 15)), Cadence("month")
    is_yearly = cadence.unit == "year" and cadence.interval == 1
    if is_yearly and cadence.times in (2, 3, 4, 6) and named <= 1:
        apart = 12 // cadence.times
        if not on.months:
            return on, Cadence("month", apart)
        return replace(on, months=_months_apart(apart, on.months[0])), Cadence("year")
    n, example = cadence.times, Days("month", month_days=(1, 15))
    if cadence.unit == "week":
        ask = ngettext("Name the {count} day of the week.", "Name the {count} days of the week.", n)
        example = Days("week", weekdays=(0, 3))
    elif cadence.unit == "month":
        ask = ngettext(
            "Name the {count} day of the month.", "Name the {count} days of the month.", n
        )
    else:
        ask = ngettext("Name the {count} day of the year.", "Name the {count} days of the year.", n)
    raise refusal(ask, building.repeating(example))


def _at_cadence(on: Days, cadence: Cadence) -> Days:
    """Named days at a cadence, in the unit that says them most simply."""
    if on.weekdays and cadence[:2] in (("day", 8), ("day", 15)):  # cada 15 días los martes
        cadence = Cadence("week", cadence.interval // 7)
    days = replace(on, unit=cadence.unit, interval=cadence.interval)
    if cadence.unit in ("day", "week"):
        return replace(days, unit="week") if cadence.interval == 1 and on.weekdays else days
    if on.unit == "week" and not (on.months or on.week_numbers):
        example = building.repeating(Days("month", nth_weekdays=((1, on.weekdays[0]),)))
        raise refusal(which_weekday(on.weekdays[0], cadence.unit), example)
    if cadence.unit == "month":
        return _monthly(days, is_date=on.unit == "year")
    if on.month_days and not (on.months or on.weekdays):  # every year on the 31st day
        return replace(days, month_days=(), year_days=on.month_days)
    return days


def _monthly(days: Days, *, is_date: bool) -> Days:
    if days.year_days:
        example = building.repeating(Days("month", month_days=(-1,)))
        raise refusal(no_month_has(max(days.year_days, key=abs)), example)
    if any(abs(nth) > 5 for nth, _day in days.nth_weekdays):
        raise refusal(
            _("A month has at most five of each weekday."),
            building.repeating(Days("month", nth_weekdays=((-1, 4),))),
        )
    if len(days.months) != 1:
        return days
    if not is_date:
        return replace(days, unit="year") if days.interval == 1 else days
    # In "every 6 months on March 1", the date is one of the series.
    if 12 % days.interval:
        example = pgettext(
            "time phrase",
            "{repeat} starting March 1 at 9am",
            repeat=wording.every(days.interval, "month"),
        )
        raise refusal(_("Give that date with “starting”."), example)
    months = _months_apart(days.interval, days.months[0])
    return replace(days, interval=1, months=months if len(months) < 12 else ())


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
        am, pm = map(clocks.format_seconds, times)
        resolution.note(
            _("No times of day were given, so I took {first} and {second}.", first=am, second=pm)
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
                wording.at_times(day_wording.EVERY_WEEKDAY[5], "00:00"),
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
        begin, end = (hour * clocks.HOUR for hour in clocks.PART_HOURS[part][1])
        first, last = map(clocks.format_seconds, (begin, end))
        notes = {
            "dawn": _("I took the dawn as {first} to {last}.", first=first, last=last),
            "morning": _("I took the morning as {first} to {last}.", first=first, last=last),
            "midday": _("I took the midday as {first} to {last}.", first=first, last=last),
            "afternoon": _("I took the afternoon as {first} to {last}.", first=first, last=last),
            "evening": _("I took the evening as {first} to {last}.", first=first, last=last),
            "night": _("I took the night as {first} to {last}.", first=first, last=last),
        }
        resolution.note(notes[part])
        return begin, end
    if "marks" not in parts:
        resolution.note(_("No hours were given, so it runs around the clock, from 00:00 each day."))
    return 0, DAY - 1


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
        example = building.PAST_EACH_HOUR
        raise refusal(_("Minutes past the hour go from 0 to 59, with a step in hours."), example)
    stepped = range(begin // clocks.HOUR, end // clocks.HOUR + 1, step)
    try:
        return [seconds for seconds in grid(hours or stepped, minutes) if begin <= seconds <= end]
    except ValueError:
        raise refusal(_("That is too many times in a day."), wording.every(5, "minute")) from None
