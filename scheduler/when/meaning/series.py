"""The series that a phrase with a repeat means."""

from dataclasses import replace
from datetime import datetime, time, timedelta

from scheduler.recurrence import Interval, Once, Rule, Series
from scheduler.recurrence import times as day_times
from scheduler.recurrence.building import completed, from_first_match, too_far, too_fast
from scheduler.recurrence.days import Days, rrule_value
from scheduler.recurrence.rule import TICK
from scheduler.recurrence.times import DAY, Times, seconds_of
from scheduler.when.meaning import bounds, clocks, notations, once, repeat_days, repeat_times
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import BOUNDS, DAY_FILTERS, Bound, Day, Excepted, Parts
from scheduler.when.reading import refusal
from scheduler.zones import localize, wall_time

# With any of these, a step follows the wall clock; without, it is elapsed time.
_ON_THE_CALENDAR = DAY_FILTERS | {"pace", "window", "marks", "excepted", "day_part", "rrule"}
_SURELY_A_REPEAT = BOUNDS | {"pace", "step", "every"}


def repeating(parts: Parts, setting: Setting) -> Rule:
    parts = _with_bounds_in_place(parts, setting)
    rrule = notations.rrule(parts["rrule"]) if "rrule" in parts else None
    if rrule:
        parts = _with_rrule_parts(parts, rrule)
    if "step" in parts:
        _check_step(parts, setting)
        if _ON_THE_CALENDAR.isdisjoint(parts):
            return _interval(parts, setting)
    start = parts.get("start")
    began, has_clock = bounds.start_of(start, setting) if start else (setting.wall, False)
    series = _begun(_pattern(parts, rrule, began, has_clock, setting), parts, began, setting)
    if "maybe_every" in parts and _SURELY_A_REPEAT.isdisjoint(parts):
        just_once = _one_round(series, setting.zone)
        options = [(f"every {series.days.unit}", series), ("just once", just_once)]
        return setting.choose("repeat", options)
    return bounds.ended(series, parts, began, setting)


def _with_bounds_in_place(parts: Parts, setting: Setting) -> Parts:
    """Make a lone day the start, and a bound's clock the series' own if it has none."""
    parts = parts.copy()
    if "period" in parts and "day" not in parts:  # every day next week
        parts["start"] = parts["until"] = Bound(Day(period=parts["period"]))
    elif "day" in parts:
        day = once.day_of(parts, setting)
        parts["start"] = Bound(day)
        if "step" in parts and parts.keys().isdisjoint(("pace", "until", "count", "lasting")):
            parts["until"] = Bound(day)
    if parts.keys().isdisjoint(("clocks", "step", "cron", "rrule")):
        if "start" in parts and (clock := parts["start"].clock):
            if "until" in parts and parts["until"].day is None:
                raise refusal("Say how often between those hours.", "every hour from 9am to 5pm")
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
    if rrule.step and rrule.is_plain_interval:
        own["step"] = rrule.step
    if own.keys() & parts.keys() or (any(rrule.clock_lists) and parts.keys() & {"clocks", "step"}):
        raise refusal(
            "That says again what the RRULE already says.", "RRULE:FREQ=DAILY;COUNT=5 at 9am"
        )
    merged = parts | own
    if "step" in own:
        del merged["rrule"]
    return merged


def _check_step(parts: Parts, setting: Setting) -> None:
    limits = setting.context.limits
    if parts["step"] < max(limits.fastest_repeat.total_seconds(), 1):
        raise too_fast(limits)
    if parts["step"] > min(limits.years_ahead, 100) * 366 * DAY:
        raise too_far(limits)
    # "Every hour on weekdays until 5pm" is more likely half a window than an end.
    ends = (parts.get("start"), parts.get("until"))
    has_lone_clock = any(bound and bound.clock and not bound.day for bound in ends)
    if has_lone_clock and not _ON_THE_CALENDAR.isdisjoint(parts):
        raise refusal("Give the first and the last hour.", "every hour on weekdays from 9am to 5pm")


