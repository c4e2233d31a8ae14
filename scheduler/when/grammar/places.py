"""Zones and countries named in a phrase: "PT", "UTC+5:30", "London time", "German holidays"."""

import re
from collections.abc import Iterator
from functools import cache

from scheduler.i18n import Reader, deferred
from scheduler.i18n.catalogues import locale_of
from scheduler.when.grammar.clocks import clock
from scheduler.when.grammar.scanner import Scanner
from scheduler.when.parts import Binding, Match, NamedZone
from scheduler.when.vocabulary import Tag
from scheduler.zones import abbreviations, countries, fold, zones_called

_OTHER_NAMES = {
    "US": "usa, u s, america, american, federal, estados unidos, сша",
    "GB": "uk, united kingdom, britain, great britain, british",
    "GB-ENG": "england, english",
    "GB-SCT": "scotland, scottish",
    "GB-WLS": "wales, welsh",
    "IE": "irish",
    "CA": "canadian",
    "AU": "australian",
    "IN": "indian",
    "JP": "japanese",
    "KR": "korea, south korea, korean",
    "NL": "dutch, holland",
    "PL": "polish",
    "DE": "german, deutschland, deutsche, deutschen, deutscher",
    "AT": "austrian, osterreich",
    "CH": "swiss, schweiz, suisse, svizzera",
    "FR": "french",
    "BE": "belgian, belgique",
    "ES": "spanish, espana",
    "MX": "mexican",
    "PT": "portuguese",
    "BR": "brazilian, brasil",
    "IT": "italian, italia",
    "RU": "russian, россии, рф",
}
# "-05:00" counts only after a space, since "04:00-05:00" is a range.
_OFFSET = re.compile(
    r"(?i:utc|gmt) ?[-+−] ?\d[\d:]*|\+\d\d:?\d\d\b|(?<= )-[01]\d:?[03]0\b|-[01]\d[03]0\b|Z\b"
)
_NAME_IN_BRACKETS = re.compile(r"\((?:[A-Z]{2,3}T|UTC|[A-Z][A-Za-z ]+ Time)\)")
_DOTTED = re.compile(r"(?:[A-Z]\.){1,3}[A-Z]\b\.?")
_IANA = re.compile(
    r"(?i:africa|america|antarctica|arctic|asia|atlantic|australia|europe|indian|pacific|etc|us"
    r"|canada|brazil|mexico|chile)(/[\w+-]+){1,2}"
)
# Abbreviations that are also everyday words, and so count only in capitals.
_ALSO_WORDS = frozenset(("art", "cat", "eat", "wat", "west", "wet", "wit"))
_ALSO_WORDS_ABROAD = frozenset(("est", "et", "ist"))
# Zones whose names are far more often plain words: "Christmas time".
_NOT_PLACES = frozenset(("center", "christmas", "easter", "midway", "reunion", "wake"))
_REGIONS = frozenset(("eastern", "central", "mountain", "pacific"))
# The shape of a zone's abbreviation, less the everyday words that have it.
_ZONE_LIKE = re.compile(
    r"(?!(?:[BRT]ES|[FLP]AS|[HLMP]OS|[JM]US|LIS|NEX|[BOP]U|[GLS]E|[HN]O)T)[A-Z]{2,3}T\b"
)
# The shape of a zone's full name. Shorter words are far likelier a choice: "Yes/No".
_NAME_LIKE = re.compile(r"[A-Z][a-z]{3,}(?:/[A-Z][a-z]{2}[\w-]*)+")
_LONGEST_PLACE = 4


def country_code(name: str) -> str | None:
    """The ISO 3166 code for a country's name, adjective or code."""
    return _codes().get(" ".join(fold(name).replace(".", " ").split()))


@deferred
def country_name(reader: Reader, code: str) -> str:
    if reader.language == "en":
        return countries()[code]
    return str(locale_of(reader.language).territories.get(code, code))


@cache
def _codes() -> dict[str, str]:
    codes = {fold(name): code for code, name in countries().items()}
    codes |= {code.lower(): code for code in ("US", "GB", "DE", "FR", "NZ")}
    return codes | {name: code for code, each in _OTHER_NAMES.items() for name in each.split(", ")}


def zone(s: Scanner, at: int) -> Iterator[Match]:
    yield from zone_name(s, at, closed=False)
    for start in (i for after in s.past(at, Tag.IN, Tag.AFTER) for i in s.maybe(after, Tag.THE)):
        for parts, end, binding in zone_name(s, start, closed=True):
            yield Match(parts, end, max(binding, Binding.AMBIGUOUS))


def same_clock(s: Scanner, at: int) -> Iterator[Match]:
    """The clock again in another zone, which adds nothing: "9am PT */ noon ET*"."""
    is_aside = s[at].text in ("/", "(") and s[at - 1].text in abbreviations()
    for _clock, after in clock(s, at + 1) if is_aside else ():
        if s[after].text in abbreviations():
            yield Match({"sharp": True}, s.past_text(after + 1, ")"))


def lookalike(s: Scanner, at: int) -> str | None:
    """A place's name, or an unknown word with the shape of a zone's."""
    if s[at].shape != "word" or s.tags(at):
        return None
    if shaped := s.pattern(at, _ZONE_LIKE):
        return shaped[0][0]
    if s[at].text in abbreviations():
        return None  # "Cat", "eat" and the like, which would have been read if in capitals.
    return next((match.parts["zone"].written for match in _place(s, at, closed=True)), None)


