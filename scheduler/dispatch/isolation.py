"""A bad row fails alone: when a batch raises, find the row that did it and set that one aside."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from scheduler.changes import notices
from scheduler.changes.batch import Batch, Core
from scheduler.changes.notices import UNEXPECTED, NoticeText, alert_within_limit
from scheduler.changes.writing import pause_unread
from scheduler.delivery import OPEN, Delivery, State
from scheduler.errors import log_fault
from scheduler.i18n import Hint, _
from scheduler.schedule import Action, Schedule
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)
T = TypeVar("T")


async def isolate(
    core: Core,
    rows: Sequence[T],
    work: Callable[[Batch, Sequence[T]], Awaitable[None]],
    set_aside: Callable[[Core, T, Exception], Awaitable[None]],
) -> None:
    """Do the work in ever smaller transactions, until those that fail hold a single row."""
    if not rows or not (error := await _try(core, lambda batch: work(batch, rows))):
        return
    if len(rows) == 1:
        await set_aside(core, rows[0], error)
    else:
        middle = len(rows) // 2
        await isolate(core, rows[:middle], work, set_aside)
        await isolate(core, rows[middle:], work, set_aside)


async def set_aside_schedule(core: Core, schedule: Schedule, error: Exception) -> None:
    log_fault(log, error, "Schedule #%d is set aside", schedule.id)
    if await _try(core, lambda batch: set_aside(batch, schedule)):
        async with core.batch(wakes=False) as batch:
            await pause_unread(batch, schedule.id)
        await _try(core, lambda batch: alert_about_schedule(batch, schedule.id))


async def set_aside_delivery(
    core: Core, delivery: Delivery, error: Exception, state: State = State.FAILED
) -> None:
    """End it in `state`. If that raises too, change only what takes it out of its lane."""
    log_fault(log, error, "Delivery %d is set aside", delivery.id)
    if await _try(core, lambda batch: _end(batch, delivery.id, state)):
        async with core.batch(wakes=False) as batch:
            await batch.tx.deliveries.set_aside(delivery.id, state, UNEXPECTED, batch.now)
            await batch.tx.lanes.promote([delivery.lane], batch.now)
        await _try(core, lambda batch: _conclude(batch, delivery))
    await _try(core, lambda batch: alert_about_delivery(batch, delivery))


async def _try(core: Core, step: Callable[[Batch], Awaitable[None]]) -> Exception | None:
    try:
        async with core.batch(wakes=False) as batch:
            await step(batch)
    except StoreUnavailable:
        raise
    except Exception as error:
        return error
    return None


async def set_aside(batch: Batch, schedule: Schedule) -> None:
    """Pause a schedule that cannot go on, and tell its author and the admins."""
    await pause_unread(batch, schedule.id)
    due_at = schedule.next_at or batch.now
    failed = Delivery(schedule_id=schedule.id, room=schedule.room, due_at=due_at)
    batch.close(failed, State.FAILED, why_set_aside(schedule))
    batch.record(schedule, Action("paused", reason="set aside"))
    await alert_about_schedule(batch, schedule.id, but=schedule.author)


def why_set_aside(schedule: Schedule) -> str:
    if "message" in schedule.damaged:
        return _("Its message can no longer be read; give it a new text")
    if schedule.damaged:
        return _("Its time can no longer be read; give it a new one")
    return _("The bot met an unexpected error and paused it; its log has more")


async def alert_about_schedule(batch: Batch, schedule_id: int, but: str = "") -> None:
    text = _(
        "I paused #{id}, because I could not work with it. My log has more. To see it: {command}",
        id=schedule_id,
        command=Hint("show", schedule_id),
    )
    await alert_within_limit(batch, f"schedule {schedule_id}", text, but)


async def alert_about_delivery(batch: Batch, delivery: Delivery) -> None:
    if delivery.schedule_id is None:
        text = _("I set aside a notice or a task that met an unexpected error. My log has more.")
    else:
        text = _(
            "A post of #{id} met an unexpected error. My log has more.", id=delivery.schedule_id
        )
    await alert_within_limit(batch, f"delivery of {delivery.schedule_id}", text)


async def _end(batch: Batch, delivery_id: int, state: State) -> None:
    for delivery in (await batch.tx.deliveries.get([delivery_id])).values():
        if delivery.state in OPEN:
            delivery.sent_at = batch.now if state is State.SENT else None
            batch.close(delivery, state, "" if state is State.SENT else UNEXPECTED)
            continue
        # It had already failed, and writing the notice about that is what raised.
        delivery.check_at = None
        batch.save(delivery)
        for schedule in (await batch.tx.schedules.get([delivery.schedule_id or 0])).values():
            history = Hint("history", schedule.id)
            text = _("A post of #{id} did not go out: {command}", id=schedule.id, command=history)
            batch.notify(notices.make_notice(schedule.author, NoticeText(text)))


async def _conclude(batch: Batch, delivery: Delivery) -> None:
    if delivery.schedule_id is not None:
        batch.may_end(delivery.schedule_id)
