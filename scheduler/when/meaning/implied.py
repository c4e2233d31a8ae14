"""What a phrase implies without saying it: the start of a range, or a repeat that has an end."""

from dataclasses import replace

from scheduler.i18n import _
from scheduler.recurrence import wording
from scheduler.recurrence.days import Unit
from scheduler.when.meaning import clocks
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import ENDS, Cadence, ClockStyle, Parts, repeats


def spelled_out(parts: Parts, resolution: Resolution) -> Parts:
    if "range_end" in parts:
        parts = _at_start_of_range(parts, resolution)
    if not repeats(parts) and not ENDS.isdisjoint(parts):
        parts = parts | {"cadence": Cadence(_implied_unit(parts, resolution))}
    return parts


def is_on_a_weekday(parts: Parts) -> bool:
    return "day" in parts and parts["day"].is_weekday_alone


def _at_start_of_range(parts: Parts, resolution: Resolution) -> Parts:
    """The parts with their first clock settled by the last: "2 to 4pm" is at 14:00."""
    resolution.note(_("That is a range, so it posts at its start."))
    last, part = parts["range_end"].clock, parts.get("day_part")
    if last is None or "clocks" not in parts or parts["range_end"].day:
        return parts
    first = parts["clocks"][0]
    if clocks.is_settled(first, part) or not clocks.is_settled(last, part):
        return parts
    hour, rest = divmod(clocks.window(first, last, part)[0], clocks.HOUR)
    settled = replace(first, hour=hour, minute=rest // 60, shift=0, style=ClockStyle.FULL)
    return parts | {"clocks": (settled,)}


def _implied_unit(parts: Parts, resolution: Resolution) -> Unit:
    """Monday 6am for 6 weeks is weekly; 6am for 6 weeks, and Monday 6am for 3 days, are daily."""
    if "day" not in parts:
        return "day"
    lasting, until = parts.get("lasting"), parts.get("until")
    if lasting and not lasting.months and (lasting.days % 7 or lasting.days == 7):
        return "day"
    if until and until.day and until.day.is_weekday_alone:
        return "day"
    if is_on_a_weekday(parts):
        return "week"
    units: tuple[Unit, ...] = ("day", "week")
    return resolution.choose("implied", [(wording.every(1, unit), unit) for unit in units])
