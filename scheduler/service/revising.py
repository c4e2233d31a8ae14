"""The steps that every change to a stored schedule shares."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.delivery import Delivery
from scheduler.dispatch.batch import Batch, Core
from scheduler.errors import Conflict, NotFound
from scheduler.event_details import describe_action, describe_fields
from scheduler.i18n import _
from scheduler.roles import Caller
from scheduler.rooms import Room
from scheduler.schedule import Event, EventType, Schedule, Status
from scheduler.service.access import no_such_schedule
from scheduler.service.drafts import Ended, Result
from scheduler.service.place import Place, veil_private
from scheduler.service.slots import follow_change
from scheduler.store import Transaction

_REDELIVERY = timedelta(days=8)  # longer than any platform repeats a request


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
    act: Callable[[Revision], Awaitable[str]],
    version: int | None = None,
) -> Result:
    """Run `act`, which returns what it did in a word or two, then save and record it."""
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
        detail = await act(revision)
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
        batch.record(schedule, detail, caller, kind)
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
    if latest is None or not (latest.actor_name and latest.detail):
        message = _("Someone changed #{id} meanwhile.", id=schedule_id)
    else:
        message = _(
            "{person} changed #{id} meanwhile ({change}).",
            person=latest.actor_name,
            id=schedule_id,
            change=describe_action(latest.detail) or describe_fields(latest.detail),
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
