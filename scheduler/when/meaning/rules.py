"""The checked rule that a phrase means, in the zone that it names."""

from datetime import timedelta

from scheduler.errors import Invalid
from scheduler.recurrence import Once, Rule, check_rule, wording
from scheduler.when.meaning.clock_changes import clock_change_note
from scheduler.when.meaning.clocks import with_clock
from scheduler.when.meaning.once import one_off
from scheduler.when.meaning.series import repeating
from scheduler.when.meaning.setting import Setting
from scheduler.when.parts import NamedZone, Parts, repeats
from scheduler.when.reading import refusal
from scheduler.zones import find_zone, get_zone, offset_name, wall_time

# Abbreviations for one season of a zone, by their offset in hours.
_SEASONS = {
    -9: "akst",
    -8: "pst akdt",
    -7: "mst pdt",
    -6: "cst mdt",
    -5: "est cdt",
    -4: "ast edt",
    -3: "adt",
    0: "wet",
    1: "bst west cet mez",
    2: "cest mesz eet",
    3: "eest",
    9.5: "acst",
    10: "aest",
    10.5: "acdt",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
}
_SEASONAL = {name: hours for hours, names in _SEASONS.items() for name in names.split()}


def rule_of(parts: Parts, setting: Setting) -> Rule:
    """The rule, with `setting.zone` set to the zone that it is in."""
    if "zone" in parts:
        setting.zone = _zone_of(parts["zone"], setting)
    try:
        rule = repeating(parts, setting) if repeats(parts) else one_off(parts, setting)
    except Invalid as error:
        if error.example and len(found := parts.get("clocks", ())) == 1:
            error.example = with_clock(error.example, found[0])
        raise
    if "zone" in parts and isinstance(rule, Once) and "offset" not in parts:
        rule = _in_season(rule, parts["zone"], setting)
    check(rule, setting)
    if note := clock_change_note(rule, setting.now, setting.zone):
        setting.note(note)
    return rule


def check(rule: Rule, setting: Setting) -> None:
    try:
        check_rule(rule, now=setting.now, zone=setting.zone, limits=setting.context.limits)
    except Invalid as error:
        if isinstance(rule, Once) and setting.now >= rule.at > setting.now - timedelta(days=36_600):
            clock = wording.clock(wall_time(rule.at, setting.zone).time().replace(second=0))
            error.example = f"tomorrow {clock}"
        raise


def _zone_of(named: NamedZone, setting: Setting) -> str:
    if not named.candidates:
        try:
            return find_zone(named.written)
        except Invalid as error:
            raise refusal(error.message, f"tomorrow 9am {error.example}") from None
    if setting.zone in named.candidates:
        return setting.zone
    if len(named.candidates) == 1:
        return named.candidates[0]
    return setting.choose("zone", [(zone, zone) for zone in named.candidates])


def _in_season(rule: Once, named: NamedZone, setting: Setting) -> Once:
    """Settle "9am EST" in July, which may mean New York's time or the winter's offset."""
    if (hours := _SEASONAL.get(named.written.lower())) is None:
        return rule
    literal = timedelta(hours=hours)
    actual, own = (
        rule.at.astimezone(get_zone(zone)).utcoffset()
        for zone in (setting.zone, setting.context.zone)
    )
    if actual == literal:
        return rule
    if actual == own:
        setting.note(
            f"{named.written.upper()} is not in force then, so I took {setting.zone} time."
        )
        return rule
    region = setting.zone
    setting.zone = setting.choose(
        "season", [(zone, zone) for zone in (region, offset_name(literal))]
    )
    return rule.rezoned(region, setting.zone)
