"""The days that a repeat in words means."""

from dataclasses import replace
from datetime import date

from scheduler.errors import Invalid
from scheduler.i18n import _, formats, ngettext, pgettext
from scheduler.recurrence import examples, wording
from scheduler.recurrence.building import fill_in_days
from scheduler.recurrence.day_wording import describe_days
from scheduler.recurrence.days import MAX_INTERVAL, Days
from scheduler.when.meaning.days import check_date, in_order, no_month_has
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Cadence, Parts
from scheduler.when.reading import refusal


def days_of(parts: Parts, first_day: date, resolution: Resolution) -> Days:
    """The days of a repeat. What it leaves open is taken from `first_day`."""
    on = _selected(parts, resolution)
    on, cadence = (
        (on, parts["cadence"]) if "cadence" in parts else _implied_cadence(parts, on, resolution)
    )
    if not 1 <= cadence.interval <= MAX_INTERVAL:
        example = examples.repeating(Days(cadence.unit, 2))
        raise refusal(
            _("The interval must be between 1 and {most}.", most=formats.number(MAX_INTERVAL)),
            example,
        )
    if cadence.times != 1 and cadence.unit != "day":
        on, cadence = _spread(on, cadence, resolution)
    if cadence.quarters and "on" in parts:
        on, cadence = _in_each_quarter(on), Cadence("month")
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
            examples.repeating(Days("week", weekdays=(0,), week_numbers=(20,))),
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


def _in_each_quarter(on: Days) -> Days:
    """Days in the first month of each quarter, or in its last if they count from the end."""
    numbers = (*on.month_days, *on.positions, *(nth for nth, _day in on.nth_weekdays))
    return replace(on, months=_months_apart(3, 3 if min(numbers, default=1) < 0 else 1))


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
    if (
        cadence.unit == "year"
        and cadence.interval == 1
        and cadence.times in (2, 3, 4, 6)
        and named <= 1
    ):
        apart = 12 // cadence.times
        if not on.months:
            return on, Cadence("month", apart)
        return replace(on, months=_months_apart(apart, on.months[0])), Cadence("year")
    raise _days_not_named(cadence)


def _days_not_named(cadence: Cadence) -> Invalid:
    count, example = cadence.times, Days("month", month_days=(1, 15))
    if cadence.unit == "week":
        message = ngettext(
            "Name the {count} day of the week.", "Name the {count} days of the week.", count
        )
        example = Days("week", weekdays=(0, 3))
    elif cadence.unit == "month":
        message = ngettext(
            "Name the {count} day of the month.", "Name the {count} days of the month.", count
        )
    else:
        message = ngettext(
            "Name the {count} day of the year.", "Name the {count} days of the year.", count
        )
    return refusal(message, examples.repeating(example))


def _at_cadence(on: Days, cadence: Cadence) -> Days:
    """Named days at a cadence, in the unit that says them most simply."""
    days = replace(on, unit=cadence.unit, interval=cadence.interval)
    if cadence.unit in ("day", "week"):
        return replace(days, unit="week") if cadence.interval == 1 and on.weekdays else days
    if on.unit == "week" and not (on.months or on.week_numbers):
        name = formats.weekday_name(on.weekdays[0])
        example = examples.repeating(Days("month", nth_weekdays=((1, on.weekdays[0]),)))
        if cadence.unit == "month":
            raise refusal(_("Say which {weekday} of the month.", weekday=name), example)
        raise refusal(_("Say which {weekday} of the year.", weekday=name), example)
    if cadence.unit == "month":
        return _monthly(days, is_date=on.unit == "year")
    if on.month_days and not (on.months or on.weekdays):  # every year on the 31st day
        return replace(days, month_days=(), year_days=on.month_days)
    return days


def _monthly(days: Days, *, is_date: bool) -> Days:
    if days.year_days:
        example = examples.repeating(Days("month", month_days=(-1,)))
        raise refusal(no_month_has(max(days.year_days, key=abs)), example)
    if any(abs(nth) > 5 for nth, _day in days.nth_weekdays):
        raise refusal(
            _("A month has at most five of each weekday."),
            examples.repeating(Days("month", nth_weekdays=((-1, 4),))),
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
