"""The instant that a phrase without a repeat means."""

from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.i18n import _, formats, pgettext
from scheduler.recurrence import Combined, Once, Rule, building, wording
from scheduler.recurrence.building import too_far
from scheduler.recurrence.combined import MAX_RULES
from scheduler.recurrence.times import DAY, wall_at
from scheduler.when.meaning import clocks, days
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import ClockStyle, ClockTime, Day, DayPart, Length, Parts
from scheduler.when.reading import refusal
from scheduler.zones import localize

_ONE_DAY = timedelta(days=1)
_CENTURY = 100 * 366 * DAY
# A date this recent is more likely a slip than meant for next year, so the year is pointed out.
_RECENT = timedelta(days=300)


def one_off(parts: Parts, resolution: Resolution) -> Rule:
    if "instant" in parts:
        return Once(parts["instant"])
    day, part = day_of(parts, resolution), parts.get("day_part")
    day, found = day or default_day(resolution), parts.get("clocks", ())
    if day and day.or_clock and not found:  # "18.10" is 18 October or ten past six.
        clock = ClockTime(day.day or 0, day.month or 0, style=ClockStyle.MINUTES)
        rest = replace(day, day=None, month=None, or_clock=False)
        if resolution.choose("dotted", [("", True), ("", False)]):
            day, found = None if rest == Day() else rest, (clock,)
    if "offset" in parts and (parts["offset"].seconds or not (found or part or "day" in parts)):
        return Once(after(parts["offset"], resolution))
    if day is None and "unannounced" in parts and (length := _as_length(found, part, resolution)):
        return Once(after(length, resolution))
    if len(found) > 1:
        return _several(day, found, part, resolution)
    wall = wall_of(day, found[0] if found else None, part, resolution)
    return Once(localize(wall, resolution.zone))


def after(length: Length, resolution: Resolution) -> datetime:
    """The instant a length from now: days and months keep wall time, and the rest elapses."""
    if abs(length.seconds) > _CENTURY:
        raise too_far(resolution.context.limits)
    start = resolution.now
    if length.months or length.days:
        moved = days.shift(resolution.today, length, resolution)
        start = localize(datetime.combine(moved, resolution.wall.time()), resolution.zone)
    return (start + timedelta(seconds=length.seconds)).replace(microsecond=0)


def day_of(parts: Parts, resolution: Resolution) -> Day | None:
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
            raise refusal(_("Which day?"), building.FRIDAY)
        if unit == "week":
            resolution.note(_("No day was given, so I counted whole weeks from today."))
        elif unit == "month":
            resolution.note(_("No day was given, so I counted whole months from today."))
        else:
            resolution.note(_("No day was given, so I counted whole years from today."))
        months = {"month": ahead, "year": 12 * ahead}.get(unit, 0)
        return Day(relative=True, shift=Length(months, 0 if months else 7 * ahead))
    return replace(day, year=parts["year"]) if day and "year" in parts else day


def default_day(resolution: Resolution) -> Day | None:
    given = resolution.context.default_day
    return Day(given.year, given.month, given.day) if given else None


def wall_of(
    day: Day | None, clock: ClockTime | None, part: DayPart | None, resolution: Resolution
) -> datetime:
    """The wall time of a day and a clock, either of which may be missing."""
    is_today = day is not None and day.is_today
    if clock is None:
        seconds = clocks.default_time(part, resolution, today=is_today)
    else:
        if day and day.iso and clock.style is ClockStyle.MINUTES:
            clock = replace(clock, style=ClockStyle.FULL)
        seconds = clocks.time_of_day(clock, part, resolution, soonest=day is None, today=is_today)
    if day is None:
        wall = wall_at(resolution.today, seconds % DAY)
        wall = wall if resolution.is_ahead(wall) else wall + _ONE_DAY
        resolution.note(clocks.clock_change_at(wall, resolution.zone))
        return wall
    found = days.date_of(day, resolution.today, resolution)
    if clock and seconds < clocks.NOON and clocks.is_after_midnight(clock, part):
        if is_today:
            seconds += 0 if resolution.is_ahead(wall_at(found, seconds)) else DAY
        else:
            readings = (seconds + DAY, seconds)
            options = [
                (formats.moment(wall_at(found, each), year=False), each) for each in readings
            ]
            seconds = resolution.choose("midnight", options)
    if day.month is None and not resolution.is_ahead(wall_at(found, seconds)):
        found = days.date_of(day, resolution.today + _ONE_DAY, resolution)
    if day.month and not (day.year or day.period) and found - resolution.today > _RECENT:
        resolution.note(_("No year was given, so I took {year}.", year=found.year))
    resolution.note(clocks.clock_change_at(wall_at(found, seconds), resolution.zone))
    return wall_at(found, seconds)


def _as_length(
    found: tuple[ClockTime, ...], part: DayPart | None, resolution: Resolution
) -> Length | None:
    """A lone "2h" or "15h" may be a length instead of a clock."""
    clock = found[0]
    if len(found) > 1 or part or clock.style is not ClockStyle.MARKED:
        return None
    length = Length(seconds=clock.hour * clocks.HOUR + clock.minute * 60)
    # English and the other languages lean opposite ways, so both must agree if both may be meant.
    context, language = resolution.context, resolution.words.language
    is_length = is_clock = True
    if "en" in (language, *context.other_languages):
        is_length = clock.hour > 23 or (clock.hour <= 12 and not clock.has_minutes)
        is_clock = clock.has_minutes and clock.hour > 6
    if {language, context.language} != {"en"}:
        is_length &= clock.hour > 24
        is_clock &= clock.has_minutes or clock.hour > 6
    if is_length or is_clock:
        return length if is_length else None
    later = _("in {length}", length=f"{clock.hour}h{clock.minute or ''}")
    at = pgettext("a choice of time", "at {time}", time=clocks.format_seconds(length.seconds))
    return resolution.choose("length", [(later, length), (at, None)])


def _several(
    day: Day | None, found: tuple[ClockTime, ...], part: DayPart | None, resolution: Resolution
) -> Rule:
    """Several clocks on one day."""
    times = sorted({seconds % DAY for seconds in clocks.times_of_day(found, part, resolution)})
    on = days.date_of(day, resolution.today, resolution) if day else resolution.today
    if not (day and (day.relative or day.month)) and not resolution.is_ahead(wall_at(on, times[0])):
        on = days.date_of(day, on + _ONE_DAY, resolution) if day else on + _ONE_DAY
    if not resolution.is_ahead(first := wall_at(on, times[0])):
        raise refusal(_("{time} is in the past.", time=formats.moment(first)))
    if len(times) > MAX_RULES:
        raise refusal(_("That is too many times in a day."), wording.every(5, "minute"))
    return Combined.of(Once(localize(wall_at(on, seconds), resolution.zone)) for seconds in times)
