"""Recognising a spreadsheet's header row."""

import re
from collections.abc import Sequence
from functools import lru_cache

from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.when import DateOrder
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
for _unit in ("seconds", "minutes", "hours", "days", "weeks", "months"):
    _SYNONYMS[f"interval {_unit}"] = f"interval {_unit}, repeat {_unit}, every {_unit}"
for _part in ("title", "description", "url", "color", "fields", "author", "footer"):
    _SYNONYMS[f"embed {_part}"] = f"embed {_part}"
for _part in ("author", "footer", "image", "thumbnail"):
    _SYNONYMS[f"embed {_part} url"] = f"embed {_part} url"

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
