"""A cell's text: tidied when it is read, and kept from running as a formula when it is written."""

import re
import unicodedata

from bot.presentation.markup import as_typed
from scheduler.text import Text

# A spreadsheet set up for semicolons or tabs starts a new cell after them, so they count too.
_CELL_START = r"(^|[;\t])"
_FORMULA = r"""(?=['" \n]*[-+=@－＋＝＠])"""
_TO_GUARD = re.compile(_CELL_START + _FORMULA)
_GUARDED = re.compile(_CELL_START + "'" + _FORMULA)
_LINE_BREAK = re.compile("\r\n?|\v")
# Normalising a run of combining marks takes quadratic time, so it is done in pieces of whole words.
_PIECE = re.compile(r".{1,500}(?=\s|\Z)|.{1,500}", re.DOTALL)


def guard(text: str) -> str:
    return _TO_GUARD.sub(r"\1'", text)


def unguard(text: str) -> str:
    return _GUARDED.sub(r"\1", text)


def tidy(text: str) -> str:
    """The same text however it was saved."""
    text = _LINE_BREAK.sub("\n", text)
    if not text.isascii():
        text = _PIECE.sub(lambda piece: unicodedata.normalize("NFC", piece[0]), text)
    return text.strip().strip("\u200b\ufeff").strip()


def message_cell(text: Text, platform: str) -> str:
    """A text as it would be typed on the platform."""
    return tidy(as_typed(text, platform))
