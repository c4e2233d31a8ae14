"""The steps that every change to a stored schedule shares."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from scheduler.dispatch.batch import Batch
from scheduler.errors import Conflict
from scheduler.roles import Caller
from scheduler.schedule import Event, EventType, Schedule, Status
from scheduler.service.access import no_such_schedule
from scheduler.service.core import Core
from scheduler.service.drafts import Ended, Result
from scheduler.service.place import Place

_REDELIVERY = timedelta(days=8)  # longer than any platform repeats a request


@dataclass(slots=True)
class Revision:
    """A change under way. `schedule` is fresh from the database and is changed in place."""

    batch: Batch
    schedule: Schedule
    leaving: bool = False
    skipped: tuple[datetime, ...] = ()

    async def withdraw(self) -> None:
        """Stop the posts that are due and not yet delivered."""
        self.leaving = any(each.leaving for each in await self.batch.withdraw(self.schedule.id))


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
            return Result(schedule=shown(caller, place, before), leaving=leaving, repeated=True)
        if version not in (None, before.version):
            changes = await tx.events.changes(schedule_id, None, 1)
            who = (changes and changes[0].actor_name) or "Someone"
            what = f" ({changes[0].detail})" if changes and changes[0].detail else ""
            raise Conflict(f"{who} changed #{schedule_id} meanwhile{what}.", field="version")

        revision = Revision(
            batch, replace(before, version=before.version + 1, changed_at=batch.now)
        )
        detail = await act(revision)
        schedule = revision.schedule
        await tx.schedules.save(schedule)
        if revision.leaving and caller.request:  # a crash may cost the first reply
            await tx.notes.put(leaving_note, True, batch.now + _REDELIVERY)
        cancelled = schedule.status is Status.CANCELLED
        kind: EventType = "schedule.cancelled" if cancelled else "schedule.updated"
        batch.events.append(change_event(kind, batch.now, caller, schedule, detail))
        batch.may_end(schedule_id)
        await batch.flush()
        schedule = (await tx.schedules.get([schedule_id]))[schedule_id]
    return Result(
        schedule=shown(caller, place, schedule),
        before=shown(caller, place, before),
        leaving=revision.leaving,
        skipped=revision.skipped,
    )


def change_event(
    kind: EventType, now: datetime, caller: Caller, schedule: Schedule, detail: str = ""
) -> Event:
    return Event(
        kind,
        now,
        schedule.room,
        schedule.id,
        due_at=schedule.next_at,
        detail=detail,
        actor=caller.id,
        actor_name=caller.name,
        request=caller.request,
    )


def require_open(schedule: Schedule) -> None:
    if schedule.status in (Status.COMPLETED, Status.CANCELLED):
        raise Ended(f"#{schedule.id} is {schedule.status}, so it cannot be changed.")


def shown(caller: Caller, place: Place, schedule: Schedule) -> Schedule:
    """The schedule as the caller, and whoever reads their answer, may see it."""
    if not schedule.message.options.private or schedule.status is Status.COMPLETED:
        return schedule
    if caller.audience is None and place.manages(caller, schedule.author):
        return schedule
    return schedule.without_content()
