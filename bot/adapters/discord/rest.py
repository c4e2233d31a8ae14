"""Discord's REST API, one attempt at a time.

discord.py's own transport resends after a 5xx, which can double a forum or webhook post, and
sleeps out rate limits even after a success. The dispatcher must decide both, so posts go here.
"""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import aiohttp
import discord

from bot.adapters.discord.config import DiscordConfig
from bot.proxies import proxy_for
from scheduler.clock import Clock
from scheduler.i18n import _

log = logging.getLogger(__name__)

Json = dict[str, Any]

USER_AGENT = f"DiscordBot (postdate, 1) discord.py/{discord.__version__}"
SHORT_WAIT = 5.0  # seconds; the longest throttle that `request_with_retry` waits out
BAD_TOKEN = _("Discord rejects discord.token. Copy a new one from the application's Bot page")
MISSING_PERMISSION = 50013
_EVERY_ROUTE = ""
_DETAIL_LENGTH = 200
_BLOCKED = 40333  # Cloudflare, in front of Discord, turned the request away.
_NEVER_LEFT = (
    aiohttp.ClientConnectorError,
    aiohttp.ClientHttpProxyError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.InvalidURL,
)


class Failure(Exception):
    """Its reason may be shown and logged, because it never holds an address."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    @property
    def advice(self) -> str:
        # Translators: {reason} is a sentence without its full stop: "Discord cannot be reached".
        return _("{reason}. Try again shortly.", reason=self.reason)


class Down(Failure):
    """The request never left."""


class NoAnswer(Failure):
    """The request left, and may have been carried out."""


class Throttle(Failure):
    def __init__(self, seconds: float, everywhere: bool = False) -> None:
        super().__init__(_("Discord asked the bot to slow down"))
        self.seconds = seconds
        self.everywhere = everywhere


class Refused(Failure):
    def __init__(self, status: int, code: int = 0, message: str = "") -> None:
        cause = message.rstrip(".") or f"HTTP {status}"
        super().__init__(_("Discord refused it: {cause}", cause=cause))
        self.status = status
        self.code = code  # 0 if there is none, as in a proxy's answer

    @property
    def is_discords_verdict(self) -> bool:
        """False if something in front of Discord answered, so that another attempt may work."""
        return self.code not in (0, _BLOCKED)


class Rest:
    def __init__(self, config: DiscordConfig, clock: Clock) -> None:
        self._config = config
        self.clock = clock
        self._session: aiohttp.ClientSession | None = None
        self._spent: dict[str, datetime] = {}  # when each exhausted rate limit is renewed
        self._me: Json | None = None
        self.proxy = _usable_proxy(config.api_url)

    async def close(self) -> None:
        if self._session:
            await self._session.close()
            self._session = None

    async def me(self, *, fresh: bool = False) -> Json:
        """The bot's own user."""
        if fresh or self._me is None:
            self._me = await self.get("/users/@me")
        return self._me

    async def get(self, path: str, **query: str) -> Any:
        return await self.request_with_retry("GET", path, query=query)

    async def find(self, path: str, **query: str) -> Any:
        """None for what does not exist, or is hidden from the bot."""
        try:
            return await self.get(path, **query)
        except Refused as refused:
            if refused.status in (403, 404) and refused.is_discords_verdict:
                return None
            raise

    async def request_with_retry(
        self, method: str, path: str, body: Any = None, *, query: Mapping[str, str] | None = None
    ) -> Any:
        """Waits out one short throttle, for a request that the dispatcher will not try again."""
        try:
            return await self.request(method, path, body, query=query)
        except Throttle as throttle:
            if throttle.seconds > SHORT_WAIT:
                raise
            await self.clock.sleep(throttle.seconds)
        return await self.request(method, path, body, query=query)

    async def request(
        self,
        method: str,
        path: str,
        body: Any = None,
        *,
        form: Sequence[Json] | None = None,
        query: Mapping[str, str] | None = None,
    ) -> Any:
        route, now = _route(method, path), self.clock.now()
        exactly = f"{method} {path}"
        for limit in (_EVERY_ROUTE, route, exactly):
            if (until := self._spent.get(limit, now)) > now:
                raise Throttle((until - now).total_seconds(), limit == _EVERY_ROUTE)
        status, headers, answer = await self.exchange(method, path, body, form, query)
        details = answer if isinstance(answer, dict) else {}
        if status == 429:
            seconds = _seconds(details.get("retry_after", headers.get("Retry-After")))
            # An answer without JSON means that the bot's IP address is banned for a while.
            everywhere = bool(details.get("global", not details))
            # A limit on edits that has a code is one message's, such as a published one's.
            spent = exactly if method == "PATCH" and details.get("code") else route
            self._spend(_EVERY_ROUTE if everywhere else spent, seconds)
            raise Throttle(seconds, everywhere)
        if headers.get("X-RateLimit-Remaining") == "0":
            self._spend(route, _seconds(headers.get("X-RateLimit-Reset-After")))
        if status == 407:  # The proxy wants other credentials.
            raise Down(_("Discord cannot be reached"))
        if status >= 500:
            raise NoAnswer(_("Discord answered with error {status}", status=status))
        if status >= 300:
            raise Refused(status, details.get("code", 0), _describe(details))
        if answer is None and status != 204:
            raise NoAnswer(_("Discord's answer could not be read"))
        return answer

    async def exchange(
        self,
        method: str,
        path: str,
        body: Any,
        form: Sequence[Json] | None,
        query: Mapping[str, str] | None,
    ) -> tuple[int, Mapping[str, str], Any]:
        """The response's status, its headers, and its JSON if it has any."""
        headers = {"User-Agent": USER_AGENT}
        if not path.startswith("/webhooks/"):  # A webhook's path holds its own token.
            headers["Authorization"] = f"Bot {self._config.token.get_secret_value().strip()}"
        parts = None
        if form:
            parts = aiohttp.FormData(quote_fields=False)  # Discord wants files[0] unescaped
            for field in form:
                parts.add_field(**field)
        if self._session is None:
            seconds = self._config.timeout.total_seconds()
            self._session = aiohttp.ClientSession(
                connector=aiohttp.TCPConnector(limit=0),  # slow rooms must not fill a pool
                timeout=aiohttp.ClientTimeout(total=seconds, connect=seconds / 2),
                cookie_jar=aiohttp.DummyCookieJar(),
            )
        try:
            async with self._session.request(
                method,
                self._config.api_url.rstrip("/") + path,
                json=body,
                data=parts,
                params=query,
                headers=headers,
                allow_redirects=False,
                proxy=self.proxy,
            ) as response:
                raw = await response.read()
        except _NEVER_LEFT:
            raise Down(_("Discord cannot be reached")) from None
        except TimeoutError:
            raise NoAnswer(_("Discord did not answer in time")) from None
        except (aiohttp.ClientError, OSError):
            raise NoAnswer(_("The connection to Discord broke")) from None
        try:
            return response.status, response.headers, json.loads(raw)
        except ValueError:
            return response.status, response.headers, None

    def _spend(self, limit: str, seconds: float) -> None:
        now = self.clock.now()
        self._spent = {key: until for key, until in self._spent.items() if until > now}
        self._spent[limit] = now + timedelta(seconds=seconds)


