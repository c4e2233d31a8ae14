"""The one path that every change to a schedule takes. No other module writes a schedule.

A `Writer` is given schedules before and after, and who asks. It checks rights and limits, raises
the version, writes the event, and brings the queue and the waiting posts in line. The functions at
the end only note the progress of posts, and skip all that.
"""

from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from scheduler.changes.batch import Batch
from scheduler.changes.limits import check_count, check_skips
from scheduler.changes.notices import group_by
from scheduler.changes.queue import next_free_slot
from scheduler.changes.reminders import hold_repeat, is_later_repeat
from scheduler.codec import NAME_LENGTH
from scheduler.content import Content
from scheduler.delivery import Delivery, State
from scheduler.errors import Forbidden, TimePassed
from scheduler.i18n import _
from scheduler.recurrence import Once
from scheduler.recurrence.rule import TICK
from scheduler.recurrence.skips import skips_after
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import ACTIVE, Action, EventType, QueueExtent, Schedule, Status
from scheduler.store import Transaction
from scheduler.usage import Usage

# Stores files and charges them with this growth, or refuses. It returns notes for the reply.
Charge = Callable[[Batch, Caller, Room, Content, Mapping[str, bytes], Usage], Awaitable[list[str]]]
# While these stay the same, many schedules are saved with one statement.
_BULKY = ("message", "skips", "room", "thread", "also_in", "author", "template", "queued", "source")
UNDO_KEPT = timedelta(days=1)
LEFT_THE_QUEUE = _("It has left the queue.")


@dataclass(frozen=True, slots=True)
class Asker:
    """A person who asks. Their rooms are found beforehand, as that may mean asking a platform."""

    caller: Caller
    rooms: Collection[str] = ()  # those in which they may schedule
    charge: Charge | None = None  # None: it adds nothing, or has been paid for


@dataclass(slots=True)
class Revision:
    """A change under way. `schedule` begins as a copy of `before`, and is changed in place."""

    batch: Batch
    before: Schedule
    schedule: Schedule
    action: Action | None = None  # None: bookkeeping, with neither an event nor a new version
    is_planned: bool = False  # an earlier change asked for it, so the version stays
    blobs: Mapping[str, bytes] = field(default_factory=dict)  # new files, by digest
    posts_now: bool = False
    restarts: bool = False
    withdraws: bool = False  # the posts that are due and not yet delivered are stopped
    queue_move: tuple[int, int] | None = None  # its old and its new place, counted from 0
    # For the reply.
    notes: list[str] = field(default_factory=list)
    leaving: bool = False
    skipped: tuple[datetime, ...] = ()

    @classmethod
    def of(cls, batch: Batch, stored: Schedule, action: Action | None = None) -> "Revision":
        return cls(batch, stored, replace(stored), action)

    def alters(self, *names: str) -> bool:
        return any(getattr(self.before, name) != getattr(self.schedule, name) for name in names)

    def restart(self, after: datetime | None = None) -> None:
        """Go on from now. The change is refused with `TimePassed` if nothing is left to post."""
        self.restarts = True
        self.schedule.restart(after or self.batch.now)


def not_in_every_room(schedule_id: int) -> str:
    return _("You may not schedule in all the rooms of #{id}.", id=schedule_id)


async def write(revision: Revision, asker: Asker | None = None) -> None:
    writer = Writer(revision.batch, asker)
    await writer.stage(revision)
    await writer.commit()


