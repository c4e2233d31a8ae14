"""A calendar's events with their repeats and exceptions, and the occurrences that they have."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, NamedTuple

from dateutil.rrule import rrulestr
from icalendar import vDate, vDatetime

from bot.transfer.calendars.components import (
    Budget,
    Component,
    OutOfSteps,
    Property,
    Unreadable,
    ZoneNames,
    read_components,
)
from bot.transfer.entries import tidy
from scheduler.changes.notices import group_by
from scheduler.errors import Invalid
from scheduler.feed import CalendarEvent
from scheduler.i18n import _
from scheduler.recurrence.building import DEFAULT_TIME
from scheduler.recurrence.rule import YEARS
from scheduler.zones import localize, wall_time

_NAME_LENGTH, _LINK_LENGTH, _DESCRIPTION_LENGTH = 200, 1_000, 30_000
_LINKS = ("URL", "CONFERENCE", "X-GOOGLE-CONFERENCE", "X-MICROSOFT-SKYPETEAMSMEETINGURL")
_HTML = re.compile(r"</?(?:a|b|i|u|p|br|ul|ol|li|div|span|em|strong|html-blob)\b[^<>]{0,2000}>")
_ANCHOR = re.compile(r'<a\s[^<>]{0,200}?href="([^"<>]{1,1000})"[^<>]{0,200}>([^<>]{0,1000})</a>')
_DAY = timedelta(days=1)
_WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
# All that the libraries raise for a value that they cannot use.
UNREADABLE = (ValueError, TypeError, ArithmeticError, LookupError, AssertionError, OutOfSteps)


class Repeat(NamedTuple):
    rule: str  # an RRULE without its UNTIL
    until: datetime | None


@dataclass(slots=True)
class EventSeries:
    """All the components that share a uid: one event, or a repeat and its changed occurrences."""

    budget: Budget
    first: CalendarEvent | None = None  # None: only single occurrences are in the file
    rules: list[Repeat] = field(default_factory=list)
    except_rules: list[Repeat] = field(default_factory=list)
    added: set[datetime] = field(default_factory=set)
    removed: set[datetime] = field(default_factory=set)
    removed_days: set[date] = field(default_factory=set)
    # By where the rule puts them. A cancelled one is None.
    changed: dict[datetime, CalendarEvent | None] = field(default_factory=dict)
    carried_on: list[datetime] = field(default_factory=list)  # changes that hold for later ones too

    def occurrences(self, since: datetime, until: datetime) -> list[CalendarEvent]:
        """Those that start in the span, in no order."""
        found = [each for each in self.changed.values() if each]
        if first := self.first:
            # An occurrence that is moved with all those after it may come from outside the span.
            shifts = [abs(e.start - at) for at in self.carried_on if (e := self.changed[at])]
            margin = max(shifts, default=timedelta())
            span, starts = (since - margin, until + margin), {first.start, *self.added}
            starts.update(*(self.repeats(each, *span) for each in self.rules))
            starts.difference_update(*(self.repeats(each, *span) for each in self.except_rules))
            kept = (at for at in starts if not (self.is_removed(at) or at in self.changed))
            found += filter(None, (self._occurrence(first, at) for at in kept))
        return [each for each in found if since < each.start <= until]

    def repeats(self, repeat: Repeat, since: datetime, until: datetime) -> list[datetime]:
        """The rule's own instants, in order. It is expanded in wall time, as the standard asks."""
        until = min(until, repeat.until or until)
        if not self.first or until < max(since, self.first.start):
            return []
        zone = self.first.zone
        span = wall_time(since, zone) - _DAY, wall_time(until, zone) + _DAY
        with self.budget.for_one_rule():
            rule = rrulestr(repeat.rule, dtstart=wall_time(self.first.start, zone))
            instants = {localize(each, zone) for each in rule.between(*span)}
        return sorted(at for at in instants if since < at <= until)

    def is_removed(self, start: datetime) -> bool:
        day = self.first and wall_time(start, self.first.zone).date()
        return start in self.removed or day in self.removed_days

    def _occurrence(self, first: CalendarEvent, start: datetime) -> CalendarEvent | None:
        if not (self.rules or self.added):
            return first
        earlier = max((at for at in self.carried_on if at < start), default=None)
        if earlier is None:
            return replace(first, start=start, recurrence_id=start)
        if (model := self.changed[earlier]) is None:
            return None
        shift = wall_time(model.start, first.zone) - wall_time(earlier, first.zone)
        moved = localize(wall_time(start, first.zone) + shift, first.zone)
        return replace(model, start=moved, recurrence_id=start)


