"""What every API request goes through before its handler: token, limit, parameters, body."""

import hashlib
import json
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response, Security
from fastapi.routing import APIRoute
from fastapi.security import HTTPBearer
from starlette.types import Message

from bot.app import App
from bot.http import bodies, tokens
from bot.http.errors import documented, unknown_name
from bot.http.inputs import WithFiles
from bot.json_limits import check_json
from scheduler.content import Attachment
from scheduler.errors import Invalid
from scheduler.roles import Caller

KEY = "Idempotency-Key"

_bearer = HTTPBearer(
    scheme_name="token",
    description="`http.admin_token`, or one from `postdate token create`.",
    auto_error=False,
)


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


async def _keyed_call(
    request: Request,
    key: Annotated[
        str | None,
        Header(
            alias=KEY,
            min_length=1,
            max_length=255,
            description="Any unique string. Sent again with the same request, it acts only once.",
        ),
    ] = None,
) -> _Call:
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
            async with AsyncExitStack() as stack:
                if form and bodies.is_form(request):
                    reading = bodies.read_form(request, app.config.limits, form.json_fields())
                    body = await stack.enter_async_context(reading)
                else:
                    body = await bodies.read_json(request)
                if body.data and not model:
                    raise Invalid("This request takes no body.", field="body")
                # An upload takes time, and "in 1 minute" counts from its end.
                request.state.call = _Call(app, replace(caller, at=app.clock.now()), body.files)
                request.state.data = body.data
                return await handle(_with_json(request, body.data))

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