class Writer:
    """Any number of changes in one transaction. Without an `asker`, the bot itself makes them."""

    def __init__(self, batch: Batch, asker: Asker | None = None) -> None:
        self.batch = batch
        self._asker = asker
        self._caller = asker.caller if asker else None
        self._staged: list[Revision] = []
        self._repeats: dict[int, list[Delivery]] = {}  # the later ones of each reminder
        # By room, and with what this writer has added.
        self._active: dict[str, int] = {}
        self._extents: dict[str, QueueExtent] = {}

    async def add(
        self, schedule: Schedule, room: Room, blobs: Mapping[str, bytes], usage: Usage
    ) -> list[str]:
        """Store a validated schedule and give it its id. Returns notes for the reply."""
        assert self._asker and self._asker.charge
        batch, caller = self.batch, self._asker.caller
        await self._count_in(room)
        if schedule.queued and schedule.next_at:
            await self._join_queue(schedule)
        content = schedule.message.content
        notes = await self._asker.charge(batch, caller, room, content, blobs, usage)
        schedule.id = await batch.tx.schedules.add(schedule, payer=caller.id)
        batch.record(schedule, Action("created"), caller, "schedule.created")
        await self._hold_snooze(schedule)
        return notes

    async def stage(self, revision: Revision) -> None:
        """Check a change. If it is refused, the others in the transaction can still be made."""
        batch, before, after = self.batch, revision.before, revision.schedule
        if self._asker:
            await self._check_rights(revision, self._asker)
        is_stopped = after.status in (Status.PAUSED, Status.CANCELLED) and revision.alters("status")
        revision.withdraws |= is_stopped or revision.alters("rule", "zone", "snoozed_until")
        if before.message.options.reminder:
            await self._carry_repeats(revision)
        is_by_author = self._caller and self._caller.id == after.author
        if revision.restarts and is_by_author and after.author_status == "barred":
            after.author_status = None  # They have their role again, so a new ban must stop it.
        if revision.restarts and after.queued:
            await self._join_queue(after)
        if revision.restarts and not (after.next_at or after.snooze(batch.now)):
            raise TimePassed(_("The time of #{id} has passed. It needs a new one.", id=after.id))
        if revision.alters("skips"):
            check_skips(after.skips)
        if self._asker and self._asker.charge:
            await self._charge(revision, self._asker.caller, self._asker.charge)
        if before.queued and not after.queued:
            revision.notes.append(LEFT_THE_QUEUE)
        if revision.action and not revision.is_planned:
            after.version, after.changed_at = before.version + 1, batch.now
        self._staged.append(revision)

    async def commit(self) -> None:
        """Write the staged changes, and all that follows from them."""
        batch, staged, self._staged = self.batch, self._staged, []
        await self._save(staged)
        changes = [revision for revision in staged if revision.action]
        if not changes:
            return
        await self._follow_queues(changes)
        for revision in changes:
            assert revision.action
            is_cancelled = revision.schedule.status is Status.CANCELLED
            kind: EventType = "schedule.cancelled" if is_cancelled else "schedule.updated"
            batch.record(revision.schedule, revision.action, self._caller, kind)
        await batch.flush()
        stopped = await batch.withdraw(*(each.schedule.id for each in changes if each.withdraws))
        leaving = {post.schedule_id for post in stopped if post.leaving}
        for revision in changes:
            revision.leaving = revision.schedule.id in leaving
            await self._follow_posts(revision)
            await self._follow_skips(revision)
            batch.may_end(revision.schedule.id)
        await batch.flush()
        for schedule_id, repeats in self._repeats.items():
            await batch.tx.deliveries.free_instants(schedule_id, [each.due_at for each in repeats])
        announced = (each.schedule for each in changes if each.before.message.options.ahead)
        await batch.withdraw_outdated(*announced)

    async def erase(self, schedule: Schedule) -> bool:
        """Remove it with its history. True if a post was already on its way."""
        batch = self.batch
        waiting = await batch.withdraw(schedule.id)
        await batch.flush()
        await delete(batch.tx, [schedule.id])
        if schedule.queued:
            await close_gaps(batch, schedule.room)
        schedule.stop(Status.CANCELLED)
        batch.record(schedule, Action("erased"), self._caller, "schedule.cancelled")
        return any(post.leaving for post in waiting)

    async def _check_rights(self, revision: Revision, asker: Asker) -> None:
        """To stop posts takes only the right to manage the schedule, and so does taking back one's
        own stop. Whatever else decides what is posted, or when, takes a right in every room."""
        before, after = revision.before, revision.schedule
        if all(address.room in asker.rooms for address in after.addresses):
            return
        is_undo = revision.action == Action("undone")
        is_refused = (
            revision.posts_now
            or revision.alters("message", "rule", "zone", "author")
            or not {*after.addresses} <= {*before.addresses}
        )
        # Any new end to a pause counts, as it would make that pause the caller's own.
        is_back = before.status is Status.CANCELLED and after.resume_at is not None
        is_paused_anew = is_back or (before.status is after.status and revision.alters("resume_at"))
        ends_break = before.has_break(self.batch.now) and revision.alters(
            "break_from", "break_until"
        )
        if not is_refused and (revision.restarts or is_undo or is_paused_anew or ends_break):
            is_refused = not any(
                latest.actor == asker.caller.id
                and (is_undo or latest.detail in ("paused", "cancelled"))
                for latest in await self.batch.tx.events.changes(after.id, None, 1)
            )
        if is_refused:
            raise Forbidden(not_in_every_room(after.id), field="also_in")

    async def _charge(self, revision: Revision, caller: Caller, charge: Charge) -> None:
        batch, before, after = self.batch, revision.before, revision.schedule
        is_moved = revision.alters("room")
        is_counted = after.status in ACTIVE and (is_moved or before.status not in ACTIVE)
        if not (is_counted or revision.alters("message", "rule", "skips", "also_in", "room")):
            return
        room, usage = await batch.room(after.room), Usage.of(after)
        growth = usage.growth_from(Usage.of(before))
        # A post that is only sent again is no reason to refuse a full room.
        if is_counted and not (revision.action and revision.action.name.startswith("sent")):
            await self._count_in(room)
        added = replace(growth, size=usage.size) if is_moved else growth
        content = after.message.content
        revision.notes += await charge(batch, caller, room, content, revision.blobs, added)
        if growth != Usage():
            await batch.tx.usage.charge_schedule(after.id, caller.id)

    async def _count_in(self, room: Room) -> None:
        """A room's active schedules are always counted exactly, whichever worker added them."""
        active = self._active.get(room.id) or await self.batch.tx.schedules.count_active(room.id)
        check_count(self.batch.policy.limits, room, active + 1)
        self._active[room.id] = active + 1

    async def _join_queue(self, schedule: Schedule) -> None:
        """Give it the next free slot. Where there are no slots it keeps its time, unqueued."""
        timetables, room, now = self.batch.tx.timetables, schedule.room, self.batch.now
        timetable = await timetables.get(room)
        if timetable is None:
            schedule.queued = False
            return
        extent = self._extents.get(room) or await timetables.extent(room, now)
        slot = next_free_slot(timetable, extent, now)
        _put_in_slot(schedule, slot, timetable.zone, now)
        self._extents[room] = QueueExtent(extent.length + 1, slot)
        if timetable.is_warned:
            await timetables.save(replace(timetable, is_warned=False))

    async def _carry_repeats(self, revision: Revision) -> None:
        """A repeat that the change would drop becomes a snooze: at once, or else on Undo."""
        before, after, now = revision.before, revision.schedule, self.batch.now
        waiting = await self.batch.tx.deliveries.open_posts([after.id])
        repeats = self._repeats[after.id] = [each for each in waiting if is_later_repeat(each, now)]
        is_moved = revision.alters("room", "thread")
        if repeats and (revision.withdraws or is_moved) and not before.snooze(now):
            revision.before = replace(before, snoozed_until=repeats[0].due_at)
            is_retimed = revision.alters("rule", "zone")
            if after.rule.recurring if is_retimed else is_moved:
                after.snoozed_until = repeats[0].due_at

    async def _save(self, staged: Sequence[Revision]) -> None:
        tx, light, in_slots = self.batch.tx, [], []
        for revision in staged:
            schedule, is_retimed = revision.schedule, revision.alters("rule", "zone")
            if revision.alters(*_BULKY, "damaged") or (is_retimed and not schedule.queued):
                await tx.schedules.save(schedule)
                continue
            light.append(schedule)
            if is_retimed:
                in_slots.append(schedule)
        await tx.schedules.save_statuses(light)
        await tx.timetables.save_slots(in_slots)

    async def _follow_queues(self, changes: Sequence[Revision]) -> None:
        """Close the gaps that posts have left, and make space where they come back."""
        batch = self.batch
        in_queues = (
            each
            for each in changes
            if (each.before.queued or each.schedule.queued)
            and (each.queue_move or each.alters("queued", "next_at", "break_from", "break_until"))
        )
        for room, theirs in group_by(
            in_queues, lambda each: (each.before if each.before.queued else each.schedule).room
        ).items():
            back = [each for each in theirs if each.restarts and each.before.queued]
            gone_at = await batch.tx.timetables.last_gone(room) if back else None
            # Posts go last if the queue has gone on without them.
            is_overtaken = gone_at and any(
                not each.before.rule.next_after(gone_at, each.before.zone) for each in back
            )
            places = {each.schedule.id: each.queue_move[1] for each in theirs if each.queue_move}
            last = {each.schedule.id for each in back} if is_overtaken else set()
            placed = await close_gaps(batch, room, last, places)
            for revision in theirs:
                revision.schedule = placed.get(revision.schedule.id, revision.schedule)

    async def _follow_posts(self, revision: Revision) -> None:
        """Bring the posts that are already due, and a snooze, in line with the change."""
        batch, before, after = self.batch, revision.before, revision.schedule
        repeats = self._repeats.get(after.id, [])
        if revision.withdraws:
            repeats = []
        elif (before.also_in or after.also_in) and before.addresses != after.addresses:
            revision.leaving = await batch.follow_rooms(after)
        elif revision.alters("room", "thread"):
            waiting, repeats = await batch.withdraw(after.id), []
            due = [p for p in waiting if not (p.ahead_of or is_later_repeat(p, batch.now))]
            revision.leaving = any(post.leaving for post in due)
            if due and not revision.leaving:
                await batch.post_now(after, max(post.number for post in due))
        elif revision.alters("message"):  # A waiting post reads its schedule when it is sent.
            waiting = await batch.tx.deliveries.open_posts([after.id])
            revision.leaving = any(post.leaving for post in waiting)
        if not any(repeat.room == after.room for repeat in repeats):
            await self._hold_snooze(after)

    async def _hold_snooze(self, schedule: Schedule) -> None:
        """A snooze that ends just as the next post falls due needs no post of its own."""
        until = schedule.snooze(self.batch.now)
        if until and schedule.post_after(until - TICK) != until:
            await hold_repeat(self.batch, schedule, until, max(schedule.next_number - 1, 1), 1)

    async def _follow_skips(self, revision: Revision) -> None:
        """Each skip is also a row of its schedule's history."""
        if not revision.alters("skips"):
            return
        schedule, caller = revision.schedule, self._caller
        old, new = set(revision.before.skips), set(schedule.skips)
        await self.batch.tx.deliveries.free_instants(schedule.id, old - new)
        reason = caller and _("By {person}", person=(caller.name or caller.id)[:NAME_LENGTH])
        for instant in skips_after(sorted(new - old), self.batch.now):
            skipped = Delivery(schedule_id=schedule.id, room=schedule.room, due_at=instant)
            skipped.number = schedule.number_of(instant)
            self.batch.close(skipped, State.SKIPPED, reason or "")