class CalendarFile:
    """Times that name no zone are in the calendar's own, or else in `zone`."""

    def __init__(self, text: str, zone: str, now: datetime, source: str = "file") -> None:
        self._budget = Budget()
        self._past = f"{now - 2 * _DAY:%Y%m%d}"  # Any earlier day is over in every zone.
        try:
            calendar = read_components(text)
            self._zones = ZoneNames(calendar, zone, now, self._budget)
            self._is_cancellation = calendar.text("METHOD").upper() == "CANCEL"
            self.name = _one_line(calendar.text("X-WR-CALNAME", "NAME"))[:100]
        except ValueError:
            raise Invalid(_("The calendar is cut short or damaged."), field=source) from None
        by_uid = group_by(calendar.of_kind("VEVENT"), _uid)
        self.components = dict(each for group in by_uid.items() for each in _separate(*group))

    def series(self, uid: str) -> EventSeries:
        """Raises one of `UNREADABLE` if the event cannot be read."""
        # Where the file has several versions of one thing, the latest comes last and stays.
        components = sorted(self.components[uid], key=_sequence)
        series = EventSeries(self._budget)
        repeats = any(each.lines.keys() & {"RRULE", "RDATE"} for each in components)
        days = (each.text("DTSTART")[:8] for each in components)
        if not repeats and all(day.isdecimal() and day < self._past for day in days):
            return series  # It is over and is not read further, so a fault in it stops nothing.
        if main := [each for each in components if "RECURRENCE-ID" not in each.lines]:
            if not (first := self._event(uid, main[-1])):
                return series
            series.first = first
            self._read_repeat(series, first, main[-1])
        for each in components:
            if original := next(each.all("RECURRENCE-ID"), None):
                self._read_change(series, uid, each, original)
        return series

    def title(self, uid: str) -> str:
        """For naming an event that cannot be read. A private one is not named."""
        event = self.components[uid][0]
        try:
            return "" if _is_private(event) else _one_line(event.text("SUMMARY"))
        except ValueError:
            return ""

    def _read_repeat(self, series: EventSeries, first: CalendarEvent, main: Component) -> None:
        series.rules, series.except_rules = (
            [*dict.fromkeys(self._repeat(e.value, first) for e in main.all(name) if e.value)]
            for name in ("RRULE", "EXRULE")
        )
        series.added = {self._instant(each, first) for each in _values(main, "RDATE")}
        for each in _values(main, "EXDATE"):
            if isinstance(_parse(each.value), datetime) and not first.all_day:
                series.removed.add(self._instant(each, first))
            else:
                series.removed_days.add(wall_time(self._instant(each, first), first.zone).date())

    def _repeat(self, written: str, first: CalendarEvent) -> Repeat:
        parts = [part for part in "".join(written.upper().split()).split(";") if part]
        rule = ";".join(part for part in parts if not part.startswith(("UNTIL=", "X-", "COUNT=-")))
        if re.search(r"INTERVAL=(?!0*[1-9])", rule):
            raise ValueError("the interval is not positive")
        if "BYWEEKNO=" in rule and "DAY=" not in rule:  # The weekday is then that of the start.
            rule += f";BYDAY={_WEEKDAYS[wall_time(first.start, first.zone).weekday()]}"
        for part in parts:  # Some programs write "for ever" as the year 4500 or 9999.
            if part.startswith("UNTIL=") and int(part[6:10]) < YEARS[-1]:
                return Repeat(rule, self._instant(Property({}, part[6:]), first, time(23, 59, 59)))
        return Repeat(rule, None)

    def _read_change(
        self, series: EventSeries, uid: str, change: Component, original: Property
    ) -> None:
        event = self._event(uid, change)
        if not (model := series.first or event):
            return
        at = self._instant(original, model)
        if event:
            title, private = event.title or model.title, event.private or model.private
            event = replace(event, title=title, private=private, recurrence_id=at)
        series.changed[at] = event
        if original.parameters.get("RANGE", "").upper() == "THISANDFUTURE":
            series.carried_on.append(at)

    def _event(self, uid: str, component: Component) -> CalendarEvent | None:
        """None if it is cancelled. An all-day event starts at the default time of its day."""
        if self._is_cancellation or component.text("STATUS").upper() == "CANCELLED":
            return None
        if (given := next(component.all("DTSTART"), None)) is None:
            raise Unreadable(_("It has no date."))
        value, zone = _parse(given.value), self._zone_of(given, self._zones.default)
        all_day = component.text("X-MICROSOFT-CDO-ALLDAYEVENT").upper() == "TRUE"
        if not isinstance(value, datetime) or (all_day and not value.tzinfo):
            all_day, start = True, localize(datetime.combine(value, DEFAULT_TIME), zone)
        elif value.tzinfo:
            # Google writes single events in UTC. A repeat in UTC does not follow clock changes.
            start, zone = value.astimezone(UTC), "UTC" if "RRULE" in component.lines else zone
        else:
            start = localize(value, zone)
        link = component.text(*_LINKS)
        is_link = re.fullmatch(r"https?://\S+", link) and len(link) <= _LINK_LENGTH
        return CalendarEvent(
            uid=uid,
            start=start,
            zone=zone,
            all_day=all_day,
            title=_one_line(component.text("SUMMARY")),
            place=_one_line(component.text("LOCATION").replace("\n", ", ")),
            link=link if is_link else "",
            description=_without_html(component.text("DESCRIPTION")[:_DESCRIPTION_LENGTH]),
            private=_is_private(component),
        )

    def _instant(self, given: Property, event: CalendarEvent, at: time | None = None) -> datetime:
        """A date or time that refers to `event`. A date means its usual time, or `at`."""
        value = _parse(given.value)
        if isinstance(value, datetime):
            zone = self._zone_of(given, event.zone)
            instant = value.astimezone(UTC) if value.tzinfo else localize(value, zone)
            if not event.all_day:
                return instant
            is_midnight = value.time() == time.min  # Then the day is meant, whatever the zone.
            value = value.date() if is_midnight else wall_time(instant, event.zone).date()
        usual = wall_time(event.start, event.zone).time()
        return localize(datetime.combine(value, at or usual), event.zone)

    def _zone_of(self, given: Property, otherwise: str) -> str:
        name = given.parameters.get("TZID")
        return self._zones.find(name) if name else otherwise


