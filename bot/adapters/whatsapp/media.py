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
from scheduler.i18n import _, formats, joined
from scheduler.limits import MB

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


@dataclass(frozen=True, slots=True)
class MediaFormat:
    form: str  # the type of the message
    media_type: str  # of the upload

    @property
    def captioned(self) -> bool:
        return self.form in ("image", "video", "document")


def choose_format(file: Attachment) -> MediaFormat:
    """Raises the refusal for a file that WhatsApp would not take."""
    if not (file.digest or file.fetch):
        raise Invalid(
            _("{file} exists only on its own platform.", file=file.name), field="attachments"
        )
    media_type = file.media_type.partition(";")[0].strip().lower()
    if media_type.startswith("text/") or media_type == "application/json":
        media_type = "text/plain"  # WhatsApp takes no other text type. The file keeps its name.
    form = _FORM_OF.get(media_type)
    if form is None:
        raise Invalid(
            _(
                "WhatsApp does not take {file} ({media_type}). It takes JPEG, PNG, MP4, audio, "
                "PDF, Office and text files.",
                file=file.name,
                media_type=media_type,
            ),
            field="attachments",
        )
    if file.size > _LARGEST[form] * MB and form != "sticker":
        size = _(
            "{file} is {size} MB.", file=file.name, size=formats.number(round(file.size / MB, 1))
        )
        raise TooLarge(joined(" ", [size, _describe_limit(form)]), field="attachments")
    sticker = file.kind == "sticker" and file.size <= _LARGEST["sticker"] * MB
    as_file = file.kind == "document" or (form == "sticker" and not sticker)
    return MediaFormat("document" if as_file else form, media_type)


def _describe_limit(form: str) -> str:
    most = formats.number(_LARGEST[form])
    return {
        "image": _("WhatsApp's limit for image files is {most} MB.", most=most),
        "video": _("WhatsApp's limit for video files is {most} MB.", most=most),
        "audio": _("WhatsApp's limit for audio files is {most} MB.", most=most),
        "document": _("WhatsApp's limit for document files is {most} MB.", most=most),
    }[form]


class Media:
    def __init__(self, graph: Graph, clock: Clock, largest_mb: int) -> None:
        self._graph = graph
        self._clock = clock
        self._largest_mb = largest_mb
        self._uploads: dict[str, tuple[str, datetime]] = {}
        self._uploading: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def upload(self, file: Attachment, media_format: MediaFormat) -> str:
        data, now = await file.read(), self._clock.now()
        key = f"{file.digest or hashlib.sha256(data).hexdigest()} {media_format.media_type}"
        for old in [
            each for each, (_media_id, at) in self._uploads.items() if at < now - UPLOAD_LIFE
        ]:
            del self._uploads[old]
            self._uploading.pop(old, None)
        async with self._uploading[key]:
            if key not in self._uploads:
                media_id = await self._graph.upload(file.name, media_format.media_type, data)
                self._uploads[key] = media_id, now
            return self._uploads[key][0]

    async def download(self, media_id: str, name: str) -> bytes:
        try:
            data = await self._graph.download(media_id, self._largest_mb * MB)
        except Fault as fault:
            raise Invalid(
                _(
                    "I could not download {file}: {reason}. Send it again.",
                    file=name,
                    reason=fault.reason,
                ),
                field="attachments",
            ) from None
        if data is None:
            raise TooLarge(
                _(
                    "{file} is too large. The limit is {most} MB a file.",
                    file=name,
                    most=self._largest_mb,
                ),
                field="attachments",
            )
        return data
