"""The question that is asked when a text has several readings."""

from collections.abc import Iterable

from scheduler.i18n import Wording, _, formats, joined, pgettext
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


def _in_full(words: str, reading: Reading) -> str:
    """A rule's words, with the zone and the notices that the text named."""
    words = joined(" ", [words, reading.zone]) if reading.zone_named else words
    if not reading.ahead:
        return words
    lengths = formats.listed(map(formats.length, reading.ahead))
    # Translators: as in "Friday 20:00, remind 1 day and 15 minutes before".
    return pgettext("time phrase", "{time}, remind {lengths} before", time=words, lengths=lengths)


def _description(reading: Reading) -> str:
    return _in_full(reading.rule.describe(reading.zone), reading)


def _phrase(reading: Reading) -> str:
    return _in_full(reading.rule.phrase(reading.zone), reading)


def _label(reading: Reading, among: list[Reading]) -> str:
    """The shortest text that tells a reading from the others: its zone, its days, or its end."""
    others = [other for other in among if other is not reading]
    if others and all(other.zone != reading.zone for other in others):
        return reading.zone
    if others and reading.ahead and not any(other.ahead for other in others):
        # Translators: a button for reading some words as a request for a notice ahead of the post.
        return _("with a notice")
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
