"""Revising a stored schedule, and stopping, restarting and hurrying it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import islice, takewhile

from scheduler.changes.batch import Batch, Core
from scheduler.changes.events import describe_action
from scheduler.changes.limits import SKIPS, check_instants, check_skips
from scheduler.changes.queue import close_gaps, follow_change, join_queue
from scheduler.codec import NAME_LENGTH
from scheduler.delivery import UNDELIVERED, Delivery, State
from scheduler.errors import Conflict, Invalid, NotFound
from scheduler.i18n import _, formats
from scheduler.recurrence.rule import TICK, YEARS
from scheduler.recurrence.skips import merge_skips
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import ACTIVE, Action, Event, EventType, Schedule, Status
from scheduler.service.access import Part, Place, no_such_schedule, veil_private
from scheduler.service.drafts import Ended, Result, TimePassed
from scheduler.service.quota import Quota
from scheduler.store import Transaction
from scheduler.usage import Usage
from scheduler.zones import localize, wall_time

_REDELIVERY = timedelta(days=8)  # longer than any platform repeats a request
_HISTORY_SLICE = 1_000  # deliveries that one transaction erases


@dataclass(slots=True)
class Revision:
    """A change under way. `schedule` is fresh from the database and is changed in place."""

    batch: Batch
    room: Room
    schedule: Schedule
    leaving: bool = False
    skipped: tuple[datetime, ...] = ()
    queue_position: int | None = None  # where to put it in its room's queue, counted from 0

    async def withdraw(self) -> None:
        """Stop the posts that are due and not yet delivered."""
        self.leaving = any(post.leaving for post in await self.batch.withdraw(self.schedule.id))


async def revise(
    core: Core,
    caller: Caller,
    place: Place,
    schedule_id: int,
    act: Callable[[Revision], Awaitable[Action]],
    version: int | None = None,
) -> Result:
    """Run `act`, which returns what it did, then save and record it."""
    async with core.batch() as batch:
        tx = batch.tx
        before = (await tx.schedules.get([schedule_id])).get(schedule_id)
        if before is None or before.room != place.room.id:
            raise no_such_schedule(schedule_id)
        leaving_note = f"leaving {schedule_id} {caller.request}"
        if caller.request and await tx.events.has_request(schedule_id, caller.request):
            leaving = bool(await tx.notes.get(leaving_note, batch.now))
            return Result(
                schedule=veil_private(caller, place, before), leaving=leaving, repeated=True
            )
        if version not in (None, before.version):
            changes = await tx.events.changes(schedule_id, None, 1)
            raise _changed_meanwhile(schedule_id, changes[0] if changes else None)

        revision = Revision(
            batch, place.room, replace(before, version=before.version + 1, changed_at=batch.now)
        )
        action = await act(revision)
        schedule = revision.schedule
        await tx.schedules.save(schedule)
        if before.queued:
            await follow_change(batch, before, schedule, revision.queue_position)
            schedule = (await tx.schedules.get([schedule_id]))[schedule_id]
        if before.message.options.ahead:
            await batch.flush()
            await batch.withdraw_outdated(schedule)
        if revision.leaving and caller.request:  # A crash may lose the first reply.
            await tx.notes.put(leaving_note, True, batch.now + _REDELIVERY)
        cancelled = schedule.status is Status.CANCELLED
        kind: EventType = "schedule.cancelled" if cancelled else "schedule.updated"
        batch.record(schedule, action, caller, kind)
        batch.may_end(schedule_id)
        await batch.flush()
        schedule = (await tx.schedules.get([schedule_id]))[schedule_id]
    return Result(
        schedule=veil_private(caller, place, schedule),
        before=veil_private(caller, place, before),
        leaving=revision.leaving,
        skipped=revision.skipped,
    )


def _changed_meanwhile(schedule_id: int, latest: Event | None) -> Conflict:
    if latest is None or not (latest.actor_name and latest.detail and latest.action):
        message = _("Someone changed #{id} meanwhile.", id=schedule_id)
    else:
        message = _(
            "{person} changed #{id} meanwhile ({change}).",
            person=latest.actor_name,
            id=schedule_id,
            change=describe_action(latest.action),
        )
    return Conflict(message, field="version")


async def find_post(tx: Transaction, schedule_id: int, delivery_id: int) -> Delivery:
    found = await tx.deliveries.get([delivery_id]) if 0 < delivery_id < 2**63 else {}
    named = found.get(delivery_id)
    if named is None or named.schedule_id != schedule_id or named.kind != "post":
        raise NotFound(_("#{id} has no such delivery.", id=schedule_id), field="delivery")
    return named


def require_not_cancelled(schedule: Schedule) -> None:
    if schedule.status is Status.CANCELLED:
        raise Ended(_("#{id} is cancelled, so it cannot be changed.", id=schedule.id))


def require_open(schedule: Schedule) -> None:
    if schedule.status is Status.COMPLETED:
        raise Ended(_("#{id} is completed, so it cannot be changed.", id=schedule.id))
    require_not_cancelled(schedule)


@dataclass(eq=False)
class Lifecycle(Part):
    _quota: Quota

    async def cancel(self, caller: Caller, schedule_id: int) -> Result:
        async def act(revision: Revision) -> Action:
            if revision.schedule.status is Status.CANCELLED:
                raise Conflict(_("#{id} is already cancelled.", id=schedule_id))
            require_open(revision.schedule)
            revision.schedule.stop(Status.CANCELLED)
            await revision.withdraw()
            return Action("cancelled")

        return await self._revise(caller, schedule_id, act)

    async def restore(self, caller: Caller, schedule_id: int, *, paused: bool = False) -> Result:
        """Undo a cancel. Nothing that fell due in between is caught up."""

        async def act(revision: Revision) -> Action:
            if revision.schedule.status is not Status.CANCELLED:
                raise Conflict(_("#{id} is not cancelled.", id=schedule_id))
            await self._quota.check_count(revision.batch.tx, revision.room)
            if paused:
                revision.schedule.stop(Status.PAUSED)
            else:
                await _restart(revision)
            return Action("restored")

        return await self._revise(caller, schedule_id, act)

    async def pause(
        self, caller: Caller, schedule_id: int, until: datetime | None = None
    ) -> Result:
        async def act(revision: Revision) -> Action:
            schedule = revision.schedule
            _require_active(schedule)
            if schedule.status is Status.PAUSED and schedule.resume_at == until:
                raise Conflict(_("#{id} is already paused.", id=schedule_id))
            check_instants(filter(None, [until]), "until")
            if until and until <= caller.at:
                raise Invalid(_("That time has passed."), field="until")
            if until and schedule.rule.next_after(until - TICK, schedule.zone) is None:
                raise Invalid(
                    _(
                        "#{id} has no post after that. Give it a new time, or cancel it.",
                        id=schedule_id,
                    ),
                    field="until",
                )
            schedule.stop(Status.PAUSED, resume_at=until)
            if until:  # It would come back without a slot, so it keeps its time instead.
                schedule.queued = False
            await revision.withdraw()
            return Action("paused")

        return await self._revise(caller, schedule_id, act)

    async def resume(self, caller: Caller, schedule_id: int) -> Result:
        """Go on from now; nothing is caught up. Raises `TimePassed` when nothing is left."""

        async def act(revision: Revision) -> Action:
            require_open(revision.schedule)
            if revision.schedule.status is Status.SCHEDULED:
                raise Conflict(_("#{id} is not paused.", id=schedule_id))
            await _restart(revision)
            return Action("resumed")

        return await self._revise(caller, schedule_id, act)

    async def skip(self, caller: Caller, schedule_id: int, day: date | None = None) -> Result:
        """Leave out the next occurrence, or all on a day in the schedule's zone."""

        async def act(revision: Revision) -> Action:
            schedule, batch = revision.schedule, revision.batch
            _require_active(schedule)
            if not schedule.rule.recurring:
                raise Invalid(
                    _("#{id} posts only once. Cancel it, or give it a new time.", id=schedule_id)
                )
            revision.skipped = _to_skip(schedule, day, batch.now)
            schedule.skips = merge_skips(schedule.skips, revision.skipped)
            check_skips(schedule.skips)
            if schedule.next_at in revision.skipped:
                schedule.aim_after(schedule.next_at)
            reason = _("By {person}", person=(caller.name or caller.id)[:NAME_LENGTH])
            for instant in revision.skipped:
                skipped = Delivery(schedule_id=schedule_id, room=schedule.room, due_at=instant)
                skipped.number = schedule.number_of(instant)
                batch.close(skipped, State.SKIPPED, reason)
            first = wall_time(revision.skipped[0], schedule.zone)
            return Action("skipped", days=(first.date(),))

        return await self._revise(caller, schedule_id, act)

    async def send_now(self, caller: Caller, schedule_id: int) -> Result:
        """Post a one-off now instead of later; post a series now as well as later."""

        async def act(revision: Revision) -> Action:
            schedule, batch = revision.schedule, revision.batch
            require_open(schedule)
            if not schedule.rule.recurring:
                waiting = await batch.tx.deliveries.open_posts([schedule_id])
                if any(not delivery.ahead_of for delivery in waiting):
                    raise Conflict(_("#{id} is already on its way.", id=schedule_id))
                schedule.stop(Status.SCHEDULED)
            elif schedule.status is Status.FAILED:
                schedule.status = Status.SCHEDULED
            await batch.post_now(schedule, schedule.next_number)
            if schedule.counts_attempts:
                schedule.next_number += 1
            return Action("sent now")

        return await self._revise(caller, schedule_id, act)

    async def retry(self, caller: Caller, schedule_id: int, delivery_id: int) -> Result:
        """Send a failed or missed occurrence now, to every room that did not get it."""

        async def act(revision: Revision) -> Action:
            schedule, batch = revision.schedule, revision.batch
            named = await find_post(batch.tx, schedule_id, delivery_id)
            require_not_cancelled(schedule)
            if named.ahead_of and named.ahead_of <= batch.now:
                raise Conflict(_("It is too late for that notice of #{id}.", id=schedule_id))
            siblings = await batch.tx.deliveries.of_occurrence(schedule_id, named.due_at)
            undelivered = [delivery for delivery in siblings if delivery.state in UNDELIVERED]
            if named.shared:  # A room that has since been dropped gets nothing more.
                rooms = await batch.targets_for(schedule)
                undelivered = [delivery for delivery in undelivered if delivery.room in rooms]
            if not undelivered:
                raise Conflict(
                    _("That post of #{id} has been sent, or is on its way.", id=schedule_id)
                )
            for post in undelivered:
                post.possible_duplicate |= post.doubted_at is not None
                post.failures, post.doubted_at, post.deadline, post.reason = 0, None, None, ""
                batch.enqueue(post)
            if schedule.status not in ACTIVE:
                schedule.status = Status.SCHEDULED
            return Action("sent again")

        return await self._revise(caller, schedule_id, act)

    async def erase(self, caller: Caller, schedule_id: int) -> Result:
        """Remove a schedule, its history and its files for good."""
        schedule, _place = await self._access.to_manage(caller, schedule_id)
        has_more = schedule.send_count + len(schedule.skips) > _HISTORY_SLICE
        while has_more:  # A long history goes in short transactions, with posts in between.
            async with self._core.store.write() as tx:
                has_more = await tx.usage.trim_history(schedule_id, _HISTORY_SLICE) > 0
        async with self._core.batch() as batch:
            waiting = await batch.withdraw(schedule_id)
            await batch.flush()
            await batch.tx.schedules.delete([schedule_id])
            if schedule.queued:
                await close_gaps(batch, schedule.room)
            await batch.tx.files.drop_unused(schedule.message.content.digests)
            schedule.stop(Status.CANCELLED)
            batch.record(schedule, Action("erased"), caller, "schedule.cancelled")
        return Result(schedule=schedule.without_content(), leaving=any(w.leaving for w in waiting))

    async def _revise(
        self, caller: Caller, schedule_id: int, act: Callable[[Revision], Awaitable[Action]]
    ) -> Result:
        _schedule, place = await self._access.to_manage(caller, schedule_id)
        notes: list[str] = []

        async def act_within_limits(revision: Revision) -> Action:
            batch, before = revision.batch, Usage.of(revision.schedule)
            action = await act(revision)
            growth = Usage.of(revision.schedule).growth_from(before)
            if growth != Usage():
                await batch.tx.usage.charge_schedule(schedule_id, caller.id)
                notes.extend(await self._quota.admit(batch, caller, place.room, growth, {}))
            return action

        result = await revise(self._core, caller, place, schedule_id, act_within_limits)
        if result.before and result.before.queued and not result.schedule.queued:
            notes.append(_("It has left the queue."))
        return replace(result, notes=tuple(notes))