def cause_of(error: BaseException) -> str:
    """Why an event raised one of `UNREADABLE`, in words for the user."""
    if isinstance(error, OutOfSteps):
        return _("Its repeat has too many dates to work out, or none at all.")
    cause: str = _("I cannot read its date, zone or repeat.")
    return error.args[0] if isinstance(error, Unreadable) else cause


def _is_private(component: Component) -> bool:
    return component.text("CLASS").upper() in ("PRIVATE", "CONFIDENTIAL")


def _uid(component: Component) -> str:
    """An event without a uid of its own is known by its title and start."""
    uid = component.raw("UID")
    return uid if uid.partition(":")[2].strip() else component.raw("SUMMARY", "DTSTART")


def _separate(uid: str, components: list[Component]) -> list[tuple[str, list[Component]]]:
    """Some programs give several events one uid. Each then gets a longer one of its own.

    A later SEQUENCE with the same title or start is a new version, and no event of its own.
    """
    main = sorted((each for each in components if "RECURRENCE-ID" not in each.lines), key=_sequence)
    marks = ("SUMMARY", "DTSTART")
    latest = {each.raw(mark): _sequence(each) for each in main for mark in marks}
    main = [each for each in main if all(latest[each.raw(m)] == _sequence(each) for m in marks)]
    events = group_by(main, lambda each: f"{uid} {each.raw(*marks, 'LOCATION', 'RRULE')}")
    if len(events) < 2:
        return [(uid, components)]
    repeats = {own[0].raw("SUMMARY"): own for own in events.values() if "RRULE" in own[0].lines}
    last = [*(repeats or events).values()][-1]
    for each in components:  # A changed occurrence belongs to the repeat that has its title.
        if "RECURRENCE-ID" in each.lines:
            repeats.get(each.raw("SUMMARY"), last).append(each)
    return list(events.items())


def _sequence(component: Component) -> int:
    found = re.search(r":(\d{1,9})", component.raw("SEQUENCE"), re.ASCII)
    return int(found[1]) if found else 0


def _values(component: Component, name: str) -> Iterator[Property]:
    """Each value of a property that holds lists. Of a period, only the start is kept."""
    for each in component.all(name):
        values = filter(None, each.value.split(","))
        yield from (Property(each.parameters, value.partition("/")[0]) for value in values)


def _parse(value: str) -> date:
    compact = re.sub(r"[-: ]", "", value[:40]).upper()
    kind: Any = vDatetime if "T" in compact else vDate
    parsed: date = kind.from_ical(compact if "T" in compact else compact.removesuffix("Z"))
    return parsed


def _one_line(text: str) -> str:
    return " ".join(tidy(text[:_NAME_LENGTH]).split())


def _without_html(text: str) -> str:
    """Google Calendar writes a description that was formatted as HTML."""
    if _HTML.search(text):
        text = _ANCHOR.sub(lambda a: a[1] if a[2] in a[1] else f"{a[2]} ({a[1]})", text)
        text = re.sub(r"<br\s?/?>|</(?:p|ul|ol|div)>", "\n", text)
        text = _HTML.sub("", re.sub(r"<li\b[^<>]{0,2000}>", "\n• ", text))
        text = html.unescape(re.sub(r"\s{0,20}\n• \s{0,20}", "\n• ", text))
    return tidy(text)
