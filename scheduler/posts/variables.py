"""Variables such as {date}, filled in when a post is sent."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from scheduler.i18n import Reader, formats
from scheduler.i18n.catalogues import locale_of
from scheduler.text import Text

NAMES = ("date", "time", "datetime", "weekday", "n", "total", "days_left", "room", "name")
BULLET = "• "  # begins each line of an agenda
_NAME = "|".join([*NAMES, r"days_until:\d{4}-\d\d-\d\d", r"agenda(?::[^{}/\n]{1,40})?"])
# The forms of the word that follows a number, as in {days_left:day/days}.
_FORMS = r"[^{}/\n]{1,40}(?:/[^{}/\n]{1,40}){1,2}"
_VARIABLE = re.compile(
    rf"\{{\{{(?P<escaped>(?:{_NAME})(?::{_FORMS})?)\}}\}}"
    rf"|\{{(?P<name>{_NAME})(?::(?P<forms>{_FORMS}))?\}}",
    re.ASCII,
)
_TYPED_CODE = re.compile(r"```.+?```|`[^`\n]+`", re.DOTALL)
_MARKDOWN = re.compile(r"[\\*_~|`\[<]")


def written_date(day: date, language: str) -> str:
    """1 Mar 2027 in English. Other languages have their short form, in full: 01.03.2027."""
    if language == "en":
        return str(formats.day(day))
    from babel.dates import format_date

    short = locale_of(language).date_formats["short"].pattern
    padded = re.sub(r"([dM])\1*", r"\1\1", re.sub("y+", "y", short))
    return format_date(day, padded, locale_of(language))


def escape(text: str) -> str:
    """The text written so that filling in the variables gives it back unchanged."""
    return _VARIABLE.sub(lambda match: f"{{{match[0]}}}" if match["name"] else match[0], text)


def used_in(text: Text | str) -> Iterator[str]:
    matches = _find(Text(text) if isinstance(text, str) else text)
    return (match["name"] for match in matches if match["name"])


def escape_variables(text: Text, but: Collection[str] = ()) -> Text:
    """The text written so that it is posted as it stands, whatever braces it has."""
    matches = (match for match in _find(text) if match["name"] and match["name"] not in but)
    return text.splice_all([(*match.span(), Text(f"{{{match[0]}}}")) for match in matches])


def _form_for(count: int, forms: list[str], language: str) -> str:
    """Two forms are for one and for any other number. More follow the language's plural rule."""
    if len(forms) == 2:
        return forms[0] if count == 1 else forms[1]
    position = {"one": 0, "few": 1}.get(locale_of(language).plural_form(count), 2)
    return forms[position]


def _find(text: Text) -> Iterator[re.Match[str]]:
    """Braces inside code are part of the code."""
    code = [(span.start, span.end) for span in text.spans if span.kind in ("code", "pre")]
    if any(span.kind == "markup" for span in text.spans):
        code += (match.span() for match in _TYPED_CODE.finditer(text.plain))
    position = 0
    for start, end in (*sorted(code), (len(text), len(text))):
        yield from _VARIABLE.finditer(text.plain, position, max(position, start))
        position = max(position, end)


@dataclass(frozen=True, slots=True)
class Values:
    local: datetime  # the occurrence, in the schedule's zone
    number: int
    total: int | None
    last_day: date | None
    room: str
    name: str
    language: str
    agendas: Mapping[str, str] = field(default_factory=dict)  # by variable, such as "agenda:1d"

    def days_until(self, day: date) -> int:
        return max(0, (day - self.local.date()).days)

    def fill(self, text: Text) -> Text:
        edits = []
        for match in _find(text):
            value = Text(self._expand(match))
            if match["name"] in ("room", "name", *self.agendas):  # Somebody's words, not markup.
                value = value.styled("literal")
            edits.append((*match.span(), value))
        return text.splice_all(edits) if edits else text

    def fill_embeds(self, embeds: Any) -> Any:
        """An embed's texts are Markdown, which the names in an agenda are not."""
        agendas = {name: _MARKDOWN.sub(r"\\\g<0>", each) for name, each in self.agendas.items()}
        return (replace(self, agendas=agendas) if agendas else self).fill_data(embeds)

    def fill_data(self, data: Any) -> Any:
        """Fill every string in nested lists and dictionaries."""
        if isinstance(data, str):
            return _VARIABLE.sub(self._expand, data)
        if isinstance(data, dict):
            return {key: self.fill_data(value) for key, value in data.items()}
        if isinstance(data, list | tuple):
            return type(data)(map(self.fill_data, data))
        return data

    def _expand(self, match: re.Match[str]) -> str:
        if match["escaped"]:
            return f"{{{match['escaped']}}}"
        if match["name"].startswith("agenda"):
            agenda = self.agendas.get(match["name"], match[0])
            is_inline = match.string[match.start() - 1 : match.start()] not in ("", "\n")
            return f"\n{agenda}" if is_inline and agenda.startswith(BULLET) else agenda
        value = self._value(match["name"])
        if match["forms"] and isinstance(value, int):
            return f"{value} {_form_for(value, match['forms'].split('/'), self.language)}"
        return match[0] if value is None or match["forms"] else str(value)

    def _value(self, name: str) -> str | int | None:
        if name.startswith("days_until:"):
            try:
                return self.days_until(date.fromisoformat(name.partition(":")[2]))
            except ValueError:
                return None
        if name == "weekday":
            return Reader(self.language).plain(formats.weekday_name(self.local.weekday()))
        if name in ("date", "datetime"):
            day = written_date(self.local.date(), self.language)
            return day if name == "date" else f"{day} {self._value('time')}"
        values: dict[str, str | int | None] = {
            "time": f"{self.local:%H:%M}",
            "n": self.number,
            "total": self.total,
            "days_left": self.days_until(self.last_day) if self.last_day else None,
            "room": self.room,
            "name": self.name,
        }
        return values[name]
