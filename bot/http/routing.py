"""What every API request goes through before its handler: token, limit, parameters, body."""

import hashlib
import json
import mimetypes
import re
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Collection, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any

import pydantic_core
from fastapi import APIRouter, Depends, Header, Request, Response, Security
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.datastructures import FormData, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import ClientDisconnect
from starlette.types import Message

from bot.app import App
from bot.decoding import check_json
from bot.http import tokens
from bot.http.errors import documented, unknown_name
from bot.http.inputs import WithFiles
from scheduler.content import Attachment, kind_of
from scheduler.errors import Invalid, TooLarge
from scheduler.limits import MB, Limits
from scheduler.roles import Caller

JSON_MB = 2  # also for each field of a form
FILES = "attachments"

_UNKNOWN_TYPE = "application/octet-stream"
_MEDIA_TYPE = re.compile(r"[a-z0-9.+-]{1,40}/[a-z0-9.+-]{1,100}")
_NAME_LENGTH = 200
_FORM_FIELDS = 50
KEY = "Idempotency-Key"
_ABOUT_KEY = "Any unique string. Sent again with the same request, it acts only once."
_KEY_HEADER = Header(alias=KEY, min_length=1, max_length=255, description=_ABOUT_KEY)

Body = tuple[Any, tuple[Attachment, ...]]  # the fields, or None without a body; and the files

_bearer = HTTPBearer(
    scheme_name="token",
    description="`http.admin_token`, or one from `postdate token create`.",
    auto_error=False,
)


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
        return None, ()
    data = _parse(raw, "body")
    if not isinstance(data, dict):
        raise Invalid("The body must be a JSON object.", field="body")
    check_json(data)
    return data, ()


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
    return data, tuple(files)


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


@dataclass(frozen=True, slots=True)
class _Call:
    """What a handler works with."""

    app: App
    caller: Caller
    files: tuple[Attachment, ...]
    source: str | None = None  # stands for the Idempotency-Key, whatever the request


async def _call(request: Request) -> _Call:
    call: _Call = request.state.call
    return call


async def _keyed_call(request: Request, key: Annotated[str | None, _KEY_HEADER] = None) -> _Call:
    call = await _call(request)
    if key is None:
        return call
    files = [(file.name, hashlib.sha256(await file.read()).hexdigest()) for file in call.files]
    asked = request.method, request.url.path, request.url.query, request.state.data, files
    caller = replace(call.caller, request=_scoped(call.caller, key, asked))
    return replace(call, caller=caller, source=_scoped(caller, key))


Call = Annotated[_Call, Depends(_call)]
# With an Idempotency-Key, `caller.request` stands for that key with this very request.
KeyedCall = Annotated[_Call, Depends(_keyed_call)]


def _scoped(caller: Caller, *values: object) -> str:
    """A short name for these values that no other token can arrive at."""
    digest = hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()
    return f"{caller.id} {digest}"


async def authenticate(app: App, request: Request) -> Caller:
    given = await _bearer(request)
    secret = given.credentials if given else ""
    return await tokens.identify(app.config, app.database, secret, app.clock.now())


class _Route(APIRoute):
    """FastAPI reads a whole body before any dependency runs, and takes JSON or a form but not
    both. So this goes first, and hands it the fields as JSON."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        parameters = [parameter.alias for parameter in self.dependant.query_params]
        model = self.body_field and self.body_field.field_info.annotation
        form = model if isinstance(model, type) and issubclass(model, WithFiles) else None

        async def guarded(request: Request) -> Response:
            app: App = request.app.state.app
            caller = await authenticate(app, request)
            if request.method != "GET" and caller.name != tokens.OPERATOR:
                app.service.access.throttle(caller)
            _check_parameters(request, parameters)
            kind = request.headers.get("content-type", "").lower()
            async with AsyncExitStack() as stack:
                if form and kind.startswith("multipart/form-data"):
                    reading = read_form(request, app.config.limits, form.json_fields())
                    data, files = await stack.enter_async_context(reading)
                else:
                    data, files = await read_json(request)
                if data and not model:
                    raise Invalid("This request takes no body.", field="body")
                # An upload takes time, and "in 1 minute" counts from its end.
                request.state.call = _Call(app, replace(caller, at=app.clock.now()), files)
                request.state.data = data
                return await handle(_with_json(request, data))

        return guarded


def router(tag: str, *statuses: int) -> APIRouter:
    """`statuses` are the further refusals that its routes can give."""
    return APIRouter(
        prefix="/api/v1",
        tags=[tag],
        route_class=_Route,
        dependencies=[Security(_bearer)],
        responses=documented(401, 403, 404, 422, 503, *statuses),
    )


def _check_parameters(request: Request, known: list[str]) -> None:
    """A misspelt filter must not quietly match everything."""
    check_json(request.path_params)
    for name, value in request.query_params.multi_items():
        check_json({name: value})
        if name not in known:
            raise Invalid(unknown_name(name, known, "parameter"), field=name)


def _with_json(request: Request, data: object) -> Request:
    async def receive() -> Message:
        return {"type": "http.request", "body": b"" if data is None else json.dumps(data).encode()}

    headers = [each for each in request.scope["headers"] if each[0] != b"content-type"]
    headers.append((b"content-type", b"application/json"))
    return Request({**request.scope, "headers": headers}, receive)
