"""The series that a phrase with a repeat means."""

from dataclasses import replace
from datetime import datetime, time, timedelta

from scheduler.i18n import _, joined
from scheduler.recurrence import Interval, Once, Rule, Series, building, wording
from scheduler.recurrence import times as day_times
from scheduler.recurrence.building import fill_in_days, from_first_match, too_far, too_fast
from scheduler.recurrence.day_wording import describe_days
from scheduler.recurrence.days import Days, rrule_value
from scheduler.recurrence.rule import TICK
from scheduler.recurrence.times import DAY, seconds_of
from scheduler.when.meaning import bounds, clocks, notations, once, repeats
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import BOUNDS, DAY_FILTERS, Bound, ClockStyle, ClockTime, Day, Parts
from scheduler.when.reading import refusal
from scheduler.zones import localize, wall_time

# With any of these, a step follows the wall clock; without, it is elapsed time.
_ON_THE_CALENDAR = DAY_FILTERS | {"cadence", "window", "marks", "excepted", "day_part", "rrule"}
_SURELY_A_REPEAT = BOUNDS | {"cadence", "step", "every", "range_end"}


def repeating(parts: Parts, resolution: Resolution) -> Rule:
    parts = _with_bounds_in_place(parts, resolution)
    rrule = notations.rrule(parts["rrule"]) if "rrule" in parts else None
    if rrule:
        parts = _with_rrule_parts(parts, rrule)
    if "step" in parts:
        _check_step(parts, resolution)
        if _ON_THE_CALENDAR.isdisjoint(parts):
            return _interval(parts, resolution)
    start = parts.get("start")
    if start is None and (day := once.default_day(resolution)):
        start = parts["start"] = Bound(day)
    began, has_clock = bounds.start_of(start, resolution) if start else (resolution.wall, False)
    series = _begun(_pattern(parts, rrule, began, has_clock, resolution), parts, began, resolution)
    if "maybe_every" in parts and _SURELY_A_REPEAT.isdisjoint(parts):
        days, zone = series.days, resolution.zone
        named = len(days.positions) or len(days.weekdays + days.month_days + days.nth_weekdays)
        count = max(named, 1) * len(series.times)  # Each of its days and times once.
        one = series.ending(zone, count=count) if count > 1 else Once(localize(series.start, zone))
        options = [(wording.every(1, days.unit), series), (_("just once"), one)]
        return resolution.choose("repeat", options)
    return bounds.ended(series, parts, began, resolution)


def _with_bounds_in_place(parts: Parts, resolution: Resolution) -> Parts:
    """Make a lone day the start, and a bound's clock the series' own if it has none."""
    parts = parts.copy()
    if "period" in parts and "day" not in parts:  # every day next week
        parts["start"] = parts["until"] = Bound(Day(period=parts["period"]))
    elif "day" in parts:
        day = once.day_of(parts, resolution)
        parts["start"] = Bound(day)
        if "step" in parts and parts.keys().isdisjoint(("cadence", "until", "count", "lasting")):
            parts["until"] = Bound(day)
    if parts.keys().isdisjoint(("clocks", "step", "cron", "rrule")):
        if "start" in parts and (clock := parts["start"].clock):
            if "until" in parts and parts["until"].day is None:
                raise refusal(_("Say how often between those hours."), building.WITHIN_HOURS)
            parts["clocks"] = (clock,)
            parts["start"] = replace(parts["start"], clock=None)
            if parts["start"].day is None:
                del parts["start"]
        elif "until" in parts and parts["until"].day and (clock := parts["until"].clock):
            parts["clocks"] = (clock,)
            parts["until"] = replace(parts["until"], clock=None)
    return parts


def _with_rrule_parts(parts: Parts, rrule: notations.RRule) -> Parts:
    own: Parts = {}
    if rrule.count is not None:
        own["count"] = rrule.count
    if rrule.until:
        own["until"] = rrule.until
    if rrule.step and rrule.days == Days() and not any(rrule.clock_lists):
        own["step"] = rrule.step
    if own.keys() & parts.keys() or (any(rrule.clock_lists) and parts.keys() & {"clocks", "step"}):
        raise refusal(
            _("That says again what the RRULE already says."), "RRULE:FREQ=DAILY;COUNT=5 at 9am"
        )
    merged = parts | own
    if "step" in own:
        del merged["rrule"]
    return merged