def _require_active(schedule: Schedule) -> None:
    require_open(schedule)
    if schedule.status not in ACTIVE:
        raise TimePassed(_("#{id} has failed. Send it now, or give it a new time.", id=schedule.id))


async def _restart(revision: Revision) -> None:
    schedule = revision.schedule
    schedule.restart(revision.batch.now)
    if schedule.queued and schedule.next_at is None:  # Its slot has passed, so it goes last.
        await join_queue(revision.batch, schedule)
    if schedule.next_at is None:
        raise TimePassed(_("The time of #{id} has passed. It needs a new one.", id=schedule.id))


def _to_skip(schedule: Schedule, day: date | None, now: datetime) -> tuple[datetime, ...]:
    after = (schedule.next_at or schedule.resume_at or now + TICK) - TICK
    if day is None:
        if instant := schedule.post_after(after):
            return (instant,)
        raise Invalid(_("#{id} has no post left to skip.", id=schedule.id))
    if day.year not in YEARS:
        raise Invalid(_("That day is out of range."), field="date")
    start, end = (
        localize(datetime.combine(each, time()), schedule.zone)
        for each in (day, day + timedelta(days=1))
    )
    from_that_day = schedule.rule.upcoming(max(after, start - TICK), schedule.zone)
    that_day = takewhile(lambda instant: instant < end, from_that_day)
    unskipped = (instant for instant in that_day if not schedule.is_skipped(instant))
    instants = tuple(islice(unskipped, SKIPS + 1))
    if not instants:
        raise Invalid(
            _(
                "#{id} has no post to come on {day}.",
                id=schedule.id,
                day=formats.day(day, weekday=True),
            ),
            field="date",
        )
    return instants
