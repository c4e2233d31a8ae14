"""Where a series starts and ends, and which days it leaves out."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from scheduler.i18n import Reader, _, deferred, formats, pgettext
from scheduler.recurrence import Combined, Interval, Series, building, wording
from scheduler.recurrence.days import Days
from scheduler.recurrence.rule import reason_of
from scheduler.recurrence.series import Exclusions, public_holidays
from scheduler.recurrence.times import wall_at
from scheduler.when.grammar.places import country_code, country_name
from scheduler.when.meaning import clocks, days, once
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Bound, Day, Excepted, Length, Parts
from scheduler.when.reading import refusal
from scheduler.zones import country_of, localize, wall_time

Repeat = Interval | Series | Combined

# "Starting Dec 14", said on Dec 19, is last week and not next year.
_RECENT_START = timedelta(days=31)
_ONE_DAY = timedelta(days=1)
_SECOND = timedelta(seconds=1)


def start_of(bound: Bound, resolution: Resolution) -> tuple[datetime, bool]:
    """The wall time of a start, and whether it names a time of day."""
    if bound.instant:
        return wall_time(bound.instant, resolution.zone), True
    if bound.offset is not None:
        wall = wall_time(once.after(bound.offset, resolution), resolution.zone)
        is_days = bool(bound.offset.months or bound.offset.days) and not bound.offset.seconds
        return (datetime.combine(wall, time.min), False) if is_days else (wall, True)
    if bound.day is None:
        return once.wall_of(None, bound.clock, None, resolution), True
    is_date = bound.day.month is not None and bound.day.day is not None
    earliest = resolution.today - _RECENT_START if is_date else resolution.today
    day = days.date_of(bound.day, earliest, resolution)
    if bound.day.day is None and bound.day.year is None:
        day = max(day, resolution.today)
    seconds = clocks.time_of_day(bound.clock, None, resolution) if bound.clock else 0
    return wall_at(day, seconds), bound.clock is not None


def ended(rule: Repeat, parts: Parts, began: datetime, resolution: Resolution) -> Repeat:
    """The series with the end that the parts give it. An open date is the first after `began`."""
    count, zone = parts.get("count"), resolution.zone
    if count is not None and count < 1:
        raise refusal(
            _("The number of times must be at least 1."), building.counted(building.EVERY_DAY, 5)
        )
    until = None
    if "until" in parts:
        until = _end_of(parts["until"], began, resolution)
        if until < began:
            raise refusal(
                _(
                    "The end, {end}, is before the start, {start}.",
                    end=formats.day(until),
                    start=formats.day(began),
                ),
                building.for_four_weeks(rule.describe(zone)),
            )
    elif "lasting" in parts:
        until = _end_after(rule, parts["lasting"], resolution)
    try:
        bounded = rule.ending(zone, until, count)
    except (ValueError, OverflowError) as error:
        message = _("That is too many times: it would last for centuries.")
        if not isinstance(rule, Interval):
            message = _("That is too many times: {reason}.", reason=reason_of(error))
        raise refusal(message, building.counted(rule.describe(zone), 10)) from None
    instant = parts["until"].instant if "until" in parts else None
    if instant and isinstance(bounded, Interval) and bounded.until:
        return replace(bounded, until=instant)  # Its wall time may occur twice.
    return bounded


def _end_of(bound: Bound, began: datetime, resolution: Resolution) -> datetime:
    if instant := bound.instant or (bound.offset and once.after(bound.offset, resolution)):
        return wall_time(instant, resolution.zone)
    seconds = clocks.time_of_day(bound.clock, None, resolution) if bound.clock else None
    if bound.day is None:
        earliest = max(began, resolution.wall)
        wall = wall_at(earliest, seconds or 0)
        return wall if wall > earliest else wall + _ONE_DAY
    first, last = days.extent_of(bound.day, max(began.date(), resolution.today), resolution)
    if first < last and not bound.inclusive and first > began.date():
        last = first - _ONE_DAY
        resolution.note(
            _("It stops before {date}; say “through” to go on after that.", date=formats.day(first))
        )
    return datetime.combine(last, wording.END_OF_DAY) if seconds is None else wall_at(last, seconds)


def _end_after(rule: Repeat, length: Length, resolution: Resolution) -> datetime:
    """The end of "for 8 weeks", counted from the next post, so that it is 8 weekly posts."""
    endless, zone = rule.ending(resolution.zone), resolution.zone
    first = endless.next_after(resolution.now, zone) or resolution.now
    end = once.after(length, replace(resolution, context=replace(resolution.context, now=first)))
    if isinstance(rule, Series) and length == Length(months=length.months):
        end = localize(
            _same_position(rule.days, wall_time(first, zone), wall_time(end, zone)), zone
        )
    last = endless.latest_between(first - _SECOND, end - _SECOND, zone)
    if last is None:
        raise refusal(
            _("That would last no time at all."), building.for_four_weeks(endless.describe(zone))
        )
    wall = wall_time(last, zone)
    end_of_day = datetime.combine(wall, wording.END_OF_DAY)
    following = endless.next_after(last, zone)
    return wall if following and following <= localize(end_of_day, zone) else end_of_day


def _same_position(on: Days, first: datetime, end: datetime) -> datetime:
    """The post that is to the month of `end` what `first` is to its own, or else `end`.

    A first Friday's date drifts, so three months to the day could hold four of them.
    """
    if not (on.nth_weekdays or on.positions):
        return end
    earlier = len(list(on.between(first.date().replace(day=1), first.date(), first.date()))) - 1
    month = list(on.between(end.date().replace(day=1), end.date(), first.date()))
    return datetime.combine(month[earlier], end.time()) if 0 <= earlier < len(month) else end


def exclusions_of(parts: Parts, first_day: date, resolution: Resolution) -> Exclusions:
    excepted = parts.get("excepted", Excepted())
    places = tuple(dict.fromkeys(_country(name, resolution) for name in excepted.holidays))
    earliest = max(first_day, resolution.today)
    spans = sorted({span_of(first, last, earliest, resolution) for first, last in excepted.spans})
    try:
        exclusions = Exclusions(tuple(spans), tuple(dict.fromkeys(excepted.patterns)), places)
        for place in places:
            public_holidays(place, earliest.year)
    except ValueError as error:
        raise refusal(_as_sentence(reason_of(error)), building.EXCEPT_HOLIDAYS) from None
    return exclusions


@deferred
def _as_sentence(reader: Reader, clause: str) -> str:
    worded = reader.plain(clause)
    return f"{worded[:1].upper()}{worded[1:]}."


def span_of(first: Day, last: Day, earliest: date, resolution: Resolution) -> tuple[date, date]:
    end = days.extent_of(last, earliest, resolution)[1]
    begin = days.date_of(first, earliest, resolution)
    if begin > end and first.month and first.year is None:  # It has begun already.
        begin = days.date_of(first, end - timedelta(days=365), resolution)
    elif begin > end:
        end = days.extent_of(last, begin, resolution)[1]
    if begin > end:
        raise refusal(
            _("An exception ends before it begins."),
            pgettext("time phrase", "every day at 9am except Dec 24 to Jan 2"),
        )
    return begin, end


def _country(name: str, resolution: Resolution) -> str:
    if name:
        return country_code(name) or name
    if (code := country_of(resolution.zone)) is None:
        raise refusal(_("Say whose public holidays to leave out."), building.EXCEPT_HOLIDAYS)
    resolution.note(
        _(
            "No country was given, so I took the public holidays of {country}.",
            country=country_name(code),
        )
    )
    return code
