"""Which font draws a character: the bundled Roboto, or else one of the system's."""

import os
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Literal, NamedTuple

import font_roboto
from PIL import ImageFont, features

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
