"""Cutting text into words, and what each can do in a time phrase, from `words/<code>.toml`.

A tag says what a word does in a time phrase, as a part of speech does in a sentence. In those files
a key is a tag, and its value is the comma-separated words that have it. A tag whose words have
values is a table from value to words. `{a|b}` stands for each of a and b. Case, accents, hyphens,
apostrophes and abbreviation dots do not matter. A word may have several tags.

Besides tags, a file may have the switches of `Vocabulary`, a table `compounds` of patterns for the
numbers from 21 on, and a table `suffixes` of the endings that any word or figure may take, by the
tag of the word that each stands for.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any, Literal, NamedTuple

from scheduler.zones import fold

_TOKEN = re.compile(
    r"""
      (?P<figure>
          [0-9]{1,4}-[0-9]{1,2}-[0-9]{1,4}(?![0-9:])
        | (?:[0-9]{1,2}/[0-9]{1,2}/)?[0-9]{4}(?=[:.][0-9]{1,2}:[0-9])  # 3/15/2027:18:30
        | (?<=[A-Za-z]/)[0-9]{1,2}(?=/)  # Mar/15/2027
        | [0-9]+(?:[:./][0-9]+)*
      )
    | (?P<word> (?:[^\W\d_½¼¾ʼ]|[\u0300-\u036f])+ ) (?:['’ʼ]|\.(?!\.))?
    | (?P<symbol> \S )
    """,
    re.VERBOSE,
)
_SYMBOLS = {"–": "-", "—": "-", "−": "-", "°": "o", "’": "'", "‘": "'", "[": "(", "]": ")"}
# Letters that keep their stroke or lack a dot when accents are taken off.
_PLAIN_LETTERS = str.maketrans("łı", "li")

_SWITCHES = ("twelve_hour", "capital_nouns", "ordinal_follows", "owner_first")
_LONGEST_WORD = 20


class Tag(StrEnum):
    # Small words.
    AT = auto()
    ON = auto()
    THE = auto()
    OF = auto()
    IN = auto()  # in March, in the morning
    AND = auto()
    OR = auto()
    COMMA = auto()
    DASH = auto()
    ABOUT = auto()  # at about 5, in exactly an hour
    SHARP = auto()  # 5pm sharp
    TRAILING = auto()  # It may follow any part and adds nothing: yarın *için*.
    GLUED = auto()  # The next word may be written on to it: *Freitag*abend.
    # Numbers.
    NUMBER = auto()
    HUNDRED = auto()
    ONE = auto()  # The article, as in "an hour".
    FRACTION = auto()  # In sixtieths.
    ADDED_FRACTION = auto()  # In sixtieths, after a number and with no "and": yedi *buçuk*.
    ORDINAL = auto()
    ORDINAL_SUFFIX = auto()
    FROM_LAST = auto()  # second *to last*
    FROM_LAST_BEFORE = auto()  # *sondan* ikinci
    INSTANCE = auto()  # the 3rd *instance of* Tuesday or Thursday
    # Lengths of time.
    UNIT = auto()
    LENGTH = auto()  # A whole length in one word, in minutes.
    WITHIN = auto()  # *in* an hour
    LATER = auto()
    AWAY = auto()  # 15 minutes *out*, which unlike "later" may well begin a message.
    IN_TIME = auto()  # in two weeks *time*
    MORE = auto()
    AGO = auto()
    AFTER = auto()
    BEFORE = auto()
    NOW = auto()
    # Clocks.
    MERIDIEM = auto()
    MERIDIEM_LETTER = auto()  # Only when attached: 9a.
    HOUR_MARK = auto()  # Marks a 24-hour clock: 18h, 9 Uhr.
    OCLOCK = auto()  # Marks a clock of either kind.
    NAMED_HOUR = auto()
    UNNUMBERED_HOUR = auto()  # An hour that is not written as a number: в *час* дня, o *ósmej*.
    PAST = auto()  # ten *past* five
    SHORT_OF = auto()  # ten *to* five
    PLUS = auto()  # las cinco *y* diez
    MINUS = auto()  # las cinco *menos* diez; *без* десяти пять
    PLUS_AFTER = auto()  # yediyi on *geçe*
    MINUS_AFTER = auto()  # yediye on *kala*
    INTO_HOUR = auto()  # двадцать *минут* девятого is 8:20.
    MINUTES_MARK = auto()  # Besides : and . between hours and minutes.
    HOUR_PREFIX = auto()  # Minutes to add to the hour that follows: *halb* acht is -30.
    DAY_PART = auto()
    WEEKDAY_PART = auto()  # A part of the day only after a weekday: Montag *morgen*.
    SAME_TIME = auto()
    TODAY_PART = auto()  # tonight
    TOMORROW_PART = auto()  # domattina
    EVE = auto()  # The night of a weekday, named after the day that follows: *malam minggu*.
    ZONE_WORD = auto()  # London *time*
    # Days.
    EARLY_OR_LATE = auto()  # *early* tomorrow
    RELATIVE_DAY = auto()
    WEEKDAY = auto()
    SHORT_WEEKDAY = auto()
    MONTH = auto()
    NAMED_DAY = auto()  # As month * 100 + day.
    WHICH = auto()  # this, next, last
    WHICH_AFTER = auto()  # The same, after the noun: lundi *prochain*.
    NEXT_PERIOD = auto()  # The next week or year in one word: *haftaya*.
    EDGE = auto()  # the *end* of March
    DATE_WORD = auto()  # 15 *числа*
    CENTURY = auto()  # *two thousand* and thirty
    YEAR_WORD = auto()  # 2027 *года*
    ERA = auto()  # 2027 *AD*
    # Repeats.
    EVERY = auto()
    EVERY_OTHER = auto()
    EVERY_AFTER = auto()  # iki günde *bir*
    OUT_OF_TWO = auto()  # un mardi *sur deux*
    HABITUAL = auto()  # *le* lundi may be one Monday or every Monday.
    ONLY = auto()
    DAY_PARTS = auto()  # mornings
    REPEAT = auto()  # daily
    WEEKDAYS = auto()  # Mondays, weekends: words that repeat by themselves, as weekday digits.
    DAY_KIND = auto()  # weekday, weekend: words that need "every" or "last".
    TIMES = auto()
    POSTS = auto()  # the next 3 *posts*
    N_TIMES = auto()  # twice
    PER = auto()
    THE_MONTH = auto()  # the last Friday *of the month*
    PARITY = auto()  # *even* weeks, as the remainder of a division by two
    # Bounds.
    FROM = auto()
    ONWARD = auto()  # from March *on*
    TO = auto()
    UNTIL = auto()
    THROUGH = auto()
    BETWEEN = auto()
    FOR = auto()
    AT_MOST = auto()
    INCLUSIVE = auto()
    REST_OF = auto()
    FOREVER = auto()
    EXCEPT = auto()
    HOLIDAYS = auto()
    # The same, for languages that put these words after what they govern.
    FROM_AFTER = auto()  # pazartesiden *itibaren*
    UNTIL_AFTER = auto()  # 1 Mart'a *kadar*
    RANGE_AFTER = auto()  # 09:00-17:00 *arası*
    FOR_AFTER = auto()  # 8 hafta *boyunca*
    IN_AFTER = auto()  # haziran *ayında*
    EXCEPT_AFTER = auto()  # pazar *hariç*
    # Notices ahead.
    REMIND = auto()
    EARLIER = auto()  # 15 minutes *before*
    EARLIER_BY = auto()  # напомнить *за* 15 минут
    # Words of the sentence around a phrase.
    PURPOSE = auto()  # at 5pm *to* call Ana
    JOINING = auto()  # Other words that cannot be what a number counts: at 5 *with* Ana.
    CLAUSE = auto()  # What follows is a statement, whose time is its own: *that* it *is* at 3pm.
    DETERMINER = auto()  # *my* 3pm meeting
    GREETING = auto()  # *happy* Friday
    ALARM = auto()  # The number after its "for" is a time: an *alarm* for 7.
    PARTICLE = auto()  # It may belong to a verb: turn it *on* tomorrow.
    CONDITION = auto()  # every day *unless* it is a holiday
    REPEATED = auto()  # A repeat as an adjective, which counts only in brackets: (*quincenal*).
    DONE = auto()  # every 3 days after *done*, which no rule can keep
    WHEN = auto()  # The label of a time in a notice: *When*: Mondays
    VENUE = auto()  # It makes a name of a region before it: Central *Park*.
    SEASON = auto()  # A stretch of the year that has no fixed dates.
    # Words of time that mean nothing exact, and must not pass for the message.
    VAGUE = auto()
    # Words which show that what came before them began a sentence: "Friday *is*", "2 hours *left*".
    PREDICATE = auto()


# These are about the sentence around a phrase, and do not make a word one of the time language.
SENTENCE_TAGS = frozenset(
    (
        *(Tag.VENUE, Tag.DONE, Tag.WHEN, Tag.REPEATED),
        *(Tag.REMIND, Tag.EARLIER, Tag.PURPOSE, Tag.JOINING, Tag.CLAUSE, Tag.DETERMINER),
        *(Tag.GREETING, Tag.ALARM, Tag.PARTICLE, Tag.CONDITION, Tag.SEASON),
    )
)


class Token(NamedTuple):
    # A figure is digits with their inner marks: 9, 9:30, 3/4, 2027-03-01. A word takes the dot or
    # apostrophe that follows it, so "p.m." and "o'clock" are two words each.
    shape: Literal["word", "figure", "symbol", "end"]
    text: str  # Without case and accents. A name such as #random keeps its mark.
    written: str
    start: int
    end: int
    attached: bool  # No space comes before it.
    suffix: str = ""  # A grammatical ending, which is no part of `text`: 7'*de*.

    def cut(self, length: int) -> tuple["Token", "Token"]:
        """A word as two, the first of this length."""
        middle = self.start + length
        head = self._replace(text=self.text[:length], written=self.written[:length], end=middle)
        return head, Token(
            "word", self.text[length:], self.written[length:], middle, self.end, True
        )


def tokenize(text: str, start: int = 0, end: int | None = None) -> list[Token]:
    tokens: list[Token] = []
    previous_end = -1
    for match in _TOKEN.finditer(text, start, len(text) if end is None else end):
        place = (match.start(), match.end(), match.start() == previous_end)
        if figure := match["figure"]:
            tokens.append(Token("figure", figure, figure, *place))
        elif word := match["word"]:
            mark = "#" if text[match.start() - 1 : match.start()] == "#" else ""
            tokens.append(Token("word", mark + fold(word).translate(_PLAIN_LETTERS), word, *place))
        else:
            tokens.append(Token("symbol", _SYMBOLS.get(match[0], match[0]), match[0], *place))
        previous_end = match.end()
    return tokens


Meanings = dict[Tag, Any]


@dataclass(frozen=True, slots=True, eq=False)
class Vocabulary:
    language: str
    # Whether 5:30 is as likely to be in the afternoon.
    twelve_hour: bool
    capital_nouns: bool
    # Whether an ordinal follows its noun: Senin *pertama*.
    ordinal_follows: bool
    # Whether a month comes before the day that is picked from it: *martın* son günü.
    owner_first: bool
    entries: dict[tuple[str, ...], Meanings]
    # Every beginning of an entry, so that a look-up knows when to stop.
    beginnings: frozenset[tuple[str, ...]]
    # Every word of an entry, and every tag that one has.
    known: frozenset[str]
    tags: frozenset[Tag]
    glued: tuple[str, ...]
    suffixes: dict[str, Tag]

    def regrouped(self, tokens: list[Token]) -> list[Token]:
        """The tokens with compounds cut in two, and with suffixes joined to what they follow."""
        if self.glued:
            tokens = [piece for token in tokens for piece in self._pieces(token)]
        return self._with_suffixes(tokens) if self.suffixes else tokens

    def stemmed(self, tokens: list[Token]) -> list[Token]:
        """The tokens with each known word's suffix set apart. English words are left alone."""
        if not self.suffixes:
            return tokens
        english = vocabulary("en").known
        return [token if token.text in english else self._stem(token) for token in tokens]

    def _stem(self, token: Token) -> Token:
        if token.shape != "word" or token.text in self.known:
            return token
        for length in reversed(range(2, min(len(token.text), _LONGEST_WORD))):
            stem, suffix = token.text[:length], token.text[length:]
            # Abbreviated weekdays and months take no suffix: "sale" is not a form of "Sal".
            tags = self.entries.get((stem,), {})
            is_short = length <= 3 and (Tag.SHORT_WEEKDAY in tags or Tag.MONTH in tags)
            if suffix in self.suffixes and stem in self.known and not is_short:
                return token._replace(text=stem, suffix=suffix)
        return token

    def _with_suffixes(self, tokens: list[Token]) -> list[Token]:
        """7'de and Mart'ta are one token each."""
        joined: list[Token] = []
        for token in tokens:
            if not (token.attached and token.text in self.suffixes):
                joined.append(token)
                continue
            if len(joined) > 1 and joined[-1].text == "'" and joined[-1].attached:
                joined.pop()
            if joined[-1].shape == "symbol":
                joined.append(token)
            else:
                joined[-1] = joined[-1]._replace(end=token.end, suffix=token.text)
        return joined

    def _pieces(self, token: Token) -> tuple[Token, ...]:
        if token.text.startswith(self.glued) and (token.text,) not in self.entries:
            for head in self.glued:
                if token.text.startswith(head) and (token.text[len(head) :],) in self.beginnings:
                    return token.cut(len(head))
        return (token,)


@cache
def vocabulary(language: str) -> Vocabulary:
    """The words of one language, with those that all languages share."""
    data = load_words(language)
    switches = {name: data.pop(name, False) for name in _SWITCHES}
    suffixes = {
        tokenize(spelling)[0].text: Tag(tag)
        for tag, words in data.pop("suffixes", {}).items()
        for spelling in _spellings(words)
    }
    numbers = _compound_numbers(data, data.pop("compounds", {}))
    entries: dict[tuple[str, ...], Meanings] = {}
    for tag, value, spelling in (*_words(load_words("common")), *_words(data), *numbers):
        tokens = tokenize(spelling)
        key = tuple(token.text for token in tokens if token.text != "-" or len(tokens) == 1)
        entries.setdefault(key, {})[tag] = value
    beginnings = frozenset(key[:length] for key in entries for length in range(1, len(key) + 1))
    glued = tuple(key[0] for key, tags in entries.items() if Tag.GLUED in tags)
    return Vocabulary(
        language,
        **switches,
        entries=entries,
        beginnings=beginnings,
        known=frozenset(word for key in entries for word in key),
        tags=frozenset(tag for meanings in entries.values() for tag in meanings),
        glued=glued,
        suffixes=suffixes,
    )


def load_words(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath(f"words/{name}.toml").read_text("utf-8"))


def _words(data: dict[str, Any]) -> Iterator[tuple[Tag, Any, str]]:
    for tag, table in data.items():
        for value, words in table.items() if isinstance(table, dict) else [("", table)]:
            is_number = value.lstrip("-").isdigit() and tag not in (Tag.WEEKDAYS, Tag.DAY_KIND)
            for spelling in _spellings(words):
                yield Tag(tag), int(value) if is_number else value, spelling


def _spellings(words: str | list[str]) -> Iterator[str]:
    for word in words.split(",") if isinstance(words, str) else words:
        pieces = [piece.split("|") for piece in re.split(r"[{}]", word.strip())]
        yield from map("".join, product(*pieces))


def _compound_numbers(
    data: dict[str, Any], patterns: dict[str, list[str]]
) -> Iterator[tuple[Tag, int, str]]:
    """Twenty-one to ninety-nine, from patterns such as "<tens> <unit>".

    "<tenth>" stands for the tens as an ordinal, where both words are ordinals.
    """
    for tag, forms in patterns.items():
        for form, tens, unit in product(forms, range(20, 100, 10), range(1, 10)):
            mark, table = ("<tenth>", Tag.ORDINAL) if "<tenth>" in form else ("<tens>", Tag.NUMBER)
            if str(tens) not in data[table] or (tag == Tag.ORDINAL and tens + unit > 31):
                continue
            spellings = _spellings(data[table][str(tens)]), _spellings(data[tag][str(unit)])
            for tens_word, unit_word in product(*spellings):
                spelling = form.replace(mark, tens_word).replace("<unit>", unit_word)
                yield Tag(tag), tens + unit, spelling
