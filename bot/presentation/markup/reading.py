"""Inline markup into plain characters and style spans."""

import re
import string
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from itertools import accumulate

from scheduler.text import Span, SpanKind, Text

URL = r"https?://[^\s<]+"
DISCORD_TAG = r"<(?:@[!&]?|#|a?:\w+:)\d+>"  # a user, a role, a channel or a custom emoji
MARKS = "*_~|`"
BREAKER = "\u200b"  # a zero-width space: keeps a mark from acting where nothing can be escaped

_INERT = "\0"  # stands in for a character that cannot be a mark
_PUNCTUATION = str.maketrans(dict.fromkeys(string.punctuation, _INERT))

# Atoms hold no further markup, and the leftmost wins.
_DISCORD_ATOMS = re.compile(
    r"\\(?P<escaped>[^\w\s]|_)"
    r"|```(?:(?P<language>[\w+#.-]+)\n|\n)?(?P<pre>.+?)\n?```"
    r"|`` ?(?P<ticked>.+?) ?``(?!`)|`(?P<code>[^`]+)`"
    r"|(?<=\])\(<?(?P<target>https?://(?:[^\s()<>]|\([^\s()]*\))+)>?\)"
    r"|<(?P<quiet>https?://[^\s>]+)>"
    r"|<t:(?P<time>\d{1,11})(?::[a-zA-Z])?>"
    r"|<a?(?P<emoji>:\w+:)\d+>"
    rf"|(?P<tag>{DISCORD_TAG})"
    rf"|(?P<url>{URL})",
    re.DOTALL,
)
_WHATSAPP_ATOMS = re.compile(
    rf"(?<!{BREAKER})(?:```(?P<pre>(?s:.+?))```|(?<!`)`(?P<code>[^`\n]+)`)|(?P<url>{URL})"
)
_LABEL = re.compile(r"\[([^\[\]\n]+)\]\Z")


def _whatsapp_pair(mark: str) -> str:
    mark = re.escape(mark)
    return (
        rf"(?<![^\W_])(?<![{BREAKER}{mark}]){mark}(?![\s{mark}])(.+?)(?<![\s{mark}{BREAKER}])"
        rf"{mark}(?![^\W_])"
    )


# Group 1 is what gets the style; the rest of a match is marks. Earlier rules win.
_STYLES: dict[str, tuple[tuple[SpanKind, str], ...]] = {
    "discord": (
        ("quote", r"(?ms)^>>> (.+)"),
        ("quote", r"(?m)^> (.*\n?)"),
        ("bold", r"(?m)^#{1,3} +(.+)"),
        ("italic", r"(?m)^-# +(.+)"),
        ("bold", r"(?s)\*\*(.+?)\*\*(?!\*)"),
        ("underline", r"(?s)__(.+?)__(?!_)"),
        ("strike", r"(?s)~~(.+?)~~"),
        ("spoiler", r"(?s)\|\|(.+?)\|\|"),
        ("italic", r"\*(?!\s)([^*]+)(?<!\s)\*"),
        ("italic", r"(?<!\w)_([^_]+)_(?!\w)"),
    ),
    "whatsapp": (
        ("quote", r"(?m)^> (.*\n?)"),
        ("bold", _whatsapp_pair("*")),
        ("italic", _whatsapp_pair("_")),
        ("strike", _whatsapp_pair("~")),
    ),
}
_ATOMS = {"discord": _DISCORD_ATOMS, "whatsapp": _WHATSAPP_ATOMS}


