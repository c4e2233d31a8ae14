"""One attempt to hand one event to a receiver, signed to the Standard Webhooks scheme."""

import asyncio
import base64
import hmac
from datetime import datetime

import httpx

from bot.config import WebhookConfig
from bot.http.events import Event
from scheduler.i18n import _

TIMEOUT = 15.0  # seconds for one request in all
CONNECT_TIMEOUT = 5.0
LONGEST_RETRY_AFTER = 3_600  # seconds
_ANSWER_BYTES = 65_536


class ReceiverDown(Exception):
    """The receiver takes no event at present. The reason holds no address."""

    def __init__(self, reason: str, retry_after: int = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class ReceiverRefused(Exception):
    """The receiver did not take this event, and may take others. The reason holds no address."""


class Gone(Exception):
    """The receiver answered 410, by which the scheme asks that nothing more is sent."""


def open_client() -> httpx.AsyncClient:
    return httpx.AsyncClient(
        timeout=httpx.Timeout(None, connect=CONNECT_TIMEOUT),
        follow_redirects=False,
        headers={"user-agent": "Postdate", "content-type": "application/json"},
    )


async def post(
    client: httpx.AsyncClient, config: WebhookConfig, event: Event, now: datetime
) -> None:
    body = event.model_dump_json().encode()
    url, headers = config.url.get_secret_value(), _headers(config, event, now, body)
    try:
        async with (
            asyncio.timeout(TIMEOUT),
            client.stream("POST", url, content=body, headers=headers) as answer,
        ):
            async for _chunk in answer.aiter_raw():  # reading it lets the connection be used again
                if answer.num_bytes_downloaded > _ANSWER_BYTES:
                    break
    except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError):
        raise ReceiverDown(_("no connection")) from None
    except (httpx.HTTPError, TimeoutError):
        raise ReceiverRefused(_("no answer")) from None
    if answer.status_code == 410:
        raise Gone
    if answer.status_code in (429, 503):
        raise ReceiverDown(f"HTTP {answer.status_code}", _retry_after(answer))
    if not answer.is_success:
        raise ReceiverRefused(f"HTTP {answer.status_code}")


def _headers(config: WebhookConfig, event: Event, now: datetime, body: bytes) -> dict[str, str]:
    # With its time, because a restored backup numbers new events as it numbered lost ones.
    message_id = f"evt_{event.id}_{int(event.timestamp.timestamp())}"
    timestamp = str(int(now.timestamp()))
    signature = hmac.digest(config.key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return {
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }


def _retry_after(answer: httpx.Response) -> int:
    try:
        return min(int(answer.headers.get("retry-after", "")), LONGEST_RETRY_AFTER)
    except ValueError:
        return 0
