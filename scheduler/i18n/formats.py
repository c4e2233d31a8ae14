"""Dates, times, lengths of time, numbers and lists, as each reader's language writes them."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from math import inf
from typing import TYPE_CHECKING, Literal

from scheduler.i18n.catalogues import format_number, locale_of
from scheduler.i18n.layout import joined
from scheduler.i18n.sentences import _, ngettext, pgettext
from scheduler.i18n.wording import Reader, Wording, Words, deferred
from scheduler.text import Text

if TYPE_CHECKING:
    from babel import Locale

Width = Literal["wide", "abbreviated", "short", "narrow"]
Unit = Literal["year", "month", "week", "day", "hour", "minute", "second"]

# CLDR's English is American. These put the day first, which readers everywhere understand.
_ENGLISH_DATES = {
    "MMMd": "d MMM",
    "MMMMd": "d MMMM",
    "yMMMd": "d MMM y",
    "MMMEd": "EEE d MMM",
    "yMMMEd": "EEE d MMM y",
    "yMMMM": "MMMM y",
}
_UNITS: tuple[tuple[Unit, int], ...] = (
    ("day", 86_400),
    ("hour", 3_600),
    ("minute", 60),
    ("second", 1),
)


@deferred
def number(reader: Reader, amount: int | float) -> str:
    """5,000"""
    return format_number(amount, reader.language)


@deferred
def clock(reader: Reader, at: time, with_seconds: bool = False) -> str:
    """18:30 or 6:30 PM, with seconds if there are any or they are asked for."""
    with_seconds = with_seconds or at.second > 0
    if not reader.twelve_hour:
        return at.isoformat("seconds" if with_seconds else "minutes")
    from babel.dates import format_time

    return format_time(
        at, "h:mm:ss a" if with_seconds else "h:mm a", locale=locale_of(reader.language)
    )


def day(on: date, *, weekday: bool = False, year: bool = True) -> Wording:
    """1 Mar 2027, or Mon 1 Mar 2027 with the weekday."""
    skeleton = f"{'y' if year else ''}MMM{'E' if weekday else ''}d"
    return calendar_date(date(on.year, on.month, on.day), skeleton)


def month_and_year(on: date) -> Wording:
    """March 2027"""
    return calendar_date(date(on.year, on.month, 1), "yMMMM")


def moment(wall: datetime, *, year: bool = True) -> Wording:
    """Tue 22 Dec 2026 18:30"""
    written = day(wall, weekday=True, year=year)
    return pgettext("a date and its time", "{date} {time}", date=written, time=clock(wall.time()))


@deferred
def calendar_date(reader: Reader, on: date, skeleton: str) -> str:
    from babel.dates import format_date

    locale = locale_of(reader.language)
    patterns = _ENGLISH_DATES if reader.language == "en" else locale.datetime_skeletons
    return format_date(on, patterns[skeleton], locale)


@deferred
def weekday_name(reader: Reader, weekday: int, width: Width = "wide") -> str:
    """The name as it stands alone. Monday is 0."""
    return str(locale_of(reader.language).days["stand-alone"][width][weekday])


@deferred
def month_name(reader: Reader, month: int, width: Width = "wide") -> str:
    """The name as it stands alone. January is 1."""
    return str(locale_of(reader.language).months["stand-alone"][width][month])


@deferred
def city(reader: Reader, zone: str) -> str:
    """The city that an IANA zone is named after: New York."""
    from babel.core import get_global

    known_as = get_global("zone_aliases").get(zone, zone)
    named = locale_of(reader.language).time_zones.get(known_as, {}).get("city")
    return str(named or zone.rpartition("/")[2].replace("_", " "))


def first_weekday(reader: Reader) -> int:
    """The day on which the reader's calendar begins its weeks. Monday is 0."""
    return _regional_locale(reader).first_week_day


@deferred
def amount_of(reader: Reader, count: int, unit: Unit) -> str:
    """2 hours"""
    from babel.units import format_unit

    # Translators: "long" gives full names such as "2 hours". Write "short" for abbreviations
    # if the names of units would have to change their case inside a sentence.
    is_short = reader.plain(pgettext("the width of units of time", "long")) == "short"
    return format_unit(
        count,
        f"duration-{unit}",
        "short" if is_short else "long",
        locale=locale_of(reader.language),
    )


def length(span: timedelta) -> Wording:
    """1 day 2 hours"""
    parts = [amount_of(count, unit) for count, unit in _in_units(span)]
    return joined(" ", parts or [amount_of(0, "second")])


def _in_units(span: timedelta) -> list[tuple[int, Unit]]:
    left, parts = round(span.total_seconds()), []
    for unit, size in _UNITS:
        count, left = divmod(left, size)
        if count:
            parts.append((count, unit))
    return parts


def distance(wall: datetime, now: datetime, elapsed: timedelta) -> Wording:
    """in 3 days, 2 hours ago. Days are counted between the two wall times' dates."""
    seconds = abs(round(elapsed.total_seconds()))
    days = abs((wall.date() - now.date()).days)
    if seconds == 0:
        return _("now")
    sign = 1 if elapsed > timedelta() else -1
    if seconds < 3 * 3_600:
        span = timedelta(seconds=seconds if seconds < 120 else round(seconds / 60) * 60)
        (count, unit), *smaller = _in_units(span)
        if not smaller:
            return relative(sign * count, unit)
        if sign > 0:
            return _("in {length}", length=length(span))
        return _("{length} ago", length=length(span))
    if seconds < 36 * 3_600:
        return relative(sign * round(seconds / 3_600), "hour")
    if days < 100:
        return relative(sign * days, "day")
    if days < 700:
        return relative(sign * round(days / 30.44), "month")
    return relative(sign * round(days / 365.25), "year")


@deferred
def relative(reader: Reader, count: int, unit: Unit) -> str:
    """in 2 days; or with a negative count, 2 days ago. CLDR knows the case that each needs."""
    from babel.dates import TIMEDELTA_UNITS, format_timedelta

    seconds = count * dict(TIMEDELTA_UNITS)[unit]
    locale = locale_of(reader.language)
    return format_timedelta(seconds, unit, threshold=inf, add_direction=True, locale=locale)


def listed(items: Iterable[Words], style: Literal["standard", "or"] = "standard") -> Wording:
    """a, b and c; or with the style "or": a, b or c."""
    return enumeration(style, *items)


@deferred
def enumeration(reader: Reader, style: Literal["standard", "or"], *items: Words) -> Words:
    from babel.lists import format_list

    worded = [reader.text(each) for each in items]
    if len(worded) < 2:
        return Text.join("", worded)
    locale = _regional_locale(reader)
    # Babel joins plain strings, so it is asked for the separators and the styles are kept.
    separators = format_list(["\0"] * len(worded), style, locale).split("\0")
    pairs = zip(separators, [*worded, Text()], strict=True)
    return Text.join("", (part for pair in pairs for part in pair))


def _regional_locale(reader: Reader) -> "Locale":
    """International English begins the week on Monday and has no comma before "and"."""
    return locale_of("en_001" if reader.language == "en" else reader.language)


def ids(numbers: Iterable[int], most: int = 20) -> Wording:
    """#1, #2 and #3; or #1, #2 and 5 more."""
    named: list[Words] = [f"#{each}" for each in numbers]
    if (more := len(named) - most) > 0:
        # Translators: the last item of a list of schedules, as in "#1, #2 and 5 more".
        named[most:] = [ngettext("{count} more", "{count} more", more)]
    return listed(named)