class Parsed:
    """What one `markup` span means. Offsets are those of the whole text.

    A mark whose partner is missing, because it was never typed or was sliced off, is a character.
    """

    def __init__(self, text: Text, region: Span) -> None:
        self.spans: list[Span] = []
        self.shown: dict[int, str] = {}  # characters that are shown otherwise; marks map to ""
        self._plain = text.plain
        self._start, self._end = region.start, region.end
        # The characters that may still be marks. Each rule blanks out what it has used.
        self._open = list(text.plain[: region.end])
        for span in text.spans:
            if span.kind == "literal":
                self._blank(span.start, min(span.end, region.end))
        if region.value in _ATOMS:
            self._read_atoms(_ATOMS[region.value])
            for kind, pattern in _STYLES[region.value]:
                for match in self._find(re.compile(pattern)):
                    self._style(kind, match, 1)

    @property
    def strays(self) -> list[int]:
        """Marks that found no partner."""
        return [at for at in range(self._start, self._end) if self._open[at] in MARKS + "\\"]

    def _find(self, pattern: re.Pattern[str]) -> Iterator[re.Match[str]]:
        return pattern.finditer("".join(self._open), self._start)

    def _blank(self, start: int, end: int) -> None:
        self._open[start:end] = "".join(self._open[start:end]).translate(_PUNCTUATION)

    def _drop(self, start: int, end: int) -> None:
        self.shown.update(dict.fromkeys(range(start, end), ""))
        self._open[start:end] = _INERT * (end - start)

    def _unwrap(self, match: re.Match[str], group: int | str) -> None:
        self._drop(match.start(), match.start(group))
        self._drop(match.end(group), match.end())

    def _style(
        self, kind: SpanKind, match: re.Match[str], group: int | str, value: str = ""
    ) -> None:
        self._unwrap(match, group)
        # A quote includes its mark, so that the lines of one quote touch and merge.
        start = match.start() if kind == "quote" else match.start(group)
        self.spans.append(Span(kind, start, match.end(group), value))

    def _read_atoms(self, pattern: re.Pattern[str]) -> None:
        for match in self._find(pattern):
            start, end = match.span()
            match name := match.lastgroup or "":
                case "pre":
                    self._style("pre", match, name, match.groupdict().get("language") or "")
                case "code" | "ticked":
                    self._style("code", match, name)
                case "escaped" | "quiet":
                    self._unwrap(match, name)
                case "emoji" | "tag":
                    self._style("native", match, name, f"discord:{match[0]}")
                case "time":
                    moment = datetime.fromtimestamp(int(match[name]), UTC)
                    self._drop(start, end)
                    self.shown[start] = f"{moment.day} {moment:%b %Y %H:%M} UTC"
                    self.spans.append(Span("time", start, end, match[name]))
                case "target":
                    if label := _LABEL.search("".join(self._open[:start]), self._start):
                        self._style("link", label, 1, self._plain[slice(*match.span(name))])
                        self._drop(start, end)
                case "url":
                    # Marks at its end are its own, unless they can close a style.
                    opened = set(MARKS).intersection(self._open[self._start : start])
                    tail = "".join(opened) + ".,:;!?)" if opened else ""
                    end = start + len(match[name].rstrip(tail))
            self._blank(start, end)


def merged(spans: Iterable[Span]) -> list[Span]:
    """Spans of one kind and value that touch or overlap, as one."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda s: (s.kind, s.value, s.start)):
        last = result[-1] if result else None
        if last and (last.kind, last.value) == (span.kind, span.value) and span.start <= last.end:
            result[-1] = replace(last, end=max(last.end, span.end))
        else:
            result.append(span)
    return sorted(result, key=lambda s: (s.start, -s.end))


def regions(text: Text) -> list[Span]:
    return merged(span for span in text.spans if span.kind == "markup")


def resolve(text: Text, chosen: Iterable[Span]) -> Text:
    """The text with the `chosen` markup regions read, and the others as they were."""
    pieces = list(text.plain)
    spans = [span for span in text.spans if span.kind != "markup"]
    kept = regions(text)
    for region in chosen:
        kept.remove(region)
        parsed = Parsed(text, region)
        for at, shown in parsed.shown.items():
            pieces[at] = shown
        spans += (span for span in parsed.spans if span.kind != "quote")
        for quote in merged(span for span in parsed.spans if span.kind == "quote"):
            spans.append(replace(quote, end=quote.end - (text.plain[quote.end - 1] == "\n")))
    offsets = [0, *accumulate(map(len, pieces))]
    moved = [replace(s, start=offsets[s.start], end=offsets[s.end]) for s in (*spans, *kept)]
    return Text("".join(pieces), tuple(span for span in moved if span.start < span.end))


def to_spans(text: Text) -> Text:
    """The text as its readers see it: no marks, and no `markup` or `literal` span."""
    if not any(span.kind in ("markup", "literal") for span in text.spans):
        return text
    read = resolve(text, regions(text))
    return Text(read.plain, tuple(span for span in read.spans if span.kind != "literal"))
