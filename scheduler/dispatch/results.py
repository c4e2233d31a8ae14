"""What each outcome does to its delivery."""

import logging
import random
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from scheduler.delivery import Amended, Chore, Delivery, Payload, State
from scheduler.dispatch import closed_rooms, notices, reminders
from scheduler.dispatch.allowed_rooms import NOT_ALLOWED
from scheduler.dispatch.attempt import Attempt
from scheduler.dispatch.batch import Batch
from scheduler.dispatch.isolation import alert_about_delivery
from scheduler.dispatch.notice_texts import group_by, with_doubt
from scheduler.i18n import _, ngettext, stored
from scheduler.outcomes import (
    Held,
    Outcome,
    Permanent,
    Sent,
    Skipped,
    Throttled,
    Transient,
    Uncertain,
    Unreachable,
    Unsent,
    Unsettled,
)
from scheduler.platform import title_of
from scheduler.rooms import platform_of
from scheduler.schedule import Event
from scheduler.store import Transaction

log = logging.getLogger(__name__)

ATTEMPTS = 5
NOTICE_CLAIMS = 20  # A resend takes two claims, so a notice in doubt is sent about ten times.
BACKOFF = (10.0, 60.0)  # seconds: the first wait and the longest
DOUBT_WAIT = 1.0  # seconds; short, because a platform remembers a nonce for minutes only
OUTAGE_WAIT = 5.0  # seconds between tries of a platform that is down
FAULT_WAIT = 60.0  # seconds between tries of one that the operator must mend
# A post of several parts is stored whole, and no quota counts it. So a schedule keeps only this
# many in each room. An older one is made again from the schedule, as a short post is.
KEPT_WORDINGS = 3

_FREE = (Throttled, Unreachable, Held, Skipped, Unsent, Unsettled)  # these cost no attempt


def outage_note(platform: str) -> str:
    return f"outage {platform}"


async def read_outage(tx: Transaction, platform: str, now: datetime) -> str:
    """Why the platform cannot be reached. Empty while it can."""
    return stored.from_data(await tx.notes.get(outage_note(platform), now) or "")


async def record(batch: Batch, attempts: Sequence[Attempt]) -> list[tuple[Delivery, Outcome]]:
    """Record the results of those whose claim nobody has taken over, and return them."""
    current = await batch.tx.deliveries.get([each.delivery.id for each in attempts])
    recorded, posted = [], []
    for attempt in attempts:
        delivery, outcome = current.get(attempt.delivery.id), attempt.outcome
        if delivery is None or outcome is None:
            continue
        if delivery.state is not State.SENDING or delivery.claims != attempt.delivery.claims:
            log.warning("The lease on delivery %d passed to another worker", delivery.id)
            continue
        recorded.append((delivery, outcome))
        if attempt.requested and not isinstance(outcome, _FREE):
            delivery.attempts += 1
        if isinstance(outcome, Sent | Uncertain | Unsettled) and delivery.lane == delivery.room:
            messages = len(outcome.message_ids) if isinstance(outcome, Sent) else 1  # an album
            rates = attempt.platform.room_rates(attempt.room)
            batch.pacing.count(delivery.lane, rates, messages or 1)
        if attempt.is_faulty:
            await alert_about_delivery(batch, delivery)
        if not isinstance(outcome, Sent):
            own_limit = attempt.schedule and attempt.schedule.message.options.late_limit
            await not_sent(batch, delivery, outcome, has_own_limit=bool(own_limit))
        elif await _sent(batch, delivery, attempt, outcome):
            posted.append(delivery)
    await count_posts(batch, posted, 1)
    return recorded


async def close_room(batch: Batch, room: str, reason: str) -> None:
    """Pause the room's schedules, and tell their authors why."""
    paused, detail = await batch.tx.schedules.pause_all(room), f"paused: {reason}"
    versions = {key: version for key, version, _author in paused}
    batch.events += (
        Event("schedule.updated", batch.now, room, key, detail=detail) for key in versions
    )
    await closed_rooms.remember(batch.tx, room, versions, batch.now)
    for theirs in group_by(paused, lambda each: each[2]).values():
        await notices.tell_of_pause(batch, [each[0] for each in theirs], reason)


