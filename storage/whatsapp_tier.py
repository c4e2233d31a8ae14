"""Queries on the messaging tier: who holds one of its places, and who is in line for one.

A template takes a place for a day. Those who were left out most recently are first in line,
except on the day on which that happened, when they are last.
"""

from datetime import datetime

from sqlalchemy import ColumnElement, and_, exists, func, not_, or_, select, update

from storage.deliveries import IS_OPEN_POST
from storage.sql import Repository, word
from storage.tables import deliveries
from storage.whatsapp import TEMPLATES, ChatState
from storage.whatsapp_tables import chats, sends

c, s, d = chats.c, sends.c, deliveries.c


class TierUsage(Repository):
    async def taken(self, since: datetime) -> tuple[int, datetime | None]:
        """How many chats got a template after `since`, and when the first of them did."""
        statement = select(func.count(), func.min(c.reached_at)).where(c.reached_at > since)
        count, first = (await self._execute(statement)).one()
        return count, first

    async def contacts(self) -> int:
        return (await self._execute(select(func.count()).select_from(chats))).scalar_one()

    async def left_out(self, since: datetime) -> int:
        return (await self._execute(select(func.count()).where(c.cut_off_at > since))).scalar_one()

    async def before(
        self, chat: ChatState, *, now: datetime, since: datetime, today: datetime, closed: datetime
    ) -> int:
        """How many places go to others first: to those ahead in line, and those who keep theirs.

        Being left out after `today` counts as today. A chat last heard by `closed` needs a place.
        """
        has_post = exists().where(
            d.lane == c.id, *IS_OPEN_POST, or_(d.state != word("held"), c.waits_until > now)
        )
        is_closed = or_(c.heard_at.is_(None), c.heard_at <= closed, c.refused)
        in_line = and_(is_closed, not_(or_(c.stopped, c.blocked, c.opted_out)), has_post)
        first = or_(and_(in_line, _is_ahead_of(chat, today)), and_(c.reached_at > since, ~in_line))
        statement = select(func.count()).select_from(chats).where(c.id != chat.id, first)
        return (await self._execute(statement)).scalar_one()

    async def give_back(self, chat: str) -> None:
        """A template that was not delivered takes no place."""
        latest = select(func.max(s.at)).where(
            s.chat == chat, s.kind.in_(TEMPLATES), s.state != word("failed")
        )
        statement = update(chats).where(c.id == chat)
        await self._execute(statement.values(reached_at=latest.scalar_subquery()))


def _is_ahead_of(chat: ChatState, today: datetime) -> ColumnElement[bool]:
    never, earlier, by_id = c.cut_off_at.is_(None), c.cut_off_at <= today, c.id < chat.id
    if chat.cut_off_at is None:
        return or_(earlier, and_(never, by_id))
    if chat.cut_off_at > today:
        return or_(never, earlier, by_id)
    same = and_(c.cut_off_at == chat.cut_off_at, by_id)
    return or_(and_(earlier, c.cut_off_at > chat.cut_off_at), same)
