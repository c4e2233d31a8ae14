"""Inbound messages, stored before the platform is told that they arrived.

A conversation's messages act in order and are answered in order. The two are separate orders,
so a reply that the platform throttles keeps no later command from acting.

A crash therefore loses none, and a platform's duplicates are dropped. A message that was being
handled at a crash is handled again; `Caller.request` keeps it from acting twice.
"""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, Self

from bot.adapters.base import Context
from scheduler.clock import Clock
from scheduler.errors import log_fault
from scheduler.rooms import Address
from scheduler.store import StoreUnavailable
from storage.database import Database, Transaction
from storage.inbox import Inbound, Waiting

MOST_UNANSWERED = 10  # With this many replies waiting, a conversation's next message waits too.

_current: ContextVar["Turn | None"] = ContextVar("turn", default=None)

log = logging.getLogger(__name__)

PARALLEL = 32  # messages handled at once, not counting those that only wait to reply
POLL = 5.0  # seconds; a fallback for wake-ups, which a lost connection can drop
RETRY = 1.0  # seconds
SUSPECT_AFTER = 2  # replays that ended while acting
MOST_REPLAYS, MOST_WAITING_REPLAYS = 5, 99

Handler = Callable[[Any], Awaitable[None]]
# Is given the key of a message that was set aside, and its payload if that can be read.
Reporter = Callable[[str, Any], Awaitable[None]]


async def wait_for_turn_to_reply() -> None:
    """Call this from an inbox's handler when the command has acted and only replying is left.

    It frees the handler, and returns once the conversation's earlier replies have gone. Calling
    it again, or outside a running inbox, does nothing.
    """
    if turn := _current.get():
        await turn.wait_to_reply()


class Turns:
    def __init__(self, handlers: int, changed: asyncio.Event) -> None:
        self._handlers = handlers
        self.changed = changed  # Set whenever another message may be able to begin.
        self.alone = asyncio.Lock()
        self.acting: set[Turn] = set()
        self.by_conversation: dict[str, list[Turn]] = {}

    @property
    def free_handlers(self) -> int:
        return self._handlers - len(self.acting)

    @property
    def busy_conversations(self) -> set[str]:
        return {
            conversation
            for conversation, turns in self.by_conversation.items()
            if turns[-1] in self.acting or len(turns) >= MOST_UNANSWERED
        }

    @property
    def message_ids(self) -> list[int]:
        return [turn.message_id for turns in self.by_conversation.values() for turn in turns]

    def begin(self, conversation: str, message_id: int) -> "Turn":
        turn = Turn(self, conversation, message_id)
        self.acting.add(turn)
        self.by_conversation.setdefault(conversation, []).append(turn)
        return turn


class Turn:
    """One message's time in hand. Enter it in the task that handles the message."""

    def __init__(self, turns: Turns, conversation: str, message_id: int) -> None:
        self.message_id = message_id
        self._turns = turns
        self._conversation = conversation
        self.after_acting: Callable[[], Awaitable[None]] | None = None
        self._is_alone = False
        self._ended = asyncio.Event()

    def __enter__(self) -> None:
        _current.set(self)

    def __exit__(self, *error: object) -> None:
        in_order = self._turns.by_conversation[self._conversation]
        in_order.remove(self)
        if not in_order:
            del self._turns.by_conversation[self._conversation]
        self._ended.set()
        self._stop_acting()

    async def wait_to_be_alone(self) -> None:
        """Wait until no other turn that called this is acting."""
        self._is_alone = await self._turns.alone.acquire()

    async def wait_to_reply(self) -> None:
        if self not in self._turns.acting:
            return
        if self.after_acting:
            await self.after_acting()
        self._stop_acting()
        in_order = self._turns.by_conversation[self._conversation]
        while in_order[0] is not self:
            await in_order[0]._ended.wait()

    def _stop_acting(self) -> None:
        self._turns.acting.discard(self)
        if self._is_alone:
            self._is_alone = False
            self._turns.alone.release()
        self._turns.changed.set()


class TryLater(Exception):
    """Raised by a handler: keep the message, and handle it again shortly."""


