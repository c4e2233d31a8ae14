"""The ways in: a whole command, a phrase alone, a day, a duration, the end of a series."""

from collections.abc import Callable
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
from scheduler.when.parts import repeats
from scheduler.when.reading import (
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
    return _only_reading(text, boundary.splits(text, context), context)


def read_phrase(text: str, context: Context) -> Reading:
    """A text that is a time and nothing else."""
    return _only_reading(text, [boundary.whole(text, context)], context)


def read_day(text: str, context: Context) -> date:
    """A day alone. Today counts, so on a Friday "friday" is today."""
    split = boundary.whole(text, context)

    def resolve(setting: Setting) -> date:
        day = None if repeats(split.parts) else once.day_of(split.parts, setting)
        if day is None or "clocks" in split.parts or (day.shift and day.shift.seconds):
            raise refusal(f"{quoted(text)} is not a day alone.", "friday")
        return days.date_of(day, setting.today, setting)

    return _only(resolve, split, context, str)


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
    if not isinstance(rule, Interval | Series):
        raise refusal("Only a series has an end.", "every day at 9am until March 1")
    split = _end_phrase(text, context)

    def resolve(setting: Setting) -> Rule:
        first = rule.first(setting.zone) or setting.now
        began = wall_time(first, setting.zone)
        ended: Rule
        if isinstance(rule, Series):
            ended = bounds.ended(rule, split.parts, began, setting)
        else:
            ended = bounds.ended(rule, split.parts, max(began, setting.wall), setting)
        rules.check(ended, setting)
        return ended

    try:
        return _only(resolve, split, context, lambda ended: f"until {_last_day(ended, context)}")
    except Invalid as error:
        if not (error.example or "").startswith("until"):
            error.example = "for 8 weeks"
        raise


def _end_phrase(text: str, context: Context) -> boundary.Split:
    for lead in ("", "until ", "for "):
        try:
            split = boundary.whole(lead + text, context, {"every": True})
        except Invalid:
            continue
        if split.parts.keys() <= {"every", "until", "count", "lasting", "forever"}:
            return split
    raise refusal(f"I can't read {quoted(text)} as the end of a series.", "for 8 weeks")


def _last_day(rule: Rule, context: Context) -> date:
    return wall_time(rule.last(context.zone) or context.now, context.zone).date()


def _only(
    resolve: Callable[[Setting], T],
    split: boundary.Split,
    context: Context,
    show: Callable[[T], str],
) -> T:
    """The one value that `resolve` gives, for callers that have no buttons to offer."""
    results = [result for _, result in outcomes(resolve, context, split.words)]
    values = list(dict.fromkeys(value for value in results if not isinstance(value, Invalid)))
    if len(values) > 1:
        shown = [show(value) for value in values]
        raise refusal(f"That could be {wording.listed(shown, 'or')}.", shown[0])
    if not values:
        raise next(error for error in results if isinstance(error, Invalid))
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
            is_named = "zone" in split.parts
            notes = tuple(setting.notes)
            reading = Reading(
                rule, setting.zone, is_named, split.phrase, split.message, message, notes
            )
            labels = [label for label, _ in setting.taken] if len(splits) == 1 else []
            found.setdefault((rule, setting.zone), (labels, reading))
    if not found:
        raise errors[-1]
    if len(found) == 1:
        return next(iter(found.values()))[1]
    readings = [reading for _, reading in found.values()]
    choices = tuple(
        Choice(", ".join(labels) or _label(reading, readings), _phrase(reading), reading)
        for labels, reading in found.values()
    )
    shown = [f"“{_description(reading)}”" for reading in readings]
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
    short = described[:_LABEL_LENGTH].rstrip()
    if isinstance(reading.rule, Once):
        short = wording.short_moment(wall_time(reading.rule.at, reading.zone))
    is_shared = any(_description(other).startswith(described[:_LABEL_LENGTH]) for other in others)
    return described.rpartition(", ")[2] if is_shared else short
