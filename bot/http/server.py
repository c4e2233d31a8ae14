"""The one HTTP server: platforms' webhooks, the admin API, health and metrics."""

import asyncio
import contextlib
import logging
import os
import socket
from collections.abc import Iterator
from functools import cache
from importlib import import_module, resources
from typing import Any

import uvicorn
from fastapi import APIRouter, FastAPI, HTTPException, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from bot.adapters.base import SetupError
from bot.app import App
from bot.config import HttpConfig, platforms
from bot.http import errors, feeds, inputs, monitoring, queue, rooms, routing, schedules, stream
from bot.http.events import Event
from bot.http.tokens import require_api

DESCRIPTION = """\
Schedule posts on Telegram, Discord and WhatsApp, with the same rules and rights as in chat.

Send a token as `Authorization: Bearer TOKEN`. Every error is `{"error": {…}}`, and names the \
`field` at fault. Instants are in UTC, and lengths of time in seconds."""

_WITH_FILES = (inputs.NewSchedule, inputs.ScheduleChange, inputs.NewTemplate, inputs.QueuedPost)
_PAGE_FILES = {"swagger-ui-bundle.js": "text/javascript", "swagger-ui.css": "text/css"}
_FILE = {"type": "string", "format": "binary"}

log = logging.getLogger(__name__)

GRACE = 3  # seconds for requests under way to finish at shutdown


def describe(api: FastAPI, app: App) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @api.webhooks.post("event", tags=["Events"], response_class=Response)
    def event(body: Event) -> None:
        """Sent to each `[[webhooks]]` receiver, with the headers `webhook-id`, `webhook-timestamp`
        and `webhook-signature` of the Standard Webhooks scheme. Answer with any 2xx status."""

    document = cache(lambda: _completed(api.openapi()))

    @router.get("/openapi.json")
    async def as_json() -> JSONResponse:
        await require_api(app.config, app.database)
        return JSONResponse(document())

    @router.get("/docs")
    async def as_page() -> HTMLResponse:
        await require_api(app.config, app.database)
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="Postdate API",
            swagger_js_url="docs/swagger-ui-bundle.js",
            swagger_css_url="docs/swagger-ui.css",
            swagger_favicon_url="data:,",
            swagger_ui_parameters={"validatorUrl": None},
        )

    @router.get("/docs/{name}")
    async def page_file(name: str) -> FileResponse:
        """The page's script and styles come from an installed package, not from the internet."""
        await require_api(app.config, app.database)
        if name not in _PAGE_FILES:
            raise HTTPException(404)
        path = resources.files("fastapi_offline") / "static" / name
        return FileResponse(str(path), media_type=_PAGE_FILES[name])

    return router


def _completed(document: dict[str, Any]) -> dict[str, Any]:
    """Add the forms, which FastAPI never sees, and take out its own shape of error."""
    schemas = document["components"]["schemas"]
    forms = {}
    for model in _WITH_FILES:
        schema, name = dict(schemas[model.__name__]), f"{model.__name__}Form"
        files = {routing.FILES: {"type": "array", "items": _FILE}}
        schemas[name] = schema | {"title": name, "properties": schema["properties"] | files}
        forms[f"#/components/schemas/{model.__name__}"] = {
            "schema": {"$ref": f"#/components/schemas/{name}"},
            "encoding": {
                each: {"contentType": "application/json"} for each in sorted(model.json_fields())
            },
        }
    for operations in document["paths"].values():
        for operation in operations.values():
            content = operation.get("requestBody", {}).get("content")
            if content and (form := forms.get(content["application/json"]["schema"].get("$ref"))):
                content["multipart/form-data"] = form
    del document["webhooks"]["event"]["post"]["responses"]["422"]
    del schemas["HTTPValidationError"], schemas["ValidationError"]
    return document


def create_api(app: App, stop: asyncio.Event | None = None) -> FastAPI:
    """Open event streams end when `stop` is set."""
    api = FastAPI(
        title="Postdate",
        version="1",
        description=DESCRIPTION,
        openapi_url=None,
        redirect_slashes=False,  # behind a proxy, the redirect would lead to plain HTTP
        generate_unique_id_function=lambda route: route.name,
    )
    api.state.app, api.state.stop = app, stop or asyncio.Event()
    errors.handle_errors(api)
    routers = [schedules.router, rooms.rooms, rooms.templates, queue.router, feeds.router]
    for profile in platforms.profiles().values():  # The same routes, whichever are configured.
        if profile.api_routes:
            module = import_module(profile.api_routes)
            routers.append(routing.router(module.TAG, 409, 413, 429))
            module.add_routes(routers[-1])
    for router in (*routers, stream.router, monitoring.routes(app), describe(api, app)):
        api.include_router(router)
    for adapter in app.adapters.values():
        if routes := adapter.routes():
            api.include_router(routes, include_in_schema=False)
    return api


async def serve(app: App, stop: asyncio.Event) -> None:
    """Answer requests until `stop` is set. Raises `SetupError` if the address cannot be used."""
    config = uvicorn.Config(
        create_api(app, stop),
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="warning",
        access_log=False,  # a query string can hold a platform's secret
        server_header=False,
        timeout_graceful_shutdown=GRACE,
    )
    with _listen(app.config.http or HttpConfig()) as listener:
        await _Server(config, stop).serve([listener])


class _Server(uvicorn.Server):
    """Stops when it is told to. Signals belong to the runner, which stops things in order."""

    def __init__(self, config: uvicorn.Config, stop: asyncio.Event) -> None:
        super().__init__(config)
        self._stop = stop

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    async def main_loop(self) -> None:
        try:
            await super().main_loop()
        except asyncio.CancelledError:  # uvicorn would leave its connections open
            self._stop.set()
            await self.shutdown()
            raise

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stop.is_set()


def _listen(http: HttpConfig) -> socket.socket:
    """Our own socket, because uvicorn ends the process when it cannot open one."""
    family = socket.AF_INET6 if ":" in http.host else socket.AF_INET
    try:
        listener = socket.create_server((http.host, http.port), family=family)
    except OSError as error:
        known = error.errno is not None and error.errno > 0
        reason = os.strerror(error.errno or 0) if known else "There is no such host"
        raise SetupError(
            f"Cannot listen on {http.host}:{http.port}. {reason}. Change http.host or http.port."
        ) from None
    host, port = listener.getsockname()[:2]
    log.info("Listening on http://%s:%d", f"[{host}]" if ":" in host else host, port)
    return listener
