"""Recognising a spreadsheet's header row."""

import re
from collections.abc import Sequence
from functools import lru_cache

from scheduler.errors import Invalid
from scheduler.i18n import _, quoted
from scheduler.zones import fold

DATA = "postdate_data"  # the column in which an export keeps what has no column of its own

# Of two headers that mean the same column, the one listed first is used.
_SYNONYMS = {
    "when": "when, date time, date and time, send at, post at, scheduled at, scheduled for, "
    "publish at, timestamp, schedule, cuando, fecha y hora, quando, quand, wann, zeitpunkt, когда, "
    "дата и время",
    "date": "date, send date, post date, publish date, scheduled date, fecha, data, datum, дата",
    "time": "time, send time, post time, publish time, scheduled time, time of day, hora, heure, "
    "uhrzeit, zeit, ora, orario, время",
    "message": "message, message text, text, post text, content, post, body, msg, caption, "
    "mensaje, texto, mensagem, texte, nachricht, messaggio, testo, сообщение, текст",
    "title": "title, subject, titulo, titre, titel, betreff, titolo, заголовок, название",
    "timezone": "timezone, tz, zone, zona horaria, fuso horario, fuseau horaire, zeitzone, "
    "fuso orario, часовой пояс",
    "room": "room, room id, chat, chat id, channel, channel id, sala, canal, salon, raum, kanal, "
    "canale, чат, канал",
    "id": "id",
    DATA: DATA,
}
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
    return _NAMES.get(_key(_REMARK.sub("", header)))


def is_header(cells: Sequence[str]) -> bool:
    names = {meaning[0] for cell in cells if (meaning := _meaning(cell))}
    return "message" in names and not names.isdisjoint(("when", "date", "time"))


def columns_of(header: Sequence[str]) -> dict[str, int]:
    """Each known column's index."""
    known = sorted((meaning, at) for at, cell in enumerate(header) if (meaning := _meaning(cell)))
    columns: dict[str, int] = {}
    for meaning, at in known:
        first = columns.setdefault(meaning[0], at)
        if first != at and _meaning(header[first]) == meaning:
            cause = _("Two columns are headed {header}. Rename one.", header=quoted(header[at]))
            raise Invalid(cause, field="file")
    return columns


def remark_in(header: str) -> str:
    """What follows a column's name in brackets, as in "Time (UTC)"."""
    return found[1] if (found := _REMARK.search(header[:_HEADER_LENGTH])) else ""
