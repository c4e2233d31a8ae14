"""An .ics file as an import's entries. A repeat stays one schedule wherever a rule can hold it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import takewhile

from dateutil.relativedelta import relativedelta

from bot.transfer.calendars.events import UNREADABLE, CalendarFile, EventSeries, Repeat, cause_of
from bot.transfer.entries import MAX_ROWS, Document, Entry, Position, Record, too_many_rows
from scheduler.changes.limits import TITLE_LENGTH
from scheduler.content import Content, Options
from scheduler.errors import Invalid
from scheduler.feed import CalendarEvent
from scheduler.i18n import _, formats, ngettext, shortened
from scheduler.limits import Limits
from scheduler.posts import variables
from scheduler.recurrence import Interval, Once, Rule
from scheduler.recurrence.rule import TICK, YEARS
from scheduler.text import Text
from scheduler.when import Context, read_phrase
from scheduler.zones import wall_time

_YEAR = timedelta(days=366)
_EARLIEST = datetime(YEARS.start + 1, 1, 1, tzinfo=UTC)
_NEVER = datetime.max.replace(tzinfo=UTC)
_OWN_UID = "UID:postdate-"


def read_calendar(text: str, zone: str, now: datetime, limits: Limits) -> Document:
    calendar = CalendarFile(text, zone, now)
    if not calendar.components:
        raise Invalid(_("The calendar has no events."), field="file")
    document, over, too_far = Document(), 0, 0
    end = now + relativedelta(years=min(limits.years_ahead, 900))
    for uid, components in calendar.components.items():
        position = Position(components[0].line)
        try:
            found = list(_records(calendar.series(uid), position, document, now))
        except UNREADABLE as error:
            document.entries.append(Entry(position, fault=cause_of(error)))
            continue
        near = [record for first_post, record in found if first_post <= end]
        document.entries += (Entry(position._replace(part=n), each) for n, each in enumerate(near))
        over, too_far = over + (not found), too_far + len(found) - len(near)
        if len(document.entries) > MAX_ROWS:
            raise too_many_rows()
    if over:
        note = ngettext(
            "{count} event is past or cancelled, and is left out.",
            "{count} events are past or cancelled, and are left out.",
            over,
        )
        document.notes.append(note)
    if too_far:
        note = ngettext(
            "{count} event is more than {length} ahead, and is left out.",
            "{count} events are more than {length} ahead, and are left out.",
            too_far,
            length=formats.amount_of(limits.years_ahead, "year"),
        )
        document.notes.append(note)
    return document


def _records(
    series: EventSeries, position: Position, document: Document, now: datetime
) -> Iterator[tuple[datetime, Record]]:
    """Each of an event's schedules, after the instant of its first post."""
    repeats = [each for each in series.rules if (each.until or _NEVER) > now]
    if series.first and (rules := _own_rules(series, repeats, now)):
        for rule in rules:
            skips, upcoming = _skips(series, rule, now), rule.upcoming(now, series.first.zone)
            if first_post := next((at for at in upcoming if at not in skips), None):
                yield first_post, _record(series.first, rule, tuple(sorted(skips)))
        # What no rule makes is left: changed occurrences, and dates that were added.
        zone, extra = series.first.zone, {series.first.start, *series.added}
        made = {at for at in extra for rule in rules if _is_occurrence(rule, at, zone)}
        rest = replace(series, rules=[], added=extra, removed=series.removed | made)
        singles = rest.occurrences(now, _NEVER)
    elif series.first and repeats:
        end = max(now, series.first.start) + _YEAR
        singles = series.occurrences(now, end)
        if any((singles or "COUNT=" not in r.rule) and (r.until or _NEVER) > end for r in repeats):
            note = _("I cannot repeat a post that way, so a year of its dates is scheduled.")
            document.notes.append(position.remark(note))
    else:
        singles = series.occurrences(now, _NEVER - 100 * _YEAR)
    for event in sorted(singles, key=lambda each: each.start):
        yield event.start, _record(event, Once(event.start))


def _own_rules(series: EventSeries, repeats: list[Repeat], now: datetime) -> list[Rule]:
    """A rule for each repeat. None if one has no rule, or if two would post at the same time."""
    if series.carried_on or series.except_rules:
        return []
    if series.first and repeats[1:]:
        since = max(now, series.first.start - TICK)
        instants = [at for each in repeats for at in series.repeats(each, since, since + _YEAR)]
        if len(set(instants)) < len(instants):
            return []
    rules = [rule for each in repeats if (rule := _rule_of(series, each, now))]
    return rules if len(rules) == len(repeats) else []


def _rule_of(series: EventSeries, repeat: Repeat, now: datetime) -> Rule | None:
    """Our own rule for the repeat, if it agrees with the calendar's over the coming year."""
    assert series.first
    zone, start = series.first.zone, series.first.start
    if start < _EARLIEST and "COUNT=" not in repeat.rule:  # A birthday may begin in any century.
        start = next(iter(series.repeats(repeat, _EARLIEST, _EARLIEST + 10 * _YEAR)), start)
    until = f";UNTIL={repeat.until:%Y%m%dT%H%M%SZ}" if repeat.until else ""
    phrase = f"RRULE:{repeat.rule}{until} starting {wall_time(start, zone)}"
    lenient = Limits(phrase_length=2_000, years_ahead=900)
    try:
        rule = read_phrase(phrase, Context(start - TICK, zone, limits=lenient)).rule
    except Invalid:
        return None
    if isinstance(rule, Interval) and rule.step <= timedelta(hours=1):
        return rule  # A clock change leaves its posts at the same minutes.
    if isinstance(rule, Interval) and zone != "UTC":  # With a BY part, it follows the clock.
        return _rule_of(series, repeat._replace(rule=f"{repeat.rule};BYSECOND={start.second}"), now)
    since = max(now, series.first.start)
    expected = series.repeats(repeat, since, since + _YEAR)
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


def _is_occurrence(rule: Rule, instant: datetime, zone: str) -> bool:
    return rule.next_after(instant - TICK, zone) == instant


def _record(event: CalendarEvent, rule: Rule, skips: tuple[datetime, ...] = ()) -> Record:
    title, text = _words(event)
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
    if event.uid.startswith(_OWN_UID):  # Our export has the id, and then a title or first words.
        title = event.title.partition(" ")[2]
        is_excerpt = " ".join(event.description.split()).startswith(title.removesuffix("…"))
        return "" if is_excerpt else title, event.description or title
    parts = [] if event.description.startswith(event.title) else [event.title]
    for part in (event.description, event.place, event.link):
        if not any(part in earlier for earlier in parts):
            parts.append(part)
    text = "\n".join(filter(None, parts)) or _("Untitled event")
    title = "" if event.private or text == event.title else event.title  # Members see a title.
    return variables.escape(title), variables.escape(str(text))
