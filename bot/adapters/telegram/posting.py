"""Posts and chores, sent only while Telegram seems to be answering."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from bot.adapters.telegram.api import IN_FLIGHT, Api, Failure
from bot.adapters.telegram.chats import fetch_rights
from bot.adapters.telegram.ids import message_key, our_id
from bot.adapters.telegram.messages import Target, retransmit, transmit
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

DELETE_AT_ONCE = 100


class Sender:
    """A post that is lost in an outage can never be settled. So after any sign of one, a
    harmless request has to succeed before the next post is risked."""

    def __init__(self, api: Api, service: Service) -> None:
        self._api = api
        self._service = service
        self._must_probe = False
        self._probing = False
        self._outage: Unreachable | None = None
        self._in_flight = 0

    async def send(self, job: Job) -> Outcome:
        async def post() -> Outcome:
            target = Target(job.room, job.delivery.thread)
            messages = await transmit(self._api.posts, target, job.post)
            # A message that Telegram is still processing has the id 0.
            known = [each for each in messages if each.message_id]
            return Sent(tuple(map(message_key, known)), (known and known[0].link) or "")

        outcome = await self._attempt(job.room, post)
        if isinstance(outcome, Permanent) and outcome.room_closed and job.room.kind == "group":
            return replace(outcome, room_closed=await self._is_shut_out(job))
        return outcome

    async def _is_shut_out(self, job: Job) -> bool:
        """In a forum, a refusal may concern one topic, which must not pause the others."""
        rights = await fetch_rights(self._api, job.room, ask_for_topics=True)
        if rights is None:
            return not job.delivery.thread
        return not (rights.present and rights.has_topics) or "text" in rights.barred

    async def settle(self, job: Job) -> Outcome:
        """A bot cannot read a chat, so it never finds out. But it can wait for an outage's end."""
        return await self._check_for_outage() or Unsettled()

    async def tend(self, chore: Chore, room: Room, message_ids: Sequence[str]) -> Outcome:
        bot, chat = self._api.posts, room.native_id
        ids = [int(key.rpartition(":")[2]) for key in message_ids if key.startswith(f"{chat}:")]
        if chore == "publish" or (chore == "unpin" and not ids):
            return Sent()
        if not ids:
            if message_ids:
                return Permanent(_("The post was made before the group became a supergroup"))
            return Permanent(_("The post has no id yet"))

        async def act() -> Outcome:
            if chore == "pin":
                await bot.pin_chat_message(chat, ids[0], disable_notification=True)
            elif chore == "unpin":
                await bot.unpin_chat_message(chat, message_id=ids[0])
            else:
                for at in range(0, len(ids), DELETE_AT_ONCE):
                    await bot.delete_messages(chat, ids[at : at + DELETE_AT_ONCE])
            return Sent()

        return await self._attempt(room, act)

    async def edit(self, correction: Correction) -> Outcome:
        chat, _colon, message_id = correction.message_id.rpartition(":")
        if chat != correction.room.native_id:
            return Permanent(_("The post was made before the group became a supergroup"))

        async def act() -> Outcome:
            await retransmit(self._api.posts, chat, int(message_id), correction.post)
            return Sent()

        return await self._attempt(correction.room, act)

    async def _attempt(self, room: Room, request: Callable[[], Awaitable[Outcome]]) -> Outcome:
        if obstacle := await self._check_for_outage():
            return obstacle
        if self._in_flight >= IN_FLIGHT:
            return Throttled(1, everywhere=True)
        self._in_flight += 1
        try:
            return await self._api.call(request())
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
