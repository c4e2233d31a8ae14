"""Queries on WhatsApp's chats: who may be written to and until when, and what was sent.

A template takes a place for a day. First in line are those who have had none for two days, the
longest wait first. Next are those who were left out most recently, except on the day on which
that happened, when they are last.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal, get_args

from sqlalchemy import (
    BigInteger,
    ColumnElement,
    and_,
    bindparam,
    delete,
    exists,
    func,
    insert,
    or_,
    select,
    union,
    update,
)

from scheduler import codec
from scheduler.rooms import Overrides
from storage.connection import Repository, Statement, values_of
from storage.deliveries import IS_OPEN, IS_OPEN_POST, IS_POST
from storage.sql import TOTAL, among, one_of, word
from storage.tables import deliveries, grants, links, other_rooms, rooms, schedules
from storage.whatsapp.tables import chats, sends

# A template stands in for a post. A re-open template and a nudge ask the contact to write.
SendKind = Literal["content", "reply", "template", "reopen", "nudge"]
PROMPTS: tuple[SendKind, ...] = ("reopen", "nudge")
TEMPLATES: tuple[SendKind, ...] = ("reopen", "template")

# In the only order that a send moves. With several devices, one message can fail and be delivered.
SendState = Literal["leaving", "accepted", "failed", "delivered", "read"]
_LEAVING = timedelta(minutes=1)


@dataclass(slots=True)
class ChatState:
    """A contact or a group."""

    id: str  # its room's, which holds the phone number where one is known
    user_id: str | None = None  # business-scoped
    name: str = ""
    heard_at: datetime | None = None  # the greatest timestamp of a message from it
    refused: bool = False  # WhatsApp has said since then that the window is closed
    stopped: bool = False
    chose_at: datetime | None = None  # the timestamp of the latest STOP or START
    blocked: bool = False
    address: str | None = None  # The number as WhatsApp spells it, in the form of a room's id.
    opted_out: bool = False  # They have turned our marketing messages off in their app.
    added_by: str | None = None  # Who vouched for their consent, if they did not ask themselves.
    added_at: datetime | None = None
    reached_at: datetime | None = None  # The latest template, which counts against the tier.
    cut_off_at: datetime | None = None  # When the tier last had no place for them.
    waits_until: datetime | None = None  # A post of theirs is held for the tier until then.
    is_named: bool = False  # Whoever added them gave the name, so their profile's is not used.


@dataclass(slots=True)
class Send:
    """One request that may have put a message in a chat."""

    token: str  # goes with the request, and comes back in each status
    chat: str
    kind: SendKind
    at: datetime
    heard_at: datetime | None = None  # the chat's at the time: the window that it relied on
    delivery_id: int | None = None
    part: int = 0
    state: SendState = "leaving"
    message_id: str | None = None
    error: int | None = None
    answered_at: datetime | None = None
    details: str | None = None  # Meta's own explanation of the error.
    template: str | None = None
    digest: str | None = None  # Identifies the post whose text a template carried.
    is_partial: bool = False  # That text was cut, or the post has more than text.
    fetched_by: str | None = None  # The message that asked for the whole post.

    @property
    def is_accepted(self) -> bool:
        """WhatsApp has accepted it, and has not reported that it failed."""
        return self.state not in ("leaving", "failed")


c, s, d = chats.c, sends.c, deliveries.c
_HAS_FAILED = s.state == word("failed")
_CHATS = select(chats).where(among(c.id, "ids"))
_BY_USER = select(chats).where(c.user_id == bindparam("user"))
_SEND = select(sends).where(s.token == bindparam("key"))
_OF_DELIVERY = select(sends).where(s.delivery_id == bindparam("key")).order_by(s.at)
_UPDATE_SEND = update(sends).where(s.token == bindparam("key"))
_ADD_SEND = insert(sends).inline()
_SENT_TO = (
    select(sends)
    .where(s.chat == bindparam("key"), s.at > bindparam("since"), among(s.kind, "kinds"))
    .order_by(s.at)
)
_MATCHING = union(
    select(chats).where(among(c.id, "ids")), select(chats).where(among(c.address, "ids"))
)
# A re-open template that may have arrived, and that no message from its chat has followed.
_IS_IGNORED = (
    s.chat == c.id,
    s.kind == word("reopen"),
    ~_HAS_FAILED,
    s.answered_at.is_(None),
    or_(c.heard_at.is_(None), c.heard_at <= s.at),
)
_ANSWER = update(sends).where(
    s.chat == bindparam("key"),
    s.at > bindparam("since"),
    s.at < bindparam("until"),
    ~one_of(s.kind, ["content", "reply"]),
    s.answered_at.is_(None),
)
_IS_HELD = d.platform == "whatsapp", d.state == word("held"), IS_OPEN, IS_POST


class Chats(Repository):
    async def get(self, chat: str) -> ChatState:
        return (await self.of([chat]))[0]

    async def of(self, ids: Collection[str]) -> list[ChatState]:
        """One for each id, which is blank if it was never heard from."""
        known = {each.id: each for each in await self.among(ids)}
        return [known.get(each) or ChatState(each) for each in ids]

    async def among(self, ids: Collection[str]) -> list[ChatState]:
        return await self._all(_CHATS, ids=ids)

    async def matching(self, numbers: Collection[str]) -> list[ChatState]:
        """Those whose id, or whose number as WhatsApp spells it, is one of these."""
        return await self._all(_MATCHING, ids=numbers)

    async def known(self) -> list[ChatState]:
        """Those who have written, and those whom somebody has added."""
        is_known = or_(c.heard_at.is_not(None), c.added_at.is_not(None))
        return await self._all(select(chats).where(is_known))

    async def on_lists(self) -> list[ChatState]:
        members = select(links.c.target).where(links.c.source.startswith("whatsapp:list:"))
        return await self._all(select(chats).where(c.id.in_(members)))

    async def languages(self) -> set[str]:
        """Those that WhatsApp's rooms have chosen."""
        statement = select(rooms.c.overrides).where(rooms.c.id.startswith("whatsapp:")).distinct()
        stored = filter(None, await self._db.scalars(statement))
        return {code for each in stored if (code := codec.from_json(Overrides, each).language)}

    async def has_role(self, ids: Collection[str], room: str | None) -> bool:
        g = grants.c
        granted = exists().where(among(g.subject, ids), g.room == (room or g.room))
        return bool(await self._db.scalar(select(granted)))

    async def with_user_id(self, user_id: str) -> list[ChatState]:
        return await self._all(_BY_USER, user=user_id)

    async def heard(self, since: datetime, until: datetime) -> list[ChatState]:
        """Those who last wrote within these bounds."""
        return await self._all(select(chats).where(c.heard_at > since, c.heard_at < until))

    async def blocked(self) -> list[ChatState]:
        return await self._all(select(chats).where(c.blocked).order_by(c.id))

    async def change(self, chat: str, **fields: Any) -> None:
        await self.save(replace(await self.get(chat), **fields))

    async def prune(self, before: datetime) -> None:
        """Forget a contact who is long silent, has no room any more, and has made no choice."""
        has_wishes = or_(c.stopped, c.blocked, c.opted_out)
        has_room = exists().where(rooms.c.id == c.id)
        await self._db.execute(delete(chats).where(c.heard_at < before, ~has_wishes, ~has_room))

    async def save(self, chat: ChatState) -> None:
        await self._upsert(chats, values_of(chat, c.keys()))

    async def forget(self, chat: str) -> None:
        await self._db.execute(delete(chats).where(c.id == chat))

    async def held(self, due_before: datetime | None = None) -> dict[str, int]:
        """How many posts wait for each chat."""
        statement = select(d.room, TOTAL).where(*_IS_HELD).group_by(d.room)
        if due_before:
            statement = statement.where(d.due_at < due_before)
        return {row.room: row.total for row in await self._db.execute(statement)}

    async def schedules_reaching(self, ids: Collection[str], by: datetime) -> dict[int, set[str]]:
        """The schedules next due by then that post to any of these chats, and to which."""
        to_list, of_list = links.alias("to_list").c, links.alias("of_list").c
        routes = union(
            select(c.id.label("source"), c.id.label("target")).where(among(c.id, ids)),
            select(links).where(among(links.c.target, ids)),
            select(to_list.source, of_list.target).where(
                to_list.target == of_list.source,
                rooms.c.id == of_list.source,
                rooms.c.kind == word("list"),
                among(of_list.target, ids),
            ),
        ).subquery()
        due = select(schedules.c.id, routes.c.target).where(schedules.c.next_at <= by)
        statement = due.where(schedules.c.room == routes.c.source)
        other = other_rooms.c
        shared = due.where(other.schedule_id == schedules.c.id, other.room == routes.c.source)
        found: dict[int, set[str]] = {}
        for row in await self._db.execute(union(statement, shared)):
            found.setdefault(row.id, set()).add(row.target)
        return found

    async def has_left(self, chat: str, homes: Collection[str]) -> bool:
        """Whether a schedule in these rooms reaches a list, and no longer reaches the chat."""
        linked = select(links.c.target).where(among(links.c.source, homes))
        lists = select(rooms.c.id).where(
            rooms.c.kind == word("list"), or_(among(rooms.c.id, homes), rooms.c.id.in_(linked))
        )
        to_chat = links.alias("to_chat").c
        is_reached = exists().where(
            to_chat.target == chat, or_(among(to_chat.source, homes), to_chat.source.in_(lists))
        )
        left = select(lists.exists() & ~is_reached)
        return chat not in homes and bool(await self._db.scalar(left))

    async def _all(self, statement: Statement, **values: object) -> list[ChatState]:
        return [ChatState(**row._asdict()) for row in await self._db.execute(statement, values)]


