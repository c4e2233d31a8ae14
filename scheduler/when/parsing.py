"""The ways in: a whole command, a phrase alone, a day, a duration, the end of a series."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, time, timedelta

from scheduler.errors import Invalid
from scheduler.i18n import _, formats, quoted
from scheduler.recurrence import Rule, building, wording
from scheduler.when.finding import boundary
from scheduler.when.finding.split import SEPARATOR, Source, Split
from scheduler.when.grammar import lengths
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.interpretation import interpret, only_reading, only_value
from scheduler.when.meaning import bounds, days, once, rules
from scheduler.when.meaning.resolution import Resolution
from scheduler.when.parts import ENDS, Bound, names_time, repeats
from scheduler.when.reading import LANGUAGES, Ambiguous, Choice, Context, Reading, refusal
from scheduler.when.vocabulary import Tag, tokenize, vocabulary
from scheduler.zones import wall_time

_DURATION_LENGTH = 100


def read(text: str, context: Context) -> Reading:
    """A time and a message: all that follows `/schedule`."""
    return _read(text, context, boundary.splits)


def read_phrase(text: str, context: Context) -> Reading:
    """A text that is a time and nothing else."""
    return _read(text, context, lambda source: [boundary.whole(source)])


def _read(text: str, context: Context, divide: Callable[[Source], list[Split]]) -> Reading:
    """A refusal's example must work here and now, though one near what was meant may be past."""
    try:
        return interpret(Source(text, context), divide)
    except Invalid as error:
        error.example = example = error.example or building.TOMORROW
        try:
            if example != building.TOMORROW and not isinstance(error, Ambiguous):
                only_reading(example, [boundary.whole(Source(example, context))], context)
        except Invalid:
            error.example = building.TOMORROW
        raise


def guess_phrase(text: str, language: str, context: Context) -> Choice | None:
    """What dateparser makes of a text, or of all before its bar, if the grammar cannot read that.

    The choice must be confirmed. dateparser is large and slow to load, so call this in a thread.
    """
    source, written = Source(text, context), SEPARATOR.split(text, maxsplit=1)[0]
    with suppress(Invalid):
        boundary.whole(Source(written, context))
        return None
    if not 0 < len(written.strip()) <= context.limits.phrase_length:
        return None
    import dateparser

    now, span = wall_time(context.now, context.zone), (0, len(written))
    code = language.partition("-")[0].lower()  # Apps say "sv-SE", and "no" for Bokmål.
    with suppress(Invalid, ValueError, OverflowError):  # It may not know the language.
        if found := dateparser.parse(
            written,
            languages=["nb" if code == "no" else code],
            settings={"RELATIVE_BASE": now, "PREFER_DATES_FROM": "future"},
        ):
            # A day without a clock comes back at midnight, or at the present time of day.
            is_day = found.time() in (time.min, now.time()) and ":" not in written
            phrase = str(found.date()) if is_day else found.isoformat(timespec="minutes")
            split = boundary.whole(Source(phrase, context))
            split = split._replace(phrase=(span,), message=source.message_around((span,)))
            reading = only_reading(text, [split], context)
            return Choice(reading.rule.describe(reading.zone), phrase, reading)
    return None


def is_clock(text: str, context: Context) -> bool:
    """Whether a text is one time of day and nothing else: "18h30", "a las 5", but not "2h"."""
    try:
        parts, words, *_rest = boundary.whole(Source(text, context))
    except Invalid:
        return False
    found = parts.get("clocks", ())
    if len(found) != 1 or not parts.keys() <= {"clocks", "day_part", "sharp", "unannounced"}:
        return False
    is_plain = 6 < found[0].hour < 24 and (found[0].has_minutes or words.language != "en")
    return is_plain or "unannounced" not in parts


def read_day(text: str, context: Context) -> date:
    """A day alone. Today counts, so on a Friday "friday" is today."""

    def resolve(resolution: Resolution) -> date:
        day = None if repeats(split.parts) else once.day_of(split.parts, resolution)
        if day is None or names_time(split.parts):
            raise refusal(_("{words} is not a day alone.", words=quoted(text)))
        return days.date_of(day, resolution.today, resolution)

    try:
        split = boundary.whole(Source(text, context))
    except Invalid as error:
        error.example = building.FRIDAY_ALONE  # A whole time phrase would be the wrong advice.
        raise
    return only_value(resolve, split.words, context, str)


def read_duration(text: str) -> timedelta:
    """A length of elapsed time: "2h", "90 minutes", "1d 2h"."""
    tokens = tokenize(text) if len(text) <= _DURATION_LENGTH else []
    for language in LANGUAGES:
        s = Scanner(text, tokens, vocabulary(language))
        for start in s.maybe(0, Tag.WITHIN, Tag.FOR):
            for length, end in lengths.length(s, start):
                if end >= s.size:
                    return rules.elapsed(length, formats.amount_of(30, "day"), "2h")
    raise refusal(_("I can't read {words} as a length of time.", words=quoted(text)), "2h")


def read_end(text: str, rule: Rule, context: Context) -> Rule:
    """The series with another end: "until March 1", "10 times", "for 8 weeks" or "never".

    A number of times is the series' total, counted from its start. A length is counted from the
    next post.
    """

    def resolve(resolution: Resolution) -> Rule:
        began = wall_time(series.first(resolution.zone) or resolution.now, resolution.zone)
        ended = bounds.ended(series, split.parts, began, resolution)
        rules.require_schedulable(ended, resolution)
        return ended

    def show(ended: Rule) -> str:
        return wording.until(str(wall_time(ended.last(zone) or context.now, zone).date()))

    if not isinstance(rule, bounds.Repeat):
        raise refusal(_("Only a series has an end."), building.FOR_EIGHT_WEEKS)
    series, split, zone = rule, _end_phrase(text, context), context.zone
    return only_value(resolve, split.words, context, show, building.FOR_EIGHT_WEEKS)


def _end_phrase(text: str, context: Context) -> Split:
    """An end, with or without its "until" or "for"."""
    for lead in ("", "until ", "for "):
        with suppress(Invalid):
            split = boundary.whole(Source(lead + text, context), {"every": True})
            if split.parts.keys() <= {"every", *ENDS}:
                return split
    with suppress(Invalid):  # An English lead is of no use before another language's words.
        split = boundary.whole(Source(text, context))
        if split.parts.keys() == {"day"}:
            return split._replace(parts={"until": Bound(split.parts["day"])})
        if split.parts.keys() == {"offset", "unannounced"}:
            return split._replace(parts={"lasting": split.parts["offset"]})
    message = _("I can't read {words} as the end of a series.", words=quoted(text))
    raise refusal(message, building.FOR_EIGHT_WEEKS)
