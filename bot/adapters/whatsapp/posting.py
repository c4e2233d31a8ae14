"""What becomes of a delivery: its content, a template or a wait, and what WhatsApp then reports."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.adapters.inbox import TryLater
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.contacts import Contacts
from bot.adapters.whatsapp.graph import (
    MARKETING_CAPPED,
    MARKETING_REFUSED,
    WINDOW_CLOSED,
    Absent,
    Fault,
    Unwanted,
)
from bot.adapters.whatsapp.lists.relay import Relay
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.sender import Sender, advance, explain_failure, reserve
from bot.adapters.whatsapp.templates.approved import StandIn, render_default
from bot.adapters.whatsapp.templates.definitions import carries_text, identify_post
from bot.adapters.whatsapp.updates import StatusUpdate
from bot.adapters.whatsapp.window import DAY, RECENT
from scheduler.changes.readers import reader_for
from scheduler.content import ApprovedTemplate, Post
from scheduler.delivery import Delivery, State
from scheduler.i18n import Reader, _, formats, joined
from scheduler.outcomes import Held, Outcome, Permanent, Sent, Skipped, Unsent, Unsettled
from scheduler.platform import Job
from storage.sql import EPOCH
from storage.whatsapp.chats import TEMPLATES, ChatState, Send

# Holding a notice costs nothing, and it may be the only report of a lost post.
NOTICE_LIMIT = timedelta(days=30)
PROMPT_RETRY = timedelta(minutes=15)  # after a re-open template that did not leave
TEMPLATE_RETRY = timedelta(hours=3)  # after a fault in a post's template: Meta's first pause
REFUSAL_KEPT = timedelta(days=30)  # A template that somebody has turned off rests this long.
CLOSED = _("The 24-hour window is closed until the contact writes")
TEMPLATE_ONLY = _("A template went in its place")

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Transmission:
    send: Send
    chat: ChatState
    what: Post | StandIn
    hold: Held | None = None  # With a prompt, the delivery itself waits.


@dataclass(frozen=True, slots=True)
class Wait:
    """One delivery's hold, counted from when it began and not from the due time."""

    since: datetime
    limit: timedelta
    is_new: bool

    @property
    def end(self) -> datetime:
        return self.since + self.limit


