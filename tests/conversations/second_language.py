"""The bot speaks a real language, and the tests read it through an interpreter.

Each wording that the bot writes out is noted beside its English. What a platform then shows is
turned back into English from those notes, so the conversations keep their assertions.
"""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from typing import get_args

from babel.units import format_unit

from scheduler.i18n import Reader, Wording, catalogues, formats
from scheduler.posts.variables import written_date
from tests.conversations.pseudo_locale import PseudoLocale
from tests.fakes.clock import START
from tests.translations import catalogue_files

_MARKUP = r"[*_`~\\]"
_DATE = re.compile(r"\d\d[./-]\d\d[./-]\d{4}")
_WORD = re.compile(r"[^\W\d_]{3,}")


@dataclass(frozen=True)
class NotingReader(Reader):
    notes: dict | None = field(default=None, compare=False)

    def text(self, words):
        text = super().text(words)
        if isinstance(words, Wording) and self.notes is not None:
            english = Reader("en", self.twelve_hour, self.spell).text(words)
            if text.plain != english.plain and re.search(r"\w", "".join(_around_times(text))):
                self.notes.pop(text.plain, None)
                self.notes[text.plain] = text, english
        return text


class SecondLanguage(PseudoLocale):
    def __init__(self, monkeypatch, language):
        self.language, self._heard, self._notes = language, set(), {}

        def reader_of(language, twelve_hour=False, spell=None):
            language = language if catalogues.exists(language) else "en"
            notes = self._notes if language == self.language else None
            return NotingReader(language, twelve_hour, spell, notes)

        monkeypatch.setattr(Reader, "of", reader_of)
        # A post's variables are filled in the room's language too.
        for weekday in range(7):
            reader_of(language).text(formats.weekday_name(weekday))
        days = [START.date() + timedelta(days=ahead) for ahead in range(200)]
        self._dates = {written_date(day, language): written_date(day, "en") for day in days}

    def to_english(self, shown):
        """The longest wordings are put back first, and what is put back is not looked at again."""
        bare, pieces = _bare(shown), [shown]
        candidates = [
            (text, english)
            for text, english in list(self._notes.values())  # Menus are worded in a thread.
            if all(_bare(part) in bare for part in _around_times(text))
        ]
        for text, english in sorted(candidates, key=lambda pair: -len(pair[0])):
            pattern = _pattern(tuple(_around_times(text)))
            for at in range(len(pieces) - 1, -1, -2):
                found = pattern.split(pieces[at])
                between = [each for piece in found for each in (english.plain, piece)]
                pieces[at : at + 1] = between[1:]
        return _DATE.sub(lambda found: self._dates.get(found[0], found[0]), "".join(pieces))

    def untranslated(self, text):
        words = (each.casefold() for each in super().untranslated(text, _WORD))
        return [word for word in words if word in _english_only(self.language)]


def _bare(text):
    return re.sub(_MARKUP, "", text)


def _around_times(text):
    """A platform may show a time in a way of its own, so only what surrounds it can be matched."""
    times = sorted((s.start, s.end) for s in text.spans if s.kind == "time")
    edges = [0, *(edge for span in times for edge in span), len(text)]
    return [text.plain[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True)]


@cache
def _pattern(parts):
    letters = (f"{_MARKUP}*".join(map(re.escape, _bare(part))) for part in parts)
    body = r"[^\n]+?".join(letters)
    start = r"(?<![^\W_])" if parts[0][:1].isalnum() else ""
    end = r"(?![^\W_])" if parts[-1][-1:].isalnum() else ""
    return re.compile(start + body + end)


@cache
def _english_only(language):
    """The words of the English messages that this language's catalogue and calendar never use."""
    catalog = catalogue_files.read(language)
    locale = catalog.locale
    names = (
        locale.days,
        locale.months,
        {unit: _units(locale, unit) for unit in get_args(formats.Unit)},
    )
    own = repr([_texts(each) for each in names]) + repr([each.string for each in catalog])
    english = repr([each.id for each in catalog])
    return _words(english) - _words(own)


def _units(locale, unit):
    return " ".join(format_unit(count, f"duration-{unit}", locale=locale) for count in (1, 2, 5))


def _texts(data):
    return data if isinstance(data, str) else [_texts(each) for each in data.values()]


def _words(text):
    return set(_WORD.findall(re.sub(r"{\w*}|\\\w", " ", text).casefold()))
