"""iCalendar: reading and writing its files, and fetching them from the web."""

import re

_SPLIT_CHARACTER = re.compile(rb"(?<=[\x80-\xf4])(\r?\n[ \t])([\x80-\xbf]{1,3})")


def is_calendar(text: str) -> bool:
    return text.lstrip()[:15].upper().startswith(("BEGIN:VCALENDAR", "BEGIN:VEVENT", "BEGIN:VTIME"))


def rejoin_characters(data: bytes) -> bytes:
    """Some calendar programs fold a long line in the middle of a UTF-8 character."""
    if b"BEGIN:V" not in data[:100]:
        return data
    return _SPLIT_CHARACTER.sub(rb"\2\1", data)
