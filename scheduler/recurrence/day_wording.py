"""The days of a series in words: "every weekday", "every month on the last Friday".

The case, gender and preposition of a weekday or month differ between languages, so each form is
its own message. Weekdays begin with Monday.
"""

from dataclasses import replace
from datetime import date

from scheduler.i18n import Wording, formats, joined, npgettext, pgettext
from scheduler.recurrence import wording
from scheduler.recurrence.days import (
    EVEN_WEEKS,
    LEAP_YEAR,
    ODD_WEEKS,
    WEEKEND,
    WORKWEEK,
    Days,
    month_length,
)

EVERY_WEEKDAY = (
    # Translators: a weekly repeat. More weekdays may follow: "every Monday and Thursday".
    pgettext("rule", "every Monday"),
    pgettext("rule", "every Tuesday"),
    pgettext("rule", "every Wednesday"),
    pgettext("rule", "every Thursday"),
    pgettext("rule", "every Friday"),
    pgettext("rule", "every Saturday"),
    pgettext("rule", "every Sunday"),
)
ON_WEEKDAY = (
    # Translators: the {days} of "every 2 weeks on {days}", with any preposition that it needs.
    pgettext("rule: first weekday", "Monday"),
    pgettext("rule: first weekday", "Tuesday"),
    pgettext("rule: first weekday", "Wednesday"),
    pgettext("rule: first weekday", "Thursday"),
    pgettext("rule: first weekday", "Friday"),
    pgettext("rule: first weekday", "Saturday"),
    pgettext("rule: first weekday", "Sunday"),
)
LATER_WEEKDAY = (
    # Translators: a weekday that is not first in its list, as Thursday is in "every Monday and
    # Thursday" and in "every 2 weeks on Monday and Thursday".
    pgettext("rule: later weekday", "Monday"),
    pgettext("rule: later weekday", "Tuesday"),
    pgettext("rule: later weekday", "Wednesday"),
    pgettext("rule: later weekday", "Thursday"),
    pgettext("rule: later weekday", "Friday"),
    pgettext("rule: later weekday", "Saturday"),
    pgettext("rule: later weekday", "Sunday"),
)
EXCEPT_WEEKDAY = (
    # Translators: a weekday that is left out: "every day at 09:00, except every Sunday".
    pgettext("rule", "except every Monday"),
    pgettext("rule", "except every Tuesday"),
    pgettext("rule", "except every Wednesday"),
    pgettext("rule", "except every Thursday"),
    pgettext("rule", "except every Friday"),
    pgettext("rule", "except every Saturday"),
    pgettext("rule", "except every Sunday"),
)
NTH_WEEKDAY = {
    1: (
        # Translators: the {days} of "every month on {days}", with any preposition that it needs.
        pgettext("rule: days", "the 1st Monday"),
        pgettext("rule: days", "the 1st Tuesday"),
        pgettext("rule: days", "the 1st Wednesday"),
        pgettext("rule: days", "the 1st Thursday"),
        pgettext("rule: days", "the 1st Friday"),
        pgettext("rule: days", "the 1st Saturday"),
        pgettext("rule: days", "the 1st Sunday"),
    ),
    2: (
        pgettext("rule: days", "the 2nd Monday"),
        pgettext("rule: days", "the 2nd Tuesday"),
        pgettext("rule: days", "the 2nd Wednesday"),
        pgettext("rule: days", "the 2nd Thursday"),
        pgettext("rule: days", "the 2nd Friday"),
        pgettext("rule: days", "the 2nd Saturday"),
        pgettext("rule: days", "the 2nd Sunday"),
    ),
    3: (
        pgettext("rule: days", "the 3rd Monday"),
        pgettext("rule: days", "the 3rd Tuesday"),
        pgettext("rule: days", "the 3rd Wednesday"),
        pgettext("rule: days", "the 3rd Thursday"),
        pgettext("rule: days", "the 3rd Friday"),
        pgettext("rule: days", "the 3rd Saturday"),
        pgettext("rule: days", "the 3rd Sunday"),
    ),
    4: (
        pgettext("rule: days", "the 4th Monday"),
        pgettext("rule: days", "the 4th Tuesday"),
        pgettext("rule: days", "the 4th Wednesday"),
        pgettext("rule: days", "the 4th Thursday"),
        pgettext("rule: days", "the 4th Friday"),
        pgettext("rule: days", "the 4th Saturday"),
        pgettext("rule: days", "the 4th Sunday"),
    ),
    -1: (
        pgettext("rule: days", "the last Monday"),
        pgettext("rule: days", "the last Tuesday"),
        pgettext("rule: days", "the last Wednesday"),
        pgettext("rule: days", "the last Thursday"),
        pgettext("rule: days", "the last Friday"),
        pgettext("rule: days", "the last Saturday"),
        pgettext("rule: days", "the last Sunday"),
    ),
}
IN_MONTH = (
    # Translators: one of the {months} of "every Monday in {months}", in the case that it needs.
    pgettext("rule: month", "January"),
    pgettext("rule: month", "February"),
    pgettext("rule: month", "March"),
    pgettext("rule: month", "April"),
    pgettext("rule: month", "May"),
    pgettext("rule: month", "June"),
    pgettext("rule: month", "July"),
    pgettext("rule: month", "August"),
    pgettext("rule: month", "September"),
    pgettext("rule: month", "October"),
    pgettext("rule: month", "November"),
    pgettext("rule: month", "December"),
)


