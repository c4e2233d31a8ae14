"""The time language: a phrase such as "every other tue 18:30 until March 1" becomes a rule.

`vocabulary` cuts text into tokens, and tags their words from a language's data. The `grammar` finds
the parts of a phrase, and `finding` tells the phrase from the message around it. `meaning` sets the
parts against the calendar, and `interpretation` returns the one reading or asks. It refuses or asks
rather than guess.
"""

from scheduler.when.parsing import (
    guess_phrase,
    is_clock,
    read,
    read_day,
    read_duration,
    read_end,
    read_phrase,
)
from scheduler.when.periods import read_days
from scheduler.when.reading import (
    LANGUAGES,
    Ambiguous,
    Choice,
    Context,
    DateOrder,
    DayRange,
    Period,
    Reading,
)

__all__ = [
    "LANGUAGES",
    "Ambiguous",
    "Choice",
    "Context",
    "DateOrder",
    "DayRange",
    "Period",
    "Reading",
    "guess_phrase",
    "is_clock",
    "read",
    "read_day",
    "read_days",
    "read_duration",
    "read_end",
    "read_phrase",
]
