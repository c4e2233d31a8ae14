"""The time language: a phrase such as "every other tue 18:30 until March 1" becomes a rule.

Text is cut into tokens (`tokens`), whose words get their tags from a language's data
(`vocabulary`). The `grammar` finds the parts of a phrase; `boundary` decides where the message
begins; `meaning` sets the parts against the calendar. It refuses or asks rather than guess.
"""

from scheduler.when.reader import read, read_day, read_duration, read_end, read_phrase
from scheduler.when.reading import LANGUAGES, Ambiguous, Choice, Context, DateOrder, Reading

__all__ = [
    "LANGUAGES",
    "Ambiguous",
    "Choice",
    "Context",
    "DateOrder",
    "Reading",
    "read",
    "read_day",
    "read_duration",
    "read_end",
    "read_phrase",
]
