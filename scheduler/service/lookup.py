"""Looking at schedules, at how far their posts have come, and at the bot's state."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import chain

from scheduler.background import in_turns
from scheduler.changes.agenda import agendas_for
from scheduler.changes.results import read_outage
from scheduler.changes.rooms import name_in
from scheduler.content import Post
from scheduler.delivery import UNDELIVERED, Delivery, OccurrenceCounts, State
from scheduler.errors import Forbidden, Invalid
from scheduler.i18n import _
from scheduler.posts.render import render
from scheduler.roles import Caller, Role
from scheduler.rooms import Room, platform_of
from scheduler.schedule import Event, Query, Schedule
from scheduler.service.access import Part, Place, veil_private
from scheduler.store import Backlog, read_file

_MOST_GROUPS = 10_000
_READ_AT_ONCE = 200  # schedules
_REPLIED_TO = 200  # the latest posts of a room, among which a replied-to message is looked for
LATELY = timedelta(hours=1)
_LATENESS_SAMPLE = 1_000  # the latest posts
MOST_ROWS = 50_000  # in one table of recipients
_PIECE = 1_000  # Rows are read in pieces, so that posts go out in between.


@dataclass(frozen=True, slots=True)
class Posted:
    """One schedule's posts on one day."""

    schedule: Schedule
    first: datetime
    count: int


@dataclass(frozen=True, slots=True)
class PastPosts:
    posted: list[Posted]
    has_earlier: bool  # There are posts before the first day too.


@dataclass(frozen=True, slots=True)
class Page:
    schedules: list[Schedule]
    total: int  # on all pages


@dataclass(frozen=True, slots=True)
class PlatformStatus:
    name: str
    configured: bool
    outage: str  # why it cannot be reached; empty while it can
    backlog: Backlog
    lateness: list[timedelta]  # of its latest posts in the last day, least first
    failures: list[Delivery]  # in the last day, latest first


