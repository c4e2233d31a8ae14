"""Enqueueing the notices ahead that are due."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from scheduler.ahead import due_ahead, number_of_post
from scheduler.delivery import State
from scheduler.dispatch.batch import Batch, occurrence
from scheduler.dispatch.due import NOT_RUNNING, readable
from scheduler.i18n import _
from scheduler.recurrence.rule import TICK
from scheduler.schedule import Schedule

# A room has one delivery of a schedule for each due instant, and a daily series' notice a day
# ahead falls on the instant of a post. So each lead is due a few milliseconds after its time.
_APART = timedelta(milliseconds=1)


async def enqueue_ahead(batch: Batch, schedules: Sequence[Schedule]) -> None:
    schedules = await readable(batch, schedules)
    if not schedules:
        return
    targets = await batch.targets_of(schedules)
    for schedule in schedules:
        due = due_ahead(schedule, batch.now)
        for index, (lead, post_at) in enumerate(sorted(due.items()), start=1):
            is_overtaken = any(other < lead and due[other] == post_at for other in due)
            due_at = post_at - lead + index * _APART
            _enqueue_one_ahead(batch, schedule, post_at, due_at, targets[schedule.id], is_overtaken)
        schedule.ahead_after = batch.now
    await batch.tx.schedules.advance(schedules)


def _enqueue_one_ahead(
    batch: Batch,
    schedule: Schedule,
    post_at: datetime,
    due_at: datetime,
    targets: Sequence[str],
    is_overtaken: bool,
) -> None:
    limit = schedule.message.options.late_limit or batch.policy.delivery.late_limit
    deadline = post_at if limit == "always" else min(post_at, due_at + limit + TICK)
    # With nobody on a list there is nothing to announce, and the post itself reports that.
    number = number_of_post(schedule, post_at)
    for delivery in occurrence(schedule, due_at, number, targets) if targets else ():
        delivery.ahead_of, delivery.deadline = post_at, deadline
        if is_overtaken:
            batch.close(delivery, State.SKIPPED, _("A later notice took its place"))
        elif deadline <= batch.now:
            batch.close(delivery, State.MISSED, NOT_RUNNING)
        else:
            batch.enqueue(delivery)