def describe_days(days: Days) -> Wording:
    """every weekday; every 2 weeks on Tuesday; every month on the last Friday"""
    repeat = wording.every(days.interval, days.unit)
    if (which := _selection(days)) is None:
        return _within(repeat, days)
    has_only_weekdays = not (days.month_days or days.nth_weekdays or days.year_days)
    if days.unit == "week" and days.interval == 1 and has_only_weekdays and not days.positions:
        return _within(_every_weekday(days.weekdays), days)
    if days.interval > 1 and days == Days("month", days.interval, weekdays=days.weekdays):
        return joined(", ", [_every_weekday(days.weekdays), repeat])
    if on := _yearly_date(days):
        # Translators: as in "every year on 29 February".
        return pgettext("rule", "{repeat} on {date}", repeat=repeat, date=wording.day_and_month(on))
    if (days.interval, days.unit) == (1, "month"):
        # Translators: {days} is "the 1st and 15th", "the last Friday" or the like. Leave out "on"
        # if your translations of those have their own preposition.
        return _within(pgettext("rule", "every month on {days}", days=which), days)
    # Translators: as in "every 2 weeks on Tuesday" or "every 3 months on the 1st". Leave out "on"
    # if your translations of the days have their own preposition.
    return _within(pgettext("rule", "{repeat} on {days}", repeat=repeat, days=which), days)


def describe_excepted(days: Days) -> Wording:
    """except every Sunday"""
    if days == Days("week", weekdays=WEEKEND):
        return pgettext("rule", "except every Saturday and Sunday")
    if len(days.weekdays) == 1 and days == Days("week", weekdays=days.weekdays):
        return EXCEPT_WEEKDAY[days.weekdays[0]]
    # Translators: {repeat} cannot change its case, so "but not" may suit better than "except".
    return pgettext("rule", "except {repeat}", repeat=describe_days(days))


def _yearly_date(days: Days) -> date | None:
    """The date, in a leap year, if the days are one date of each year."""
    if len(days.months) != 1 or len(days.month_days) != 1:
        return None
    plain = Days("year", days.interval, days.months, days.month_days)
    month, day = days.months[0], days.month_days[0]
    exists = 1 <= day <= month_length(LEAP_YEAR, month)
    is_plain = replace(days, skip_short_months=False, week_start=0) == plain
    return date(LEAP_YEAR, month, day) if exists and is_plain else None


def _within(repeat: Wording, days: Days) -> Wording:
    """The repeat, with the months and weeks that it is limited to."""
    if days.months:
        months = formats.listed(IN_MONTH[month - 1] for month in days.months)
        # Translators: as in "every Monday in June and July".
        repeat = pgettext("rule", "{repeat} in {months}", repeat=repeat, months=months)
    if days.week_numbers == EVEN_WEEKS:
        return pgettext("rule", "{repeat} in even weeks", repeat=repeat)
    if days.week_numbers == ODD_WEEKS:
        return pgettext("rule", "{repeat} in odd weeks", repeat=repeat)
    if days.week_numbers:
        numbers = formats.listed(map(str, days.week_numbers))
        # Translators: as in "every Monday in week 20 and 21".
        repeat = pgettext("rule", "{repeat} in week {numbers}", repeat=repeat, numbers=numbers)
    return repeat


