"""The figures of /status and /metrics, and the alerts on them."""

from dataclasses import dataclass
from datetime import timedelta

from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.account import Part
from bot.adapters.whatsapp.forecast import warn_of_tier
from bot.adapters.whatsapp.window import DAY, EXPIRING, RECENT
from bot.chat import Figure
from scheduler.i18n import Hint, _, formats, joined, ngettext
from storage.whatsapp import TEMPLATES

PERIOD = timedelta(days=7)  # The rates look back this far.
HOUR = timedelta(hours=1)
SAMPLES = 20  # A rate over fewer messages raises no alert.
MOST_HELD = 500


@dataclass(frozen=True, slots=True)
class _Ratio:
    name: str
    label: str
    least: float
    advice: str


_NUDGES = _Ratio(
    "nudge_success",
    # Translators: the share of prompts to keep a window open that got a reply.
    _("Nudge success"),
    0.8,
    _('Each nudge is a message that you pay for; whatsapp.nudge = "off" ends them.'),
)
_DELIVERY = _Ratio(
    "template_delivery_rate",
    _("Template delivery rate"),
    0.9,
    _("Look at the templates' category and the number's quality in WhatsApp Manager."),
)
_REPLIES = _Ratio(
    "template_reply_rate",
    _("Reply rate after a template"),
    0.15,
    _("A held post goes out only after a reply; a schedule with its own template needs none."),
)


class Monitor(Part):
    async def figures(self) -> list[Figure]:
        """A rate is left out until it has a sample."""
        now = self._clock.now()
        async with self._database.read() as tx:
            heard = await tx.chats.heard(*self._rules.expiring_range(now))
            held, long_held = await tx.chats.held(), await tx.chats.held(due_before=now - HOUR)
            reached = (await tx.tier.taken(now - DAY))[0]
        limit = await self._account.tier.read_limit()
        tier = [
            Figure("reached_today", _("People sent a template in 24 hours"), reached),
            Figure("messaging_limit", _("Meta's daily limit on people"), limit or 0),
        ]
        expiring = sum(self._rules.is_open(c, now) and not window.reason_to_skip(c) for c in heard)
        return [
            Figure("windows_expiring", _("Windows expiring"), expiring),
            Figure("deliveries_held", _("Deliveries held"), sum(held.values())),
            Figure("deliveries_held_over_an_hour", _("Held over an hour"), sum(long_held.values())),
            *(
                Figure(rate.name, rate.label, good / total, ratio=True)
                for rate, (good, total) in (await self._rates()).items()
                if total
            ),
            *(tier if limit else ()),
        ]

    async def raise_alerts(self) -> None:
        async with self._database.read() as tx:
            held = sum((await tx.chats.held()).values())
            left_out = await tx.tier.left_out(self._clock.now() - RECENT)
        if left_out and (limit := await self._account.tier.read_limit()):
            advice = _("Verifying the business with Meta raises the limit.")
            await self._service.outbox.alert(
                "whatsapp tier", joined(" ", [warn_of_tier(limit, left_out), advice])
            )
        if held > MOST_HELD:
            text = ngettext(
                "{count} WhatsApp post is held until its contact writes. See {hint}",
                "{count} WhatsApp posts are held until their contacts write. See {hint}",
                held,
                hint=Hint("window", "all"),
            )
            await self._service.outbox.alert("whatsapp held", text)
        for rate, (good, total) in (await self._rates()).items():
            if total >= SAMPLES and good / total < rate.least:
                finding = _(
                    # Translators: {figure} is a heading such as "Nudge success".
                    "{figure} on WhatsApp is below {percent}%: {good} of {total} "
                    "in the last {period}.",
                    figure=rate.label,
                    percent=round(100 * rate.least),
                    good=formats.number(good),
                    total=formats.number(total),
                    period=formats.length(PERIOD),
                )
                await self._service.outbox.alert(
                    f"whatsapp {rate.name}", joined(" ", [finding, rate.advice])
                )

    async def _rates(self) -> dict[_Ratio, tuple[int, int]]:
        """A message that still has time to succeed is not counted as a failure yet."""
        now = self._clock.now()
        since = now - PERIOD
        async with self._database.read() as tx:
            return {
                _NUDGES: await tx.sends.answered(["nudge"], since, now - EXPIRING, EXPIRING),
                _DELIVERY: await tx.sends.delivered(TEMPLATES, since, now - HOUR),
                _REPLIES: await tx.sends.answered(TEMPLATES, since, now - DAY, DAY),
            }
