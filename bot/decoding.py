"""Files and JSON from outside: their characters, and limits that are checked before any use."""

import codecs
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice
from math import isfinite
from typing import NamedTuple

from scheduler.changes.limits import TEXT_LENGTH, check_characters
from scheduler.errors import Invalid
from scheduler.i18n import _, formats, quoted

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it is tried first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# Each language's letters beyond ASCII.
_WESTERN = {
    "de": "äöüßé",
    "es": "áéíñóúüªº",
    "fr": "àâçèéêëîïôùûœ",
    "it": "àèéìòù",
    "pt": "àáâãçéêíóôõúªº",
    "sv": "åäöé",
    "da": "æøåé",
    "is": "áæðéíóöúýþ",
}
_CENTRAL = {
    "pl": "ąćęłńóśźż",
    "cs": "áčďéěíňóřšťúůýž",
    "sk": "áäčďéíľňóôšťúýž",
    "hu": "áéíóöőúüű",
    "ro": "ăâîşţ",
    "hr": "čćđšž",
}
_RUSSIAN = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"
_CYRILLIC = {"ru": _RUSSIAN, "uk": _RUSSIAN + "єіїґў", "sr": _RUSSIAN + "ђјљњћџ"}
_GREEK = "αβγδεζηθικλμνξοπρσςτυφχψωάέήίόύώϊϋ"

# The likeliest first: of two that fit equally well, the earlier is taken.
_CODE_PAGES = {
    "windows-1252": _WESTERN,
    "windows-1251": _CYRILLIC,
    "windows-1250": _CENTRAL,
    "windows-1254": {"tr": "çğıöşüâİ"},
    "windows-1253": {"el": _GREEK},
    "mac-roman": _WESTERN,  # Excel's "CSV (Macintosh)"
    "cp850": _WESTERN,  # Excel's "CSV (MS-DOS)", here and in the next two
    "cp852": _CENTRAL,
    "cp866": {"ru": _RUSSIAN},
    "koi8-r": {"ru": _RUSSIAN},
}
# Each page keeps its punctuation and everyday characters in a few rows, named by the first byte.
_EAST_ASIAN: dict[str, Callable[[bytes], bool]] = {
    "cp949": lambda code: (0xB0 <= code[0] <= 0xC8 or code[0] == 0xA1) and code[-1] > 0xA0,
    "gbk": lambda code: (0xB0 <= code[0] <= 0xD7 or code[0] in (0xA1, 0xA3)) and code[-1] > 0xA0,
    "big5": lambda code: 0xA1 <= code[0] <= 0xC6,
    "cp932": lambda code: 0x81 <= code[0] <= 0x83 or 0x88 <= code[0] <= 0x98,
}
_GARBLED = 0.4  # the oddness for each byte above which a one-byte page is likely to be wrong
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_PUNCTUATION = frozenset("\xa0–—…‘’‚“”„«»€£§°©®™•·×№¡¿½²")
_WITHIN_WORDS = frozenset("\xa0–—…’")
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_SAMPLE = 500  # words
_WORD_LENGTH = 40
# Python offers these as codecs, but no file is saved in them, and some take quadratic time.
_NOT_FOR_FILES = ("punycode", "idna", "unicode-escape", "raw-unicode-escape", "utf-7")
DEPTH = 32
VALUES = 100_000  # in one request or one schedule, at every depth
NAME_LENGTH = 200


class Decoded(NamedTuple):
    text: str
    guessed: str = ""  # the code page, when the file does not say which and nobody named it


def decode(data: bytes) -> str:
    """The text without its byte-order mark. Raises `Invalid` for what is not text."""
    return read_text(data).text


