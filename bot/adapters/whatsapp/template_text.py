"""{text} in a template's values: the post's own text, on one line and cut to what fits."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace

from bot.adapters.whatsapp import messages
from bot.adapters.whatsapp.template_definitions import BODY_LENGTH, HEADER_LENGTH, Definition, fill
from bot.presentation.markup import to_markup
from scheduler.content import ApprovedTemplate, Post
from scheduler.text import utf16_length

# Without `account_id` a template's own words are unknown, and are taken to be at most this long.
ASSUMED_BODY, ASSUMED_HEADER = 300, 20

_VARIABLE = re.compile(r"\{\{text\}\}|(\{text\})")  # Doubled braces give the word itself.
_BLANKS = re.compile(r"[\s\x00-\x1f]+")


def count_uses(values: Iterable[str]) -> int:
    return sum(bool(found[1]) for each in values for found in _VARIABLE.finditer(each))


def carries_text(template: ApprovedTemplate) -> bool:
    return count_uses((*template.header, *template.body)) > 0


def identify_post(post: Post) -> str:
    """Differs for a post that has been edited since."""
    said = [messages.whole_text(post).plain, *sorted(post.content.digests)]
    return hashlib.sha256("\0".join(said).encode()).hexdigest()[:32]


def insert_text(
    template: ApprovedTemplate, post: Post, definition: Definition | None
) -> tuple[ApprovedTemplate, bool]:
    """Also returns whether the recipient then lacks some of the post."""
    whole = messages.whole_text(post)
    names = ", ".join(each.name for each in post.content.attachments)
    marked, plain = (
        _flatten(each) or names for each in (to_markup(whole, "whatsapp"), whole.plain)
    )

    def fit(values: tuple[str, ...], pattern: str, most: int) -> tuple[tuple[str, ...], bool]:
        def length(text: str) -> int:
            filled = _insert(values, text)
            return utf16_length(fill(pattern, filled) if definition else "".join(filled))

        uses = length("x") - length("")
        room = (most - length("")) // max(uses, 1)
        if utf16_length(marked) <= room:
            return _insert(values, marked), uses > 0
        return _insert(values, _cut(plain, room)), False  # A cut could leave a mark unclosed.

    if definition:
        header, in_header = fit(template.header, definition.header, HEADER_LENGTH)
        body, in_body = fit(template.body, definition.body, BODY_LENGTH)
    else:
        header, in_header = fit(template.header, "", HEADER_LENGTH - ASSUMED_HEADER)
        body, in_body = fit(template.body, "", BODY_LENGTH - ASSUMED_BODY)
    is_partial = bool(post.content.attachments) or not (in_header or in_body)
    return replace(template, header=header, body=body), is_partial


def _insert(values: tuple[str, ...], text: str) -> tuple[str, ...]:
    return tuple(_VARIABLE.sub(lambda found: text if found[1] else "{text}", v) for v in values)


def _flatten(text: str) -> str:
    return _BLANKS.sub(" ", text).strip()


def _cut(text: str, most: int) -> str:
    """At the end of a word if one is near, so that no link is left broken."""
    cut = messages.shorten(text, max(most, 1))
    words = cut.rpartition(" ")[0]
    return words + "…" if cut != text and len(words) > len(cut) // 2 else cut
