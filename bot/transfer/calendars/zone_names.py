"""The zones that calendar programs write, as the zones that we know."""

import io
import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from dateutil.tz import tzical
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from bot.transfer.calendars.budget import OutOfTime, time_limit
from bot.transfer.calendars.components import Component, Unreadable
from scheduler.i18n import _, quoted
from scheduler.zones import get_zone, offset_name, zones_called

_MOST_ZONES = 200
_SECONDS = 2.0  # for working out one zone's rules
_RULE_PROPERTIES = ("DTSTART", "RRULE", "RDATE", "TZOFFSETFROM", "TZOFFSETTO")


class ZoneNames:
    """Google and Apple write IANA names. Outlook writes Windows names, or only a zone's rules."""

    def __init__(self, calendar: Component, fallback: str, now: datetime) -> None:
        self._definitions = {each.text("TZID"): each for each in calendar.of_kind("VTIMEZONE")}
        self._now = now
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
            return cities[0] if cities else None
        if located := _by_name(definition.text("X-LIC-LOCATION")):
            return located
        noon = self._now.replace(hour=12, minute=0, second=0, microsecond=0, tzinfo=None)
        days = [noon + timedelta(days=7 * week + 2 - noon.weekday()) for week in range(53)]
        try:
            with time_limit(_SECONDS):
                rules = tzical(io.StringIO("\n".join(_source(definition)))).get()
                offsets = [day.replace(tzinfo=rules).utcoffset() for day in days]
        except (Exception, OutOfTime):  # The library fails in many ways on a damaged definition.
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


def _source(definition: Component) -> Iterator[str]:
    yield from ("BEGIN:VTIMEZONE", "TZID:zone")
    for period in definition.children:
        yield f"BEGIN:{period.kind}"
        for name in _RULE_PROPERTIES:
            yield from (f"{name}:{each.value}" for each in period.all(name))
        yield f"END:{period.kind}"
    yield "END:VTIMEZONE"
