"""Posts and chores, sent only while Telegram seems to be answering."""

import hashlib
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from telegram import Message

from bot.adapters.telegram.api import IN_FLIGHT, Api, Failure
from bot.adapters.telegram.chats import fetch_rights
from bot.adapters.telegram.contents import attachment_of
from bot.adapters.telegram.ids import message_key, our_id
from bot.adapters.telegram.messages import Target, retransmit, transmit
from scheduler.content import Attachment, Post
from scheduler.delivery import Chore
from scheduler.i18n import _
from scheduler.outcomes import (
    Outcome,
    Permanent,
    Sent,
    Throttled,
    Uncertain,
    Unreachable,
    Unsettled,
)
from scheduler.platform import Correction, Job
from scheduler.rooms import Room
from scheduler.service import Service
from scheduler.store import StoreUnavailable

DELETE_AT_ONCE = 100
_BEFORE_UPGRADE = Permanent(_("The post was made before the group became a supergroup"))
_FILE_ID_KEPT = timedelta(days=90)


class Uploads:
    """A post's files are uploaded once, and then sent by the ids that Telegram gave them.

    Telegram throttles a bot that uploads files of one size in quick succession.
    """

    def __init__(self, api: Api, service: Service) -> None:
        self._api = api
        self._notes = service.notes
        self._under_way: dict[str, Target] = {}

    async def transmit(self, target: Target, part: Post) -> Sequence[Message]:
        """Raises a throttled `Failure` while the same files are being uploaded for another room."""
        files = part.content.attachments
        if not (files and all(each.digest and each.fetch for each in files)):
            return await transmit(self._api.posts, target, part)
        names = repr([(each.kind, each.name, each.digest) for each in files]).encode()
        key = f"telegram files {self._api.bot_id} {hashlib.sha256(names).hexdigest()}"
        known = await self._recall(key)

        async def read(file: Attachment) -> bytes:
            """The bytes are read only for an upload: there is no id, or Telegram refused it."""
            is_ours = self._under_way.setdefault(key, target) is target
            if not is_ours or await self._recall(key) != known:
                raise Failure(Throttled(1))
            return await file.read()

        ids = known or [(each.kind, each.native_id) for each in files]
        offered = tuple(
            replace(each, kind=kind, native_id=file_id, fetch=partial(read, each))
            for each, (kind, file_id) in zip(files, ids, strict=True)
        )
        part = replace(part, content=replace(part.content, attachments=offered))
        try:
            messages = await transmit(self._api.posts, target, part)
            if self._under_way.get(key) is target:
                await self._remember(key, files, messages)
            return messages
        finally:
            if self._under_way.get(key) is target:
                del self._under_way[key]

    async def _recall(self, key: str) -> Any:
        with suppress(StoreUnavailable):
            return await self._notes.get(key)

    async def _remember(
        self, key: str, files: Sequence[Attachment], messages: Sequence[Message]
    ) -> None:
        """Files that all arrived as documents go on as such. An album cannot mix in only some."""
        sent = [each for message in messages if (each := attachment_of(self._api, message))]
        if len(sent) == len(files):
            kinds = sent if all(each.kind == "document" for each in sent) else files
            ids = [(each.kind, got.native_id) for each, got in zip(kinds, sent, strict=True)]
            with suppress(StoreUnavailable):  # The post has gone out, whatever happens here.
                await self._notes.put(key, ids, _FILE_ID_KEPT)


class Sender:
    """A post that is lost in an outage can never be settled. So after any sign of one, a
    harmless request has to succeed before the next post is risked."""

    def __init__(self, api: Api, service: Service) -> None:
        self._api = api
        self._service = service
        self._uploads = Uploads(api, service)
        self._must_probe = False
        self._probing = False
        self._outage: Unreachable | None = None
        self._in_flight = 0

    async def send(self, job: Job) -> Outcome:
        async def post() -> Sent:
            target = Target(job.room, job.delivery.thread)
            messages = await self._uploads.transmit(target, job.post)
            # A message that Telegram is still processing has the id 0.
            known = [each for each in messages if each.message_id]
            return Sent(tuple(map(message_key, known)), (known and known[0].link) or "")

        outcome = await self._attempt(job.room, post)
        if isinstance(outcome, Permanent) and outcome.room_closed and job.room.kind == "group":
            # In a forum, a refusal may concern one topic, which must not pause the others.
            is_shut_out = not job.delivery.thread
            if rights := await fetch_rights(self._api, job.room, ask_for_topics=True):
                is_shut_out = not (rights.present and rights.has_topics) or "text" in rights.barred
            return replace(outcome, room_closed=is_shut_out)
        return outcome

    async def settle(self, job: Job) -> Outcome:
        """A bot cannot read a chat, so it never finds out. But it can wait for an outage's end."""
        return await self._check_for_outage() or Unsettled()

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        bot, chat = self._api.posts, room.native_id
        ids = [int(key.rpartition(":")[2]) for key in message_ids if key.startswith(f"{chat}:")]
        if chore == "publish" or (chore == "unpin" and not ids):
            return Sent()
        if not ids:
            return _BEFORE_UPGRADE if message_ids else Permanent(_("The post has no id yet"))

        async def act() -> None:
            if chore == "pin":
                await bot.pin_chat_message(chat, ids[0], disable_notification=True)
            elif chore == "unpin":
                await bot.unpin_chat_message(chat, message_id=ids[0])
            else:
                for at in range(0, len(ids), DELETE_AT_ONCE):
                    await bot.delete_messages(chat, ids[at : at + DELETE_AT_ONCE])

        return await self._attempt(room, act)

    async def edit(self, correction: Correction) -> Outcome:
        chat, _colon, message_id = correction.message_id.rpartition(":")
        if chat != correction.room.native_id:
            return _BEFORE_UPGRADE
        act = partial(retransmit, self._api.posts, chat, int(message_id), correction.post)
        return await self._attempt(correction.room, act)

    async def _attempt(self, room: Room, request: Callable[[], Awaitable[Sent | None]]) -> Outcome:
        if obstacle := await self._check_for_outage():
            return obstacle
        if self._in_flight >= IN_FLIGHT:
            return Throttled(1, everywhere=True)
        self._in_flight += 1
        try:
            return await self._api.call(request()) or Sent()
        except Failure as failure:
            if failure.moved_to:
                await self._service.rooms.move(room.id, our_id(failure.moved_to))
                return Throttled(0)
            if failure.says(
                "pin not found", "to delete not found", "not_modified", "is not modified"
            ):
                return Sent()  # The chore's message is gone, or the chore was done before.
            if isinstance(failure.outcome, Uncertain | Unreachable):
                self._must_probe = True
            return failure.outcome
        finally:
            self._in_flight -= 1

    async def _check_for_outage(self) -> Outcome | None:
        if not self._must_probe:
            return None
        if self._probing:  # Posts that waited here would all leave in one burst afterwards.
            return self._outage or Throttled(0)
        self._probing = True
        try:
            await self._api.probe()
        except Failure as failure:
            outcome = failure.outcome
            if isinstance(outcome, Throttled):
                return Throttled(outcome.seconds, everywhere=True)
            alert = isinstance(outcome, Unreachable) and outcome.alert
            self._outage = Unreachable(failure.reason, alert)
        else:
            self._must_probe, self._outage = False, None
        finally:
            self._probing = False
        return self._outage
