"""One round of the dispatcher's writing: results, leases, and whatever has fallen due."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from scheduler.delivery import OPEN, Delivery, State
from scheduler.dispatch import due, notices, notices_ahead, results
from scheduler.dispatch.attempt import Attempt
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.isolation import Isolation, OpenBatch
from scheduler.faults import log_fault
from scheduler.outcomes import Outcome, Sent
from scheduler.schedule import Schedule
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)

BATCH = 500  # rows a transaction, and sends in flight for each platform


@dataclass(slots=True, kw_only=True)
class Round:
    finished: Sequence[Attempt]
    renew: Mapping[int, int]  # the claim number of each delivery whose lease is to be extended
    rescue: bool
    check: bool
    resume: bool
    announce: bool
    expand: bool
    recorded: list[tuple[Delivery, Outcome]] = field(default_factory=list)

    async def run(self, open_batch: OpenBatch) -> None:
        """Do it all in one transaction. If that raises, do all but the rows that made it raise."""
        try:
            async with open_batch() as batch:
                await self._run_together(batch)
        except StoreUnavailable:
            raise
        except Exception as error:
            log_fault(log, error, "A batch failed, and is tried again in parts")
            self.recorded = []
            await self._run_apart(open_batch)

    async def _run_together(self, batch: Batch) -> None:
        tx = batch.tx
        await tx.queue.renew(self.renew, batch.now + batch.policy.delivery.lease)
        if self.finished:
            await self._record(batch, self.finished)
        if self.rescue:
            await tx.queue.rescue(batch.now)
        if self.check:
            await _check(batch, await _to_check(batch))
        if self.resume:
            await due.end_pauses(batch, await tx.schedules.resumable(batch.now, BATCH))
        if self.announce:
            await notices_ahead.queue_notices(batch, await tx.schedules.due_ahead(batch.now, BATCH))
        if self.expand:
            await due.queue_occurrences(batch, await tx.schedules.due(batch.now, BATCH))

    async def _run_apart(self, open_batch: OpenBatch) -> None:
        isolation = Isolation(open_batch)

        async def set_aside_result(attempt: Attempt, error: Exception) -> None:
            is_posted = isinstance(attempt.outcome, Sent) and attempt.part + 1 >= attempt.parts
            state = State.SENT if is_posted else State.FAILED
            await isolation.set_aside_delivery(attempt.delivery, error, state)

        async with open_batch() as batch:
            await batch.tx.queue.renew(self.renew, batch.now + batch.policy.delivery.lease)
        await isolation.run(self.finished, self._record, set_aside_result)
        async with open_batch() as batch:
            if self.rescue:
                await batch.tx.queue.rescue(batch.now)
            to_check = await _to_check(batch) if self.check else []
            resumable = await batch.tx.schedules.resumable(batch.now, BATCH) if self.resume else []
            coming = await batch.tx.schedules.due_ahead(batch.now, BATCH) if self.announce else []
            fallen_due = await batch.tx.schedules.due(batch.now, BATCH) if self.expand else []
        await isolation.run(to_check, _check_afresh, isolation.set_aside_delivery)
        await isolation.run(resumable, _resume_afresh, isolation.set_aside_schedule)
        await isolation.run(coming, _announce_afresh, isolation.set_aside_schedule)
        await isolation.run(fallen_due, _expand_afresh, isolation.set_aside_schedule)

    async def _record(self, batch: Batch, attempts: Sequence[Attempt]) -> None:
        recorded = await results.record(batch, attempts)
        await batch.flush()
        self.recorded += recorded


async def _to_check(batch: Batch) -> list[Delivery]:
    """Those whose `check_at` has come. With a failure come all the others that await a notice."""
    found = await batch.tx.deliveries.to_check(batch.now, BATCH)
    waiting = [each for each in found if each.state in OPEN]
    if len(waiting) == len(found):
        return waiting
    return [*await batch.tx.deliveries.unreported(), *waiting]


async def _check(batch: Batch, deliveries: Sequence[Delivery]) -> None:
    if failures := [each for each in deliveries if each.state not in OPEN]:
        await notices.report_failures(batch, failures)
    for each in deliveries:
        if each.state in OPEN:
            due.check(batch, each)
    await batch.flush()


# A transaction that failed has changed its copies of the rows, so these read them again.


async def _check_afresh(batch: Batch, stale: Sequence[Delivery]) -> None:
    stored = await batch.tx.deliveries.get([each.id for each in stale])
    unchanged = [
        fresh
        for each in stale
        if (fresh := stored.get(each.id)) and fresh.check_at == each.check_at
    ]
    await _check(batch, unchanged)


async def _resume_afresh(batch: Batch, stale: Sequence[Schedule]) -> None:
    fresh = (await batch.tx.schedules.get([each.id for each in stale])).values()
    await due.end_pauses(batch, [s for s in fresh if s.resume_at and s.resume_at <= batch.now])


async def _announce_afresh(batch: Batch, stale: Sequence[Schedule]) -> None:
    fresh = await batch.tx.schedules.get([each.id for each in stale])
    await notices_ahead.queue_notices(batch, list(fresh.values()))


async def _expand_afresh(batch: Batch, stale: Sequence[Schedule]) -> None:
    fresh = (await batch.tx.schedules.get([each.id for each in stale])).values()
    still_due = [each for each in fresh if each.next_at and each.next_at <= batch.now]
    await due.queue_occurrences(batch, sorted(still_due, key=lambda each: (each.next_at, each.id)))
