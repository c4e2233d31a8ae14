"""Queries on inbound messages that wait to be handled."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, func, not_, null, select, update

from storage.connection import Repository
from storage.sql import among, insert_new
from storage.tables import inbox

c, _waiting = inbox.c, inbox.alias("waiting").c
_FIRSTS = (
    select(func.min(_waiting.id))
    .where(_waiting.platform == bindparam("platform"), _waiting.payload.is_not(None))
    .where(not_(among(_waiting.conversation, "but")))
    .where(not_(among(_waiting.id, "in_hand")))
    .group_by(_waiting.conversation)
)
_PENDING = (
    select(c.id, c.key, c.conversation, c.payload, c.crashes)
    .where(c.id.in_(_FIRSTS))
    .order_by(c.id)
    .limit(bindparam("n"))
)
_ADD = insert_new(inbox)
_FINISH = (
    update(inbox)
    .where(c.platform == bindparam("of_platform"), c.key == bindparam("of_key"))
    .values(payload=null())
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
    crashes: int  # those that came while a replay of it was running, which it may have caused


class Inbox(Repository):
    async def add(self, platform: str, messages: Sequence[Inbound], now: datetime) -> None:
        common = {"platform": platform, "received_at": now}
        rows = [
            dict(common, key=m.key, conversation=m.conversation, payload=json.dumps(m.payload))
            for m in messages
        ]
        await self._db.execute(_ADD, rows)

    async def pending(
        self, platform: str, but: Collection[str], limit: int, in_hand: Collection[int] = ()
    ) -> list[Waiting]:
        """The first message not yet in hand of each conversation, except those named in `but`."""
        values = {"platform": platform, "but": but, "in_hand": in_hand, "n": limit}
        return [Waiting(**row._asdict()) for row in await self._db.execute(_PENDING, values)]

    async def last_pending(self, platform: str) -> int:
        statement = select(func.max(c.id)).where(c.platform == platform, c.payload.is_not(None))
        return await self._db.scalar(statement) or 0

    async def set_crashes(self, message_id: int, crashes: int) -> None:
        await self._db.execute(update(inbox).where(c.id == message_id), {"crashes": crashes})

    async def finish(self, platform: str, key: str) -> None:
        await self._db.execute(_FINISH, {"of_platform": platform, "of_key": key})
