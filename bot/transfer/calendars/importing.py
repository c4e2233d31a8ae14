"""An .ics file as an import's entries. A repeat stays one schedule wherever a rule can hold it."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import takewhile

from bot.transfer.calendars.events import UNREADABLE, CalendarFile, EventSeries, cause_of
from bot.transfer.entries import MAX_ROWS, Document, Entry, Position, Record, too_many_rows
from scheduler.changes.limits import TITLE_LENGTH
from scheduler.content import Content, Options
from scheduler.errors import Invalid
from scheduler.feed import CalendarEvent
from scheduler.i18n import _, ngettext, shortened
from scheduler.limits import Limits
from scheduler.posts import variables
from scheduler.recurrence import Once, Rule
from scheduler.recurrence.rule import TICK, YEARS
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from scheduler.zones import wall_time

_YEAR = timedelta(days=366)
_EARLIEST = datetime(YEARS.start + 1, 1, 1, tzinfo=UTC)
_OWN_UID = "UID:postdate-"


def read_calendar(text: str, zone: str, now: datetime, limits: Limits) -> Document:
    try:
        calendar = CalendarFile(text, zone, now)
    except ValueError:
        raise Invalid(_("The calendar is cut short or damaged."), field="file") from None
    if not calendar.components:
        raise Invalid(_("The calendar has no events."), field="file")
    document, over = Document(), 0
    for uid, components in calendar.components.items():
        position = Position(components[0].line)
        try:
            entries = list(_entries(calendar.series(uid), position, document, now, limits))
        except UNREADABLE as error:
            entries = [Entry(position, fault=cause_of(error))]
        document.entries += entries
        if not entries:
            over += 1
        if len(document.entries) > MAX_ROWS:
            raise too_many_rows()
    if over:
        note = ngettext(
            "{count} event is past or cancelled, and is left out.",
            "{count} events are past or cancelled, and are left out.",
            over,
        )
        document.notes.append(note)
    return document


def _entries(
    series: EventSeries, position: Position, document: Document, now: datetime, limits: Limits
) -> Iterator[Entry]:
    end = now + timedelta(days=365 * min(limits.years_ahead, 100))
    rule = _rule_of(series, now) if series.rule and not series.carried_on else None
    if series.first and rule:
        skips = _skips(series, rule, now)
        upcoming = rule.upcoming(now, series.first.zone)
        if next((at for at in upcoming if at not in skips), None):
            yield Entry(position, _record(series.first, rule, tuple(sorted(skips))))
        singles = _besides(series, rule, now, end)
    elif series.first and series.rule:
        end = max(now, series.first.start) + _YEAR
        singles = series.occurrences(now, end)
        may_go_on = singles or "COUNT=" not in series.rule
        if may_go_on and (series.until is None or series.until > end):
            note = _("I cannot repeat a post that way, so a year of its dates is scheduled.")
            document.notes.append(position.remark(note))
    else:
        singles = series.occurrences(now, datetime.max.replace(tzinfo=UTC))
    for part, event in enumerate(sorted(singles, key=lambda each: each.start), 1):
        yield Entry(position._replace(part=part), _record(event, Once(event.start)))


def _rule_of(series: EventSeries, now: datetime) -> Rule | None:
    """Our own rule for the repeat, if it agrees with the calendar's over the coming year."""
    if (first := series.first) is None or (series.until and series.until <= now):
        return None
    zone, start = first.zone, first.start
    if start < _EARLIEST and "COUNT=" not in series.rule:  # A birthday may begin in any century.
        start = next(iter(series.repeats(_EARLIEST, _EARLIEST + 10 * _YEAR)), start)
    until = f";UNTIL={series.until:%Y%m%dT%H%M%SZ}" if series.until else ""
    phrase = f"RRULE:{series.rule}{until} starting {wall_time(start, zone)}"
    lenient = Limits(phrase_length=2_000, years_ahead=900)
    try:
        rule = read_phrase(phrase, Context(start - TICK, zone, limits=lenient)).rule
    except Invalid:
        return None
    since = max(now, first.start)
    expected = series.repeats(since, since + _YEAR)
    ours = takewhile(lambda at: at <= since + _YEAR, rule.upcoming(since, zone))
    return rule if list(ours) == expected else None


def _skips(series: EventSeries, rule: Rule, now: datetime) -> set[datetime]:
    assert series.first
    zone, skips = series.first.zone, {*series.removed, *series.changed}
    for day in series.removed_days:
        before = datetime.combine(day, datetime.min.time(), UTC) - timedelta(days=1)
        near = takewhile((before + timedelta(days=3)).__gt__, rule.upcoming(max(before, now), zone))
        skips.update(filter(series.is_removed, near))
    return {at for at in skips if at > now and _is_occurrence(rule, at, zone)}


def _besides(series: EventSeries, rule: Rule, now: datetime, end: datetime) -> list[CalendarEvent]:
    """The occurrences that the rule does not make: changed ones, and dates that were added."""
    assert series.first
    zone, extra = series.first.zone, {series.first.start, *series.added}
    rest = EventSeries(
        series.line,
        series.first,
        added=extra,
        removed=series.removed | {at for at in extra if _is_occurrence(rule, at, zone)},
        removed_days=series.removed_days,
        changed=series.changed,
    )
    return rest.occurrences(now, end)


def _is_occurrence(rule: Rule, instant: datetime, zone: str) -> bool:
    return rule.next_after(instant - TICK, zone) == instant


def _record(event: CalendarEvent, rule: Rule, skips: tuple[datetime, ...] = ()) -> Record:
    title, text = _own_words(event) if event.uid.startswith(_OWN_UID) else _words(event)
    return Record(
        rule=rule.to_json(),
        zone=event.zone,
        title=str(shortened(title, TITLE_LENGTH)),
        content=Content(Text(text)),
        options=Options(private=event.private),
        skips=skips,
    )


def _words(event: CalendarEvent) -> tuple[str, str]:
    """A title is not posted, so the text begins with it. Nothing is said twice."""
    parts = [] if event.description.startswith(event.title) else [event.title]
    for part in (event.description, event.place, event.link):
        if not any(part in earlier for earlier in parts):
            parts.append(part)
    text = "\n".join(filter(None, parts)) or _("Untitled event")
    title = event.title if text != event.title else ""
    return variables.escape(title), variables.escape(str(text))


def _own_words(event: CalendarEvent) -> tuple[str, str]:
    """Our export heads an event with the schedule's id, and then its title or first words."""
    title = event.title.partition(" ")[2]
    is_excerpt = " ".join(event.description.split()).startswith(title.removesuffix("…"))
    return "" if is_excerpt else title, event.description or title
