"""What each column of a sheet holds, by its header or its cells, and what the rarer ones add."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

from bot.decoding import check_json
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, joined, quoted
from scheduler.recurrence import wording
from scheduler.when import Context, DateOrder, read_phrase
from scheduler.zones import fold, zones_called

DATA = "postdate_data"  # the column in which an export keeps what has no column of its own

# Of two headers that mean the same column, the one listed first is used.
_SYNONYMS = {
    "when": "when, date time, date and time, send at, post at, scheduled at, scheduled for, "
    "publish at, timestamp, schedule, cuando, fecha y hora, quando, quand, wann, zeitpunkt, когда, "
    "дата и время, utc time, time utc, utc, start date time, starts at, start, begin, "
    "beginn, debut, comienzo, inicio, inizio, начало, post at specific time, schedule at",
    "date": "date, send date, post date, publish date, scheduled date, fecha, data, datum, дата, "
    "posting date, publishing date, publication date, schedule date, start date, event date, "
    "beginnt am, startdatum, fecha de inicio, fecha de comienzo, date de debut, data de inicio, "
    "data inizio, дата начала",
    "time": "time, send time, post time, publish time, scheduled time, time of day, hora, heure, "
    "uhrzeit, zeit, ora, orario, время, posting time, publishing time, schedule time, start time, "
    "beginnt um, startzeit, hora de inicio, hora de comienzo, heure de debut, ora inizio, "
    "время начала",
    "message": "message, message text, text, post text, content, post, body, msg, caption, "
    "mensaje, texto, mensagem, texte, nachricht, messaggio, testo, сообщение, текст, "
    "post content, post copy, copy, tweet, tweet text, announcement, post caption, "
    "post message, inhalt, contenido, conteudo, contenu, contenuto",
    "description": "description, details, beschreibung, descripcion, descricao, descrizione, "
    "описание",
    "title": "title, subject, titulo, titre, titel, betreff, titolo, заголовок, название, "
    "asunto, assunto, objet, oggetto, тема, event name, event title, summary, event, name",
    "link": "link, links, url, link url, post link, website, enlace, lien, ссылка",
    "repeat": "repeat, repeats, recurrence, recurring, frequency, rrule, repetition, wiederholung, "
    "repetir, repeticion, repeticao, ripetizione, повтор",
    "until": "repeat until, until, repeat end, expires",
    "all day": "all day event, all day, ganztagiges ereignis, todo el dia, journee entiere, "
    "dia inteiro, o dia inteiro, giornata intera, целый день",
    "private": "private, privat, privado, prive, particular, privato, частное",
    "enabled": "enabled, active",
    "draft": "draft, is draft",
    "timezone": "timezone, tz, zone, zona horaria, fuso horario, fuseau horaire, zeitzone, "
    "fuso orario, часовой пояс",
    "room": "room, room id, chat, chat id, sala, salon, raum, чат",
    # In a marketing plan, this names a network instead of a room.
    "channel": "channel, channel id, canal, kanal, canale, канал",
    "id": "id",
    DATA: DATA,
}
_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?)"
_MONTH = r"[^\W\d]{3,10}\.?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_ZONE = (
    r"(?:UTC|GMT)(?:[-+][\d:]{1,5})?"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[-\w/]{1,40}"
)
_KINDS = {
    "when": re.compile(
        rf"(?:{_MONTH},? )?(?:{_DAY}),?(?:T| +| at ){_CLOCK}\S{{0,12}}(?: (?:{_ZONE}))?", re.I
    ),
    "date": re.compile(rf"(?:{_MONTH},? )?(?:{_DAY})", re.I),
    "time": re.compile(_CLOCK, re.I),
    "link": re.compile(r"https?://\S+|www\.\S+|[-\w.]{1,100}\.[a-z]{2,10}/\S*", re.I),
    "timezone": re.compile(_ZONE),
    "repeat": re.compile(r"daily|weekdays|(?:bi-?)?weekly|monthly|yearly|once|none", re.I),
}
_LONGEST = 2_000
_ANY_DAY = datetime(2030, 1, 7, tzinfo=UTC)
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
for _unit in ("seconds", "minutes", "hours", "days", "weeks", "months"):
    _SYNONYMS[f"interval {_unit}"] = f"interval {_unit}, repeat {_unit}, every {_unit}"
_SYNONYMS |= {name: name for name in (*_EMBED_PARTS, "embed color", "embed fields")}

TIMES = frozenset(("when", "date", "time"))
TEXTS = frozenset(("message", "description", "title", "embed description"))
_STARTS = ("start", "begin", "beginn", "debut", "comienzo", "inicio", "inizio", "начало")
_WHEN_OR_TIME = (*_STARTS, "utc", "utctime", "timeutc")  # a time, beside a date column
_EXPLANATION = re.compile(r" [-–—] .*|: .*", re.DOTALL)
_HEADER_LENGTH = 200
_REMARK = re.compile(r"\(([^()]*)\)")


def _key(header: str) -> str:
    return "".join(filter(str.isalnum, fold(header)))


_NAMES = {
    _key(synonym): (name, rank)
    for name, synonyms in _SYNONYMS.items()
    for rank, synonym in enumerate(synonyms.split(", "))
}


def _meaning(header: str) -> tuple[str, int] | None:
    """The column that a header names, and how far down its list of synonyms it stands."""
    return _look_up(header[:_HEADER_LENGTH])


@lru_cache(maxsize=256)
def _look_up(header: str) -> tuple[str, int] | None:
    """A remark in brackets or after a dash, as in "Link(s) - comma separated", is passed over."""
    plain = _REMARK.sub("", header)
    return _NAMES.get(_key(plain)) or _NAMES.get(_key(_EXPLANATION.sub("", plain)))


def names_in(cells: Sequence[str]) -> set[str]:
    """The columns that these cells would name if they were a header."""
    return {meaning[0] for cell in cells if (meaning := _meaning(cell))}


def columns_of(header: Sequence[str]) -> dict[str, int]:
    """The index of each column that is read."""
    known = sorted((meaning, at) for at, cell in enumerate(header) if (meaning := _meaning(cell)))
    columns: dict[str, int] = {}
    for meaning, at in known:
        first = columns.setdefault(meaning[0], at)
        if first + 1 == at and header[first] == header[at] and _key(header[at]) in _STARTS:
            # In French, Outlook heads both the date and the time "Début".
            columns["date"], columns["when"] = first, at
        elif first != at and _meaning(header[first]) == meaning:
            cause = _("Two columns are named {header}. Rename one.", header=quoted(header[at]))
            raise Invalid(cause, field="file")
    for name, lesser in (("message", "description"), ("room", "channel")):
        if name in columns:
            columns.pop(lesser, None)
    if "when" in columns and "date" in columns and _key(header[columns["when"]]) in _WHEN_OR_TIME:
        columns.setdefault("time", columns.pop("when"))
    return columns


def zone_in(header: str) -> str:
    """The zone that a header such as "Time (UTC)" or "utc_time" names."""
    if (remark := _remark_in(header)) and zones_called(remark):
        return remark
    return "UTC" if "utc" in re.split(r"[\W_]+", fold(header[:_HEADER_LENGTH])) else ""


def order_in(header: str) -> DateOrder | None:
    """The date order that a header such as "Date (dd/mm/yyyy)" names."""
    found = re.match(r"(dd?\Wmm?)\Wyy|mm?\Wdd?\Wyy", _remark_in(header).lower())
    return None if not found else "dmy" if found[1] else "mdy"


def _remark_in(header: str) -> str:
    """What follows a column's name in brackets, as in "Time (UTC)"."""
    return found[1] if (found := _REMARK.search(header[:_HEADER_LENGTH])) else ""


