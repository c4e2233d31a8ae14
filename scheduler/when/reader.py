"""The ways in: a whole command, a phrase alone, a day, a duration, the end of a series."""

import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from typing import TypeVar

from scheduler.errors import Invalid
from scheduler.recurrence import Interval, Once, Rule, Series, wording
from scheduler.when import boundary
from scheduler.when.grammar import lengths
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.meaning import bounds, days, once, rules
from scheduler.when.meaning.setting import Setting, outcomes
from scheduler.when.parts import names_time, repeats
from scheduler.when.reading import (
    EXAMPLE,
    LANGUAGES,
    Ambiguous,
    Choice,
    Context,
    Reading,
    quoted,
    refusal,
)
from scheduler.when.tokens import tokenize
from scheduler.when.vocabulary import Role, vocabulary
from scheduler.zones import wall_time

T = TypeVar("T")

_LONGEST_DURATION = timedelta(days=36_600)
_DURATION_LENGTH = 100
_LABEL_LENGTH = 20


def read(text: str, context: Context) -> Reading:
    """A time and a message: all that follows `/schedule`."""
    with _working_example(context):
        return _only_reading(text, boundary.splits(text, context), context)


def read_phrase(text: str, context: Context) -> Reading:
    """A text that is a time and nothing else."""
    with _working_example(context):
        return _only_reading(text, [boundary.whole(text, context)], context)


def read_day(text: str, context: Context) -> date:
    """A day alone. Today counts, so on a Friday "friday" is today."""

    def resolve(setting: Setting) -> date:
        day = None if repeats(split.parts) else once.day_of(split.parts, setting)
        if day is None or names_time(split.parts):
            raise refusal(f"{quoted(text)} is not a day alone.")
        return days.date_of(day, setting.today, setting)

    with _example("friday"):
        split = boundary.whole(text, context)
        found = _all_of(resolve, split, context)
    return _one_of(found, str)


def read_duration(text: str) -> timedelta:
    """A length of elapsed time: "2h", "90 minutes", "1d 2h"."""
    tokens = tokenize(text) if len(text) <= _DURATION_LENGTH else []
    for language in LANGUAGES:
        s = Scanner(text, tokens, vocabulary(language))
        for start in s.maybe(0, Role.WITHIN, Role.FOR):
            for length, end in lengths.length(s, start):
                if end < s.size:
                    continue
                if length.months:
                    raise refusal("Months differ in length, so give it in days.", "30 days")
                seconds = length.days * 86_400 + length.seconds
                if not 0 < seconds <= _LONGEST_DURATION.total_seconds():
                    raise refusal("A length must be between a second and 100 years.", "2h")
                return timedelta(seconds=seconds)
    raise refusal(f"I can't read {quoted(text)} as a length of time.", "2h")


def read_end(text: str, rule: Rule, context: Context) -> Rule:
    """The series with another end: "until March 1", "10 times", "for 8 weeks" or "never".

    A number of times is the series' total, counted from its start. A length is counted from the
    next post.
    """

    def resolve(setting: Setting) -> Rule:
        began = wall_time(series.first(setting.zone) or setting.now, setting.zone)
        ended = bounds.ended(series, split.parts, began, setting)
        rules.check(ended, setting)
        return ended

    with _example("for 8 weeks"):
        if not isinstance(rule, Interval | Series):
            raise refusal("Only a series has an end.")
        series, split = rule, _end_phrase(text, context)
        found = _all_of(resolve, split, context)
    return _one_of(found, lambda ended: f"until {_last_day(ended, context)}")


@contextmanager
def _example(example: str) -> Iterator[None]:
    """Give every refusal this example, where a whole time phrase would be the wrong advice."""
    try:
        yield
    except Invalid as error:
        error.example = example
        raise


@contextmanager
def _working_example(context: Context) -> Iterator[None]:
    """See that a refusal's example works here and now: one near what was meant may be past."""
    try:
        yield
    except Ambiguous:
        raise
    except Invalid as error:
        example = error.example or EXAMPLE
        try:
            if example != EXAMPLE:
                _only_reading(example, [boundary.whole(example, context)], context)
        except Invalid:
            example = EXAMPLE
        error.example = example
        raise


