"""The Graph API's requests, none of which is repeated, and what its answers and error codes mean.

The wording is ours. Of Meta's own words only the details are kept, and those are cleaned.
"""

import asyncio
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any
from urllib.parse import quote

import httpx

from bot.adapters.inbox import idle
from bot.adapters.whatsapp.config import WhatsAppConfig
from scheduler.i18n import _, joined
from scheduler.outcomes import Outcome, Permanent, Throttled, Transient, Uncertain, Unreachable

LONGEST = 256  # Characters in an id or a name. With these, a key still fits a PostgreSQL index.
LONGEST_URL = 8_192
MOST_ITEMS = 2_000  # Entries of one list. Meta sends at most 1,000.
NUMBER_DELETED = 33
WINDOW_CLOSED = 131047
NUMBER_LIMITED = 131048
MARKETING_CAPPED = 131049
MARKETING_REFUSED = 131050
MARKETING_DISABLED = 131063
MISCLASSED = 131064
NOT_ON_WHATSAPP = 131026
TEMPLATE_LIMITS = (NUMBER_LIMITED, MISCLASSED)  # These stop every template for a while.
# These say that this recipient cannot be reached, whatever the request is like.
_ABOUT_RECIPIENT = (130472, NOT_ON_WHATSAPP, MARKETING_CAPPED, MARKETING_REFUSED)

_THROTTLES = {
    131056: Throttled(12),  # One contact may get only one message in six seconds.
    130429: Throttled(2, everywhere=True),
    4: Throttled(60, everywhere=True),
    80007: Throttled(60, everywhere=True),
}
_OUTAGES = (2, 131016, 131057, 133004)
_UNEXPLAINED = (1, 131000)
_TOKEN = (0, 3, 10, 190, 131005, *range(200, 300))
_GROUP_GONE = {
    131041: _("WhatsApp no longer knows the group"),
    131207: _("The group is suspended"),
}
TURNED_OFF = _("The recipient has turned off marketing messages")
_SLOW_DOWN = _("WhatsApp asked the bot to slow down")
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
_ACCOUNT = {
    NUMBER_DELETED: _("The business number was deleted, or whatsapp.phone_number_id is wrong"),
    368: _("Meta has restricted the account for breaking its policies"),
    131031: _("Meta has locked the account"),
    131037: _("Meta has not approved the number's display name"),
    131042: _("The account's payment method needs attention"),
    131045: _("The phone number must be registered again"),
    NUMBER_LIMITED: _("Meta has limited how many messages the number may send"),
    MARKETING_DISABLED: _("The account has turned off marketing templates on the Cloud API"),
    MISCLASSED: _("Meta has limited the account for templates in the wrong category"),
    133010: _("The phone number is not registered with the Cloud API"),
}
_TEMPLATES = {
    132000: _("The template takes another number of parameters"),
    132001: _("The template is not approved in that language"),
    132005: _("The template is too long once it is filled in"),
    132007: _("The template breaks WhatsApp's policies"),
    132012: _("The template takes parameters of another kind"),
    132015: _("The template has been paused by Meta"),
    132016: _("The template has been disabled by Meta"),
    132018: _("The template does not take the text of a parameter"),
    MARKETING_CAPPED: _("Meta capped the marketing messages that the recipient gets"),
    135000: _("Meta dropped the message after a quality check, or for a fault in its template"),
}
_SETUP = {
    130497: _("The account may not write to the recipient's country"),
    131030: _("The recipient is not among the test number's allowed recipients"),
}
_REFUSALS = {
    WINDOW_CLOSED: _("The 24-hour window is closed"),
    130472: _("Meta withholds marketing messages from the recipient"),
    131020: _("The group has only one member"),
    131021: _("The business number cannot write to itself"),
    NOT_ON_WHATSAPP: _("The recipient is not on WhatsApp, or their app cannot take the message"),
    MARKETING_REFUSED: TURNED_OFF,
    131053: _("WhatsApp could not read the attachment"),
    131062: _("This message needs the recipient's phone number, which WhatsApp has not shared"),
    131215: _("The number is not eligible for groups"),
}


def dig(data: Any, *path: str) -> Any:
    for key in path:
        data = data.get(key) if isinstance(data, dict) else None
    return data


def string(data: Any, *path: str, most: int = LONGEST) -> str:
    """The text cut to `most` characters, without a NUL or half a surrogate pair, which no
    database stores."""
    value = dig(data, *path)
    text = str(value)[:most] if type(value) in (str, int, float) else ""
    return text.replace("\0", "").encode(errors="replace").decode()


