"""People: their own zone, and the roles granted to them."""

from scheduler.errors import Invalid
from scheduler.roles import Caller, Person, Role
from scheduler.service.access import Access
from scheduler.service.core import Core


class People:
    def __init__(self, core: Core, access: Access) -> None:
        self._core = core
        self._access = access

    async def set_zone(self, caller: Caller, zone: str | None) -> None:
        """The zone of the caller's own time phrases in every room. None: each room's."""
        async with self._core.store.write() as tx:
            room = (await tx.rooms.get([caller.id])).get(caller.id)
            if room and room.kind != "dm":
                raise Invalid("You are writing as the room, so I cannot tell who you are.")
            await tx.people.save(Person(caller.id, caller.name))
            await tx.people.set_zone(caller.id, zone)

    async def seen_in(self, caller: Caller, room: str) -> list[Person]:
        """Who has used the bot in a room, for finding a person by name."""
        place = await self._access.enter(caller, room)
        async with self._core.store.read() as tx:
            return await tx.people.seen_in([place.room.id])

    async def grants(self, caller: Caller, room: str) -> list[tuple[str, Person, Role]]:
        """The room that each was made in (this one or a parent), who holds it, and the role."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, "see the roles")
        async with self._core.store.read() as tx:
            return await tx.rooms.grants([each.id for each in (place.room, *place.parents)])

    async def grant(self, caller: Caller, room: str, subject: Person, role: Role | None) -> None:
        """None revokes. `MEMBER` overrides, in this room, a role granted in its parent."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, "change roles")
        if role in (Role.NONE, Role.ADMIN):
            raise Invalid("Admins are named in the configuration.", field="role", example="author")
        async with self._core.store.write() as tx:
            grants = await tx.rooms.grants([each.id for each in (place.room, *place.parents)])
            held = {at: old for at, holder, old in grants if holder.id == subject.id}
            if Role.MODERATOR in (role, *held.values()):
                place.require(Role.ADMIN, "name or remove a moderator")
            if role is None and place.room.id not in held:
                raise Invalid(f"{subject.name or subject.id} was granted no role here.")
            await tx.rooms.set_grant(place.room.id, subject, role)
