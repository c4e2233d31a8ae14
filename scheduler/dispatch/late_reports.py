"""What a platform reports about a delivery after its result was recorded."""

from datetime import datetime, timedelta

from scheduler.delivery import Delivery, State
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.results import ATTEMPTS, SUPERSEDED, count_posts, not_sent
from scheduler.outcomes import Outcome, Permanent, Skipped, Unsent
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Status


async def reopen(batch: Batch, delivery: Delivery, part: int, outcome: Outcome) -> None:
    """A part that the platform accepted has failed after all."""
    tx, was = batch.tx, delivery.state
    del delivery.parts[part]
    if was is not State.SENT:  # it is waiting already, or has ended in a way that stands
        batch.save(delivery)
        return
    sent_at, own_limit = delivery.sent_at or batch.now, None
    delivery.sent_at, delivery.receipt, delivery.deadline = None, None, None
    delivery.failures = max(delivery.attempts - len(delivery.parts) - 1, 0)
    if delivery.kind == "post" and delivery.schedule_id is not None:
        await count_posts(batch, [delivery], -1)
        schedule = (await tx.schedules.get([delivery.schedule_id]))[delivery.schedule_id]
        if schedule.status is Status.COMPLETED:
            schedule.status = Status.SCHEDULED
            await tx.schedules.save(schedule)
        elif schedule.status is not Status.SCHEDULED:
            delivery.interrupt = "withdrawn"
        own_limit = schedule.message.options.late_limit
        # After `Unsent` the platform may hold the post, so only the schedule's own limit applies.
        limit = own_limit or (None if outcome == Unsent() else batch.policy.delivery.late_limit)
        if isinstance(limit, timedelta):
            delivery.deadline = _deadline_for_retries(delivery, sent_at, limit)
        waits = not isinstance(outcome, Permanent | Skipped)
        if waits and await tx.deliveries.has_later(delivery):
            outcome = Skipped(SUPERSEDED)
    await not_sent(batch, delivery, outcome, has_own_limit=bool(own_limit))


def _deadline_for_retries(delivery: Delivery, sent_at: datetime, limit: timedelta) -> datetime:
    """A post that rightly left after its limit, as a held one may, still gets a few more tries."""
    deadline = delivery.due_at + limit + TICK
    return sent_at + limit if sent_at > deadline and delivery.failures < ATTEMPTS else deadline


async def arrived_after_all(batch: Batch, delivery: Delivery, part: int) -> None:
    """A part of a failed or missed delivery has reached its recipient."""
    delivery.parts.setdefault(part, ())
    delivery.doubted_at = None
    batch.save(delivery)
    if delivery.kind != "post" or delivery.payload:  # of several parts, so more may be missing
        return
    delivery.sent_at = batch.now
    batch.close(delivery, State.SENT)
    await count_posts(batch, [delivery], 1)
    for schedule in (await batch.tx.schedules.get([delivery.schedule_id or 0])).values():
        if schedule.status is Status.FAILED:
            schedule.status = Status.SCHEDULED  # to end again, this time as completed
            await batch.tx.schedules.save(schedule)
