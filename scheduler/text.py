"""Formatted text that belongs to no platform: characters, plus spans that style them."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

SpanKind = Literal[
    "bold",
    "italic",
    "underline",
    "strike",
    "spoiler",
    "code",
    "pre",  # value: the programming language, if any
    "quote",
    "link",  # value: the address
    "mention",  # value: a user id, such as telegram:1234
    "time",  # value: Unix seconds. A platform may show it in the reader's own zone
    "markup",  # value: a platform. The characters are as typed there, inline markup included
    "literal",  # inside markup: characters that are not markup, such as a variable's value
    "native",  # value: "platform:…", a style that only that platform knows
]

_BREAKS = ("\n\n", "\n", ". ", " ")  # where to cut a long text, best first


@dataclass(frozen=True, slots=True)
class Span:
    """A style on `plain[start:end]`. Offsets count code points."""

    kind: SpanKind
    start: int
    end: int
    value: str = ""


@dataclass(frozen=True, slots=True)
class Text:
    """Characters outside a `markup` span are literal: every adapter shows them as they are."""

    plain: str = ""
    spans: tuple[Span, ...] = ()

    def __post_init__(self) -> None:
        for span in self.spans:
            if not 0 <= span.start < span.end <= len(self.plain):
                raise ValueError(f"a {span.kind} span lies outside its text")

    @classmethod
    def written_in(cls, platform: str, source: str) -> "Text":
        """Text as it would be typed on `platform`, where `*` or `_` may be formatting."""
        return cls(source).styled("markup", platform)

    @classmethod
    def join(cls, separator: str, parts: Iterable["Text | str"]) -> "Text":
        pieces: list[str] = []
        spans: list[Span] = []
        start = 0
        for part in parts:
            if isinstance(part, Text):
                spans += (Span(s.kind, s.start + start, s.end + start, s.value) for s in part.spans)
            pieces.append(part.plain if isinstance(part, Text) else part)
            start += len(part) + len(separator)
        return cls(separator.join(pieces), tuple(spans))

    def styled(self, kind: SpanKind, value: str = "") -> "Text":
        if not self.plain:
            return self
        return Text(self.plain, (Span(kind, 0, len(self.plain), value), *self.spans))

    def __len__(self) -> int:
        return len(self.plain)

    def __add__(self, other: "Text | str") -> "Text":
        return Text.join("", (self, other))

    def __radd__(self, other: str) -> "Text":
        return Text(other) + self

    def __getitem__(self, where: slice) -> "Text":
        start, end, _ = where.indices(len(self.plain))
        return _clipped(self.plain, self.spans, start, end)

    def strip(self) -> "Text":
        return self[len(self.plain) - len(self.plain.lstrip()) : len(self.plain.rstrip())]

    def slices(self, ranges: Iterable[tuple[int, int]]) -> Iterator["Text"]:
        """`self[start:end]` for each range, in one pass. The ranges are in ascending order."""
        window = _Window(self)
        return (window.slice(start, end) for start, end in ranges)

    def splice(self, start: int, end: int, new: "Text") -> "Text":
        """Replace `[start:end]`. A style that touches the old characters covers the new ones."""
        return self.splice_all([(start, end, new)])

    def splice_all(self, edits: Sequence[tuple[int, int, "Text"]]) -> "Text":
        """Many splices in one pass. They are in ascending order, and none overlaps another."""
        pieces: list[str] = []
        added: list[Span] = []
        placed: list[tuple[int, int]] = []  # where each new text begins and ends in the result
        done = stop = 0
        for start, end, new in edits:
            at = stop + start - done
            pieces += (self.plain[done:start], new.plain)
            added += (Span(s.kind, s.start + at, s.end + at, s.value) for s in new.spans)
            done, stop = end, at + len(new)
            placed.append((at, stop))
        starts = [edit[0] for edit in edits]

        def move(offset: int, is_end: bool) -> int:
            index = bisect_left(starts, offset) - 1  # the last edit that begins before it
            if index < 0:
                return offset
            old_end, (new_start, new_end) = edits[index][1], placed[index]
            if offset >= old_end:
                return offset - old_end + new_end
            return new_end if is_end else new_start

        kept = (Span(s.kind, move(s.start, False), move(s.end, True), s.value) for s in self.spans)
        return Text(
            "".join(pieces) + self.plain[done:],
            tuple(s for s in (*kept, *added) if s.start < s.end),
        )

    def split(self, limit: int, measure: Callable[["Text"], int] = len) -> list["Text"]:
        """Pieces that each measure at most `limit`, cut at paragraph ends where there are any."""
        if len(self) <= limit and measure(self) <= limit:
            return [self] if self.plain.strip() else []
        pieces, window, start = [], _Window(self), 0
        while start < len(self):
            # Only as much is looked at as could fit, so that a long text takes linear time.
            ahead = window.slice(start, start + limit + 1)
            while (fits := measure(ahead) <= limit) and start + len(ahead) < len(self):
                ahead = window.slice(start, start + 2 * len(ahead))
            if fits:
                pieces.append(ahead)
                break
            cut = _best_cut(ahead.plain, _longest_fit(ahead, limit, measure))
            pieces.append(ahead[: len(ahead.plain[:cut].rstrip())])
            start += cut
            while self.plain.startswith("\n", start):
                start += 1
        return [piece for piece in pieces if piece.plain.strip()]


class _Window:
    """Slices a text from left to right, looking only at the spans that lie nearby."""

    def __init__(self, text: Text) -> None:
        self._plain = text.plain
        self._ahead = sorted(enumerate(text.spans), key=lambda each: -each[1].start)
        self._nearby: list[tuple[int, Span]] = []  # each with its index, which keeps their order

    def slice(self, start: int, end: int) -> Text:
        """`start` is never less than it was in the call before."""
        while self._ahead and self._ahead[-1][1].start < end:
            self._nearby.append(self._ahead.pop())
        self._nearby = sorted(each for each in self._nearby if each[1].end > start)
        return _clipped(self._plain, (span for _, span in self._nearby), start, end)


def _clipped(plain: str, spans: Iterable[Span], start: int, end: int) -> Text:
    cut = (Span(s.kind, max(s.start - start, 0), min(s.end, end) - start, s.value) for s in spans)
    return Text(plain[start:end], tuple(s for s in cut if s.start < s.end))


def utf16_length(plain: str) -> int:
    """In UTF-16 units, which is never less than any platform's own count."""
    return len(plain.encode("utf-16-le", "surrogatepass")) // 2


def _longest_fit(text: Text, limit: int, measure: Callable[[Text], int]) -> int:
    fits, too_long = 1, len(text)
    guess = min(limit, too_long - 1)  # Most texts measure as long as they are.
    while too_long - fits > 1:
        if measure(text[:guess]) <= limit:
            fits = guess
        else:
            too_long = guess
        guess = (fits + too_long) // 2
    return fits


def _best_cut(plain: str, most: int) -> int:
    for mark in _BREAKS:
        found = plain.rfind(mark, most // 4, most)
        if found > 0:
            return found + len(mark)
    return most
