"""The instant that a phrase without a repeat means."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from scheduler.recurrence import Once, Rule, Series, wording
from scheduler.recurrence.building import too_far
from scheduler.recurrence.days import Days
from scheduler.recurrence.times import DAY
from scheduler.when.meaning import clocks, days
from scheduler.when.meaning.clock_changes import clock_change_at
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Clock, Day, DayPart, Dial, Length, Parts
from scheduler.when.reading import refusal
from scheduler.zones import localize

_ONE_DAY = timedelta(days=1)
_CENTURY = 100 * 366 * DAY
# A date this recent is more likely a slip than meant for next year, so the year is pointed out.
_RECENT = timedelta(days=300)


def one_off(parts: Parts, setting: Setting) -> Rule:
    if "instant" in parts:
        return Once(parts["instant"])
    day, part = day_of(parts, setting), parts.get("day_part")
    found = parts.get("clocks", ())
    if day and day.or_clock and not found:
        day, found = _date_or_clock(day, setting)
    if "offset" in parts and (parts["offset"].seconds or not (found or part or "day" in parts)):
        return Once(after(parts["offset"], setting))
    if day is None and "unannounced" in parts and (length := _as_length(found, part, setting)):
        return Once(after(length, setting))
    if len(found) > 1:
        return _several(day, found, part, setting)
    return Once(localize(wall_of(day, found[0] if found else None, part, setting), setting.zone))


def after(length: Length, setting: Setting) -> datetime:
    """The instant a length from now: days and months keep wall time, and the rest elapses."""
    if abs(length.seconds) > _CENTURY:
        raise too_far(setting.context.limits)
    start = setting.now
    if length.months or length.days:
        moved = days.shift(setting.today, length, setting)
        start = localize(datetime.combine(moved, setting.wall.time()), setting.zone)
    return (start + timedelta(seconds=length.seconds)).replace(microsecond=0)


def day_of(parts: Parts, setting: Setting) -> Day | None:
    """The day of a phrase, with the parts that stood apart from it."""
    day = parts.get("day")
    if "offset" in parts:
        offset = parts["offset"]
        if day and not day.relative and day.weekday is not None:  # Friday in 2 weeks
            return replace(day, period=("week", offset.days // 7))
        return Day(relative=True, shift=offset.plus(day.shift if day and day.shift else Length()))
    if "period" in parts:
        unit, ahead = parts["period"]
        if day is not None:
            return replace(day, period=(unit, ahead))
        if ahead == 0:
            raise refusal(f"Say which day of this {unit}.", "Friday 9am")
        setting.note(f"No day was given, so I counted whole {unit}s from today.")
        months = {"month": ahead, "year": 12 * ahead}.get(unit, 0)
        return Day(relative=True, shift=Length(months, 0 if months else 7 * ahead))
    return replace(day, year=parts["year"]) if day and "year" in parts else day


def wall_of(
    day: Day | None, clock: Clock | None, part: DayPart | None, setting: Setting
) -> datetime:
    """The wall time of a day and a clock, either of which may be missing."""
    is_today = day is not None and day.is_today
    if clock is None:
        seconds = clocks.default_time(part, setting)
    else:
        if day and day.iso and clock.dial is Dial.MINUTES:
            clock = replace(clock, dial=Dial.FULL)
        seconds = clocks.time_of_day(clock, part, setting, soonest=day is None or is_today)
    if day is None:
        wall = _on(setting.today, seconds % DAY)
        return _noting_clock_change(wall if setting.is_ahead(wall) else wall + _ONE_DAY, setting)
    found = days.date_of(day, setting.today, setting)
    if clock and seconds < clocks.NOON and clocks.is_after_midnight(clock, part):
        if is_today:
            seconds += 0 if setting.is_ahead(_on(found, seconds)) else DAY
        else:
            readings = (seconds + DAY, seconds)
            options = [(wording.short_moment(_on(found, each)), each) for each in readings]
            seconds = setting.choose("midnight", options)
    if day.month is None and not setting.is_ahead(_on(found, seconds)):
        found = days.date_of(day, setting.today + _ONE_DAY, setting)
    if day.month and not (day.year or day.period) and found - setting.today > _RECENT:
        setting.note(f"No year was given, so I took {found.year}.")
    return _noting_clock_change(_on(found, seconds), setting)


def _on(day: date, seconds: int) -> datetime:
    return datetime.combine(day, time.min) + timedelta(seconds=seconds)


def _noting_clock_change(wall: datetime, setting: Setting) -> datetime:
    if note := clock_change_at(wall, setting.zone):
        setting.note(note)
    return wall


def _date_or_clock(day: Day, setting: Setting) -> tuple[Day | None, tuple[Clock, ...]]:
    """With no other clock, "18.10" is 18 October or ten past six."""
    clock = Clock(day.day or 0, day.month or 0, dial=Dial.MINUTES)
    rest = replace(day, day=None, month=None, or_clock=False)
    return setting.choose(
        "dotted", [("", (None if rest == Day() else rest, (clock,))), ("", (day, ()))]
    )


def _as_length(found: tuple[Clock, ...], part: DayPart | None, setting: Setting) -> Length | None:
    """A lone "2h" or "15h" may be a length instead of a clock."""
    clock = found[0]
    if len(found) > 1 or part or clock.dial is not Dial.MARKED:
        return None
    length = Length(seconds=clock.hour * clocks.HOUR + clock.minute * 60)
    if setting.words.language == "en":
        is_length = clock.hour > 23 or (clock.hour <= 12 and not clock.has_minutes)
        is_clock = clock.has_minutes and clock.hour > 6
    else:
        is_length = clock.hour > 24
        is_clock = clock.has_minutes or clock.hour > 6
    if is_length or is_clock:
        return length if is_length else None
    label = f"in {clock.hour}h{clock.minute or ''}"
    return setting.choose("length", [(label, length), (f"at {clocks.shown(length.seconds)}", None)])


def _several(
    day: Day | None, found: tuple[Clock, ...], part: DayPart | None, setting: Setting
) -> Rule:
    """Several clocks on one day."""
    times = sorted({seconds % DAY for seconds in clocks.times_of_day(found, part, setting)})
    on = days.date_of(day, setting.today, setting) if day else setting.today
    if not (day and (day.relative or day.month)) and not setting.is_ahead(_on(on, times[0])):
        on = days.date_of(day, on + _ONE_DAY, setting) if day else on + _ONE_DAY
    if not setting.is_ahead(first := _on(on, times[0])):
        raise refusal(f"{wording.moment(first)} is in the past.")
    return Series(Days(), tuple(times), first, datetime.combine(on, wording.END_OF_DAY))