class SendLog(Repository):
    async def add(self, send: Send) -> None:
        await self._db.execute(_ADD_SEND, values_of(send, s.keys()))

    async def delete(self, send: Send) -> None:
        await self._db.execute(delete(sends).where(s.token == send.token))

    async def find(self, token: str, message_id: str = "") -> Send | None:
        row = await self._db.first(_SEND, {"key": token})
        if row is None and message_id:
            row = await self._db.first(select(sends).where(s.message_id == message_id))
        return Send(**row._asdict()) if row else None

    async def of_delivery(self, delivery_id: int) -> list[Send]:
        rows = await self._db.execute(_OF_DELIVERY, {"key": delivery_id})
        return [Send(**row._asdict()) for row in rows]

    async def sent_to(self, chat: str, kinds: Collection[SendKind], since: datetime) -> list[Send]:
        """Oldest first."""
        rows = await self._db.execute(_SENT_TO, {"key": chat, "kinds": kinds, "since": since})
        return [Send(**row._asdict()) for row in rows]

    async def ignored_prompts(self, ids: Collection[str]) -> dict[str, tuple[int, datetime]]:
        """How many re-open templates each chat has left unanswered, and when the last one went."""
        statement = select(s.chat, TOTAL, func.max(s.at).label("last")).group_by(s.chat)
        rows = await self._db.execute(statement.where(among(s.chat, ids), *_IS_IGNORED))
        return {row.chat: (row.total, row.last) for row in rows}

    async def mark(self, send: Send, **values: object) -> None:
        await self._db.execute(_UPDATE_SEND, {**values, "key": send.token})

    async def answer(self, chat: str, at: datetime, within: timedelta) -> None:
        """A message from the chat answers the templates and nudges sent shortly before it."""
        until = at + timedelta(seconds=1)  # its timestamp is cut to the second
        values = {"key": chat, "since": at - within, "until": until, "answered_at": at}
        await self._db.execute(_ANSWER, values)

    async def answered(
        self, kinds: Collection[SendKind], since: datetime, now: datetime, within: timedelta
    ) -> tuple[int, int]:
        """How many were answered in time, out of those and the others whose time is over."""
        delay = s.answered_at.cast(BigInteger) - s.at.cast(BigInteger)
        # A template that carries the post's text needs no reply.
        asking = and_(one_of(s.kind, kinds), s.at > since, s.digest.is_(None), ~_HAS_FAILED)
        return await self._share(delay <= within // timedelta.resolution, asking, now - within)

    async def delivered(self, since: datetime, ripe: datetime) -> tuple[int, int]:
        """How many templates arrived, out of those, the failed and the others before `ripe`."""
        arrived = one_of(s.state, ["delivered", "read"])
        return await self._share(arrived, and_(one_of(s.kind, TEMPLATES), s.at > since), ripe)

    async def prune(self, before: datetime) -> None:
        """A delivery that is still open keeps its sends, which say what must not go again.

        Ignored prompts are kept too, because their number decides when the next one may go.
        """
        waiting = exists().where(deliveries.c.id == s.delivery_id, IS_OPEN)
        old = one_of(s.kind, get_args(SendKind)), s.at < before  # naming the kinds uses the index
        await self._db.execute(
            delete(sends).where(*old, ~waiting, ~exists().where(*_IS_IGNORED).correlate(sends))
        )

    async def _share(
        self, success: ColumnElement[bool], counted: ColumnElement[bool], ripe: datetime
    ) -> tuple[int, int]:
        good = func.count().filter(success).label("good")
        total = func.count().filter(or_(success, s.at < ripe, _HAS_FAILED)).label("total")
        statement = select(good, total).where(counted, s.message_id.is_not(None))
        row = (await self._db.execute(statement)).one()
        return row.good, row.total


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
        in_line = and_(is_closed, ~or_(c.stopped, c.blocked), has_post)
        ahead = _is_ahead_of(chat, today, overdue=today - (now - since))
        # One whose template is just leaving still has an open post, but has taken its place.
        keeps = and_(c.reached_at > since, or_(~in_line, c.reached_at > now - _LEAVING))
        first = or_(and_(in_line, ahead), keeps)
        statement = select(func.count()).select_from(chats).where(c.id != chat.id, first)
        return int(await self._db.scalar(statement))

    async def give_back(self, chat: str) -> None:
        """A template that was not delivered takes no place."""
        latest = select(func.max(s.at)).where(
            s.chat == chat, one_of(s.kind, TEMPLATES), ~_HAS_FAILED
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
