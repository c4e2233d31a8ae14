"""A made-up language, in which every letter of a marked message is replaced by its wide form.

The replacement keeps lengths and can be undone, so the conversations run with their usual
assertions. Any ordinary letters that the bot shows were not marked, unless a user wrote them.
"""

import calendar
import re
import zoneinfo
from dataclasses import dataclass
from functools import cache
from string import ascii_letters

from scheduler.i18n import Hint, Reader, Wording, formats, sentences
from scheduler.posts import render
from scheduler.text import Text

_WIDE = "".join(chr(ord(letter) + 0xFEE0) for letter in ascii_letters)
_WIDEN, _NARROW = str.maketrans(ascii_letters, _WIDE), str.maketrans(_WIDE, ascii_letters)
_LITERALS = re.compile(r"(?:^|(?<=}))[^{}]+")
_zones = cache(zoneinfo.available_timezones)  # It opens every zone's file.
_WORD = re.compile("[A-Za-z]{2,}")
# Names that no language changes: commands, addresses, options, ids, file names and markup.
_NAMES = re.compile(
    r"(?<![\w/])/[a-z]+\b.*|\w+://\S+|\b[a-z]+:[-+\w./:]+|[\w-]+\.[a-z]{2,4}\b|<[^<>\s]+>|{[^{}]+}"
    r"|\b(?:UTC|ID|Telegram|Discord|WhatsApp|Terminal|Postdate|JSON|CSV|cron|telegram|discord|whatsapp|terminal)\b|(?<=\d)(?:st|nd|rd|th)\b"
    r"|(?:^|(?<=\n))[a-z_-]+(?=: )"
)


@dataclass(frozen=True)
class PseudoReader(Reader):
    def text(self, words):
        if not isinstance(words, Wording):
            return super().text(words)
        if words.writer is sentences.sentence.__wrapped__:
            context, message, values = words.args
            return self.text(words.writer(self, context, _translate(message), values))
        if words.writer is sentences.counted_sentence.__wrapped__:
            context, one, many, *rest = words.args
            return self.text(words.writer(self, context, _translate(one), _translate(many), *rest))
        text = super().text(words)
        if words.writer is formats.enumeration.__wrapped__:
            plain = re.sub(" (and|or) ", lambda found: found[0].translate(_WIDEN), text.plain)
            return Text(plain, text.spans)
        if isinstance(words, Hint) or words.writer.__module__ == formats.__name__:
            return Text(text.plain.translate(_WIDEN), text.spans)
        return text


def _translate(message):
    return _LITERALS.sub(lambda found: found[0].translate(_WIDEN), message)


class PseudoLocale:
    """Stands between a test, which speaks English, and a bot that speaks the made-up language."""

    language = "en"

    def __init__(self, monkeypatch):
        self._heard = set()
        monkeypatch.setattr(
            Reader, "of", lambda language, *more, **named: PseudoReader("en", *more, **named)
        )
        monkeypatch.setattr(render, "reader_of", lambda message: PseudoReader())

    def note_input(self, *texts):
        """What users write, and what people and rooms are called, is shown as it is."""
        for text in texts:
            self._heard.update(re.findall(r"[^\W\d_]+", text.casefold()))
            if re.search("{(date|weekday)|^/campaign", text):  # A post's dates are in English.
                self.note_input(*calendar.day_name, *calendar.day_abbr, *calendar.month_abbr)

    def to_english(self, text):
        return text.translate(_NARROW)

    def untranslated(self, text, word=_WORD):
        zones = _zones() if "/" in text else ()
        rest = re.sub(r"\w+(?:/\w+)+", lambda found: "" if found[0] in zones else found[0], text)
        words = word.findall(_NAMES.sub(" ", rest))
        return [each for each in words if each.casefold() not in self._heard]