async def close_gaps(
    batch: Batch, room: str, last: Collection[int] = (), places: Mapping[int, int] | None = None
) -> dict[int, Schedule]:
    """Give the room's waiting posts its next slots, by their ranks, and return them.

    Those with an id in `last` go last, and those in `places` to that place. The versions stay, as
    nobody has changed the posts that only move up.
    """
    tx, now = batch.tx, batch.now
    timetable = await tx.timetables.get(room)
    if timetable is None:
        return {}
    found = await tx.schedules.get(await tx.timetables.waiting(room, now))
    waiting = [schedule for schedule in found.values() if not schedule.damaged]
    waiting.sort(key=lambda schedule: (schedule.id in last, schedule.rank))
    for schedule_id, place in (places or {}).items():
        if schedule_id in found:
            waiting = [schedule for schedule in waiting if schedule.id != schedule_id]
            waiting.insert(place, found[schedule_id])
    moved, slots = [], timetable.slots_after(now)
    for schedule, rank in zip(waiting, sorted(each.rank for each in waiting), strict=True):
        slot = next(slots, None)
        if slot and (end := schedule.break_around(slot)):
            slots = timetable.slots_after(end - TICK)
            slot = next(slots, None)
        if slot and (schedule.rule, schedule.zone) != (Once(slot), timetable.zone):
            _put_in_slot(schedule, slot, timetable.zone, now)
            batch.add_event(room, schedule.id, Action("changed", ("time",))).due_at = slot
        elif rank == schedule.rank:
            continue
        schedule.queue_rank = rank
        moved.append(schedule)
    await batch.withdraw_outdated(*(each for each in moved if each.message.options.ahead))
    await tx.timetables.save_slots(moved)
    await advance(tx, moved)
    return found


