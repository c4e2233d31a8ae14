"""What becomes of a delivery's part: its content, its template, or a wait for the window."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from bot.adapters.base import Context
from bot.adapters.whatsapp import ids, window
from bot.adapters.whatsapp.config import WhatsAppConfig
from bot.adapters.whatsapp.faults import WINDOW_CLOSED, Fault
from bot.adapters.whatsapp.sender import Sender, explain_failure, reserve
from bot.adapters.whatsapp.templates import TemplateCatalogue
from bot.adapters.whatsapp.window import DAY, WindowRules
from scheduler.content import ApprovedTemplate, Post
from scheduler.i18n import _, formats, joined
from scheduler.outcomes import Held, Outcome, Permanent, Sent, Skipped, Unsent, Unsettled
from scheduler.platform import Job
from storage.database import Transaction
from storage.whatsapp import Chats, ChatState, Send, SendLog

NOTICE_LIMIT = timedelta(days=30)  # A notice waits for free, and may be the only word of a loss.
PROMPT_RETRY = timedelta(minutes=15)  # after a re-open template that did not leave
TEMPLATE_RETRY = timedelta(hours=3)  # after a fault in a schedule's template: Meta's first pause
CLOSED = _("The 24-hour window is closed until the contact writes")


@dataclass(frozen=True, slots=True)
class _Transmission:
    send: Send
    what: Post | ApprovedTemplate
    hold: Held | None = None  # with a re-open template: the delivery itself waits


class Posting:
    def __init__(
        self, context: Context, rules: WindowRules, sender: Sender, templates: TemplateCatalogue
    ) -> None:
        self._config = context.config.section(WhatsAppConfig)
        self._database = context.database
        self._clock = context.clock
        self._rules = rules
        self._sender = sender
        self._templates = templates
        self._started_at = context.clock.now()

    async def send(self, job: Job) -> Outcome:
        while True:
            async with self._database.write() as tx:
                step = await self._decide(tx, job)
            if not isinstance(step, _Transmission):
                return step
            try:
                message_id = await self._sender.transmit(step.send, step.what)
            except Fault as fault:
                if step.hold:
                    return self._after_failed_prompt(step.hold, fault)
                if not has_fallback(step.send, fault):
                    return fault.outcome
            else:
                return step.hold or Sent((message_id,))

    async def settle(self, job: Job) -> Outcome:
        async with self._database.read() as tx:
            sends = await SendLog(tx.connection).of_delivery(job.delivery.id)
        if done := _find_sent(sends, job.part):
            return done
        unanswered = [
            each.at for each in sends if each.part == job.part and each.state == "leaving"
        ]
        if not unanswered:
            return Unsent()
        # Statuses that came while the bot was down are repeated only once it is back.
        until = max(self._started_at, *unanswered) + self._config.status_wait
        if self._clock.now() < until:
            return Held(_("Waiting for WhatsApp to say whether it was sent"), until)
        return Unsettled()

    async def _decide(self, tx: Transaction, job: Job) -> Outcome | _Transmission:
        delivery, now, chats = job.delivery, self._clock.now(), Chats(tx.connection)
        chat = await chats.get(job.room.id)
        sends = await SendLog(tx.connection).of_delivery(delivery.id)
        if done := _find_sent(sends, job.part):
            return done
        if reason := window.reason_to_skip(chat):
            return Skipped(reason)
        waited = delivery.claims > 1 and delivery.kind == "post"
        if waited and await chats.has_left(chat.id, delivery.schedule_id or 0):
            return Skipped(_("The contact has left the list"))

        if self._rules.is_open(chat, now):
            send = await reserve(tx, chat, "content", now, delivery.id, job.part)
            return _Transmission(send, job.post)
        template = job.post.approved_template
        broken = [
            each
            for each in sends
            if each.state == "failed" and explain_failure(each).is_template_error
            if each.at + TEMPLATE_RETRY > now
        ]
        if template and not broken:
            send = await reserve(tx, chat, "template", now, delivery.id, job.part)
            return _Transmission(send, template)
        return await self._hold(tx, job, chat, broken[-1] if broken else None)

    async def _hold(
        self, tx: Transaction, job: Job, chat: ChatState, broken: Send | None
    ) -> Outcome | _Transmission:
        now, is_notice = self._clock.now(), job.delivery.kind == "notice"
        limit = NOTICE_LIMIT if is_notice else self._config.hold_limit
        # Counted from the hold and not from the due time. A delivery that has no reason yet is
        # new, or its author has pressed Send now, and gets the whole wait.
        note = f"whatsapp held {job.delivery.id}"
        stored = await tx.notes.get(note, now) if job.delivery.reason else None
        since = datetime.fromisoformat(stored) if stored else now
        cause = explain_failure(broken).reason if broken else None
        if now >= since + limit:
            expired = _(
                "The 24-hour window was closed, and no message from the contact opened it within "
                "{length}",
                length=formats.length(limit),
            )
            return Permanent(joined(". ", [expired, cause]))
        if not stored:
            await tx.notes.put(note, now.isoformat(), now + limit + NOTICE_LIMIT)
        hold = Held(joined(". ", [CLOSED, cause]), since + limit)
        if broken:
            hold = _shorten_hold(hold, broken.at + TEMPLATE_RETRY)
        if is_notice:
            return hold

        prompts = await SendLog(tx.connection).prompts(chat.id, since - DAY)
        if window.is_already_prompted(prompts, since):
            return hold
        if (allowed_at := window.next_prompt_at(prompts, now)) > now:
            return _shorten_hold(hold, allowed_at)
        reopen = self._templates.reopen(chat.name, whole=ids.is_group(chat.id))
        return _Transmission(await reserve(tx, chat, "reopen", now), reopen, hold)

    def _after_failed_prompt(self, hold: Held, fault: Fault) -> Outcome:
        if isinstance(fault.outcome, Permanent) and fault.outcome.room_closed:
            return fault.outcome
        cause = _("The re-open template did not go: {reason}", reason=fault.reason)
        hold = replace(hold, reason=joined(". ", [hold.reason, cause]))
        return hold if fault.is_final else _shorten_hold(hold, self._clock.now() + PROMPT_RETRY)


def has_fallback(send: Send, fault: Fault) -> bool:
    """Whether deciding again leads elsewhere: from content to a template, from that to a hold."""
    return fault.code == WINDOW_CLOSED if send.kind == "content" else fault.is_template_error


def _find_sent(sends: list[Send], part: int) -> Sent | None:
    """If the part has gone already, or a template that stands for the whole post."""
    taken = [each for each in sends if each.is_accepted]
    if own := [each.message_id or "" for each in taken if each.part == part]:
        return Sent((own[-1],))
    return Sent() if any(each.kind == "template" for each in taken) else None


def _shorten_hold(hold: Held, until: datetime) -> Held:
    return replace(hold, until=min(hold.until, until))
