"""Sending events to the receivers in the configuration. It needs no HTTP server.

Each receiver has a task and a durable position of its own. While it is down, its events wait in
order. An event that it refuses is set aside for later, and the rest go on.
"""

import asyncio
import base64
import contextlib
import hashlib
import hmac
import logging
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import httpx

from bot.app import App
from bot.config import WebhookConfig
from bot.http.events import BATCH, POLL, Event, events_after, latest_id
from bot.http.tokens import caller_named
from scheduler import codec
from scheduler.i18n import _, ngettext
from scheduler.roles import Permit, Role
from scheduler.store import StoreUnavailable

TIMEOUT = 15.0  # seconds for one request in all
CONNECT_TIMEOUT = 5.0
LONGEST_RETRY_AFTER = 3_600  # seconds
_ANSWER_BYTES = 65_536

log = logging.getLogger(__name__)

# Seconds before each further attempt at a refused event: nearly two days in all.
RETRIES = (5, 60, 300, 1_800, 7_200, 18_000, 36_000, 86_400)
SET_ASIDE = 1_000  # with this many refused events waiting, new ones wait too
OUTAGE_WAIT = (5.0, 300.0)  # seconds between tries of a receiver that is down: first and longest
OUTAGE_ALERT = timedelta(hours=1)
LAST_SAVE = 2.0  # seconds to store the position at shutdown


class ReceiverDown(Exception):
    """The receiver takes no event at present. The reason holds no address."""

    retry_after = 0  # seconds


class ReceiverRefused(Exception):
    """The receiver did not take this event, and may take others. The reason holds no address."""


class Gone(Exception):
    """The receiver answered 410, by which the scheme asks that nothing more is sent."""