class ClosedWindow(Part):
    async def decide(
        self, tx: Records, job: Job, chat: ChatState, sends: list[Send], now: datetime
    ) -> Outcome | Transmission:
        """`sends` are those that were made for this delivery."""
        wait = await self.find_wait(tx, job.delivery, now)
        if now >= wait.end:
            expired = _(
                "The 24-hour window was closed, and no message from the contact opened it "
                "within {length}",
                length=formats.length(wait.limit),
            )
            earlier = job.delivery.reason if job.delivery.failures else None
            return Permanent(joined(". ", [expired, earlier]))
        step: Outcome | Transmission
        if job.delivery.kind != "post" and await tx.relays.is_notice(job.delivery.id):
            # A member's message asks each day for a prompt, and outlasts any that fails.
            hold = Held(CLOSED, now + DAY)
            step = await self._prompt(tx, job, chat, replace(wait, since=now), hold, now)
            step = hold if isinstance(step, Permanent) else step
        elif job.delivery.kind != "post":
            step = Held(CLOSED, wait.end)
        elif (stand_in := await self._find_stand_in(tx, job)) is None:
            step = await self._prompt(tx, job, chat, wait, Held(CLOSED, wait.end), now)
        elif capped := _find_error(sends, MARKETING_CAPPED, wait.since - DAY):
            step = await self._prompt(tx, job, chat, wait, _hold_for(capped, wait), now)
        elif broken := _find_broken(sends, now):
            hold = replace(_hold_for(broken, wait), until=broken.at + TEMPLATE_RETRY, is_fault=True)
            step = await self._prompt(tx, job, chat, wait, hold, now)
        else:
            step = await self._send_template(tx, job, chat, stand_in, wait, now)
        if not isinstance(held := step.hold if isinstance(step, Transmission) else step, Held):
            return step
        if wait.is_new:
            await tx.core.notes.put(
                _hold_key(job.delivery), now.isoformat(), wait.end + NOTICE_LIMIT
            )
        held = _shorten(held, wait.end)
        return replace(step, hold=held) if isinstance(step, Transmission) else held

    async def find_wait(self, tx: Records, delivery: Delivery, now: datetime) -> Wait:
        """One with no reason yet is new, or its author pressed Send now, and gets a whole wait."""
        limit = self._account.config.hold_limit if delivery.kind == "post" else NOTICE_LIMIT
        stored = await tx.core.notes.get(_hold_key(delivery), now) if delivery.reason else None
        return Wait(datetime.fromisoformat(stored) if stored else now, limit, is_new=not stored)

    async def _find_stand_in(self, tx: Records, job: Job) -> StandIn | None:
        post, schedule, delivery = job.whole or job.post, job.schedule, job.delivery
        if post.approved_template:
            return StandIn(post.approved_template, post)
        default = schedule and await self._account.templates.default_for(tx, schedule, job.room.id)
        if not (schedule and default):
            return None
        home = (await tx.core.rooms.get([schedule.room])).get(schedule.room, job.room)
        due_at = delivery.ahead_of or delivery.due_at
        filled = render_default(default, schedule, due_at, delivery.number, home, job.room)
        return StandIn(filled, post, post.language)

    async def _send_template(
        self, tx: Records, job: Job, chat: ChatState, stand_in: StandIn, wait: Wait, now: datetime
    ) -> Outcome | Transmission:
        name = stand_in.template.name
        if refusal := await _find_turned_off(tx, chat, name, now):
            return refusal
        recent = await tx.sends.sent_to(chat.id, ["template"], now - DAY)
        alike = [each for each in recent if each.template == name]
        if capped := _find_error(alike, MARKETING_CAPPED):  # Meta says to wait a day.
            if capped.at <= now - RECENT:  # The day is nearly over.
                return _shorten(_hold_for(capped, wait), capped.at + DAY)
            return await self._prompt(tx, job, chat, wait, _hold_for(capped, wait), now)
        if held := await self._account.tier.find_wait(tx, chat, now):
            return held
        digest = identify_post(job.whole or job.post) if carries_text(stand_in.template) else None
        fields = {"delivery_id": job.delivery.id, "part": job.part, "digest": digest}
        send = await reserve(tx, chat, "template", now, template=name, **fields)
        return Transmission(send, chat, stand_in)

    async def _prompt(
        self, tx: Records, job: Job, chat: ChatState, wait: Wait, hold: Held, now: datetime
    ) -> Outcome | Transmission:
        reopen = self._account.config.reopen_template
        if refusal := await _find_turned_off(tx, chat, reopen, now):
            return refusal
        earliest = min(chat.heard_at or EPOCH, wait.since) - DAY
        prompts = await tx.sends.sent_to(chat.id, ["reopen"], earliest)
        # A prompt that went shortly before the hold began was also for this post.
        unanswered = reversed(window.unanswered(chat, prompts))
        last = next((each for each in unanswered if each.at > wait.since - RECENT), None)
        if last and last.is_accepted:
            return hold
        if last and last.state == "failed":
            fault = explain_failure(last)
            if not fault.is_final:
                hold = _with_failed_prompt(hold, fault)
            elif fault.is_about_recipient or not wait.is_new:
                return _after_failed_prompt(hold, fault, now)
        if (allowed_at := window.next_prompt_at(chat, prompts, now)) > now:
            # If the series' next post is due by then, that post will send the prompt.
            next_at = job.schedule.next_at if job.schedule else None
            return hold if next_at and next_at <= allowed_at else _shorten(hold, allowed_at)
        if held := await self._account.tier.find_wait(tx, chat, now):
            return held
        words = chat.name.split()
        name = " ".join(words if ids.is_group(chat.id) else words[:1])
        prompt = StandIn(ApprovedTemplate(reopen), None, await self._choose_language(tx, job), name)
        send = await reserve(tx, chat, "reopen", now, template=reopen)
        return Transmission(send, chat, prompt, hold)

    async def _choose_language(self, tx: Records, job: Job) -> str:
        """The recipient's own language, or that of the post if they have only the default."""
        policy = self._service.policy
        own = (await reader_for(tx.core, policy, self._service.platforms, job.room.id)).language
        return job.post.language if own == Reader.of(policy.language).language else own


def _after_failed_prompt(hold: Held, fault: Fault, now: datetime) -> Outcome:
    """A post fails with its prompt, unless time or the operator can mend the cause."""
    if isinstance(fault.outcome, Permanent) and fault.outcome.room_closed:
        return fault.outcome
    if isinstance(fault.outcome, Permanent) and fault.is_final:
        return replace(fault.outcome, reason=_explain_prompt(fault))
    return _shorten(_with_failed_prompt(hold, fault), now + PROMPT_RETRY)


