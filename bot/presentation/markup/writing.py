"""Style spans into a platform's inline markup, in linear time."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

from bot.presentation.markup.dialect import BREAKER, URL, Dialect, dialect_of
from bot.presentation.markup.nesting import CODE, nest
from bot.presentation.markup.reading import (
    covered,
    markup_spans,
    read_regions,
    resolve,
    rewritten,
    to_spans,
)
from scheduler.text import Span, Text

_URL = re.compile(URL)
_THIRD_BACKTICK = re.compile("(?<=``)`")


def as_typed(text: Text, platform: str) -> str:
    """What one would type for it on any platform. Without inline markup, the styles are lost."""
    return to_markup(text, platform) if dialect_of(platform) else to_spans(text).plain


def to_markup(text: Text, platform: str) -> str:
    """What to send so that `platform` shows the text. Its own markup passes as it was typed."""
    dialect = dialect_of(platform)
    if dialect is None:
        raise KeyError(f"{platform} has no inline markup")
    if text.spans == (Span("markup", 0, len(text), platform),):
        return text.plain
    text = resolve(text, keep=platform)
    plain, styles = text.plain, nest(text, dialect)
    code = covered(_of_kind(styles, *CODE))
    special = dialect.find_special(text) - code - _untouchable(text, styles, dialect)
    changes = {at: dialect.escape + plain[at] for at in special}
    for fence in _THIRD_BACKTICK.finditer(plain):
        if fence.start() in code:
            changes[fence.start()] = BREAKER + "`"
    tagged_until = 0
    for span in sorted(text.spans, key=lambda each: each.start):
        if span.start >= tagged_until and span.start not in code and (tag := dialect.tag(span)):
            changes.update(dict.fromkeys(range(span.start, span.end), ""))
            changes[span.start], tagged_until = tag, span.end
    inserted = _place_marks(text, styles, dialect)
    last = inserted.pop(len(plain), "")
    changes.update({at: marks + changes.get(at, plain[at]) for at, marks in inserted.items()})
    return rewritten(plain, changes) + last


def _of_kind(spans: Iterable[Span], *kinds: str) -> list[Span]:
    return [span for span in spans if span.kind in kinds]


def _untouchable(text: Text, styles: list[Span], dialect: Dialect) -> set[int]:
    """The characters that are never escaped: the platform's own markup, and addresses."""
    regions = read_regions(text, markup_spans(text))
    kept = covered(regions) - covered(_of_kind(text.spans, "literal"))
    end_of_words = len(text.plain.rstrip())
    for region in regions:
        if dialect.styles_cross_lines and region.end < end_of_words:
            kept.difference_update(region.strays)  # They could pair with a mark in what follows.
    kept |= covered(span for region in regions for span in _of_kind(region.spans, *CODE))
    edges = sorted({len(text), *(edge for span in styles for edge in (span.start, span.end))})
    for url in _URL.finditer(text.plain):
        # A closing mark ends an address, so what follows that is ordinary text.
        kept.update(range(url.start(), min(url.end(), edges[bisect_right(edges, url.start())])))
    return kept


def _place_marks(text: Text, styles: list[Span], dialect: Dialect) -> dict[int, str]:
    """The marks to insert before each offset."""
    plain = text.plain
    opening: dict[int, str] = defaultdict(str)
    closing: dict[int, str] = defaultdict(str)
    for span in styles:
        before, after = _marks_around(span, plain[span.start : span.end], dialect)
        opening[span.start] += before
        closing[span.end] = after + closing[span.end]
    quoted = covered(_of_kind(text.spans, "quote"))
    quoted_lines = {at for at in quoted if at == 0 or plain[at - 1] == "\n"}
    inserted = {}
    for at in {*opening, *closing, *quoted_lines}:
        ended, begun = closing[at], opening[at]
        if ended and ended[-1] == begun[:1]:
            ended += BREAKER
        inserted[at] = ended + ("> " if at in quoted_lines else "") + begun
    return inserted


def _marks_around(span: Span, inner: str, dialect: Dialect) -> tuple[str, str]:
    if span.kind == "link":
        shows_its_address = span.value.rstrip("/") in (inner.rstrip("/"), f"https://{inner}")
        return ("", "") if shows_its_address else dialect.link(span.value)
    if span.kind == "code" and "`" not in inner and "\n" not in inner:
        return "`", "`"
    if span.kind in CODE:
        return dialect.fence(span, inner)
    return dialect.marks[span.kind], dialect.marks[span.kind]
