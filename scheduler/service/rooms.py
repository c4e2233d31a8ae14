"""Rooms: learning of them, their settings and links, and one schedule in several of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from scheduler.changes import authors
from scheduler.changes.batch import Batch
from scheduler.changes.limits import (
    check_id,
    check_language,
    check_limit,
    check_readable,
    check_zone,
)
from scheduler.changes.queue import queue_zones
from scheduler.changes.readers import reader_for
from scheduler.changes.rooms import close_room, current_id, move_room, still_paused
from scheduler.changes.writing import Asker, close_gaps, not_in_every_room
from scheduler.codec import NAME_LENGTH, storable
from scheduler.errors import Invalid, Unverified
from scheduler.i18n import Reader, _
from scheduler.roles import Caller, Person, Role
from scheduler.rooms import Address, Overrides, Room, Settings, platform_of
from scheduler.schedule import Query, Schedule, Status
from scheduler.service.access import Part, Place, no_such_schedule
from scheduler.when import LANGUAGES

# A room or a sighting is stamped again only this often, so that most commands write neither.
_SEEN_WITHIN = timedelta(days=1)
MOST_ROOMS = 20  # its own included


class Rooms(Part):
    async def meet(
        self, rooms: Sequence[Room], person: Person | None = None, app_language: str = ""
    ) -> None:
        """Note a room and its parents as they are now, and that `person` is in the first.

        Nothing is stored for an outsider, and nothing is written that has not changed.
        """
        if person and self._access.is_outsider(person.id, rooms):
            return
        rooms = [_bounded(room) for room in rooms]
        person = person and Person(person.id, storable(person.name[:NAME_LENGTH]))
        now = self._core.clock.now()
        since, language = now - _SEEN_WITHIN, app_language if app_language in LANGUAGES else None
        async with self._core.store.read() as tx:
            current = await tx.rooms.seen_since([room.id for room in rooms], since)
            if person and await tx.people.was_seen(person, rooms[0].id, since, language):
                person = None
        stale = [room for room in rooms if room not in current]
        if stale or person:
            async with self._core.store.write() as tx:
                for room in stale:
                    await tx.rooms.save(room, now)
                if person:
                    await tx.people.save(person, language)
                    await tx.people.see(person.id, rooms[0].id, now)
        if stale:
            self._access.forget_places()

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
            rooms = []
            for each in ids:
                try:
                    place = await self._access.verified_place(caller, each)
                    rooms += [place.room] if place and place.role >= role else []
                except Unverified:  # It can be named, and entering it then says what is wrong.
                    if each in candidates and role <= Role.AUTHOR:
                        rooms.append(candidates[each])
        async with self._core.store.read() as tx:
            counts = await tx.schedules.active_counts([room.id for room in rooms])
        rooms.sort(key=lambda room: (room.name.casefold(), room.id))
        return [(room, counts.get(room.id, 0)) for room in rooms]

    async def configure(self, caller: Caller, room: str, **values: Any) -> Settings:
        """Set fields of `Overrides`. None inherits again.

        Existing schedules keep their zone, but a queue's slots follow the room's.
        """
        place = await self._access.enter(caller, room)
        place.require_keeper(refusal=_("Only moderators can change the settings."))
        check_language(values.get("language"))
        if values.get("zone") is not None:
            check_zone(values["zone"])
        check_readable(Overrides(**values), "settings")
        async with self._core.batch() as batch:
            before = await queue_zones(batch, place.room.id) if "zone" in values else {}
            _room, overrides = (await batch.tx.rooms.lineage(place.room.id))[0]
            await batch.tx.rooms.set_overrides(place.room.id, replace(overrides, **values))
            after = await queue_zones(batch, place.room.id) if before else {}
            for each, zone in after.items():
                await _follow_zone(batch, each, before[each], zone)
        self._access.forget_places()
        return (await self._access.enter(caller, room)).settings

    async def link(self, caller: Caller, source: str, target: str, linked: bool = True) -> Room:
        """Make every post of `source` go to `target` too, or stop that. Returns the target."""
        self._access.require_admin(caller, refusal=_("Only the bot's admins can link rooms."))
        places = [await self._access.enter(caller, each) for each in (source, target)]
        for place in places if linked else ():
            place.require_allowed()
        one, other = (place.room for place in places)
        if one == other:
            raise Invalid(_("A room cannot be linked to itself."), field="room")
        if one.kind == "list" or "server" in (one.kind, other.kind):
            raise Invalid(
                _("Link from one chat or channel to another, or to a list."), field="room"
            )
        async with self._core.store.write() as tx:
            await tx.rooms.set_link(one.id, other.id, linked)
        return other

    async def links(self, caller: Caller, room: str) -> list[Room]:
        """Where else a room's posts go. For a list, that is its members."""
        place = await self._access.enter(caller, room)
        refusal = _("Only moderators, and authors they name with /roles, can see where posts go.")
        place.require(Role.AUTHOR, refusal=refusal)
        return list((await self.known(await self.members(place.room.id))).values())

    # What platforms report. These check no rights.

    async def set_member(self, a_list: str, member: str, joined: bool) -> None:
        async with self._core.store.write() as tx:
            await tx.rooms.set_link(a_list, member, joined)

    async def members(self, a_list: str) -> list[str]:
        async with self._core.store.read() as tx:
            return (await tx.rooms.links([a_list])).get(a_list, [])

    async def move(self, old: str, new: str) -> None:
        """A room or a user has a new id, and keeps everything. Repeating it is harmless."""
        if old == new:
            return
        async with self._core.batch() as batch:
            await move_room(batch, old, new)
        self._access.forget_places()

    async def recall_moves(self) -> None:
        """Call this at the start, so that an allowed room that has moved is no outsider."""
        for room in self._core.policy.allowed_rooms:
            if (moved_to := await self.current_id(room)) != room:
                self._core.policy.moved_rooms.add(moved_to)

    async def current_id(self, room: str) -> str:
        """The id that a room has now, which differs if it has moved."""
        async with self._core.store.read() as tx:
            return await current_id(tx, room)

    async def paused_by_closing(self, rooms: Sequence[str]) -> list[int]:
        """The schedules that `close` paused in these rooms, and that nobody has touched since."""
        now = self._core.clock.now()
        async with self._core.store.read() as tx:
            found = [await still_paused(tx, room, now) for room in rooms]
        return sorted(schedule.id for schedules in found for schedule in schedules)

    async def family(self, room: str) -> list[str]:
        """The ids of a room and of the rooms inside it."""
        async with self._core.store.read() as tx:
            return list(dict.fromkeys([room, *(each.id for each in await tx.rooms.all(room))]))

    async def settle_in(self, room: str, by: str | None, language: str) -> Settings:
        """Give a room that is new to the bot the language of whoever added it there.

        That is the language that they chose for their own chat, or else `language`, their app's.
        """
        policy, rooms = self._core.policy, await self.family(room)
        async with self._core.store.write() as tx:
            overrides = [own for _room, own in await tx.rooms.lineage(room)] or [Overrides()]
            for _room, own in await tx.rooms.lineage(by) if by else ():
                language = own.language or language
            is_new = not await tx.schedules.count(rooms, Query(statuses=tuple(Status)))
            is_chosen = any(each.language for each in overrides)
            if is_new and not is_chosen and language in LANGUAGES and language != policy.language:
                overrides[0] = replace(overrides[0], language=language)
                await tx.rooms.set_overrides(room, overrides[0])
        self._access.forget_places()
        return Settings.resolve(policy.zone, policy.language, overrides)

    async def close(self, room: str, reason: str) -> None:
        """The room is gone or closed to the bot: pause its schedules and tell their authors."""
        async with self._core.batch() as batch:
            await close_room(batch, room, reason)


