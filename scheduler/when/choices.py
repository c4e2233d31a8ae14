"""The question that is asked when a text has several readings."""

from collections.abc import Iterable

from scheduler.i18n import Wording, _, formats, joined
from scheduler.recurrence import Once, Series
from scheduler.recurrence.day_wording import describe_days
from scheduler.when.reading import Ambiguous, Choice, Reading
from scheduler.zones import wall_time


def could_be(readings: Iterable[str]) -> Wording:
    return _("That could be {readings}.", readings=formats.listed(readings, "or"))


def question(found: list[tuple[list[str], Reading]]) -> Ambiguous:
    """Each reading comes with the labels of the options that led to it, if all of them have one."""
    readings = [reading for _labels, reading in found]
    names = [joined(", ", labels) or _label(reading, readings) for labels, reading in found]
    if len(set(names)) < len(names):
        names = [joined(". ", [str(number), name]) for number, name in enumerate(names, 1)]
    choices = tuple(map(Choice, names, map(_phrase, readings), readings))
    described = [_description(reading) for reading in readings]
    if len(set(described)) < len(described):  # They differ only in their start.
        described = [choice.phrase for choice in choices]
    return Ambiguous(could_be(map(_in_quotes, described)), choices)


def _in_quotes(words: str) -> Wording:
    return _("“{words}”", words=words)


def _with_zone(words: str, reading: Reading) -> str:
    return joined(" ", [words, reading.zone]) if reading.zone_named else words


def _description(reading: Reading) -> str:
    return _with_zone(reading.rule.describe(reading.zone), reading)


def _phrase(reading: Reading) -> str:
    return _with_zone(reading.rule.phrase(reading.zone), reading)


def _label(reading: Reading, among: list[Reading]) -> str:
    """The shortest text that tells a reading from the others: its zone, its days, or its end."""
    others = [other for other in among if other is not reading]
    if all(other.zone != reading.zone for other in others):
        return reading.zone
    taken = {aspect for other in others for aspect in _aspects(other)}
    own = _aspects(reading)
    return next((aspect for aspect in own if aspect not in taken), own[0])


def _aspects(reading: Reading) -> list[Wording]:
    rule, zone = reading.rule, reading.zone
    if isinstance(rule, Once):
        return [formats.moment(wall_time(rule.at, zone), year=False), rule.describe(zone)]
    if isinstance(rule, Series):
        return [describe_days(rule.days), *rule.limits(), rule.describe(zone)]
    return [rule.describe(zone)]
