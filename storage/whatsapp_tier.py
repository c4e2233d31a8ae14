"""Queries on the messaging tier: who holds one of its places, and who is in line for one.

A template takes a place for a day. First in line are those who have had none for two days, the
longest wait first. Next are those who were left out most recently, except on the day on which
that happened, when they are last.
"""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, and_, exists, func, not_, or_, select, update

from storage.connection import Repository
from storage.deliveries import IS_OPEN_POST
from storage.sql import TOTAL, one_of, word
from storage.tables import deliveries
from storage.whatsapp import TEMPLATES, ChatState
from storage.whatsapp_tables import chats, sends

c, s, d = chats.c, sends.c, deliveries.c
_LEAVING = timedelta(minutes=1)


class TierUsage(Repository):
    async def taken(self, since: datetime) -> tuple[int, datetime | None]:
        """How many chats got a template after `since`, and when the first of them did."""
        statement = select(TOTAL, func.min(c.reached_at).label("first")).where(c.reached_at > since)
        row = (await self._db.execute(statement)).one()
        return row.total, row.first

    async def contacts(self) -> int:
        return int(await self._db.scalar(select(func.count()).select_from(chats)))

    async def left_out(self, since: datetime) -> int:
        return int(await self._db.scalar(select(func.count()).where(c.cut_off_at > since)))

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
        ahead = _is_ahead_of(chat, today, overdue=today - (now - since))
        # One whose template is just leaving still has an open post, but has taken its place.
        keeps = and_(c.reached_at > since, or_(~in_line, c.reached_at > now - _LEAVING))
        first = or_(and_(in_line, ahead), keeps)
        statement = select(func.count()).select_from(chats).where(c.id != chat.id, first)
        return int(await self._db.scalar(statement))

    async def give_back(self, chat: str) -> None:
        """A template that was not delivered takes no place."""
        latest = select(func.max(s.at)).where(
            s.chat == chat, one_of(s.kind, TEMPLATES), s.state != word("failed")
        )
        statement = update(chats).where(c.id == chat)
        await self._db.execute(statement.values(reached_at=latest.scalar_subquery()))


def _is_ahead_of(chat: ChatState, today: datetime, overdue: datetime) -> ColumnElement[bool]:
    never, by_turn = c.reached_at.is_(None), _has_earlier_turn(chat, today)
    if chat.reached_at is None:
        return and_(never, by_turn)
    if chat.reached_at > overdue:
        return or_(never, c.reached_at <= overdue, by_turn)
    same = and_(c.reached_at == chat.reached_at, by_turn)
    return or_(never, c.reached_at < chat.reached_at, same)


def _has_earlier_turn(chat: ChatState, today: datetime) -> ColumnElement[bool]:
    never, earlier, by_id = c.cut_off_at.is_(None), c.cut_off_at <= today, c.id < chat.id
    if chat.cut_off_at is None:
        return or_(earlier, and_(never, by_id))
    if chat.cut_off_at > today:
        return or_(never, earlier, by_id)
    same = and_(c.cut_off_at == chat.cut_off_at, by_id)
    return or_(and_(earlier, c.cut_off_at > chat.cut_off_at), same)