def _put_in_slot(schedule: Schedule, slot: datetime, zone: str, now: datetime) -> None:
    schedule.rule, schedule.zone = Once(slot), zone
    schedule.restart(now)
    schedule.next_at = slot  # even if it lies in its break, out of which `close_gaps` moves it


async def end_queue(tx: Transaction, room: str) -> None:
    """Its posts keep their times, as ordinary schedules."""
    await tx.timetables.delete(room)


async def pause_room(batch: Batch, room: str, reason: str) -> list[tuple[int, int, str]]:
    """Pause thousands without reading them. Returns each id, new version and author."""
    paused = await batch.tx.schedules.pause_all(room)
    for schedule_id, _version, _author in paused:
        batch.add_event(room, schedule_id, Action("paused", reason=reason))
    return paused


async def pause_unread(batch: Batch, schedule_id: int) -> None:
    """For a row that is too damaged to take the whole path."""
    await batch.tx.schedules.set_aside(schedule_id, batch.now)


async def delete(tx: Transaction, ids: Collection[int]) -> None:
    """For schedules that have no post waiting. What Undo kept of them goes too."""
    await tx.schedules.delete(ids)


async def advance(tx: Transaction, schedules: Sequence[Schedule]) -> None:
    """Save only where each one has come to: its next instants, next number and skips."""
    await tx.schedules.advance(schedules)


async def count_sent(tx: Transaction, ids: Collection[int], by: int) -> None:
    await tx.schedules.count_posts(ids, by)