def _usable_proxy(api_url: str) -> str | None:
    """The library takes one HTTP proxy for everything, so the API's address decides."""
    with suppress(ValueError):
        if (proxy := proxy_for(api_url)) is None or proxy.startswith("http"):
            return proxy
    log.warning("Discord is reached directly: it can use only an HTTP proxy. Set HTTPS_PROXY")
    return None


def _describe(error: Json) -> str:
    """Discord's message. For "Invalid Form Body", it goes on to name the first field at fault."""
    message, inner, path = str(error.get("message", "")), error.get("errors"), []
    while isinstance(inner, dict) and inner and "_errors" not in inner:
        key, inner = next(iter(inner.items()))
        path.append(str(int(key) + 1) if key.isdecimal() else key)
    match inner:
        case {"_errors": [{"message": str(fault)}, *_others]}:
            detail = ": ".join(filter(None, [" ".join(path), fault.rstrip(".")]))
            return f"{message} ({detail[:_DETAIL_LENGTH]})"
    return message


def _route(method: str, path: str) -> str:
    """Discord counts requests by route and by the first id in it."""
    _root, resource, major, *rest = path.split("/")
    return " ".join([method, resource, major, *(each for each in rest if not each.isdigit())])


def _seconds(value: Any) -> float:
    try:
        return max(float(value), 0.05)
    except (TypeError, ValueError):
        return SHORT_WAIT
