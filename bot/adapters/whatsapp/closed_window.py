"""What becomes of a delivery whose window is closed: a template, a prompt, a wait or a failure."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.faults import MARKETING_CAPPED, Fault
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.sender import explain_failure, reserve
from bot.adapters.whatsapp.template_text import carries_text, identify_post
from bot.adapters.whatsapp.templates import ReopenTemplate, StandIn
from bot.adapters.whatsapp.window import DAY, RECENT
from scheduler.content import Post
from scheduler.delivery import Delivery
from scheduler.i18n import Reader, _, formats, joined
from scheduler.outcomes import Held, Outcome, Permanent
from scheduler.platform import Job
from scheduler.readers import reader_for
from scheduler.render import render
from storage.sql import EPOCH
from storage.whatsapp import ChatState, Send

# Holding a notice costs nothing, and it may be the only report of a lost post.
NOTICE_LIMIT = timedelta(days=30)
PROMPT_RETRY = timedelta(minutes=15)  # after a re-open template that did not leave
TEMPLATE_RETRY = timedelta(hours=3)  # after a fault in a post's template: Meta's first pause
CLOSED = _("The 24-hour window is closed until the contact writes")


@dataclass(frozen=True, slots=True)
class Transmission:
    send: Send
    chat: ChatState
    what: Post | StandIn | ReopenTemplate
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
            return _give_up(job.delivery, wait)
        step: Outcome | Transmission
        if job.delivery.kind != "post":
            step = Held(CLOSED, wait.end)
        elif (stand_in := await self._find_stand_in(tx, job)) is None:
            step = await self._prompt(tx, job, chat, wait, Held(CLOSED, wait.end), now)
        elif broken := _find_broken(sends, now):
            reason = joined(". ", [CLOSED, explain_failure(broken).explanation])
            hold = Held(reason, broken.at + TEMPLATE_RETRY, is_fault=True)
            step = await self._prompt(tx, job, chat, wait, hold, now)
        else:
            step = await self._send_template(tx, job, chat, stand_in, now)
        is_held = isinstance(step, Held) or (isinstance(step, Transmission) and step.hold)
        if is_held and wait.is_new:
            await tx.core.notes.put(
                _hold_key(job.delivery), now.isoformat(), wait.end + NOTICE_LIMIT
            )
        if isinstance(step, Transmission) and step.hold:
            return replace(step, hold=_shorten(step.hold, wait.end))
        return _shorten(step, wait.end) if isinstance(step, Held) else step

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
        # Its values have the same variables as those of a schedule's own template.
        options = replace(schedule.message.options, approved_template=default)
        schedule = replace(schedule, message=replace(schedule.message, options=options))
        home = (await tx.core.rooms.get([schedule.room])).get(schedule.room, job.room)
        filled = render(
            schedule, delivery.ahead_of or delivery.due_at, delivery.number, home, job.room
        )
        return StandIn(filled.approved_template or default, post, post.language)

    async def _send_template(
        self, tx: Records, job: Job, chat: ChatState, stand_in: StandIn, now: datetime
    ) -> Outcome | Transmission:
        name = stand_in.template.name
        for each in await tx.sends.sent_to(chat.id, ["template"], now - DAY):
            if each.error == MARKETING_CAPPED and each.template == name:  # Meta says to wait a day.
                fault = explain_failure(each)
                if each.at <= now - RECENT:  # The day is nearly over.
                    return Held(fault.explanation, each.at + DAY, is_fault=True)
                return fault.outcome
        if held := await self._account.tier.find_wait(tx, chat, now):
            return held
        digest = identify_post(stand_in.post) if carries_text(stand_in.template) else None
        fields = {"delivery_id": job.delivery.id, "part": job.part, "digest": digest}
        send = await reserve(tx, chat, "template", now, template=name, **fields)
        return Transmission(send, chat, stand_in)

    async def _prompt(
        self, tx: Records, job: Job, chat: ChatState, wait: Wait, hold: Held, now: datetime
    ) -> Outcome | Transmission:
        earliest = min(chat.heard_at or EPOCH, wait.since) - DAY
        prompts = await tx.sends.sent_to(chat.id, ["reopen"], earliest)
        # A prompt that went shortly before the hold began was also for this post.
        relevant = [
            each for each in window.unanswered(chat, prompts) if each.at > wait.since - RECENT
        ]
        if relevant and relevant[-1].is_accepted:
            return hold
        if relevant and relevant[-1].state == "failed":
            fault = explain_failure(relevant[-1])
            if not fault.is_final:
                hold = _with_failed_prompt(hold, fault)
            elif fault.is_about_recipient or not wait.is_new:
                return after_failed_prompt(hold, fault, now)
        if (allowed_at := window.next_prompt_at(chat, prompts, now)) > now:
            # If the series' next post is due by then, that post will send the prompt.
            next_at = job.schedule.next_at if job.schedule else None
            return hold if next_at and next_at <= allowed_at else _shorten(hold, allowed_at)
        if held := await self._account.tier.find_wait(tx, chat, now):
            return held
        words = chat.name.split()
        name = " ".join(words if ids.is_group(chat.id) else words[:1])
        prompt = ReopenTemplate(name, await self._choose_language(tx, job))
        send = await reserve(tx, chat, "reopen", now, template=self._account.config.reopen_template)
        return Transmission(send, chat, prompt, hold)

    async def _choose_language(self, tx: Records, job: Job) -> str:
        """The recipient's own language, or that of the post if they have only the default."""
        policy = self._service.policy
        own = (await reader_for(tx.core, policy, self._service.platforms, job.room.id)).language
        return job.post.language if own == Reader.of(policy.language).language else own


def after_failed_prompt(hold: Held, fault: Fault, now: datetime) -> Outcome:
    """A post fails with its prompt, unless time or the operator can mend the cause."""
    if isinstance(fault.outcome, Permanent) and fault.outcome.room_closed:
        return fault.outcome
    if fault.is_final:
        return Permanent(_explain_prompt(fault))
    return _shorten(_with_failed_prompt(hold, fault), now + PROMPT_RETRY)


def _with_failed_prompt(hold: Held, fault: Fault) -> Held:
    return Held(joined(". ", [CLOSED, _explain_prompt(fault)]), hold.until, is_fault=True)


def _explain_prompt(fault: Fault) -> str:
    return _("The re-open template did not go: {reason}", reason=fault.explanation)


def _find_broken(sends: list[Send], now: datetime) -> Send | None:
    """The latest send of the post's template, if it met a fault that may still last."""
    failed = (each for each in reversed(sends) if each.state == "failed")
    recent = (each for each in failed if each.at + TEMPLATE_RETRY > now)
    return next((each for each in recent if explain_failure(each).blocks_template), None)


def _give_up(delivery: Delivery, wait: Wait) -> Permanent:
    expired = _(
        "The 24-hour window was closed, and no message from the contact opened it within {length}",
        length=formats.length(wait.limit),
    )
    return Permanent(joined(". ", [expired, delivery.reason if delivery.failures else None]))


def _hold_key(delivery: Delivery) -> str:
    return f"whatsapp held {delivery.id}"


def _shorten(hold: Held, until: datetime) -> Held:
    return replace(hold, until=min(hold.until, until))
