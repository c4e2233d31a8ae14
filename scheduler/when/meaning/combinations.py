"""The rule for a phrase that may hold several: "Mon 9am and Fri 5pm", "every Feb 14 and Oct 20"."""

from itertools import groupby
from typing import Any, cast

from scheduler.i18n import _
from scheduler.recurrence import Combined, Once, Rule, Series, examples
from scheduler.recurrence.rule import DAWN, reason_of
from scheduler.when.meaning import bounds, implied
from scheduler.when.meaning.once import one_off
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.meaning.series import repeating
from scheduler.when.parts import ENDS, Parts, names_time, repeats
from scheduler.when.reading import refusal
from scheduler.zones import wall_time

_TIME_OF_DAY = ("clocks", "day_part", "range_end")


def rule_from(parts: Parts, resolution: Resolution) -> Rule:
    clauses = [each for clause in _clauses(parts) for each in _by_month(clause)]
    clauses = [implied.spelled_out(clause, resolution) for clause in clauses]
    if len(clauses) == 1:
        return _single(clauses[0], resolution)
    rules = [rule for clause in clauses for rule in _members(_without(clause, *ENDS), resolution)]
    try:
        rule = Combined.of(rules)
    except ValueError as error:
        raise refusal(_("The rule is not valid: {reason}.", reason=reason_of(error))) from None
    if isinstance(rule, Once):
        return rule
    if not any(map(repeats, clauses)) and all(map(implied.is_on_a_weekday, clauses)):
        resolution.note(_("It posts once at each time. To repeat them, begin with “every”."))
    began = wall_time(rule.first(resolution.zone) or resolution.now, resolution.zone)
    return bounds.ended(rule, parts, began, resolution)


def _single(parts: Parts, resolution: Resolution) -> Rule:
    return repeating(parts, resolution) if repeats(parts) else one_off(parts, resolution)


def _members(clause: Parts, resolution: Resolution) -> list[Once | Series]:
    rule = _single(clause, resolution)
    if isinstance(rule, Series) and rule.until is None and rule.notation is None:
        return [rule]
    if rule.total(resolution.zone) is None:
        raise refusal(_("That repeat needs a schedule of its own."), examples.SEVERAL)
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
            raise refusal(message, examples.SEVERAL)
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
    values: dict[str, Any] = {name: value for name, value in parts.items() if name in names}
    return cast(Parts, values)


def _without(parts: Parts, *names: str) -> Parts:
    return _only(parts, *(parts.keys() - names))
