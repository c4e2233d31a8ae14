"""Style spans into a platform's inline markup."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal, get_args

from bot.presentation.markup.reading import (
    BREAKER,
    DISCORD_TAG,
    URL,
    Parsed,
    merged,
    regions,
    resolve,
    to_spans,
)
from scheduler.text import Span, Text

Dialect = Literal["discord", "whatsapp"]

_PAIRS = {
    "discord": {"bold": "**", "italic": "*", "underline": "__", "strike": "~~", "spoiler": "||"},
    "whatsapp": {"bold": "*", "italic": "_", "strike": "~"},
}
_CODE = ("code", "pre")
_NESTING = ("link", "spoiler", "underline", "strike", "bold", "italic", *_CODE)  # outermost first

# The last character of each match needs a backslash.
_DISCORD_SPECIAL = re.compile(
    r"[\\*_~|`]|<(?=[@#:/]|(?:t|a|id):|https?:)|\](?=\()"
    r"|^ *(?:>|#(?=#{0,2} )|-(?=#? )|\d+\.(?= ))",
    re.MULTILINE,
)


def as_typed(text: Text, platform: str) -> str:
    """What one would type for it on any platform. Without inline markup, the styles are lost."""
    dialect = next((each for each in get_args(Dialect) if each == platform), None)
    return to_markup(text, dialect) if dialect else to_spans(text).plain


def to_markup(text: Text, platform: Dialect) -> str:
    """What to send so that `platform` shows the text. Its own markup passes as it was typed."""
    text = resolve(text, [region for region in regions(text) if region.value != platform])
    plain = text.plain
    own = [(region, Parsed(text, region)) for region in regions(text)]
    typed = _covered(region for region, _ in own) - _covered(text.spans, "literal")
    for region, parsed in own:
        if platform == "discord" and plain[region.end :].strip():
            typed -= set(parsed.strays)  # or they could pair with a mark in what follows
    styles = _nested(text, platform)
    code = _covered(styles, *_CODE)
    as_is = typed | code | _covered((s for _, parsed in own for s in parsed.spans), *_CODE)
    for url in re.finditer(URL, plain):
        # A closing mark ends an address, so what follows that is ordinary text.
        edges = (e for s in styles for e in (s.start, s.end) if url.start() < e < url.end())
        as_is.update(range(url.start(), min(edges, default=url.end())))

    pieces = list(plain)
    escape = "\\" if platform == "discord" else BREAKER
    for at in _special(text, platform) - as_is:
        pieces[at] = escape + plain[at]
    for fence in re.finditer("(?<=``)`", plain):
        if fence.start() in code:
            pieces[fence.start()] = BREAKER + "`"
    if platform == "discord":
        for span in text.spans:
            if (tag := _discord_tag(span)) and span.start not in code:
                pieces[span.start : span.end] = [tag] + [""] * (span.end - span.start - 1)

    opening: dict[int, str] = defaultdict(str)
    closing: dict[int, str] = defaultdict(str)
    for span in styles:
        before, after = _marks(span, plain[span.start : span.end], platform)
        opening[span.start] += before
        closing[span.end] = after + closing[span.end]
    quoted = _covered(text.spans, "quote")
    for at in range(len(plain)):
        ended, begun = closing.get(at, ""), opening.get(at, "")
        if ended and ended[-1] == begun[:1]:
            ended += BREAKER
        starts_quote = at in quoted and (at == 0 or plain[at - 1] == "\n")
        pieces[at] = ended + "> " * starts_quote + begun + pieces[at]
    return "".join(pieces) + closing[len(plain)]


def _covered(spans: Iterable[Span], *kinds: str) -> set[int]:
    return {at for s in spans if not kinds or s.kind in kinds for at in range(s.start, s.end)}


def _special(text: Text, platform: Dialect) -> set[int]:
    """The characters that the platform would take for marks."""
    plain = text.plain
    if platform == "whatsapp":  # it has no escapes, so touch only what would really be misread
        parsed = Parsed(Text(plain), Span("markup", 0, len(plain), platform))
        return {at for at in parsed.shown if plain[at] != " "}
    brackets = {at for at in _covered(text.spans, "link") if plain[at] in "[]"}
    return brackets | {match.end() - 1 for match in _DISCORD_SPECIAL.finditer(plain)}


def _discord_tag(span: Span) -> str:
    if span.kind == "time" and span.value.isdecimal():
        return f"<t:{span.value}:f>"
    if span.kind == "mention" and (user := re.fullmatch(r"discord:(\d+)", span.value)):
        return f"<@{user[1]}>"
    if span.kind == "native" and (tag := re.fullmatch(f"discord:({DISCORD_TAG})", span.value)):
        return tag[1]
    return ""


def _marks(span: Span, inner: str, platform: Dialect) -> tuple[str, str]:
    if span.kind == "link":
        if span.value.rstrip("/") in (inner.rstrip("/"), f"https://{inner}"):
            return "", ""
        if platform == "discord" and re.match(URL, span.value):
            return "[", "](" + span.value.replace("(", "%28").replace(")", "%29") + ")"
        return "", f" ({span.value})"
    if span.kind == "code" and "`" not in inner and "\n" not in inner:
        return "`", "`"
    if span.kind in _CODE:
        if platform == "whatsapp":
            return "```", "```"
        if span.kind == "code" and "``" not in inner:
            return "`` ", " ``"
        return "```" + re.sub(r"[^\w+#.-]", "", span.value) + "\n", "\n```"
    return _PAIRS[platform][span.kind], _PAIRS[platform][span.kind]


def _nested(text: Text, platform: Dialect) -> list[Span]:
    """The styles that the platform can show, cut so that none crosses another; outer ones first."""
    spans = merged(text.spans)
    placed: list[Span] = []
    for kind in ("pre", "code", "link", *_PAIRS[platform]):  # the first are never cut
        for span in (span for span in spans if span.kind == kind):
            by_line = platform == "whatsapp" and kind in _PAIRS[platform]
            for piece in _lines(span, text.plain) if by_line else [span]:
                placed.extend(list(_fitted(piece, placed, text.plain, platform)))
    return sorted(placed, key=lambda s: (s.start, -s.end, _NESTING.index(s.kind)))


def _lines(span: Span, plain: str) -> list[Span]:
    lines = re.compile(".+").finditer(plain, span.start, span.end)
    return [replace(span, start=line.start(), end=line.end()) for line in lines]


def _fitted(span: Span, placed: list[Span], plain: str, platform: Dialect) -> Iterator[Span]:
    start, end = span.start, span.end
    paired = span.kind in _PAIRS[platform]
    if span.kind not in _CODE:  # a mark beside white space is not a mark
        inner = plain[start:end]
        start, end = end - len(inner.lstrip()), start + len(inner.rstrip())
    if start >= end:
        return
    cuts = []
    for other in placed:
        if other.kind in _CODE and other.start <= start and end <= other.end:
            if span.kind in _CODE or (start, end) != (other.start, other.end):
                return
        elif other.start < start < other.end < end:
            cuts.append(other.end)
        elif start < other.start < end < other.end:
            cuts.append(other.start)
    if cut := min(cuts, default=None):
        for piece in (replace(span, start=start, end=cut), replace(span, start=cut, end=end)):
            yield from _fitted(piece, placed, plain, platform)
        return
    inside_word = plain[start - 1 : start].isalnum() or plain[end : end + 1].isalnum()
    if not (paired and platform == "whatsapp" and inside_word):  # there the marks would show
        yield replace(span, start=start, end=end)
