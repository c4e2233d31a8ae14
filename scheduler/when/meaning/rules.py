"""The checked rule that a phrase means, with one time or several, in the zone that it names."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby
from typing import cast

from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined
from scheduler.recurrence import Combined, Once, Rule, Series, building, check_rule, wording
from scheduler.recurrence.building import TOMORROW
from scheduler.recurrence.days import Unit
from scheduler.recurrence.rule import DAWN, reason_of
from scheduler.recurrence.times import DAY
from scheduler.when.meaning import bounds, clocks
from scheduler.when.meaning.once import one_off
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.meaning.series import repeating
from scheduler.when.parts import ENDS, Cadence, ClockStyle, Length, Parts, names_time, repeats
from scheduler.when.reading import refusal
from scheduler.zones import abbreviations, find_zone, get_zone, offset_name, wall_time

_TIME_OF_DAY = ("clocks", "day_part", "range_end")
# Abbreviations for one season of a zone. Summer has the greater of its two offsets.
_WINTER = re.compile(r"(ak|[pmcea]|a[ce]|nz)st|[wce]et|mez")
_SUMMER = re.compile(r"(ak|[pmcea]|a[ce]|nz)dt|[wce]est|mesz|bst")
_LONGEST = timedelta(days=36_600)


def _spelled_out(parts: Parts, resolution: Resolution) -> Parts:
    if "range_end" in parts:
        parts = _at_start_of_range(parts, resolution)
    if not repeats(parts) and not ENDS.isdisjoint(parts):
        parts = parts | {"cadence": Cadence(_implied_unit(parts, resolution))}
    return parts


def _is_on_a_weekday(parts: Parts) -> bool:
    return "day" in parts and parts["day"].is_weekday_alone


def _at_start_of_range(parts: Parts, resolution: Resolution) -> Parts:
    """The parts with their first clock settled by the last: "2 to 4pm" is at 14:00."""
    resolution.note(_("That is a range, so it posts at its start."))
    last, part = parts["range_end"].clock, parts.get("day_part")
    if last is None or "clocks" not in parts or parts["range_end"].day:
        return parts
    first = parts["clocks"][0]
    if clocks.settled(first, part) is not None or clocks.settled(last, part) is None:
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
    if _is_on_a_weekday(parts):
        return "week"
    units: tuple[Unit, ...] = ("day", "week")
    return resolution.choose("implied", [(wording.every(1, unit), unit) for unit in units])


def _rule_from(parts: Parts, resolution: Resolution) -> Rule:
    clauses = [each for clause in _clauses(parts) for each in _by_month(clause)]
    clauses = [_spelled_out(clause, resolution) for clause in clauses]
    if len(clauses) == 1:
        return (repeating if repeats(clauses[0]) else one_off)(clauses[0], resolution)
    rules = [rule for clause in clauses for rule in _members(_without(clause, *ENDS), resolution)]
    try:
        rule = Combined.of(rules)
    except ValueError as error:
        raise refusal(_("The rule is not valid: {reason}.", reason=reason_of(error))) from None
    if isinstance(rule, Once):
        return rule
    if not any(map(repeats, clauses)) and all(map(_is_on_a_weekday, clauses)):
        resolution.note(_("It posts once at each time. To repeat them, begin with “every”."))
    began = wall_time(rule.first(resolution.zone) or resolution.now, resolution.zone)
    return bounds.ended(rule, parts, began, resolution)


def _members(clause: Parts, resolution: Resolution) -> list[Once | Series]:
    rule = (repeating if repeats(clause) else one_off)(clause, resolution)
    if isinstance(rule, Series) and rule.until is None and rule.notation is None:
        return [rule]
    if rule.total(resolution.zone) is None:
        raise refusal(_("That repeat needs a schedule of its own."), building.SEVERAL)
    instants = [Once(at) for at in rule.upcoming(DAWN, resolution.zone)]
    if instants[0].at <= resolution.now:
        past = instants[0].describe(resolution.zone)
        raise refusal(_("{time} is in the past.", time=past))
    return list(instants)


def _clauses(parts: Parts) -> list[Parts]:
    """Each rule's parts, with what it shares with the others."""
    last = _without(parts, "previous")
    clauses = [last]
    for clause in reversed(parts.get("previous", ())):
        has_own_zone = "zone" in clause and clause["zone"] != parts.get("zone", clause["zone"])
        if has_own_zone or not clause.keys().isdisjoint((*ENDS, "excepted", "ahead")):
            message = _("Several times share one end, zone and list of exceptions. Put those last.")
            raise refusal(message, building.SEVERAL)
        shared = _only(last, *(ENDS if repeats(clause) or not repeats(last) else ()))
        if not (names_time(clause) or "day_part" in clause):  # tomorrow and Friday at 5pm
            shared |= _only(clauses[0], *_TIME_OF_DAY)
        if "all_repeat" in last and not repeats(clause):  # Mon 9am and Fri 5pm every week
            shared |= _only(last, "cadence")
        if repeats(shared | clause):
            shared |= _only(last, "excepted", *(() if "day" in clause else ("start",)))
        clauses.insert(0, shared | clause)
    return clauses