def _end_phrase(text: str, context: Context) -> boundary.Split:
    for lead in ("", "until ", "for "):
        try:
            split = boundary.whole(lead + text, context, {"every": True})
        except Invalid:
            continue
        if split.parts.keys() <= {"every", "until", "count", "lasting", "forever"}:
            return split
    raise refusal(f"I can't read {quoted(text)} as the end of a series.")


def _last_day(rule: Rule, context: Context) -> date:
    return wall_time(rule.last(context.zone) or context.now, context.zone).date()


def _all_of(resolve: Callable[[Setting], T], split: boundary.Split, context: Context) -> list[T]:
    """The different values that `resolve` gives; if it gives none, its refusal is raised."""
    results = [result for _, result in outcomes(resolve, context, split.words)]
    errors = [result for result in results if isinstance(result, Invalid)]
    if len(errors) == len(results):
        raise errors[0]
    return list(dict.fromkeys(result for result in results if not isinstance(result, Invalid)))


def _one_of(values: list[T], show: Callable[[T], str]) -> T:
    """The only value, for callers that have no buttons to offer."""
    if len(values) > 1:
        shown = [show(value) for value in values]
        raise refusal(f"That could be {wording.listed(shown, 'or')}.", shown[0])
    return values[0]


def _only_reading(text: str, splits: list[boundary.Split], context: Context) -> Reading:
    """The one reading that holds up. Readings that are refused, or alike, are not offered."""
    found: dict[tuple[Rule, str], tuple[list[str], Reading]] = {}
    errors: list[Invalid] = []
    for split in splits:
        for setting, rule in outcomes(partial(rules.rule_of, split.parts), context, split.words):
            if isinstance(rule, Invalid):
                errors.append(rule)
                continue
            message = text[slice(*split.message)]
            reading = Reading(
                rule,
                setting.zone,
                "zone" in split.parts,
                split.phrase,
                split.message,
                message,
                notes=(*setting.notes, *split.notes),
                clock_assumed=setting.clock_assumed,
            )
            labels = [label for label, _ in setting.taken]
            labels = labels if len(splits) == 1 and all(labels) else []
            found.setdefault((rule, setting.zone), (labels, reading))
    if not found:
        raise errors[-1]
    if len(found) == 1:
        return next(iter(found.values()))[1]
    readings = [reading for _, reading in found.values()]
    names = [", ".join(labels) or _label(reading, readings) for labels, reading in found.values()]
    if len(set(names)) < len(names):
        names = [f"{number}. {name}" for number, name in enumerate(names, 1)]
    choices = tuple(map(Choice, names, map(_phrase, readings), readings))
    described = [_description(reading) for reading in readings]
    if len(set(described)) < len(described):  # They differ only in their start.
        described = [choice.phrase for choice in choices]
    shown = [f"“{each}”" for each in described]
    raise Ambiguous(f"That could be {wording.listed(shown, 'or')}.", choices)


def _description(reading: Reading) -> str:
    return reading.rule.describe(reading.zone) + (f" {reading.zone}" if reading.zone_named else "")


def _phrase(reading: Reading) -> str:
    return reading.rule.phrase(reading.zone) + (f" {reading.zone}" if reading.zone_named else "")


def _label(reading: Reading, among: list[Reading]) -> str:
    """The shortest text that tells a reading from the others: its zone, its rule, or its end."""
    others = [other for other in among if other is not reading]
    if all(other.zone != reading.zone for other in others):
        return reading.zone
    described = _description(reading)
    short = textwrap.shorten(described, _LABEL_LENGTH, placeholder="").removesuffix(" at")
    if isinstance(reading.rule, Once):
        short = wording.short_moment(wall_time(reading.rule.at, reading.zone))
    is_shared = any(_description(other).startswith(described[:_LABEL_LENGTH]) for other in others)
    return described.rpartition(", ")[2] if is_shared else short