async def _sent(batch: Batch, delivery: Delivery, attempt: Attempt, outcome: Sent) -> bool:
    """True when that was the last part of a post that counts, which a repeat does not."""
    delivery.parts.setdefault(attempt.part, outcome.message_ids)
    delivery.link = delivery.link or outcome.link
    delivery.failures, delivery.doubted_at, delivery.deadline = 0, None, None
    if len(delivery.parts) < attempt.parts:
        if delivery.kind == "post" and not (delivery.payload and delivery.payload.post):
            await batch.tx.deliveries.forget_wording(delivery, keep=KEPT_WORDINGS - 1)
        # The rest must match what has gone, whatever is edited meanwhile.
        delivery.payload = replace(delivery.payload or Payload(), post=attempt.post, words=())
        batch.enqueue(delivery)
        return False
    delivery.sent_at = batch.now
    if delivery.payload and delivery.payload.post_id:
        amended: Amended = "corrected" if delivery.kind == "edit" else "deleted"
        await batch.tx.deliveries.set_amended(delivery.payload.post_id, amended)
    is_withdrawn = delivery.interrupt == "withdrawn"
    batch.close(delivery, State.SENT, outcome.substitute)
    if delivery.kind == "referral":
        await notices.pass_on(batch, delivery, attempt.admins)
    if delivery.kind != "post" or attempt.schedule is None:
        return False

    options, previous = attempt.schedule.message.options, None
    if options.delete_after:
        batch.hold(_chore(batch, "delete", delivery), "", batch.now + options.delete_after)
    if delivery.ahead_of:
        return False
    if options.pin or options.delete_previous:
        previous = await batch.tx.deliveries.last_sent(attempt.schedule.id, delivery.room)
    if previous:
        batch.enqueue(_chore(batch, "delete" if options.delete_previous else "unpin", previous))
    if options.pin:
        batch.enqueue(_chore(batch, "pin", delivery))
    if options.publish:
        batch.enqueue(_chore(batch, "publish", delivery))
    if options.until_done and not is_withdrawn:
        await reminders.repeat_until_done(batch, attempt.schedule, delivery)
    return not reminders.repeat_of(delivery)


def _chore(batch: Batch, kind: Chore, post: Delivery) -> Delivery:
    message_ids = post.message_ids[:1] if kind in ("pin", "unpin") else post.message_ids
    return Delivery(
        kind=kind,
        schedule_id=post.schedule_id,
        room=post.room,
        due_at=batch.now,
        number=post.number,
        payload=Payload(message_ids=message_ids, post_id=post.id if kind == "delete" else None),
    )


async def not_sent(
    batch: Batch, delivery: Delivery, outcome: Outcome, *, has_own_limit: bool = False
) -> None:
    """`has_own_limit` is whether the delivery's schedule sets a late limit."""
    platform = platform_of(delivery.room)
    match outcome:
        case Throttled(seconds, everywhere):
            if seconds > 0:
                delivery.reason = _(
                    "{platform} asked the bot to slow down",
                    platform=title_of(batch.platforms, platform),
                )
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
        case Permanent(reason, room_closed):
            _give_up(batch, delivery, State.FAILED, reason)
            if room_closed and delivery.kind == "post":
                await close_room(batch, delivery.room, reason)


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


async def count_posts(batch: Batch, deliveries: Sequence[Delivery], by: int) -> None:
    """An occurrence counts once, however many rooms it reaches."""
    ids, seen = [], set()
    for each in deliveries:
        if each.ahead_of or each.schedule_id is None or (each.schedule_id, each.due_at) in seen:
            continue
        seen.add((each.schedule_id, each.due_at))
        if not (each.shared and await batch.tx.deliveries.sent_elsewhere(each)):
            ids.append(each.schedule_id)
    await batch.tx.schedules.count_posts(ids, by)
