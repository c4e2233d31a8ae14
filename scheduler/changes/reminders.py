"""A reminder that comes again: after a snooze, or until it is marked as done."""

from datetime import datetime

from scheduler.changes.batch import Batch, occurrence
from scheduler.delivery import Delivery, Payload
from scheduler.schedule import Schedule, Status

MOST_REPEATS = 10


def closed_chat_note(person: str) -> str:
    """It holds since when their private chat has refused reminders, in Unix seconds."""
    return f"closed chat {person}"


async def hold_repeat(
    batch: Batch, schedule: Schedule, due_at: datetime, number: int, repeat: int
) -> None:
    """Post an occurrence again at `due_at`.

    It waits as a held delivery. So it keeps the schedule open, and ends with a pause or a cancel.
    """
    while await batch.tx.deliveries.of_occurrence(schedule.id, due_at):
        due_at += due_at.resolution
    [delivery] = occurrence(schedule, due_at, number, [schedule.room])
    delivery.payload = Payload(repeat=repeat)
    batch.hold(delivery, "", due_at)


async def repeat_until_done(batch: Batch, schedule: Schedule, sent: Delivery) -> None:
    """Call this when a post has been sent and nobody has withdrawn it meanwhile."""
    pace, repeat = schedule.message.options.until_done, repeat_of(sent) + 1
    if pace is None or repeat > MOST_REPEATS or sent.room != schedule.room:
        return
    due_at = batch.now.replace(microsecond=0) + pace
    waiting = await batch.tx.deliveries.open_posts([schedule.id])
    coming = [schedule.next_at, *(p.due_at for p in waiting if is_later_repeat(p, batch.now))]
    is_overtaken = any(at and at <= due_at for at in coming)  # That one is repeated in its turn.
    if schedule.status is Status.SCHEDULED and not is_overtaken:
        await hold_repeat(batch, schedule, due_at, sent.number, repeat)


def repeat_of(delivery: Delivery) -> int:
    """Which repeat of its occurrence this is. The occurrence itself is 0."""
    return delivery.payload.repeat if delivery.payload else 0


def is_later_repeat(delivery: Delivery, now: datetime) -> bool:
    return repeat_of(delivery) > 0 and delivery.due_at > now
