"""The core that every part shares, and one transaction's changes with all that follows."""

from collections.abc import AsyncIterator, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain
from typing import TypeVar

from scheduler.changes.events import public_text
from scheduler.changes.pacing import Pacing
from scheduler.clock import Clock
from scheduler.codec import NAME_LENGTH
from scheduler.delivery import UNDELIVERED, Delivery, Kind, Notice, Payload, State
from scheduler.i18n import _
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.posts.ahead import is_still_announced
from scheduler.roles import Caller
from scheduler.rooms import Address, Room
from scheduler.schedule import Action, Event, EventType, Schedule, Status
from scheduler.store import Store, Transaction

T = TypeVar("T")

# A failure waits this long for others, so that one notice can tell of them all.
GATHER = timedelta(seconds=2)
# So many posts are enqueued or cancelled in one transaction. More would hold up other rooms.
SLICE = 250

_EVENTS: dict[State, EventType] = {
    State.SENT: "delivery.sent",
    State.FAILED: "delivery.failed",
    State.MISSED: "delivery.missed",
    State.HELD: "delivery.held",
}


@dataclass(frozen=True, slots=True)
class Core:
    """What every part of the service and of the dispatcher is built on."""

    store: Store
    clock: Clock
    policy: Policy
    platforms: Mapping[str, Platform]

    @asynccontextmanager
    async def batch(self, *, wakes: bool = True) -> AsyncIterator["Batch"]:
        """A write that may change what is due, and so wakes the dispatcher."""
        async with self.store.write() as tx:
            batch = Batch(tx, self)
            yield batch
            await batch.flush()
            if wakes:
                tx.signal("work")


def in_slices(
    items: Iterable[T], count: int, size: int, size_of: Callable[[T], int]
) -> Iterator[list[T]]:
    """Runs of the items, in their order, each small enough not to hold up a post."""
    current, total = list[T](), 0
    for item in items:
        weight = size_of(item)
        if current and (len(current) == count or total + weight > size):
            yield current
            current, total = [], 0
        current.append(item)
        total += weight
    if current:
        yield current


def occurrence(
    schedule: Schedule, due_at: datetime, number: int, targets: Collection[str]
) -> list[Delivery]:
    """A delivery for each target. With none, one for the schedule's room, to carry the reason."""
    return [
        Delivery(
            schedule_id=schedule.id,
            room=room,
            thread=schedule.thread_in(room),
            due_at=due_at,
            number=number,
            shared=len(targets) > 1,
        )
        for room in targets or (schedule.room,)
    ]


