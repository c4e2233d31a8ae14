"""One schedule in several rooms: who may add a room, and how that room's moderators end it."""

from collections.abc import Mapping
from dataclasses import replace

from scheduler.dispatch import authors
from scheduler.errors import Invalid, NotFound
from scheduler.i18n import _
from scheduler.roles import Caller, Role
from scheduler.rooms import Address
from scheduler.schedule import Schedule
from scheduler.service.access import Part, no_such_schedule
from scheduler.service.bounds import check_id
from scheduler.service.place import Place
from scheduler.service.quota_refusals import check_limit

MOST_ROOMS = 20  # its own included


class OtherRooms(Part):
    async def enter_all(
        self, caller: Caller, schedule: Schedule, known: Mapping[str, Place]
    ) -> dict[Address, Place]:
        """Its other rooms, each once. Whoever writes it must be able to post in them all."""
        check_limit("rooms", 1 + len(schedule.also_in), MOST_ROOMS, "also_in")
        places: dict[str, tuple[Address, Place]] = {}
        for written in schedule.also_in:
            check_id(written, "also_in")
            room, thread = Address.parse(written)
            place = known.get(room) or await self._access.place(caller, room)
            if place is None or place.role < Role.AUTHOR or place.room.kind == "server":
                name = place.room.name if place and caller.audience is None else room
                message = _("You may not schedule in {room}, which is one of its rooms.", room=name)
                raise Invalid(message, field="also_in")
            place.require_allowed()
            address = Address(place.room.id, thread)
            first = places.get(address.room, (address,))[0]
            if address.room == schedule.room:
                first = Address(schedule.room, schedule.thread)
            else:
                places[address.room] = address, place
            if first != address:
                message = _("A schedule posts in only one topic of {room}.", room=place.room.name)
                raise Invalid(message, field="also_in")
        return dict(places.values())

    async def visiting(self, place: Place) -> list[int]:
        """The ids of other rooms' active schedules that post here too, for its moderators."""
        if not place.is_keeper:
            return []
        async with self._core.store.read() as tx:
            return [schedule.id for schedule in await tx.schedules.also_posting_in([place.room.id])]

    async def leave(self, caller: Caller, room: str, schedule_id: int) -> None:
        """Stop another room's schedule from posting here. It goes on in its other rooms."""
        place = await self._access.enter(caller, room)
        async with self._core.batch() as batch:
            found = await batch.tx.schedules.also_posting_in([place.room.id])
            schedule = next((visitor for visitor in found if visitor.id == schedule_id), None)
            if schedule is None or not (place.is_keeper or caller.id == schedule.author):
                raise no_such_schedule(schedule_id)
            await authors.drop_room(batch, schedule, place.room)
            batch.record(schedule, "rooms", caller)

    async def permitted(self, caller: Caller, schedule: Schedule) -> Schedule:
        """A copy without the other rooms in which the caller may not schedule."""
        kept = []
        for address in schedule.also_in:
            try:
                await self.enter_all(caller, replace(schedule, also_in=(address,)), {})
            except (Invalid, NotFound):
                continue
            kept.append(address)
        return replace(schedule, also_in=tuple(kept))
