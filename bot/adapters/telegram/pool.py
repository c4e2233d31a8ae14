"""How the library's requests reach the Bot API."""

import json
from functools import cache, lru_cache
from typing import Any

import httpx
from telegram.error import NetworkError, TimedOut
from telegram.request import BaseRequest, RequestData

from bot.adapters.telegram.failures import HttpStatusError, NoFilePath, UnusableProxy

_certificates = cache(httpx.create_ssl_context)
_parse_url = lru_cache(maxsize=64)(httpx.URL)


class Pool(BaseRequest):
    """Connections of httpx's transport. Its client would add cookies, redirects and more that
    the Bot API has no use for, which is a large part of a request's processor time."""

    def __init__(self, size: int, timeout: float, proxy: str | None) -> None:
        self._timeouts = httpx.Timeout(timeout, connect=min(timeout, 10)).as_dict()
        self._transport = httpx.AsyncHTTPTransport(
            verify=_certificates(),
            trust_env=False,
            limits=httpx.Limits(max_connections=size),
            proxy=proxy,
        )

    @property
    def read_timeout(self) -> float | None:
        return self._timeouts["read"]

    async def initialize(self) -> None:
        """Connections are made when they are needed."""

    async def shutdown(self) -> None:
        await self._transport.aclose()

    async def do_request(
        self,
        url: str,
        method: str,
        request_data: RequestData | None = None,
        read_timeout: Any = None,
        *_other_timeouts: Any,
        **_named_timeouts: Any,
    ) -> tuple[int, bytes]:
        own = {"read": read_timeout} if isinstance(read_timeout, int | float) else {}
        request = httpx.Request(
            method,
            _parse_url(url),
            headers={"User-Agent": self.USER_AGENT},
            data=request_data.json_parameters if request_data else None,
            files=request_data.multipart_data if request_data else None,
            extensions={"timeout": self._timeouts | own},
        )
        if request.url.userinfo:  # A self-hosted server may be behind a login.
            request = next(
                httpx.BasicAuth(request.url.username, request.url.password).auth_flow(request)
            )
        try:
            response = await self._transport.handle_async_request(request)
            try:
                body = await response.aread()
            finally:
                await response.aclose()
        except httpx.TimeoutException as error:
            raise TimedOut from error
        except httpx.HTTPError as error:
            raise NetworkError(type(error).__name__) from error
        _require_bot_api(method, response.status_code, body)
        return response.status_code, body


class NoPool(Pool):
    """Sends nothing, so that no request bypasses a proxy that the operator wants."""

    async def do_request(self, *args: Any, **kwargs: Any) -> tuple[int, bytes]:
        raise UnusableProxy("unusable proxy")


def _require_bot_api(method: str, status: int, body: bytes) -> None:
    """The library drops a response's status, and would take a proxy's 403 page for a ban."""
    if status == 200 and method == "GET":  # a file
        return
    if status == 404 and method == "GET":
        raise NoFilePath("HTTP 404")
    try:
        answer = json.loads(body)
        if status == 429:
            raise HttpStatusError(status, float(answer["parameters"]["retry_after"]))
        own = "result" in answer if answer["ok"] else status in (400, 401, 403, 404, 409)
    except (ValueError, LookupError, TypeError):
        own = False
    if not own:
        raise HttpStatusError(status)
