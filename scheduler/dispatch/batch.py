"""One transaction's changes to deliveries, with all that must follow from them."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from itertools import chain

from scheduler.delivery import UNDELIVERED, Delivery, Kind, Notice, Payload, State
from scheduler.dispatch.pacing import Pacing
from scheduler.i18n import _
from scheduler.platform import Platform
from scheduler.policy import Policy
from scheduler.rooms import Address
from scheduler.schedule import Event, EventType, Schedule, Status
from scheduler.store import Transaction

# A failure waits this long for others, so that one notice can tell of them all.
GATHER = timedelta(seconds=2)
# So many posts are queued or cancelled in one transaction. More would hold up other rooms' posts.
SLICE = 500

_EVENTS: dict[State, EventType] = {
    State.SENT: "delivery.sent",
    State.FAILED: "delivery.failed",
    State.MISSED: "delivery.missed",
    State.HELD: "delivery.held",
}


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
    each touched queue a head, ends the schedules that are done, and writes the events."""

    def __init__(
        self, tx: Transaction, now: datetime, policy: Policy, platforms: Mapping[str, Platform]
    ) -> None:
        self.tx = tx
        self.now = now
        self.policy = policy
        self.platforms = platforms
        self.pacing = Pacing(tx.queue, now)
        self.events: list[Event] = []
        self._touched: dict[int, Delivery] = {}  # by identity: a new one has no id yet
        self._unfinished: list[Delivery] = []  # each stands for the rest of its occurrence
        self._announced: list[Delivery] = []
        self._lanes: set[str] = set()
        self._may_end: set[int] = set()

    def save(self, delivery: Delivery) -> None:
        self._touched[id(delivery)] = delivery

    def enqueue(self, delivery: Delivery) -> None:
        """Put it in its room's queue, in the order of due instants, unless it was withdrawn."""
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

    async def follow_rooms(self, schedule: Schedule) -> bool:
        """After a change of its rooms, send its waiting posts to the new ones and not to the old.

        True if one was already leaving for an old room.
        """
        targets = (await self.targets_of([schedule]))[schedule.id]
        waiting = await self.tx.deliveries.open_posts([schedule.id])
        stranded = [each for each in waiting if each.room not in targets]
        is_leaving = any(each.leaving for each in stranded)
        for each in {each.due_at: each for each in stranded if not each.ahead_of}.values():
            self.post(schedule, each.due_at, each.number, targets, each.deadline)
        for each in stranded:
            self.withdraw_one(each)
        return is_leaving

    async def targets_of(self, schedules: Collection[Schedule]) -> dict[int, list[str]]:
        """Where each schedule's posts go, by its id."""
        rooms = {each.room for each in schedules}
        rooms.update(
            address.room for each in schedules if each.also_in for address in each.addresses
        )
        of_room = await self.targets(rooms)

        def of_all_rooms(schedule: Schedule) -> list[str]:
            # An empty list stands in for its members, so that its failure is reported.
            found = (of_room[each.room] or [each.room] for each in schedule.addresses)
            return list(dict.fromkeys(chain.from_iterable(found)))

        return {s.id: of_all_rooms(s) if s.also_in else of_room[s.room] for s in schedules}

    async def targets(self, rooms: Collection[str]) -> dict[str, list[str]]:
        """Where each room's posts go: the room, its links, and the members of any list."""
        links = await self.tx.rooms.links(rooms)
        linked = {target for targets in links.values() for target in targets}
        lists = await self.tx.rooms.lists({*rooms, *linked})
        members = await self.tx.rooms.links(lists) if lists else {}
        return {
            room: list(
                dict.fromkeys(
                    target
                    for each in (room, *links.get(room, ()))
                    for target in (members.get(each, ()) if each in lists else (each,))
                )
            )
            for room in rooms
        }

    def post(
        self,
        schedule: Schedule,
        due_at: datetime,
        number: int,
        targets: Collection[str],
        deadline: datetime | None,
    ) -> None:
        """Queue one occurrence for each of its rooms."""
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
        targets = await self.targets_of([schedule])
        due_at = self.now
        while await self.tx.deliveries.rooms_reached(schedule.id, due_at):
            due_at += due_at.resolution
        self.post(schedule, due_at, number, targets[schedule.id], deadline=None)

    async def flush(self) -> None:
        unfinished, self._unfinished = self._unfinished, []
        for each in sorted(unfinished, key=lambda each: (each.due_at, each.schedule_id)):
            await self._queue_slice(each)
        tx, touched = self.tx, self._touched.values()
        new = [each for each in touched if not each.id]
        await tx.deliveries.save([each for each in touched if each.id])
        await tx.deliveries.add(new)
        await self.pacing.flush()
        await tx.queue.promote(self._lanes, self.now)
        await self._announce()
        for schedule_id, room, status in await tx.schedules.conclude(self._may_end, self.now):
            completed = status is Status.COMPLETED
            kind: EventType = "schedule.completed" if completed else "schedule.updated"
            self.events.append(Event(kind, self.now, room, schedule_id, detail=status))
        if self.events:
            await tx.events.add(self.events)
            tx.signal("events")
        self._touched, self._announced, self.events = {}, [], []
        self._lanes, self._may_end = set(), set()

    async def _queue_slice(self, stand_in: Delivery) -> None:
        """Queue more of a large occurrence. Until all of it is queued, one room's delivery is held
        and stands for the rest: a crash leaves it to be checked, and a cancel ends it."""
        key, due_at = stand_in.schedule_id or 0, stand_in.due_at
        schedule = (await self.tx.schedules.get([key]))[key]
        reached = await self.tx.deliveries.rooms_reached(key, due_at)
        missing = [each for each in (await self.targets_of([schedule]))[key] if each not in reached]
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
        for each in self._announced:
            if each.kind != "post" or each.schedule_id is None or each.state not in _EVENTS:
                continue
            key = (each.due_at, each.schedule_id, each.room)
            if not each.id and key not in ids:
                for one in await self.tx.deliveries.of_occurrence(each.schedule_id, each.due_at):
                    ids[each.due_at, each.schedule_id, one.room] = one.id
            event = Event(_EVENTS[each.state], self.now, each.room, each.schedule_id)
            event.delivery_id, event.due_at = each.id or ids[key], each.due_at
            event.detail = each.reason
            self.events.append(event)
