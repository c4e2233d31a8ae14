"""What time brings: posts fall due or get too late, pauses and holds end, and zone rules change."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import islice, takewhile

from scheduler.changes import notices
from scheduler.changes.batch import Batch, Core, occurrence
from scheduler.changes.notices import NoticeText, describe_passed, group_by, tell_author, with_doubt
from scheduler.changes.queue import warn_if_running_out
from scheduler.changes.reminders import is_later_repeat
from scheduler.changes.results import SUPERSEDED
from scheduler.changes.writing import Revision, Writer, advance, close_gaps
from scheduler.delivery import OPEN, Delivery, State
from scheduler.dispatch.isolation import set_aside
from scheduler.errors import Refusal, log_fault
from scheduler.i18n import _
from scheduler.posts.ahead import due_ahead, number_of_post
from scheduler.recurrence import Interval, Once
from scheduler.recurrence.rule import TICK
from scheduler.recurrence.skips import skips_after
from scheduler.schedule import Action, Schedule, future_posts
from scheduler.store import StoreUnavailable
from scheduler.zones import rules_version

# After a long downtime, only so many of a series' missed occurrences get a row in its history.
MISSED_ROWS = 50
WIDEST_ZONE_CHANGE = timedelta(hours=3)
NOT_RUNNING = _("The bot was not running")
MISSED_MORE = _("The bot was not running, and missed later ones too")
OVERTAKEN = _("It was still waiting when the next post fell due")
TOO_LATE = _("It could not be posted within its late limit")
# A room has one delivery of a schedule for each due instant, and a daily series' notice a day
# ahead falls on the instant of a post. So each lead is due a few milliseconds after its time.
_APART = timedelta(milliseconds=1)

log = logging.getLogger(__name__)

NOTE = "zone rules"
PAGE = 200  # schedules a transaction
# By how much a zone's offset is changed, the most common first.
_SHIFTS = [timedelta(minutes=minutes) for minutes in (60, 30, 120, 15, 45, 90, 180)]


async def end_pauses(batch: Batch, schedules: Sequence[Schedule]) -> None:
    """Those whose time fell in the pause stay paused, and their authors are offered a new one."""
    writer, passed = Writer(batch), []
    for stored in sorted(await readable(batch, schedules), key=lambda each: each.rank):
        revision = Revision(batch, stored, replace(stored), Action("resumed"), is_planned=True)
        revision.restart((stored.resume_at or batch.now) - TICK)
        try:
            await writer.stage(revision)
        except Refusal:
            passed.append(stored)
            await writer.stage(Revision(batch, stored, replace(stored, resume_at=None)))
    await writer.commit()
    for (author, address), theirs in group_by(passed, lambda s: (s.author, s.addresses[0])).items():
        text = describe_passed([schedule.id for schedule in theirs])
        await tell_author(batch, author, address, NoticeText(text))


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
    await advance(batch.tx, schedules)
    await warn_if_running_out(batch, {schedule.room for schedule in schedules if schedule.queued})


async def check(batch: Batch, deliveries: Sequence[Delivery]) -> None:
    """Act on the deliveries whose `check_at` has come."""
    if failures := [delivery for delivery in deliveries if delivery.state not in OPEN]:
        await notices.report_failures(batch, failures)
    for delivery in (each for each in deliveries if each.state in OPEN):
        if delivery.state is State.HELD or delivery.interrupt == "withdrawn":
            batch.enqueue(delivery)
        else:
            _miss(batch, delivery, TOO_LATE)
    await batch.flush()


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

    deadline = _deadline(batch, schedule, due_at)
    if deadline is not None and deadline <= batch.now:
        _miss_occurrence(batch, schedule, due_at, targets, NOT_RUNNING)
    else:
        batch.post(schedule, due_at, schedule.next_number, targets, deadline)

    schedule.next_at, schedule.next_number = following, schedule.next_number + 1
    if schedule.skips or schedule.break_until:
        schedule.aim_after(due_at)
        schedule.skips = skips_after(schedule.skips, due_at)


def _deadline(batch: Batch, schedule: Schedule, due_at: datetime) -> datetime | None:
    limit = schedule.message.options.late_limit or batch.policy.delivery.late_limit
    return None if limit == "always" else due_at + limit + TICK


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
        if delivery.leaving or delivery.ahead_of or is_later_repeat(delivery, batch.now):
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


async def enqueue_ahead(batch: Batch, schedules: Sequence[Schedule]) -> None:
    schedules = await readable(batch, schedules)
    if not schedules:
        return
    targets = await batch.targets_of(schedules)
    for schedule in schedules:
        # With nobody on a list there is nothing to announce, and the post itself reports that.
        due = due_ahead(schedule, batch.now) if targets[schedule.id] else {}
        for index, (lead, post_at) in enumerate(sorted(due.items()), start=1):
            is_overtaken = any(other < lead and due[other] == post_at for other in due)
            due_at, number = post_at - lead + index * _APART, number_of_post(schedule, post_at)
            deadline = min(post_at, _deadline(batch, schedule, due_at) or post_at)
            for delivery in occurrence(schedule, due_at, number, targets[schedule.id]):
                delivery.ahead_of, delivery.deadline = post_at, deadline
                if is_overtaken:
                    batch.close(delivery, State.SKIPPED, _("A later notice took its place"))
                elif deadline <= batch.now:
                    batch.close(delivery, State.MISSED, NOT_RUNNING)
                else:
                    batch.enqueue(delivery)
        schedule.ahead_after = batch.now
    await advance(batch.tx, schedules)


async def follow_zone_rules(core: Core) -> None:
    """Realign every queue and series, unless the database has seen this release of the rules."""
    now = core.clock.now()
    async with core.store.read() as tx:
        if await tx.notes.get(NOTE, now) == rules_version():
            return
        rooms = await tx.timetables.rooms()
    for room in rooms:
        try:
            async with core.batch(wakes=False) as batch:
                await close_gaps(batch, room)
        except StoreUnavailable:
            raise
        except Exception as error:
            log_fault(log, error, "The queue of %s keeps its times", room)
    last_id = 0
    while True:
        async with core.store.write() as tx:
            page = await tx.schedules.series_after(last_id, PAGE)
            moved = [schedule for schedule in page if _realign_alone(schedule, now)]
            await advance(tx, moved)
            if len(page) < PAGE:
                await tx.notes.put(NOTE, rules_version())
                return
        last_id = page[-1].id


def realign(schedule: Schedule, now: datetime) -> bool:
    """Move its next instant and its skips to where their wall times now are. True if any moved."""
    if isinstance(schedule.rule, Once | Interval):  # These hold instants, not wall times.
        return False
    before = schedule.next_at, schedule.skips
    schedule.skips = tuple(sorted(_moved(schedule, each, now) or each for each in schedule.skips))
    if stored := schedule.next_at:
        following = schedule.rule.next_after(stored - TICK, schedule.zone)
        if following != stored:
            schedule.next_at = _moved(schedule, stored, now) or following or stored
    return (schedule.next_at, schedule.skips) != before


def _moved(schedule: Schedule, instant: datetime, now: datetime) -> datetime | None:
    """The occurrence that an instant was computed for, under the older rules."""
    candidates = [instant]
    for shift in _SHIFTS:
        earlier, later = instant - shift, instant + shift
        # Where both are occurrences, an earlier one that has passed has been posted already.
        candidates += (earlier, later) if earlier > now else (later, earlier)
    rule, zone = schedule.rule, schedule.zone
    return next((each for each in candidates if rule.next_after(each - TICK, zone) == each), None)


def _realign_alone(schedule: Schedule, now: datetime) -> bool:
    try:
        return realign(schedule, now)
    except Exception as error:  # It is set aside when it falls due.
        log_fault(log, error, "The next time of #%d cannot be worked out", schedule.id)
        return False
