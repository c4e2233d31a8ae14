"""Where a series starts and ends, and which days it leaves out."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from scheduler.recurrence import Interval, Series, wording
from scheduler.recurrence.days import Days
from scheduler.recurrence.exclusions import Exclusions, public_holidays
from scheduler.when.countries import country_code
from scheduler.when.meaning import clocks, days, once
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Bound, Day, Excepted, Length, Parts
from scheduler.when.reading import refusal
from scheduler.zones import countries, country_of, localize, wall_time

Repeat = Interval | Series

# "Starting Dec 14", said on Dec 19, is last week and not next year.
_RECENT_START = timedelta(days=31)
_ONE_DAY = timedelta(days=1)
_SECOND = timedelta(seconds=1)
_HOLIDAYS_EXAMPLE = "every weekday at 9am except US holidays"


def start_of(bound: Bound, setting: Setting) -> tuple[datetime, bool]:
    """The wall time of a start, and whether it names a time of day."""
    if bound.instant:
        return wall_time(bound.instant, setting.zone), True
    if bound.offset is not None:
        wall = wall_time(once.after(bound.offset, setting), setting.zone)
        is_days = bool(bound.offset.months or bound.offset.days) and not bound.offset.seconds
        return (datetime.combine(wall, time.min), False) if is_days else (wall, True)
    if bound.day is None:
        return once.wall_of(None, bound.clock, None, setting), True
    is_date = bound.day.month is not None and bound.day.day is not None
    day = days.date_of(bound.day, setting.today - is_date * _RECENT_START, setting)
    if bound.day.day is None and bound.day.year is None:
        day = max(day, setting.today)
    seconds = clocks.time_of_day(bound.clock, None, setting) if bound.clock else 0
    return datetime.combine(day, time.min) + timedelta(seconds=seconds), bound.clock is not None


def ended(rule: Repeat, parts: Parts, began: datetime, setting: Setting) -> Repeat:
    """The series with the end that the parts give it. An open date is the first after `began`."""
    count, zone = parts.get("count"), setting.zone
    if count is not None and count < 1:
        raise refusal("The number of times must be at least 1.", "every day at 9am, 5 times")
    until = None
    if "until" in parts:
        until = _end_of(parts["until"], began, setting)
        if until < began:
            raise refusal(
                f"The end, {wording.day(until)}, is before the start, {wording.day(began)}.",
                f"{rule.describe(zone)} for 4 weeks",
            )
    elif "lasting" in parts:
        until = _end_after(rule, parts["lasting"], setting)
    try:
        bounded = rule.ending(zone, until, count)
    except (ValueError, OverflowError) as error:
        reason = str(error) if isinstance(rule, Series) else "it would last for centuries"
        raise refusal(
            f"That is too many times: {reason}.", f"{rule.describe(zone)}, 10 times"
        ) from None
    instant = parts["until"].instant if "until" in parts else None
    if instant and isinstance(bounded, Interval) and bounded.until:
        return replace(bounded, until=instant)  # Its wall time may occur twice.
    return bounded


def _end_of(bound: Bound, began: datetime, setting: Setting) -> datetime:
    if bound.instant:
        return wall_time(bound.instant, setting.zone)
    if bound.offset is not None:
        return wall_time(once.after(bound.offset, setting), setting.zone)
    seconds = clocks.time_of_day(bound.clock, None, setting) if bound.clock else None
    if bound.day is None:
        earliest = max(began, setting.wall)
        wall = datetime.combine(earliest, time.min) + timedelta(seconds=seconds or 0)
        return wall if wall > earliest else wall + _ONE_DAY
    first, last = days.extent_of(bound.day, max(began.date(), setting.today), setting)
    if first < last and not bound.inclusive and first > began.date():
        last = first - _ONE_DAY
        setting.note(f"It stops before {wording.day(first)}; say “through” to go on after that.")
    if seconds is None:
        return datetime.combine(last, wording.END_OF_DAY)
    return datetime.combine(last, time.min) + timedelta(seconds=seconds)


def _end_after(rule: Repeat, length: Length, setting: Setting) -> datetime:
    """The end of "for 8 weeks", counted from the next post, so that it is 8 weekly posts."""
    endless, zone = rule.ending(setting.zone), setting.zone
    first = endless.next_after(setting.now, zone) or setting.now
    from_first = replace(setting, context=replace(setting.context, now=first))
    end = once.after(length, from_first)
    if isinstance(rule, Series) and length == Length(months=length.months):
        end = localize(_same_place(rule.days, wall_time(first, zone), wall_time(end, zone)), zone)
    last = endless.latest_between(first - _SECOND, end - _SECOND, zone)
    if last is None:
        raise refusal("That would last no time at all.", f"{endless.describe(zone)} for 4 weeks")
    wall = wall_time(last, zone)
    end_of_day = datetime.combine(wall, wording.END_OF_DAY)
    following = endless.next_after(last, zone)
    return wall if following and following <= localize(end_of_day, zone) else end_of_day


def _same_place(on: Days, first: datetime, end: datetime) -> datetime:
    """The post that is to the month of `end` what `first` is to its own, or else `end`.

    A first Friday's date drifts, so three months to the day could hold four of them.
    """
    if not (on.nth_weekdays or on.positions):
        return end
    earlier = len(list(on.between(first.date().replace(day=1), first.date(), first.date()))) - 1
    month = list(on.between(end.date().replace(day=1), end.date(), first.date()))
    return datetime.combine(month[earlier], end.time()) if 0 <= earlier < len(month) else end


def exclusions_of(excepted: Excepted, first_day: date, setting: Setting) -> Exclusions:
    places = tuple(dict.fromkeys(_country(name, setting) for name in excepted.holidays))
    earliest = max(first_day, setting.today)
    spans = tuple(_span(first, last, earliest, setting) for first, last in excepted.spans)
    try:
        exclusions = Exclusions(
            tuple(sorted(set(spans))), tuple(dict.fromkeys(excepted.patterns)), places
        )
        for place in places:
            public_holidays(place, earliest.year)
    except ValueError as error:
        reason = str(error)
        raise refusal(f"{reason[0].upper()}{reason[1:]}.", _HOLIDAYS_EXAMPLE) from None
    return exclusions


def _span(first: Day, last: Day, earliest: date, setting: Setting) -> tuple[date, date]:
    end = days.extent_of(last, earliest, setting)[1]
    begin = days.date_of(first, earliest, setting)
    if begin > end and first.month and first.year is None:  # It has begun already.
        begin = days.date_of(first, end - timedelta(days=365), setting)
    elif begin > end:
        end = days.extent_of(last, begin, setting)[1]
    if begin > end:
        raise refusal(
            "An exception ends before it begins.", "every day at 9am except Dec 24 to Jan 2"
        )
    return begin, end


def _country(name: str, setting: Setting) -> str:
    if name:
        return country_code(name) or name
    if (code := country_of(setting.zone)) is None:
        raise refusal("Say whose public holidays to leave out.", _HOLIDAYS_EXAMPLE)
    setting.note(f"No country was given, so I took the public holidays of {countries()[code]}.")
    return code