def _every_weekday(weekdays: tuple[int, ...]) -> Wording:
    if weekdays == WORKWEEK:
        # Translators: every day from Monday to Friday.
        return pgettext("rule", "every weekday")
    return formats.listed(_weekdays(weekdays, EVERY_WEEKDAY))


def _weekdays(weekdays: tuple[int, ...], as_first: tuple[Wording, ...]) -> list[Wording]:
    return [
        (LATER_WEEKDAY if index else as_first)[weekday] for index, weekday in enumerate(weekdays)
    ]


def _selection(days: Days) -> Wording | None:
    """Which days of each unit are taken, or None if no filter picks among them."""
    if days.positions:
        return _picked(days)
    named = _weekdays(days.weekdays, ON_WEEKDAY)
    if days.weekdays == WORKWEEK:
        # Translators: Monday to Friday, as the {days} of "every 2 weeks on {days}".
        named = [pgettext("rule: days", "weekdays")]
    named += [_nth_weekday(nth, weekday) for nth, weekday in days.nth_weekdays]
    weekdays, dates = formats.listed(named) if named else None, _dates(days)
    if weekdays is None or dates is None:
        return weekdays or dates
    if days.either:
        # Translators: a day may be either, as in "Monday and on the 1st".
        return pgettext("rule: days", "{weekdays} and on {dates}", weekdays=weekdays, dates=dates)
    # Translators: a day must be both, as in "Friday the 13th".
    return pgettext("rule: days", "{weekdays} {dates}", weekdays=weekdays, dates=dates)


def _nth_weekday(nth: int, weekday: int) -> Wording:
    if nth in NTH_WEEKDAY:
        return NTH_WEEKDAY[nth][weekday]
    name = formats.weekday_name(weekday)
    # Translators: a rare one, such as "the 5th Friday". The weekday is in its dictionary form.
    return pgettext("rule: days", "the {nth} {weekday}", nth=wording.ordinal(nth), weekday=name)


def _dates(days: Days) -> Wording | None:
    """the 1st and 15th; the last day; the 100th day"""
    dates = [wording.day_of_month(day) for day in days.month_days if day > 0]
    counted = [*(day for day in days.month_days if day < 0), *days.year_days]
    if dates and counted == [-1]:
        # Translators: as in "every month on the 1st, 15th and last day".
        return pgettext("rule: days", "the {dates} and last day", dates=joined(", ", dates))
    named = [_nth_day(wording.ordinal(number)) for number in counted]
    if dates:
        listed = formats.listed(dates)
        # Translators: days of the month, as in "every month on the 1st and 15th".
        of_month = npgettext("rule: days", "the {dates}", "the {dates}", len(dates), dates=listed)
        named.insert(0, of_month)
    return formats.listed(named) if named else None


def _nth_day(nth: Wording) -> Wording:
    # Translators: as in "every month on the last day".
    return pgettext("rule: days", "the {nth} day", nth=nth)


def _picked(days: Days) -> Wording:
    """the last weekday; the 1st and last instance of Tuesday and Thursday"""
    nth = formats.listed(map(wording.ordinal, days.positions))
    if (among := _selection(replace(days, positions=()))) is None:
        return _nth_day(nth)
    if not (days.month_days or days.nth_weekdays or days.year_days):
        if days.weekdays == WORKWEEK:
            # Translators: a working day, as in "every month on the last weekday".
            return pgettext("rule: days", "the {nth} weekday", nth=nth)
        if days.weekdays == WEEKEND:
            return pgettext("rule: days", "the {nth} weekend day", nth=nth)
        among = formats.listed(map(formats.weekday_name, days.weekdays))
    # Translators: as in "the last instance of Tuesday and Thursday", whichever of them comes last.
    return pgettext("rule: days", "the {nth} instance of {days}", nth=nth, days=among)