def has_date(cells: Sequence[str]) -> bool:
    return any(_kind(cell) in ("when", "date") for cell in cells)


def guess_header(rows: Sequence[Sequence[str]]) -> list[str] | None:
    """The first column of each kind gets its name, and the one with most words is the message.

    None unless some rows have a text, and either the first and most others have a date, or all
    begin with a time phrase.
    """
    header = [""] * max(len(cells) for cells in rows)
    if not has_date(rows[0]) or 2 * sum(map(has_date, rows)) <= len(rows):
        if not all(has_date(cells[:1]) or _is_phrase(cells[0]) for cells in rows):
            return None
        header[0] = "when"
    lengths: dict[int, int] = {}
    for at in range(1 if header[0] else 0, len(header)):
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        kinds = [_kind(cell) for cell in cells]
        kind = max(dict.fromkeys(kinds), key=kinds.count, default=None)
        is_second_date = kind in ("when", "date") and not {"when", "date"}.isdisjoint(header)
        if kind == "":
            lengths[at] = sum(len(cell) for cell in cells if not cell.isdecimal())
        elif kind and kind not in header and not is_second_date:
            header[at] = "" if kind == "time" and "when" in header else kind
    if not any(lengths.values()) or {"when", "date"}.isdisjoint(header):
        return None
    header[max(lengths, key=lengths.__getitem__)] = "message"
    return header


def _is_phrase(cell: str) -> bool:
    try:
        read_phrase(cell, Context(_ANY_DAY, "UTC"))
    except Invalid:
        return False
    return True


def _kind(cell: str) -> str:
    cell = " ".join(cell[:_LONGEST].split())
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "")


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
    return _is_phrase(f"{repeat} starting 2030-01-08")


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
