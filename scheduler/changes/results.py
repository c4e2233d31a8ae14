"""What becomes of a delivery that was not sent, or whose result a platform corrects later."""

import logging
import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.changes import notices
from scheduler.changes.batch import Batch
from scheduler.changes.notices import with_doubt
from scheduler.changes.reminders import closed_chat_note, repeat_of
from scheduler.changes.rooms import NOT_ALLOWED, close_room
from scheduler.changes.writing import Revision, count_sent, write
from scheduler.delivery import Delivery, State
from scheduler.i18n import _, ngettext, stored
from scheduler.outcomes import (
    Held,
    Outcome,
    Permanent,
    Skipped,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsent,
    Unsettled,
)
from scheduler.platform import title_of
from scheduler.recurrence.rule import TICK
from scheduler.rooms import platform_of
from scheduler.schedule import Query, Status
from scheduler.store import Transaction

log = logging.getLogger(__name__)

ATTEMPTS = 5
NOTICE_CLAIMS = 20  # A resend takes two claims, so a notice in doubt is sent about ten times.
BACKOFF = (10.0, 60.0)  # seconds: the first wait and the longest
DOUBT_WAIT = 1.0  # seconds; short, because a platform remembers a nonce for minutes only
OUTAGE_WAIT = 5.0  # seconds between tries of a platform that is down
FAULT_WAIT = 60.0  # seconds between tries of one that the operator must mend
LONG_THROTTLE = 60.0  # seconds; a chore that must wait longer lets the others pass
# A reminder to a closed private chat is tried again after a quarter of its lateness, within these.
REMINDER_RETRY = (timedelta(minutes=1), timedelta(hours=1))
CLOSED_FOR_GOOD = timedelta(days=30)
_REPLACES = {"delete": ("edit", "publish", "pin", "unpin"), "edit": ("edit",), "unpin": ("pin",)}
SUPERSEDED = _("Superseded by a later post of its series")


def outage_note(platform: str) -> str:
    return f"outage {platform}"


async def read_outage(tx: Transaction, platform: str, now: datetime) -> str:
    """Why the platform cannot be reached. Empty while it can."""
    return stored.from_data(await tx.notes.get(outage_note(platform), now) or "")


async def not_sent(
    batch: Batch, delivery: Delivery, outcome: Outcome, *, has_own_limit: bool = False
) -> None:
    """`has_own_limit` is whether the delivery's schedule sets a late limit."""
    platform = platform_of(delivery.room)
    if isinstance(outcome, Permanent) and outcome.room_closed and delivery.kind == "post":
        outcome = await _spare_reminders(batch, delivery, outcome)
    match outcome:
        case Throttled(seconds, everywhere):
            if seconds > 0:
                delivery.reason = _(
                    "{platform} asked the bot to slow down",
                    platform=title_of(batch.platforms, platform),
                )
                if seconds > LONG_THROTTLE and delivery.lane != delivery.room and not everywhere:
                    batch.hold(delivery, delivery.reason, batch.now + timedelta(seconds=seconds))
                    await notices.tell_of_delay(batch, delivery, seconds)
                    return
                batch.pacing.wait(platform if everywhere else delivery.lane, seconds)
            batch.enqueue(delivery)
        case Unreachable(reason, alert):
            delivery.reason = reason
            await _note_outage(batch, platform, reason, alert)
            batch.enqueue(delivery)
        case Transient(reason):
            _back_off(batch, delivery, reason)
        case Uncertain(reason):
            if delivery.kind in ("post", "notice"):  # a chore is harmless to repeat
                delivery.doubted_at = delivery.doubted_at or delivery.claimed_at
            _back_off(batch, delivery, reason)
        case Unsent():
            delivery.doubted_at = None
            batch.enqueue(delivery)
        case Unsettled():
            _resend_or_ask(batch, delivery)
        case Held(reason):
            if delivery.interrupt:
                batch.enqueue(delivery)
            elif delivery.payload and delivery.payload.fallbacks and not delivery.doubted_at:
                _give_up(batch, delivery, State.SKIPPED, reason)
            else:
                _hold(batch, delivery, outcome, has_own_limit)
        case Skipped(reason):
            _give_up(batch, delivery, State.SKIPPED, reason)
        case Permanent(reason, room_closed, is_reported):
            _give_up(batch, delivery, State.FAILED, reason)
            if is_reported:
                delivery.check_at = None
            if room_closed and delivery.kind == "post":
                await close_room(batch, delivery.room, reason)


async def _spare_reminders(batch: Batch, post: Delivery, closed: Permanent) -> Outcome:
    """Nobody says when a private chat opens again, so a reminder waits and tries from time to time.

    Any other post there fails, and pauses nothing while reminders are to come.
    """
    reason, own = closed.reason, await batch.tx.schedules.find([post.room], Query(author=post.room))
    coming = (each for each in own if each.status is Status.SCHEDULED)
    reminders = {each.id: each for each in coming if each.message.options.reminder}
    if (schedule := reminders.get(post.schedule_id or 0)) is None:
        return Permanent(reason, room_closed=not reminders)
    key = closed_chat_note(post.room)
    since = await batch.tx.notes.get(key, batch.now) or batch.now.timestamp()
    if batch.now.timestamp() - since > CLOSED_FOR_GOOD.total_seconds():
        await batch.tx.notes.delete(key)
        return closed
    await batch.tx.notes.put(key, since, batch.now + CLOSED_FOR_GOOD)
    if post.reason != reason and not (post.ahead_of or repeat_of(post) or post.interrupt):
        await notices.mention_where_asked(batch, schedule)
    shortest, longest = REMINDER_RETRY
    return Held(reason, batch.now + min(max((batch.now - post.due_at) / 4, shortest), longest))


