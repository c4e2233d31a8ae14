"""What one change in a calendar does to the schedule that announces the event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from scheduler.dispatch.batch import Batch
from scheduler.feed import Announcement
from scheduler.recurrence import Once
from scheduler.roles import Caller
from scheduler.schedule import ACTIVE, EventType, Schedule, Status
from scheduler.service.quota import Quota
from scheduler.service.schedules import Schedules, ValidatedDraft
from scheduler.usage import Usage


@dataclass(frozen=True, slots=True)
class Step:
    """A new event lacks `old`. One that is gone lacks `new` and its `draft`."""

    old: Announcement | None
    new: Announcement | None
    draft: ValidatedDraft | None = None


@dataclass(eq=False)
class FeedWriter:
    """Takes steps in one transaction. What people did to a schedule stays as far as it can."""

    _batch: Batch
    _caller: Caller
    _known: list[Announcement]
    _schedules: Schedules
    _quota: Quota

    async def take(self, steps: Sequence[Step]) -> tuple[Announcement, ...]:
        """Returns the feed's announcements afterwards."""
        ids = [step.old.schedule_id for step in steps if step.old]
        stored = await self._batch.tx.schedules.get(ids)
        for step in steps:
            old, new, draft = step.old, step.new, step.draft
            schedule = stored.get(old.schedule_id) if old else None
            if old and new and draft:
                await self._follow(old, new, draft, schedule)
            elif new and draft:
                await self._add(new, draft)
            elif old and schedule and schedule.status in ACTIVE and await self._cancel(schedule):
                self._known.remove(old)  # If the event comes back, it is announced after all.
        return tuple(self._known)

    async def _add(self, new: Announcement, draft: ValidatedDraft) -> None:
        if not new.schedule_id:
            await self._quota.check_count(self._batch.tx, draft.place.room)
            result = await self._schedules.add_one(self._batch, self._caller, draft)
            new = replace(new, schedule_id=result.schedule.id)
        self._known.append(new)

    async def _follow(
        self, old: Announcement, new: Announcement, draft: ValidatedDraft, schedule: Schedule | None
    ) -> None:
        is_waiting = schedule and (schedule.next_at or schedule.status is Status.PAUSED)
        was_dropped = schedule is None or schedule.status is Status.CANCELLED
        is_postponed = new.start != old.start and new.post_at > self._batch.now
        if schedule and is_postponed and not (is_waiting or was_dropped):
            # Its post has gone or is going, so the new date gets a post of its own.
            if schedule.status in ACTIVE and await self._cancel(schedule):
                self._known.remove(old)
            await self._add(new, draft)
            return
        self._known[self._known.index(old)] = replace(new, schedule_id=old.schedule_id)
        if schedule and schedule.status in ACTIVE:
            changed = []
            if is_waiting and new.post_at != old.post_at:
                _retime(schedule, draft.schedule)
                changed.append("time")
            if new.text != old.text:
                await self._reword(schedule, draft)
                changed.append("text")
            if changed:
                await self._save(schedule, "schedule.updated", ", ".join(changed))

    async def _reword(self, schedule: Schedule, draft: ValidatedDraft) -> None:
        before, old, new = Usage.of(schedule), schedule.message, draft.schedule.message
        content = replace(old.content, text=new.content.text)
        options = replace(old.options, private=old.options.private or new.options.private)
        schedule.message = replace(old, content=content, title=new.title, options=options)
        if schedule.room == draft.schedule.room and schedule.author_status is None:
            schedule.message = schedule.message.pinging_as(new)
        schedule.template = None
        growth = Usage.of(schedule).growth_from(before)
        await self._quota.admit(self._batch, self._caller, draft.place.room, growth, {})

    async def _cancel(self, schedule: Schedule) -> bool:
        """False if its post is being sent and may still appear."""
        schedule.stop(Status.CANCELLED)
        waiting = await self._batch.withdraw(schedule.id)
        await self._save(schedule, "schedule.cancelled", "cancelled")
        return not any(delivery.leaving for delivery in waiting)

    async def _save(self, schedule: Schedule, kind: EventType, detail: str) -> None:
        schedule.version, schedule.changed_at = schedule.version + 1, self._batch.now
        await self._batch.tx.schedules.save(schedule)
        self._batch.record(schedule, detail, self._caller, kind)


def _retime(schedule: Schedule, new: Schedule) -> None:
    assert isinstance(new.rule, Once)
    schedule.rule, schedule.zone, schedule.total = new.rule, new.zone, new.total
    options = replace(schedule.message.options, late_limit=new.message.options.late_limit)
    schedule.message = replace(schedule.message, options=options)
    if schedule.status is Status.SCHEDULED:
        schedule.next_at = new.rule.at