async def _follow_zone(batch: Batch, room: str, old: str, new: str) -> None:
    """Slots in the room's old zone keep their clock times in its new one. Others stay."""
    timetable = await batch.tx.timetables.get(room)
    if timetable and timetable.zone == old != new:
        moved = replace(timetable, rule=timetable.rule.rezoned(old, new), zone=new)
        await batch.tx.timetables.save(moved)
        await close_gaps(batch, room)


def _bounded(room: Room) -> Room:
    check_id(room.id, "room")
    check_id(room.parent or "", "room")
    title = storable(room.title[:NAME_LENGTH])
    return room if title == room.title else replace(room, title=title)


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
            place = known.get(room) or await self._access.verified_place(caller, room)
            if place is None or place.role < Role.AUTHOR or place.room.kind == "server":
                is_named = place and caller.audience is None
                if schedule.id and not is_named:  # The caller may not know of that room.
                    raise Invalid(not_in_every_room(schedule.id), field="also_in")
                name = place.room.name if place and is_named else room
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
            await authors.drop_room(batch, schedule, place.room, Asker(caller))

    async def permitted(self, caller: Caller, schedule: Schedule) -> Schedule:
        """A copy without the other rooms in which the caller may not schedule."""
        return await self._access.in_open_rooms(caller, schedule)
