"""What the passing of time does: occurrences fall due, pauses and holds end, posts get too late."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import islice, takewhile

from scheduler.delivery import Delivery, State
from scheduler.dispatch.batch import Batch, occurrence
from scheduler.dispatch.isolation import set_aside
from scheduler.dispatch.notice_texts import with_doubt
from scheduler.dispatch.queue_warning import warn_if_running_out
from scheduler.dispatch.results import SUPERSEDED
from scheduler.dispatch.zone_changes import realign
from scheduler.i18n import _
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule
from scheduler.skips import skips_after
from scheduler.upcoming import future_posts

# After a long downtime, only so many of a series' missed occurrences get a row in its history.
MISSED_ROWS = 50
WIDEST_ZONE_CHANGE = timedelta(hours=3)
NOT_RUNNING = _("The bot was not running")
MISSED_MORE = _("The bot was not running, and missed later ones too")
OVERTAKEN = _("It was still waiting when the next post fell due")
TOO_LATE = _("It could not be posted within its late limit")


async def end_pauses(batch: Batch, schedules: Sequence[Schedule]) -> None:
    for schedule in await readable(batch, schedules):
        schedule.restart((schedule.resume_at or batch.now) - TICK)
        await batch.tx.schedules.save(schedule)
        batch.may_end(schedule.id)
        batch.record(schedule, "resumed")


async def enqueue_occurrences(batch: Batch, schedules: Sequence[Schedule]) -> None:
    """Create each due delivery and advance its schedule, in the batch's one transaction."""
    schedules = await readable(batch, schedules)
    if not schedules:
        return
    targets = await batch.targets_of(schedules)
    await _supersede(batch, [schedule.id for schedule in schedules if schedule.rule.recurring])
    for schedule in schedules:
        _enqueue_latest(batch, schedule, targets[schedule.id])
        # After an edit, that last occurrence may be one that the room has had already.
        if schedule.next_at is None and schedule.version > 1:
            batch.may_end(schedule.id)
    await batch.tx.schedules.advance(schedules)
    await warn_if_running_out(batch, {schedule.room for schedule in schedules if schedule.queued})


def check(batch: Batch, delivery: Delivery) -> None:
    """Act on a queued or held delivery whose `check_at` has come."""
    if delivery.state is State.HELD or delivery.interrupt == "withdrawn":
        batch.enqueue(delivery)
    else:
        _miss(batch, delivery, TOO_LATE)


async def readable(batch: Batch, schedules: Sequence[Schedule]) -> list[Schedule]:
    """Set aside those that are damaged, and return the rest."""
    for schedule in schedules:
        if schedule.damaged:
            await set_aside(batch, schedule)
    return [schedule for schedule in schedules if not schedule.damaged]


def _enqueue_latest(batch: Batch, schedule: Schedule, targets: list[str]) -> None:
    due_at = schedule.next_at or batch.now
    following = schedule.rule.next_after(due_at, schedule.zone)
    # A worker with older zone rules may have stored an instant that is a little too early.
    is_near = following is not None and following - due_at <= WIDEST_ZONE_CHANGE
    if is_near and schedule.rule.next_after(due_at - TICK, schedule.zone) != due_at:
        realign(schedule, batch.now)
        due_at = schedule.next_at or due_at
        if due_at > batch.now:
            return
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
        schedule.skips = skips_after(schedule.skips, due_at)


def _catch_up(batch: Batch, schedule: Schedule, first: datetime, targets: list[str]) -> datetime:
    """Record all overdue occurrences as missed but the latest, and return that one."""
    latest = schedule.latest_post_between(first, batch.now) or first
    earlier = takewhile(lambda each: each < latest, future_posts(schedule))
    missed = list(islice(earlier, MISSED_ROWS + 1))
    for index, instant in enumerate(missed[:MISSED_ROWS], start=1):
        more = index == MISSED_ROWS < len(missed)
        reason = MISSED_MORE if more else NOT_RUNNING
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
        if delivery.leaving or delivery.ahead_of:
            continue
        if delivery.state is State.HELD and not (delivery.failures or delivery.has_more_rooms):
            batch.close(delivery, State.SKIPPED, SUPERSEDED)
        else:
            _miss(batch, delivery, OVERTAKEN)


def _miss(batch: Batch, delivery: Delivery, why: str) -> None:
    if delivery.reason:
        # Translators: why a post was missed, and then what had delayed it.
        why = _("{reason} ({detail})", reason=why, detail=delivery.reason)
    batch.close(delivery, State.MISSED, with_doubt(why, delivery))
