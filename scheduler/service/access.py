"""Who may do what in which room, and how often, decided afresh for every request.

Each worker keeps its own counts, in memory.
"""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice

from scheduler.changes.batch import Batch, Core
from scheduler.changes.limits import ID_LENGTH, check_id, over_limit
from scheduler.changes.readers import reader_for, reader_with
from scheduler.changes.rooms import current_id, former_id
from scheduler.errors import Forbidden, Invalid, NotFound, TooFast, Unverified
from scheduler.i18n import ENGLISH, Reader, _, shortened
from scheduler.limits import Limits
from scheduler.roles import Caller, Person, Role, Standing, granted_role
from scheduler.rooms import Overrides, Preferences, Room, Settings, platform_of
from scheduler.schedule import Schedule, Status
from scheduler.when import Context

_WHO_CAN = {
    Role.AUTHOR: "Only moderators, and authors they name with /roles, can {}.",
    Role.MODERATOR: "Only moderators can {}.",
    Role.ADMIN: "Only the bot's admins can {}.",
}
_MAY_NOT_SCHEDULE = _("Only moderators, and authors they name with /roles, can schedule here.")
_MAY_NOT_LOOK = _(
    "Only moderators, and authors they name with /roles, can see what is scheduled here."
)
_MINUTE = timedelta(minutes=1)
_OUTSIDERS_A_MINUTE = 6
_OUTSIDER_SILENCE = timedelta(minutes=10)  # before the same room is answered again
Lineage = Sequence[tuple[Room, Overrides]]  # a room, then its parents
Grants = Sequence[tuple[str, Person, Role]]


@dataclass(frozen=True, slots=True)
class Place:
    """A room as one caller meets it.

    The `require` methods raise `Forbidden` with `refusal`, which is a whole marked sentence.
    Where only the API or the command line reads it, an English `action` such as "follow events"
    can be given instead.
    """

    room: Room
    parents: tuple[Room, ...]
    settings: Settings
    role: Role
    own_zone: str | None
    limits: Limits
    reader: Reader = ENGLISH  # how the bot's words are written for this room
    is_allowed: bool = True  # false outside `allowed_rooms`, where only admins have a place
    own_language: str | None = None
    is_private: bool = False  # only the caller reads the reply

    @property
    def zone(self) -> str:
        return self.own_zone or self.settings.zone

    @property
    def language(self) -> str:
        """The language that the caller is answered in, and so is likeliest to write in."""
        return (self.is_private and self.own_language) or self.settings.language

    @property
    def is_keeper(self) -> bool:
        """Whether the caller is a moderator here, or this is their own private chat."""
        return self.role >= (Role.AUTHOR if self.room.kind == "dm" else Role.MODERATOR)

    def context(self, now: datetime, zone: str | None = None) -> Context:
        """How the caller's time phrases are read here."""
        settings = self.settings
        others = {settings.language, self.own_language or self.language} - {self.language}
        return Context(
            now,
            zone or self.zone,
            self.language,
            settings.date_order,
            self.limits,
            other_languages=tuple(others),
        )

    def manages(self, caller: Caller, author: str) -> bool:
        return self.role >= Role.MODERATOR or (self.role >= Role.AUTHOR and caller.id == author)

    def require(self, role: Role, action: str = "do that", *, refusal: str = "") -> None:
        if self.role < role:
            raise Forbidden(refusal or _WHO_CAN[role].format(action))

    def require_keeper(self, action: str = "do that", *, refusal: str = "") -> None:
        if not self.is_keeper:
            self.require(Role.MODERATOR, action, refusal=refusal)

    def require_allowed(self) -> None:
        """Outside `allowed_rooms`, admins can manage what is there but cannot add to it."""
        if not self.is_allowed:
            raise not_allowed()

    def require_scheduling(self) -> None:
        self.require_allowed()
        self.require(Role.AUTHOR, refusal=_MAY_NOT_SCHEDULE)

    def require_looking(self) -> None:
        if not self.settings.members_may_list:
            self.require(Role.AUTHOR, refusal=_MAY_NOT_LOOK)


def require_takes_posts(room: Room) -> None:
    if room.kind == "server":
        raise Invalid(_("{room} takes no posts. Pick a room in it.", room=room.name), field="room")


