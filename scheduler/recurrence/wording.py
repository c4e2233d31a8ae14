"""The clauses that a rule's description is made of.

A description is also a time phrase: in every language it must be read back as the same rule. Its
messages have a context that begins with "rule", and a test reads each catalogue's back.
"""

from datetime import date, datetime, time, timedelta

from scheduler.i18n import Reader, Wording, Words, deferred, formats, npgettext, pgettext
from scheduler.i18n.catalogues import locale_of
from scheduler.i18n.formats import Unit
from scheduler.zones import get_zone, localize, wall_time

END_OF_DAY = time(23, 59, 59)

_EVERY = {
    # Translators: every message whose context begins with "rule" is part of a rule's description,
    # which must be understood when it is typed back. See docs/languages.md.
    "second": pgettext("rule", "every second"),
    "minute": pgettext("rule", "every minute"),
    "hour": pgettext("rule", "every hour"),
    "day": pgettext("rule", "every day"),
    "week": pgettext("rule", "every week"),
    "month": pgettext("rule", "every month"),
    "year": pgettext("rule", "every year"),
}


def every(count: int, unit: Unit) -> Wording:
    """every day, every 2 days"""
    if count == 1:
        return _EVERY[unit]
    # A separator of thousands would not be read back in every language.
    number = str(count)
    match unit:
        case "second":
            return npgettext("rule", "every {n} second", "every {n} seconds", count, n=number)
        case "minute":
            return npgettext("rule", "every {n} minute", "every {n} minutes", count, n=number)
        case "hour":
            return npgettext("rule", "every {n} hour", "every {n} hours", count, n=number)
        case "day":
            return npgettext("rule", "every {n} day", "every {n} days", count, n=number)
        case "week":
            return npgettext("rule", "every {n} week", "every {n} weeks", count, n=number)
        case "month":
            return npgettext("rule", "every {n} month", "every {n} months", count, n=number)
        case "year":
            return npgettext("rule", "every {n} year", "every {n} years", count, n=number)


def every_step(step: timedelta) -> Wording:
    """every 90 minutes"""
    return every(*in_units(step))


def in_units(length: timedelta) -> tuple[int, Unit]:
    """A length of time in the largest of hours, minutes and seconds that measures it exactly."""
    seconds = int(length.total_seconds())
    if seconds % 3600 == 0:
        return seconds // 3600, "hour"
    return (seconds // 60, "minute") if seconds % 60 == 0 else (seconds, "second")


def at_times(repeat: Words, times: Words) -> Wording:
    # Translators: as in "every Monday at 09:00 and 17:00".
    return pgettext("rule", "{repeat} at {times}", repeat=repeat, times=times)


def starting(repeat: Words, start: Words) -> Wording:
    # Translators: {start} is written like "2027-03-01" or "2027-03-01 18:30".
    return pgettext("rule", "{repeat} starting {start}", repeat=repeat, start=start)


def ending(last: datetime | None, count: int | None) -> list[Wording]:
    """The clause for the end of a series, or no clause if it is endless."""
    if count is not None:
        # Translators: as in "every Monday at 09:00, 10 times".
        return [npgettext("rule", "{n} time", "{n} times", count, n=str(count))]
    if last is None:
        return []
    if last.time() == END_OF_DAY:
        return [until(formats.day(last))]
    written, at = formats.day(last), formats.clock(last.time())
    return [pgettext("rule", "until {date} {time}", date=written, time=at)]


def until(last: Words) -> Wording:
    # Translators: as in "every Monday at 09:00, until 1 Mar 2027". That day is included.
    return pgettext("rule", "until {date}", date=last)


def exact(instant: datetime, zone: str) -> str:
    """2026-12-22 18:30, or ISO 8601 with an offset in the hour that a clock change repeats."""
    wall = wall_time(instant, zone)
    if localize(wall, zone) != instant:
        return instant.astimezone(get_zone(zone)).isoformat(timespec="seconds")
    return wall.isoformat(" ", "seconds" if wall.second else "minutes")


@deferred
def day_and_month(reader: Reader, on: date) -> str:
    """29 February"""
    if reader.language == "en":  # CLDR's English puts the month first.
        return f"{on.day} {formats.month_name(on.month)}"
    return formats.calendar_date(on, "MMMMd")


@deferred
def month_in_date(reader: Reader, month: int) -> str:
    """The name as a date has it, which in some languages is the genitive."""
    return str(locale_of(reader.language).months["format"]["wide"][month])


@deferred
def day_of_month(reader: Reader, number: int) -> str:
    """1st, 22nd"""
    if reader.language == "en":
        return _english_ordinal(number)
    if number == 1:
        return pgettext("rule: day of the month", "1st")
    # Translators: any other day of the month, as in "every month on the 15th".
    return pgettext("rule: day of the month", "{number}th", number=number)


def ordinal(number: int) -> Wording:
    """1st, 22nd; and, counted from the end, last, 2nd to last."""
    if number > 0:
        return ordinal_from_start(number)
    if number == -1:
        # Translators: the {nth} of "the {nth} day" and "the {nth} weekday".
        return pgettext("rule: nth", "last")
    if number == -2:
        return pgettext("rule: nth", "2nd to last")
    return pgettext("rule: nth", "{nth} to last", nth=ordinal_from_start(-number))


@deferred
def ordinal_from_start(reader: Reader, number: int) -> str:
    if reader.language == "en":
        return _english_ordinal(number)
    if number == 1:
        return pgettext("rule: nth", "1st")
    return pgettext("rule: nth", "{number}th", number=number)


def _english_ordinal(number: int) -> str:
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"