async def post(
    client: httpx.AsyncClient, config: WebhookConfig, event: Event, now: datetime
) -> None:
    body = event.model_dump_json().encode()
    # With its time, because a restored backup numbers new events as it numbered lost ones.
    message_id = f"evt_{event.id}_{int(event.timestamp.timestamp())}"
    url, timestamp = config.url.get_secret_value(), str(int(now.timestamp()))
    signature = hmac.digest(config.key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    headers = {
        "user-agent": "Postdate",
        "content-type": "application/json",
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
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
        down = ReceiverDown(f"HTTP {answer.status_code}")
        with contextlib.suppress(ValueError):
            down.retry_after = min(int(answer.headers.get("retry-after", "")), LONGEST_RETRY_AFTER)
        raise down
    if not answer.is_success:
        raise ReceiverRefused(f"HTTP {answer.status_code}")


async def run(app: App) -> None:
    """Send until cancelled. Of several workers that run this, one sends."""
    started = app.clock.now()

    async def send() -> None:
        timeout = httpx.Timeout(None, connect=CONNECT_TIMEOUT)
        client = httpx.AsyncClient(timeout=timeout, follow_redirects=False)
        async with client, asyncio.TaskGroup() as tasks:
            for index in range(len(app.config.webhooks)):
                tasks.create_task(_Receiver(app, client, index).run(started))

    if app.config.webhooks:
        await app.database.lead("webhooks", send)


@dataclass(slots=True)
class _Retry:
    attempts: int
    at: datetime


@dataclass(slots=True)
class _Position:
    cursor: int  # every event up to this id is delivered, unwanted, given up, or in `aside`
    aside: dict[int, _Retry] = field(default_factory=dict)


class _Receiver:
    def __init__(self, app: App, client: httpx.AsyncClient, index: int) -> None:
        self._app = app
        self._client = client
        self._config = config = app.config.webhooks[index]
        self._number = index + 1
        self._name = f"Webhook {self._number}"  # its address is a secret
        # Known by its address, so that a new secret, filter or order keeps its position.
        address = hashlib.sha256(config.url.get_secret_value().encode()).hexdigest()
        twins = sum(each.url == config.url for each in app.config.webhooks[:index])
        self._note = f"webhook {address} {twins}"
        self._position = _Position(0)
        self._loaded = False
        self._unsaved = False
        self._is_gone = False
        self._down_since: datetime | None = None

    async def run(self, started: datetime) -> None:
        clock, never = self._app.clock, asyncio.Event()
        try:
            with self._app.database.watch("events") as wake:
                while True:
                    wake.clear()
                    try:
                        if self._is_gone:
                            await self._retire()
                            await never.wait()
                        await self._load(started)
                        again_at = await self._step()
                    except Exception as error:
                        expected = isinstance(error, StoreUnavailable)
                        log.error("%s is waiting: %s", self._name, error, exc_info=not expected)
                        await clock.sleep(POLL, never)
                        continue
                    if (wait := (again_at - clock.now()).total_seconds()) > 0:
                        await clock.sleep(wait, never if self._down_since else wake)
        finally:
            with contextlib.suppress(StoreUnavailable, TimeoutError):
                async with asyncio.timeout(LAST_SAVE):
                    await self._save()

    async def _step(self) -> datetime:
        """Send a batch of what is due. Returns when to look again."""
        now = self._app.clock.now()
        try:
            await self._send_set_aside(now)
            more = await self._send_new()
        except Gone:
            self._is_gone, self._unsaved = True, False
            return now
        except ReceiverDown as down:
            again_at = await self._wait_out(down)
        else:
            retries = (retry.at for retry in self._position.aside.values())
            again_at = now if more else min([now + timedelta(seconds=POLL), *retries])
        # The position is saved once for each batch, because every write delays the dispatcher.
        await self._save()
        return again_at

    async def _send_set_aside(self, now: datetime) -> None:
        aside = self._position.aside
        for event_id in sorted(each for each in aside if aside[each].at <= now)[:BATCH]:
            async with self._app.database.read() as tx:
                found = await tx.events.after(event_id - 1, None, 1)
            if found and found[0].id == event_id:
                await self._send(Event.showing(found[0]))
            else:  # pruned meanwhile
                del aside[event_id]

    async def _send_new(self) -> bool:
        """True if there may be more."""
        position, config = self._position, self._config
        permit = Permit(Role.ADMIN, frozenset(config.rooms) or None)
        caller = caller_named(self._name, permit, self._app.clock.now())
        events, cursor = await events_after(self._app, caller, None, position.cursor)
        for event in events:
            if len(position.aside) >= SET_ASIDE:
                return False
            if not config.events or event.type in config.events:
                await self._send(event)
            position.cursor = event.id
        position.cursor = cursor
        return len(events) == BATCH

    async def _send(self, event: Event) -> None:
        try:
            await post(self._client, self._config, event, self._app.clock.now())
        except ReceiverRefused as refusal:
            await self._set_aside(event, refusal.args[0])
        else:
            self._position.aside.pop(event.id, None)
        if self._down_since:
            log.info("%s is back", self._name)
        self._down_since, self._unsaved = None, True

    async def _set_aside(self, event: Event, reason: str) -> None:
        aside = self._position.aside
        attempts = aside[event.id].attempts + 1 if event.id in aside else 1
        if attempts <= len(RETRIES):
            wait = RETRIES[attempts - 1]
            aside[event.id] = _Retry(attempts, self._app.clock.now() + timedelta(seconds=wait))
            log.warning(
                "%s refused event %d (%s). Next in %d s", self._name, event.id, reason, wait
            )
            return
        del aside[event.id]
        log.error("%s refused event %d (%s) for the last time", self._name, event.id, reason)
        text = ngettext(
            "Webhook {number} refused an event {count} time ({reason}), so I gave it up.",
            "Webhook {number} refused an event {count} times ({reason}), so I gave it up.",
            attempts,
            number=self._number,
            reason=reason,
        )
        await self._app.service.outbox.alert(f"{self._note} refused", text)

    async def _retire(self) -> None:
        """Forget the position too, so that after a restart it counts as a new receiver."""
        log.error("%s answered 410 Gone, and gets no more events", self._name)
        await self._app.service.notes.delete(self._note)
        text = _(
            "Webhook {number} answered that it is gone (HTTP 410), so I send it no more events. "
            "Remove it from the configuration, or restart me once it is back.",
            number=self._number,
        )
        await self._app.service.outbox.alert(f"{self._note} gone", text)

    async def _wait_out(self, down: ReceiverDown) -> datetime:
        now = self._app.clock.now()
        if self._down_since is None:
            log.warning("%s is down (%s). Its events are kept", self._name, down)
            self._down_since = now
        outage = now - self._down_since
        if outage >= OUTAGE_ALERT:
            text = _(
                "Webhook {number} has been down for over an hour ({reason}). Its events are kept.",
                number=self._number,
                reason=down.args[0],
            )
            await self._app.service.outbox.alert(f"{self._note} down", text)
        first, longest = OUTAGE_WAIT
        doubled = min(first + outage.total_seconds(), longest)
        return now + timedelta(seconds=max(doubled, first, down.retry_after))

    async def _load(self, started: datetime) -> None:
        """A new receiver begins with what has happened since `started`."""
        if self._loaded:
            return
        latest = await latest_id(self._app)
        if stored := await self._app.service.notes.get(self._note):
            self._position = codec.from_data(_Position, stored)
            # A copy of a database whose events were all pruned numbers new ones from 1 again.
            self._position.cursor = min(self._position.cursor, latest)
        else:
            async with self._app.database.read() as tx:
                recent = await tx.events.after(latest - BATCH, None, BATCH)
            self._position.cursor = min([latest, *(e.id - 1 for e in recent if e.at > started)])
        self._loaded = self._unsaved = True
        await self._save()

    async def _save(self) -> None:
        if self._unsaved:
            await self._app.service.notes.put(self._note, codec.to_data(self._position))
            self._unsaved = False