def not_allowed() -> Forbidden:
    return Forbidden(_("This bot's operator has not allowed it to work here."))


def veil_private(caller: Caller, place: Place, schedule: Schedule) -> Schedule:
    """The schedule as the caller, and whoever reads their answer, may see it."""
    if not schedule.message.options.private or schedule.status is Status.COMPLETED:
        return schedule
    if caller.audience is None and place.manages(caller, schedule.author):
        return schedule
    return schedule.without_content()


class Access:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._recent: dict[str, deque[tuple[datetime, str | None]]] = {}  # commands, by user
        self._answered: dict[str, datetime] = {}  # outsiders, by room
        # By the identity of a caller whose request is under way, and then by room.
        self._remembered: dict[int, dict[str, Place]] = {}
        self._readers: dict[int, Reader] = {}

    def is_admin(self, caller: Caller) -> bool:
        if caller.permit:
            return caller.permit.role is Role.ADMIN and caller.permit.rooms is None
        return caller.id in self._core.policy.admins

    def require_admin(self, caller: Caller, action: str = "do that", *, refusal: str = "") -> None:
        """The arguments are those of `Place.require`."""
        if not self.is_admin(caller):
            raise Forbidden(refusal or _WHO_CAN[Role.ADMIN].format(action))

    def throttle(self, caller: Caller) -> None:
        """A command counts at the time it was sent, so a backlog after downtime is not refused."""
        now, limit = caller.at, self._core.policy.limits.commands_per_minute
        recent = self._recent.pop(caller.id, None) or deque(maxlen=limit)
        for user in list(islice(self._recent, 2)):  # These were heard from longest ago.
            if now - self._recent[user][-1][0] >= _MINUTE:
                del self._recent[user]
        self._recent[caller.id] = recent
        if caller.request and recent and recent[-1][1] == caller.request:
            return  # It is the same request, tried again.
        if len(recent) == limit and timedelta() <= now - recent[0][0] < _MINUTE:
            raise TooFast(over_limit("commands", limit))
        recent.append((now, caller.request))

    def is_outsider(self, user: str, rooms: Sequence[Room]) -> bool:
        """Whether a user who is no admin writes from outside `allowed_rooms`.

        `rooms` is the room and then its parents. Nothing should be stored for an outsider.
        """
        policy = self._core.policy
        return user not in policy.admins and not policy.allows(_ids_with_parents(rooms))

    def refusal_for_outsider(self, room: Room) -> Forbidden | None:
        """What to answer an outsider's command with. It is nearly always None, for silence."""
        now = self._core.clock.now()
        answered = self._answered = {
            each: at for each, at in self._answered.items() if abs(now - at) < _OUTSIDER_SILENCE
        }
        this_minute = sum(abs(now - at) < _MINUTE for at in answered.values())
        if room.id in answered or this_minute >= _OUTSIDERS_A_MINUTE:
            return None
        answered[room.id] = now
        return not_allowed()

    @contextmanager
    def one_request(self, caller: Caller) -> Iterator[None]:
        """Inside this block, each room is looked up only once for this very `Caller` object."""
        self._remembered[id(caller)] = {}
        try:
            yield
        finally:
            self._remembered.pop(id(caller), None)
            self._readers.pop(id(caller), None)

    def forget_places(self) -> None:
        """Call this after changing a room, its settings, a role or a person's preferences."""
        self._remembered = {caller: {} for caller in self._remembered}
        self._readers.clear()

    async def reader(self, caller: Caller, room: str) -> Reader:
        """Who reads the reply to a request from `room`: that room, or else the caller alone."""
        if (reader := self._readers.get(id(caller))) is None:
            core, only_for = self._core, None if caller.audience else caller.id
            async with core.store.read() as tx:
                reader = await reader_for(tx, core.policy, core.platforms, room, only_for)
            if id(caller) in self._remembered:
                self._readers[id(caller)] = reader
        return reader

    async def enter(self, caller: Caller, room: str) -> Place:
        """A room in which the caller is at least a member. Any other seems not to exist."""
        place = await self.verified_place(caller, room)
        if place is None and (platform := self._core.platforms.get(platform_of(room))):
            place = await self._adopt(caller, await platform.introduce(caller, room))
        if place is None:
            if room in caller.standings:
                raise not_allowed()
            named = shortened(room, ID_LENGTH)
            raise NotFound(_("I know no room {room} that you are in.", room=named), field="room")
        return place

    async def place(self, caller: Caller, room: str) -> Place | None:
        try:
            return await self.verified_place(caller, room)
        except Unverified:
            return None

    async def verified_place(self, caller: Caller, room: str) -> Place | None:
        """Raises `Unverified` if the caller was given a role there, but cannot be looked up."""
        remembered = self._remembered.get(id(caller), {})
        if room not in remembered:
            place = await self._look_up(caller, room) if len(room) <= ID_LENGTH else None
            if place is None:
                return None
            remembered[room] = place
        return remembered[room]

    async def unseen_place(self, caller: Caller, rooms: Sequence[Room]) -> Place:
        """The place that a room, followed by its parents, would be if it were stored."""
        refusal = _("Only the bot's admins can name a room that the bot has not seen.")
        self.require_admin(caller, refusal=refusal)
        for each in _ids_with_parents(rooms):
            check_id(each, "room")
        async with self._core.store.read() as tx:
            stored = [await tx.rooms.lineage(room.id) for room in rooms]
            own = await tx.people.preferences(caller.id)
        lineage = [
            found[0] if found else (room, Overrides())
            for room, found in zip(rooms, stored, strict=True)
        ]
        place = self._place(caller, lineage, Role.ADMIN, own)
        if not place.is_allowed:
            raise Forbidden(
                _("{room} is not among the configuration's allowed_rooms.", room=rooms[0].id)
            )
        return place

    foresee = unseen_place  # An older name.

    async def to_see(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule, place = await self._locate(caller, schedule_id)
        place.require_looking()
        return schedule, place

    async def to_manage(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule, place = await self._locate(caller, schedule_id)
        is_own_reminder = schedule.message.options.reminder and schedule.room == caller.id
        if not (place.manages(caller, schedule.author) or is_own_reminder):
            raise Forbidden(_("Only moderators and its author can manage #{id}.", id=schedule_id))
        return schedule, place

    async def open_rooms(self, caller: Caller, rooms: Iterable[str]) -> set[str]:
        """Those of these rooms in which the caller may schedule."""
        places = {room: await self.place(caller, room) for room in rooms}
        return {room for room, place in places.items() if place and place.role >= Role.AUTHOR}

    async def in_open_rooms(self, caller: Caller, schedule: Schedule) -> Schedule:
        """A copy without the other rooms in which the caller may not schedule."""
        others = schedule.addresses[1:]
        rooms = await self.open_rooms(caller, (address.room for address in others))
        return replace(schedule, also_in=tuple(str(each) for each in others if each.room in rooms))

    async def shown(self, caller: Caller, place: Place, schedule: Schedule) -> Schedule:
        """Veiled if need be. The API shows all that it gets, so a token gets only its own rooms."""
        if caller.permit and caller.permit.rooms is not None and schedule.also_in:
            schedule = await self.in_open_rooms(caller, schedule)
        return veil_private(caller, place, schedule)

    async def hidden_rooms(
        self, caller: Caller, homes: Collection[str], schedule_id: int | None = None
    ) -> set[str]:
        """Where a schedule, or all of these rooms' schedules, posted beyond the caller's rights.

        A right in a room covers the rooms that are linked to it, and a list's members.
        """
        if self.is_admin(caller):
            return set()
        async with self._core.store.read() as tx:
            batch = Batch(tx, self._core)
            own = {*homes}.union(*(await batch.targets_from(homes)).values())
            beyond = await tx.deliveries.rooms_of(schedule_id, homes) - own
            if beyond and await tx.rooms.lists({*homes, *beyond}):  # People go with their list.
                known = await tx.rooms.get(beyond)
                beyond -= {room.id for room in known.values() if room.kind == "dm"}
            targets = await batch.targets_from(beyond) if beyond else {}
        allowed = await self.open_rooms(caller, beyond)
        own.update(allowed, *(targets[room] for room in allowed))
        return beyond.union(*targets.values()) - own

    async def _locate(self, caller: Caller, schedule_id: int) -> tuple[Schedule, Place]:
        schedule = None
        if 0 < schedule_id < 2**63:
            async with self._core.store.read() as tx:
                schedule = (await tx.schedules.get([schedule_id])).get(schedule_id)
        visible = schedule and caller.audience in (None, schedule.room)
        if schedule and visible and (place := await self.verified_place(caller, schedule.room)):
            return schedule, place
        raise no_such_schedule(schedule_id)

    async def _look_up(self, caller: Caller, room: str) -> Place | None:
        async with self._core.store.read() as tx:
            lineage = await tx.rooms.lineage(room)
            if not lineage:
                room = await current_id(tx, room)
                lineage = await tx.rooms.lineage(room)
            rooms = [each for each, _own in lineage]
            # Grants change nothing for an admin or the holder of a permit, so they are not read.
            reads_grants = rooms and not (caller.permit or self.is_admin(caller))
            grants = await tx.rooms.grants([each.id for each in rooms]) if reads_grants else ()
            own = await tx.people.preferences(caller.id)
        if not rooms:
            platform = self._core.platforms.get(platform_of(room))
            found = await platform.find_room(room) if platform else ()
            is_open = found and not self.is_outsider(caller.id, found)
            return await self._adopt(caller, found) if is_open else None
        role = await self._role(caller, rooms, grants)
        return None if role is Role.NONE else self._place(caller, lineage, role, own)

    async def _adopt(self, caller: Caller, found: Sequence[Room]) -> Place | None:
        """Store a room that its platform has described, followed by its parents."""
        if not found:
            return None
        async with self._core.store.write() as tx:
            for each in found:
                await tx.rooms.save(each, self._core.clock.now())
        return await self._look_up(caller, found[0].id)

    def _place(self, caller: Caller, lineage: Lineage, role: Role, own: Preferences) -> Place:
        policy, rooms = self._core.policy, [each for each, _own in lineage]
        language = (own.language if rooms[0].id == caller.id else None) or policy.language
        settings = Settings.resolve(policy.zone, language, [each for _room, each in lineage])
        return Place(
            rooms[0],
            tuple(rooms[1:]),
            settings,
            role,
            own.zone,
            policy.limits,
            reader=reader_with(settings, self._core.platforms, rooms[0].id),
            is_allowed=policy.allows([room.id for room in rooms]),
            own_language=own.language,
            is_private=caller.audience is None,
        )

    async def _role(self, caller: Caller, rooms: Sequence[Room], grants: Grants) -> Role:
        ids = [room.id for room in rooms]
        if self.is_admin(caller):
            return Role.ADMIN
        if not self._core.policy.allows(ids):
            return Role.NONE
        if permit := caller.permit:
            platform = self._core.platforms.get(rooms[0].platform)
            names = [*ids, *(platform.aliases(ids[0]) if platform else ())]
            if permit.rooms is None or not permit.rooms.isdisjoint(names):
                return permit.role
            async with self._core.store.read() as tx:
                former = await former_id(tx, ids[0])
            return permit.role if former in permit.rooms else Role.NONE
        try:
            standing = await self._standing(caller, rooms[0])
        except Unverified:
            if granted_role(grants, ids, [caller.id]) >= Role.AUTHOR:
                raise
            standing = None  # A stranger must not learn that the room exists.
        if standing is None:
            return Role.NONE
        return max(standing.role, granted_role(grants, ids, (caller.id, *standing.groups)))

    async def _standing(self, caller: Caller, room: Room) -> Standing | None:
        if room.id in caller.standings:
            return caller.standings[room.id]
        if platform_of(caller.id) != room.platform:
            return Standing(Role.NONE)  # They are a stranger there, but may have been given a role.
        platform = self._core.platforms.get(room.platform)
        return await platform.standing(caller.id, room) if platform else None


@dataclass(eq=False)
class Part:
    """A part of the service. One that needs other parts adds them as fields."""

    _core: Core
    _access: Access


def no_such_schedule(schedule_id: int) -> NotFound:
    return NotFound(_("There is no #{id} here.", id=schedule_id), field="id")


def _ids_with_parents(rooms: Sequence[Room]) -> list[str]:
    return [each for room in rooms for each in (room.id, room.parent) if each]
