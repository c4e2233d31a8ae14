"""Reading a request's body, JSON or multipart, without taking more than the limits allow."""

import mimetypes
import re
from collections.abc import AsyncGenerator, AsyncIterator, Collection
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import pydantic_core
from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect

from bot.json_limits import check_json
from scheduler.content import Attachment, kind_of
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB, Limits

JSON_MB = 2  # also for each field of a form
FILES = "attachments"

_UNKNOWN_TYPE = "application/octet-stream"
_MEDIA_TYPE = re.compile(r"[a-z0-9.+-]{1,40}/[a-z0-9.+-]{1,100}")
_NAME_LENGTH = 200
_FORM_FIELDS = 50


@dataclass(frozen=True, slots=True)
class Body:
    data: Any = None  # None: there was no body
    files: tuple[Attachment, ...] = ()


class _FormParser(MultiPartParser):
    """Starlette's own takes a form that was cut short, without the part that it was cut in."""

    ended = False

    def on_end(self) -> None:
        self.ended = True


async def read_json(request: Request) -> Body:
    """Whatever the content type says, since `curl -d` and many clients mislabel JSON."""
    raw = b"".join([chunk async for chunk in _chunks(request, JSON_MB)])
    raw = raw.removeprefix(b"\xef\xbb\xbf")
    if not raw.strip():
        return Body()
    data = _parse(raw, "body")
    if not isinstance(data, dict):
        raise Invalid("The body must be a JSON object.", field="body")
    check_json(data)
    return Body(data)


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith("multipart/form-data")


@asynccontextmanager
async def read_form(
    request: Request, limits: Limits, json_fields: Collection[str]
) -> AsyncIterator[Body]:
    """A part for each field, holding JSON unless the field is text. Files last until exit."""
    chunks = _chunks(request, JSON_MB + limits.attachments * limits.attachment_mb)
    parser = _FormParser(
        request.headers, chunks, max_fields=_FORM_FIELDS, max_part_size=JSON_MB * MB
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        kind = TooLarge if "maximum size" in error.message else Invalid
        raise kind(f"The form cannot be read. {error.message}", field="body") from None
    try:
        if not parser.ended:
            raise Invalid("The form stops before its closing boundary.", field="body")
        yield _from_form(form, json_fields)
    finally:
        await form.close()


async def _chunks(request: Request, limit_mb: int) -> AsyncGenerator[bytes]:
    too_large = TooLarge(f"The limit is {limit_mb:,} MB for this body.", field="body")
    if int(request.headers.get("content-length", 0)) > limit_mb * MB:
        raise too_large
    size = 0
    try:
        async for chunk in request.stream():  # a chunked body declares no length
            size += len(chunk)
            if size > limit_mb * MB:
                raise too_large
            yield chunk
    except ClientDisconnect:
        raise Invalid("The body was cut short.", field="body") from None


def _parse(raw: bytes | str, field: str) -> Any:
    try:
        return pydantic_core.from_json(raw, allow_inf_nan=False)
    except ValueError as error:
        raise Invalid(f"“{field}” is not JSON in UTF-8: {error}.", field=field) from None


def _from_form(form: FormData, json_fields: Collection[str]) -> Body:
    data: dict[str, Any] = {}
    files = []
    for name, part in form.multi_items():
        check_json({name: part.filename if isinstance(part, UploadFile) else None})
        if isinstance(part, UploadFile):
            if name != FILES:
                raise Invalid(f"Files go in parts named “{FILES}”.", field=name)
            if part.filename or part.size:  # a browser sends an empty part for no file
                files.append(_attachment(part))
        elif name == FILES:
            raise Invalid("An attachment must be sent as a file, with a name.", field=name)
        elif name in data:
            raise Invalid(f"“{name}” is given twice. A list is one part, as JSON.", field=name)
        elif name in json_fields:
            data[name] = _parse(part, name)
        else:
            data[name] = part.replace("\r\n", "\n")  # a browser ends a form's lines so
    check_json(data)
    return Body(data, tuple(files))


def _attachment(upload: UploadFile) -> Attachment:
    base_name = re.split(r"[/\\]", upload.filename or "")[-1]
    name = "".join(filter(str.isprintable, base_name)).strip()[-_NAME_LENGTH:] or "file"
    if not upload.size:
        raise Invalid(f"{name} is empty.", field=FILES)
    media_type = (upload.content_type or "").partition(";")[0].strip().lower()
    if media_type == _UNKNOWN_TYPE or not _MEDIA_TYPE.fullmatch(media_type):
        media_type = mimetypes.guess_type(name)[0] or _UNKNOWN_TYPE

    async def fetch() -> bytes:
        await upload.seek(0)
        return await upload.read()

    return Attachment(kind_of(media_type), name, media_type, upload.size, fetch=fetch)
