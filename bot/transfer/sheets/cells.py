"""The cells of one row of a sheet as an entry."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from bot.decoding import check_json, check_length
from bot.transfer import archive
from bot.transfer.destinations import spell_out
from bot.transfer.entries import Entry, Position, Record, unguard
from bot.transfer.sheets import dates
from bot.transfer.sheets.columns import DATA, EMBED_PARTS, TEXTS, TIMES, has_date, names_in
from bot.transfer.sheets.delimited import Row, Sheet
from scheduler.changes.limits import TEXT_LENGTH, TITLE_LENGTH
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, joined, quoted, shortened
from scheduler.recurrence import wording
from scheduler.zones import fold

_FORMULA_ERRORS = {"#REF!", "#N/A", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#ERROR!"}
_CELL_LENGTH = 1_000
# An export's phrase may list many exceptions, and its data may hold all of a campaign's texts.
_LONG_CELLS = {
    **dict.fromkeys(("link", "embed fields", *TIMES, *TEXTS), TEXT_LENGTH),
    DATA: 100 * TEXT_LENGTH,
}
Cells = Mapping[str, str]
_YES = {"true", "yes", "y", "1", "x", "on", "wahr", "ja", "ein", "vrai", "oui", "si", "sim"}
_YES |= {"verdadero", "verdadeiro", "vero", "да", "истина"}
_NO = {"false", "no", "n", "0", "off", "falsch", "nein", "aus", "faux", "non", "falso", "nao"}
_NO |= {"нет", "ложь"}
_NO_REPEAT = _NO | {"", "-", "none", "never", "once", "one-off", "one time", "n/a", "no repeat"}
_NO_REPEAT |= {"does not repeat", "einmalig", "nie", "keine", "nunca", "jamais", "mai", "никогда"}
_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
_HELD_BACK = re.compile(r"draft|cancell?ed|rejected|on hold|entwurf|abgesagt|borrador|brouillon")


def entry_of(
    position: Position, row: Row, sheet: Sheet, zone: str, language: str, columns: dict[str, int]
) -> Entry | None:
    """None for a row that holds only what was filled down in advance, such as its zone."""
    if row.fault:
        return Entry(position, fault=row.fault)
    cells = {name: unguard("".join(row.cells[at : at + 1])) for name, at in columns.items()}
    if not any(cells.get(name) for name in (*TIMES, *TEXTS, "day")):
        return None
    try:
        _check_cells(cells, row, sheet)
        title, message = _title_and_text(cells)
        record = archive.record_in(cells[DATA]) if cells.get(DATA) else Record()
        record = replace(
            _with_switches(record, cells),
            id=cells.get("id", ""),
            room=spell_out(cells.get("room") or cells.get("channel", "")),
            zone=cells.get("timezone") or zone,
            title=" ".join(title.split("\n")),
        )
        if not (when := _with_repeat(_start(cells), cells, language)):
            raise Invalid(_("It has no date."))
        return Entry(position, record, when, message)
    except Invalid as error:
        return Entry(position, fault=error.message)


def _check_cells(cells: Cells, row: Row, sheet: Sheet) -> None:
    for name, cell in cells.items():
        check_length(cell, name, _LONG_CELLS.get(name, _CELL_LENGTH))
    if sheet.delimiter and any(row.cells[len(sheet.rows[0].cells) :]):
        cause = _(
            "It has more cells than the header. Put quotes around a text that holds {mark}.",
            mark=repr(sheet.delimiter),
        )
        raise Invalid(cause)
    if DATA not in cells and (errors := _FORMULA_ERRORS.intersection(cells.values())):
        raise Invalid(_("A cell shows the formula error {error}", error=min(errors)))


def _start(cells: Cells) -> str:
    when, day, clock, year = (cells.get(name, "") for name in ("when", "date", "time", "year"))
    if "day" in cells:
        day = dates.from_parts(year, cells.get("month", ""), cells["day"])
    elif day and year and not re.search(r"\d{4}", day):
        day = dates.with_year(day, year)
    if (hour := cells.get("hour", "")) and not clock:
        clock = f"{hour:0>2}:{cells.get('minute', ''):0>2}" if hour.isdecimal() else hour
    if clock[-1:].isdecimal():
        clock = f"{clock} {cells.get('am pm', '')}".strip()
    if cells.keys().isdisjoint(("when", "date", "day")):  # Then "time" holds the date as well.
        has_day = has_date([clock]) or dates.is_number_for_day(clock)
        return dates.phrase_of(clock, "", "") if has_day else dates.phrase_of("", "", clock)
    # A time alone would mean "the next such time", which a row with its date left out does not.
    if (clock and not (when or day)) or re.fullmatch(r"20\d\d-\d\d", when or day):
        raise Invalid(_("It has no date."))
    if fold(cells.get("all day", "")) in _YES or "all day" in names_in([clock]):
        return dates.without_midnight(dates.phrase_of(when, day, ""))
    return dates.phrase_of(when, day, clock)


def _title_and_text(cells: Cells) -> tuple[str, str]:
    """A calendar's event may have only a subject, which is then what is posted."""
    title, text = cells.get("title", ""), cells.get("message") or cells.get("description", "")
    if "message" not in cells:
        title, text = (str(shortened(title, TITLE_LENGTH)), text) if text else ("", title)
    if (place := cells.get("place", "")) not in text:
        text = f"{text}\n{place}".lstrip() if text or cells.keys().isdisjoint(TEXTS) else ""
    links = re.split(r", ?(?=https?://)", cells.get("link", ""))  # One cell may hold several.
    return title, "\n".join(filter(None, (text, *(link for link in links if link not in text))))