class Lookup(Part):
    """Where a method takes a `room`, a server stands for the rooms in it that the caller can
    see, and None for every room that they can."""

    async def get(self, caller: Caller, schedule_id: int) -> Schedule:
        schedule, place = await self._access.to_see(caller, schedule_id)
        return await self._access.shown(caller, place, schedule)

    async def find(self, caller: Caller, room: str | None, query: Query) -> Page:
        places, query = await self._scope(caller, room, query)
        searcher = _searcher(caller, places)
        async with self._core.store.read() as tx:
            found = await tx.schedules.find(places, query, searcher)
            total = await tx.schedules.count(places, query, searcher)
        if places is not None:
            shown = self._access.shown
            found = [await shown(caller, places[each.room], each) async for each in in_turns(found)]
        return Page(found, total)

    async def count(self, caller: Caller, room: str | None, query: Query) -> int:
        places, query = await self._scope(caller, room, query)
        async with self._core.store.read() as tx:
            return await tx.schedules.count(places, query, _searcher(caller, places))

    async def posted_as(self, room: str, message_id: str) -> int | None:
        """The id of the schedule that posted this message. It gives no right to see it."""
        async with self._core.store.read() as tx:
            posts = await tx.deliveries.history(rooms=[room], limit=_REPLIED_TO)
        found = (post for post in posts if post.room == room and message_id in post.message_ids)
        return next((post.schedule_id for post in found), None)

    async def last_changed(self, caller: Caller, room: str, after: float = 0) -> list[int]:
        """The schedules that the caller's latest request made or changed, if that was lately."""
        rooms = {room} if caller.audience else {room, caller.id}
        async with self._core.store.read() as tx:
            events = await tx.events.changes(None, rooms, _REPLIED_TO)
        since = max(after, (caller.at - LATELY).timestamp())
        own = [each for each in events if each.actor == caller.id and each.at.timestamp() > since]
        latest = (each for each in own if (each.request, each.at) == (own[0].request, own[0].at))
        return sorted({each.schedule_id for each in latest if each.schedule_id})

    async def past_posts(
        self, caller: Caller, room: str, midnights: Sequence[datetime]
    ) -> PastPosts:
        """`midnights` are the instants at which each day begins, and the last one ends."""
        places = await self._places(caller, room) or {}
        schedules: dict[int, Schedule] = {}
        async with self._core.store.read() as tx:
            groups = await tx.deliveries.sent_by_day(places, midnights, _MOST_GROUPS)
            has_earlier = await tx.deliveries.any_sent_before(places, midnights[0])
            ids = list({schedule_id for schedule_id, _first, _count in groups})
            for start in range(0, len(ids), _READ_AT_ONCE):
                schedules |= await tx.schedules.get(ids[start : start + _READ_AT_ONCE])
        shown = {
            schedule.id: veil_private(caller, places[schedule.room], schedule)
            for schedule in schedules.values()
            if schedule.room in places
        }
        posted = [Posted(shown[each], at, count) for each, at, count in groups if each in shown]
        return PastPosts(posted, has_earlier)

    async def preview(self, caller: Caller, schedule_id: int, number: int | None = None) -> Post:
        """The next post as it will appear, or the one with this number. It pings nobody."""
        schedule, place = await self._access.to_see(caller, schedule_id)
        if veil_private(caller, place, schedule).veiled:
            raise Forbidden(_("#{id} is private until it is posted.", id=schedule_id))
        schedule = schedule.as_resumed(caller.at)
        due_at = schedule.next_at or self._core.clock.now()
        if number is not None and number != schedule.next_number:
            ahead = schedule.upcoming(min(max(number - schedule.next_number + 1, 0), 1_000))
            wanted = [each for each in ahead if schedule.number_of(each) == number]
            if schedule.counts_attempts:
                wanted = ahead[max(number - schedule.next_number, 0) :]
            if not wanted:
                raise Invalid(
                    _("#{id} has no post {number} still to come.", id=schedule_id, number=number)
                )
            due_at = wanted[0]
        occurrence = schedule, due_at, number or schedule.next_number, place.room, place.room
        post = render(*occurrence, await agendas_for(self._core, *occurrence))
        if shown_on := self._core.platforms.get(platform_of(caller.id)):
            post = await shown_on.with_names(post, partial(name_in, self._core, schedule))
        content = post.content.reading_from(partial(read_file, self._core.store))
        return replace(post, content=content, pings=())

    async def agendas(self, schedule: Schedule, room: Room) -> dict[str, str]:
        """Those of its next post, for a schedule that the caller has already been shown."""
        coming = schedule.as_resumed(now := self._core.clock.now())
        at = coming.next_at or now
        return await agendas_for(self._core, coming, at, coming.next_number, room, room)

    async def progress(
        self, caller: Caller, schedule_id: int, *, with_notices: bool = False
    ) -> dict[State, int]:
        """How many of its deliveries are in each state."""
        schedule, _place = await self._access.to_see(caller, schedule_id)
        hidden = await self._access.hidden_rooms(caller, [schedule.room], schedule_id)
        async with self._core.store.read() as tx:
            return await tx.deliveries.tally(schedule_id, with_notices=with_notices, without=hidden)

    async def history(
        self, caller: Caller, about: int | str, offset: int = 0, limit: int = 10
    ) -> tuple[list[Delivery], list[Event]]:
        """A schedule's or a room's deliveries, and who changed what; both latest first."""
        schedule_id, rooms = None, None
        if isinstance(about, int):
            schedule, _place = await self._access.to_manage(caller, about)
            schedule_id = about
            hidden = await self._access.hidden_rooms(caller, [schedule.room], about)
        else:
            place = await self._access.enter(caller, about)
            place.require_keeper(refusal=_("Only moderators can read the room's history."))
            rooms = await self._places(caller, about)
            hidden = await self._access.hidden_rooms(caller, rooms or ())
        async with self._core.store.read() as tx:
            deliveries = await tx.deliveries.history(
                schedule_id=schedule_id, rooms=rooms, without=hidden, offset=offset, limit=limit
            )
            return deliveries, await tx.events.changes(schedule_id, rooms, limit)

    async def events(
        self, caller: Caller, room: str | None, after: int, limit: int = 100
    ) -> list[Event]:
        """The events that follow the one with id `after`, in rooms the caller moderates."""
        places = await self._places(caller, room)
        for place in (places or {}).values():
            place.require(Role.MODERATOR, "follow events")
        async with self._core.store.read() as tx:
            return await tx.events.after(after, places, limit)

    async def status(self, caller: Caller) -> list[PlatformStatus]:
        self._access.require_admin(
            caller, refusal=_("Only the bot's admins can see the bot's status.")
        )
        now, platforms = self._core.clock.now(), self._core.platforms
        since = now - timedelta(days=1)
        async with self._core.store.read() as tx:
            backlog = await tx.deliveries.backlog()
            latest = await tx.deliveries.history(limit=_LATENESS_SAMPLE)
            failures = await tx.deliveries.history(states=UNDELIVERED, since=since)
            return [
                PlatformStatus(
                    name=name,
                    configured=name in platforms,
                    outage=await read_outage(tx, name, now),
                    backlog=backlog.get(name, Backlog()),
                    lateness=sorted(
                        delivery.sent_at - delivery.due_at
                        for delivery in latest
                        if delivery.sent_at
                        and delivery.sent_at > since
                        and platform_of(delivery.room) == name
                    ),
                    failures=[post for post in failures if platform_of(post.room) == name],
                )
                for name in sorted({*platforms, *backlog})
            ]

    async def _scope(
        self, caller: Caller, room: str | None, query: Query
    ) -> tuple[dict[str, Place] | None, Query]:
        """The rooms to look in, and the query that goes with them."""
        places = await self._places(caller, room)
        if not (query.own_elsewhere and places and room in places) or caller.audience:
            return places, query
        servers = [each.id for each in places[room].parents if each.kind == "server"]
        if not (others := await self._below(servers) - places.keys() if servers else None):
            return places, query
        async with self._core.store.read() as tx:
            own = Query(statuses=query.statuses, author=caller.id)
            used = [home for home, _author in await tx.schedules.authors_in(others, own)]
        elsewhere = await self._readable(caller, used)
        return places | elsewhere, replace(query, guest=(caller.id, frozenset(elsewhere)))

    async def _places(self, caller: Caller, room: str | None) -> dict[str, Place] | None:
        """The rooms to look in. None: all of them."""
        if room is None and self._access.is_admin(caller):
            return None
        if room is not None:
            place = await self._access.enter(caller, room)
            place.require_looking()
            if place.room.kind != "server":
                async with self._core.store.read() as tx:
                    below = await tx.rooms.all(place.room.id)
                # A webhook only lends another name to posts in its channel.
                hooks = [room.id for room in below if room.kind == "webhook"]
                return {place.room.id: place} | await self._readable(caller, hooks)
            refusal = _("Only moderators can list all of {room}.", room=place.room.name)
            place.require(Role.MODERATOR, refusal=refusal)
        ids = await (self._below([room]) if room else self._known_to(caller))
        return await self._readable(caller, ids)

    async def _readable(self, caller: Caller, ids: Collection[str]) -> dict[str, Place]:
        places = [await self._access.place(caller, each) for each in ids]
        return {
            place.room.id: place
            for place in places
            if place and (place.settings.members_may_list or place.role >= Role.AUTHOR)
        }

    async def _known_to(self, caller: Caller) -> set[str]:
        async with self._core.store.read() as tx:
            if caller.permit is None:
                return await tx.people.rooms(caller.id)
            if caller.permit.rooms is None:
                return {room.id for room in await tx.rooms.all()}
        return await self._below(caller.permit.rooms) | caller.permit.rooms

    async def _below(self, parents: Collection[str]) -> set[str]:
        async with self._core.store.read() as tx:
            return {room.id for parent in parents for room in await tx.rooms.all(parent)}