def read_text(data: bytes, encoding: str | None = None, language: str = "") -> Decoded:
    """A byte-order mark outranks `encoding`. `language` decides between close code pages."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if known := marked or encoding or _unmarked_utf16(data):
        return Decoded(_decoded(data, known))
    try:
        data.decode()
    except UnicodeDecodeError:
        if not _mostly_utf8(data):
            code_page = _likeliest_code_page(data, language)
            return Decoded(_decoded(data, code_page), code_page)
    return Decoded(_decoded(data, "utf-8"))


def _decoded(data: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "ignore").count("\n") + 1
        cause = _(
            "Line {line} is not valid {encoding}. Save the file again as UTF-8.",
            line=line,
            encoding=encoding,
        )
        raise Invalid(cause, field="encoding") from None
    except (LookupError, ValueError):
        cause = _(
            "I know no encoding {name}. Usual ones are utf-8, windows-1252 (Western), "
            "windows-1250 (Central European) and windows-1251 (Cyrillic).",
            name=quoted(encoding),
        )
        raise Invalid(cause, field="encoding") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # DOS ends a file with Ctrl+Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        cause = _("Line {line} holds a NUL byte, so this is not a text file.", line=line)
        raise Invalid(cause, field="file")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """In any script, the digits, spaces and line ends leave zeros in every second place."""
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if len(data) % 2 or max(even, odd) * 50 <= len(data):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _mostly_utf8(data: bytes) -> bool:
    """UTF-8 with a damaged spot, all of which a code page would turn into nonsense."""
    text = data.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - broken >= broken


def _likeliest_code_page(data: bytes, language: str) -> str:
    words = Counter(match[0][:_WORD_LENGTH] for match in islice(_WORD.finditer(data), _SAMPLE))
    present = bytes(byte for byte in range(128, 256) if byte in data)
    costs = {}
    for rank, (name, alphabets) in enumerate(_CODE_PAGES.items()):
        if "\ufffd" in present.decode(name, "replace"):
            continue
        spelled = [word.decode(name) for word in words]
        letters = Counter(c for word in spelled for c in word if c.isalpha() and not c.isascii())
        foreign = min(
            2 * sum(count for c, count in letters.items() if c not in own + own.upper())
            - (code == language)
            for code, own in alphabets.items()
        )
        costs[name] = sum(map(_oddness, spelled)) + foreign + rank / 10
    best = min(costs, key=costs.__getitem__)
    is_garbled = costs[best] > _GARBLED * sum(byte > 127 for word in words for byte in word)
    return (is_garbled and _east_asian_page(data)) or best


def _east_asian_page(data: bytes) -> str | None:
    """The first two-byte code page under which nearly all characters are everyday ones."""
    for name, is_everyday in _EAST_ASIAN.items():
        try:
            found = [each[0] for each in islice(_NOT_ASCII.finditer(data.decode(name)), _SAMPLE)]
        except UnicodeDecodeError:
            continue
        codes = [each.encode(name, "replace") for each in found]
        if len(codes) >= 3 and sum(map(is_everyday, codes)) >= 0.9 * len(codes):
            return name
    return None


def _oddness(word: str) -> float:
    """How unlike a word of any language this looks."""
    places = zip(" " + word, word, word[1:] + " ", strict=False)
    return sum(_oddness_at(*each) for each in places if not each[1].isascii())


def _oddness_at(before: str, letter: str, after: str) -> float:
    beside = [each for each in (before, after) if each.isalpha()]
    if not letter.isalpha():
        return 0 if letter in (_WITHIN_WORDS if len(beside) == 2 else _PUNCTUATION) else 3
    is_latin = letter < "\u0370"
    signs = (
        (2, letter.isupper() and before.islower()),
        (2, letter in "œŒ" and after not in "uiUI"),  # It is far likelier to be a Polish ś.
        (0.2, letter.isupper()),  # KOI8 and Windows swap the cases of Cyrillic.
        # Greek and Cyrillic do not mix with Latin in one word, and seldom stand alone.
        (3, not is_latin and any(each.isascii() for each in beside)),
        (0.2, not is_latin and not beside),
        # Latin words are not made of accented letters alone.
        (2, is_latin and sum(not each.isascii() for each in beside) == 2),
    )
    return sum(cost for cost, applies in signs if applies)


def check_json(value: object) -> None:
    """Refuse a value that is too deep, has too many parts, or holds a text that cannot be kept."""
    left = VALUES

    def check(part: object, path: str, depth: int) -> None:
        nonlocal left
        field = path or "request"
        if isinstance(part, str):
            check_length(part, field, TEXT_LENGTH)
        if isinstance(part, float) and not isfinite(part):
            raise Invalid(_("{field} is too large a number.", field=quoted(field)), field=field)
        if not isinstance(part, dict | list):
            return
        left -= len(part)
        if depth >= DEPTH:
            cause = _("{field} is nested too deeply.", field=quoted(field))
            raise Invalid(cause, field=field[:NAME_LENGTH])
        if left < 0:
            cause = _(
                "{field} holds too many values. The limit is {limit} in all.",
                field=quoted(field),
                limit=formats.number(VALUES),
            )
            raise Invalid(cause, field=field[:NAME_LENGTH])
        for name, each in part.items() if isinstance(part, dict) else enumerate(part):
            if isinstance(name, str):
                check_length(name, field, NAME_LENGTH)
            if isinstance(each, str | float | dict | list):
                check(each, f"{path}.{name}" if path else str(name), depth + 1)

    check(value, "", 0)


def check_length(text: str, field: str, most: int) -> None:
    """Refuse a text that is too long, or that no database takes."""
    if len(text) > most:
        cause = _(
            "{field} is too long. The limit is {limit} characters.",
            field=quoted(field),
            limit=formats.number(most),
        )
        raise Invalid(cause, field=field[:NAME_LENGTH])
    check_characters(text, field)
