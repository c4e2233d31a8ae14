"""Between Telegram's entities, which count UTF-16 units, and spans, which count code points."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any
from urllib.parse import urlsplit

from telegram import MessageEntity, User

from bot.adapters.telegram.ids import native_id, our_id
from scheduler.text import Span, SpanKind, Text

_TYPES: dict[SpanKind, str] = {
    "bold": "bold",
    "italic": "italic",
    "underline": "underline",
    "strike": "strikethrough",
    "spoiler": "spoiler",
    "code": "code",
    "quote": "blockquote",
}
_KINDS = {name: kind for kind, name in _TYPES.items()}
_EXPANDABLE = our_id("expandable_blockquote")
_USERNAME = re.compile(r"(?<![\w/])@\w{4,}", re.ASCII)


def _offsets(plain: str) -> list[int]:
    return [0, *accumulate(2 if ord(each) > 0xFFFF else 1 for each in plain)]


def read_text(plain: str, entities: Sequence[MessageEntity]) -> Text:
    """Entities that Telegram finds by itself, such as addresses and hashtags, need no span."""
    offsets, spans = _offsets(plain), []
    for entity in entities:
        start = bisect_left(offsets, entity.offset)
        end = min(bisect_left(offsets, entity.offset + entity.length), len(plain))
        if start < end:
            spans += [Span(kind, start, end, value) for kind, value in _styles(entity)]
    return Text(plain, tuple(spans))


def _styles(entity: MessageEntity) -> Iterator[tuple[SpanKind, str]]:
    match entity.type:
        case name if name in _KINDS:
            yield _KINDS[name], ""
        case "pre":
            yield "pre", entity.language or ""
        case "text_link" if entity.url:
            yield "link", entity.url
        case "text_mention" if entity.user:
            yield "mention", our_id(entity.user.id)
        case "expandable_blockquote":
            yield "quote", ""
            yield "native", _EXPANDABLE
        case "custom_emoji":
            yield "native", our_id(f"custom_emoji:{entity.custom_emoji_id}")
        case "date_time" if entity.unix_time:
            seconds = int(entity.unix_time.timestamp())
            yield "time", str(seconds)
            yield "native", our_id(f"date_time:{seconds}:{entity.date_time_format or ''}")


def write_entities(text: Text) -> list[MessageEntity]:
    """`text` has been through `to_spans`."""
    if not text.spans:
        return []
    offsets, entities = _offsets(text.plain), []
    folded = {(span.start, span.end) for span in text.spans if span.value == _EXPANDABLE}
    for span in sorted(dict.fromkeys(text.spans), key=lambda span: (span.start, -span.end)):
        fields = _fields(span, text.plain[span.start : span.end])
        if fields and not (span.kind == "quote" and (span.start, span.end) in folded):
            start, end = offsets[span.start], offsets[span.end]
            entities.append(MessageEntity(offset=start, length=end - start, **fields))
    return entities


def _fields(span: Span, inner: str) -> dict[str, Any] | None:
    match span.kind, native_id(span.value).split(":"):
        case kind, _ if kind in _TYPES:
            return {"type": _TYPES[kind]}
        case "pre", _:
            return {"type": "pre", "language": span.value or None}
        case "link", _ if is_valid_url(span.value):
            return {"type": "text_link", "url": span.value}
        case "mention", [user] if user.isdecimal():
            return {"type": "text_mention", "user": User(int(user), inner, is_bot=False)}
        case "native", ["expandable_blockquote"]:
            return {"type": "expandable_blockquote"}
        case "native", ["custom_emoji", emoji]:
            return {"type": "custom_emoji", "custom_emoji_id": emoji}
        case "native", ["date_time", seconds, form] if re.fullmatch(r"\d{1,10}", seconds):
            moment = datetime.fromtimestamp(int(seconds), UTC)
            return {"type": "date_time", "unix_time": moment, "date_time_format": form or None}
    return None


def has_custom_emoji(text: Text) -> bool:
    return any(span.value.startswith(our_id("custom_emoji:")) for span in text.spans)


def is_valid_url(url: str) -> bool:
    """Telegram refuses a whole message over one link to a host such as `localhost`."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    web = parts.scheme in ("http", "https") and "." in (parts.hostname or "")
    return web or parts.scheme == "tg"


def without_pings(text: Text) -> Text:
    """The same text, notifying nobody. Telegram finds no @username inside code."""
    kept = [span for span in text.spans if span.kind != "mention"]
    inert = [span for span in kept if span.kind in ("code", "pre", "link")]
    names = (
        Span("code", *name.span())
        for name in _USERNAME.finditer(text.plain)
        if not any(span.start <= name.start() < span.end for span in inert)
    )
    return Text(text.plain, (*kept, *names))
