"""Variables such as {date}, filled in when a post is sent."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from scheduler.recurrence import wording
from scheduler.text import Text

NAMES = ("date", "time", "datetime", "weekday", "n", "total", "days_left", "room", "name")
_NAME = "|".join([*NAMES, r"days_until:\d{4}-\d\d-\d\d"])
_VARIABLE = re.compile(rf"\{{\{{(?P<escaped>{_NAME})\}}\}}|\{{(?P<name>{_NAME})\}}", re.ASCII)

_WEEKDAYS = {
    "en": " ".join(wording.WEEKDAYS),
    "es": "lunes martes miércoles jueves viernes sábado domingo",
    "pt": "segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado domingo",
    "fr": "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "de": "Montag Dienstag Mittwoch Donnerstag Freitag Samstag Sonntag",
    "it": "lunedì martedì mercoledì giovedì venerdì sabato domenica",
    "ru": "понедельник вторник среда четверг пятница суббота воскресенье",
}


def written_date(day: date, language: str) -> str:
    if language == "en":
        return wording.day(day)
    return f"{day:%d.%m.%Y}" if language in ("de", "ru") else f"{day:%d/%m/%Y}"


def used_in(text: str) -> Iterator[str]:
    return (match["name"] for match in _VARIABLE.finditer(text) if match["name"])


@dataclass(frozen=True, slots=True)
class Values:
    local: datetime  # the occurrence, in the schedule's zone
    number: int
    total: int | None
    last_day: date | None
    room: str
    name: str
    language: str

    def days_until(self, day: date) -> int:
        return max(0, (day - self.local.date()).days)

    def fill(self, text: Text) -> Text:
        for match in reversed(list(_VARIABLE.finditer(text.plain))):
            value = Text(self._expand(match))
            if match["name"] in ("room", "name"):  # somebody's own words, never markup
                value = value.styled("literal")
            text = text.splice(*match.span(), value)
        return text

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
        value = self._value(match["name"])
        return match[0] if value is None else str(value)

    def _value(self, name: str) -> str | int | None:
        if name.startswith("days_until:"):
            try:
                return self.days_until(date.fromisoformat(name.partition(":")[2]))
            except ValueError:
                return None
        day, time = written_date(self.local.date(), self.language), f"{self.local:%H:%M}"
        values: dict[str, str | int | None] = {
            "date": day,
            "time": time,
            "datetime": f"{day} {time}",
            "weekday": _WEEKDAYS.get(self.language, _WEEKDAYS["en"]).split()[self.local.weekday()],
            "n": self.number,
            "total": self.total,
            "days_left": self.days_until(self.last_day) if self.last_day else None,
            "room": self.room,
            "name": self.name,
        }
        return values[name]