def unknown_zone(s: Scanner, at: int) -> str | None:
    """Words that are written like a zone's full name: "Europa/Paris"."""
    shaped = None if s.tags(at) else s.pattern(at, _NAME_LIKE)
    return shaped[0][0] if shaped else None


def zone_name(s: Scanner, at: int, *, closed: bool) -> Iterator[Match]:
    if spelled := s.pattern(at, _OFFSET) or s.pattern(at, _IANA):
        written, end = spelled[0][0], spelled[1]
        if aside := s.pattern(end, _NAME_IN_BRACKETS):  # GMT+0200 (CEST)
            end = aside[1]
        if written != "Z" or s[at].attached:
            yield _named(written, end, Binding.FIRM, "UTC" if written == "Z" else written)
        return
    if s[at].shape != "word" or (s.past(at, Tag.AND) and s[at].written.islower()):
        return  # The French "et" is not Eastern Time.
    if dotted := s.pattern(at, _DOTTED):
        if (name := dotted[0][0].replace(".", "")).lower() in abbreviations():
            yield _named(name, dotted[1], Binding.FIRM)
    elif s[at].text in abbreviations():
        for end in s.past(at + 1, Tag.ZONE_WORD):
            yield _named(s[at].written, end, Binding.CONDITIONAL)
        yield _named(s[at].written, at + 1, _abbreviation_binding(s, at))
    else:
        yield from _place(s, at, closed=closed)


def _place(s: Scanner, at: int, *, closed: bool) -> Iterator[Match]:
    """A place with a word for "time", or one that is `closed` off from the message or ends it."""
    is_region = s[s.past_text(at, "us")].text in _REGIONS and not s.past(at + 1, Tag.VENUE)
    for start in s.maybe(at, Tag.ZONE_WORD, Tag.OF):  # hora de Madrid
        is_led = start > at and s.past(at, Tag.ZONE_WORD)
        for end in range(min(start + _LONGEST_PLACE, s.size), start, -1):
            marked = s.past(end, Tag.ZONE_WORD) + ([end] if is_led else [])
            is_apart = s[end].text in (",", ":", "-") and not s[end + 1].attached
            may_be = is_region or (is_apart and at > 0)
            if s[end - 1].shape != "word" or not (marked or closed or may_be or end == s.size):
                continue
            written = s.written(start, end)
            has_zone_word = any(s.past(i, Tag.ZONE_WORD) for i in range(start, end))
            if has_zone_word or fold(written) in _NOT_PLACES:
                continue
            is_adjective = start == at + 1 and not s.past(at, Tag.ON, Tag.WITHIN)  # ora italiana
            is_name = marked and (marked != [end] or is_adjective or written[0].isupper())
            name = _in_english(written, s.words.language) if is_name and written[2:] else written
            if zones_called(name):
                yield from (_named(written, after, Binding.FIRM, name) for after in marked)
                yield _named(written, end, Binding.AMBIGUOUS if may_be else Binding.WEAK, name)
            elif written[0].isupper():
                # Read so as to be refused by name: "Brazil time", "Narnia Standard Time".
                meant = [after for after in marked if after > end + 1 or country_code(written)]
                yield from (_named(written, after, Binding.FIRM) for after in meant)


def _in_english(written: str, language: str) -> str:
    """The place that a word is a form of, by its stem: "warszawskiego", "italiana", "French"."""
    word, names = fold(written), [written, countries().get(country_code(written) or "", "")]
    shortest = max(6 if language == "en" else 4, word.rfind(" ") + 2)  # "Chill time" is no zone.
    names += [_stems(language).get(word[:n], "") for n in range(len(word), shortest - 1, -1)]
    return next(filter(zones_called, names), written)


@cache
def _stems(language: str) -> dict[str, str]:
    """The names of zones' cities and of countries in a language, with and without their ending."""
    locale = locale_of(language)
    names = {each["city"]: zone for zone, each in locale.time_zones.items() if "city" in each}
    names |= {locale.territories.get(code, name): name for code, name in countries().items()}
    return {fold(own)[: len(own) - cut]: name for cut in (2, 1, 0) for own, name in names.items()}


def _abbreviation_binding(s: Scanner, at: int) -> Binding:
    token = s[at]
    if token.text in _ALSO_WORDS:
        return Binding.AMBIGUOUS if token.written.isupper() else Binding.WEAK
    if token.text in _ALSO_WORDS_ABROAD and s.words.language != "en":
        return Binding.WEAK.unless(token.written.isupper())
    if len(token.text) == 2 and token.written.isupper() and s[at + 1].written.islower():
        is_noun = not s.entries(at + 1) or s.past(at + 1, Tag.TIMES, Tag.POSTS, Tag.VENUE)
        return Binding.AMBIGUOUS if is_noun else Binding.FIRM  # 8am *CT* scanner is down
    return Binding.CONDITIONAL if token.written.istitle() else Binding.FIRM


def _named(written: str, end: int, binding: Binding, name: str | None = None) -> Match:
    return Match({"zone": NamedZone(written, zones_called(name or written))}, end, binding)
