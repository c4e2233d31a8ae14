"""An iCalendar text as components, the zones that it names, and a limit on the work it takes.

`icalendar.Calendar.from_ical` is not used. It keeps every file's own zones in a cache for the whole
process, where one person's "Customized Time Zone" would decide the times of another's.
"""

import io
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from dateutil.tz import tzical
from icalendar.parser import Contentline
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from scheduler.errors import TooLarge
from scheduler.i18n import _, formats, quoted
from scheduler.zones import get_zone, offset_name, zones_called

MAX_EVENTS = 20_000  # in one file, past ones included
_MAX_DEPTH = 10
_LINE_LENGTH = 100_000
_NAME = re.compile(r"[-\w]{1,40}(?=[;:])")
_LOGICAL_LINE = re.compile(r".+?(?:\n(?=[^ \t\n])|\Z)", re.DOTALL)  # with those that continue it
_USED = {
    *("UID", "SUMMARY", "DESCRIPTION", "LOCATION", "URL", "STATUS", "CLASS", "SEQUENCE"),
    *("DTSTART", "RRULE", "RDATE", "EXRULE", "EXDATE", "RECURRENCE-ID"),
    *("X-GOOGLE-CONFERENCE", "X-MICROSOFT-SKYPETEAMSMEETINGURL", "CONFERENCE"),
    *("NAME", "X-WR-CALNAME", "X-WR-TIMEZONE", "METHOD", "X-MICROSOFT-CDO-ALLDAYEVENT"),
    *("TZID", "TZOFFSETFROM", "TZOFFSETTO", "X-LIC-LOCATION"),
}
_MOST_ZONES = 200
_STEPS, _RULE_STEPS = 30_000_000, 3_000_000  # for a calendar, and for one repeat or zone
_RULE_PROPERTIES = ("DTSTART", "RRULE", "RDATE", "TZOFFSETFROM", "TZOFFSETTO")


class OutOfSteps(BaseException):
    """It is no `Exception`, so that the library that is interrupted cannot swallow it."""


@dataclass(slots=True)
class Budget:
    """The steps that one calendar's rules may still take. A step is a call, or a return from one.

    Counting dates would not do: a repeat that no day fits, such as every 30 February, gives none
    and is searched to the year 9999.
    """

    left: int = _STEPS

    @contextmanager
    def for_one_rule(self) -> Iterator[None]:
        if self.left <= 0:
            raise TooLarge(_("This calendar has too many repeats to work out."), field="file")
        floor, previous = self.left - _RULE_STEPS, sys.getprofile()

        def count(frame: object, event: str, argument: object) -> None:
            self.left -= 1
            if self.left < floor:
                raise OutOfSteps

        sys.setprofile(count)
        try:
            yield
        finally:
            sys.setprofile(previous)


class Unreadable(ValueError):
    """One event cannot be read. Its argument says why, in words for the user."""


class Property(NamedTuple):
    parameters: Mapping[str, str]
    value: str


@dataclass(slots=True)
class Component:
    kind: str
    line: int
    lines: dict[str, list[str]] = field(default_factory=dict)  # parsed only when they are needed
    children: list["Component"] = field(default_factory=list)

    def all(self, name: str) -> Iterator[Property]:
        """Raises `ValueError` for a line that is not well formed."""
        for line in self.lines.get(name, ()):
            _name, parameters, value = Contentline(line).parts()  # type: ignore[no-untyped-call]
            yield Property({key: str(each) for key, each in parameters.items()}, value.strip())

    def text(self, *names: str) -> str:
        """The first of these properties that has a value."""
        return next((each.value for name in names for each in self.all(name) if each.value), "")

    def raw(self, *names: str) -> str:
        """These properties as they are written."""
        return " ".join(line for name in names for line in self.lines.get(name, ()))

    def of_kind(self, kind: str) -> list["Component"]:
        return [child for child in self.children if child.kind == kind]


