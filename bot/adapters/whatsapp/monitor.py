"""The figures of /status and /metrics, and the alerts on them."""

from dataclasses import dataclass
from datetime import timedelta

from bot.adapters.base import Context
from bot.adapters.whatsapp import window
from bot.adapters.whatsapp.window import DAY, EXPIRING, Rules
from bot.chat import Figure
from storage.whatsapp import TEMPLATES, Chats, Ledger

PERIOD = timedelta(days=7)  # that the rates look back over
HOUR = timedelta(hours=1)
SAMPLES = 20  # fewer raise no alert
MOST_HELD = 500


@dataclass(frozen=True, slots=True)
class _Rate:
    name: str
    label: str
    least: float
    advice: str


_NUDGES = _Rate(
    "nudge_success",
    "Nudge success",
    0.8,
    'Each nudge is a message that you pay for; whatsapp.nudge = "off" ends them.',
)
_DELIVERY = _Rate(
    "template_delivery_rate",
    "Template delivery rate",
    0.9,
    "Look at the templates' category and the number's quality in WhatsApp Manager.",
)
_REPLIES = _Rate(
    "template_reply_rate",
    "Reply rate after a template",
    0.15,
    "A held post goes out only after a reply; a schedule with its own template needs none.",
)


class Monitor:
    def __init__(self, context: Context, rules: Rules) -> None:
        self._database = context.database
        self._clock = context.clock
        self._outbox = context.service.outbox
        self._rules = rules

    async def figures(self) -> list[Figure]:
        """A rate is left out until it has a sample."""
        now = self._clock.now()
        async with self._database.read() as tx:
            chats = Chats(tx.connection)
            heard = await chats.heard(*self._rules.expiring_if_heard(now))
            held, long_held = await chats.held(), await chats.held(due_before=now - HOUR)
        expiring = sum(self._rules.is_open(c, now) and not window.silenced(c) for c in heard)
        return [
            Figure("windows_expiring", "Windows expiring", expiring),
            Figure("deliveries_held", "Deliveries held", sum(held.values())),
            Figure("deliveries_held_over_an_hour", "Held over an hour", sum(long_held.values())),
            *(
                Figure(rate.name, rate.label, good / total, ratio=True)
                for rate, (good, total) in (await self._rates()).items()
                if total
            ),
        ]

    async def raise_alerts(self) -> None:
        async with self._database.read() as tx:
            held = sum((await Chats(tx.connection).held()).values())
        if held > MOST_HELD:
            text = f"{held:,} WhatsApp posts are held until their contacts write. See /window all"
            await self._outbox.alert("whatsapp held", text)
        for rate, (good, total) in (await self._rates()).items():
            if total >= SAMPLES and good / total < rate.least:
                await self._outbox.alert(
                    f"whatsapp {rate.name}",
                    f"{rate.label} on WhatsApp is below {rate.least:.0%}: {good:,} of {total:,} "
                    f"in the last {PERIOD.days} days. {rate.advice}",
                )

    async def _rates(self) -> dict[_Rate, tuple[int, int]]:
        """A message counts against a rate only once it has had its time to succeed."""
        now = self._clock.now()
        since = now - PERIOD
        async with self._database.read() as tx:
            ledger = Ledger(tx.connection)
            return {
                _NUDGES: await ledger.answered(["nudge"], since, now - EXPIRING, EXPIRING),
                _DELIVERY: await ledger.delivered(TEMPLATES, since, now - HOUR),
                _REPLIES: await ledger.answered(TEMPLATES, since, now - DAY, DAY),
            }
