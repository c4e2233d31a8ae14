"""Which inbound message may act, and which may reply.

A conversation's messages act in order and are answered in order. The two are separate orders,
so a reply that the platform throttles keeps no later command from acting.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextvars import ContextVar

MOST_UNANSWERED = 10  # With this many replies waiting, a conversation's next message waits too.

_current: ContextVar["Turn | None"] = ContextVar("turn", default=None)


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
