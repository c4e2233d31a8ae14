"""Saved texts. A schedule that follows one holds a copy, which saving the template renews."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from scheduler.changes.batch import Batch
from scheduler.changes.limits import check_limit
from scheduler.changes.writing import Asker, Revision, Writer
from scheduler.codec import to_json
from scheduler.content import Content
from scheduler.errors import Conflict, Forbidden, Invalid, NotFound
from scheduler.i18n import _, joined, quoted
from scheduler.recurrence import Once
from scheduler.roles import Caller, Role
from scheduler.schedule import Action, Message, Schedule, Template
from scheduler.service.access import Part, Place
from scheduler.service.validation import Validator
from scheduler.store import Transaction
from scheduler.usage import Usage, template_size

TEMPLATES_PER_ROOM = 200
_SLICE = 50  # followers that one transaction changes, so that posts go out in between
_NAME = re.compile(r"[\w-]{1,24}")
_CHANGED = Action("changed", ("template",))


@dataclass(eq=False)
class Templates(Part):
    _validator: Validator

    async def all(self, caller: Caller, room: str) -> list[Template]:
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            return await tx.templates.all(place.room.id)

    async def get(self, caller: Caller, room: str, name: str) -> tuple[Template, list[int]]:
        """The template, and the ids of the schedules that follow it."""
        place = await self._enter(caller, room)
        async with self._core.store.read() as tx:
            template, followers = await _with_followers(tx, place, name)
        return _found(template, name), list(followers)

    async def save(
        self, caller: Caller, room: str, name: str, content: Content, author: str = ""
    ) -> list[int]:
        """Returns the ids of the schedules whose future posts changed with it.

        A moderator may name its `author`, to put back one that was replaced or deleted.
        """
        place = await self._enter(caller, room)
        place.require_allowed()
        if not _NAME.fullmatch(name):
            raise Invalid(
                _("A template's name is one word of up to 24 letters, digits or dashes."),
                field="name",
                example="standup",
            )
        async with self._core.store.read() as tx:
            old, followers = await _to_change(tx, caller, place, name)
        validation = await self._validator.validate(caller, place, _sample(caller, place, content))
        message, files = validation.message, self._validator.files
        rooms = {place.room.id}
        for ids in _slices(followers):  # The content must suit each one's rule and options too.
            async with self._core.store.read() as tx:
                schedules = await tx.schedules.get(ids)
            for schedule in schedules.values():
                await self._validator.validate(caller, place, _following(schedule, message))
                rooms.update(address.room for address in schedule.addresses)
        asker = Asker(caller, rooms)  # The followers' growth is charged with the template.
        blobs = await files.store_ahead(caller, place.room, validation.blobs)

        author = author if author and place.is_keeper else caller.id
        template = Template(place.room.id, name.casefold(), message.content, author)
        async with self._core.batch() as batch:
            tx = batch.tx
            old, followers = await _to_change(tx, caller, place, name)
            if old is None:
                stored = await tx.templates.all(place.room.id)
                check_limit("templates", len(stored) + 1, TEMPLATES_PER_ROOM, "name")
            added = template_size(message.content) - (template_size(old.content) if old else 0)
            growth = Usage(max(added, 0) * (1 + 2 * len(followers)))  # Each holds the text twice.
            await files.store(batch, caller, place.room, message.content, blobs, growth)
            await tx.templates.save(template)
            await tx.files.renew(old.content.digests if old else (), batch.now)  # for Undo
            first, *rest = _slices(followers)
            await _renew(batch, asker, template, message, first)
        for ids in rest:  # After a crash here, the repeated request renews the others.
            async with self._core.batch() as batch:
                await _renew(batch, asker, template, message, ids)
        return list(followers)

    async def delete(
        self, caller: Caller, room: str, name: str, *, in_use: bool = False
    ) -> list[int]:
        """One that schedules follow needs `in_use`. They keep its text; their ids are returned."""
        place, released = await self._enter(caller, room), list[int]()
        while True:
            async with self._core.batch() as batch:
                tx, writer = batch.tx, Writer(batch, Asker(caller))
                template, followers = await _to_change(tx, caller, place, name)
                template = _found(template, name)
                if followers and not in_use:
                    ids = joined(", ", [f"#{each}" for each in list(followers)[:10]])
                    message = _("{name} is used by {ids}.", name=quoted(template.name), ids=ids)
                    raise Conflict(message, field="name")
                first, *rest = _slices(followers)
                for schedule in (await tx.schedules.get(first)).values():
                    after = replace(schedule, template=None)
                    await writer.stage(Revision(batch, schedule, after, _CHANGED))
                await writer.commit()
                released += first
                if not rest:
                    await tx.templates.delete(template.room, template.name)
                    await tx.files.renew(template.content.digests, batch.now)  # for Undo
                    return released

    async def _enter(self, caller: Caller, room: str) -> Place:
        place = await self._access.enter(caller, room)
        refusal = _("Only moderators, and authors they name with /roles, can use templates.")
        place.require(Role.AUTHOR, refusal=refusal)
        return place


async def _with_followers(
    tx: Transaction, place: Place, name: str
) -> tuple[Template | None, dict[int, str]]:
    """The template, and the author of each schedule that follows it, by id."""
    if not _NAME.fullmatch(name):
        return None, {}
    key = place.room.id, name.casefold()
    return await tx.templates.get(*key), await tx.templates.followers(*key)


def _slices(followers: Collection[int]) -> list[list[int]]:
    """There is always one slice, which may be empty."""
    ids = list(followers)
    return [ids[start : start + _SLICE] for start in range(0, len(ids) or 1, _SLICE)]


async def _renew(
    batch: Batch, asker: Asker, template: Template, message: Message, ids: list[int]
) -> None:
    """Give these schedules the template's content, unless either has been changed meanwhile."""
    stored = await batch.tx.templates.get(template.room, template.name) if ids else None
    if stored is None or to_json(stored.content) != to_json(template.content):
        return
    writer = Writer(batch, asker)
    for schedule in (await batch.tx.schedules.get(ids)).values():
        if (schedule.room, schedule.template) == (template.room, template.name):
            await writer.stage(Revision(batch, schedule, _following(schedule, message), _CHANGED))
    await writer.commit()


def _found(template: Template | None, name: str) -> Template:
    if template is None:
        raise NotFound(_("There is no template {name} here.", name=quoted(name)), field="name")
    return template


async def _to_change(
    tx: Transaction, caller: Caller, place: Place, name: str
) -> tuple[Template | None, dict[int, str]]:
    """Changing a template changes the schedules that follow it, so it takes the right to."""
    template, followers = await _with_followers(tx, place, name)
    authors = {*followers.values()} | ({template.author} if template else set())
    if not all(place.manages(caller, author) for author in authors):
        raise Forbidden(_("Only moderators can change a template that someone else wrote or uses."))
    return template, followers


def _following(schedule: Schedule, template: Message) -> Schedule:
    message = replace(schedule.message, content=template.content).pinging_as(template)
    return replace(schedule, message=message)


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
