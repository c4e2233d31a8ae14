"""Between Telegram's entities and layout, and the spans of a text.

The text itself stays whole, so that it can be searched, edited and shown on other platforms.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any
from urllib.parse import urlsplit

from telegram import LinkPreviewOptions, Message, MessageEntity, User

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
_CAPTION_ABOVE = our_id("caption_above")
_CAPTION = re.compile(re.escape(our_id("caption:")) + r"(\d\d?)/(\d\d?)")  # item, and album size
_PREVIEW = re.compile(re.escape(our_id("preview:")) + r"([a-z_,]*):(.*)")  # flags, and address
_PREVIEW_FLAGS = ("prefer_small_media", "prefer_large_media", "show_above_text")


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


def read_layout(album: Sequence[Message], main: Message) -> Text:
    """A message's text, or all of an album's captions, beginning with that of `main`."""
    captioned = [each for each in album if each.caption and each is not main]
    # Telegram shows the only caption of photos and videos under the whole album.
    is_one_caption = not captioned and (main is album[0] or main.photo or main.video)
    if is_one_caption:
        text = _text_of(main)
    else:
        marks = {each.message_id: f"caption:{at}/{len(album)}" for at, each in enumerate(album)}
        captions = (
            _text_of(each).styled("native", our_id(marks[each.message_id]))
            for each in (main, *captioned)
        )
        text = Text.join("\n\n", captions)
    if main.show_caption_above_media:
        text = text.styled("native", _CAPTION_ABOVE)
    if (preview := main.link_preview_options) and not preview.is_disabled:
        flags = ",".join(name for name in _PREVIEW_FLAGS if getattr(preview, name))
        text = text.styled("native", our_id(f"preview:{flags}:{preview.url or ''}"))
    return text


def _text_of(message: Message) -> Text:
    entities = message.entities or message.caption_entities
    return read_text(message.text or message.caption or "", entities)


def own_captions(text: Text, items: int) -> dict[int, Text]:
    """Each item's caption. Empty unless the text and the album are still as they were copied."""
    marks = [(span, found) for span in text.spans if (found := _CAPTION.fullmatch(span.value))]
    if not marks or any(int(found[2]) != items or int(found[1]) >= items for _span, found in marks):
        return {}
    captions = {int(found[1]): text[span.start : span.end] for span, found in marks[:items]}
    visible = sum(len("".join(each.plain.split())) for each in captions.values())
    return captions if visible == len("".join(text.plain.split())) else {}


def captions_of(text: Text, items: int) -> dict[int, Text]:
    """The caption of each item that gets one."""
    return own_captions(text, items) or {0: text}


def is_caption_above(text: Text) -> bool:
    return any(span.value == _CAPTION_ABOVE for span in text.spans)


def preview_options(text: Text) -> LinkPreviewOptions | None:
    for span in text.spans:
        if found := _PREVIEW.fullmatch(span.value):
            flags: dict[str, Any] = {name: True for name in _PREVIEW_FLAGS if name in found[1]}
            return LinkPreviewOptions(url=found[2] if is_valid_url(found[2]) else None, **flags)
    return None
