"""Words for people, kept as data until it is known who will read them.

Every function here returns a `Wording`. That is a `str` which holds the English, so logs, the
command line and the API use it as it is. `Reader.text` words it again for one chat user.

Do not join a wording with `+` or an f-string, because only its English would be left. Pass it as
a named value of a sentence, or to `joined` or `lines`.
"""

from scheduler.i18n.layout import bold, capitalized, joined, lines, quoted, shortened, styled
from scheduler.i18n.sentences import _, ngettext, npgettext, pgettext
from scheduler.i18n.wording import (
    ENGLISH,
    Hint,
    Reader,
    Speller,
    Wording,
    Words,
    deferred,
    hints_in,
)

__all__ = [
    "ENGLISH",
    "Hint",
    "Reader",
    "Speller",
    "Wording",
    "Words",
    "_",
    "bold",
    "capitalized",
    "deferred",
    "hints_in",
    "joined",
    "lines",
    "ngettext",
    "npgettext",
    "pgettext",
    "quoted",
    "shortened",
    "styled",
]
