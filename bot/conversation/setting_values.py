"""Reading the values that /settings takes."""

import re
from contextlib import suppress
from datetime import time

from bot.presentation.settings import LANGUAGE_NAMES
from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.rooms import QuietHours
from scheduler.zones import fold

_CLOCK = r"([0-9]{1,2})(?::([0-9]{2}))?\s*([ap]m)?"
_HOURS = re.compile(rf"(?:from\s+)?{_CLOCK}\s*(?:-|–|to|until|\s)\s*{_CLOCK}")


def read_language(words: str) -> str:
    """The code of the language that is named. The service refuses a code that it does not know."""
    codes = {fold(name): code for code, names in LANGUAGE_NAMES.items() for name in names}
    return codes.get(fold(words), words.casefold())


def read_date_order(words: str) -> str:
    if words.casefold() not in ("dmy", "mdy"):
        raise Invalid(_("The date order is dmy (day first) or mdy (month first)."))
    return words.casefold()


def read_clock(words: str) -> int:
    if found := re.fullmatch(r"(12|24)[- ]?(?:h|hours?)?", words.casefold()):
        return int(found[1])
    raise Invalid(_("The clock is 12 or 24."))


def read_quiet_hours(words: str) -> QuietHours:
    if words.casefold() in ("off", "none"):
        return QuietHours(time(), time())
    if found := _HOURS.fullmatch(words.casefold()):
        with suppress(ValueError):
            return QuietHours(_read_time(*found.groups()[:3]), _read_time(*found.groups()[3:]))
    raise Invalid(_("I can't read {words} as two clock times.", words=quoted(words)))


def _read_time(hour: str, minute: str | None, half: str | None) -> time:
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            raise ValueError(hour)
        hours = hours % 12 + (12 if half == "pm" else 0)
    return time(0 if hours == 24 else hours, int(minute or 0))
