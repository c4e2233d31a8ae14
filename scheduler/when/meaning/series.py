"""The series that a phrase with a repeat means."""

from dataclasses import replace
from datetime import datetime, time, timedelta

from scheduler.recurrence import Interval, Once, Rule, Series
from scheduler.recurrence import times as day_times
from scheduler.recurrence.building import completed, from_first_match, too_far, too_fast
from scheduler.recurrence.days import Days
from scheduler.recurrence.rule import TICK
from scheduler.recurrence.times import DAY, Times, seconds_of
from scheduler.when.meaning import bounds, clocks, notations, once, patterns
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import Bound, Day, Excepted, Parts
from scheduler.when.reading import refusal
from scheduler.zones import localize

# With any of these, a step follows the wall clock; without, it is elapsed time.
_ON_THE_CALENDAR = frozenset(
    (
        "pace",
        "on",
        "dates",
        "yearly",
        "months",
        "weeks",
        "window",
        "marks",
        "excepted",
        "day_part",
        "rrule",
    )
)
_SURELY_A_REPEAT = frozenset(
    ("pace", "step", "every", "start", "until", "count", "lasting", "excepted", "forever")
)


def repeating(parts: Parts, setting: Setting) -> Rule:
    parts = _with_bounds_in_place(parts, setting)
    rrule = notations.rrule(parts["rrule"]) if "rrule" in parts else None
    if rrule:
        parts = _with_rrule_parts(parts, rrule)
    if "step" in parts:
        _check_step(parts["step"], setting)
        if _ON_THE_CALENDAR.isdisjoint(parts):
            return _interval(parts, setting)
        ends = (parts.get("start"), parts.get("until"))
        if any(bound and bound.clock and not bound.day for bound in ends):
            raise refusal(
                "Give the first and the last hour.", "every hour on weekdays from 9am to 5pm"
            )
    series, began = _series(parts, rrule, setting)
    if _SURELY_A_REPEAT.isdisjoint(parts) and "maybe_every" in parts:
        just_once = _one_round(series, setting.zone)
        return setting.choose(
            "repeat", [(f"every {series.days.unit}", series), ("just once", just_once)]
        )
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


def _check_step(step: int, setting: Setting) -> None:
    limits = setting.context.limits
    if step < max(limits.fastest_repeat.total_seconds(), 1):
        raise too_fast(limits)
    if step > min(limits.years_ahead, 100) * 366 * DAY:
        raise too_far(limits)


def _interval(parts: Parts, setting: Setting) -> Rule:
    step = timedelta(seconds=parts["step"])
    bound = parts.get("start", Bound())
    if "clocks" in parts:
        if bound.clock or len(parts["clocks"]) > 1:
            raise refusal(
                "A repeat in hours or minutes has one starting time.", "every 2 hours starting 9am"
            )
        bound = replace(bound, clock=parts["clocks"][0])
    start = setting.now.replace(microsecond=0) + step
    if bound.instant:
        start = bound.instant
    elif bound.day or bound.clock or any(bound.offset or ()):
        wall, has_clock = bounds.start_of(bound, setting)
        if not has_clock and wall.date() != setting.today:
            wall += timedelta(seconds=clocks.default_time(None, setting))
        if has_clock or wall.date() != setting.today:
            start = localize(wall, setting.zone)
    rule = Interval(start, step)
    if not _is_dated(bound):
        rule = Interval(rule.next_after(setting.now, setting.zone) or start, step)
    began = (
        bounds.start_of(Bound(instant=rule.start), setting)[0] if bound != Bound() else setting.wall
    )
    return bounds.ended(rule, parts, began, setting)


def _is_dated(start: Bound) -> bool:
    """Whether a start is exact, so that posts before now count as part of the series."""
    return start.instant is not None or (start.day is not None and start.day.year is not None)


def _series(
    parts: Parts, rrule: notations.RRule | None, setting: Setting
) -> tuple[Series, datetime]:
    """The series without its end, and the wall time from which it was asked to run."""
    start, zone = parts.get("start"), setting.zone
    began, has_clock = bounds.start_of(start, setting) if start else (setting.wall, False)
    if "cron" in parts:
        days, times = notations.cron(parts["cron"])
        notation = f"cron {parts['cron']}"
    elif rrule and "rrule" in parts:
        days = replace(completed(rrule.days, began.date()), skip_short_months=True)
        times = _rrule_times(
            parts, rrule, days, seconds_of(began.time()) if has_clock else None, setting
        )
        notation = _rrule_notation(days, times)
    else:
        days, times = patterns.times_of(
            parts, patterns.days_of(parts, began.date(), setting), setting
        )
        notation = None
    exclusions = bounds.exclusions_of(parts.get("excepted", Excepted()), began.date(), setting)
    after = localize(began, zone) - TICK if start else setting.now
    try:
        series = Series(days, times, datetime.combine(began, time.min), notation=notation)
        if rrule is None:
            series = from_first_match(series, after, zone)
        series = replace(series, exclusions=exclusions)
        series = series.beginning_after(
            after if start and _is_dated(start) else max(after, setting.now), zone
        )
    except ValueError:
        pattern = days.describe() + exclusions.describe()
        raise refusal(
            f"That would never post: no day fits “{pattern}”.", "every day at 9am"
        ) from None
    return series, began


def _rrule_times(
    parts: Parts, rrule: notations.RRule, days: Days, start: int | None, setting: Setting
) -> Times:
    if parts.keys() & {"clocks", "step", "day_part"} and not rrule.frequency:
        return patterns.times_of(parts, days, setting)[1]
    if start is None and not (rrule.frequency or rrule.clock_lists[0]):
        start = clocks.default_time(None, setting)
    return rrule.times(start or 0)


def _rrule_notation(days: Days, times: Times) -> str:
    """The days as an RRULE and the times in words, so that nothing depends on the start."""
    parts = days.rrule_parts() or {}
    return (
        "RRULE:"
        + ";".join(f"{name}={value}" for name, value in parts.items())
        + day_times.describe(times)
    )


def _one_round(series: Series, zone: str) -> Rule:
    """Each of the series' days and times once."""
    days = series.days
    named = len(days.positions) or len(days.weekdays + days.month_days) + len(days.nth_weekdays)
    count = max(named, 1) * len(series.times)
    return Once(localize(series.start, zone)) if count == 1 else series.ending(zone, count=count)
