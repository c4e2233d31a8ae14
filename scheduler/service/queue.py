"""A room's posting queue: its slots, and adding, listing and moving its posts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice, takewhile

from scheduler.changes.limits import check_readable, check_zone
from scheduler.changes.queue import QUEUE_LENGTH, next_free_slot, no_free_slot
from scheduler.changes.writing import Revision, close_gaps, end_queue, write
from scheduler.errors import Conflict, Forbidden, Invalid
from scheduler.i18n import _
from scheduler.recurrence import Once, Rule, check_rule
from scheduler.roles import Caller
from scheduler.rooms import Address
from scheduler.schedule import Action, QueueExtent, Schedule, Timetable
from scheduler.service.access import Part, Place, require_takes_posts
from scheduler.service.bulk import Bulk
from scheduler.service.drafts import Composition, Draft, Result
from scheduler.service.lifecycle import Intent, Reviser
from scheduler.service.schedules import Schedules

_MOST_FREE_SLOTS = 2_000


@dataclass(frozen=True, slots=True)
class QueuePage:
    timetable: Timetable | None
    posts: list[Schedule]  # in their order
    length: int  # on all pages
    next_free: datetime | None


@dataclass(eq=False)
class PostingQueue(Part):
    _schedules: Schedules
    _bulk: Bulk
    _reviser: Reviser

    async def get(
        self, caller: Caller, room: str, offset: int = 0, limit: int = QUEUE_LENGTH
    ) -> QueuePage:
        place = await self._access.enter(caller, room)
        place.require_looking()
        now = self._core.clock.now()
        async with self._core.store.read() as tx:
            timetable = await tx.timetables.get(place.room.id)
            if timetable is None:
                return QueuePage(None, [], 0, None)
            ids = await tx.timetables.waiting(place.room.id, now)
            last = (await tx.timetables.extent(place.room.id, now)).last
            found = await tx.schedules.get(ids[offset : offset + limit])
        posts = [await self._access.shown(caller, place, found[n]) for n in ids if n in found]
        return QueuePage(timetable, posts, len(ids), next(timetable.slots_after(last or now), None))

    async def free_slots(self, caller: Caller, room: str, until: datetime) -> list[datetime]:
        page = await self.get(caller, room, limit=0)
        if not (page.timetable and page.next_free):
            return []
        slots = page.timetable.slots_after(page.next_free - page.next_free.resolution)
        return list(islice(takewhile(lambda slot: slot < until, slots), _MOST_FREE_SLOTS))

    async def set_slots(
        self, caller: Caller, room: str, rule: Rule, zone: str, back: Sequence[Sequence[int]] = ()
    ) -> None:
        """The posts that are waiting take the new slots, in their order.

        Those whose id and version are in `back` join them again, which undoes `clear_slots`.
        """
        place = await self._enter_to_set(caller, room)
        self.check_slots(caller, place, rule, zone)
        timetable = Timetable(place.room.id, rule, zone, caller.id)
        async with self._core.batch() as batch:
            for post in (await batch.tx.schedules.get([each[0] for each in back])).values():
                if [post.id, post.version] in back and post.room == place.room.id:
                    await write(Revision(batch, post, replace(post, queued=True)))
            length = (await batch.tx.timetables.extent(place.room.id, batch.now)).length
            slots = list(islice(timetable.slots_after(batch.now), length))
            if len(slots) < length:
                raise no_free_slot()
            if slots:
                check_rule(Once(slots[-1]), now=batch.now, zone=zone, limits=place.limits)
            await batch.tx.timetables.save(timetable)
            await close_gaps(batch, place.room.id)

    def check_slots(self, caller: Caller, place: Place, rule: Rule, zone: str) -> None:
        place.require_allowed()
        require_takes_posts(place.room)
        check_zone(zone)
        check_readable(rule, "when")
        if not rule.recurring:
            raise Invalid(_("Slots must repeat, and that is a single time."), field="when")
        check_rule(rule, now=caller.at, zone=zone, limits=place.limits)

    async def clear_slots(self, caller: Caller, room: str) -> int:
        """The waiting posts keep their times, as ordinary schedules. Returns their number."""
        place = await self._enter_to_set(caller, room)
        async with self._core.batch() as batch:
            extent = await batch.tx.timetables.extent(place.room.id, batch.now)
            await end_queue(batch.tx, place.room.id)
        return extent.length

    async def add(
        self, caller: Caller, address: Address, posts: Sequence[tuple[Composition, str | None]]
    ) -> list[Result]:
        """Queue all of these posts or none. Each comes with its source, as a `Draft` has one."""
        place = await self._access.enter(caller, address.room)
        place.require_scheduling()
        now = self._core.clock.now()
        async with self._core.store.read() as tx:
            timetable = await tx.timetables.get(place.room.id)
            extent = await tx.timetables.extent(place.room.id, now)
        if timetable is None:
            raise Conflict(_("The queue has no slots yet."), field="slots")
        drafts = []
        for post, source in posts:
            # The slot is taken for good only when the post is stored.
            slot = next_free_slot(timetable, extent, now)
            draft = Draft(
                address=address,
                rule=Once(slot),
                zone=timetable.zone,
                source=source,
                queued=True,
                **post.composition(),
            )
            drafts.append(await self._schedules.prepare(caller, draft, place))
            if drafts[-1].validation:
                extent = QueueExtent(extent.length + 1, slot)
        if len(drafts) > 1 and all(source for _post, source in posts):
            return await self._bulk.add(caller, drafts)
        return await self._schedules.add(caller, drafts)

    async def position_of(self, caller: Caller, schedule_id: int) -> tuple[int, int]:
        """Its place in its room's queue, counted from 1, and that queue's length."""
        schedule, _place = await self._access.to_see(caller, schedule_id)
        async with self._core.store.read() as tx:
            order = await tx.timetables.waiting(schedule.room, self._core.clock.now())
        return _index(order, schedule_id) + 1, len(order)

    async def in_order(self, ids: Sequence[int]) -> list[int]:
        """The queued posts among these, in the queue's order, whether they are waiting or not."""
        async with self._core.store.read() as tx:
            found = await tx.schedules.get(ids)
        return sorted((n for n in found if found[n].queued), key=lambda n: found[n].rank)

    async def move(self, caller: Caller, schedule_id: int, position: int) -> Result:
        """Put it at this place, counted from 1. Any place beyond the end means the end."""
        schedule, place = await self._access.to_manage(caller, schedule_id)

        async def act(revision: Revision) -> Action:
            tx = revision.batch.tx
            order = await tx.timetables.waiting(place.room.id, revision.batch.now)
            old, new = _index(order, schedule_id), min(max(position, 1), len(order)) - 1
            overtaken = (await tx.schedules.get(order[new:old])).values()
            if not all(place.manages(caller, other.author) for other in overtaken):
                raise Forbidden(_("Only moderators can move a post ahead of other people's."))
            revision.queue_move = old, new
            return Action("changed", ("time",) if old != new else ())

        return await self._reviser.revise(caller, Intent(schedule, place, act))

    async def _enter_to_set(self, caller: Caller, room: str) -> Place:
        place = await self._access.enter(caller, room)
        require_setting_slots(place)
        return place


def require_setting_slots(place: Place) -> None:
    place.require_keeper(refusal=_("Only moderators can set the queue's slots."))


def _index(order: list[int], schedule_id: int) -> int:
    if schedule_id not in order:
        raise Conflict(_("#{id} is not waiting in the queue.", id=schedule_id), field="queue")
    return order.index(schedule_id)
