"""What the time language is given, and what it answers."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence import Rule, building
from scheduler.text import Text

LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "ru", "id", "tr", "uk", "pl", "nl")
# The code of the refusal for a text that holds no time at all, as against a wrong one.
NO_TIME = "no_time"
TOO_INTRICATE = "too_intricate"

DateOrder = Literal["dmy", "mdy"]
Offsets = tuple[int, int]


@dataclass(frozen=True, slots=True)
class Context:
    """Where and when a phrase was written. English is read in every language."""

    now: datetime
    zone: str
    language: str = "en"
    # How to read 3/4. With None, English asks, and the other languages put the day first.
    date_order: DateOrder | None = None
    limits: Limits = field(default_factory=Limits)
    # The time of day for a phrase that gives none. With None it is 09:00, and a note says so.
    default_time: time | None = None
    # These are read too, where they make more of a text than `language` does.
    other_languages: tuple[str, ...] = ()
    # The day of a time that names none, and the first day of a repeat that names no start.
    default_day: date | None = None

    @property
    def languages(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.language, *self.other_languages, "en")))


@dataclass(frozen=True, slots=True)
class Reading:
    """A text as a time and a message. Spans are code-point offsets into that text.

    A time may stand inside its message, or in two places. `phrase_span` and `message_span` then
    reach from the first stretch to the last, and `phrase_in` and `message_in` give the exact words.
    """

    rule: Rule
    zone: str
    zone_named: bool
    phrase_span: Offsets
    message_span: Offsets
    message: str
    # Whole sentences for the confirmation: a default that was taken, a clock change ahead.
    notes: tuple[str, ...] = ()
    # The phrase gave no time of day, so a default was taken.
    clock_assumed: bool = False
    # How long before each post the phrase asks for a notice of it, the earliest notice first.
    ahead: tuple[timedelta, ...] = ()
    phrase_spans: tuple[Offsets, ...] = ()
    message_spans: tuple[Offsets, ...] = ()

    def phrase_in(self, text: str) -> str:
        """The words of the time, from the text that was read."""
        return " ".join(text[start:end] for start, end in self.phrase_spans or (self.phrase_span,))

    def message_in(self, text: Text) -> Text:
        """The message with its formatting, from the text whose plain form was read."""
        start, end = self.message_span
        gaps = [(a[1] - start, b[0] - start, Text()) for a, b in pairwise(self.message_spans)]
        return text[start:end].splice_all(gaps)


@dataclass(frozen=True, slots=True)
class Choice:
    """One way to read an ambiguous text: a button's label, and a phrase that means only this.

    The phrase holds English, which every room reads. It may be a wording, and is then also read
    in the language that it is worded in.
    """

    label: str
    phrase: str
    reading: Reading


class DayRange(NamedTuple):
    """Days from the first to the last, both included. None is an open end."""

    first: date | None
    last: date | None


class Period(NamedTuple):
    """Some days, or else a number of coming posts."""

    ranges: tuple[DayRange, ...] = ()
    posts: int = 0

    def includes(self, day: date) -> bool:
        return any((first or day) <= day <= (last or day) for first, last in self.ranges)


class Ambiguous(Invalid):
    """The text has several plausible readings, or one that depends on correcting a word."""

    def __init__(self, message: str, choices: tuple[Choice, ...]):
        super().__init__(message, field="when", example=choices[0].phrase)
        self.choices = choices


def refusal(message: str, example: str = building.TOMORROW, *, code: str | None = None) -> Invalid:
    return Invalid(message, field="when", example=example, code=code)
