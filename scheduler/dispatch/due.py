"""What the passing of time does: occurrences fall due, pauses and holds end, posts get too late."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import islice, takewhile

from scheduler.delivery import Delivery, State
from scheduler.dispatch.batch import Batch, occurrence
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Event, Schedule, Status

log = logging.getLogger(__name__)

# After a long downtime, only so many of a series' missed occurrences get a row in its history.
MISSED_ROWS = 50
NOT_RUNNING = "The bot was not running"
SUPERSEDED = "Superseded by a later post of its series"


async def end_pauses(batch: Batch, limit: int) -> None:
    for schedule in await batch.tx.schedules.resumable(batch.now, limit):
        with _failing_alone(batch, schedule, batch.now):
            schedule.require_readable()
            schedule.restart((schedule.resume_at or batch.now) - TICK)
        await batch.tx.schedules.save(schedule)
        batch.may_end(schedule.id)
        batch.events.append(
            Event("schedule.updated", batch.now, schedule.room, schedule.id, detail="resumed")
        )


async def queue_occurrences(batch: Batch, limit: int) -> None:
    """Create each due delivery and advance its schedule, in the batch's one transaction."""
    schedules = await batch.tx.schedules.due(batch.now, limit)
    if not schedules:
        return
    targets = await batch.targets({each.room for each in schedules})
    await _supersede(batch, [each.id for each in schedules if each.rule.recurring])
    for schedule in schedules:
        due_at = schedule.next_at or batch.now
        with _failing_alone(batch, schedule, due_at):
            schedule.require_readable()
            _queue_latest(batch, schedule, due_at, targets[schedule.room])
        # After an edit, that last occurrence may be one that the room has had already.
        if schedule.next_at is None and schedule.version > 1:
            batch.may_end(schedule.id)
    await batch.tx.schedules.advance(schedules)


def check(batch: Batch, delivery: Delivery) -> None:
    """Act on a queued or held delivery whose `check_at` has come."""
    if delivery.state is State.HELD:
        batch.enqueue(delivery)
    else:
        _miss(batch, delivery, "It could not be posted within its late limit")


@contextmanager
def _failing_alone(batch: Batch, schedule: Schedule, due_at: datetime) -> Iterator[None]:
    """One schedule's fault, such as a zone that no longer exists, must not stop the others."""
    try:
        yield
    except Exception:
        log.exception("The next time of #%d cannot be worked out", schedule.id)
        schedule.stop(Status.SCHEDULED)
        delivery = Delivery(schedule_id=schedule.id, room=schedule.room, due_at=due_at)
        batch.close(delivery, State.FAILED, "Its time can no longer be read; give it a new one")


def _queue_latest(batch: Batch, schedule: Schedule, due_at: datetime, targets: list[str]) -> None:
    following = schedule.rule.next_after(due_at, schedule.zone)
    if following is not None and following <= batch.now:
        due_at = _catch_up(batch, schedule, due_at, targets)
        schedule.next_number = schedule.number_of(due_at)
        following = schedule.rule.next_after(due_at, schedule.zone)

    limit = schedule.message.options.late_limit or batch.policy.delivery.late_limit
    deadline = None if limit == "always" else due_at + limit + TICK
    if deadline is not None and deadline <= batch.now:
        _miss_occurrence(batch, schedule, due_at, targets, NOT_RUNNING)
    else:
        batch.post(schedule, due_at, schedule.next_number, targets, deadline)

    schedule.next_at, schedule.next_number = following, schedule.next_number + 1
    if schedule.skips:
        schedule.aim_after(due_at)
        schedule.skips = tuple(each for each in schedule.skips if each > due_at)


def _catch_up(batch: Batch, schedule: Schedule, first: datetime, targets: list[str]) -> datetime:
    """Record all overdue occurrences as missed but the latest, and return that one."""
    rule, zone = schedule.rule, schedule.zone
    latest = rule.latest_between(first, batch.now, zone) or first
    while latest in schedule.skips:
        latest = rule.latest_between(first, latest - TICK, zone) or first
    earlier = takewhile(lambda each: each < latest, rule.upcoming(first - TICK, zone))
    missed = list(islice((each for each in earlier if each not in schedule.skips), MISSED_ROWS + 1))
    for index, instant in enumerate(missed[:MISSED_ROWS], start=1):
        more = index == MISSED_ROWS < len(missed)
        reason = f"{NOT_RUNNING}, and missed later ones too" if more else NOT_RUNNING
        _miss_occurrence(batch, schedule, instant, targets, reason)
    return latest


def _miss_occurrence(
    batch: Batch, schedule: Schedule, due_at: datetime, targets: list[str], reason: str
) -> None:
    for delivery in occurrence(schedule, due_at, schedule.number_of(due_at), targets):
        batch.close(delivery, State.MISSED, reason)


async def _supersede(batch: Batch, schedule_ids: list[int]) -> None:
    """A series posts only its latest occurrence, so a new one ends those still waiting."""
    for delivery in await batch.tx.deliveries.open_posts(schedule_ids):
        if delivery.leaving:
            continue
        if delivery.state is State.HELD:
            batch.close(delivery, State.SKIPPED, SUPERSEDED)
        else:
            _miss(batch, delivery, "It was still waiting when the next post fell due")


def _miss(batch: Batch, delivery: Delivery, why: str) -> None:
    reason = f"{why} ({delivery.reason})" if delivery.reason else why
    if delivery.in_doubt:
        reason += ". It may have been posted all the same"
    batch.close(delivery, State.MISSED, reason)
