"""People: their own zone and language, and the roles granted to them."""

from dataclasses import dataclass, replace

from scheduler.characters import NAME_LENGTH
from scheduler.errors import Invalid
from scheduler.i18n import _
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Overrides, Room
from scheduler.service.access import Part
from scheduler.service.authors import Authors
from scheduler.service.bounds import check_id, check_language, check_zone
from scheduler.service.quota_refusals import check_limit
from scheduler.store import Transaction

GRANTS_PER_ROOM = 1_000


@dataclass(eq=False)
class People(Part):
    _authors: Authors

    async def set_zone(self, caller: Caller, zone: str | None) -> None:
        """The zone of the caller's own time phrases in every room. None: each room's."""
        if zone is not None:
            check_zone(zone)
        async with self._core.store.write() as tx:
            await _save_caller(tx, caller)
            await tx.people.set_zone(caller.id, zone)
        self._access.forget_places()

    async def set_language(self, caller: Caller, language: str | None) -> None:
        """The language of the caller's own chat and of every private reply. None: their app's."""
        check_language(language)
        async with self._core.store.write() as tx:
            person = await _save_caller(tx, caller)
            if not (lineage := await tx.rooms.lineage(caller.id)):
                await tx.rooms.save(Room(caller.id, "dm", person.name), self._core.clock.now())
            overrides = lineage[0][1] if lineage else Overrides()
            await tx.rooms.set_overrides(caller.id, replace(overrides, language=language))
        self._access.forget_places()

    async def seen_in(self, caller: Caller, room: str) -> list[Person]:
        """Who has used the bot in a room, for finding a person by name."""
        place = await self._access.enter(caller, room)
        async with self._core.store.read() as tx:
            return await tx.people.seen_in([place.room.id])

    async def grants(self, caller: Caller, room: str) -> list[tuple[str, Person, Role]]:
        """The room that each was made in (this one or a parent), who holds it, and the role."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, refusal=_("Only moderators can see the roles."))
        async with self._core.store.read() as tx:
            return await tx.rooms.grants([each.id for each in (place.room, *place.parents)])

    async def grant(self, caller: Caller, room: str, subject: Person, role: Role | None) -> None:
        """None revokes. `MEMBER` overrides, in this room, a role granted in its parent."""
        place = await self._access.enter(caller, room)
        place.require(Role.MODERATOR, refusal=_("Only moderators can change roles."))
        check_id(subject.id, "user")
        subject = Person(subject.id, subject.name[:NAME_LENGTH])
        if role in (Role.NONE, Role.ADMIN):
            raise Invalid(
                _("Admins are named in the configuration."), field="role", example="author"
            )
        async with self._core.store.write() as tx:
            grants = await tx.rooms.grants([each.id for each in (place.room, *place.parents)])
            held = {at: old for at, holder, old in grants if holder.id == subject.id}
            if Role.MODERATOR in (role, *held.values()):
                refusal = _("Only the bot's admins can name or remove a moderator.")
                place.require(Role.ADMIN, refusal=refusal)
            if role is None and place.room.id not in held:
                name = subject.name or subject.id
                raise Invalid(_("{person} was granted no role here.", person=name))
            if role is not None and place.room.id not in held:
                here = sum(grant[0] == place.room.id for grant in grants)
                check_limit("grants", here + 1, GRANTS_PER_ROOM, "role")
            await tx.rooms.set_grant(place.room.id, subject, role)
        self._access.forget_places()
        if held and (role or Role.NONE) < Role.AUTHOR:
            await self._authors.role_revoked(place.room.id, subject.id)


async def _save_caller(tx: Transaction, caller: Caller) -> Person:
    room = (await tx.rooms.get([caller.id])).get(caller.id)
    if room and room.kind != "dm":
        raise Invalid(_("You are writing as the room, so I cannot tell who you are."))
    person = Person(caller.id, caller.name[:NAME_LENGTH])
    await tx.people.save(person)
    return person
