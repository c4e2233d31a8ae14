"""One round of the dispatcher's writing: results, leases, and whatever has fallen due."""

import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Generic, TypeVar

from scheduler.changes.batch import Batch, Core
from scheduler.delivery import OPEN, Delivery, State
from scheduler.dispatch import due
from scheduler.dispatch.attempt import Attempt, record
from scheduler.dispatch.due import enqueue_ahead
from scheduler.dispatch.isolation import isolate, set_aside_delivery, set_aside_schedule
from scheduler.errors import log_fault
from scheduler.outcomes import Outcome, Sent
from scheduler.schedule import Schedule
from scheduler.store import Agenda, StoreUnavailable

log = logging.getLogger(__name__)
Row = TypeVar("Row", Schedule, Delivery)

BATCH = 500  # rows a transaction, and sends in flight for each platform


@dataclass(frozen=True, slots=True)
class Duty(Generic[Row]):
    """One kind of work that falls due with the passing of time."""

    due_at: Callable[[Agenda], datetime | None]
    find: Callable[[Batch], Awaitable[Sequence[Row]]]
    work: Callable[[Batch, Sequence[Row]], Awaitable[None]]
    time_of: Callable[[Row], datetime | None]  # which changes once a row has been dealt with

    async def work_afresh(self, batch: Batch, stale: Sequence[Row]) -> None:
        """A transaction that failed has changed its copies of the rows, so they are read again."""
        table: Any = batch.tx.schedules if isinstance(stale[0], Schedule) else batch.tx.deliveries
        fresh = await table.get([row.id for row in stale])
        same = (r for r in stale if r.id in fresh and self.time_of(fresh[r.id]) == self.time_of(r))
        await self.work(batch, [fresh[row.id] for row in same])


@dataclass(slots=True, kw_only=True)
class Round:
    finished: Sequence[Attempt]
    renew: Mapping[int, int]  # the claim number of each delivery whose lease is to be extended
    rescue: bool
    duties: Sequence[Duty[Any]]
    recorded: list[tuple[Delivery, Outcome]] = field(default_factory=list)

    async def run(self, core: Core) -> None:
        """Do it all in one transaction. If that raises, do all but the rows that made it raise."""
        try:
            async with core.batch(wakes=False) as batch:
                await batch.tx.lanes.renew(self.renew, batch.now + batch.policy.delivery.lease)
                if self.finished:
                    await self._record(batch, self.finished)
                if self.rescue:
                    await batch.tx.lanes.rescue(batch.now)
                for duty in self.duties:
                    await duty.work(batch, await duty.find(batch))
        except StoreUnavailable:
            raise
        except Exception as error:
            log_fault(log, error, "A batch failed, and is tried again in parts")
            self.recorded = []
            await self._run_apart(core)

    async def _run_apart(self, core: Core) -> None:
        async with core.batch(wakes=False) as batch:
            await batch.tx.lanes.renew(self.renew, batch.now + batch.policy.delivery.lease)
        await isolate(core, self.finished, self._record, _set_aside)
        async with core.batch(wakes=False) as batch:
            if self.rescue:
                await batch.tx.lanes.rescue(batch.now)
            found = [(duty, await duty.find(batch)) for duty in self.duties]
        for duty, rows in found:
            await isolate(core, rows, duty.work_afresh, _set_aside)

    async def _record(self, batch: Batch, attempts: Sequence[Attempt]) -> None:
        recorded = await record(batch, attempts)
        await batch.flush()
        self.recorded += recorded


def has_come(instant: datetime | None, now: datetime) -> bool:
    return instant is not None and instant <= now


async def _set_aside(core: Core, row: Attempt | Delivery | Schedule, error: Exception) -> None:
    if isinstance(row, Schedule):
        await set_aside_schedule(core, row, error)
    elif isinstance(row, Delivery):
        await set_aside_delivery(core, row, error)
    else:
        is_posted = isinstance(row.outcome, Sent) and row.part + 1 >= row.parts
        state = State.SENT if is_posted else State.FAILED
        await set_aside_delivery(core, row.delivery, error, state)


async def _to_check(batch: Batch) -> list[Delivery]:
    """Those whose `check_at` has come. With a failure come all the others that await a notice."""
    found = await batch.tx.deliveries.to_check(batch.now, BATCH)
    waiting = [delivery for delivery in found if delivery.state in OPEN]
    if len(waiting) == len(found):
        return waiting
    return [*await batch.tx.deliveries.unreported(), *waiting]


# In the order in which a round does them.
DUTIES: Sequence[Duty[Any]] = (
    Duty(lambda agenda: agenda.check, _to_check, due.check, lambda delivery: delivery.check_at),
    Duty(
        lambda agenda: agenda.resume,
        lambda batch: batch.tx.schedules.resumable(batch.now, BATCH),
        due.end_pauses,
        lambda schedule: schedule.resume_at,
    ),
    Duty(
        lambda agenda: agenda.ahead,
        lambda batch: batch.tx.schedules.due_ahead(batch.now, BATCH),
        enqueue_ahead,
        lambda schedule: schedule.ahead_after,
    ),
    Duty(
        lambda agenda: agenda.due,
        lambda batch: batch.tx.schedules.due(batch.now, BATCH),
        due.enqueue_occurrences,
        lambda schedule: schedule.next_at,
    ),
)
