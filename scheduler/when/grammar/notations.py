"""Times written for machines: ISO 8601, Discord's timestamps, cron and RRULE."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Bound, ClockStyle, ClockTime, Day, Match, NamedZone, Parts
from scheduler.zones import zones_called

_ISO_DATE = r"\d{4}-?(?:\d\d-?\d\d|W\d\d-?\d)"
_ISO_CLOCK = r"\d\d(?::?\d\d(?::?\d\d(?:[.,]\d+)?)?)?"
_ISO_OFFSET = r"(?:Z\b|[-+]\d\d(?::?\d\d)?)"
# After a space, "09:00-10:00" is a range, so an offset counts there only behind seconds.
_ISO = re.compile(
    rf"{_ISO_DATE}(?:T{_ISO_CLOCK}{_ISO_OFFSET}?| \d\d:\d\d:\d\d(?:\.\d+)?{_ISO_OFFSET})",
    re.IGNORECASE | re.ASCII,
)
_DISCORD = re.compile(r"<t:(\d{1,11})(?::[a-zA-Z])?>", re.ASCII)
_CRON_NAMES = "mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CRON_FIELD = rf"(?:[\d*?,/#LW-]|{_CRON_NAMES})+"
_CRON = re.compile(
    rf"""cron:?\s+(["'`]?)(@\w+|{_CRON_FIELD}(?:\s+{_CRON_FIELD}){{4}})\1(?![\w*,/#-])"""
    # A sixth field would make the first one seconds, and shift the meaning of all the others.
    rf"(?!\s+(?:[*?]\s|{_CRON_FIELD}\s*$))",
    re.IGNORECASE | re.ASCII,
)
_BARE_CRON = re.compile(r"(?=.*\*)(?:[\d*,/-]+ ){4}")
_RRULE = re.compile(
    r"(?:DTSTART(?:;VALUE=DATE)?(?:;TZID=(?P<zone>[\w/+-]+))?:(?P<start>\w+)\s+)?"
    r"(?:RRULE:\s?|(?=FREQ=))(?P<rule>[\w=;,+-]*[\w;])",
    re.IGNORECASE | re.ASCII,
)


def looks_like_cron(s: Scanner) -> bool:
    return s[0].text == "cron" or s.pattern(0, _BARE_CRON) is not None


def notation(s: Scanner, at: int) -> Iterator[Match]:
    if found := moment(s, at):
        bound, end = found
        if bound.instant:
            yield Match({"instant": bound.instant}, end)
        elif bound.day and bound.clock:
            yield Match({"day": bound.day, "clocks": (bound.clock,)}, end)
    elif cron := s.pattern(at, _CRON):
        yield Match({"cron": " ".join(cron[0][2].split())}, cron[1])
    elif rrule := s.pattern(at, _RRULE):
        match, end = rrule
        parts: Parts = {"rrule": match["rule"].upper()}
        if match["zone"]:
            parts["zone"] = NamedZone(match["zone"], zones_called(match["zone"]))
        if match["start"]:
            if (start := iso_bound(match["start"])) is None:
                return
            parts["start"] = start
        yield Match(parts, end)


def moment(s: Scanner, at: int) -> tuple[Bound, int] | None:
    if (iso := s.pattern(at, _ISO)) and (bound := iso_bound(iso[0][0])):
        return bound, iso[1]
    if stamp := s.pattern(at, _DISCORD):
        return Bound(instant=datetime.fromtimestamp(int(stamp[0][1]), UTC)), stamp[1]
    return None


def iso_bound(text: str) -> Bound | None:
    """An ISO 8601 date, wall time or instant; None if it is none of them."""
    try:
        value = datetime.fromisoformat(text.upper())
        if value.tzinfo:
            return Bound(instant=value.astimezone(UTC).replace(microsecond=0))
    except (ValueError, OverflowError):
        return None
    day = Day(value.year, value.month, value.day)
    if "T" not in text.upper():
        return Bound(day)
    return Bound(day, ClockTime(value.hour, value.minute, value.second, ClockStyle.FULL))
