"""The columns that other tools add to a date and a text: repeats, links, switches and embeds."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from bot.json_limits import check_json
from bot.transfer.headerless import is_phrase
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, joined, quoted
from scheduler.recurrence import wording
from scheduler.zones import fold

Cells = Mapping[str, str]

_YES = {"true", "yes", "y", "1", "x", "on", "wahr", "ja", "ein", "vrai", "oui", "si", "sim"} | {
    *("verdadero", "verdadeiro", "vero", "да", "истина")
}
_NO = {"false", "no", "n", "0", "off", "falsch", "nein", "aus", "faux", "non", "falso", "nao"} | {
    *("нет", "ложь")
}
_NO_REPEAT = (
    _NO
    | {"", "-", "none", "never", "once", "one-off", "one time", "n/a", "no repeat"}
    | {*("does not repeat", "einmalig", "nie", "keine", "nunca", "jamais", "mai", "никогда")}
)
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
_EMBED_PARTS = {
    "embed title": ("title",),
    "embed description": ("description",),
    "embed url": ("url",),
    "embed author": ("author", "name"),
    "embed author url": ("author", "icon_url"),
    "embed footer": ("footer", "text"),
    "embed footer url": ("footer", "icon_url"),
    "embed image url": ("image", "url"),
    "embed thumbnail url": ("thumbnail", "url"),
}


def is_yes(cell: str) -> bool:
    return fold(cell) in _YES


def is_no(cell: str) -> bool:
    return fold(cell) in _NO


def with_link(text: str, cell: str) -> str:
    """The cell may hold several links, with commas between them."""
    links = [link for link in re.split(r", ?(?=https?://)", cell) if link not in text]
    return "\n".join(filter(None, (text, *links)))


def with_repeat(start: str, cells: Cells, language: str) -> str:
    """The phrase for a series that begins at `start`, or just that if the row does not repeat."""
    if not (repeat := _repeat(cells)):
        return start
    reader = Reader.of("en" if _is_english(repeat) else language)
    until = " ".join(cells.get("until", "").split())
    series = wording.starting(repeat, start) if start else repeat
    return reader.plain(joined(", ", [series, wording.until(until) if until else None]))


def embeds_in(cells: Cells) -> tuple[dict[str, Any], ...]:
    embed: dict[str, Any] = {}
    for column, (*outer, name) in _EMBED_PARTS.items():
        if value := cells.get(column):
            (embed.setdefault(outer[0], {}) if outer else embed)[name] = value
    if fields := _embed_fields(cells.get("embed fields", "")):
        embed["fields"] = fields
    if embed and (colour := _colour(cells.get("embed color", ""))):
        embed["color"] = colour
    return (embed,) if embed else ()


def _repeat(cells: Cells) -> str:
    repeat = " ".join(cells.get("repeat", "").split())
    if fold(repeat) not in _NO_REPEAT:
        return _as_phrase(repeat)
    counts = {unit: _count(cells.get(f"interval {unit}", "")) for unit in (*_SECONDS, "months")}
    months, seconds = counts.pop("months"), sum(n * _SECONDS[unit] for unit, n in counts.items())
    if months and seconds:
        raise Invalid(_("I cannot repeat a post after months and days together."))
    if months:
        return f"every {months} months"
    if seconds and not (counts["days"] or counts["weeks"]):
        return f"every {seconds} seconds"
    # Whole days keep their time of day when the clocks change.
    days, rest = divmod(seconds, _SECONDS["days"])
    return f"every {seconds} seconds" if rest else f"every {days} days" if days else ""


def _as_phrase(repeat: str) -> str:
    if is_yes(repeat) or repeat.isdecimal():
        cause = _(
            "{cell} does not say how often to repeat. Write “weekly” or “every 3 days”.",
            cell=quoted(repeat),
        )
        raise Invalid(cause)
    if repeat.upper().startswith("FREQ="):
        return f"RRULE:{repeat}"
    lacks_every = not _is_english(repeat) and _is_english(f"every {repeat}")  # "week", "Monday"
    return f"every {repeat}" if lacks_every else repeat


def _count(cell: str) -> int:
    if not (found := re.fullmatch(r"(\d{0,9})(?:[.,]0+)?", cell, re.ASCII)):
        raise Invalid(_("{cell} is not a whole number.", cell=quoted(cell)))
    return int(found[1] or 0)


@lru_cache(maxsize=256)
def _is_english(repeat: str) -> bool:
    return is_phrase(f"{repeat} starting 2030-01-08")


def _colour(cell: str) -> int:
    if re.fullmatch(r"#[0-9a-f]{6}", cell, re.IGNORECASE):
        return int(cell[1:], 16)
    return _count(cell)


def _embed_fields(cell: str) -> list[dict[str, Any]]:
    """A list in JSON. Reminder Bot calls a field's name its title."""
    try:
        fields = json.loads(cell or "[]") or []
        check_json(fields)
        return [
            {
                "name": field.get("name") or field["title"],
                "value": field["value"],
                "inline": bool(field.get("inline")),
            }
            for field in fields
        ]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise Invalid(_("Its embed's fields are not a JSON list of names and values.")) from None
