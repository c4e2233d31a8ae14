"""Inbound messages, stored before the platform is told that they arrived.

A conversation's messages act in order and are answered in order. The two are separate orders,
so a reply that the platform throttles keeps no later command from acting.

A crash therefore loses none, and a platform's duplicates are dropped. A message that was being
handled at a crash is handled again; `Caller.request` keeps it from acting twice.

Only a message that ends the process itself is given up. A crash counts against a replay while it
runs, but not while it waits (`idle`). A suspect runs alone, and only once the process has survived
a pause without it. That pause doubles, so a run of crashes with another cause ends in the pause.
"""

import asyncio
import json
import logging
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from contextvars import ContextVar
from typing import Any, Self, TypeVar
from weakref import WeakKeyDictionary

from bot.adapters.base import Context
from scheduler.clock import Clock
from scheduler.errors import log_fault
from scheduler.i18n import Hint, _
from scheduler.rooms import Address
from scheduler.store import StoreUnavailable
from storage.database import Database, Transaction
from storage.inbox import Inbound, Waiting

MOST_UNANSWERED = 10  # With this many replies waiting, a conversation's next message waits too.

_current: ContextVar["Turn | None"] = ContextVar("turn", default=None)
_alone: WeakKeyDictionary[Database, asyncio.Lock] = WeakKeyDictionary()  # for all platforms

log = logging.getLogger(__name__)

PARALLEL = 32  # messages handled at once, not counting those that only wait to reply
POLL = 5.0  # seconds; a fallback for wake-ups, which a lost connection can drop
RETRY = 1.0  # seconds
SUSPECT_AFTER, MOST_CRASHES = 2, 7
LONGEST_ALONE = 10.0  # Seconds that one suspect waits for another, which may be waiting for it.
_OPENING = re.compile(r"/?(\w+)(?:@\w+)?(?:\s+#?(\d{1,7}))?(?!\S)", re.ASCII)

T = TypeVar("T")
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


@asynccontextmanager
async def idle() -> AsyncIterator[None]:
    """Wrap a wait for a platform or a clock, in which a crash is not the message's doing."""
    turn = _current.get()
    if not (turn and turn.set_running and turn.task is asyncio.current_task()):
        yield
        return
    await turn.set_running(False)
    try:
        yield
    finally:
        if not (turn.task and turn.task.cancelling()):
            await turn.set_running(True)


class Turns:
    def __init__(self, changed: asyncio.Event) -> None:
        self.changed = changed  # Set whenever another message may be able to begin.
        self.acting: set[Turn] = set()
        self.by_conversation: dict[str, list[Turn]] = {}


