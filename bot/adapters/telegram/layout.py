"""How a message is laid out on Telegram, kept as native spans on its text.

The text itself stays whole, so that it can be searched, edited and shown on other platforms.
"""

import re
from collections.abc import Sequence
from typing import Any

from telegram import LinkPreviewOptions, Message

from bot.adapters.telegram.entities import is_valid_url, read_text
from bot.adapters.telegram.ids import our_id
from scheduler.text import Text

_CAPTION_ABOVE = our_id("caption_above")
_CAPTION = re.compile(re.escape(our_id("caption:")) + r"(\d\d?)/(\d\d?)")  # item, and album size
_PREVIEW = re.compile(re.escape(our_id("preview:")) + r"([a-z_,]*):(.*)")  # flags, and address
_PREVIEW_FLAGS = ("prefer_small_media", "prefer_large_media", "show_above_text")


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
