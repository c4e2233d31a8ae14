"""Who may do what, decided afresh for every request."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import islice

from scheduler.errors import Forbidden, NotFound, TooFast
from scheduler.readers import reader_with
from scheduler.roles import Caller, Role, Standing
from scheduler.rooms import Overrides, Room, Settings, platform_of
from scheduler.schedule import Schedule
from scheduler.service.core import Core
from scheduler.service.place import Place, forbidden

_MINUTE = timedelta(minutes=1)


class Access:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._recent: dict[str, deque[tuple[datetime, str | None]]] = {}

    def is_admin(self, caller: Caller) -> bool:
        if caller.permit:
            return caller.permit.role is Role.ADMIN and caller.permit.rooms is None
        return caller.id in self._core.policy.admins

    def require_admin(self, caller: Caller, action: str = "do that", *, refusal: str = "") -> None:
        """The arguments are those of `Place.require`."""
        if not self.is_admin(caller):
            raise forbidden(Role.ADMIN, action, refusal)

    def throttle(self, caller: Caller) -> None:
        """Count one command against the caller's limit. Each worker keeps its own count.

        What counts is when it was sent, so that a backlog after downtime is not refused.
        """
        now, limit = caller.at, self._core.policy.limits.commands_per_minute
        recent = self._recent.pop(caller.id, None) or deque(maxlen=limit)
        for user in list(islice(self._recent, 2)):  # least recently heard first
            if now - self._recent[user][-1][0] >= _MINUTE:
                del self._recent[user]
        self._recent[caller.id] = recent
        if caller.request and recent and recent[-1][1] == caller.request:
            return  # the same one, tried again
        if len(recent) == limit and timedelta() <= now - recent[0][0] < _MINUTE:
            raise TooFast(f"The limit is {limit} commands a minute. Try again shortly.")
        recent.append((now, caller.request))

    async def enter(self, caller: Caller, room: str) -> Place:
        """A room in which the caller is at least a member; any other seems not to exist."""
        place = await self.place(caller, room)
        if place is None:
            if room in caller.standings:
                raise Forbidden("This bot's operator has not allowed it to work here.")
            raise NotFound(f"I know no room {room} that you are in.", field="room")
        return place

    async def place(self, caller: Caller, room: str) -> Place | None:
        lineage = await self._lineage(room)
        return await self._place(caller, lineage) if lineage else None

    async def foresee(self, caller: Caller, rooms: Sequence[Room]) -> Place:
        """The place that a room, followed by its parents, would be if it were stored."""
        self.require_admin(caller, "name a room that the bot has not seen")
        async with self._core.store.read() as tx:
            stored = [await tx.rooms.lineage(room.id) for room in rooms]
        lineage = [
            found[0] if found else (room, Overrides())
            for room, found in zip(rooms, stored, strict=True)
        ]
        if place := await self._place(caller, lineage):
            return place
        raise Forbidden(f"{rooms[0].id} is not among the configuration's allowed_rooms.")

    async def to_see(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule, place = await self._locate(caller, schedule_id)
        place.require_looking()
        return schedule, place

    async def to_manage(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule, place = await self._locate(caller, schedule_id)
        if not place.manages(caller, schedule.author):
            raise Forbidden(f"Only moderators and its author can manage #{schedule_id}.")
        return schedule, place

    async def _place(
        self, caller: Caller, lineage: Sequence[tuple[Room, Overrides]]
    ) -> Place | None:
        policy, rooms = self._core.policy, [each for each, _ in lineage]
        role = await self._role(caller, rooms)
        if role is Role.NONE:
            return None
        async with self._core.store.read() as tx:
            known = await tx.people.get(caller.id)
        settings = Settings.resolve(policy.zone, policy.language, [own for _, own in lineage])
        own_zone = known[1] if known else None
        reader = reader_with(settings, self._core.platforms, rooms[0].id)
        return Place(rooms[0], tuple(rooms[1:]), settings, role, own_zone, policy.limits, reader)

    async def _locate(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule = None
        if 0 < schedule_id < 2**63:
            async with self._core.store.read() as tx:
                schedule = (await tx.schedules.get([schedule_id])).get(schedule_id)
        visible = schedule and caller.audience in (None, schedule.room)
        if schedule and visible and (place := await self.place(caller, schedule.room)):
            return schedule, place
        raise no_such_schedule(schedule_id)

    async def _lineage(self, room: str) -> list[tuple[Room, Overrides]]:
        async with self._core.store.read() as tx:
            lineage = await tx.rooms.lineage(room)
        platform = self._core.platforms.get(platform_of(room))
        if lineage or platform is None or not (found := await platform.find_room(room)):
            return lineage
        async with self._core.store.write() as tx:
            for each in found:
                await tx.rooms.save(each)
            return await tx.rooms.lineage(found[0].id)

    async def _role(self, caller: Caller, lineage: Sequence[Room]) -> Role:
        policy, room, ids = self._core.policy, lineage[0], [each.id for each in lineage]
        if not policy.allows(ids):
            return Role.NONE
        if permit := caller.permit:
            covered = permit.rooms is None or not permit.rooms.isdisjoint(ids)
            return permit.role if covered else Role.NONE
        if caller.id in policy.admins:
            return Role.ADMIN
        standing = await self._standing(caller, room)
        if standing is None:
            return Role.NONE
        async with self._core.store.read() as tx:
            grants = await tx.rooms.grants(ids)
        # For each subject the nearest room's grant counts, so a channel overrides its server.
        granted = {
            subject.id: role
            for _, subject, role in sorted(grants, key=lambda grant: -ids.index(grant[0]))
        }
        subjects = (caller.id, *standing.groups)
        return max(standing.role, *(granted.get(each, Role.NONE) for each in subjects))

    async def _standing(self, caller: Caller, room: Room) -> Standing | None:
        if room.id in caller.standings:
            return caller.standings[room.id]
        if platform_of(caller.id) != room.platform:
            return Standing(Role.NONE)  # a stranger there, but an admin may have named them
        platform = self._core.platforms.get(room.platform)
        return await platform.standing(caller.id, room) if platform else None


def no_such_schedule(schedule_id: int) -> NotFound:
    return NotFound(f"There is no #{schedule_id} here.", field="id")
