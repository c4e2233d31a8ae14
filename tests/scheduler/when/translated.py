"""Whether what a catalogue says about time is understood when it is typed back.

Run: python -m tests.scheduler.when.translated LANGUAGE...
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from babel.messages.pofile import read_po

from scheduler.errors import Invalid
from scheduler.i18n import Reader, Wording, catalogues
from scheduler.recurrence import building as suggested
from scheduler.recurrence.rule import DAWN, TICK
from scheduler.when import Ambiguous, Context, read, read_day, read_end, read_phrase
from tests.scheduler.when import examples

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Between them, their descriptions use every message whose context begins with "rule".
RULES = [
    *(f"every {day} at 18:30" for day in WEEKDAYS),
    *(f"every 2 weeks on {day} at 9am" for day in WEEKDAYS),
    *(f"every Monday and {day} at 7:05am" for day in WEEKDAYS[1:]),
    *(f"every day at 9am except {day}s" for day in WEEKDAYS),
    *(
        f"every month on the {nth} {day} at 19:00"
        for day in WEEKDAYS
        for nth in ("1st", "2nd", "3rd", "4th", "last")
    ),
    *(f"every Monday in {month} at 9am" for month in MONTHS),
    *(f"every year on {month} 21 at noon" for month in MONTHS),
    *(f"{month} 1 2028 at 01:00" for month in MONTHS),
    *(f"every {n} {unit}" for unit in ("minutes", "hours") for n in (1, 2, 5, 21)),
    *(f"every {n} days at 9am" for n in (1, 2, 5, 21)),
    *(f"every {n} weeks on Friday at 9am" for n in (5, 21)),
    *(f"every {n} months on the 3rd at 9am" for n in (1, 2, 5)),
    *(f"every {n} years on March 3 at 9am" for n in (2, 5)),
    *(f"every day at 9am, {n} times" for n in (1, 2, 5, 21)),
    "every 90 seconds",
    "every weekday at 8am, noon and 6pm",
    "every Monday, Wednesday and Friday at 00:00",
    "every 2 weeks on weekdays at 9am",
    "every 2 weeks on Tuesday and Thursday at 9am",
    "every Tuesday, every 2 months at 9am",
    "every month on the 1st at 9am",
    "every month on the 1st, 10th and 22nd at 9am",
    "every month on the last day at 9am",
    "every month on the 15th and last day at 9am",
    "every month on the 2nd to last day at 9am",
    "every month on the 3rd to last day at 9am",
    "every month on the 1st and 3rd Friday at 9am",
    "every month on the 5th Friday at 9am",
    "every month on the 1st weekday at 9am",
    "every month on the 2nd and last weekday at 9am",
    "every month on the last weekend day at 9am",
    "every month on the last instance of Tuesday or Thursday at 9am",
    "every Friday the 13th at 9am",
    "every year on the 1st in June and September at 9am",
    "every year on the 4th Thursday in November at 9am",
    "every Monday in week 20 and 21 at 9am",
    "every Monday in even weeks at 7pm",
    "every Friday in odd weeks at 7pm",
    "every 45 minutes on weekdays from 9am to 5pm",
    "every hour from 10pm to 2am",
    "cron 5,20 * * * *",
    "cron 5,20,40 9,10,14,15,19 * * *",
    "cron 0 9 1 * 1",
    "every day at 9am until March 1",
    "every 2 hours until March 1 18:30",
    "every 2 hours, 10 times",
    "every day at 9am except weekends",
    "every day at 9am except Mondays and Fridays",
    "every day at 9am except the last Friday",
    "every day at 9am except Feb 3",
    "every weekday at 9am until March 1 except Dec 24 to Jan 2 and US holidays",
    "Monday 9am and Friday 5pm",
    "tomorrow at 9am, 1pm and 5pm",
    "every Monday 9am and Friday 5pm",
    "every Monday 9am and Friday 5pm, 10 times",
    "every Feb 14 and Oct 20 at noon",
    "tomorrow 9am and every Friday 5pm until March 1",
]
CONTEXT = examples.context_at()


def faults(language: str) -> list[str]:
    """Each worded phrase that is not read as its English is, with what came of it."""
    reader = Reader.of(language)
    found = [*_of_rules(reader), *_of_examples(reader), *_of_plain_messages(reader)]
    return list(dict.fromkeys(found))


def _of_rules(reader: Reader) -> Iterator[str]:
    for text in RULES:
        rule, zone = _rule(text), CONTEXT.zone
        just_before = replace(CONTEXT, now=rule.first(zone) - TICK)
        if rule.recurring and not hasattr(rule, "step"):
            yield from _compare(reader, rule.describe(zone), just_before)
        else:
            yield from _compare(reader, rule.describe(zone), CONTEXT)
        yield from _compare(reader, rule.phrase(zone), CONTEXT)


@cache
def _rule(text):
    return read_phrase(text, CONTEXT).rule


def _of_examples(reader: Reader) -> Iterator[str]:
    for words, context in _suggestions():
        yield from _compare(reader, words, context)


@cache
def _suggestions() -> list[tuple[str, Context]]:
    """The examples of refusals and the phrases of questions, as the tables of phrases bring up."""
    found = {}
    for path in sorted(Path(__file__).with_name("phrases").glob("*.txt")):
        for text, context, meaning in examples.load(path):
            if context.language == "en" and meaning.startswith(("refuse", "ask")):
                try:
                    read(text, context)
                except Ambiguous as question:
                    found |= {choice.phrase: context for choice in question.choices[-1:]}
                except Invalid as refusal:
                    found[refusal.example] = context
    return list(found.items())


def _of_plain_messages(reader: Reader) -> Iterator[str]:
    """Every time phrase of the catalogue that is whole by itself: a time, a day or an end."""
    if reader.language == "en":
        return
    with (catalogues.FOLDER / f"{reader.language}.po").open("rb") as file:
        messages = [each for each in read_po(file) if each.context == "time phrase"]
    series = read_phrase("every Monday at 9am", CONTEXT).rule
    ways = (_instants, read_day, lambda text, context: read_end(text, series, context))
    for message in messages:
        if (
            isinstance(message.id, str)
            and "{" not in message.id
            and message.id != "9am"
            and message.string
        ):
            for way in ways:
                if not isinstance(expected := _outcome(way, message.id, CONTEXT), str):
                    is_holidays = message.id == suggested.EXCEPT_HOLIDAYS
                    context = replace(CONTEXT, language=reader.language)
                    outcome = _outcome(way, message.string, context)
                    if isinstance(outcome, str) or (outcome != expected and not is_holidays):
                        yield f"{message.string!r} for {message.id!r}: {_shown(outcome)}"
                    break


def _compare(reader: Reader, words: str, context) -> Iterator[str]:
    if not isinstance(words, Wording) or words == suggested.EXCEPT_HOLIDAYS:
        return
    worded, expected = reader.plain(words), _outcome(_instants, words, context)
    outcome = _outcome(_instants, worded, replace(context, language=reader.language))
    if outcome != expected or isinstance(expected, str):
        yield f"{worded!r} for {str(words)!r}: {_shown(outcome)}"


def _instants(text, context):
    reading = read_phrase(text, context)
    rule, zone = reading.rule, reading.zone
    return rule.describe(zone), list(islice(rule.upcoming(DAWN, zone), 5)), reading.ahead


@cache
def _outcome(way, text, context):
    try:
        return way(str(text), context)
    except Invalid as error:
        return str(error.message)


def _shown(outcome) -> str:
    return f"read as {outcome[0]!r}" if isinstance(outcome, tuple) else str(outcome)


if __name__ == "__main__":
    if missing := [each for each in sys.argv[1:] if not catalogues.exists(each)]:
        sys.exit(f"There is no catalogue for {', '.join(missing)}.")
    lines = [f"{language}: {fault}" for language in sys.argv[1:] for fault in faults(language)]
    print(*lines, f"{len(lines)} phrases are not read back.", sep="\n")
    sys.exit(bool(lines))
