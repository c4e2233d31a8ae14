"""From the ways to divide a text to its one reading, or to a question."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from scheduler.errors import Invalid
from scheduler.recurrence import Rule
from scheduler.when import choices, typos
from scheduler.when.meaning import rules
from scheduler.when.meaning.resolution import Resolution, outcomes
from scheduler.when.parts import is_complete
from scheduler.when.reading import TOO_INTRICATE, Context, Reading
from scheduler.when.split import Source, Split

# Readings by what they would post when, each with the labels of the options that led to it.
Labelled = dict[tuple[object, ...], tuple[list[str], Reading]]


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
    if not (corrections := typos.corrections(source, beside)):
        return
    corrected: list[Split] = []
    with suppress(Invalid):
        corrected = divide(source._replace(corrections=corrections))
    # A correction counts only if it adds to the words that were read without it.
    fuller = [new for new in corrected if all(_extends(new, old) for old in as_typed)]
    if found := _readings(source.text, fuller, source.context)[0]:
        others = _readings(source.text, as_typed, source.context)[0]
        raise choices.question([([], reading) for _labels, reading in (found | others).values()])


def _extends(new: Split, old: Split) -> bool:
    is_covered = all(
        any(a <= start and end <= b for a, b in new.phrase) for start, end in old.phrase
    )
    return is_covered and new.phrase != old.phrase


def only_reading(text: str, splits: list[Split], context: Context) -> Reading:
    """The one reading that holds up. Readings that are refused, or alike, are not offered."""
    found, errors = _readings(text, splits, context)
    if not found:
        raise errors[-1]
    if len(found) > 1 or splits[0].is_guess:
        raise choices.question(list(found.values()))
    return next(iter(found.values()))[1]


def _readings(text: str, splits: list[Split], context: Context) -> tuple[Labelled, list[Invalid]]:
    found: Labelled = {}
    errors: list[Invalid] = []
    for split in splits:
        for resolution, rule in outcomes(partial(rules.rule_of, split.parts), context, split.words):
            if isinstance(rule, Invalid):
                errors.append(rule)
                continue
            reading = _reading(text, split, rule, resolution)
            labels = [label for label, _count in resolution.taken]
            labels = labels if len(splits) == 1 and all(labels) else []
            found.setdefault((rule, reading.zone, reading.ahead), (labels, reading))
    return found, errors


def _reading(text: str, split: Split, rule: Rule, resolution: Resolution) -> Reading:
    return Reading(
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
