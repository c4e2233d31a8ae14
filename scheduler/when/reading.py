"""What the time language is given, and what it answers."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from scheduler.errors import Invalid
from scheduler.limits import Limits
from scheduler.recurrence import Rule, examples

LANGUAGES = ("en", "es", "pt", "fr", "de", "it", "ru")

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


@dataclass(frozen=True, slots=True)
class Reading:
    """A text as a time and a message. Spans are code-point offsets into that text."""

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


@dataclass(frozen=True, slots=True)
class Choice:
    """One way to read an ambiguous text: a button's label, and a phrase that means only this.

    The phrase holds English, which every room reads. It may be a wording, and is then also read
    in the language that it is worded in.
    """

    label: str
    phrase: str
    reading: Reading


class Ambiguous(Invalid):
    """The text has several plausible readings."""

    def __init__(self, message: str, choices: tuple[Choice, ...]):
        super().__init__(message, field="when", example=choices[0].phrase)
        self.choices = choices


def refusal(message: str, example: str = examples.TOMORROW) -> Invalid:
    return Invalid(message, field="when", example=example)