def _check_step(parts: Parts, resolution: Resolution) -> None:
    limits = resolution.context.limits
    if parts["step"] < max(limits.fastest_repeat.total_seconds(), 1):
        raise too_fast(limits)
    if parts["step"] > min(limits.years_ahead, 100) * 366 * DAY:
        raise too_far(limits)
    # "Every hour on weekdays until 5pm" is more likely half a window than an end.
    ends = (parts.get("start"), parts.get("until"))
    has_lone_clock = any(bound and bound.clock and not bound.day for bound in ends)
    if has_lone_clock and not _ON_THE_CALENDAR.isdisjoint(parts):
        raise refusal(_("Give the first and the last hour."), building.WITHIN_HOURS)


def _interval(parts: Parts, resolution: Resolution) -> Rule:
    step = timedelta(seconds=parts["step"])
    day, at = once.default_day(resolution), resolution.context.default_time
    clock = ClockTime(at.hour, at.minute, at.second, ClockStyle.FULL) if day and at else None
    bound = parts.get("start") or Bound(day, clock)
    if "clocks" in parts:
        bound = replace(bound, clock=repeats.starting_clock(parts))
    start = _first_instant(bound, resolution)
    rule = Interval(start or resolution.now.replace(microsecond=0) + step, step)
    if not _is_dated(bound):
        rule = replace(rule, start=rule.next_after(resolution.now, resolution.zone) or rule.start)
    began = wall_time(rule.start, resolution.zone) if start else resolution.wall
    return bounds.ended(rule, parts, began, resolution)


def _first_instant(bound: Bound, resolution: Resolution) -> datetime | None:
    """Where a step starts, or None if it is counted from now."""
    if bound.instant or not (bound.day or bound.clock or any(bound.offset or ())):
        return bound.instant
    wall, has_clock = bounds.start_of(bound, resolution)
    if not has_clock:
        if wall.date() == resolution.today:
            return None
        wall += timedelta(seconds=clocks.default_time(None, resolution))
    return localize(wall, resolution.zone)


def _is_dated(start: Bound) -> bool:
    """Whether a start is exact, so that posts before now count as part of the series."""
    return start.instant is not None or (start.day is not None and start.day.year is not None)


def _pattern(
    parts: Parts,
    rrule: notations.RRule | None,
    began: datetime,
    has_clock: bool,
    resolution: Resolution,
) -> Series:
    """The days and times of a series, from the day on which it was asked to begin."""
    midnight = datetime.combine(began, time.min)
    if "cron" in parts:
        return Series(*notations.cron(parts["cron"]), midnight, notation=f"cron {parts['cron']}")
    if rrule:
        days = replace(fill_in_days(rrule.days, began.date()), skip_short_months=True)
        start = seconds_of(began.time()) if has_clock else None
        if parts.keys() & {"clocks", "step", "day_part"} and not rrule.frequency:
            times = repeats.times_of(parts, days, resolution)[1]
        elif start is None and not (rrule.frequency or rrule.clock_lists[0]):
            times = rrule.times(clocks.default_time(None, resolution))
        else:
            times = rrule.times(start or 0)
        # The times are kept in words, so that they do not depend on the start.
        notation = str(day_times.describe(f"RRULE:{rrule_value(days.rrule_parts() or {})}", times))
        return Series(days, times, midnight, notation=notation)
    days = repeats.days_of(parts, began.date(), resolution)
    days, times = repeats.times_of(parts, days, resolution)
    if not times:
        raise refusal(_("That would never post: no time of day fits it."), building.PAST_EACH_HOUR)
    return Series(days, times, midnight)


def _begun(series: Series, parts: Parts, began: datetime, resolution: Resolution) -> Series:
    """The series with its exceptions, starting at its first post."""
    start, zone = parts.get("start"), resolution.zone
    exclusions = bounds.exclusions_of(parts, began.date(), resolution)
    after = localize(began, zone) - TICK if start else resolution.now
    try:
        if "rrule" not in parts:  # An RRULE counts its interval from its start, fitting or not.
            series = from_first_match(series, after, zone)
        if not (start and _is_dated(start)):
            after = max(after, resolution.now)
        return replace(series, exclusions=exclusions).beginning_after(after, zone)
    except ValueError:
        days = joined(", ", [describe_days(series.days), *exclusions.clauses()])
        raise refusal(
            _("That would never post: no day fits “{repeat}”.", repeat=days), building.EVERY_DAY
        ) from None
