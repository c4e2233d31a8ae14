"""Queries on WhatsApp's lists: their owners and templates, who left them, and who vouched."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import bindparam, delete, exists, or_, select, update

from scheduler import codec
from scheduler.content import ApprovedTemplate
from scheduler.roles import Person
from storage.connection import Repository
from storage.sql import among
from storage.tables import (
    file_uses,
    grants,
    links,
    rooms,
    schedules,
    sightings,
    templates,
    timetables,
)
from storage.whatsapp.tables import affirmations, chats, departures, lists

c, gone = lists.c, departures.c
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


class ListRecords(Repository):
    async def get(self, a_list: str) -> ListDetails:
        row = await self._db.first(select(lists).where(c.id == a_list))
        if row is None:
            return ListDetails(a_list)
        template = codec.from_json(ApprovedTemplate, row.template) if row.template else None
        return ListDetails(a_list, row.owner, template)

    async def save(self, details: ListDetails) -> None:
        template = codec.to_json(details.template) if details.template else None
        row = {"id": details.id, "owner": details.owner, "template": template}
        await self._upsert(lists, row)

    async def template_for(self, homes: Collection[str], chat: str) -> ApprovedTemplate | None:
        """That of the list through which a post to these rooms reaches the chat."""
        found = await self._db.first(_TEMPLATE_FOR, {"homes": homes, "chat": chat})
        return codec.from_json(ApprovedTemplate, found.template) if found else None

    async def schedule_ids(self, a_list: str) -> list[int]:
        statement = select(schedules.c.id).where(schedules.c.room == a_list)
        return await self._db.scalars(statement)

    async def rename(self, old: str, new: str) -> None:
        await self._db.execute(update(lists).where(c.id == old).values(id=new))
        await self._db.execute(update(departures).where(gone.list == old).values(list=new))

    async def delete(self, a_list: str) -> None:
        """Remove the list and all that hangs on it, other than its schedules."""
        for column in (
            *(c.id, gone.list, links.c.source, links.c.target, grants.c.room),
            *(templates.c.room, file_uses.c.room, timetables.c.room, sightings.c.room, rooms.c.id),
        ):
            await self._db.execute(delete(column.table).where(column == a_list))

    async def departed(self, a_list: str, ids: Collection[str]) -> set[str]:
        statement = select(gone.chat).where(gone.list == a_list, among(gone.chat, ids))
        return set(await self._db.scalars(statement))

    async def set_departed(self, a_list: str, chat: str, departed: bool) -> None:
        if departed:
            await self._upsert(departures, {"list": a_list, "chat": chat})
        else:
            await self._db.execute(delete(departures).filter_by(list=a_list, chat=chat))

    async def follow(self, old: str, new: str) -> None:
        """A contact has a new id."""
        for a_list in await self._db.scalars(select(gone.list).where(gone.chat == old)):
            await self.set_departed(a_list, new, True)
        await self._db.execute(delete(departures).where(gone.chat == old))
        await self._db.execute(update(lists).where(c.owner == old).values(owner=new))
        if await self.has_affirmed(old) and not await self.has_affirmed(new):
            await self._db.execute(update(affirmations).filter_by(person=old).values(person=new))
            await self._db.execute(update(chats).filter_by(added_by=old).values(added_by=new))

    async def has_affirmed(self, person: str) -> bool:
        found = exists().where(affirmations.c.person == person)
        return bool(await self._db.scalar(select(found)))

    async def affirm(self, person: Person, now: datetime) -> None:
        """Only the first time is kept."""
        if not await self.has_affirmed(person.id):
            row = {"person": person.id, "name": person.name, "at": now}
            await self._upsert(affirmations, row)
