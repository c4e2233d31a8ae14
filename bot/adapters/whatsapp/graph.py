"""The Graph API's requests. Each returns its result or raises `Fault`, and none is repeated."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any
from urllib.parse import quote

import httpx

from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import NUMBER_DELETED, Fault, classify_error
from bot.adapters.whatsapp.json_fields import (
    LONGEST_URL,
    dig,
    error_code,
    error_details,
    first,
    objects,
    string,
)
from scheduler.i18n import _
from scheduler.outcomes import Permanent, Throttled, Transient, Uncertain, Unreachable

CONNECTIONS = 100
MOST_PAGES = 60  # An account has at most 6,000 templates.
_ssl_context = cache(httpx.create_ssl_context)  # Reading the certificates takes a while.
_NEVER_LEFT = (
    httpx.ConnectError,
    httpx.ConnectTimeout,
    httpx.PoolTimeout,
    httpx.ProxyError,
    httpx.UnsupportedProtocol,
    httpx.LocalProtocolError,
    httpx.InvalidURL,
)


class Graph:
    def __init__(self, config: WhatsAppConfig) -> None:
        self._config = config
        self._number = quote(config.phone_number_id, safe="")
        self._account = quote(config.account_id, safe="")
        self._seconds = config.timeout.total_seconds()
        # Sends wait here and not in httpx's pool, where the wait would count as their timeout.
        self._connections = asyncio.Semaphore(CONNECTIONS)

    async def open(self) -> None:
        config = self._config
        self._client = httpx.AsyncClient(
            base_url=f"{config.api_url.rstrip('/')}/{config.api_version}/",
            headers={"Authorization": f"Bearer {config.access_token.get_secret_value()}"},
            timeout=self._seconds,
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=8),
            verify=_ssl_context(),
            trust_env=config.api_url.startswith("https:"),  # A local server needs no proxy.
        )

    async def close(self) -> None:
        await self._client.aclose()

    async def send(self, body: dict[str, Any]) -> tuple[str, str]:
        """The id of the accepted message, and the recipient's number as WhatsApp spells it."""
        answer = await self._call("POST", f"{self._number}/messages", json=body)
        if message_id := string(first(answer, "messages"), "id"):
            return message_id, string(first(answer, "contacts"), "wa_id")
        raise Fault(Uncertain(_("WhatsApp's answer named no message")))

    async def upload(self, name: str, media_type: str, data: bytes) -> str:
        form = {"messaging_product": "whatsapp", "type": media_type}
        answer = await self._query(
            "POST", f"{self._number}/media", data=form, files={"file": (name, data, media_type)}
        )
        if media_id := string(answer, "id"):
            return media_id
        raise Fault(Transient(_("WhatsApp did not take the attachment")))

    async def download(self, media_id: str, most: int) -> bytes | None:
        """None if it is larger than `most` bytes."""
        url = string(await self._query("GET", quote(media_id, safe="")), "url", most=LONGEST_URL)
        data = bytearray()
        with _network_faults():
            async with asyncio.timeout(4 * self._seconds), self._client.stream("GET", url) as file:
                if not url or file.status_code != 200:
                    raise Fault(Transient(_("WhatsApp did not hand it over")))
                async for chunk in file.aiter_bytes():
                    data += chunk
                    if len(data) > most:
                        return None
        return bytes(data)

    async def identity(self) -> str:
        fields = {"fields": "verified_name,display_phone_number"}
        answer = await self._query("GET", self._number, params=fields)
        return f"{string(answer, 'verified_name')} ({string(answer, 'display_phone_number')})"

    async def about_number(self, field: str) -> str:
        """One field of the business number. Empty if Meta leaves it out."""
        return string(await self._query("GET", self._number, params={"fields": field}), field)

    async def subscribed_apps(self) -> int:
        """How many apps get the account's webhooks."""
        return len(objects(await self._query("GET", f"{self._account}/subscribed_apps"), "data"))

    async def group(self, group: str) -> tuple[str, list[str]]:
        """Its subject, and its participants' phone numbers and business-scoped ids."""
        fields = {"fields": "subject,participants"}
        answer = await self._query("GET", quote(group, safe=""), params=fields)
        people = objects(answer, "participants")
        names = [string(each, key) for each in people for key in ("wa_id", "user_id")]
        return string(answer, "subject"), [each for each in names if each]

    async def templates(self, name: str = "") -> list[dict[str, Any]]:
        """The account's templates, or those of one name. Each language is one template."""
        query: dict[str, Any] = {"limit": 100, **({"name": name} if name else {})}
        found: list[dict[str, Any]] = []
        for _page in range(MOST_PAGES):
            answer = await self._query("GET", f"{self._account}/message_templates", params=query)
            found += objects(answer, "data")
            query["after"] = string(answer, "paging", "cursors", "after", most=LONGEST_URL)
            if not (dig(answer, "paging", "next") and query["after"]):
                break
        return [each for each in found if not name or each.get("name") == name]

    async def submit_template(self, template: dict[str, Any]) -> tuple[str, str]:
        """Returns the status and the category that Meta gave it."""
        answer = await self._query("POST", f"{self._account}/message_templates", json=template)
        return string(answer, "status"), string(answer, "category")

    async def _query(self, method: str, path: str, **options: Any) -> Any:
        """A request that posts nothing, and so leaves no doubt when it goes unanswered."""
        try:
            return await self._call(method, path, **options)
        except Fault as fault:
            if fault.is_uncertain:
                raise Fault(Transient(fault.reason), fault.code) from None
            raise

    async def _call(self, method: str, path: str, **options: Any) -> Any:
        with _network_faults():
            # httpx times each step by itself, and so can tell a request that never left. The
            # outer deadline is only for an answer that trickles.
            async with self._connections, asyncio.timeout(4 * self._seconds):
                response = await self._client.request(method, path, **options)
        try:
            answer = response.json()
        except ValueError:
            answer = None
        status = response.status_code
        if (code := error_code(error := dig(answer, "error"))) is not None:
            # Graph reports an id that it does not know as error 100, with 33 as the subcode.
            if dig(error, "error_subcode") == NUMBER_DELETED and path.startswith(self._number):
                code = NUMBER_DELETED
            token = self._config.access_token.get_secret_value()
            fault = classify_error(code, error_details(error).replace(token, "…"))
            if status < 500 or not fault.is_final:
                raise fault
        if response.is_success and answer is not None:
            return answer
        if status == 429:
            raise Fault(Throttled(10, everywhere=True))
        if response.is_success or status >= 500:
            reason = _("WhatsApp answered with HTTP {status} and nothing readable", status=status)
            raise Fault(Uncertain(reason))
        if status in (400, 413):
            raise Fault(Permanent(_("WhatsApp answered with HTTP {status}", status=status)))
        reason = _(
            "WhatsApp answered with HTTP {status}; check whatsapp.api_url and any proxy",
            status=status,
        )
        raise Fault(Unreachable(reason, alert=True))


@contextmanager
def _network_faults() -> Iterator[None]:
    try:
        yield
    except _NEVER_LEFT:
        raise Fault(Unreachable(_("WhatsApp cannot be reached"))) from None
    except (httpx.HTTPError, TimeoutError):
        raise Fault(Uncertain(_("WhatsApp did not answer"))) from None