class Batch:
    """Every change of a delivery's state goes through here. `flush` writes them together, gives
    each touched lane a head, ends the schedules that are done, and writes the events."""

    def __init__(self, tx: Transaction, core: Core) -> None:
        self.tx = tx
        self.now = core.clock.now()
        self.policy = core.policy
        self.platforms = core.platforms
        self.pacing = Pacing(tx.lanes, self.now)
        self.events: list[Event] = []
        self._touched: dict[int, Delivery] = {}  # by identity: a new one has no id yet
        self._unfinished: list[Delivery] = []  # each stands for the rest of its occurrence
        self._announced: list[Delivery] = []
        self._lanes: set[str] = set()
        self._may_end: set[int] = set()

    async def room(self, room_id: str) -> Room:
        """One that is not stored has only its id."""
        return (await self.tx.rooms.get([room_id])).get(room_id) or Room(room_id)

    def record(
        self,
        schedule: Schedule,
        action: Action,
        by: Caller | None = None,
        kind: EventType = "schedule.updated",
    ) -> None:
        """Write the event of a change that somebody asked for, or that the bot made itself."""
        event = self.add_event(schedule.room, schedule.id, action, kind)
        if by:
            event.actor, event.actor_name = by.id, by.name[:NAME_LENGTH]
            event.due_at, event.request = schedule.next_at, by.request

    def add_event(
        self, room: str, schedule_id: int, action: Action, kind: EventType = "schedule.updated"
    ) -> Event:
        event = Event(kind, self.now, room, schedule_id, detail=public_text(action), action=action)
        self.events.append(event)
        return event

    def save(self, delivery: Delivery) -> None:
        self._touched[id(delivery)] = delivery

    def enqueue(self, delivery: Delivery) -> None:
        """Put it in its lane, in the order of due instants, unless it was withdrawn."""
        if delivery.interrupt == "withdrawn":
            self.close(delivery, State.CANCELLED)
        elif delivery.has_more_rooms:
            self._unfinished.append(delivery)
        else:
            self._move(delivery, State.QUEUED, delivery.deadline)

    def hold(self, delivery: Delivery, reason: str, until: datetime) -> None:
        if reason != delivery.reason and delivery.doubted_at is None:
            self._announced.append(delivery)
        delivery.reason, delivery.deadline = reason, None  # a hold has its own limit
        self._move(delivery, State.HELD, until)

    def close(self, delivery: Delivery, state: State, reason: str = "") -> None:
        to_report = state in UNDELIVERED and delivery.schedule_id is not None
        delivery.reason = reason
        if delivery.kind == "edit":  # Its text is not kept, as no quota counts it.
            delivery.payload = None
        self._move(delivery, state, self.now + GATHER if to_report else None)
        self._announced.append(delivery)
        if delivery.schedule_id is not None:
            self._may_end.add(delivery.schedule_id)

    def notify(self, notice: Notice) -> None:
        room, thread = Address.parse(notice.address)
        kind: Kind = "referral" if notice.for_moderators else "notice"
        payload = Payload(notice.post, notice.fallbacks, words=notice.words, but=notice.but)
        self.enqueue(
            Delivery(kind=kind, room=room, thread=thread, due_at=self.now, payload=payload)
        )

    def may_end(self, schedule_id: int) -> None:
        self._may_end.add(schedule_id)

    async def withdraw(self, *schedule_ids: int) -> list[Delivery]:
        """Cancel the schedules' undelivered posts. One that is being sent is not tried again.

        Of very many, most are only marked and are not returned. The dispatcher cancels those.
        """
        await self.tx.deliveries.withdraw_later(schedule_ids, SLICE, self.now)
        waiting = await self.tx.deliveries.open_posts(schedule_ids)
        for delivery in waiting:
            self.withdraw_one(delivery)
        return waiting

    def withdraw_one(self, delivery: Delivery) -> None:
        if delivery.state is State.SENDING:
            delivery.interrupt = "withdrawn"
            self.save(delivery)
        else:
            self.close(delivery, State.CANCELLED)

    async def withdraw_outdated(self, *schedules: Schedule) -> None:
        """Cancel the waiting notices ahead of posts that the schedules will no longer make."""
        by_id = {schedule.id: schedule for schedule in schedules}
        for delivery in await self.tx.deliveries.open_posts(by_id):
            schedule, post_at = by_id[delivery.schedule_id or 0], delivery.ahead_of
            if post_at and not is_still_announced(schedule, post_at, delivery.due_at):
                self.withdraw_one(delivery)

    async def follow_rooms(self, schedule: Schedule) -> bool:
        """After a change of its rooms, send its waiting posts to the new ones and not to the old.

        True if one was already leaving for an old room.
        """
        targets = await self.targets_for(schedule)
        waiting = await self.tx.deliveries.open_posts([schedule.id])
        stranded = [delivery for delivery in waiting if delivery.room not in targets]
        is_leaving = any(delivery.leaving for delivery in stranded)
        due = (post for post in stranded if not (post.payload and post.payload.repeat))
        posts = {post.due_at: post for post in due if not post.ahead_of}
        for post in posts.values():
            self.post(schedule, post.due_at, post.number, targets, post.deadline)
        for delivery in stranded:
            self.withdraw_one(delivery)
        return is_leaving

    async def targets_for(self, schedule: Schedule) -> list[str]:
        return (await self.targets_of([schedule]))[schedule.id]

    async def targets_of(self, schedules: Collection[Schedule]) -> dict[int, list[str]]:
        """Where each schedule's posts go, by its id."""
        own = {schedule.id: [each.room for each in schedule.addresses] for schedule in schedules}
        of_room = await self.targets_from({*chain.from_iterable(own.values())})

        def of_all(rooms: list[str]) -> list[str]:
            if len(rooms) == 1:
                return of_room[rooms[0]]
            # An empty list stands in for its members, so that its failure is reported.
            return list(dict.fromkeys(each for room in rooms for each in of_room[room] or [room]))

        return {schedule_id: of_all(rooms) for schedule_id, rooms in own.items()}

    async def targets_from(self, rooms: Collection[str]) -> dict[str, list[str]]:
        """Where each room's posts go: the room, its links, and the members of any list."""
        links, lists = await self.tx.rooms.links(rooms), await self.tx.rooms.lists(rooms)
        if linked := {target for room in links.keys() - lists for target in links[room]}:
            lists |= await self.tx.rooms.lists(linked)
            links |= await self.tx.rooms.links(unread) if (unread := lists - {*rooms}) else {}

        def of_room(room: str) -> list[str]:
            reached = (room,) if room in lists else (room, *links.get(room, ()))
            found = (links.get(each, ()) if each in lists else (each,) for each in reached)
            return list(dict.fromkeys(chain.from_iterable(found)))

        return {room: of_room(room) for room in rooms}

    def post(
        self,
        schedule: Schedule,
        due_at: datetime,
        number: int,
        targets: Collection[str],
        deadline: datetime | None,
    ) -> None:
        """Enqueue one occurrence for each of its rooms."""
        if len(targets) > SLICE:
            [stand_in] = occurrence(schedule, due_at, number, [schedule.room])
            stand_in.deadline, stand_in.payload = deadline, Payload(has_more_rooms=True)
            self.enqueue(stand_in)
            return
        for delivery in occurrence(schedule, due_at, number, targets):
            delivery.deadline = deadline
            if targets:
                self.enqueue(delivery)
            else:
                self.close(delivery, State.FAILED, _("Nobody is on the list"))

    async def post_now(self, schedule: Schedule, number: int) -> None:
        due_at = self.now
        while await self.tx.deliveries.rooms_reached(schedule.id, due_at):
            due_at += due_at.resolution
        self.post(schedule, due_at, number, await self.targets_for(schedule), deadline=None)

    async def flush(self) -> None:
        unfinished, self._unfinished = self._unfinished, []
        for stand_in in sorted(unfinished, key=lambda each: (each.due_at, each.schedule_id)):
            await self._enqueue_slice(stand_in)
        tx, touched = self.tx, self._touched.values()
        new = [delivery for delivery in touched if not delivery.id]
        await tx.deliveries.save([delivery for delivery in touched if delivery.id])
        await tx.deliveries.add(new)
        await self.pacing.flush()
        await tx.lanes.promote(self._lanes, self.now)
        await self._announce()
        for schedule_id, room, status in await tx.schedules.conclude(self._may_end, self.now):
            completed = status is Status.COMPLETED
            kind: EventType = "schedule.completed" if completed else "schedule.updated"
            self.add_event(room, schedule_id, Action(status.value), kind)
        if self.events:
            await tx.events.add(self.events)
            tx.signal("events")
        self._touched, self._announced, self.events = {}, [], []
        self._lanes, self._may_end = set(), set()

    async def _enqueue_slice(self, stand_in: Delivery) -> None:
        """Enqueue more of a large occurrence. Until all of it is, one room's delivery is held and
        stands for the rest: a crash leaves it to be checked, and a cancel ends it."""
        schedule_id, due_at = stand_in.schedule_id or 0, stand_in.due_at
        schedule = (await self.tx.schedules.get([schedule_id]))[schedule_id]
        reached = await self.tx.deliveries.rooms_reached(schedule_id, due_at)
        missing = [room for room in await self.targets_for(schedule) if room not in reached]
        if not stand_in.id:
            if not missing:
                return
            stand_in.room = missing.pop()
            stand_in.thread = schedule.thread_in(stand_in.room)
        stand_in.shared = True
        for room in missing[:SLICE]:
            [delivery] = occurrence(schedule, due_at, stand_in.number, [room])
            delivery.deadline, delivery.shared = stand_in.deadline, True
            self.enqueue(delivery)
        if len(missing) > SLICE:
            self._move(stand_in, State.HELD, self.now)
        else:
            stand_in.payload = None
            self.enqueue(stand_in)

    def _move(self, delivery: Delivery, state: State, check_at: datetime | None) -> None:
        if state is State.QUEUED or delivery.ready_at is not None:
            self._lanes.add(delivery.lane)
        delivery.state, delivery.check_at = state, check_at
        delivery.ready_at = delivery.interrupt = None
        self.save(delivery)

    async def _announce(self) -> None:
        ids: dict[tuple[datetime, int, str], int] = {}  # of those that were stored a moment ago
        for post in self._announced:
            if post.kind != "post" or post.schedule_id is None or post.state not in _EVENTS:
                continue
            key = (post.due_at, post.schedule_id, post.room)
            if not post.id and key not in ids:
                for one in await self.tx.deliveries.of_occurrence(post.schedule_id, post.due_at):
                    ids[post.due_at, post.schedule_id, one.room] = one.id
            event = Event(_EVENTS[post.state], self.now, post.room, post.schedule_id)
            event.delivery_id, event.due_at = post.id or ids[key], post.due_at
            event.detail = post.reason
            self.events.append(event)
