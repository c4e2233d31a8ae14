"""How held posts are shown, and how an occurrence fared with the members of a list."""

from datetime import datetime

from bot.presentation import times
from bot.presentation.labels import RECEIPTS, STATES
from scheduler.delivery import OccurrenceCounts, State
from scheduler.i18n import Wording, _, formats, joined, ngettext, pgettext
from scheduler.service import Hold


def describe_hold(hold: Hold, zone: str, now: datetime) -> Wording:
    """held until Tue 22 Dec 18:30, or 285 held until then."""
    if hold.until is None:
        return _tally(hold.count, STATES[State.HELD]) if hold.count > 1 else STATES[State.HELD]
    until = times.moment(hold.until.replace(second=0, microsecond=0), zone, now)
    if hold.count == 1:
        return pgettext("a post's state", "held until {time}", time=until)
    return ngettext(
        "{count} held until {time}", "{count} held until {time}", hold.count, time=until
    )


def describe_counts(counts: OccurrenceCounts) -> Wording:
    """12 read, 3 delivered, 250 template only, 35 held"""
    tallies = (
        (counts.read, RECEIPTS["read"]),
        (counts.delivered, RECEIPTS["delivered"]),
        (counts.sent, STATES[State.SENT]),
        (counts.substituted, pgettext("a post's state", "template only")),
        (counts.waiting, STATES[State.QUEUED]),
        (counts.held, STATES[State.HELD]),
        (counts.failed, STATES[State.FAILED]),
        (counts.skipped, STATES[State.SKIPPED]),
    )
    return joined(", ", (_tally(count, label) for count, label in tallies if count))


def _tally(count: int, label: str) -> Wording:
    return _("{number} {label}", number=formats.number(count), label=label)
