"""The checked rule that a phrase means, in the zone that it names."""

from datetime import timedelta

from scheduler.errors import Invalid
from scheduler.i18n import _, formats, joined
from scheduler.recurrence import Once, Rule, check_rule, examples
from scheduler.recurrence.times import DAY
from scheduler.when.meaning.clock_changes import clock_change_note
from scheduler.when.meaning.clocks import with_clock
from scheduler.when.meaning.combinations import rule_from
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import Length, NamedZone, Parts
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
_LONGEST_LEAD = 36_600 * DAY


def rule_of(parts: Parts, resolution: Resolution) -> Rule:
    """The rule, with `resolution.zone` set to the zone that it is in."""
    if "zone" in parts:
        resolution.zone = _zone_of(parts["zone"], resolution)
    try:
        rule = rule_from(parts, resolution)
    except Invalid as error:
        if error.example and len(found := parts.get("clocks", ())) == 1:
            error.example = with_clock(error.example, found[0])
        raise
    if "zone" in parts and isinstance(rule, Once) and "offset" not in parts:
        rule = _in_season(rule, parts["zone"], resolution)
    check(rule, resolution)
    resolution.ahead = _lead_times(parts.get("ahead", ()))
    if note := clock_change_note(rule, resolution.now, resolution.zone):
        resolution.note(note)
    return rule


def check(rule: Rule, resolution: Resolution) -> None:
    try:
        check_rule(rule, now=resolution.now, zone=resolution.zone, limits=resolution.context.limits)
    except Invalid as error:
        if isinstance(rule, Once) and resolution.now >= rule.at > resolution.now - timedelta(
            days=36_600
        ):
            clock = formats.clock(wall_time(rule.at, resolution.zone).time().replace(second=0))
            error.example = examples.once(examples.TOMORROW_ALONE, clock)
        raise


def _lead_times(lengths: tuple[Length, ...]) -> tuple[timedelta, ...]:
    if any(length.months for length in lengths):
        raise refusal(_("Months differ in length, so give it in days."))
    seconds = {length.days * DAY + length.seconds for length in lengths}
    if not all(0 < each <= _LONGEST_LEAD for each in seconds):
        raise refusal(_("A length must be between a second and 100 years."))
    return tuple(timedelta(seconds=each) for each in sorted(seconds, reverse=True))


def _zone_of(named: NamedZone, resolution: Resolution) -> str:
    if not named.candidates:
        try:
            return find_zone(named.written)
        except Invalid as error:
            raise refusal(error.message, joined(" ", [examples.TOMORROW, error.example])) from None
    if resolution.zone in named.candidates:
        return resolution.zone
    if len(named.candidates) == 1:
        return named.candidates[0]
    return resolution.choose("zone", [(zone, zone) for zone in named.candidates])


def _in_season(rule: Once, named: NamedZone, resolution: Resolution) -> Once:
    """Settle "9am EST" in July, which may mean New York's time or the winter's offset."""
    if (hours := _SEASONAL.get(named.written.lower())) is None:
        return rule
    literal = timedelta(hours=hours)
    actual, own = (
        rule.at.astimezone(get_zone(zone)).utcoffset()
        for zone in (resolution.zone, resolution.context.zone)
    )
    if actual == literal:
        return rule
    if actual == own:
        resolution.note(
            _(
                "{name} is not in force then, so I took {zone} time.",
                name=named.written.upper(),
                zone=resolution.zone,
            )
        )
        return rule
    region = resolution.zone
    resolution.zone = resolution.choose(
        "season", [(zone, zone) for zone in (region, offset_name(literal))]
    )
    return rule.rezoned(region, resolution.zone)
