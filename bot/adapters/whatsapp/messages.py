"""A post as WhatsApp's messages: its parts, their JSON and their files."""

import asyncio
import hashlib
from collections.abc import MutableMapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any
from weakref import WeakValueDictionary

from bot.adapters.whatsapp.graph import Fault, Graph
from bot.content.markup import embed_text, poll_text, to_markup
from scheduler.clock import Clock
from scheduler.content import Attachment, Button, Content, Post
from scheduler.errors import Invalid, Refusal, TooLarge
from scheduler.i18n import Reader, _, formats, lines
from scheduler.limits import MB
from scheduler.text import Text, utf16_length

UPLOAD_LIFE = timedelta(hours=1)  # This lets all members of a list share one upload.

_OFFICE = "application/vnd.openxmlformats-officedocument"
_FORMS = {
    "image": ("image/jpeg", "image/png"),
    "video": ("video/mp4", "video/3gpp"),
    "audio": ("audio/aac", "audio/amr", "audio/mp4", "audio/mpeg", "audio/ogg", "audio/opus"),
    "sticker": ("image/webp",),
    "document": (
        "application/msword",
        "application/pdf",
        "application/vnd.ms-excel",
        "application/vnd.ms-powerpoint",
        f"{_OFFICE}.presentationml.presentation",
        f"{_OFFICE}.spreadsheetml.sheet",
        f"{_OFFICE}.wordprocessingml.document",
        "text/plain",
    ),
}
_FORM_OF = {media_type: form for form, types in _FORMS.items() for media_type in types}
_LARGEST = {"image": 5, "video": 16, "audio": 16, "sticker": 0.5, "document": 100}  # MB
TEXT, CAPTION, INTERACTIVE = 4096, 1024, 1024  # characters
REPLY_BUTTONS, LIST_ROWS = 3, 10
BUTTON_TITLE, ROW_TITLE, ROW_DESCRIPTION = 20, 24, 72


def choose_format(file: Attachment) -> tuple[str, str]:
    """The type of its message and of its upload. Refuses a file that WhatsApp would not take."""
    if not (file.digest or file.fetch):
        raise Invalid(
            _("{file} exists only on its own platform.", file=file.name), field="attachments"
        )
    media_type = file.media_type.partition(";")[0].strip().lower()
    if media_type.startswith("text/") or media_type == "application/json":
        media_type = "text/plain"  # WhatsApp takes no other text type. The file keeps its name.
    form = _FORM_OF.get(media_type)
    if form is None:
        cause = _(
            "WhatsApp does not take {file} ({media_type}). It takes JPEG, PNG, MP4, audio, PDF, "
            "Office and text files.",
            file=file.name,
            media_type=media_type,
        )
        raise Invalid(cause, field="attachments")
    if file.size > _LARGEST[form] * MB and form != "sticker":
        most = formats.number(_LARGEST[form])
        cause = _(
            "WhatsApp takes a file like {file} only up to {most} MB.", most=most, file=file.name
        )
        raise TooLarge(cause, field="attachments")
    sticker = file.kind == "sticker" and file.size <= _LARGEST["sticker"] * MB
    as_file = file.kind == "document" or (form == "sticker" and not sticker)
    return "document" if as_file else form, media_type


class Media:
    def __init__(self, graph: Graph, clock: Clock, largest_mb: int) -> None:
        self._graph = graph
        self._clock = clock
        self._largest_mb = largest_mb
        self._uploads: dict[str, tuple[str, datetime]] = {}
        self._uploading: MutableMapping[str, asyncio.Lock] = WeakValueDictionary()

    async def upload(self, file: Attachment, media_type: str) -> str:
        data, now = await file.read(), self._clock.now()
        key = f"{file.digest or hashlib.sha256(data).hexdigest()} {media_type}"
        self._uploads = {k: each for k, each in self._uploads.items() if each[1] >= now}
        lock = self._uploading.setdefault(key, asyncio.Lock())
        async with lock:
            if key not in self._uploads:
                media_id = await self._graph.upload(file.name, media_type, data)
                self._uploads[key] = media_id, now + UPLOAD_LIFE
            return self._uploads[key][0]

    async def download(self, media_id: str, name: str) -> bytes:
        try:
            data = await self._graph.download(media_id, self._largest_mb * MB)
        except Fault as fault:
            cause = _(
                "I could not download {file}: {reason}. Send it again.",
                file=name,
                reason=fault.reason,
            )
            raise Invalid(cause, field="attachments") from None
        if data is None:
            most = self._largest_mb
            cause = _("{file} is too large. The limit is {most} MB a file.", file=name, most=most)
            raise TooLarge(cause, field="attachments")
        return data


