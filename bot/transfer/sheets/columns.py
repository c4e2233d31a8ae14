"""What each column of a sheet holds, by its header or its cells, and what the rarer ones add."""

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import lru_cache
from statistics import mode
from typing import Any

from bot.decoding import check_json
from bot.transfer.entries import NeedsOption
from bot.transfer.sheets.dates import from_parts, is_number_for_day, without_midnight
from scheduler.errors import Invalid
from scheduler.i18n import Reader, _, joined, lines, quoted
from scheduler.limits import Limits
from scheduler.recurrence import wording
from scheduler.when import Ambiguous, Context, DateOrder, read_phrase
from scheduler.zones import fold, zones_called

DATA = "postdate_data"  # the column in which an export keeps what has no column of its own

# A header that is listed here settles what its column is for. Of two, the one listed first is used.
_SYNONYMS = {
    "when": "when, date time, date and time, at, scheduled for, timestamp, schedule, cuando, "
    "fecha y hora, quando, quand, wann, zeitpunkt, когда, дата и время, utc time, time utc, utc, "
    "start, begin, beginn, debut, comienzo, inicio, inizio, начало, at specific time",
    "date": "date, fecha, data, datum, дата",
    "time": "time, time of day, hora, heure, uhrzeit, zeit, ora, orario, время",
    "message": "message, text, content, post, body, msg, caption, mensaje, texto, mensagem, texte, "
    "nachricht, messaggio, testo, сообщение, текст, copy, tweet, announcement, inhalt, contenido, "
    "conteudo, contenu, contenuto",
    "description": "description, details, beschreibung, descripcion, descricao, descrizione, "
    "описание",
    "title": "title, subject, titulo, titre, titel, betreff, titolo, заголовок, название, "
    "asunto, assunto, objet, oggetto, тема, event name, event title, summary, event, name",
    "place": "place, venue, venue name, location, where, ort, lugar, ubicacion, lieu, luogo, место",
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
_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?| ?h| uhr)"
_MONTH = r"[^\W\d]{3,10}\.?"
_DAY = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?(?:\.|st|nd|rd|th| de)?[- ]{_MONTH}(?:,| de)?[- ](?:\d{{4}}|\d\d)"
    rf"|{_MONTH} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
)
_ZONE = (
    r"(?:UTC|GMT)(?:[-+][\d:]{1,5})?"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific)/[-\w/]{1,40}"
)
_KINDS = {
    "time": re.compile(
        rf"(?:1899\S+ )?(?:(?:{_CLOCK}|\d\d?) ?(?:[-–—]|to) ?)?{_CLOCK}"
        rf"(?: (?:{_ZONE}|uhr|(?-i:[A-Z]{{1,3}}T)))?",
        re.I,
    ),
    "when": re.compile(
        rf"(?:{_MONTH},? )?(?:{_DAY}),?(?:T| +| at ){_CLOCK}\S{{0,12}}(?: (?:{_ZONE}))?", re.I
    ),
    "date": re.compile(rf"(?:{_MONTH},? )?(?:{_DAY})", re.I),
    "year": re.compile(r"20\d\d"),
    "number": re.compile(r"[-+]?[\d.,]+"),
    "link": re.compile(r"https?://\S+|www\.\S+|[-\w.]{1,100}\.[a-z]{2,10}/\S*", re.I),
    "timezone": re.compile(_ZONE),
    "repeat": re.compile(r"daily|weekdays|(?:bi-?)?weekly|monthly|yearly|once|none", re.I),
}
_LONGEST = 2_000
_LONG_AGO = Context(datetime(1990, 1, 1, tzinfo=UTC), "UTC", limits=Limits(years_ahead=1_000))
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
_PARTS = ("year", "month", "day", "hour", "minute")  # of a date whose numbers stand apart
for _unit in ("seconds", "minutes", "hours", "days", "weeks", "months"):
    _SYNONYMS[f"interval {_unit}"] = f"interval {_unit}, repeat {_unit}, every {_unit}"