def _with_failed_prompt(hold: Held, fault: Fault) -> Held:
    return Held(joined(". ", [CLOSED, _explain_prompt(fault)]), hold.until, is_fault=True)


def _explain_prompt(fault: Fault) -> str:
    return _("The re-open template did not go: {reason}", reason=fault.explanation)


def _hold_for(failed: Send, wait: Wait) -> Held:
    return Held(joined(". ", [CLOSED, explain_failure(failed).explanation]), wait.end)


def _find_error(sends: list[Send], code: int, since: datetime = EPOCH) -> Send | None:
    return next((each for each in sends if each.error == code and each.at > since), None)


async def _find_turned_off(
    tx: Records, chat: ChatState, name: str, now: datetime
) -> Outcome | None:
    """The refusal that this template has met as marketing, while the chat has that turned off."""
    sends = await tx.sends.sent_to(chat.id, TEMPLATES, now - REFUSAL_KEPT) if chat.opted_out else []
    refused = _find_error([each for each in sends if each.template == name], MARKETING_REFUSED)
    return explain_failure(refused).outcome if refused else None


def _find_broken(sends: list[Send], now: datetime) -> Send | None:
    """The latest send of the post's template, if it met a fault that may still last."""
    failed = (each for each in reversed(sends) if each.state == "failed")
    recent = (each for each in failed if each.at + TEMPLATE_RETRY > now)
    return next((each for each in recent if explain_failure(each).blocks_template), None)


def _hold_key(delivery: Delivery) -> str:
    return f"whatsapp held {delivery.id}"


def _shorten(hold: Held, until: datetime) -> Held:
    return replace(hold, until=min(hold.until, until))


