"""/history: what was delivered and who changed what. A list gets a line for each occurrence."""

import asyncio
import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

from bot.chat import Argument, Response
from bot.commands.editing import sent_posts
from bot.conversation import times
from bot.conversation.arguments import id_in, page_in
from bot.conversation.cards import describe_counts
from bot.conversation.command import ID, Call, command
from bot.conversation.days import take_days
from bot.conversation.labels import RECEIPTS, STATES
from bot.conversation.refusals import require_no_more
from bot.conversation.replies import PAGE, in_rows, pages, say
from bot.conversation.selection import choose, replied_to
from bot.transfer.entries import guard
from scheduler.changes.events import describe_action
from scheduler.content import Attachment, Button
from scheduler.delivery import UNDELIVERED, Delivery, OccurrenceCounts, State
from scheduler.i18n import (
    Hint,
    Wording,
    _,
    bold,
    formats,
    joined,
    ngettext,
    pgettext,
    shortened,
    styled,
)
from scheduler.roles import Role
from scheduler.schedule import Event, Schedule, Status
from scheduler.text import Text
from scheduler.zones import wall_time

_AMENDED = {
    "corrected": pgettext("a sent post", "corrected"),
    "deleted": pgettext("a sent post", "deleted"),
}
_SEARCHED = 5_000  # The latest posts, among which those of some days are looked for.
_Post = TypeVar("_Post", Delivery, OccurrenceCounts)
_COLUMNS = ("due", "post", "recipient", "name", "outcome", "receipt", "sent", "reason")


@dataclass(frozen=True, slots=True)
class _Rows:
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
        return joined(" · ", [self._with_id(event.schedule_id, at), _describe_event(event), who])

    def retries(self, unsent: Mapping[int, Delivery | OccurrenceCounts]) -> list[Sequence[Button]]:
        """Rows of buttons that send these posts, each under the id of its failed delivery."""
        buttons = [
            Button(self._retry_label(each, len(unsent) == 1), f"/retry {each.schedule_id} {key}")
            for key, each in unsent.items()
        ]
        return in_rows(buttons, 2)

    def _retry_label(self, delivery: Delivery | OccurrenceCounts, is_only_one: bool) -> Wording:
        if is_only_one and not self.with_ids:
            return _("Send now")
        day = times.day(delivery.due_at, self.zone, self.now)
        clock = formats.clock(wall_time(delivery.due_at, self.zone).time().replace(second=0))
        post = self._with_id(delivery.schedule_id, joined(" ", [day, clock]))
        # Translators: a button that sends a failed post, which is named by its date and time.
        return shortened(_("Send {post}", post=post), 20)

    def _with_id(self, schedule_id: int | None, words: Wording) -> Wording:
        return joined(" ", [f"#{schedule_id}", words]) if self.with_ids else words

    def _outcome(self, delivery: Delivery) -> Wording:
        if not delivery.sent_at:
            return STATES[delivery.state]
        due, sent = (wall_time(each, self.zone) for each in (delivery.due_at, delivery.sent_at))
        at = formats.clock(sent.time(), with_seconds=True)
        if due.date() != sent.date():
            at = times.moment(delivery.sent_at, self.zone, self.now)
        return joined(" ", [STATES[delivery.state], at])


def _describe_event(event: Event) -> str:
    words = describe_action(event.action) if event.action else event.detail
    if not (event.action and event.action.fields):
        return words
    # Translators: the fields are a list such as "time, text". A colon may stand before it.
    return pgettext("what was done to a schedule", "changed {fields}", fields=words)


async def describe_latest(call: Call, schedule: Schedule) -> str | None:
    """The counts of a schedule's latest occurrence, if it goes to a list."""
    if not await call.service.reach.reaches_list(*(each.room for each in schedule.addresses)):
        return None
    for latest in await call.service.reach.occurrences(call.caller, schedule.id, limit=1):
        due = times.moment(latest.due_at, schedule.zone, call.caller.at)
        return joined(" · ", [due, describe_counts(latest)])
    return None


async def _export_recipients(call: Call, schedule_id: int) -> Response:
    call.require_privacy(Hint("history", schedule_id, "csv"))
    schedule, _place = await call.service.access.to_manage(call.caller, schedule_id)
    rows = await call.service.reach.recipients(call.caller, schedule_id)
    if not rows:
        return say(_("Nothing has been posted yet."))
    data = await asyncio.to_thread(_write_csv, rows, schedule.zone)
    file = Attachment.of("document", f"history-{schedule_id}.csv", "text/csv", data)
    text = ngettext(
        "The latest {count} delivery of #{id}",
        "The latest {count} deliveries of #{id}",
        len(rows),
        id=schedule_id,
    )
    return replace(
        say(joined(" · ", [text, _("times in {zone}", zone=schedule.zone)])), files=(file,)
    )


