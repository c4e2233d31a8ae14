"""Inline markup into plain characters and style spans, in linear time."""

import re
import string
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from itertools import accumulate

from bot.presentation.markup.dialect import Dialect, dialect_of
from scheduler.text import Span, SpanKind, Text

_MARKS = "*_~|`"
_INERT = "\0"  # stands in for a character that cannot be a mark
_PUNCTUATION = str.maketrans(dict.fromkeys(string.punctuation, _INERT))
_MARK_OR_BACKSLASH = re.compile(rf"[{_MARKS}\\]")
_LABEL = re.compile(r"\[([^\[\]\n]+)\]\Z")


class Region:
    """What the markup in `plain[start:end]` means. The results' offsets are those of `plain`.

    `masked` is `plain` without the punctuation that is known to be literal. A mark whose partner
    is missing, because it was never typed or was sliced off, is an ordinary character.
    """

    def __init__(self, plain: str, masked: str, start: int, end: int, dialect: Dialect) -> None:
        self.start, self.end = start, end
        self.spans: list[Span] = []
        self.shown: dict[int, str] = {}  # characters that are shown otherwise; marks map to ""
        self._plain, self._dialect = plain, dialect
        # The patterns look at the one character before the region, so it is copied too.
        self._origin = max(start - 1, 0)
        self._first = start - self._origin
        # The characters that may still be marks. Each rule blanks out what it has used.
        self._open = list(masked[self._origin : end])
        self._read_atoms()
        for kind, pattern in dialect.styles:
            for match in self._find(pattern):
                if match[1] is not None:
                    self._style(kind, match, 1)

    @property
    def strays(self) -> list[int]:
        """The marks that found no partner."""
        return [self._origin + match.start() for match in self._find(_MARK_OR_BACKSLASH)]

    def _find(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        return pattern.finditer("".join(self._open), self._first)

    def _blank(self, start: int, end: int) -> None:
        self._open[start:end] = "".join(self._open[start:end]).translate(_PUNCTUATION)

    def _drop(self, start: int, end: int) -> None:
        for at in range(start, end):
            self.shown[self._origin + at] = ""
            self._open[at] = _INERT

    def _unwrap(self, match: re.Match[str], group: int | str) -> None:
        self._drop(match.start(), match.start(group))
        self._drop(match.end(group), match.end())

    def _add(self, kind: SpanKind, start: int, end: int, value: str = "") -> None:
        self.spans.append(Span(kind, self._origin + start, self._origin + end, value))

    def _style(
        self, kind: SpanKind, match: re.Match[str], group: int | str, value: str = ""
    ) -> None:
        self._unwrap(match, group)
        # A quote includes its mark, so that the lines of one quote touch and merge.
        start = match.start() if kind == "quote" else match.start(group)
        self._add(kind, start, match.end(group), value)

    def _read_atoms(self) -> None:
        opened: set[str] = set()  # the marks that stand before this atom
        previous_end = previous_link = self._first
        for match in self._find(self._dialect.atoms):
            start, end = match.span()
            opened.update(each for each in self._open[previous_end:start] if each in _MARKS)
            match name := match.lastgroup or "":
                case "pre":
                    self._style("pre", match, name, match.groupdict().get("language") or "")
                case "code" | "ticked":
                    self._style("code", match, name)
                case "escaped" | "quiet":
                    self._unwrap(match, name)
                case "emoji" | "tag":
                    self._style("native", match, name, f"{self._dialect.platform}:{match[0]}")
                case "time":
                    moment = datetime.fromtimestamp(int(match[name]), UTC)
                    self._drop(start, end)
                    self.shown[self._origin + start] = f"{moment.day} {moment:%b %Y %H:%M} UTC"
                    self._add("time", start, end, match[name])
                case "target":
                    self._read_link(match, previous_link)
                    previous_link = end
                case "url" if opened:
                    # Marks at the end of an address are its own, unless they can close a style.
                    end = start + len(match[name].rstrip("".join(opened) + ".,:;!?)"))
            self._blank(start, end)
            previous_end = end

    def _read_link(self, target: re.Match[str], earliest: int) -> None:
        """Links do not nest, so the label is looked for only since the link before."""
        label = _LABEL.search("".join(self._open[earliest : target.start()]))
        if label:
            start, end = (earliest + at for at in label.span(1))
            url = self._plain[slice(*(self._origin + at for at in target.span("target")))]
            self._drop(start - 1, start)
            self._drop(end, target.end())
            self._add("link", start, end, url)


def merged(spans: Iterable[Span]) -> list[Span]:
    """Spans of one kind and value that touch or overlap, as one."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda s: (s.kind, s.value, s.start)):
        last = result[-1] if result else None
        if last and (last.kind, last.value) == (span.kind, span.value) and span.start <= last.end:
            result[-1] = Span(last.kind, last.start, max(last.end, span.end), last.value)
        else:
            result.append(span)
    return sorted(result, key=lambda s: (s.start, -s.end))


def covered(spans: Iterable[Span | Region]) -> set[int]:
    """The offsets that lie in any of the spans. Each is visited once, however many overlap."""
    offsets: set[int] = set()
    reached = 0
    for start, end in sorted((span.start, span.end) for span in spans):
        offsets.update(range(max(start, reached), end))
        reached = max(reached, end)
    return offsets


def markup_spans(text: Text) -> list[Span]:
    return merged(span for span in text.spans if span.kind == "markup")


def read_regions(text: Text, spans: Iterable[Span]) -> list[Region]:
    """What these markup spans mean. Those of a platform without markup mean nothing."""
    literal = covered(span for span in text.spans if span.kind == "literal")
    masked = rewritten(text.plain, {at: text.plain[at].translate(_PUNCTUATION) for at in literal})
    return [
        Region(text.plain, masked, span.start, span.end, dialect)
        for span in spans
        if (dialect := dialect_of(span.value))
    ]


def rewritten(plain: str, changes: Mapping[int, str]) -> str:
    """`plain` with the character at each offset replaced."""
    if not changes:
        return plain
    pieces = list(plain)
    for at, new in changes.items():
        pieces[at] = new
    return "".join(pieces)


def resolve(text: Text, keep: str | None = None) -> Text:
    """The text with its markup read. That of the platform `keep` is left as it was typed."""
    every = markup_spans(text)
    chosen = [span for span in every if span.value != keep]
    spans = [span for span in text.spans if span.kind != "markup"]
    shown: dict[int, str] = {}
    for region in read_regions(text, chosen):
        shown.update(region.shown)
        spans += (span for span in region.spans if span.kind != "quote")
        for quote in merged(span for span in region.spans if span.kind == "quote"):
            ends_line = text.plain[quote.end - 1] == "\n"
            spans.append(replace(quote, end=quote.end - 1) if ends_line else quote)
    spans += (span for span in every if span.value == keep)
    if shown:
        lengths = [1] * len(text)
        for at, new in shown.items():
            lengths[at] = len(new)
        offsets = [0, *accumulate(lengths)]
        spans = [Span(s.kind, offsets[s.start], offsets[s.end], s.value) for s in spans]
    return Text(rewritten(text.plain, shown), tuple(s for s in spans if s.start < s.end))


def to_spans(text: Text) -> Text:
    """The text as its readers see it: no marks, and no `markup` or `literal` span."""
    if not any(span.kind in ("markup", "literal") for span in text.spans):
        return text
    read = resolve(text)
    return Text(read.plain, tuple(span for span in read.spans if span.kind != "literal"))