class Turn:
    """One message's time in hand. Enter it in the task that handles the message."""

    def __init__(self, turns: Turns, conversation: str, message_id: int) -> None:
        self.message_id = message_id
        self._turns = turns
        self._conversation = conversation
        self.set_running: Callable[[bool], Awaitable[None]] | None = None  # for a replay
        self._ended = asyncio.Event()
        turns.acting.add(self)
        turns.by_conversation.setdefault(conversation, []).append(self)

    def __enter__(self) -> None:
        self.task = asyncio.current_task()
        _current.set(self)

    def __exit__(self, *error: object) -> None:
        in_order = self._turns.by_conversation[self._conversation]
        if self in self._turns.acting or len(in_order) >= MOST_UNANSWERED:
            self._stop_acting()  # Otherwise no message is waiting for this one to end.
        in_order.remove(self)
        if not in_order:
            del self._turns.by_conversation[self._conversation]
        self._ended.set()

    async def wait_to_reply(self) -> None:
        if self not in self._turns.acting:
            return
        self._stop_acting()
        in_order = self._turns.by_conversation[self._conversation]
        while in_order[0] is not self:
            ended = in_order[0]._ended
            async with idle():
                await ended.wait()

    def _stop_acting(self) -> None:
        self._turns.acting.discard(self)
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
        cls, context: Context, platform: str, read: Callable[[Any], tuple[Address | None, str]]
    ) -> Self:
        """An inbox that tells a message's sender and the admins when it sets the message aside.

        `read` gives the chat of a payload's sender, or None if nobody awaits an answer, and its
        text. Only a command's name and number are repeated, since the rest may be private.
        """
        outbox = context.service.outbox

        async def report(key: str, payload: Any) -> None:
            address, opening = None, None
            with suppress(Exception):  # The payload may be the very thing that is wrong.
                address, text = read(payload)
                opening = _OPENING.match(text.lower())
            if not opening or all(each.name != opening[1] for each in context.chat.menu(platform)):
                await outbox.report_unhandled(platform, key, address)
                return
            command = Hint(*filter(None, opening.groups()))
            apology = _(
                "Sorry, I could not handle your message that began with {command}. "
                "/scheduled shows what is stored.",
                command=command,
            )
            if address:
                await outbox.tell(address, apology)
            alert = _(
                "I set aside a message from {platform} that began with {command}. My log has more.",
                platform=context.service.platforms[platform].title,
                command=command,
            )
            await outbox.alert(f"unhandled {platform}", alert)

        return cls(context.database, context.clock, platform, report)

    async def add(self, messages: Sequence[Inbound]) -> None:
        """Durable on return."""
        if messages:
            async with self._database.write() as tx:
                await tx.inbox.add(self._platform, messages, self._clock.now())
                tx.signal("inbox")

    async def run(self, handle: Handler) -> None:
        """Pass each payload to `handle`, in order within its conversation, until cancelled."""
        self._inherited_up_to = await self._write(lambda tx: tx.inbox.last_pending(self._platform))
        with self._database.watch("inbox") as wake:
            turns = Turns(wake)
            async with asyncio.TaskGroup() as tasks:
                while True:
                    wake.clear()
                    try:
                        for message in await self._next(turns):
                            turn = Turn(turns, message.conversation, message.id)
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

    async def _next(self, turns: Turns) -> list[Waiting]:
        if len(turns.acting) == PARALLEL:
            return []
        async with self._database.read() as tx:
            busy = {
                conversation
                for conversation, in_order in turns.by_conversation.items()
                if in_order[-1] in turns.acting or len(in_order) >= MOST_UNANSWERED
            }
            in_hand = [turn.message_id for each in turns.by_conversation.values() for turn in each]
            free = PARALLEL - len(turns.acting)
            return await tx.inbox.pending(self._platform, busy, free, in_hand)

    async def _work(self, message: Waiting, turn: Turn, handle: Handler) -> None:
        with turn:
            if message.id > self._inherited_up_to:
                await self._handle_until_done(message, handle)
            elif message.crashes < MOST_CRASHES:
                await self._replay(message, turn, handle)
            else:
                log.error("Message %s from %s was running at many crashes", *self._name(message))
                await self._set_aside(message)

    async def _replay(self, message: Waiting, turn: Turn, handle: Handler) -> None:
        """Handle a message that an earlier run left, counting the try in case it is fatal."""
        alone, held = _alone.setdefault(self._database, asyncio.Lock()), AsyncExitStack()

        async def set_running(is_running: bool) -> None:
            if is_running and message.crashes >= SUSPECT_AFTER:
                with suppress(TimeoutError):
                    await asyncio.wait_for(held.enter_async_context(alone), LONGEST_ALONE)
            crashes = message.crashes + is_running
            await self._write(lambda tx: tx.inbox.set_crashes(message.id, crashes))
            if not is_running:
                await held.aclose()

        if message.crashes > SUSPECT_AFTER:
            await self._clock.sleep(2 ** (message.crashes - SUSPECT_AFTER - 1))
        turn.set_running = set_running
        async with held:
            await set_running(True)
            await self._handle_until_done(message, handle)

    async def _handle_until_done(self, message: Waiting, handle: Handler) -> None:
        while not await self._attempt(message, handle):
            async with idle():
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
            await self._write(lambda tx: tx.inbox.finish(self._platform, message.key))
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
        await self._write(lambda tx: tx.inbox.finish(self._platform, message.key))

    async def _write(self, change: Callable[[Transaction], Awaitable[T]]) -> T:
        """Try until the database takes it."""
        while True:
            try:
                async with self._database.write() as tx:
                    return await change(tx)
            except StoreUnavailable:
                await self._clock.sleep(RETRY)

    def _name(self, message: Waiting) -> tuple[str, str]:
        return message.key, self._platform