async def replace_chores(batch: Batch, chores: Sequence[Delivery]) -> None:
    """Cancel the waiting chores that these make pointless, or that would undo them later."""
    replacing = (chore for chore in chores if chore.kind in _REPLACES and chore.payload)
    for lane, theirs in notices.group_by(replacing, lambda chore: chore.lane).items():
        for old in await batch.tx.deliveries.open_in(lane):
            if old.state is not State.SENDING and any(_replaces(new, old) for new in theirs):
                batch.close(old, State.CANCELLED)


def _replaces(new: Delivery, old: Delivery) -> bool:
    if not (new.payload and old.payload and old.kind in _REPLACES[new.kind]):
        return False
    if new.kind == "delete":
        return bool(set(old.payload.message_ids[:1]) & set(new.payload.message_ids))
    is_later = not new.id or new.id > old.id
    return is_later and old.payload.message_ids[:1] == new.payload.message_ids[:1]


def _hold(batch: Batch, delivery: Delivery, held: Held, has_own_limit: bool) -> None:
    """A hold's own limit replaces the configured late limit, but not the schedule's."""
    deadline, until = delivery.deadline, min(held.until, delivery.ahead_of or held.until)
    if delivery.doubted_at is None:
        delivery.failures = int(held.is_fault)
    if deadline and has_own_limit and delivery.doubted_at is None:
        batch.hold(delivery, held.reason, min(until, deadline))
        delivery.deadline = deadline
        return
    batch.hold(delivery, held.reason, until)
    if held == NOT_ALLOWED:  # This hold has no limit of its own.
        delivery.deadline = deadline


def _back_off(batch: Batch, delivery: Delivery, reason: str) -> None:
    delivery.reason, delivery.failures = reason, delivery.failures + 1
    if delivery.failures >= ATTEMPTS:
        tried = ngettext(
            "{reason} ({count} attempt)", "{reason} ({count} attempts)", ATTEMPTS, reason=reason
        )
        _give_up(batch, delivery, State.FAILED, with_doubt(tried, delivery))
        return
    first, longest = BACKOFF
    wait = min(first * 2 ** (delivery.failures - 1) * random.uniform(1, 1.25), longest)
    if delivery.doubted_at and delivery.failures == 1:
        wait = DOUBT_WAIT
    if delivery.interrupt != "withdrawn":
        batch.pacing.wait(delivery.lane, wait)
    batch.enqueue(delivery)


def _resend_or_ask(batch: Batch, delivery: Delivery) -> None:
    ask = batch.policy.delivery.uncertain == "ask" and delivery.kind == "post"
    # A notice that arrives twice does less harm than a failure that nobody hears of.
    goes_on = delivery.kind == "notice" and delivery.claims < NOTICE_CLAIMS
    if delivery.interrupt == "withdrawn":
        batch.close(delivery, State.CANCELLED)
    elif ask or (delivery.possible_duplicate and not goes_on):
        reason = _("No answer came, so it may or may not have been posted")
        _give_up(batch, delivery, State.FAILED, reason)
    else:  # recorded before the resend, so that a crash cannot hide it
        delivery.possible_duplicate, delivery.doubted_at = True, None
        batch.enqueue(delivery)


def _give_up(batch: Batch, delivery: Delivery, state: State, reason: str) -> None:
    if delivery.interrupt == "withdrawn":
        state = State.CANCELLED
    batch.close(delivery, state, reason)
    if delivery.kind in ("notice", "referral"):
        fallbacks = delivery.payload.fallbacks if delivery.payload else ()
        for notice in fallbacks:
            batch.notify(notice)
        if not fallbacks:
            log.error("A notice to %s could not be sent: %s", delivery.room, reason)


async def _note_outage(batch: Batch, platform: str, reason: str, alert: bool) -> None:
    wait = FAULT_WAIT if alert else OUTAGE_WAIT
    batch.pacing.wait(platform, wait)
    if await batch.tx.notes.get(outage_note(platform), batch.now) is None:
        log.warning("Posts to %s are waiting: %s", platform, reason)
    expires_at = batch.now + timedelta(seconds=3 * wait)
    await batch.tx.notes.put(outage_note(platform), stored.to_data(reason), expires_at)
    if alert:
        text = _(
            "Posts to {platform} are waiting, and the schedules are kept. {reason}.",
            platform=title_of(batch.platforms, platform),
            reason=reason,
        )
        await notices.alert(batch, f"{platform} {reason}", text)


async def count_posts(batch: Batch, posts: Sequence[Delivery], by: int) -> None:
    """An occurrence counts once, however many rooms it reaches."""
    ids, seen = [], set()
    for post in posts:
        if post.ahead_of or post.schedule_id is None or (post.schedule_id, post.due_at) in seen:
            continue
        seen.add((post.schedule_id, post.due_at))
        if not (post.shared and await batch.tx.deliveries.sent_elsewhere(post)):
            ids.append(post.schedule_id)
    await count_sent(batch.tx, ids, by)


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
            await write(Revision(batch, schedule, replace(schedule, status=Status.SCHEDULED)))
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
    is_whole = not delivery.payload or (delivery.agendas and not delivery.payload.post)
    if delivery.kind != "post" or not is_whole:  # Of several parts, more may be missing.
        return
    delivery.sent_at = batch.now
    batch.close(delivery, State.SENT)
    await count_posts(batch, [delivery], 1)
    for schedule in (await batch.tx.schedules.get([delivery.schedule_id or 0])).values():
        if schedule.status is Status.FAILED:
            # It ends again, this time as completed.
            await write(Revision(batch, schedule, replace(schedule, status=Status.SCHEDULED)))
