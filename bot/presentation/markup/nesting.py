"""Styles may overlap in any way, but marks must nest. This cuts the one to suit the other."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from bot.presentation.markup.dialect import Dialect
from bot.presentation.markup.reading import merged
from scheduler.text import Span, Text

CODE = ("code", "pre")
_OUTERMOST_FIRST = ("link", "spoiler", "underline", "strike", "bold", "italic", *CODE)
_LINE = re.compile(".+")

Layer = list[Span]  # spans of one kind, in order, of which none overlaps another


def nest(text: Text, dialect: Dialect) -> list[Span]:
    """The styles that the platform can show, cut so that none crosses another; outer ones first."""
    spans, plain = merged(text.spans), text.plain
    layers: list[Layer] = []
    for kind in ("pre", "code", "link", *dialect.marks):  # Each gives way to those before it.
        is_marked = kind in dialect.marks
        own = _without_overlaps(span for span in spans if span.kind == kind)
        if is_marked and not dialect.styles_cross_lines:
            own = (line for span in own for line in _lines(span, plain))
        layer = [piece for span in own for piece in _cut_to_fit(span, layers, plain)]
        if is_marked and not dialect.styles_split_words:
            layer = [span for span in layer if not _splits_a_word(span, plain)]
        if layer:
            layers.append(layer)
    placed = (span for layer in layers for span in layer)
    return sorted(placed, key=lambda s: (s.start, -s.end, _OUTERMOST_FIRST.index(s.kind)))


def _without_overlaps(spans: Iterable[Span]) -> Iterator[Span]:
    """Where two links or two code blocks overlap, the earlier one has the characters."""
    reached = 0
    for span in spans:
        if span.end > reached:
            yield Span(span.kind, max(span.start, reached), span.end, span.value)
            reached = span.end


def _lines(span: Span, plain: str) -> Iterator[Span]:
    return (Span(span.kind, *line.span()) for line in _LINE.finditer(plain, span.start, span.end))


def _splits_a_word(span: Span, plain: str) -> bool:
    return plain[span.start - 1 : span.start].isalnum() or plain[span.end : span.end + 1].isalnum()


def _cut_to_fit(span: Span, layers: list[Layer], plain: str) -> Iterator[Span]:
    waiting = [(span.start, span.end)]
    while waiting:
        start, end = waiting.pop()
        if span.kind not in CODE:  # A mark beside white space is not a mark.
            while start < end and plain[start].isspace():
                start += 1
            while start < end and plain[end - 1].isspace():
                end -= 1
        if start == end:
            continue
        at_start, at_end = _covering(layers, start), _covering(layers, end - 1)
        code = next((each for each in at_start if each.kind in CODE and end <= each.end), None)
        if code and (span.kind in CODE or (start, end) != (code.start, code.end)):
            continue  # Nothing is styled inside code.
        cuts = [each.end for each in at_start if each.start < start and each.end < end]
        cuts += [each.start for each in at_end if start < each.start and end < each.end]
        if cuts:
            waiting += [(min(cuts), end), (start, min(cuts))]
        else:
            yield Span(span.kind, start, end, span.value)


def _covering(layers: list[Layer], offset: int) -> list[Span]:
    found = []
    for layer in layers:
        index = bisect_right(layer, offset, key=lambda span: span.start) - 1
        if index >= 0 and offset < layer[index].end:
            found.append(layer[index])
    return found