def _with_switches(record: Record, cells: Cells) -> Record:
    draft, enabled, status = (fold(cells.get(name, "")) for name in ("draft", "enabled", "status"))
    if draft in _YES or enabled in _NO or _HELD_BACK.fullmatch(status):
        record = replace(record, paused=True)
    if fold(cells.get("private", "")) in _YES:
        record = replace(record, options=replace(record.options, private=True))
    if embed := _embed(cells):
        record = replace(record, content=replace(record.content, embeds=(embed,)))
    return record


def _embed(cells: Cells) -> dict[str, Any]:
    embed: dict[str, Any] = {}
    for column, (*outer, name) in EMBED_PARTS.items():
        if value := cells.get(column):
            (embed.setdefault(outer[0], {}) if outer else embed)[name] = value
    if fields := _embed_fields(cells.get("embed fields", "")):
        embed["fields"] = fields
    colour = cells.get("embed color", "") if embed else ""
    is_hex = re.fullmatch(r"(?i)#[0-9a-f]{6}", colour)
    if number := int(colour[1:], 16) if is_hex else _count(colour):
        embed["color"] = number
    return embed


def _repeat(cells: Cells) -> str:
    repeat = " ".join(cells.get("repeat", "").split())
    if fold(repeat) in _NO_REPEAT:
        return _interval(cells)
    if fold(repeat) in _YES or repeat.isdecimal():
        cause = _(
            "{cell} does not say how often to repeat. Write “weekly” or “every 3 days”.",
            cell=quoted(repeat),
        )
        raise Invalid(cause)
    if repeat.upper().startswith("FREQ="):
        return f"RRULE:{repeat}"
    lacks_every = not _is_english(repeat) and _is_english(f"every {repeat}")  # "week", "Monday"
    return f"every {repeat}" if lacks_every else repeat


def _interval(cells: Cells) -> str:
    counts = {unit: _count(cells.get(f"interval {unit}", "")) for unit in (*_SECONDS, "months")}
    months, seconds = counts.pop("months"), sum(n * _SECONDS[unit] for unit, n in counts.items())
    if months and seconds:
        raise Invalid(_("I cannot repeat a post after months and days together."))
    days, rest = divmod(seconds, _SECONDS["days"])
    if (counts["days"] or counts["weeks"]) and not rest:  # These keep their time all year.
        return f"every {days} days"
    return f"every {months} months" if months else f"every {seconds} seconds" if seconds else ""


def _count(cell: str) -> int:
    if not (found := re.fullmatch(r"(\d{0,9})(?:[.,]0+)?", cell, re.ASCII)):
        raise Invalid(_("{cell} is not a whole number.", cell=quoted(cell)))
    return int(found[1] or 0)


def _with_repeat(start: str, cells: Cells, language: str) -> str:
    """The phrase for a series that begins at `start`, or just that if the row does not repeat."""
    if not (repeat := _repeat(cells)):
        return start
    reader = Reader.of("en" if _is_english(repeat) else language)
    until = " ".join(cells.get("until", "").split())
    series = wording.starting(repeat, start) if start else repeat
    return reader.plain(joined(", ", [series, wording.until(until) if until else None]))


@lru_cache(maxsize=256)
def _is_english(repeat: str) -> bool:
    return dates.is_phrase(f"{repeat} starting 2030-01-08")


def _embed_fields(cell: str) -> list[dict[str, Any]]:
    """A list in JSON. Reminder Bot calls a field's name its title."""
    try:
        fields = json.loads(cell or "[]") or []
        check_json(fields)
        named = ((each.get("name") or each["title"], each) for each in fields)
        return [{"name": n, "value": f["value"], "inline": bool(f.get("inline"))} for n, f in named]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise Invalid(_("Its embed's fields are not a JSON list of names and values.")) from None