def _interval(parts: Parts, setting: Setting) -> Rule:
    step = timedelta(seconds=parts["step"])
    bound = parts.get("start", Bound())
    if "clocks" in parts:
        bound = replace(bound, clock=repeat_times.starting_clock(parts))
    start = _first_instant(bound, setting)
    rule = Interval(start or setting.now.replace(microsecond=0) + step, step)
    if not _is_dated(bound):
        rule = replace(rule, start=rule.next_after(setting.now, setting.zone) or rule.start)
    began = wall_time(rule.start, setting.zone) if start else setting.wall
    return bounds.ended(rule, parts, began, setting)


def _first_instant(bound: Bound, setting: Setting) -> datetime | None:
    """Where a step starts, or None if it is counted from now."""
    if bound.instant or not (bound.day or bound.clock or any(bound.offset or ())):
        return bound.instant
    wall, has_clock = bounds.start_of(bound, setting)
    if not has_clock:
        if wall.date() == setting.today:
            return None
        wall += timedelta(seconds=clocks.default_time(None, setting))
    return localize(wall, setting.zone)


def _is_dated(start: Bound) -> bool:
    """Whether a start is exact, so that posts before now count as part of the series."""
    return start.instant is not None or (start.day is not None and start.day.year is not None)


def _pattern(
    parts: Parts, rrule: notations.RRule | None, began: datetime, has_clock: bool, setting: Setting
) -> Series:
    """The days and times of a series, from the day on which it was asked to begin."""
    midnight = datetime.combine(began, time.min)
    if "cron" in parts:
        return Series(*notations.cron(parts["cron"]), midnight, notation=f"cron {parts['cron']}")
    if rrule:
        days = replace(completed(rrule.days, began.date()), skip_short_months=True)
        start = seconds_of(began.time()) if has_clock else None
        times = _rrule_times(parts, rrule, days, start, setting)
        # The times are kept in words, so that they do not depend on the start.
        notation = f"RRULE:{rrule_value(days.rrule_parts() or {})}{day_times.describe(times)}"
        return Series(days, times, midnight, notation=notation)
    days = repeat_days.days_of(parts, began.date(), setting)
    days, times = repeat_times.times_of(parts, days, setting)
    if not times:
        raise refusal("That would never post: no time of day fits it.", "every hour at :15")
    return Series(days, times, midnight)


def _begun(series: Series, parts: Parts, began: datetime, setting: Setting) -> Series:
    """The series with its exceptions, starting at its first post."""
    start, zone = parts.get("start"), setting.zone
    exclusions = bounds.exclusions_of(parts.get("excepted", Excepted()), began.date(), setting)
    after = localize(began, zone) - TICK if start else setting.now
    try:
        if "rrule" not in parts:  # An RRULE counts its interval from its start, fitting or not.
            series = from_first_match(series, after, zone)
        if not (start and _is_dated(start)):
            after = max(after, setting.now)
        return replace(series, exclusions=exclusions).beginning_after(after, zone)
    except ValueError:
        days = series.days.describe() + exclusions.describe()
        raise refusal(f"That would never post: no day fits “{days}”.", "every day at 9am") from None


def _rrule_times(
    parts: Parts, rrule: notations.RRule, days: Days, start: int | None, setting: Setting
) -> Times:
    if parts.keys() & {"clocks", "step", "day_part"} and not rrule.frequency:
        return repeat_times.times_of(parts, days, setting)[1]
    if start is None and not (rrule.frequency or rrule.clock_lists[0]):
        start = clocks.default_time(None, setting)
    return rrule.times(start or 0)


def _one_round(series: Series, zone: str) -> Rule:
    """Each of the series' days and times once."""
    days = series.days
    named = len(days.positions) or len(days.weekdays + days.month_days) + len(days.nth_weekdays)
    count = max(named, 1) * len(series.times)
    return Once(localize(series.start, zone)) if count == 1 else series.ending(zone, count=count)
