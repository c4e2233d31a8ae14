"""One line of text in a picture, in as many fonts and directions as its scripts need."""

import os
import re
import unicodedata
from bisect import bisect
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

import font_roboto
from PIL import Image, ImageDraw, ImageFont, features

Font = ImageFont.FreeTypeFont
Weight = Literal["Roboto", "RobotoMedium", "RobotoBold"]

_FOLDERS = (
    *("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts"),
    *("/System/Library/Fonts", "/Library/Fonts", "C:/Windows/Fonts"),
)
# Each with the one size at which it holds its pictures.
_EMOJI = {"notocoloremoji": 109, "apple color emoji": 96, "seguiemj": 109}
_CJK = "notosanscjk-regular"
_CJK_INDEXES = {"ja": 0, "ko": 1, "zh": 2}  # These languages write some characters differently.
# Tried in turn when Noto has no font for the character's own script.
_GENERAL = (
    *("notosans-regular", _CJK, "notosanssymbols2-regular", "notosanssymbols-regular"),
    *("notosansmath-regular", "dejavusans", "wqy-microhei", "droidsansfallbackfull"),
    *("arial unicode", "segoeui", "nirmala", "msyh", "malgun", "seguisym"),
)
_PROBE_SIZE = 24
LINE_LENGTH = 80
_BASELINE = 0.34  # below the middle of a line, as a share of the font's size
_EMOJI_WIDTH = 1.25  # likewise a share of the size
_LONGEST_CLUSTER = 12
_JOINER = "\u200d"
_MODIFIER = re.compile("[\u200c\u200d\U0001f3fb-\U0001f3ff\U000e0020-\U000e007f]")
_FLAG_HALF = re.compile("[\U0001f1e6-\U0001f1ff]")


class Face(NamedTuple):
    path: str
    index_in_file: int = 0
    picture_size: int = 0  # for a colour emoji font


def can_shape() -> bool:
    """Whether Pillow can join letters and write from right to left, for which it needs FriBiDi."""
    return bool(features.check("raqm"))


def roboto(weight: Weight) -> Face:
    return Face(font_roboto.font_files[weight])


@lru_cache(maxsize=128)
def load(face: Face, size: int) -> Font:
    return ImageFont.truetype(face.path, face.picture_size or size, face.index_in_file)


@lru_cache(maxsize=4096)
def find_face(cluster: str, weight: Weight, cjk_language: str) -> Face | None:
    """A font for a character with its marks. None if this machine cannot draw it properly."""
    first = cluster[0]
    if _needs_shaping(first) and not can_shape():
        return None
    installed = system_fonts()
    script = unicodedata.name(first, "").split(" ")[0].lower()
    names = [f"notosans{script}-regular", f"notoserif{script}-regular", *_GENERAL]
    is_emoji = "\ufe0f" in cluster or (first >= "\u2190" and unicodedata.category(first) == "So")
    emoji = [Face(installed[name], 0, size) for name, size in _EMOJI.items() if name in installed]
    others = [
        Face(installed[name], _CJK_INDEXES[cjk_language] if name == _CJK else 0)
        for name in names
        if name in installed
    ]
    needed = [each for each in cluster if unicodedata.category(each) != "Cf" and each != "\ufe0f"]
    for face in (*(emoji if is_emoji else ()), roboto(weight), *others):
        if all(_has_glyph(face, each) for each in (needed[:1] if face.picture_size else needed)):
            return face
    return None


@cache
def system_fonts() -> dict[str, str]:
    """Each font file's path, by its name in lower case without its ending."""
    return {
        Path(name).stem.lower(): os.path.join(folder, name)
        for top in _FOLDERS
        for folder, _subfolders, names in os.walk(os.path.expanduser(top))
        for name in names
        if name.lower().endswith((".ttf", ".otf", ".ttc"))
    }


def _needs_shaping(character: str) -> bool:
    is_south_asian = "\u0900" <= character <= "\u109f" or "\u1780" <= character <= "\u17ff"
    return is_south_asian or unicodedata.bidirectional(character) in ("R", "AL")


@lru_cache(maxsize=8192)
def _has_glyph(face: Face, character: str) -> bool:
    if character == " ":
        return True
    try:
        font, mode = load(face, _PROBE_SIZE), "RGBA" if face.picture_size else ""
        shape, missing = (font.getmask(each, mode) for each in (character, "\U0010ffff"))
    except OSError:  # The file is damaged, or is in a form that this Pillow cannot read.
        return False
    if face.picture_size:
        return shape.getbbox() is not None
    return character.isprintable() and any(bytes(shape)) and bytes(shape) != bytes(missing)


class _Run(NamedTuple):
    text: str
    face: Face
    level: int  # as in Unicode's bidirectional algorithm: an odd one runs from right to left


@dataclass(frozen=True, slots=True)
class Style:
    weight: Weight
    size: int

    def width(self, text: str) -> float:
        return sum(self._width(run) for run in _runs(text, self.weight))

    def fit(self, text: str, width: float, *, whole_words: bool = False) -> str:
        """The text, cut with an ellipsis if it is wider.

        Even with `whole_words`, a first word that is too wide is cut: some scripts have no spaces.
        """
        cut = _fit(text, self, width)
        if whole_words and cut != text:
            return (text[: len(cut)].rpartition(" ")[0].rstrip(",;: ") or cut[:-1]) + "…"
        return cut

    def draw(
        self, image: Image.Image, x: float, y: float, text: str, colour: str, align: str = "l"
    ) -> None:
        """`y` is the line's middle, and `x` its left end, middle or right end: "l", "m" or "r"."""
        x -= self.width(text) * {"l": 0, "m": 0.5, "r": 1}[align]
        pen = ImageDraw.Draw(image)
        for run in _runs(text, self.weight):
            if run.face.picture_size:
                picture = _emoji(run.text, run.face, self.size)
                image.paste(picture, (round(x), round(y - picture.height / 2)), picture)
            else:
                at, font = (x, y + self.size * _BASELINE), load(run.face, self.size)
                pen.text(at, run.text, colour, font, "ls", direction=_direction(run))
            x += self._width(run)

    def _width(self, run: _Run) -> float:
        if run.face.picture_size:
            return self.size * _EMOJI_WIDTH
        return load(run.face, self.size).getlength(run.text, direction=_direction(run))


