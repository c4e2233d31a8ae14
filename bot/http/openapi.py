"""The OpenAPI document, and the page that shows it. Without a token there is neither."""

from functools import cache
from importlib import resources
from typing import Any

from fastapi import APIRouter, FastAPI, HTTPException, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from bot.app import App
from bot.http import bodies, inputs, tokens
from bot.http.events import Event

DESCRIPTION = """\
Schedule posts on Telegram, Discord and WhatsApp, with the same rules and rights as in chat.

Send a token as `Authorization: Bearer TOKEN`. Every error is `{"error": {…}}`, and names the \
`field` at fault. Instants are in UTC, and lengths of time in seconds."""

_WITH_FILES = (inputs.NewSchedule, inputs.ScheduleChange, inputs.NewTemplate, inputs.QueuedPost)
_PAGE_FILES = {"swagger-ui-bundle.js": "text/javascript", "swagger-ui.css": "text/css"}
_FILE = {"type": "string", "format": "binary"}


def describe(api: FastAPI, app: App) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @api.webhooks.post("event", tags=["Events"], response_class=Response)
    def event(body: Event) -> None:
        """Sent to each `[[webhooks]]` receiver, with the headers `webhook-id`, `webhook-timestamp`
        and `webhook-signature` of the Standard Webhooks scheme. Answer with any 2xx status."""

    @cache
    def document() -> dict[str, Any]:
        return _completed(api.openapi())

    @router.get("/openapi.json")
    async def as_json() -> JSONResponse:
        await tokens.require_api(app.config, app.database)
        return JSONResponse(document())

    @router.get("/docs")
    async def as_page() -> HTMLResponse:
        await tokens.require_api(app.config, app.database)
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
        await tokens.require_api(app.config, app.database)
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
        files = {bodies.FILES: {"type": "array", "items": _FILE}}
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
