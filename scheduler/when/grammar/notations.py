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
_FIVE_FIELDS = rf"{_CRON_FIELD}(?:\s+{_CRON_FIELD}){{4}}"
_CRON = re.compile(
    rf"""cron:?\s+(["'`]?)(@\w+|{_FIVE_FIELDS})\1(?![\w*,/#-])""", re.IGNORECASE | re.ASCII
)
# Without the word "cron", only a star shows that five numbers are a cron line.
_BARE_CRON = re.compile(
    rf"""(["'`]?)(?=[\d*])(?=(?:\S+\s+){{0,4}}\*)({_FIVE_FIELDS})\1(?![\w*,/#-])""",
    re.IGNORECASE | re.ASCII,
)
_CRON_BEGINNING = re.compile(r"(?=.*\*)(?:[\d*,/-]+ ){3}[\d*]")
_SIXTH_FIELD = re.compile(
    rf"\s+(?=[\w*?])(?!\*\*)({_CRON_FIELD})(?:\s+(\S)|\s*$)", re.IGNORECASE | re.ASCII
)
_RRULE = re.compile(
    r"(?:DTSTART(?:;VALUE=DATE)?(?:;TZID=(?P<zone>[\w/+-]+))?:(?P<start>\w+)\s+)?"
    r"(?:RRULE:\s?|(?=FREQ=))(?P<rule>[\w=;,+-]*[\w;])",
    re.IGNORECASE | re.ASCII,
)


def looks_like_cron(s: Scanner) -> bool:
    return (s[0].text == "cron" and s[1].shape != "word") or bool(s.pattern(0, _CRON_BEGINNING))


def without_seconds(s: Scanner) -> str | None:
    """The five-field line for one that begins with a sixth field, for seconds."""
    found = s.pattern(0, _CRON) or s.pattern(0, _BARE_CRON)
    sixth = found and _sixth_field(s, found[0])
    return " ".join(["cron", *found[0][2].split()[1:], sixth]) if found and sixth else None


def _sixth_field(s: Scanner, cron: re.Match[str]) -> str | None:
    """A further field. It would make the first one seconds, and shift the meaning of them all."""
    match = _SIXTH_FIELD.match(s.text, cron.end(), s[s.size - 1].end)
    if match is None or cron[1] or cron[2].startswith("@"):
        return None
    field, following = match[1], match[2] or ""
    # As the month of a line with six fields, the fifth is nearly always a star.
    is_weekday = not field.isdigit() or int(field) <= 7
    could_shift = is_weekday and cron[2].split()[-1][0] in "*?"
    is_word = field.isalpha() and not field.isupper()
    is_prose = is_word or (field.isalnum() and following.islower())
    return field if could_shift or not following or not is_prose else None


def notation(s: Scanner, at: int) -> Iterator[Match]:
    if found := moment(s, at):
        bound, end = found
        if bound.instant:
            yield Match({"instant": bound.instant}, end)
        elif bound.day and bound.clock:
            yield Match({"day": bound.day, "clocks": (bound.clock,)}, end)
    elif cron := s.pattern(at, _CRON) or (at == 0 and s.pattern(at, _BARE_CRON)):
        if _sixth_field(s, cron[0]) is None:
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
