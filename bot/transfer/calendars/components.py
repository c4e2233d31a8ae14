"""An iCalendar text as its events and zones, each with the properties that we use.

`icalendar.Calendar.from_ical` is not used. It keeps every file's own zones in a cache for the whole
process, where one person's "Customized Time Zone" would decide the times of another's.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from icalendar.parser import Contentline

from scheduler.errors import Invalid, TooLarge
from scheduler.i18n import _, formats

MAX_EVENTS = 20_000  # in one file, past ones included
_MAX_DEPTH = 10
_LINE_LENGTH = 100_000
_NAME = re.compile(r"[-\w]{1,40}(?=[;:])")
_USED = {
    *("UID", "SUMMARY", "DESCRIPTION", "LOCATION", "URL", "STATUS", "CLASS", "SEQUENCE"),
    *("DTSTART", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID", "X-MICROSOFT-CDO-ALLDAYEVENT"),
    *("X-GOOGLE-CONFERENCE", "X-MICROSOFT-SKYPETEAMSMEETINGURL", "CONFERENCE"),
    *("NAME", "X-WR-CALNAME", "X-WR-TIMEZONE", "METHOD"),
    *("TZID", "TZOFFSETFROM", "TZOFFSETTO", "X-LIC-LOCATION"),
}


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

    def first(self, name: str) -> Property | None:
        return next(self.all(name), None)

    def text(self, *names: str) -> str:
        """The first of these properties that has a value."""
        return next((each.value for name in names for each in self.all(name) if each.value), "")

    def of_kind(self, kind: str) -> list["Component"]:
        return [child for child in self.children if child.kind == kind]


def read_components(text: str) -> Component:
    """The calendar. If the text holds several, they are taken as one."""
    calendar = Component("VCALENDAR", 1)
    stack: list[Component] = []
    for number, line in _unfolded(text):
        name = found[0].upper() if (found := _NAME.match(line)) else ""
        if name == "BEGIN":
            stack.append(_begin(line[6:].strip().upper(), number, stack, calendar))
        elif name == "END" and stack and stack[-1].kind == line[4:].strip().upper():
            stack.pop()
        elif name == "END" and stack:
            raise _incomplete()
        elif name in _USED and stack:
            stack[-1].lines.setdefault(name, []).append(line)
    if stack:  # To take the events that did arrive would cancel the rest.
        raise _incomplete()
    return calendar


def _begin(kind: str, line: int, stack: list[Component], calendar: Component) -> Component:
    if not stack and kind == "VCALENDAR":
        return calendar
    if not 0 < len(stack) < _MAX_DEPTH:
        raise _incomplete()
    if len(stack[-1].children) >= MAX_EVENTS:
        cause = _("The limit is {limit} events a calendar.", limit=formats.number(MAX_EVENTS))
        raise TooLarge(cause, field="file")
    stack[-1].children.append(Component(kind, line))
    return stack[-1].children[-1]


def _unfolded(text: str) -> Iterator[tuple[int, str]]:
    """Each logical line, with the number of the line on which it begins."""
    parts: list[str] = []
    first = 1
    for number, found in enumerate(re.finditer(r"([^\r\n]*)(?:\r{0,2}\n|\r|\Z)", text), 1):
        line = found[1]
        if parts and line.startswith((" ", "\t")):
            parts.append(line[1:])
        elif line:
            if parts:
                yield first, "".join(parts)[:_LINE_LENGTH]
            first, parts = number, [line.lstrip()]
    if parts:
        yield first, "".join(parts)[:_LINE_LENGTH]


def _incomplete() -> Invalid:
    return Invalid(_("The calendar is cut short or damaged."), field="file")
