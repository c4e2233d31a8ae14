"""Queries on inbound messages that wait to be handled."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, func, not_, select, update

from storage.sql import Repository, among, insert
from storage.tables import inbox

c, _waiting = inbox.c, inbox.alias("waiting").c
_FIRSTS = (
    select(func.min(_waiting.id))
    .where(_waiting.platform == bindparam("platform"), _waiting.payload.is_not(None))
    .where(not_(among(_waiting.conversation, "but")))
    .group_by(_waiting.conversation)
)
_PENDING = (
    select(c.key, c.conversation, c.payload)
    .where(c.id.in_(_FIRSTS))
    .order_by(c.id)
    .limit(bindparam("n"))
)


@dataclass(frozen=True, slots=True)
class Inbound:
    key: str  # the platform's own id for it: a second one with this key is dropped
    conversation: str  # messages of one conversation are handled in order
    payload: Any  # JSON


class Inbox(Repository):
    async def add(self, platform: str, messages: Sequence[Inbound], now: datetime) -> None:
        rows = [
            {
                "platform": platform,
                "key": each.key,
                "conversation": each.conversation,
                "received_at": now,
                "payload": json.dumps(each.payload),
            }
            for each in messages
        ]
        await self._execute(insert(self._connection, inbox).on_conflict_do_nothing(), rows)

    async def pending(self, platform: str, but: Collection[str], limit: int) -> list[Inbound]:
        """The first waiting message of each conversation, except those named."""
        rows = await self._execute(_PENDING, {"platform": platform, "but": but, "n": limit})
        return [Inbound(key, conversation, json.loads(data)) for key, conversation, data in rows]

    async def finish(self, platform: str, key: str) -> None:
        await self._execute(
            update(inbox).filter_by(platform=platform, key=key).values(payload=None)
        )
