"""A downloaded calendar as the events that a feed may announce."""

from datetime import datetime

from bot.decoding import read_text
from bot.transfer.calendars import is_calendar, rejoin_characters
from bot.transfer.calendars.events import UNREADABLE, CalendarFile, cause_of
from bot.transfer.calendars.fetching import Download
from scheduler.errors import Invalid
from scheduler.feed import CalendarEvent, Snapshot
from scheduler.i18n import _, joined, quoted
from scheduler.service.feeds import MAX_EVENTS


def take_snapshot(download: Download, zone: str, since: datetime, until: datetime) -> Snapshot:
    try:
        text = read_text(rejoin_characters(download.data)).text
    except Invalid:
        text = ""
    if not is_calendar(text):
        cause = _("That address gives no calendar. Use the calendar's iCal (.ics) address.")
        is_blank = not download.data.strip()
        raise Invalid(_("The calendar has no events.") if is_blank else cause, field="url")
    calendar = CalendarFile(text, zone, since, "url")
    events: list[CalendarEvent] = []
    singles: list[CalendarEvent] = []
    unreadable: dict[str, str] = {}
    for uid in calendar.components:
        try:
            series = calendar.series(uid)
            events += series.occurrences(since, until)
            singles += filter(None, (series.first, *series.changed.values()))
        except UNREADABLE as error:
            title = calendar.title(uid) or _("Untitled event")
            unreadable[uid] = joined(": ", [quoted(title), cause_of(error)])
        if len(events) > 2 * MAX_EVENTS:  # Only the nearest are used, so the search can narrow.
            events = _nearest(events)
            until = events[-1].start
    return Snapshot(
        name=calendar.name,
        events=_nearest(events),
        singles=singles,
        is_empty=not calendar.components,
        unreadable=unreadable,
        validators=download.validators,
    )


def _nearest(events: list[CalendarEvent]) -> list[CalendarEvent]:
    """One more than can be used, which shows that there are more."""
    return sorted(events, key=lambda each: (each.start, each.title, each.uid))[: MAX_EVENTS + 1]