def _write_csv(rows: Sequence[tuple[Delivery, str]], zone: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for delivery, name in rows:
        due, sent = (
            f"{wall_time(each, zone):%Y-%m-%d %H:%M:%S}" if each else ""
            for each in (delivery.due_at, delivery.sent_at)
        )
        is_substitute = delivery.state is State.SENT and delivery.reason
        outcome = "template only" if is_substitute else delivery.state
        cells = due, delivery.number, delivery.room, name, outcome, delivery.receipt or ""
        writer.writerow(guard(str(each)) for each in (*cells, sent, delivery.reason))
    return text.getvalue().encode("utf-8-sig")


@command(
    "history",
    "[ID [csv]]",
    _("See what was posted and who changed what"),
    Role.AUTHOR,
    only_looks=True,
    then="time",
    statuses=tuple(Status),
    arguments=(
        replace(ID, required=False, statuses=tuple(Status)),
        Argument("format", _("Send it as a file"), choices=("csv",)),
    ),
    examples=(Hint("history", 12), Hint("history"), Hint("history", 12, "csv")),
    details=_(
        "Without an id, the whole room's, for moderators. "
        "A failed or missed post has a button that sends it now."
    ),
)
async def _history(call: Call) -> Response:
    words, page = page_in(call.args.plain)
    schedule_id, zone, home = None, call.zone, call.place.room.id
    days, rest = (None, Text(words)) if id_in(words.split(" ")[0]) else take_days(call, Text(words))
    if rest.strip() or (not days and await replied_to(call)):
        chosen = await choose(replace(call, args=rest.strip()))
        schedule_id = chosen.ids[0]
        if chosen.rest.plain.casefold() == "csv" and not (days or chosen.days):
            return await _export_recipients(call, schedule_id)
        later, rest = (None, chosen.rest) if days or chosen.days else take_days(call, chosen.rest)
        days = days or chosen.days or later
        require_no_more(call, rest)
    if days and days.period.posts:  # Such as "the next 3".
        require_no_more(call, Text(days.words))
    days = days and days.in_the_past(call.context(call.zone))
    again = " ".join(filter(None, ["/history", str(schedule_id or ""), days.words if days else ""]))
    amending, targets, service = [], [home], call.service
    if schedule_id is not None:
        schedule, _place = await service.access.to_manage(call.caller, schedule_id)
        amending = sent_posts.buttons_for(call, schedule)
        zone, home = schedule.zone, schedule.room
        targets = [each.room for each in schedule.addresses]
    about, offset = home if schedule_id is None else schedule_id, (page - 1) * PAGE
    start, most = (0, _SEARCHED) if days else (offset, PAGE + 1)

    def on_days(found: list[_Post]) -> list[_Post]:
        return [each for each in found if days.holds(each.due_at)][offset:] if days else found

    rows = _Rows(zone, call.caller.at, {}, with_ids=schedule_id is None)
    if await service.reach.reaches_list(*targets):
        counts = on_days(await service.reach.occurrences(call.caller, about, start, most))
        events = (await service.lookup.history(call.caller, about, 0, PAGE))[1] if page == 1 else []
        posts = [rows.occurrence(each) for each in counts[:PAGE]]
        retries = rows.retries({each.failure_id: each for each in counts[:PAGE] if each.failure_id})
        # Translators: a button for a file that says which member got which post.
        file = Button(_("Who got what"), f"/history {schedule_id} csv")
        arrows = pages(again, page, len(counts) > PAGE)
        buttons = [[file] if schedule_id and counts else [], arrows, *retries, amending]
    else:
        found, events = await service.lookup.history(call.caller, about, start, most)
        found = on_days(found)
        rows = replace(rows, rooms=await _linked_room_names(call, found[:PAGE], home))
        posts = [rows.delivery(each) for each in found[:PAGE]]
        # One button for each occurrence, however many rooms it was meant for.
        unsent = (each for each in found[:PAGE] if each.state in UNDELIVERED and not each.ahead_of)
        occurrences = {(each.schedule_id, each.due_at): each for each in unsent}
        retries = rows.retries({each.id: each for each in occurrences.values()})
        buttons = [*retries, amending, pages(again, page, len(found) > PAGE)]
    events = [each for each in events if page == 1 and (not days or days.holds(each.at))]
    changes = [rows.change(each) for each in events[:PAGE]]
    nothing = _("You have no post on {date} here.", date=days.label) if days else None
    heading = _("History") if schedule_id is None else _("History of #{id}", id=schedule_id)
    return say(
        joined(
            " · ", [bold(heading), days.label if days else None, _("times in {zone}", zone=zone)]
        ),
        *posts,
        None if posts or page > 1 else nothing or _("Nothing has been posted yet."),
        bold(pgettext("a heading in the history", "Changes")) if changes else None,
        *changes,
        buttons=buttons,
        replaces=call.pressed and words != call.args.plain,
    )


async def _linked_room_names(
    call: Call, deliveries: Sequence[Delivery], home: str
) -> dict[str, str]:
    known = await call.service.rooms.known([each.room for each in deliveries if each.room != home])
    if call.caller.audience:
        # A linked room may be someone's own chat, whose name is not for this room's members.
        return dict.fromkeys(known, _("a linked room"))
    return {key: room.name for key, room in known.items()}
