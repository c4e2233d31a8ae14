"""Formatted text that belongs to no platform: characters, plus spans that style them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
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
        if isinstance(other, str):
            return Text(self.plain + other, self.spans)
        shift = len(self.plain)
        moved = (replace(s, start=s.start + shift, end=s.end + shift) for s in other.spans)
        return Text(self.plain + other.plain, (*self.spans, *moved))

    def __radd__(self, other: str) -> "Text":
        return Text(other) + self

    def __getitem__(self, where: slice) -> "Text":
        start, end, _ = where.indices(len(self.plain))
        clipped = (
            replace(s, start=max(s.start, start) - start, end=min(s.end, end) - start)
            for s in self.spans
        )
        return Text(self.plain[start:end], tuple(s for s in clipped if s.start < s.end))

    def strip(self) -> "Text":
        return self[len(self.plain) - len(self.plain.lstrip()) : len(self.plain.rstrip())]

    def splice(self, start: int, end: int, new: "Text") -> "Text":
        """Replace `[start:end]`. A style that touches the old characters covers the new ones."""
        stop = start + len(new)

        def moved(offset: int, inside: int) -> int:
            if offset <= start:
                return offset
            return offset - end + stop if offset >= end else inside

        kept = (replace(s, start=moved(s.start, start), end=moved(s.end, stop)) for s in self.spans)
        added = (replace(s, start=s.start + start, end=s.end + start) for s in new.spans)
        return Text(
            self.plain[:start] + new.plain + self.plain[end:],
            tuple(s for s in (*kept, *added) if s.start < s.end),
        )

    def split(self, limit: int, measure: Callable[["Text"], int] = len) -> list["Text"]:
        """Pieces that each measure at most `limit`, cut at paragraph ends where there are any."""
        pieces, rest = [], self
        while measure(rest) > limit:
            cut = _best_cut(rest.plain, _longest_fit(rest, limit, measure))
            pieces.append(rest[: len(rest.plain[:cut].rstrip())])
            rest = rest[len(rest) - len(rest.plain[cut:].lstrip("\n")) :]
        return [piece for piece in (*pieces, rest) if piece.plain.strip()]


def utf16_length(plain: str) -> int:
    """In UTF-16 units, which is never less than any platform's own count."""
    return len(plain.encode("utf-16-le", "surrogatepass")) // 2


def _longest_fit(text: Text, limit: int, measure: Callable[[Text], int]) -> int:
    fits, too_long = 1, len(text)
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if measure(text[:middle]) <= limit:
            fits = middle
        else:
            too_long = middle
    return fits


def _best_cut(plain: str, most: int) -> int:
    for mark in _BREAKS:
        found = plain.rfind(mark, most // 4, most)
        if found > 0:
            return found + len(mark)
    return most