def _by_month(parts: Parts) -> list[Parts]:
    """Yearly dates as one rule if each month has the same days, and else as one for each month."""
    dates = sorted(set(parts.get("dates", ())))
    if len({month for month, _day in dates}) * len({day for _month, day in dates}) == len(dates):
        return [parts]
    return [parts | {"dates": tuple(group)} for _month, group in groupby(dates, lambda d: d[0])]


def _only(parts: Parts, *names: str) -> Parts:
    return cast(Parts, {name: value for name, value in parts.items() if name in names})


def _without(parts: Parts, *names: str) -> Parts:
    return _only(parts, *(parts.keys() - names))


def rule_of(parts: Parts, resolution: Resolution) -> Rule:
    """The rule, with `resolution.zone` set to the zone that it is in."""
    if "zone" in parts:
        resolution.zone = _zone_of(*parts["zone"], resolution)
    try:
        rule = _rule_from(parts, resolution)
    except Invalid as error:
        if error.example and len(found := parts.get("clocks", ())) == 1:
            error.example = clocks.with_clock(error.example, found[0])
        raise
    if "zone" in parts and isinstance(rule, Once) and "offset" not in parts:
        rule = _in_season(rule, parts["zone"].written.lower(), resolution)
    require_schedulable(rule, resolution)
    resolution.ahead = tuple(sorted(set(map(elapsed, parts.get("ahead", ()))), reverse=True))
    resolution.note(clocks.clock_change_note(rule, resolution.now, resolution.zone))
    return rule


def require_schedulable(rule: Rule, resolution: Resolution) -> None:
    try:
        check_rule(rule, now=resolution.now, zone=resolution.zone, limits=resolution.context.limits)
    except Invalid as error:
        if isinstance(rule, Once) and resolution.now >= rule.at > resolution.now - _LONGEST:
            clock = formats.clock(wall_time(rule.at, resolution.zone).time().replace(second=0))
            error.example = building.once(building.TOMORROW_ALONE, clock)
        raise


def elapsed(length: Length, in_days: str = TOMORROW, fit: str = TOMORROW) -> timedelta:
    """A length as elapsed time. The other arguments are the examples for its two refusals."""
    if length.months:
        raise refusal(_("Months differ in length, so give it in days."), in_days)
    if not 0 < (seconds := length.days * DAY + length.seconds) <= _LONGEST.total_seconds():
        raise refusal(_("A length must be between a second and 100 years."), fit)
    return timedelta(seconds=seconds)


def _zone_of(written: str, candidates: tuple[str, ...], resolution: Resolution) -> str:
    if not candidates:
        try:
            return find_zone(written)
        except Invalid as error:
            raise refusal(error.message, joined(" ", [TOMORROW, error.example])) from None
    if resolution.zone in candidates:
        return resolution.zone
    if len(candidates) == 1:
        return candidates[0]
    return resolution.choose("zone", [(zone, zone) for zone in candidates])


def _in_season(rule: Once, name: str, resolution: Resolution) -> Once:
    """Settle "9am EST" in July, which may mean New York's time or the winter's offset."""
    if not (_WINTER.fullmatch(name) or _SUMMER.fullmatch(name)):
        return rule
    home, year = get_zone(abbreviations()[name][0]), resolution.now.year
    offsets = [home.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7)]
    literal = max(offsets) if _SUMMER.fullmatch(name) else min(offsets)
    actual, own = (
        rule.at.astimezone(get_zone(zone)).utcoffset()
        for zone in (resolution.zone, resolution.context.zone)
    )
    if actual == literal:
        return rule
    region = resolution.zone
    if actual == own:
        resolution.note(
            _("{name} is not in force then, so I took {zone} time.", name=name.upper(), zone=region)
        )
        return rule
    resolution.zone = resolution.choose(
        "season", [(zone, zone) for zone in (region, offset_name(literal))]
    )
    return rule.rezoned(region, resolution.zone)