def _searcher(caller: Caller, places: dict[str, Place] | None) -> str | None:
    """Whose private texts a search may match: anyone's (None), the caller's, or nobody's."""
    if caller.audience is not None:
        return ""
    if places is None or all(place.role >= Role.MODERATOR for place in places.values()):
        return None
    return caller.id


@dataclass(frozen=True, slots=True)
class Hold:
    count: int  # of a schedule's deliveries
    until: datetime | None  # when they are given up
    reason: str


class Reach(Part):
    async def holds(self, schedules: Sequence[Schedule]) -> dict[int, Hold]:
        """By id, for schedules that the caller has already been shown."""
        by_id = {schedule.id: schedule for schedule in schedules}
        async with self._core.store.read() as tx:
            held = await tx.deliveries.held(by_id)
        holds = {}
        for delivery, count in held:
            if delivery.due_at > self._core.clock.now():  # A reminder is waiting to be repeated.
                continue
            schedule = by_id[delivery.schedule_id or 0]
            platform = self._core.platforms.get(platform_of(delivery.room))
            limit = await platform.hold_ends_at(delivery) if platform else None
            # The next post of a series takes the place of one that is still held.
            until = min(filter(None, [limit, delivery.deadline, schedule.next_at]), default=None)
            holds[schedule.id] = Hold(count, until, delivery.reason)
        return holds

    async def reaches_list(self, *rooms: str) -> bool:
        """Whether one of the rooms is a list or is linked to one, and so posts to many people."""
        async with self._core.store.read() as tx:
            linked = chain.from_iterable((await tx.rooms.links(rooms)).values())
            return bool(await tx.rooms.lists([*rooms, *linked]))

    async def occurrences(
        self, caller: Caller, about: int | str, offset: int = 0, limit: int = 10
    ) -> list[OccurrenceCounts]:
        """Those of a schedule or of a room, latest first."""
        if isinstance(about, int):
            schedule, _place = await self._access.to_manage(caller, about)
            hidden = await self._access.hidden_rooms(caller, [schedule.room], about)
        else:
            place = await self._access.enter(caller, about)
            place.require_keeper(refusal=_("Only moderators can read the room's history."))
            about = place.room.id
            hidden = await self._access.hidden_rooms(caller, [about])
        async with self._core.store.read() as tx:
            return await tx.deliveries.occurrences(about, offset, limit, hidden)

    async def recipients(self, caller: Caller, schedule_id: int) -> list[tuple[Delivery, str]]:
        """The latest `MOST_ROWS` deliveries of a schedule, each with the title of its room."""
        schedule, _place = await self._access.to_manage(caller, schedule_id)
        hidden = await self._access.hidden_rooms(caller, [schedule.room], schedule_id)
        found: dict[int, tuple[Delivery, str]] = {}
        for offset in range(0, MOST_ROWS, _PIECE):
            async with self._core.store.read() as tx:
                piece = await tx.deliveries.history(
                    schedule_id=schedule_id, without=hidden, offset=offset, limit=_PIECE
                )
                rooms = await tx.rooms.get({delivery.room for delivery in piece})
            for post in piece:
                found[post.id] = post, rooms[post.room].title if post.room in rooms else ""
            if len(piece) < _PIECE:
                break
        return list(found.values())