def number(data: Any, *path: str) -> int | None:
    text = string(data, *path)
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 11 else None


def objects(data: Any, *path: str) -> list[dict[str, Any]]:
    value = dig(data, *path)
    if not isinstance(value, list):
        return []
    return [each for each in value[:MOST_ITEMS] if isinstance(each, dict)]


def first(data: Any, *path: str) -> dict[str, Any]:
    return next(iter(objects(data, *path)), {})


def error_code(error: Any) -> int | None:
    code = number(error, "code")
    return code if code is not None and code < 2**31 else None


def error_details(error: Any) -> str:
    """Meta's explanation on one line, without what looks like a token or a phone number."""
    details = string(error, "error_data", "details", most=1_000) or string(error, "error_user_msg")
    return " ".join(re.sub(r"EAA[!-~]+|\+?[0-9]{8,}", "…", details).split())[:300].rstrip(".")


class Unwanted(Permanent):
    """The template is marketing, which the recipient has turned off."""


class Absent(Permanent):
    """The number is not on WhatsApp."""


class Fault(Exception):
    """A request that did not succeed."""

    def __init__(self, outcome: Outcome, code: int | None = None, details: str = "") -> None:
        self.code = code
        self.details = details
        self.reason: str = getattr(outcome, "reason", _SLOW_DOWN)
        # Meta's details may quote a post. They are for its author, and never for a log.
        self.explanation = joined(": ", [self.reason, details]) if details else self.reason
        if isinstance(outcome, Permanent | Transient):
            outcome = replace(outcome, reason=self.explanation)
        self.outcome = outcome
        self.is_uncertain = isinstance(outcome, Uncertain)
        self.is_about_recipient = code in _ABOUT_RECIPIENT
        # A template cannot go for now, although free text still could.
        self.blocks_template = code in (*_TEMPLATES, *TEMPLATE_LIMITS, MARKETING_DISABLED)
        # Neither time nor the operator will mend it.
        self.is_final = isinstance(outcome, Permanent) and code not in (*_TEMPLATES, WINDOW_CLOSED)
        stops_all = isinstance(outcome, Unreachable) and outcome.alert
        self.needs_admin = stops_all or code in _TEMPLATES or code in _SETUP
        super().__init__(self.reason)


def classify_error(code: int, details: str = "", *, late: bool = False) -> Fault:
    """A `late` error came in a status, which leaves no doubt that the message was not delivered."""
    return Fault(_choose_outcome(code, late), code, details)


def _choose_outcome(code: int, late: bool) -> Outcome:
    def with_code(reason: str) -> str:
        return _("{reason} (error {code})", reason=reason, code=code)

    if code in _THROTTLES:
        return _THROTTLES[code]
    if code in _OUTAGES:
        return Unreachable(with_code(_("WhatsApp is down for now")))
    if code in _UNEXPLAINED:
        reason = with_code(_("WhatsApp failed without saying why"))
        return Transient(reason) if late else Uncertain(reason)
    if code in _TOKEN:
        reason = _("WhatsApp refused whatsapp.access_token: it has expired or lacks a permission")
        return Unreachable(with_code(reason), alert=True)
    if code in _ACCOUNT:
        return Unreachable(with_code(_ACCOUNT[code]), alert=True)
    if code in _GROUP_GONE:
        return Permanent(with_code(_GROUP_GONE[code]), room_closed=True)
    known = _TEMPLATES | _SETUP | _REFUSALS
    kind = {MARKETING_REFUSED: Unwanted, NOT_ON_WHATSAPP: Absent}.get(code, Permanent)
    return kind(with_code(known.get(code) or _("WhatsApp refused the request")))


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

    async def send(self, body: dict[str, Any]) -> tuple[str, str, bool]:
        """The id of the accepted message, the recipient's number as WhatsApp spells it, and
        whether Meta keeps the message back until it has seen how others react to its template."""
        answer = await self._call("POST", f"{self._number}/messages", json=body)
        if message_id := string(message := first(answer, "messages"), "id"):
            is_held = string(message, "message_status") in ("held_for_quality_assessment", "paused")
            return message_id, string(first(answer, "contacts"), "wa_id"), is_held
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
        query["fields"] = "name,language,status,category,components,rejected_reason"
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
            async with idle(), self._connections, asyncio.timeout(4 * self._seconds):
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
