"""A bad row fails alone: when a batch raises, find the row that did it and set that one aside."""

import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import TypeVar

from scheduler.delivery import OPEN, Delivery, State
from scheduler.dispatch import notices
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.notice_texts import NoticeText
from scheduler.faults import log_fault
from scheduler.i18n import Hint, _
from scheduler.schedule import Event, Schedule
from scheduler.store import StoreUnavailable

log = logging.getLogger(__name__)
T = TypeVar("T")

ALERTS_A_DAY = 10  # One bug can meet thousands of rows. The log names them all.
UNEXPECTED = _("The bot met an unexpected error; its log has more")

OpenBatch = Callable[[], AbstractAsyncContextManager[Batch]]
Step = Callable[[Batch], Awaitable[None]]


@dataclass(frozen=True, slots=True)
class Isolation:
    open_batch: OpenBatch

    async def run(
        self,
        items: Sequence[T],
        work: Callable[[Batch, Sequence[T]], Awaitable[None]],
        set_aside: Callable[[T, Exception], Awaitable[None]],
    ) -> None:
        """Do the work in ever smaller transactions, until those that fail hold a single item."""
        if not items or not (error := await self._try(lambda batch: work(batch, items))):
            return
        if len(items) == 1:
            await set_aside(items[0], error)
        else:
            middle = len(items) // 2
            await self.run(items[:middle], work, set_aside)
            await self.run(items[middle:], work, set_aside)

    async def set_aside_schedule(self, schedule: Schedule, error: Exception) -> None:
        log_fault(log, error, "Schedule #%d is set aside", schedule.id)
        if await self._try(lambda batch: set_aside(batch, schedule)):
            async with self.open_batch() as batch:
                await batch.tx.schedules.set_aside(schedule.id, batch.now)
            await self._try(lambda batch: alert_about_schedule(batch, schedule.id))

    async def set_aside_delivery(
        self, delivery: Delivery, error: Exception, state: State = State.FAILED
    ) -> None:
        """End it in `state`. If that raises too, change only what takes it out of the queue."""
        log_fault(log, error, "Delivery %d is set aside", delivery.id)
        if await self._try(lambda batch: _end(batch, delivery.id, state)):
            async with self.open_batch() as batch:
                await batch.tx.deliveries.set_aside(delivery.id, state, UNEXPECTED, batch.now)
                await batch.tx.queue.promote([delivery.lane], batch.now)
            await self._try(lambda batch: _conclude(batch, delivery))
        await self._try(lambda batch: alert_about_delivery(batch, delivery))

    async def _try(self, step: Step) -> Exception | None:
        try:
            async with self.open_batch() as batch:
                await step(batch)
        except StoreUnavailable:
            raise
        except Exception as error:
            return error
        return None


async def set_aside(batch: Batch, schedule: Schedule) -> None:
    """Pause a schedule that cannot go on, and tell its author and the admins."""
    await batch.tx.schedules.set_aside(schedule.id, batch.now)
    due_at = schedule.next_at or batch.now
    failed = Delivery(schedule_id=schedule.id, room=schedule.room, due_at=due_at)
    batch.close(failed, State.FAILED, why_set_aside(schedule))
    batch.events.append(
        Event("schedule.updated", batch.now, schedule.room, schedule.id, detail="paused: set aside")
    )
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


async def alert_within_limit(batch: Batch, topic: str, text: str, but: str = "") -> None:
    if not await notices.is_first(batch, f"set aside {topic}"):
        return
    for count in range(ALERTS_A_DAY):
        if await notices.is_first(batch, f"set aside, number {count}"):
            await notices.alert(batch, topic, text, but)
            return
    await notices.alert(batch, "much set aside", _("More has been set aside. My log names it all."))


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