_SYNONYMS |= {name: name for name in (*_PARTS, *_EMBED_PARTS, "embed color", "embed fields")}

TIMES = frozenset(("when", "date", "time"))
TEXTS = frozenset(("message", "description", "title", "embed description"))
_DATED = ("when", "date")
# What leaves the meaning of a header as it is, as in "Send date" or "Fecha de inicio".
_BEFORE = ["", "send", "post", "publish", "scheduled", "posting", "publishing", "publication"]
_BEFORE += ["schedule", "start", "starts", "event", "message", "tweet", "full"]
_AFTER = re.compile(r"(?<=.)(?:de)?(?:inicio|comienzo|debut|inizio|начала)$")
# Among the columns whose cells would do, a header may speak for one or against it.
_LIKELY = re.compile(r"start|begin|publi|sched|send|post|due|from|time|zeit|hor|heure")
_UNLIKELY = re.compile(
    r"\b(?:end(?!p)|fin(?:e|ish)?\b|bis\b|creat|updat|modif|duration|length|dauer|notes?\b|comment"
    r"|alt\b|image|prompt)"
)
_SAMPLE, _CHOICES = 200, 4  # the rows that show what a column holds, and the buttons of a question
_EXPLANATION = re.compile(r" [-–—] .*|: .*", re.DOTALL)
_HEADER_LENGTH = 200
_REMARK = re.compile(r"\(([^()]*)\)")


def _key(header: str) -> str:
    return "".join(filter(str.isalnum, fold(header)))