def drawable(text: str) -> str:
    """One line without the characters that no font here has."""
    text = one_line(text)
    language = _cjk_language(text)
    kept = "".join(each for each in _clusters(text) if find_face(each, "Roboto", language))
    # What is left of a sentence in a script that no font has would only mislead.
    if 2 * count_letters(kept) < count_letters(text):
        return ""
    return " ".join(kept.split())


def one_line(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split())[:LINE_LENGTH])


def count_letters(text: str) -> int:
    return sum(map(str.isalpha, text))


def _clusters(text: str) -> list[str]:
    """Each character with its marks, and each emoji with all of its parts."""
    found: list[str] = []
    for character in text:
        last = found[-1] if found else ""
        is_mark = unicodedata.category(character).startswith("M") or _MODIFIER.match(character)
        is_joined = last.endswith(_JOINER) and unicodedata.category(character) == "So"
        ends_flag = _FLAG_HALF.fullmatch(last) and _FLAG_HALF.match(character)
        if last and (is_mark or is_joined or ends_flag):
            found[-1] = (last + character)[:_LONGEST_CLUSTER]
        elif unicodedata.category(character) not in ("Cf", "Cc"):
            found.append(character)
    return found


@lru_cache(maxsize=1024)
def _runs(text: str, weight: Weight) -> tuple[_Run, ...]:
    """The pieces that have one font and direction, from left to right."""
    clusters, language = _clusters(text), _cjk_language(text)
    faces = [find_face(each, weight, language) or roboto(weight) for each in clusters]
    pieces = map(_Run, clusters, faces, _levels(clusters))
    runs: list[_Run] = []
    for (face, level), group in groupby(pieces, lambda each: (each.face, each.level)):
        texts = [each.text for each in group]
        runs += (
            _Run(each, face, level) for each in (texts if face.picture_size else ["".join(texts)])
        )
    return tuple(_reversed_from(1, _reversed_from(2, runs)))


def _reversed_from(level: int, runs: list[_Run]) -> list[_Run]:
    """Each stretch of runs that are at this level or above, in the opposite order."""
    groups = [(is_in, list(g)) for is_in, g in groupby(runs, lambda run: run.level >= level)]
    return [run for is_in, group in groups for run in (group[::-1] if is_in else group)]


def _levels(clusters: list[str]) -> list[int]:
    """The part of the bidirectional algorithm that a title needs: letters, numbers and the rest."""
    kinds = [unicodedata.bidirectional(each[0]) for each in clusters]
    strong = [{"L": "L", "R": "R", "AL": "R"}.get(kind, "") for kind in kinds]
    base = next(filter(None, strong), "L")
    is_digit = [kind in ("EN", "AN") for kind in kinds]
    # A number runs from left to right, with any separator inside it, but sits in its context.
    is_number = [
        digit or (kind in ("CS", "ES") and all(is_digit[max(at - 1, 0) : at + 2 : 2]) and at > 0)
        for at, (kind, digit) in enumerate(zip(kinds, is_digit, strict=True))
    ]
    last = base
    for at, direction in enumerate(strong):
        last = direction or last
        if is_number[at]:
            strong[at] = last
    levels = []
    for at, direction in enumerate(strong):
        before = next(filter(None, reversed(strong[:at])), base)
        after = next(filter(None, strong[at + 1 :]), base)
        direction = direction or (before if before == after else base)
        if direction == "R":
            levels.append(2 if is_number[at] else 1)
        else:
            levels.append(2 if base == "R" else 0)
    return levels


def _direction(run: _Run) -> Literal["rtl", "ltr"] | None:
    if not can_shape():
        return None
    return "rtl" if run.level % 2 else "ltr"


def _cjk_language(text: str) -> str:
    if re.search("[\u3040-\u30ff]", text):
        return "ja"
    return "ko" if re.search("[\uac00-\ud7a3]", text) else "zh"


@lru_cache(maxsize=256)
def _emoji(cluster: str, face: Face, size: int) -> Image.Image:
    """A colour font has its pictures in one size only, so each is drawn at that and scaled."""
    side = round(face.picture_size * _EMOJI_WIDTH)
    picture = Image.new("RGBA", (side, side))
    at, font = (0, side / 2), load(face, size)
    ImageDraw.Draw(picture).text(at, cluster, "black", font, "lm", embedded_color=True)
    return picture.resize((round(size * _EMOJI_WIDTH),) * 2, Image.Resampling.LANCZOS)


@lru_cache(maxsize=512)
def _fit(text: str, style: Style, width: float) -> str:
    if style.width(text) <= width:
        return text
    clusters = _clusters(text)

    def cut(count: int) -> str:
        return "".join(clusters[:count]).rstrip() + "…"

    return cut(bisect(range(1, len(clusters)), width, key=lambda count: style.width(cut(count))))
