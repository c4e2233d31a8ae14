"""The rows of /history: deliveries, and changes to schedules."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from bot.presentation import times
from bot.presentation.labels import RECEIPTS, STATES
from bot.presentation.reach import describe_counts
from scheduler.delivery import Delivery, OccurrenceCounts
from scheduler.event_details import describe_action, describe_fields
from scheduler.i18n import Wording, _, formats, joined, ngettext, pgettext, shortened, styled
from scheduler.schedule import Event
from scheduler.zones import wall_time

_AMENDED = {
    "corrected": pgettext("a sent post", "corrected"),
    "deleted": pgettext("a sent post", "deleted"),
}


@dataclass(frozen=True, slots=True)
class HistoryRows:
    zone: str
    now: datetime
    rooms: Mapping[str, str]  # The names of the linked rooms that posts also went to.
    with_ids: bool  # Whether the rows are of several schedules.

    def delivery(self, delivery: Delivery) -> Wording:
        room, attempts = self.rooms.get(delivery.room), delivery.attempts
        parts = [
            self._with_id(delivery.schedule_id, times.moment(delivery.due_at, self.zone, self.now)),
            pgettext("where a post went", "to {room}", room=room) if room else None,
            _("notice ahead") if delivery.ahead_of else None,
            self._outcome(delivery),
            delivery.amended and _AMENDED[delivery.amended],
            ngettext("{count} attempt", "{count} attempts", attempts) if attempts else None,
            delivery.receipt and RECEIPTS[delivery.receipt],
            shortened(delivery.reason, 200),
            _("possibly twice") if delivery.possible_duplicate else None,
            delivery.link and styled(pgettext("opens a post", "link"), "link", delivery.link),
        ]
        return joined(" · ", parts)

    def occurrence(self, counts: OccurrenceCounts) -> Wording:
        due = times.moment(counts.due_at, self.zone, self.now)
        return joined(" · ", [self._with_id(counts.schedule_id, due), describe_counts(counts)])

    def change(self, event: Event) -> Wording:
        at = times.moment(event.at.replace(second=0, microsecond=0), self.zone, self.now)
        who = event.actor_name or event.actor or _("the bot")
        return joined(" · ", [self._with_id(event.schedule_id, at), describe_change(event), who])

    def retry_label(self, delivery: Delivery | OccurrenceCounts, is_only_one: bool) -> Wording:
        if is_only_one and not self.with_ids:
            return _("Send now")
        day = times.day(delivery.due_at, self.zone, self.now)
        clock = formats.clock(wall_time(delivery.due_at, self.zone).time().replace(second=0))
        post = self._with_id(delivery.schedule_id, joined(" ", [day, clock]))
        # Translators: a button that sends a failed post, which is named by its date and time.
        return shortened(_("Send {post}", post=post), 20)

    def _with_id(self, number: int | None, words: Wording) -> Wording:
        return joined(" ", [f"#{number}", words]) if self.with_ids else words

    def _outcome(self, delivery: Delivery) -> Wording:
        if not delivery.sent_at:
            return STATES[delivery.state]
        due, sent = (wall_time(each, self.zone) for each in (delivery.due_at, delivery.sent_at))
        at = formats.clock(sent.time(), with_seconds=True)
        if due.date() != sent.date():
            at = times.moment(delivery.sent_at, self.zone, self.now)
        return joined(" ", [STATES[delivery.state], at])


def describe_change(event: Event) -> Wording:
    """The wording of the machine words that an event holds as its detail."""
    if event.type == "schedule.created":
        return pgettext("what was done to a schedule", "created")
    if action := describe_action(event.detail):
        return action
    fields = describe_fields(event.detail)
    # Translators: the fields are a list such as "time, text". A colon may stand before it.
    return pgettext("what was done to a schedule", "changed {fields}", fields=fields)
