"""What becomes of a delivery's part: its content, its template, or a wait for the window."""

from datetime import datetime

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.closed_window import ClosedWindow, Transmission, after_failed_prompt
from bot.adapters.whatsapp.faults import MARKETING_REFUSED, WINDOW_CLOSED, Fault
from bot.adapters.whatsapp.records import Records
from bot.adapters.whatsapp.sender import Sender, explain_failure, reserve
from bot.adapters.whatsapp.window import DAY, OPTED_OUT
from scheduler.delivery import Delivery
from scheduler.i18n import _
from scheduler.outcomes import Held, Outcome, Sent, Skipped, Unsent, Unsettled
from scheduler.platform import Job
from storage.whatsapp import ChatState, Send

TEMPLATE_ONLY = _("A template went in its place")


class Posting(Part):
    async def send(self, job: Job) -> Outcome:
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
                if step.hold:
                    return after_failed_prompt(step.hold, fault, self._clock.now())
                if not has_fallback(step.send, fault):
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
        is_own = job.schedule is not None and job.schedule.author == chat.id
        if is_post and chat.opted_out and not (is_own and is_open):
            return await _end_for_opt_out(tx, delivery, chat, now)
        if is_open:
            send = await reserve(tx, chat, "content", now, delivery_id=delivery.id, part=job.part)
            return Transmission(send, chat, job.post)
        if is_post and self._account.tier.is_stale:
            return None
        return await ClosedWindow(self._account).decide(tx, job, chat, sends, now)


def has_fallback(send: Send, fault: Fault) -> bool:
    """Whether deciding again leads elsewhere: from content to a template, from that to a hold."""
    return fault.code == WINDOW_CLOSED if send.kind == "content" else fault.blocks_template


async def _end_for_opt_out(
    tx: Records, delivery: Delivery, chat: ChatState, now: datetime
) -> Outcome:
    """The post whose prompt revealed the opt-out fails, so that its author hears of it once."""
    if delivery.reason:
        for each in await tx.sends.sent_to(chat.id, ["reopen"], delivery.due_at - DAY):
            if each.error == MARKETING_REFUSED:
                return after_failed_prompt(Held("", now), explain_failure(each), now)
    return Skipped(OPTED_OUT)


def _find_sent(sends: list[Send], part: int) -> Sent | None:
    """If the part has gone already, or a template that stands for the whole post."""
    accepted = [each for each in sends if each.is_accepted]
    if own := [each.message_id or "" for each in accepted if each.part == part]:
        return _as_sent(accepted, (own[-1],))
    return _as_sent(accepted, ()) if any(each.kind == "template" for each in accepted) else None


def _as_sent(sends: list[Send], message_ids: tuple[str, ...]) -> Sent:
    is_template = any(each.kind == "template" and not each.fetched_by for each in sends)
    return Sent(message_ids, substitute=TEMPLATE_ONLY if is_template else "")