def split(post: Post, *, interactive: bool) -> list[Post]:
    """Files first and then the text, which goes as the last file's caption where it fits."""
    reader = Reader.of(post.language)
    taps = [each for each in post.buttons if each.command][:LIST_ROWS] if interactive else []
    files = list(filter(_is_taken, post.content.attachments))
    lost = [each for each in post.content.attachments if not _is_taken(each)]
    others = [each for each in post.buttons if each not in taps]
    text = _as_text(post.content, lost, others, reader)
    contents = [Content(attachments=(each,)) for each in files]
    takes_caption = files and choose_format(files[-1])[0] in ("image", "video", "document")
    if takes_caption and not taps and _length(text) <= CAPTION:
        contents[-1] = Content(text, (files[-1],))
    else:
        contents += [Content(piece) for piece in text.split(TEXT, _length)]
    if taps and not (text.plain.strip() and _length(contents[-1].text) <= INTERACTIVE):
        contents.append(Content(reader.text(_("What next?"))))
    parts = [replace(post, content=each, buttons=()) for each in contents]
    if taps:
        parts[-1] = replace(parts[-1], buttons=tuple(taps))
    return parts


def whole_text(post: Post) -> Text:
    """All that the post says in words, with its embeds, its poll and its links."""
    return _as_text(post.content, (), post.buttons, Reader.of(post.language))


async def build_message(part: Post, media: Media) -> dict[str, Any]:
    """For a part that `split` made. Uploads its file."""
    text = to_markup(part.content.text, "whatsapp")
    if part.buttons:
        choices = _build_choices(part.buttons, Reader.of(part.language))
        interactive = {"body": {"text": text}, **choices}
        return {"type": "interactive", "interactive": interactive}
    if not part.content.attachments:
        return {"type": "text", "text": {"body": text, "preview_url": part.link_preview}}
    file = part.content.attachments[0]
    form, media_type = choose_format(file)
    fields = {"id": await media.upload(file, media_type)}
    if text.strip():
        fields["caption"] = text
    if form == "document":
        fields["filename"] = file.name
    return {"type": form, form: fields}


def _length(text: Text) -> int:
    """Meta does not say what it counts, so take the strictest count."""
    return utf16_length(to_markup(text, "whatsapp"))


def shorten(label: str, most: int) -> str:
    if utf16_length(label) <= most:
        return label
    return label.encode("utf-16-le")[: 2 * (most - 1)].decode("utf-16-le", "ignore").rstrip() + "…"


def _is_taken(file: Attachment) -> bool:
    """A link from another room can bring a file that WhatsApp does not take."""
    try:
        choose_format(file)
    except Refusal:
        return False
    return True


def _as_text(
    content: Content, lost: Sequence[Attachment], buttons: Sequence[Button], reader: Reader
) -> Text:
    missing = (_("({file} cannot be shown on WhatsApp)", file=each.name) for each in lost)
    blocks = [
        content.text,
        *map(embed_text, content.embeds),
        poll_text(content.poll) if content.poll else Text(),
        reader.text(lines(*missing)),
        Text("\n".join(f"{each.label}: {each.url or each.command}" for each in buttons)),
    ]
    return Text.join("\n\n", [each for each in blocks if each.plain.strip()])


def _build_choices(buttons: Sequence[Button], reader: Reader) -> dict[str, Any]:
    labels = {each.label for each in buttons}
    # Reply buttons must differ in their short titles. A list's rows have room for more.
    are_short = all(utf16_length(each) <= BUTTON_TITLE for each in labels)
    if are_short and len(labels) == len(buttons) <= REPLY_BUTTONS:
        replies = [{"type": "reply", "reply": {"id": b.command, "title": b.label}} for b in buttons]
        return {"type": "button", "action": {"buttons": replies}}
    rows: dict[str, dict[str, str]] = {}  # by id, which must be unique
    for each in buttons:
        row = {"id": each.command, "title": shorten(each.label, ROW_TITLE)}
        if row["title"] != each.label:
            row["description"] = shorten(each.label, ROW_DESCRIPTION)
        rows.setdefault(each.command, row)
    # Translators: the button that opens a list of choices. At most 20 characters.
    opener = shorten(reader.plain(_("Choose")), BUTTON_TITLE)
    action = {"button": opener, "sections": [{"rows": list(rows.values())}]}
    return {"type": "list", "action": action}
