"""The one shape of every error, whether the service, the framework or a fault gives it."""

import difflib
import logging
from collections.abc import Collection
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.routing import compile_path

from bot.http.tokens import Unauthenticated
from scheduler.errors import Conflict, Forbidden, NotFound, Refusal, TooFast, TooLarge
from scheduler.store import StoreUnavailable
from scheduler.when import Ambiguous

log = logging.getLogger(__name__)

# Each status's code, and what it means in the OpenAPI document.
_STATUSES = {
    401: ("unauthenticated", "The token is missing, unknown or revoked."),
    403: ("forbidden", "The token's role does not allow this."),
    404: ("not_found", "There is no such thing in the token's rooms."),
    405: ("method_not_allowed", "The path does not take this method."),
    409: ("conflict", "Its state does not allow this, or it has changed since `version`."),
    413: ("too_large", "The body or a file passes a limit on size."),
    422: ("invalid", "An input is wrong. Nothing was changed."),
    429: ("too_fast", "The token passes the limit on changes a minute. See `Retry-After`."),
    500: ("internal", "A fault in Postdate."),
    503: ("unavailable", "The database is locked or out of reach. See `Retry-After`."),
}
_REFUSALS: dict[type[Refusal], int] = {
    Unauthenticated: 401,
    Forbidden: 403,
    NotFound: 404,
    Conflict: 409,
    TooLarge: 413,
    TooFast: 429,
    Refusal: 422,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    429: {"Retry-After": "60"},  # the limit counts the last minute
    503: {"Retry-After": "5"},
}


class Reading(BaseModel):
    description: str
    when: str = Field(description="A phrase that means only this.")


class Error(BaseModel):
    code: str = Field(description="One word for each status.", examples=["invalid"])
    message: str = Field(description="A sentence to show to a person.")
    field: str | None = Field(description="The field, parameter or header at fault.")
    example: str | None = Field(description="A value for that field that would work.")
    readings: list[Reading] = Field(description="What an ambiguous `when` could mean.")


class ErrorBody(BaseModel):
    error: Error


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    return {each: {"model": ErrorBody, "description": _STATUSES[each][1]} for each in statuses}


def unknown_name(name: str, known: Collection[str], kind: str) -> str:
    near = difflib.get_close_matches(name[:60], known, n=1)
    hint = f"Did you mean “{near[0]}”?" if near else f"There are: {', '.join(known) or 'none'}."
    return f"There is no {kind} “{name[:60]}”. {hint}"


def handle_errors(api: FastAPI) -> None:
    @api.exception_handler(Refusal)
    async def refused(request: Request, refusal: Refusal) -> JSONResponse:
        status = next(_REFUSALS[kind] for kind in type(refusal).__mro__ if kind in _REFUSALS)
        return _answer(status, refusal)

    @api.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> JSONResponse:
        # A misspelt name comes first, since it also explains the field that is missing.
        first = min(error.errors(), key=lambda each: each["type"] != "unknown_field")
        path = [*first["loc"][1:], *first.get("ctx", {}).get("inside", ())]
        if first["loc"][0] != "body":  # a repeated parameter's values have no names
            del path[1:]
        field = ".".join(map(str, path)) or "body"
        ours = dict.fromkeys(("unknown_field", "refused"), first["msg"])  # whole sentences
        messages = ours | {"missing": f"“{field}” is required."}
        message = messages.get(first["type"], f"{field}: {first['msg']}.")
        return _answer(422, Refusal(message, field=field))

    @api.exception_handler(HTTPException)
    async def unrouted(request: Request, error: HTTPException) -> JSONResponse:
        messages = {
            404: "There is nothing at this path.",
            405: f"This path does not take {request.method}.",
        }
        answer = _answer(error.status_code, Refusal(messages.get(error.status_code, error.detail)))
        answer.headers.update(error.headers or {})
        # Starlette names only the methods of the first route that has this path.
        if error.status_code == 405:
            paths, path = api.openapi()["paths"], request.url.path
            if found := next((each for each in paths if compile_path(each)[0].match(path)), None):
                answer.headers["Allow"] = ", ".join(paths[found]).upper()
        return answer

    @api.exception_handler(StoreUnavailable)
    async def unavailable(request: Request, error: StoreUnavailable) -> JSONResponse:
        log.warning("A request was turned away: %s", error)
        return _answer(503, Refusal("The database is locked or out of reach. Try again shortly."))

    @api.exception_handler(Exception)
    async def fault(request: Request, error: Exception) -> JSONResponse:
        return _answer(
            500, Refusal("Postdate has a fault, which is in its log.")
        )  # uvicorn logs it


def _answer(status: int, refusal: Refusal) -> JSONResponse:
    code, _ = _STATUSES.get(status, _STATUSES[422])
    readings = [
        Reading(description=each.reading.rule.describe(each.reading.zone), when=each.phrase)
        for each in (refusal.choices if isinstance(refusal, Ambiguous) else ())
    ]
    message, field, example = refusal.message, refusal.field, refusal.example
    error = Error(code=code, message=message, field=field, example=example, readings=readings)
    return JSONResponse(ErrorBody(error=error).model_dump(), status, _HEADERS.get(status))
