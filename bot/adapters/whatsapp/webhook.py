"""The endpoint that Meta calls: verify, store, and only then answer 200."""

import hashlib
import hmac
import json
import logging
from contextlib import suppress
from datetime import datetime, timedelta

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse

from bot.adapters.base import Context
from bot.adapters.inbox import Inbox
from bot.adapters.whatsapp import updates
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.updates import Update
from scheduler import codec
from scheduler.i18n import _
from scheduler.store import StoreUnavailable
from storage.inbox import Inbound

log = logging.getLogger(__name__)

COMPLAIN_EVERY = timedelta(minutes=10)
PATH = "/webhooks/whatsapp"
LARGEST = 3 * 1024 * 1024  # bytes: the most that Meta sends


_WRONG_SECRET = _(
    "A WhatsApp webhook was not signed with whatsapp.app_secret. If it came from Meta, the secret "
    "is wrong, and no message or receipt reaches me."
)


def routes(context: Context, inbox: Inbox) -> APIRouter:
    config, clock = context.config.section(WhatsAppConfig), context.clock
    router = APIRouter(include_in_schema=False)
    secret = config.app_secret.get_secret_value().encode()
    complained: dict[str, datetime] = {}

    def is_due(topic: str) -> bool:
        """Anyone can call the webhook, so a refused call is only mentioned now and then."""
        if topic in complained and timedelta() <= clock.now() - complained[topic] < COMPLAIN_EVERY:
            return False
        complained[topic] = clock.now()
        return True

    @router.get(PATH)
    async def handshake(request: Request) -> PlainTextResponse:
        query = request.query_params
        known = _same(query.get("hub.verify_token", ""), config.verify_token.get_secret_value())
        if not known or query.get("hub.mode") != "subscribe":
            if is_due("handshake"):
                log.warning("A WhatsApp handshake did not have whatsapp.verify_token")
            return PlainTextResponse("That is not whatsapp.verify_token.", 403)
        headers = {"X-Content-Type-Options": "nosniff"}
        return PlainTextResponse(query.get("hub.challenge", ""), headers=headers)

    @router.post(PATH)
    async def receive(request: Request) -> PlainTextResponse:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > LARGEST:
                return PlainTextResponse("The limit is 3 MB.", 413)
        signature = "sha256=" + hmac.new(secret, body, hashlib.sha256).hexdigest()
        if not _same(request.headers.get("X-Hub-Signature-256", ""), signature):
            if is_due("signature"):
                log.warning("%s", _WRONG_SECRET)
            # Only a call that knows our number's id may be Meta's, and is worth an alert.
            if f'"{config.phone_number_id}"'.encode() in body and is_due("alert"):
                with suppress(StoreUnavailable):
                    await context.service.outbox.alert("whatsapp signature", _WRONG_SECRET)
            return PlainTextResponse("The body is not signed with whatsapp.app_secret.", 403)
        try:
            data = json.loads(body)
        except (ValueError, RecursionError):
            return PlainTextResponse("The body is not JSON.", 400)
        found = updates.read_body(data, config.phone_number_id, clock.now(), config.account_id)
        try:
            await inbox.add([_inbound(each) for each in found])
        except StoreUnavailable:
            return PlainTextResponse("The database is unavailable. Send it again.", 503)
        return PlainTextResponse("")

    return router


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _inbound(update: Update) -> Inbound:
    if status := update.status:
        # Its own conversation, since a status that waits for its send must delay nobody's command.
        key, conversation = f"{status.message_id} {status.state}", status.message_id
    elif change := update.new_number:
        key, conversation = change.id, change.old.user_id or change.old.id
    elif preference := update.preference:
        sender = preference.sender
        key = f"preference {sender.id} {preference.at.timestamp()} {preference.stops}"
        conversation = sender.user_id or sender.id
    elif news := update.news:
        key, conversation = news.key, "account"
    elif message := update.message:
        key, conversation = message.id, message.sender.user_id or message.sender.id
    return Inbound(key, conversation, codec.to_data(update))
