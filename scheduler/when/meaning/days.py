"""Which date a day means."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

from dateutil.relativedelta import relativedelta

from scheduler.errors import Invalid
from scheduler.i18n import Wording, _, formats, pgettext
from scheduler.recurrence import building, wording
from scheduler.recurrence.building import too_far
from scheduler.recurrence.days import LEAP_YEAR, WORKWEEK, Days, Unit, month_length
from scheduler.recurrence.rule import YEARS
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Day, Length
from scheduler.when.reading import DateOrder, refusal
from scheduler.zones import wall_time

_WEEK = timedelta(days=7)
# Far enough to reach the next 29 February.
_YEARS_SEARCHED = 9


def date_of(day: Day, earliest: date, resolution: Resolution) -> date:
    """The date that a day names. What it leaves open is the first that fits from `earliest` on."""
    return extent_of(day, earliest, resolution)[0]


def extent_of(day: Day, earliest: date, resolution: Resolution) -> tuple[date, date]:
    """The first and last date of a day, or of a whole week, month or year."""
    day = in_order(day, resolution)
    if day.year is not None and day.year not in YEARS:
        if day.year > YEARS.start:
            raise too_far(resolution.context.limits)
        raise refusal(_("The year {year} is in the past.", year=day.year))
    if day.relative:
        found = _workdays_ahead(day.workdays, resolution)
    elif day.pick:
        found = _picked(day, earliest, resolution)
    elif day.day is not None:
        found = _numbered(day, earliest, resolution)
    elif day.weekday is not None:
        found = _named_weekday(day, earliest, resolution)
    else:
        spans = _spans(day, earliest, resolution)
        return next(span for span in spans if _is_fixed(day) or span[1] >= earliest)
    shifted = shift(found, day.shift, resolution) if day.shift else found
    if day.relative and day.weekday not in (None, shifted.weekday()):
        raise _wrong_weekday(shifted, day)
    named = (day.month or shifted.month, day.day or shifted.day)
    if day.relative and named != (shifted.month, shifted.day):
        raise refusal(
            _("That day is {date}, not the date given.", date=formats.day(shifted)),
            building.on_date(shifted),
        )
    if day.week_from is not None:
        monday, sunday = _period("week", 0, shifted)
        return monday + timedelta(days=day.week_from), sunday
    return shifted, shifted


def shift(start: date, length: Length, resolution: Resolution) -> date:
    """A date moved along the calendar. A day that the month lacks becomes its last."""
    if abs(length.months) > 1200 or abs(length.days) > 36_600:
        raise too_far(resolution.context.limits)
    return start + relativedelta(months=length.months, days=length.days)


def check_date(month: int, day: int, year: int | None = None) -> None:
    """Refuse a day that the month does not have: in that year, or else in any."""
    if not 1 <= month <= 12:
        example = building.once(wording.day_and_month(date(LEAP_YEAR, 12, 1)))
        raise refusal(_("There is no month {number}.", number=month), example)
    if not 1 <= day <= month_length(year or LEAP_YEAR, month):
        name = formats.month_and_year(date(year, month, 1)) if year else formats.month_name(month)
        # Translators: as in "February 2027 has no 30th". The month is in its dictionary form.
        message = _("{month} has no {day}.", month=name, day=wording.day_of_month(day))
        raise refusal(message, building.last_day_of(month))


def no_month_has(day: int) -> Wording:
    name = wording.day_of_month(day) if day >= 0 else wording.ordinal(day)
    return _("No month has a {day}.", day=name)


def _base_day(resolution: Resolution) -> date:
    """Today, which may be another day in a zone that the phrase names than for its writer."""
    days = sorted({resolution.today, wall_time(resolution.now, resolution.context.zone).date()})
    if len(days) == 1:
        return days[0]
    return resolution.choose("today", [("", day) for day in days])


def _workdays_ahead(count: int, resolution: Resolution) -> date:
    if not count:
        return _base_day(resolution)
    weeks, rest = divmod(count - 1, len(WORKWEEK))
    start = shift(_base_day(resolution), Length(days=7 * weeks + 1), resolution)
    return list(Days(weekdays=WORKWEEK).between(start, start + _WEEK, start))[rest]


def _is_fixed(day: Day) -> bool:
    return day.year is not None or day.period is not None


def in_order(day: Day, resolution: Resolution) -> Day:
    """Settle which of 3/4 is the month."""
    if not day.unordered or day.day is None or day.month is None:
        return day
    swapped = replace(day, day=day.month, month=day.day)
    if day.day > 12 or day.day == day.month or 0 in (day.day, day.month):
        return day
    if day.month > 12:
        return swapped
    order = resolution.context.date_order or _usual_order(resolution)
    if order:
        return day if order == "dmy" else swapped
    dates = {date(LEAP_YEAR, day.month, day.day): day, date(LEAP_YEAR, day.day, day.month): swapped}
    options = [(wording.day_and_month(on), each) for on, each in dates.items()]
    return resolution.choose("date order", options)


def _usual_order(resolution: Resolution) -> DateOrder | None:
    """Only English has two orders. It is open where English is a language of the writer or room."""
    context = resolution.context
    is_english = resolution.words.language == "en" and "en" in context.other_languages
    return None if is_english or context.language == "en" else "dmy"


def _spans(day: Day, earliest: date, resolution: Resolution) -> Iterator[tuple[date, date]]:
    """The weeks, months or years in which the day may lie, in order."""
    year = day.year
    if day.period:
        first, last = _period(*day.period, resolution.today)
        if day.month is None:
            yield first, last
            return
        year = first.year
    if day.month is None and year is not None:
        yield date(year, 1, 1), date(year, 12, 31)
    elif day.month is None:
        yield from (_period("month", ahead, earliest) for ahead in range(15))
    else:
        for each in [year] if year else range(earliest.year, earliest.year + _YEARS_SEARCHED):
            yield _period("month", 0, date(each, day.month, 1))


def _period(unit: Unit, ahead: int, today: date) -> tuple[date, date]:
    if unit == "week":
        monday = today - timedelta(days=today.weekday()) + ahead * _WEEK
        return monday, monday + timedelta(days=6)
    if unit == "year":
        return date(today.year + ahead, 1, 1), date(today.year + ahead, 12, 31)
    return today + relativedelta(months=ahead, day=1), today + relativedelta(months=ahead, day=31)


def _numbered(day: Day, earliest: date, resolution: Resolution) -> date:
    assert day.day is not None
    if day.month is not None:
        coming = earliest.year + 1 if day.month < earliest.month else earliest.year
        check_date(day.month, day.day, day.year or (None if day.day == 29 else coming))
    elif not 1 <= day.day <= 31:
        raise refusal(no_month_has(day.day), building.END_OF_MONTH)
    if day.period and day.period[0] == "week":
        raise refusal(
            _("Give a date or a week, not both."),
            building.once(pgettext("time phrase", "Friday of next week")),
        )
    candidates = []
    for first, last in _spans(day, earliest, resolution):
        if _is_fixed(day):
            check_date(first.month, day.day, first.year)
        if day.day <= last.day and (_is_fixed(day) or first.replace(day=day.day) >= earliest):
            candidates.append(first.replace(day=day.day))
    if day.weekday is None:
        return candidates[0]
    # A weekday that fits only months later is more likely a slip, unless it is Friday the 13th.
    reach = 1 if day.month else None if (day.weekday, day.day) == (4, 13) else 2
    for candidate in candidates[:reach]:
        if candidate.weekday() == day.weekday:
            return candidate
    raise _wrong_weekday(candidates[0], day)


def _wrong_weekday(found: date, day: Day) -> Invalid:
    assert day.weekday is not None
    actual, named = formats.weekday_name(found.weekday()), formats.weekday_name(day.weekday)
    # Translators: both weekdays are in their dictionary form.
    message = _(
        "{date} is a {actual}, not a {named}.", date=formats.day(found), actual=actual, named=named
    )
    return refusal(message, building.on_date(found))


def which_weekday(weekday: int, unit: Unit) -> Wording:
    name = formats.weekday_name(weekday)
    if unit == "month":
        # Translators: the weekday is in its dictionary form, here and in the like sentences.
        return _("Say which {weekday} of the month.", weekday=name)
    return _("Say which {weekday} of the year.", weekday=name)


def _picked(day: Day, earliest: date, resolution: Resolution) -> date:
    assert day.pick is not None
    unit: Unit = "month" if day.month else day.period[0] if day.period else "year"
    pick = replace(day.pick, unit=unit)
    for first, last in _spans(day, earliest, resolution):
        found = next(pick.between(first, last, first), None)
        if found is None:
            faults = {
                "week": _("That week has no such day."),
                "month": _("That month has no such day."),
            }
            raise refusal(faults.get(unit) or _("That year has no such day."), building.PICKED_DAY)
        if _is_fixed(day) or found >= earliest:
            return found
    raise too_far(resolution.context.limits)


def _named_weekday(day: Day, earliest: date, resolution: Resolution) -> date:
    assert day.weekday is not None
    today = resolution.today
    if day.period:
        if day.period[0] != "week":
            raise refusal(which_weekday(day.weekday, day.period[0]), building.PICKED_DAY)
        return _period(*day.period, today)[0] + timedelta(days=day.weekday)
    if day.which in (None, "this", "coming"):
        start = today if day.which == "this" else earliest
        return start + timedelta(days=(day.weekday - start.weekday()) % 7)
    if day.which == "last":
        return today - timedelta(days=(today.weekday() - day.weekday - 1) % 7 + 1)
    coming = today + timedelta(days=(day.weekday - today.weekday() - 1) % 7 + 1)
    first = coming + _WEEK if day.which == "after next" else coming
    if day.weekday > today.weekday() or coming == today + timedelta(days=1):
        # To some it is the one that comes first, and to others the one of next week.
        later = [first, first + _WEEK]
        return resolution.choose("next", [(formats.day(on, weekday=True), on) for on in later])
    return first
