"""What each column of a sheet holds, by its header or its cells."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from statistics import mode

from bot.transfer.entries import NeedsOption
from bot.transfer.sheets import dates
from bot.transfer.sheets.dates import from_parts, is_number_for_day, is_phrase, without_midnight
from scheduler.i18n import _, joined, lines, quoted
from scheduler.when import DateOrder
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
    "draft": "draft, is draft, cancelled, canceled",
    "timezone": "timezone, tz, zone, zona horaria, fuso horario, fuseau horaire, zeitzone, "
    "fuso orario, часовой пояс",
    "room": "room, room id, chat, chat id, sala, salon, raum, чат",
    # In a marketing plan, this names a network instead of a room.
    "channel": "channel, channel id, canal, kanal, canale, канал",
}
_CLOCK = r"\d\d?(?:[:.h]\d\d(?::\d\d)?(?: ?[ap]\.?m\.?)?| ?[ap]\.?m\.?| ?h| uhr)"
_MONTH = r"[^\W\d]{3,10}\.?"
_DAY = (
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?日?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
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
    "am pm": re.compile(r"[ap]\.?m\.?", re.I),
    "year": re.compile(r"20\d\d"),
    "number": re.compile(r"[-+]?[\d.,]+"),
    "link": re.compile(r"https?://\S+|www\.\S+|[-\w.]{1,100}\.[a-z]{2,10}/\S*", re.I),
    "timezone": re.compile(_ZONE),
    "repeat": re.compile(r"daily|weekdays|(?:bi-?)?weekly|monthly|yearly|once|none", re.I),
}
_LONGEST = 2_000
# "2h" is far more often a length than a time of night.
_LENGTH = re.compile(r"(?i)(?:[0-6](?:[.,]\d+)? ?h|\d(?:[.,]\d+)? ?(?:hr|hour|std)|\d+ ?m)")
_AMOUNT = re.compile(rf"{_LENGTH.pattern}|\d+\.\d+$")

EMBED_PARTS = {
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
_SYNONYMS |= {name: name for name in (*_PARTS, *EMBED_PARTS, "embed color", "embed fields")}
_SYNONYMS |= {name: name for name in ("id", "status", "am pm", DATA)}

TIMES = frozenset(("when", "date", "time"))
TEXTS = frozenset(("message", "description", "title", "embed description"))
_DATED = ("when", "date")
# What leaves the meaning of a header as it is, as in "Send date" or "Fecha de inicio".
_BEFORE = ["", "send", "post", "publish", "scheduled", "posting", "publishing", "publication"]
_BEFORE += ["schedule", "start", "starts", "event", "message", "tweet", "full"]
_AFTER = re.compile(r"(?<=.)(?:de)?(?:inicio|comienzo|debut|inizio|начала)$")
# Columns whose cells would do, but whose header says that they are about something else.
_UNLIKELY = re.compile(
    r"\b(?:end(?!p)|fin(?:e|ish\w*)?\b|bis\b|creat|updat|modif|timestamp|duration|length|dauer"
    r"|notes?\b|comment|alt\b|image|prompt|status|price|fee\b|cost|score|zip)"
)
_UNFILLED = ("-", "?", "tba", "tbc", "tbd", "n/a")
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


@lru_cache(maxsize=256)
def _meaning(header: str) -> tuple[str, int] | None:
    """The column that a header names, and how far down its list of synonyms it stands.

    A remark in brackets or after a dash, as in "Link(s) - comma separated", is passed over.
    """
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
    return {meaning[0] for cell in cells if (meaning := _meaning(cell[:_HEADER_LENGTH]))}


class Columns:
    """Finds the columns that are read: by the user's choice, a listed header, or their cells."""

    def __init__(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self._header = [cell[:_HEADER_LENGTH] for cell in header]
        self._rows = [[*row, *[""] * (len(header) - len(row))] for row in rows[:_SAMPLE]]
        filled = [[row[at] for row in self._rows if row[at]] for at in range(len(header))]
        self._cells = [[c for c in each if c.lower() not in _UNFILLED] or each for each in filled]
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
        meaning = _meaning(word[:_HEADER_LENGTH]) if _key(column) in (*places, "none") else None
        if meaning:
            self._chosen["date" if meaning[0] == "when" else meaning[0]] = places.get(_key(column))
        return bool(meaning)

    def find(self) -> dict[str, int]:
        """The index of each column that is read."""
        found = self._found = {name: at for name, at in self._chosen.items() if at is not None}
        self._find_listed()
        if DATA not in found:
            self._find_date()
            if self._kind_of("date") not in (*_DATED, "empty"):  # such as "March 3"
                self._take("year", self._holding("year"))
            self._find_time()
            for kind in ("timezone", "am pm", *(() if any(self._header) else ("link", "repeat"))):
                self._take(kind, [] if kind in found else self._holding(kind)[:1])
            self._find_text()
        for name, lesser in (("message", "description"), ("room", "channel")):
            if name in found:
                found.pop(lesser, None)
        return found

    def _find_listed(self) -> None:
        ranks: dict[str, dict[int, int]] = defaultdict(dict)  # for each use, by column
        is_dated = {*_DATED, "day"} & {*self._kinds, *names_in(self._header)}
        for at, cell in enumerate(self._header):
            if (meaning := _meaning(cell)) and at not in self._chosen.values():
                (name, rank), kind = meaning, self._kinds[at]
                if name == "when" and kind in TIMES - {name}:  # "Start" may head any of the three.
                    name, rank = kind, rank + 10_000
                elif name == "date" and kind == "number" and len(self._cells[at][0]) < 3:
                    name, rank = "day", -1  # beside a month, and perhaps a weekday headed "Day"
                if not (name == "time" and is_dated and self._mostly(at, _LENGTH.match)):
                    # "Time" is no surer than "Start time".
                    ranks[name][at] = -1 if name == kind == "time" else rank
        for name, ranked in ranks.items():
            best = [at for at, rank in ranked.items() if rank == min(ranked.values())]
            self._take(name, [at for at in best if self._cells[at]] or best)

    def _find_date(self) -> None:
        found = self._found
        parts = {name: found.pop(name) for name in _PARTS[:3] if name in found}
        has_parts = parts.keys() >= {"month", "day"} and self._kinds[parts["day"]] == "number"
        has_other = has_parts or "date" in found or self._holding(*_DATED)
        if "when" in found and self._is_unlikely(found["when"]) and has_other:
            del found["when"]  # Beside another date, a timestamp dates the row itself.
        both = [found[name] for name in _DATED if self._kind_of(name) in _DATED]
        if both[1:] and any(all(row[at] for at in both) for row in self._rows):
            self._take_date(both)
            del found["when"]
        clocks = self._cells[found["time"]] if "time" in found else []
        has_days = self._kind_of("time") in _DATED or any(map(is_number_for_day, clocks))
        if has_days or any(self._kind_of(name) != "empty" for name in _DATED):
            return
        if has_parts:
            found |= parts
        elif dated := self._holding(*_DATED) or self._phrases():
            self._take_date(dated)
        elif years := self._holding("year"):
            self._find_parts(years[0])
        elif "day" in parts:  # A time alone would post every day's row on the same day.
            found.pop("time", None)
        elif "time" not in found:  # Then even a date of creation will do.
            self._take("date", [at for at, kind in enumerate(self._kinds) if kind in _DATED])

    def _take_date(self, columns: list[int]) -> None:
        """Columns that name the same moments are no question. The fullest of them is taken."""
        clock, timed = self._found.get("time"), [at for at in columns if self._kinds[at] == "when"]
        width = 10 if clock is None and not timed[1:] else None  # The day alone, or all of it.

        def agree(row: list[str], order: DateOrder) -> bool:
            time = "" if clock is None else row[clock]
            said = (row[at] if at in timed else f"{row[at]} {time}" for at in columns)
            return len({(dates.moment(dates.in_iso(it, order)) or it)[:width] for it in said}) == 1

        if columns[1:] and any(all(agree(r, order) for r in self._rows) for order in dates.ORDERS):
            columns = (timed or columns)[:1]
            if timed:
                self._found.pop("time", None)
        self._take("date", columns)

    def _find_parts(self, year: int) -> None:
        """The month and the day follow the year, or stand before it in either order."""
        for orders in ([(year + 1, year + 2)], [(year - 2, year - 1), (year - 1, year - 2)]):
            if days := {m: d for m, d in orders if self._are_month_and_day(m, d)}:
                self._take("month", list(days))
                month = self._chosen.get("month", min(days))
                if month is not None and month in days:
                    self._found |= {"year": year, "month": month, "day": days[month]}
                return

    def _are_month_and_day(self, *pair: int) -> bool:
        if min(pair) < 0 or max(pair) >= len(self._header):
            return False
        days = {from_parts("2032", *(row[at] for at in pair)) for row in self._rows}
        return any(days) and all(map(is_phrase, days - {""}))

    def _find_time(self) -> None:
        found = self._found
        parts = {name: found.pop(name) for name in _PARTS[3:] if name in found}
        days = [cell for name in _DATED if name in found for cell in self._cells[found[name]]]
        has_clock = any(re.search(r"\d:\d|\d ?[ap]m", without_midnight(day), re.I) for day in days)
        if has_clock and self._chosen.keys() & TIMES == {"date"}:
            found.pop("time", None)
        is_timed = has_clock or self._kind_of("time") != "empty" or "time" in self._chosen
        if is_timed or found.keys().isdisjoint(("date", "day")):
            return
        clocks = self._holding("time")
        sure = [at for at in clocks if not self._mostly(at, _AMOUNT.match)]
        if clocks and not sure and any(self._header):  # "12.50" may as well be a price.
            raise self._question("time", clocks, (_("None of these"), "time=none"))
        self._take("time", sure or clocks)
        found |= {} if clocks or "hour" not in parts else parts

    def _find_text(self) -> None:
        found, free = self._found, self._holding("text")
        if "message" in found and not found.keys().isdisjoint(EMBED_PARTS):
            return
        # The last word of a header such as "Talk title" says what it holds, unless that is "name".
        ends: dict[str, list[int]] = defaultdict(list)
        for at in free:
            word = self._words(at).rpartition(" ")[2]
            ends["" if word == "name" else _NAMES.get(word, ("",))[0]].append(at)
        for name in ("place",) if "message" in found else ("title", "place"):
            self._take(name, [] if name in found or ends[name][1:] else ends[name])
        sizes = [sum(map(len, cells)) for cells in self._cells]
        worded = ends["message"] + ends["description"]
        rivals = {"message": ends["message"], "description": worded, "title": self._holding("text")}
        for name, others in rivals.items():
            if self._kind_of(name) not in ("empty", "number") and not (name == "title" and worded):
                # A header may mislead, as "Post" does over "Reel", beside the captions.
                if longer := [at for at in others if sizes[at] > 3 * sizes[found[name]]]:
                    self._take("message", [found[name], *longer])
                return
        texts = sorted(worded or self._holding("text"), key=sizes.__getitem__, reverse=True)
        self._take("message", [at for at in texts if 2 * sizes[at] > sizes[texts[0]]])

    def _take(self, name: str, columns: list[int]) -> None:
        """Columns that differ are a question."""
        if ("date" if name == "when" else name) in self._chosen or not columns:
            return
        if len({tuple(self._cells[at]) for at in columns}) > 1:
            raise self._question(name, columns)
        self._found[name] = columns[0]

    def _question(self, name: str, columns: list[int], *more: tuple[str, str]) -> NeedsOption:
        columns, keys = columns[:_CHOICES], [*map(_key, self._header)]
        words = [key if key and keys.count(key) == 1 else at for at, key in enumerate(keys, 1)]
        question = _("Which column should I take as {name}?", name=quoted(name))
        shown = [joined(": ", [self.label(at), quoted(self._cells[at][0])]) for at in columns]
        error = NeedsOption(lines(question, *shown), field="columns")
        error.choices = [*((self.label(at), f"{_key(name)}={words[at]}") for at in columns), *more]
        return error

    def _kind_of(self, name: str) -> str:
        return self._kinds[self._found[name]] if name in self._found else "empty"

    def _words(self, at: int) -> str:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _REMARK.sub("", self._header[at]))
        return " ".join(re.findall(r"[^\W\d_]+", fold(spaced)))

    def _is_unlikely(self, at: int) -> bool:
        return bool(_UNLIKELY.search(self._words(at)))

    def _holding(self, *kinds: str) -> list[int]:
        """The columns of these kinds that are still free."""
        free = (at for at, kind in enumerate(self._kinds) if kind in kinds)
        return [at for at in free if at not in self._found.values() and not self._is_unlikely(at)]

    def _mostly(self, at: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self._cells[at]) > len(self._cells[at])

    def _phrases(self) -> list[int]:
        """The columns of dates such as "March 3" or 48653. Under a header, "Monday" is no date."""
        free = [] if "year" in self._kinds else self._holding("number", "text")
        numbered = [at for at in free if self._mostly(at, is_number_for_day)]
        if not any(self._header):
            is_dated = all(has_date(row[:1]) or is_phrase(row[0]) for row in self._rows[:30])
            return [0] if is_dated else numbered
        dated = [at for at in self._holding("text") if re.search(r"\d", self._cells[at][0])]
        return [at for at in dated if mode(map(is_phrase, self._cells[at][:5]))] or numbered


def stated_in(headers: Sequence[str]) -> tuple[str, DateOrder | None]:
    """The zone and date order that "Time (UTC)", "utc_time" or "Date (dd/mm/yyyy)" name."""
    text = " ".join(header[:_HEADER_LENGTH] for header in headers)
    is_utc = "utc" in re.split(r"[\W_]+", fold(text))
    zone = next(filter(zones_called, filter(None, _REMARK.findall(text))), "UTC" * is_utc)
    found = re.search(r"\((?:(dd?\Wmm?)|mm?\Wdd?)\Wyy", text.lower())
    return zone, None if not found else "dmy" if found[1] else "mdy"


def has_date(cells: Sequence[str]) -> bool:
    return any(_kind(cell) in ("when", "date") for cell in cells)


def _kind(cell: str) -> str:
    cell = without_midnight(" ".join(cell[:_LONGEST].split()))
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "text")
