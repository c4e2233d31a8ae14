"""Saved texts. A schedule that follows one holds a copy, which saving the template renews."""

import asyncio
import re
from dataclasses import replace

from scheduler.content import Content
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.i18n import _, joined, ngettext, quoted
from scheduler.recurrence import Once
from scheduler.roles import Caller, Role
from scheduler.schedule import ACTIVE, Message, Query, Schedule, Status, Template
from scheduler.service.access import Access
from scheduler.service.core import Core
from scheduler.service.place import Place
from scheduler.service.revising import change_event
from scheduler.service.validation import Validator
from scheduler.store import Transaction
from scheduler.usage import Usage, template_size

TEMPLATES_PER_ROOM = 200
_NAME = re.compile(r"[\w-]{1,24}")


class Templates:
    def __init__(self, core: Core, access: Access, validator: Validator) -> None:
        self._core = core
        self._access = access
        self._validator = validator

    async def all(self, caller: Caller, room: str) -> list[Template]:
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            return await tx.templates.all(place.room.id)

    async def get(self, caller: Caller, room: str, name: str) -> tuple[Template, list[int]]:
        """The template, and the ids of the schedules that follow it."""
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            template, users = await _with_users(tx, place, name)
        return _found(template, name), [each.id for each in users]

    async def save(self, caller: Caller, room: str, name: str, content: Content) -> list[int]:
        """Returns the ids of the schedules whose future posts changed with it."""
        place = await self._enter(caller, room)
        place.require_allowed()
        if not _NAME.fullmatch(name):
            raise Invalid(
                _("A template's name is one word of up to 24 letters, digits or dashes."),
                field="name",
                example="standup",
            )
        async with self._core.store.read() as tx:
            old, users = await _with_users(tx, place, name)
        _require_owner(caller, place, old, users)
        validation = await self._validator.validate(caller, place, _sample(caller, place, content))
        content = validation.message.content
        for each in users:  # The new content must suit each schedule's rule and options too.
            await self._validator.validate(caller, place, _following(each, validation.message))
            await asyncio.sleep(0)
        files = self._validator.files
        blobs = await files.store_ahead(caller, place.room, validation.blobs)

        async with self._core.batch() as batch:
            tx = batch.tx
            old, users = await _with_users(tx, place, name)
            _require_owner(caller, place, old, users)
            if old is None and len(await tx.templates.all(place.room.id)) >= TEMPLATES_PER_ROOM:
                raise Invalid(
                    ngettext(
                        "The limit is {count} template a room.",
                        "The limit is {count} templates a room.",
                        TEMPLATES_PER_ROOM,
                    ),
                    field="name",
                )
            await files.store(
                batch, caller, place.room, content, blobs, _growth(old, content, users)
            )
            await tx.templates.save(Template(place.room.id, name.casefold(), content, caller.id))
            for each in users:
                await tx.schedules.save(_following(each, validation.message))
                event = change_event("schedule.updated", batch.now, caller, each, "template")
                batch.events.append(event)
        return [each.id for each in users]

    async def delete(
        self, caller: Caller, room: str, name: str, *, in_use: bool = False
    ) -> list[int]:
        """One that schedules follow needs `in_use`. They keep its text; their ids are returned."""
        place = await self._enter(caller, room)
        async with self._core.store.write() as tx:
            template, users = await _with_users(tx, place, name)
            template = _found(template, name)
            _require_owner(caller, place, template, users)
            if users and not in_use:
                ids = joined(", ", [f"#{each.id}" for each in users[:10]])
                message = _("{name} is used by {ids}.", name=quoted(template.name), ids=ids)
                raise Conflict(message, field="name")
            for each in users:
                await tx.schedules.save(replace(each, template=None, version=each.version + 1))
            await tx.templates.delete(template.room, template.name)
        return [each.id for each in users]

    async def _enter(self, caller: Caller, room: str) -> Place:
        place = await self._access.enter(caller, room)
        refusal = _("Only moderators, and authors they name with /roles, can use templates.")
        place.require(Role.AUTHOR, refusal=refusal)
        return place


async def _with_users(
    tx: Transaction, place: Place, name: str
) -> tuple[Template | None, list[Schedule]]:
    if not _NAME.fullmatch(name):
        return None, []
    query = Query(statuses=(*ACTIVE, Status.FAILED), template=name.casefold(), order="id")
    template = await tx.templates.get(place.room.id, name.casefold())
    return template, await tx.schedules.find([place.room.id], query)


def _found(template: Template | None, name: str) -> Template:
    if template is None:
        raise NotFound(_("There is no template {name} here.", name=quoted(name)), field="name")
    return template


def _require_owner(
    caller: Caller, place: Place, template: Template | None, users: list[Schedule]
) -> None:
    """Changing a template changes the schedules that follow it, so it takes the right to."""
    authors = {each.author for each in users} | ({template.author} if template else set())
    if not all(place.manages(caller, author) for author in authors):
        raise Forbidden(_("Only moderators can change a template that someone else wrote or uses."))


def _growth(old: Template | None, content: Content, users: list[Schedule]) -> Usage:
    """Each schedule that follows the template holds its text twice."""
    added = template_size(content) - (template_size(old.content) if old else 0)
    return Usage(max(added, 0) * (1 + 2 * len(users)))


def _following(schedule: Schedule, template: Message) -> Schedule:
    message = replace(schedule.message, content=template.content).pinging_as(template)
    return replace(schedule, message=message, version=schedule.version + 1)


def _sample(caller: Caller, place: Place, content: Content) -> Schedule:
    """A schedule that is never stored, to check a template's content as a post."""
    return Schedule(
        room=place.room.id,
        author=caller.id,
        message=Message(content),
        rule=Once(caller.at),
        zone=place.zone,
        total=1,
        created_at=caller.at,
    )
