"""Queries on attachments, and on templates, which hold attachments too."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import and_, delete, exists, insert, select, update

from scheduler import codec
from scheduler.content import Content
from scheduler.schedule import ACTIVE, Status, Template
from scheduler.usage import template_size
from storage.connection import Connection, Repository, values_of
from storage.sql import among, one_of
from storage.tables import file_uses, files, schedules, templates
from storage.whatsapp.tables import relays

IS_UNUSED = and_(
    *(~exists().where(each.c.digest == files.c.digest) for each in (file_uses, relays))
)


async def set_uses(
    connection: Connection,
    room: str,
    digests: Collection[str],
    *,
    schedule_id: int | None = None,
    template: str | None = None,
) -> None:
    """Record which files a schedule, or a room's template, holds now."""
    owner = {"room": room, "template": template} if template else {"schedule_id": schedule_id}
    await connection.execute(delete(file_uses).filter_by(**owner))
    if digests:
        rows = [{"digest": digest, "room": room, **owner} for digest in digests]
        await connection.execute(insert(file_uses), rows)


class Files(Repository):
    async def put(self, digest: str, data: bytes, now: datetime) -> None:
        known = update(files).where(files.c.digest == digest).values(stored_at=now)
        if not await self._db.execute(known.returning(files.c.digest)):
            row = {"digest": digest, "size": len(data), "stored_at": now, "data": data}
            await self._db.execute(insert(files), row)

    async def get(self, digest: str) -> bytes | None:
        row = await self._db.first(select(files.c.data).where(files.c.digest == digest))
        return row.data if row else None

    async def sizes(self, digests: Collection[str]) -> dict[str, int]:
        statement = select(files.c.digest, files.c.size).where(among(files.c.digest, digests))
        return {row.digest: row.size for row in await self._db.execute(statement)}

    async def renew(self, digests: Collection[str], now: datetime) -> None:
        theirs = update(files).where(among(files.c.digest, digests))
        await self._db.execute(theirs.values(stored_at=now))

    async def drop_unused(self, digests: Collection[str]) -> None:
        await self._db.execute(delete(files).where(among(files.c.digest, digests), IS_UNUSED))


class Templates(Repository):
    async def get(self, room: str, name: str) -> Template | None:
        return next(iter(await self._find(room=room, name=name)), None)

    async def all(self, room: str) -> list[Template]:
        return await self._find(room=room)

    async def save(self, template: Template) -> None:
        row, content = values_of(template, ("room", "name", "author")), template.content
        row.update(size=template_size(content), content=codec.to_json(content))
        await self._upsert(templates, row)
        await set_uses(self._db, template.room, content.digests, template=template.name)

    async def followers(self, room: str, name: str) -> dict[int, str]:
        s, statuses = schedules.c, (*ACTIVE, Status.FAILED)
        following = s.room == room, one_of(s.status, statuses), s.template == name
        rows = await self._db.execute(select(s.id, s.author).where(*following).order_by(s.id))
        return {row.id: row.author for row in rows}

    async def delete(self, room: str, name: str) -> None:
        await self._db.execute(delete(templates).filter_by(room=room, name=name))
        await set_uses(self._db, room, (), template=name)

    async def _find(self, **key: str) -> list[Template]:
        statement = select(templates).filter_by(**key).order_by(templates.c.name)
        return [
            Template(row.room, row.name, codec.from_json(Content, row.content), row.author)
            for row in await self._db.execute(statement)
        ]
