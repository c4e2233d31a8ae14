"""Queries on WhatsApp's lists: their owners and templates, who left, who vouched, who wrote."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import bindparam, delete, exists, func, insert, or_, select, update

from scheduler import codec
from scheduler.content import ApprovedTemplate
from scheduler.roles import Person
from storage.connection import Repository, values_of
from storage.deliveries import IS_OPEN
from storage.sql import among
from storage.tables import (
    deliveries,
    file_uses,
    grants,
    links,
    rooms,
    schedules,
    sightings,
    templates,
    timetables,
)
from storage.whatsapp.tables import affirmations, chats, departures, lists, relays, sends

c, gone, r, d = lists.c, departures.c, relays.c, deliveries.c
_IS_LINKED = exists().where(among(links.c.source, "homes"), links.c.target == c.id)
_HAS_MEMBER = exists().where(links.c.source == c.id, links.c.target == bindparam("chat"))
_TEMPLATE_FOR = (
    select(c.template)
    .where(c.template.is_not(None), or_(among(c.id, "homes"), _IS_LINKED), _HAS_MEMBER)
    .order_by(c.id)
    .limit(1)
)


@dataclass(slots=True)
class ListDetails:
    id: str
    owner: str | None = None  # None for a list that was made before owners were recorded.
    template: ApprovedTemplate | None = None
    is_closed: bool = False
    is_muted: bool = False  # Its members' messages are not passed on.


@dataclass(slots=True)
class Relayed:
    token: str
    list: str
    chat: str
    at: datetime
    size: int  # of its file
    digest: str | None
    delivery_id: int = 0


class ListRecords(Repository):
    async def get(self, a_list: str) -> ListDetails:
        row = await self._db.first(select(lists).where(c.id == a_list))
        if row is None:
            return ListDetails(a_list)
        template = codec.from_json(ApprovedTemplate, row.template) if row.template else None
        return ListDetails(a_list, row.owner, template, row.is_closed, row.is_muted)

    async def save(self, details: ListDetails) -> None:
        template = codec.to_json(details.template) if details.template else None
        await self._upsert(lists, values_of(details, c.keys()) | {"template": template})

    async def of_member(self, chat: str) -> list[str]:
        statement = select(links.c.source).where(
            links.c.target == chat, links.c.source.startswith("whatsapp:list:")
        )
        return await self._db.scalars(statement)

    async def closed_to(self, chat: str) -> set[str]:
        """The closed lists, other than those that the chat has left and may return to."""
        has_left = exists().where(gone.list == c.id, gone.chat == chat, gone.may_return)
        return set(await self._db.scalars(select(c.id).where(c.is_closed, ~has_left)))

    async def template_for(self, homes: Collection[str], chat: str) -> ApprovedTemplate | None:
        """That of the list through which a post to these rooms reaches the chat."""
        found = await self._db.first(_TEMPLATE_FOR, {"homes": homes, "chat": chat})
        return codec.from_json(ApprovedTemplate, found.template) if found else None

    async def schedule_ids(self, a_list: str) -> list[int]:
        return await self._db.scalars(select(schedules.c.id).where(schedules.c.room == a_list))

    async def rename(self, old: str, new: str) -> None:
        await self._rewrite(old, new, c.id, gone.list, r.list)

    async def delete(self, a_list: str) -> None:
        """Remove the list and all that hangs on it, other than its schedules."""
        for column in (
            *(c.id, gone.list, links.c.source, links.c.target, grants.c.room),
            *(templates.c.room, file_uses.c.room, timetables.c.room, sightings.c.room, rooms.c.id),
        ):
            await self._db.execute(delete(column.table).where(column == a_list))

    async def departed(self, a_list: str, chat: str | None = None) -> set[str]:
        """Who has left it. With `chat`, only they are looked for."""
        statement = select(gone.chat).where(gone.list == a_list, gone.chat == (chat or gone.chat))
        return set(await self._db.scalars(statement))

    async def set_departed(
        self, a_list: str, chat: str, departed: bool, *, may_return: bool = False
    ) -> None:
        if departed:
            await self._upsert(departures, {"list": a_list, "chat": chat, "may_return": may_return})
        else:
            await self._db.execute(delete(departures).filter_by(list=a_list, chat=chat))

    async def follow(self, old: str, new: str) -> None:
        """A contact has a new id."""
        for row in await self._db.execute(select(departures).where(gone.chat == old)):
            await self.set_departed(row.list, new, True, may_return=row.may_return)
        await self._db.execute(delete(departures).where(gone.chat == old))
        await self._rewrite(old, new, r.chat, c.owner, sends.c.chat)
        if await self.has_affirmed(old) and not await self.has_affirmed(new):
            await self._rewrite(old, new, affirmations.c.person, chats.c.added_by)

    async def _rewrite(self, old: str, new: str, *columns: Any) -> None:
        for column in columns:
            await self._db.execute(update(column.table).where(column == old).values({column: new}))

    async def has_affirmed(self, person: str) -> bool:
        found = exists().where(affirmations.c.person == person)
        return bool(await self._db.scalar(select(found)))

    async def affirm(self, person: Person, now: datetime) -> None:
        """Only the first time is kept."""
        if not await self.has_affirmed(person.id):
            row = {"person": person.id, "name": person.name, "at": now}
            await self._upsert(affirmations, row)


class Relays(Repository):
    async def add(self, relayed: Relayed) -> None:
        """Its notice is the latest delivery, because writes run one at a time."""
        relayed.delivery_id = await self._db.scalar(select(func.max(d.id)))
        await self._db.execute(insert(relays), values_of(relayed, r.keys()))

    async def get(self, token: str) -> Relayed | None:
        row = await self._db.first(select(relays).where(r.token == token))
        return Relayed(**row._asdict()) if row else None

    async def find_token(self, room: str, message_id: str) -> str | None:
        """That of the notice which is this message in this room."""
        # A platform may store the id after that of its chat and a colon.
        has_it = or_(*(d.parts.contains(f'{mark}{message_id}"', autoescape=True) for mark in '":'))
        statement = select(r.token).where(r.delivery_id == d.id, d.room == room, has_it)
        return next(iter(await self._db.scalars(statement)), None)

    async def count_from(self, chat: str, since: datetime) -> tuple[int, int]:
        """How many messages, and how many bytes of files."""
        sizes = await self._db.scalars(select(r.size).where(r.chat == chat, r.at > since))
        return len(sizes), sum(sizes)

    async def waiting_bytes(self) -> int:
        return sum(await self._db.scalars(select(r.size).where(r.digest.is_not(None))))

    async def is_notice(self, delivery_id: int) -> bool:
        return bool(await self._db.scalar(select(exists().where(r.delivery_id == delivery_id))))

    async def prune(self, before: datetime) -> None:
        has_gone = ~exists().where(d.id == r.delivery_id, IS_OPEN)
        await self._db.execute(
            update(relays).where(r.digest.is_not(None), has_gone).values(digest=None)
        )
        await self._db.execute(delete(relays).where(r.at < before))