class Posting(Part):
    async def send(self, job: Job) -> Outcome:
        return await self._report_once(job.delivery, await self._attempt(job))

    async def _report_once(self, delivery: Delivery, outcome: Outcome) -> Outcome:
        """Where each post of a series would fail alike, one fails and the rest are skipped."""
        if not isinstance(outcome, Unwanted | Absent) or delivery.kind != "post":
            return outcome
        if isinstance(outcome, Absent):
            if not (lists := await Contacts(self._account).lists_of(delivery.room)):
                return outcome
            told = [await Relay(self._account).name_absent(delivery.room, each) for each in lists]
            async with self._database.read() as tx:
                schedule = await tx.schedule_of(delivery)
            if schedule and schedule.author in told and schedule.room != delivery.room:
                outcome = replace(outcome, is_reported=True)
        key = f"whatsapp {type(outcome).__name__} {delivery.schedule_id} {delivery.room}"
        first = await self._service.notes.get(key) or delivery.id
        await self._service.notes.put(key, first, 2 * REFUSAL_KEPT)
        return outcome if first == delivery.id else Skipped(outcome.reason)

    async def _attempt(self, job: Job) -> Outcome:
        while True:
            async with self._database.write() as tx:
                step = await self._decide(tx, job)
            if step is None:
                await self._account.tier.read_limit()
                continue
            if not isinstance(step, Transmission):
                return step
            try:
                message_id = await Sender(self._account).transmit(step.send, step.chat, step.what)
            except Fault as fault:
                if step.hold and job.delivery.kind != "post":
                    return _shorten(step.hold, self._clock.now() + PROMPT_RETRY)
                if step.hold:
                    return _after_failed_prompt(step.hold, fault, self._clock.now())
                if not _has_fallback(step.send, fault):
                    return fault.outcome
            else:
                return step.hold or _as_sent([step.send], (message_id,))

    async def hold_ends_at(self, delivery: Delivery) -> datetime | None:
        async with self._database.read() as tx:
            wait = await ClosedWindow(self._account).find_wait(tx, delivery, self._clock.now())
        return None if wait.is_new else wait.end

    async def settle(self, job: Job) -> Outcome:
        async with self._database.read() as tx:
            sends = await tx.sends.of_delivery(job.delivery.id)
        if done := _find_sent(sends, job.part):
            return done
        unanswered = [
            each.at for each in sends if each.part == job.part and each.state == "leaving"
        ]
        if not unanswered:
            return Unsent()
        # Statuses that came while the bot was down are repeated only once it is back.
        until = max(self._account.started_at, *unanswered) + self._account.config.status_wait
        if self._clock.now() < until:
            return Held(_("Waiting for WhatsApp to say whether it was sent"), until)
        return Unsettled()

    async def _decide(self, tx: Records, job: Job) -> Outcome | Transmission | None:
        """None if the tier must be read first, which cannot be done inside a transaction."""
        delivery, now = job.delivery, self._clock.now()
        chat = await tx.chats.get(job.room.id)
        sends = await tx.sends.of_delivery(delivery.id)
        if done := _find_sent(sends, job.part):
            return done
        if reason := window.reason_to_skip(chat):
            return Skipped(reason)
        is_post, is_open = delivery.kind == "post", self._rules.is_open(chat, now)
        has_waited = is_post and delivery.claims > 1
        homes = [each.room for each in job.schedule.addresses] if job.schedule else []
        if has_waited and await tx.chats.has_left(chat.id, homes):
            return Skipped(_("The contact has left the list"))
        if is_open:
            send = await reserve(tx, chat, "content", now, delivery_id=delivery.id, part=job.part)
            return Transmission(send, chat, job.post)
        if self._account.tier.is_stale and (is_post or await tx.relays.is_notice(delivery.id)):
            return None
        return await ClosedWindow(self._account).decide(tx, job, chat, sends, now)

    async def take_status(self, status: StatusUpdate) -> None:
        """This acts on the state of the send, not on the change, so a repeat is harmless."""
        async with self._database.write() as tx:
            before = await tx.sends.find(status.token, status.message_id)
            if before is None:
                return  # sent by another program, or long ago
            send = await advance(tx, before, status)
            user_id = None if ids.is_group(send.chat) else status.user_id
            holders = await tx.chats.with_user_id(user_id) if user_id else []
        if user_id and [each.id for each in holders] != [send.chat]:
            await Contacts(self._account).tie(send.chat, user_id)
        if send.state == "failed" and before.state != "failed":
            reason = explain_failure(send).reason
            log.warning("A message (%s) to %s was not delivered: %s", send.kind, send.chat, reason)
        if send.delivery_id is None:
            if send.state == "failed":
                await Sender(self._account).alert(send, explain_failure(send))
                # Held posts are released, and their next attempt sees the failure.
                if send.kind == "reopen":
                    await self._service.outbox.release(send.chat)
            return
        if send.state == "failed":
            await self._take_back(send)
        elif send.state == "delivered" or send.state == "read":
            await self._service.outbox.acknowledge(f"{send.delivery_id}.{send.part}", send.state)
        if not before.is_accepted and send.state != before.state:
            await self._service.outbox.release(send.chat)  # It may be waiting for this news.

    async def _take_back(self, send: Send) -> None:
        async with self._database.read() as tx:
            delivery = await tx.delivery_of(send)
        if delivery is None:
            return
        if delivery.state is State.SENDING:
            raise TryLater
        fault = explain_failure(send)
        await Sender(self._account).alert(send, fault)
        if send.message_id not in delivery.parts.get(send.part, ()):
            return  # the answer told of the failure too, or the part has gone another way since
        stood_for = [part for part, message_ids in delivery.parts.items() if not message_ids]
        outcome = Unsent() if _has_fallback(send, fault) else fault.outcome
        outcome = await self._report_once(delivery, outcome)
        for part in (*(stood_for if send.kind == "template" else ()), send.part):
            if not await self._service.outbox.take_back(f"{delivery.id}.{part}", outcome):
                raise TryLater


def _has_fallback(send: Send, fault: Fault) -> bool:
    """Whether deciding again leads elsewhere: from content to a template, from that to a hold."""
    return fault.code == WINDOW_CLOSED if send.kind == "content" else fault.blocks_template


def _find_sent(sends: list[Send], part: int) -> Sent | None:
    """If the part has gone already, or a template that stands for the whole post."""
    accepted = [each for each in sends if each.is_accepted]
    if own := [each.message_id or "" for each in accepted if each.part == part]:
        return _as_sent(accepted, (own[-1],))
    return _as_sent(accepted, ()) if any(each.kind == "template" for each in accepted) else None


def _as_sent(sends: list[Send], message_ids: tuple[str, ...]) -> Sent:
    is_template = any(each.kind == "template" and not each.fetched_by for each in sends)
    return Sent(message_ids, substitute=TEMPLATE_ONLY if is_template else "")