_NAMES = {
    _key(synonym): (name, 100 * rank)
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
    for key in (_key(plain), _key(_EXPLANATION.sub("", plain))):
        if key in _NAMES:
            return _NAMES[key]
        for rank, word in enumerate(_BEFORE, 1):
            found = _NAMES.get(_AFTER.sub("", key.removeprefix(word)))
            if found and found[0] in (*TIMES, "message"):
                return found[0], found[1] + rank
    return None


def names_in(cells: Sequence[str]) -> set[str]:
    """The columns that these cells would name if they were a header."""
    return {meaning[0] for cell in cells if (meaning := _meaning(cell))}


class Columns:
    """Finds the columns that are read: by the user's choice, a listed header, or their cells."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self._header = [cell[:_HEADER_LENGTH] for cell in header]
        self._rows = [[*row, *[""] * (len(header) - len(row))] for row in rows[:_SAMPLE]]
        self._cells = [[row[at] for row in self._rows if row[at]] for at in range(len(header))]
        self._kinds = [mode(map(_kind, cells)) if cells else "empty" for cells in self._cells]
        self._found: dict[str, int] = {}
        self._chosen: dict[str, int | None] = {}

    def has_dates_and_text(self) -> bool:
        has_dates = {*_DATED, "year"} & {*self._kinds} or names_in(self._header) & TIMES
        texts = [at for at in self._holding("text") if not names_in([self._header[at]]) & TIMES]
        return bool(texts and (has_dates or self._phrases()))

    def label(self, at: int) -> str:
        if at < len(self._header) and self._header[at]:
            return quoted(self._header[at])
        # Translators: a column of a spreadsheet that has no header.
        return _("number {number}", number=at + 1)

    def choose(self, choice: str) -> bool:
        """Follow a choice such as "text=Caption", "date=2" or "time=none", if it fits the sheet."""
        word, _equals, column = choice.partition("=")
        places = {str(at + 1): at for at in range(len(self._header))}
        places |= {_key(cell): at for at, cell in enumerate(self._header) if _key(cell)}
        if fits := (meaning := _meaning(word)) and _key(column) in (*places, "none"):
            self._chosen["date" if meaning[0] == "when" else meaning[0]] = places.get(_key(column))
        return bool(fits)

    def find(self) -> dict[str, int]:
        """The index of each column that is read."""
        found = self._found = self._listed()
        if "date" in self._chosen:
            found.pop("when", None)
        for name, at in self._chosen.items():
            found.pop(name, None)
            found |= {} if at is None else {name: at}
        if DATA not in found:
            self._find_date()
            self._find_time()
            for kind in ("timezone",) if any(self._header) else ("timezone", "link", "repeat"):
                self._take(kind, [] if kind in found else self._holding(kind)[:1])
            self._find_text()
        for name, lesser in (("message", "description"), ("room", "channel")):
            if name in found:
                found.pop(lesser, None)
        return found

    def _listed(self) -> dict[str, int]:
        best: dict[str, tuple[int, int]] = {}
        for at, cell in enumerate(self._header):
            if (meaning := _meaning(cell)) and at not in self._chosen.values():
                (name, rank), kind = meaning, self._kinds[at]
                if name == "when" and kind in TIMES - {name}:  # "Start" may head any of the three.
                    name, rank = kind, rank + 10_000
                elif name == "date" and kind == "number" and len(self._cells[at][0]) < 3:
                    name, rank = "day", -1  # beside a month, and perhaps a weekday headed "Day"
                if best.setdefault(name, (rank, at)) != (rank, at) and best[name][0] == rank:
                    cause = _("Two columns are named {header}. Rename one.", header=quoted(cell))
                    if name not in self._chosen:
                        raise Invalid(cause, field="file")
                best[name] = min(best[name], (rank, at))
        return {name: at for name, (_rank, at) in best.items()}

    def _find_date(self) -> None:
        found = self._found
        parts = {name: found.pop(name) for name in _PARTS[:3] if name in found}
        if {"month", "day"} <= parts.keys() and names_in([self._header[parts["day"]]]) == {"date"}:
            found.pop("when", None)  # Beside "Month" and "Date", a timestamp dates the row itself.
        both = [found[name] for name in _DATED if self._kind_of(name) in _DATED]
        if both[1:] and any(all(row[at] for at in both) for row in self._rows):
            self._take("date", both)
        clocks = self._cells[found["time"]] if "time" in found else []
        has_days = self._kind_of("time") in _DATED or any(map(is_number_for_day, clocks))
        if has_days or any(self._kind_of(name) != "empty" for name in _DATED):
            return
        if parts.keys() >= {"month", "day"} and self._kinds[parts["day"]] == "number":
            found |= parts
        elif dated := self._holding(*_DATED) or self._phrases():
            self._take("date", self._likeliest(dated))
        elif years := self._holding("year"):
            self._find_parts(years[0])
        elif "day" in parts:  # A time alone would post every day's row on the same day.
            found.pop("time", None)
        elif "time" not in found:  # Then even a date of creation will do.
            self._take("date", [at for at, kind in enumerate(self._kinds) if kind in _DATED])

    def _find_parts(self, year: int) -> None:
        """The day and the month stand next to the year, on one side of it."""
        for pair in ((year + 1, year + 2), (year - 2, year - 1)):
            near = [at for at in pair if 0 <= at < len(self._cells) and self._cells[at]]
            cells = {at: set(self._cells[at]) for at in near}
            months = [
                at for at in near if all(is_phrase(from_parts("2032", m, "1")) for m in cells[at])
            ]
            days = [
                at for at in near if all(is_phrase(from_parts("2032", "1", d)) for d in cells[at])
            ]
            if len(near) == 2 and months and days and {*months, *days} == {*near}:
                months = months if days[1:] else [at for at in months if at not in days]
                self._take("month", months[:1] if pair[0] > year else months)
                self._found |= {"year": year, "day": sum(pair) - self._found["month"]}
                return

    def _find_time(self) -> None:
        found = self._found
        parts = {name: found.pop(name) for name in _PARTS[3:] if name in found}
        days = [cell for name in _DATED if name in found for cell in self._cells[found[name]]]
        has_clock = any(re.search(r"\d:\d|\d ?[ap]m", without_midnight(day), re.I) for day in days)
        if (
            has_clock
            or self._kind_of("time") != "empty"
            or found.keys().isdisjoint(("date", "day"))
        ):
            return
        # With a dot, "12.50" is a time only if its header says so.
        clocks = [
            at
            for at in self._holding("time")
            if not re.fullmatch(r"\d+\.\d+", self._cells[at][0])
            or _LIKELY.search(self._words(at) or "time")
        ]
        self._take("time", self._likeliest(clocks))
        if not clocks and "hour" in parts and "time" not in self._chosen:
            found |= parts

    def _find_text(self) -> None:
        found = self._found
        if "message" in found and (
            self._kind_of("message") not in ("empty", "number")
            or not found.keys().isdisjoint(_EMBED_PARTS)
        ):
            return
        # The last word of a header such as "Talk title" says what it holds, unless that is "name".
        ends: dict[str, list[int]] = {name: [] for name in ("title", "place", "message")}
        for at in self._holding("text"):
            word = self._words(at).rpartition(" ")[2]
            name = "" if word == "name" else _NAMES.get(word, ("",))[0]
            ends.get("message" if name == "description" else name, []).append(at)
        for name in ("title", "place"):
            self._take(name, [] if name in found or ends[name][1:] else ends[name])
        listed = [found[name] for name in ("description", "title") if self._kind_of(name) == "text"]
        texts = ends["message"] or ([] if listed else self._holding("text"))
        texts += [at for at in listed[:1] if at == found.get("description")]
        sizes = {at: sum(map(len, self._cells[at])) for at in texts}
        texts = sorted(texts, key=sizes.__getitem__, reverse=True)
        if "message" in found or texts != [found.get("description")]:
            self._take("message", [at for at in texts if 2 * sizes[at] > sizes[texts[0]]])

    def _take(self, name: str, columns: list[int]) -> None:
        """Columns that differ are a question. Without a header, the first is taken."""
        if name in self._chosen or not columns:
            return
        if any(self._header) and len({tuple(self._cells[at]) for at in columns}) > 1:
            raise self._question(name, columns[:_CHOICES])
        self._found[name] = columns[0]
        if name == "date":
            self._found.pop("when", None)

    def _question(self, name: str, columns: list[int]) -> NeedsOption:
        question = _("Which column should I take as {name}?", name=quoted(name))
        shown = [joined(": ", [self.label(at), quoted(self._cells[at][0])]) for at in columns]
        error, keys = (
            NeedsOption(lines(question, *shown), field="columns"),
            [*map(_key, self._header)],
        )
        error.choices = [
            (
                self.label(at),
                f"{name}={keys[at] if keys[at] and keys.count(keys[at]) == 1 else at + 1}",
            )
            for at in columns
        ]
        return error

    def _kind_of(self, name: str) -> str:
        return self._kinds[self._found[name]] if name in self._found else "empty"

    def _words(self, at: int) -> str:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _REMARK.sub("", self._header[at]))
        return " ".join(re.findall(r"[^\W\d_]+", fold(spaced)))

    def _holding(self, *kinds: str) -> list[int]:
        """The columns of these kinds that are still free."""
        free = (at for at, kind in enumerate(self._kinds) if kind in kinds)
        taken = self._found.values()
        return [at for at in free if at not in taken and not _UNLIKELY.search(self._words(at))]

    def _likeliest(self, columns: list[int]) -> list[int]:
        return [at for at in columns if _LIKELY.search(self._words(at))] or columns

    def _phrases(self) -> list[int]:
        """The columns of dates such as "March 3". Under a header, "Monday" alone is no date."""
        if not any(self._header):
            return (
                [0]
                if all(has_date(row[:1]) or is_phrase(row[0]) for row in self._rows[:30])
                else []
            )
        dated = [at for at in self._holding("text") if re.search(r"\d", self._cells[at][0])]
        return [
            at
            for at in dated
            if 2 * sum(map(is_phrase, self._cells[at][:5])) > len(self._cells[at][:5])
        ]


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


def is_phrase(cell: str) -> bool:
    try:
        read_phrase(cell, _LONG_AGO)
    except Invalid as error:
        return isinstance(error, Ambiguous)
    return True


def _kind(cell: str) -> str:
    cell = " ".join(cell[:_LONGEST].split())
    cell = without_midnight(cell)
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "text")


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