def read_components(text: str) -> Component:
    """The calendar, or several taken as one. Raises `ValueError` if it is cut short or damaged."""
    calendar, number = Component("VCALENDAR", 1), 1
    stack: list[Component] = []
    for folded in _LOGICAL_LINE.finditer(re.sub(r"\r{1,2}\n|\r", "\n", text)):
        line = re.sub(r"\n[ \t]?", "", folded[0]).lstrip()[:_LINE_LENGTH]
        name = found[0].upper() if (found := _NAME.match(line)) else ""
        kind = line[len(name) + 1 :].strip().upper() if name in ("BEGIN", "END") else ""
        parent = stack[-1] if stack else calendar  # An event may come without a calendar around it.
        if name == "BEGIN" and kind == "VCALENDAR" and not stack:
            stack.append(calendar)
        elif name == "BEGIN" and len(stack) < _MAX_DEPTH:
            stack.append(Component(kind, number))
            parent.children.append(stack[-1])
        elif name == "BEGIN" or (name == "END" and stack and stack.pop().kind != kind):
            raise ValueError("the components are not properly nested")
        elif name in _USED and stack:
            parent.lines.setdefault(name, []).append(line)
        if len(parent.children) > MAX_EVENTS:
            cause = _("The limit is {limit} events a calendar.", limit=formats.number(MAX_EVENTS))
            raise TooLarge(cause, field="file")
        number += folded[0].count("\n")
    if stack:  # To take the events that did arrive would cancel the rest.
        raise ValueError("a component has no end")
    return calendar


class ZoneNames:
    """Google and Apple write IANA names. Outlook writes Windows names, or only a zone's rules."""

    def __init__(self, calendar: Component, fallback: str, now: datetime, budget: Budget) -> None:
        self._definitions = {each.text("TZID"): each for each in calendar.of_kind("VTIMEZONE")}
        self._now, self._budget = now, budget
        self._found: dict[str, str | None] = {}
        # The zone of times that name none, and of all-day events.
        self.default = _by_name(calendar.text("X-WR-TIMEZONE")) or fallback

    def find(self, name: str) -> str:
        """Raises `Unreadable` for a zone that is neither known nor defined in the file."""
        if name not in self._found and len(self._found) < _MOST_ZONES:
            self._found[name] = _by_name(name) or self._by_definition(name)
        if zone := self._found.get(name):
            return zone
        raise Unreadable(_("I do not know its time zone, {zone}.", zone=quoted(name)))

    def _by_definition(self, name: str) -> str | None:
        """A known zone whose clocks agree with the definition in each week of the coming year."""
        mentioned = [zone for part in re.split(r"[,()]", name[:200]) if (zone := _by_name(part))]
        cities = [zone for zone in mentioned if "/" in zone]
        if (definition := self._definitions.get(name)) is None:
            return cities[0] if cities else _by_name(name.strip("()"))  # such as (GMT +01:00)
        if located := _by_name(definition.text("X-LIC-LOCATION")):
            return located
        noon = self._now.replace(hour=12, minute=0, second=0, microsecond=0, tzinfo=None)
        days = [noon + timedelta(days=7 * week + 2 - noon.weekday()) for week in range(53)]
        source = ["BEGIN:VTIMEZONE", "TZID:zone"]
        try:
            for period in definition.children:
                values = (f"{key}:{e.value}" for key in _RULE_PROPERTIES for e in period.all(key))
                source += f"BEGIN:{period.kind}", *values, f"END:{period.kind}"
            with self._budget.for_one_rule():
                rules = tzical(io.StringIO("\n".join([*source, "END:VTIMEZONE"]))).get()
                offsets = [day.replace(tzinfo=rules).utcoffset() for day in days]
        except (Exception, OutOfSteps):  # The library fails in many ways on a damaged definition.
            return None
        fixed = [offset_name(offsets[0])] if offsets[0] is not None else []
        for zone in (*cities, self.default, *fixed, *WINDOWS_TO_OLSON.values()):
            if zones_called(zone) and all(
                day.replace(tzinfo=get_zone(zone)).utcoffset() == offset
                for day, offset in zip(days, offsets, strict=True)
            ):
                return zones_called(zone)[0]
        return None


def _by_name(name: str) -> str | None:
    """Some programs put their own name first, as in /mozilla.org/20050126_1/Europe/Berlin."""
    name = name.strip().strip('"')[:200].removeprefix("tzone://Microsoft/")
    parts = WINDOWS_TO_OLSON.get(name, name).strip("/").split("/")
    for start in range(max(len(parts) - 1, 1)):
        if name and len(found := zones_called("/".join(parts[start:]))) == 1:
            return found[0]
    return None
