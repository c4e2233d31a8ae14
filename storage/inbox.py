"""Queries on inbound messages that wait to be handled."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, func, not_, null, select, update

from storage.prepared import CompiledQuery
from storage.sql import Repository, among, insert
from storage.tables import inbox

c, _waiting = inbox.c, inbox.alias("waiting").c
_FIRSTS = (
    select(func.min(_waiting.id))
    .where(_waiting.platform == bindparam("platform"), _waiting.payload.is_not(None))
    .where(not_(among(_waiting.conversation, "but")))
    .where(not_(among(_waiting.id, "in_hand")))
    .group_by(_waiting.conversation)
)
_PENDING = CompiledQuery(
    select(c.id, c.key, c.conversation, c.payload, func.coalesce(c.replays, 0))
    .where(c.id.in_(_FIRSTS))
    .order_by(c.id)
    .limit(bindparam("n")),
    *("platform", "but", "in_hand", "n"),
)
_ADD = CompiledQuery(
    lambda dialect: insert(dialect, inbox).on_conflict_do_nothing().inline(),
    *("platform", "key", "conversation", "received_at", "payload"),
)
_FINISH = CompiledQuery(
    update(inbox)
    .where(c.platform == bindparam("of_platform"), c.key == bindparam("of_key"))
    .values(payload=null()),
    *("of_platform", "of_key"),
)


@dataclass(frozen=True, slots=True)
class Inbound:
    key: str  # the platform's own id for it: a second one with this key is dropped
    conversation: str  # messages of one conversation are handled in order
    payload: Any  # JSON


@dataclass(frozen=True, slots=True)
class Waiting:
    """A stored message that has not been handled yet."""

    id: int
    key: str
    conversation: str
    payload: str  # JSON, not yet parsed, so that a damaged one fails alone
    replays: int


class Inbox(Repository):
    async def add(self, platform: str, messages: Sequence[Inbound], now: datetime) -> None:
        rows = [(platform, m.key, m.conversation, now, json.dumps(m.payload)) for m in messages]
        await _ADD.run(self._connection, rows)

    async def pending(
        self, platform: str, but: Collection[str], limit: int, in_hand: Collection[int] = ()
    ) -> list[Waiting]:
        """The first message not yet in hand of each conversation, except those named in `but`."""
        rows = await _PENDING.rows(self._connection, platform, but, in_hand, limit)
        return [Waiting(*row) for row in rows]

    async def last_pending(self, platform: str) -> int:
        statement = select(func.max(c.id)).where(c.platform == platform, c.payload.is_not(None))
        return (await self._execute(statement)).scalar() or 0

    async def set_replays(self, message_id: int, replays: int) -> None:
        await self._execute(update(inbox).where(c.id == message_id).values(replays=replays))

    async def finish(self, platform: str, key: str) -> None:
        await _FINISH.run(self._connection, [(platform, key)])