class Inbox:
    def __init__(
        self, database: Database, clock: Clock, platform: str, report: Reporter | None = None
    ) -> None:
        self._database = database
        self._clock = clock
        self._platform = platform
        self._report = report
        self._inherited_up_to = 0  # Messages up to this id were waiting when listening began.

    @classmethod
    def of(
        cls, context: Context, platform: str, reply_address: Callable[[Any], Address | None]
    ) -> Self:
        """An inbox that tells a message's sender and the admins when it sets the message aside.

        `reply_address` gives the chat of a payload's sender, or None if nobody awaits an answer.
        """

        async def report(key: str, payload: Any) -> None:
            address = None
            with suppress(Exception):  # The payload may be the very thing that is wrong.
                address = reply_address(payload)
            await context.service.outbox.report_unhandled(platform, key, address)

        return cls(context.database, context.clock, platform, report)

    async def add(self, messages: Sequence[Inbound]) -> None:
        """Durable on return."""
        if messages:
            async with self._database.write() as tx:
                await tx.inbox.add(self._platform, messages, self._clock.now())
                tx.signal("inbox")

    async def run(self, handle: Handler) -> None:
        """Pass each payload to `handle`, in order within its conversation, until cancelled."""
        await self._write(self._find_inherited)
        with self._database.watch("inbox") as wake:
            turns = Turns(PARALLEL, wake)
            async with asyncio.TaskGroup() as tasks:
                while True:
                    wake.clear()
                    try:
                        for message in await self._next(turns):
                            turn = turns.begin(message.conversation, message.id)
                            tasks.create_task(self._work(message, turn, handle))
                    except StoreUnavailable as error:
                        log.warning("The inbox cannot be read: %s", error)
                    await self._clock.sleep(POLL, wake)

    async def drain(self, handle: Handler) -> None:
        """Handle what can be handled now, one message at a time, and return."""
        postponed: set[str] = set()
        while True:
            async with self._database.read() as tx:
                messages = await tx.inbox.pending(self._platform, postponed, PARALLEL)
            if not messages:
                return
            for message in messages:
                if not await self._attempt(message, handle):
                    postponed.add(message.conversation)

    async def _find_inherited(self, tx: Transaction) -> None:
        self._inherited_up_to = await tx.inbox.last_pending(self._platform)

    async def _next(self, turns: Turns) -> list[Waiting]:
        if not turns.free_handlers:
            return []
        async with self._database.read() as tx:
            return await tx.inbox.pending(
                self._platform, turns.busy_conversations, turns.free_handlers, turns.message_ids
            )

    async def _work(self, message: Waiting, turn: Turn, handle: Handler) -> None:
        with turn:
            if message.id > self._inherited_up_to:
                await self._handle_until_done(message, handle)
            elif _may_replay(message):
                await self._replay(message, turn, handle)
            else:
                log.error("Message %s from %s was in hand at many crashes", *self._name(message))
                await self._set_aside(message)

    async def _replay(self, message: Waiting, turn: Turn, handle: Handler) -> None:
        """Handle a message that an earlier run left, counting the try in case it is fatal."""
        # A suspect message is handled alone, so that a crash is not counted against the others.
        if message.acting_replays >= SUSPECT_AFTER:
            await turn.wait_to_be_alone()

        async def count(acting: int, waiting: int) -> None:
            await self._write(lambda tx: tx.inbox.set_replays(message.id, acting, waiting))

        await count(message.acting_replays + 1, message.waiting_replays)
        turn.after_acting = partial(count, 0, message.waiting_replays + 1)
        await self._handle_until_done(message, handle)

    async def _handle_until_done(self, message: Waiting, handle: Handler) -> None:
        while not await self._attempt(message, handle):
            await self._clock.sleep(RETRY)

    async def _attempt(self, message: Waiting, handle: Handler) -> bool:
        try:
            await handle(json.loads(message.payload))
        except (TryLater, StoreUnavailable):
            return False
        except Exception as error:  # It would fail again, and block its conversation for ever.
            log_fault(log, error, "Message %s from %s could not be handled", *self._name(message))
            await self._set_aside(message)
        else:
            await self._finish(message)
        return True

    async def _set_aside(self, message: Waiting) -> None:
        payload = None
        with suppress(ValueError, RecursionError):
            payload = json.loads(message.payload)
        try:
            if self._report:
                await self._report(message.key, payload)
        except Exception as error:
            log_fault(log, error, "Message %s from %s could not be reported", *self._name(message))
        await self._finish(message)

    async def _finish(self, message: Waiting) -> None:
        await self._write(lambda tx: tx.inbox.finish(self._platform, message.key))

    async def _write(self, change: Callable[[Transaction], Awaitable[None]]) -> None:
        """Try until the database takes it."""
        while True:
            try:
                async with self._database.write() as tx:
                    await change(tx)
            except StoreUnavailable:
                await self._clock.sleep(RETRY)
            else:
                return

    def _name(self, message: Waiting) -> tuple[str, str]:
        return message.key, self._platform


def _may_replay(message: Waiting) -> bool:
    return message.acting_replays < MOST_REPLAYS and message.waiting_replays < MOST_WAITING_REPLAYS
