"""Which files WhatsApp takes and in what form, and moving them up and down."""

import asyncio
import hashlib
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta

from bot.adapters.whatsapp.faults import Fault
from bot.adapters.whatsapp.graph import Graph
from scheduler.clock import Clock
from scheduler.content import Attachment
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB

UPLOAD_LIFE = timedelta(hours=1)  # enough for all of a list's members to share one upload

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


@dataclass(frozen=True, slots=True)
class Shape:
    form: str  # the type of the message
    media_type: str  # of the upload

    @property
    def captioned(self) -> bool:
        return self.form in ("image", "video", "document")


def shape_of(file: Attachment) -> Shape:
    """Raises the refusal for a file that WhatsApp would not take."""
    if not (file.digest or file.fetch):
        raise Invalid(f"{file.name} exists only on its own platform.", field="attachments")
    media_type = file.media_type.partition(";")[0].strip().lower()
    if media_type.startswith("text/") or media_type == "application/json":
        media_type = "text/plain"  # the only text it takes; the file keeps its name
    form = _FORM_OF.get(media_type)
    if form is None:
        raise Invalid(
            f"WhatsApp does not take {file.name} ({media_type}). It takes JPEG, PNG, MP4, audio, "
            "PDF, Office and text files.",
            field="attachments",
        )
    if file.size > _LARGEST[form] * MB and form != "sticker":
        raise TooLarge(
            f"{file.name} is {file.size / MB:.1f} MB. WhatsApp's limit for {form} files is "
            f"{_LARGEST[form]} MB.",
            field="attachments",
        )
    sticker = file.kind == "sticker" and file.size <= _LARGEST["sticker"] * MB
    as_file = file.kind == "document" or (form == "sticker" and not sticker)
    return Shape("document" if as_file else form, media_type)


class Media:
    def __init__(self, graph: Graph, clock: Clock, largest_mb: int) -> None:
        self._graph = graph
        self._clock = clock
        self._largest_mb = largest_mb
        self._uploads: dict[str, tuple[str, datetime]] = {}
        self._uploading: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def upload(self, file: Attachment, shape: Shape) -> str:
        data, now = await file.read(), self._clock.now()
        key = f"{file.digest or hashlib.sha256(data).hexdigest()} {shape.media_type}"
        for old in [each for each, (_, at) in self._uploads.items() if at < now - UPLOAD_LIFE]:
            del self._uploads[old]
            self._uploading.pop(old, None)
        async with self._uploading[key]:
            if key not in self._uploads:
                media_id = await self._graph.upload(file.name, shape.media_type, data)
                self._uploads[key] = media_id, now
            return self._uploads[key][0]

    async def download(self, media_id: str, name: str) -> bytes:
        try:
            data = await self._graph.download(media_id, self._largest_mb * MB)
        except Fault as fault:
            raise Invalid(
                f"I could not download {name}: {fault.reason}. Send it again.", field="attachments"
            ) from None
        if data is None:
            raise TooLarge(
                f"{name} is too large. The limit is {self._largest_mb} MB a file.",
                field="attachments",
            )
        return data
