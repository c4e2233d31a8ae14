"""The sample times and commands that several replies suggest."""

from scheduler.i18n import Hint, _, pgettext
from scheduler.recurrence.examples import TOMORROW as TOMORROW
from scheduler.service import Place

MONDAY = pgettext("time phrase", "monday")
# Translators: it stands for the text of a post, in a command that the reader is to complete.
YOUR_TEXT = _("Your text")
FIRST_SCHEDULE = Hint("schedule", TOMORROW, _("Good morning"))
SAMPLE_ID = 12


def zone_hint(place: Place) -> Hint:
    """The command by which this caller can set a zone."""
    return Hint("timezone", "Berlin") if place.is_keeper else Hint("timezone", "me", "Berlin")
