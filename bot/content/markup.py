"""Between style spans and the inline markup that some platforms use, in linear time."""

import asyncio
import re
import string
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from bot.content import layouts
from bot.content.dialect import BREAKER, URL, Dialect, dialect_of
from scheduler.content import Poll, Post
from scheduler.i18n import Reader
from scheduler.platform import NameOf
from scheduler.text import Span, SpanKind, Text

_MARKS = "*_~|`"
_INERT = "\0"  # stands in for a character that cannot be a mark
_PUNCTUATION = str.maketrans(dict.fromkeys(string.punctuation, _INERT))
_MARK_OR_BACKSLASH = re.compile(rf"[{_MARKS}\\]")
_LABEL = re.compile(r"\[([^\[\]\n]+)\]\Z")
CODE = ("code", "pre")
_OUTERMOST_FIRST = ("link", "spoiler", "underline", "strike", "bold", "italic", *CODE)
_LINE = re.compile(".+")

Layer = list[Span]  # spans of one kind, in order, of which none overlaps another
_URL = re.compile(URL)
_THIRD_BACKTICK = re.compile("(?<=``)`")
EMBED_DIALECT = "discord"  # The webhook JSON format defines an embed's texts as this markdown.
MOST_NAMES, NAMING_TIME = 50, 5.0  # names that are looked up for a post, and seconds for them all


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


def _markup_spans(text: Text) -> list[Span]:
    return merged(span for span in text.spans if span.kind == "markup")


def _read_regions(text: Text, spans: Iterable[Span]) -> list[Region]:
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
    every = _markup_spans(text)
    chosen = [span for span in every if span.value != keep]
    spans = [span for span in text.spans if span.kind != "markup"]
    shown: dict[int, str] = {}
    for region in _read_regions(text, chosen):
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
    counts = (bisect_right(layer, offset, key=lambda span: span.start) for layer in layers)
    begun = (layer[count - 1] for layer, count in zip(layers, counts, strict=True) if count)
    return [span for span in begun if offset < span.end]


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
    regions = _read_regions(text, _markup_spans(text))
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


def stand_in(span: Span, platform: str = "") -> str:
    """A word for a mention that holds only an id. Empty for other spans, and for `platform`'s."""
    source, _colon, tag = span.value.partition(":")
    dialect = dialect_of(source) if span.kind == "native" and source != platform else None
    return dialect.stand_in(tag) if dialect else ""


async def with_names(post: Post, platform: str, name_of: NameOf | None = None) -> Post:
    """For `platform`, with the mentions of other platforms as names that ping nobody."""
    content, names = post.content, dict[str, str]()  # by tag

    def named(text: Text) -> Text:
        foreign = (span for span in _markup_spans(text) if span.value != platform)
        read = (span for region in _read_regions(text, foreign) for span in region.spans)
        edits: list[tuple[int, int, Text]] = []
        for span in sorted([*text.spans, *read], key=lambda each: each.start):
            word = stand_in(span, platform)
            if word and not (edits and span.start < edits[-1][1]):
                name = names.setdefault(span.value, Reader.of(post.language).plain(word))
                shown = Text(name.replace("@", "@" + BREAKER)).styled("literal")
                edits.append((span.start, span.end, shown))
        return text.splice_all(edits) if edits else text

    def in_embed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: in_embed(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return type(value)(map(in_embed, value))
        if not isinstance(value, str) or "<" not in value:
            return value
        return to_markup(named(Text.written_in(EMBED_DIALECT, value)), EMBED_DIALECT)

    def renamed() -> Post:
        new = replace(content, text=named(content.text), embeds=in_embed(content.embeds))
        return replace(post, content=new)

    if "<" not in content.text.plain and not content.embeds:
        return post
    renamed()  # This collects the tags, each with its stand-in.
    with suppress(TimeoutError):
        async with asyncio.timeout(NAMING_TIME):
            for tag in list(names)[:MOST_NAMES]:
                names[tag] = (name_of and await name_of(tag)) or names[tag]
    return renamed() if names else post


def embed_text(embed: dict[str, Any]) -> Text:
    """An embed may come from anyone's JSON, so whatever has the wrong type is left out."""
    if layouts.is_layout(embed):
        return Text.join("\n", filter(None, map(_component_text, layouts.walk(embed))))
    title, url = _marked(embed, "title").styled("bold"), _string(embed, "url")
    lines = [
        Text(_string(embed.get("author"), "name")),
        title.styled("link", url) if title and url else title or Text(url),
        _marked(embed, "description"),
    ]
    fields = embed.get("fields")
    for field in fields if isinstance(fields, list | tuple) else ():
        pair = (_marked(field, "name").styled("bold"), _marked(field, "value"))
        lines.append(Text.join(": ", filter(None, pair)))
    lines += [Text(_string(embed.get(key), "url")) for key in ("image", "thumbnail")]
    lines.append(Text(_string(embed.get("footer"), "text")).styled("italic"))
    return Text.join("\n", filter(None, lines))


def poll_text(poll: Poll) -> Text:
    answers = (f"{number}. {answer}" for number, answer in enumerate(poll.answers, 1))
    rest = filter(None, [poll.description, *answers])
    return Text.join("\n", [Text(poll.question).styled("bold"), *rest])


def _component_text(component: layouts.Component) -> Text:
    if url := _string(component, "url"):
        return Text(_string(component, "label") or url).styled("link", url)
    addresses = (each["url"] for each in layouts.media_of(component))
    links = "\n".join(each for each in addresses if each.startswith("http"))
    return _marked(component, "content") or Text(links)


def _string(holder: object, key: str) -> str:
    value = holder.get(key) if isinstance(holder, dict) else None
    return value.strip() if isinstance(value, str) else ""


def _marked(holder: object, key: str) -> Text:
    return to_spans(Text.written_in(EMBED_DIALECT, _string(holder, key)))
