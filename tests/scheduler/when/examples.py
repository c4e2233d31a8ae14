"""Tables of phrases and what they mean, in `phrases/*.txt`. They are model-labelled.

A line is `TEXT => MEANING`, or `TEXT => MEANING // MESSAGE`, with `\n` for a line break. The
meaning is the rule's description, followed by the zone if one is named, by `-` and each notice
ahead, and by `@` and the first date if that matters; or `ask`; or `refuse`, with words that the
refusal must hold. The year is left out of one-off dates in 2026 and 2027. A line
`[LANGUAGE ZONE NOW]` sets the context for those below it.
"""

import re
from datetime import datetime
from typing import NamedTuple

from scheduler.errors import Invalid
from scheduler.i18n import formats
from scheduler.recurrence import Once
from scheduler.when import Ambiguous, Context, read
from scheduler.zones import localize, wall_time


class Example(NamedTuple):
    text: str
    context: Context
    meaning: str


def context_at(wall="2026-12-19T14:20", zone="Europe/Berlin", language="en", **options):
    """By default, a Saturday afternoon."""
    return Context(localize(datetime.fromisoformat(wall), zone), zone, language, **options)


def load(path):
    context = context_at()
    for line in path.read_text("utf-8").splitlines():
        if header := re.fullmatch(r"\[(\w\w) (\S+) (\S+)\]", line):
            context = context_at(header[3], header[2], header[1])
        elif line and not line.startswith("# "):
            text, meaning = line.replace("\\n", "\n").split(" => ")
            yield Example(text, context, meaning)


def meaning_of(example):
    """What the text is read as, in as much detail as the example gives."""
    try:
        reading = read(example.text, example.context)
    except Ambiguous:
        return "ask"
    except Invalid as error:
        verdict, _, words = example.meaning.partition(" ")
        is_expected = verdict == "refuse" and words in error.message
        return example.meaning if is_expected else f"refuse {error.message}"
    meaning = reading.rule.describe(reading.zone)
    if all(isinstance(each, Once) for each in getattr(reading.rule, "rules", [reading.rule])):
        meaning = re.sub(r" 202[67]", "", meaning)
    if reading.zone_named:
        meaning += f" {reading.zone}"
    meaning += "".join(f" - {length}" for length in reading.ahead)
    if " @ " in example.meaning.partition(" // ")[0]:
        first = reading.rule.next_after(example.context.now, reading.zone)
        meaning += f" @ {formats.moment(wall_time(first, reading.zone), year=False)}"
    return meaning + (f" // {reading.message}" if reading.message else "")
