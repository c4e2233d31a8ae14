"""Commands to suggest: samples, and a refusal's example as a command that can be sent as it is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from scheduler.errors import Invalid, Refusal
from scheduler.i18n import Hint, Words, _, pgettext
from scheduler.recurrence.building import TOMORROW as TOMORROW
from scheduler.service import Place

MONDAY = pgettext("time phrase", "monday")
# Translators: it stands for the text of a post, in a command that the reader is to complete.
YOUR_TEXT = _("Your text")
FIRST_SCHEDULE = Hint("schedule", TOMORROW, _("Good morning"))
SAMPLE_ID = 12
_NO_SAMPLE_HELPS = ("text", "title", "attachments", "poll", "room")  # such as a limit on length


def zone_hint(place: Place) -> Hint:
    """The command by which this caller can set a zone."""
    return Hint("timezone", "Berlin") if place.is_keeper else Hint("timezone", "me", "Berlin")


@contextmanager
def suggesting(
    name: str, *before: Words | int, after: Sequence[Words] = (), otherwise: str = ""
) -> Iterator[None]:
    """A refusal's example is one value. This puts it between the command's other arguments.

    `otherwise` is the value to use when the refusal has no example.
    """
    try:
        yield
    except Invalid as error:
        value = error.example or (otherwise if error.field not in _NO_SAMPLE_HELPS else "")
        if value and not isinstance(value, Hint):
            error.example = Hint(name, *before, value, *after)
        raise


@contextmanager
def with_example(example: str, kind: type[Refusal] = Invalid) -> Iterator[None]:
    """A refusal of this kind gets this example, in place of its own."""
    try:
        yield
    except kind as error:
        error.example = example
        raise


@contextmanager
def without_hint() -> Iterator[None]:
    """For a schedule that a refusal's example would not suit."""
    try:
        yield
    except Invalid as error:
        if not isinstance(error.example, Hint):
            error.example = None
        raise
