"""Rooms: learning of them, their settings and their links."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scheduler.delivery import lanes_of
from scheduler.dispatch.results import close_room
from scheduler.errors import Invalid
from scheduler.i18n import Reader
from scheduler.readers import reader_for
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Room, Settings, platform_of
from scheduler.service.access import Access
from scheduler.service.core import Core
from scheduler.when import LANGUAGES


class Rooms:
    def __init__(self, core: Core, access: Access) -> None:
        self._core = core
        self._access = access

    async def meet(self, rooms: Sequence[Room], person: Person | None = None) -> None:
        """Note a room and its parents as they are now, and that `person` is in the first."""
        async with self._core.store.read() as tx:
            known = await tx.rooms.get([room.id for room in rooms])
            stale = [room for room in rooms if known.get(room.id) != room]
            if person:
                stored = await tx.people.get(person.id)
                if (
                    stored
                    and stored[0] == person
                    and rooms[0].id in await tx.people.rooms(person.id)
                ):
                    person = None
        if stale or person:
            async with self._core.store.write() as tx:
                for room in stale:
                    await tx.rooms.save(room)
                if person:
                    await tx.people.save(person)
                    await tx.people.see(person.id, rooms[0].id)

    async def known(self, ids: Sequence[str]) -> dict[str, Room]:
        """For naming rooms whose ids the caller has already been shown."""
        async with self._core.store.read() as tx:
            return await tx.rooms.get(ids)

    async def reader(self, room: str) -> Reader:
        """How the bot's words are written for a room, or for a person's own chat."""
        async with self._core.store.read() as tx:
            return await reader_for(tx, self._core.policy, self._core.platforms, room)

    async def managed(self, caller: Caller, role: Role = Role.MODERATOR) -> list[tuple[Room, int]]:
        """The rooms in which the caller has this role, with their active schedules' counts."""
        async with self._core.store.read() as tx:
            if caller.permit or self._access.is_admin(caller):
                candidates = {room.id: room for room in await tx.rooms.all()}
            else:
                candidates = await tx.rooms.get(await tx.people.rooms(caller.id))
        if self._access.is_admin(caller):
            rooms = list(candidates.values())
        else:
            platform = self._core.platforms.get(platform_of(caller.id))
            ids = {*candidates, *(await platform.rooms_of(caller.id) if platform else ())}
            places = [await self._access.place(caller, each) for each in ids]
            rooms = [place.room for place in places if place and place.role >= role]
        async with self._core.store.read() as tx:
            counts = await tx.schedules.active_counts([room.id for room in rooms])
        rooms.sort(key=lambda room: (room.name.casefold(), room.id))
        return [(room, counts.get(room.id, 0)) for room in rooms]

    async def configure(self, caller: Caller, room: str, **values: Any) -> Settings:
        """Set fields of `Overrides`. None inherits again. Existing schedules keep their zone."""
        place = await self._access.enter(caller, room)
        place.require_keeper("change the settings")
        if values.get("language") not in (None, *LANGUAGES):
            raise Invalid(f"I read {', '.join(LANGUAGES)}.", field="language", example="es")
        async with self._core.store.write() as tx:
            _, overrides = (await tx.rooms.lineage(place.room.id))[0]
            await tx.rooms.set_overrides(place.room.id, replace(overrides, **values))
        return (await self._access.enter(caller, room)).settings

    async def link(self, caller: Caller, source: str, target: str, linked: bool = True) -> Room:
        """Make every post of `source` go to `target` too, or stop that. Returns the target."""
        self._access.require_admin(caller, "link rooms")
        one, other = [(await self._access.enter(caller, each)).room for each in (source, target)]
        if one == other:
            raise Invalid("A room cannot be linked to itself.", field="room")
        if one.kind == "list" or "server" in (one.kind, other.kind):
            raise Invalid("Link from one chat or channel to another, or to a list.", field="room")
        async with self._core.store.write() as tx:
            await tx.rooms.set_link(one.id, other.id, linked)
        return other

    async def links(self, caller: Caller, room: str) -> list[Room]:
        """Where else a room's posts go. For a list, that is its members."""
        place = await self._access.enter(caller, room)
        place.require(Role.AUTHOR, "see where posts go")
        async with self._core.store.read() as tx:
            links = await tx.rooms.links([place.room.id])
            return list((await tx.rooms.get(links.get(place.room.id, ()))).values())

    # What platforms report. These check no rights.

    async def set_member(self, a_list: str, member: str, joined: bool) -> None:
        async with self._core.store.write() as tx:
            await tx.rooms.set_link(a_list, member, joined)

    async def members(self, a_list: str) -> list[str]:
        async with self._core.store.read() as tx:
            return (await tx.rooms.links([a_list])).get(a_list, [])

    async def move(self, old: str, new: str) -> None:
        """A room or a user has a new id, and keeps everything. Repeating it is harmless."""
        if old != new:
            async with self._core.batch() as batch:
                await batch.tx.rooms.move(old, new)
                await batch.tx.queue.promote(lanes_of(new), batch.now)

    async def close(self, room: str, reason: str) -> None:
        """The room is gone or closed to the bot: pause its schedules and tell their authors."""
        async with self._core.batch() as batch:
            await close_room(batch, room, reason)
