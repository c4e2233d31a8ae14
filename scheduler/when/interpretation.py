"""From the ways to divide a text to its one reading, or to a question."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from scheduler.errors import Invalid
from scheduler.i18n import Wording, _, formats, joined, pgettext
from scheduler.recurrence import Once, Series, building
from scheduler.recurrence.day_wording import describe_days
from scheduler.when.finding.split import Source, Split, find_corrections
from scheduler.when.meaning import rules
from scheduler.when.meaning.resolution import Resolution, outcomes
from scheduler.when.parts import is_complete
from scheduler.when.reading import TOO_INTRICATE, Ambiguous, Choice, Context, Reading, refusal
from scheduler.when.vocabulary import Vocabulary
from scheduler.zones import wall_time

T = TypeVar("T")
# Readings by what they would post when, each with the labels of the options that led to it.
Labelled = dict[tuple[object, ...], tuple[list[str], Reading]]


def could_be(readings: Iterable[str]) -> Wording:
    return _("That could be {readings}.", readings=formats.listed(readings, "or"))


def _question(found: list[tuple[list[str], Reading]]) -> Ambiguous:
    """Each reading comes with the labels of the options that led to it, if all of them have one."""
    readings = [reading for _labels, reading in found]
    names = [joined(", ", labels) or _label(reading, readings) for labels, reading in found]
    if len(set(names)) < len(names):
        names = [joined(". ", [str(number), name]) for number, name in enumerate(names, 1)]
    phrases = [_in_full(each.rule.phrase(each.zone), each) for each in readings]
    described = [_in_full(each.rule.describe(each.zone), each) for each in readings]
    if len(set(described)) < len(described):  # They differ only in their start.
        described = phrases
    message = could_be(_("“{words}”", words=words) for words in described)
    return Ambiguous(message, tuple(map(Choice, names, phrases, readings)))


def _in_full(words: str, reading: Reading) -> str:
    """A rule's words, with the zone and the notices that the text named."""
    words = joined(" ", [words, reading.zone]) if reading.zone_named else words
    if not reading.ahead:
        return words
    lengths = formats.listed(map(formats.length, reading.ahead))
    # Translators: as in "Friday 20:00, remind 1 day and 15 minutes before".
    return pgettext("time phrase", "{time}, remind {lengths} before", time=words, lengths=lengths)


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


def interpret(source: Source, divide: Callable[[Source], list[Split]]) -> Reading:
    """The reading of a text, or a question if correcting a word would give it a fuller time."""
    try:
        splits = divide(source)
    except Invalid as error:
        if error.code != TOO_INTRICATE:
            _ask_about_typos(source, divide, [])
        raise
    if len(splits) == 1:
        _ask_about_typos(source, divide, splits)
    return only_reading(source.text, splits, source.context)


def _ask_about_typos(
    source: Source, divide: Callable[[Source], list[Split]], as_typed: list[Split]
) -> None:
    # Beside a whole time, only its neighbours are looked at: "evry", "untl March".
    beside = next((each.phrase for each in as_typed if is_complete(each.parts)), ())
    if not (corrections := find_corrections(source, beside)):
        return
    corrected: list[Split] = []
    with suppress(Invalid):
        corrected = divide(source._replace(corrections=corrections))
    # A correction counts only if it adds to the words read without it, or opens the text.
    fuller = [new for new in corrected if all(_extends(new.phrase, old.phrase) for old in as_typed)]
    if found := _readings(source.text, fuller, source.context)[0]:
        others = _readings(source.text, as_typed, source.context)[0]
        raise _question([([], reading) for _labels, reading in (found | others).values()])


def _extends(new: Sequence[tuple[int, int]], old: Sequence[tuple[int, int]]) -> bool:
    is_covered = all(any(a <= start and end <= b for a, b in new) for start, end in old)
    return (is_covered and new != old) or new[0][0] == 0 < old[0][0]


def only_reading(text: str, splits: list[Split], context: Context) -> Reading:
    """The one reading that holds up. Readings that are refused, or alike, are not offered."""
    found, errors = _readings(text, splits, context)
    if not found:
        raise errors[-1]
    if len(found) > 1 or splits[0].is_guess:
        raise _question(list(found.values()))
    return next(iter(found.values()))[1]


def only_value(
    resolve: Callable[[Resolution], T],
    words: Vocabulary,
    context: Context,
    show: Callable[[T], str],
    example: str = building.FRIDAY_ALONE,
) -> T:
    """The one value that `resolve` gives, for callers that have no buttons to offer."""
    results = [result for _resolution, result in outcomes(resolve, context, words)]
    values = list(dict.fromkeys(each for each in results if not isinstance(each, Invalid)))
    if len(values) > 1:
        raise refusal(could_be(map(show, values)), show(values[0]))
    if not values:
        error = next(each for each in results if isinstance(each, Invalid))
        error.example = example
        raise error
    return values[0]


def _readings(text: str, splits: list[Split], context: Context) -> tuple[Labelled, list[Invalid]]:
    found: Labelled = {}
    errors: list[Invalid] = []
    for split in splits:
        for resolution, rule in outcomes(partial(rules.rule_of, split.parts), context, split.words):
            if isinstance(rule, Invalid):
                errors.append(rule)
                continue
            reading = Reading(
                rule,
                resolution.zone,
                zone_named="zone" in split.parts,
                phrase_span=(split.phrase[0][0], split.phrase[-1][1]),
                message_span=(split.message[0][0], split.message[-1][1]),
                message="".join(text[start:end] for start, end in split.message),
                notes=(*resolution.notes, *split.notes),
                clock_assumed=resolution.clock_assumed,
                ahead=resolution.ahead,
                phrase_spans=split.phrase,
                message_spans=split.message,
            )
            labels = [label for label, _count in resolution.taken]
            labels = labels if len(splits) == 1 and all(labels) else []
            key = (rule, reading.zone, reading.ahead, reading.zone_named)
            found.setdefault(key, (labels, reading))
    return found, errors
